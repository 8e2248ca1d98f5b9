"""One trial or replay at a time, on any back end."""

from collections import defaultdict
from collections.abc import Callable
from types import TracebackType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spiking_seq.engine import children, compiled
from spiking_seq.engine.channel import Channel
from spiking_seq.engine.request import Request
from spiking_seq.errors import DivergenceError
from spiking_seq.model import equations
from spiking_seq.model.activity import Activity, Traces
from spiking_seq.model.stimulus import SETTLING, Schedule
from spiking_seq.model.wiring import pair_indices

#: Seconds between two looks at whether a replay is over, and between two samples of a trace.
POLL, SAMPLE = 0.1, 0.001

Floats = NDArray[np.float64]


class Episode(NamedTuple):
    """The weights as the rule has set them, and the spikes unless they were not recorded."""

    weights: Floats
    activity: Activity | None


class Simulator:
    """A wired network in a child process. Every episode starts it afresh from rest.

    Weights are a matrix ``[post, pre]`` in mV. Its diagonal is each cluster's recurrent strength.
    """

    def __init__(self, request: Request) -> None:
        self._p, self._clusters = request.parameters, request.clusters
        self._pre, self._post = pair_indices(request.clusters)
        if request.backend in ("tuned", "plain"):
            self.channel = compiled.launch(request)
        else:
            command = children.python_module("spiking_seq.engine.interpret")
            self.channel = Channel(command, greeting=request.to_json())
        neurons = request.clusters * self._p.cluster_size
        sizes = {"excitatory": neurons, "terminals": neurons, "clusters": request.clusters}
        sizes["inhibitory"] = self._p.inhibitory_size
        self._fixed = {
            name: np.full(sizes[name.partition(".")[0]], value, dtype=float)
            for name, value in equations.resting_state(self._p).items()
        }
        self._fixed |= {
            name: np.array([value], dtype=float)
            for name, value in equations.placed_constants(self._p).items()
        }

    def __enter__(self) -> "Simulator":
        return self

    def __exit__(self, kind: Any, error: Any, traceback: TracebackType | None) -> None:
        self.channel.close()

    def start(self, weights: Floats, noise_seed: int, *, plastic: Floats | None = None) -> None:
        """Put the network at rest at time 0. With `plastic` weights, the rule is on."""
        channel = self.channel
        channel.send("start", noise_seed)
        for name, values in self._fixed.items():
            channel.set(name, values)
        channel.set("clusters.plastic", np.array([float(plastic is not None)]))
        if plastic is not None:
            channel.set("pairs.proto", plastic[self._post, self._pre] * 1e-3)
        channel.set("pairs.w", weights[self._post, self._pre] * 1e-3)
        channel.set("clusters.w_recurrent", weights.diagonal() * 1e-3)

    def run(
        self,
        schedule: Schedule,
        weights: Floats,
        noise_seed: int,
        *,
        plastic: Floats | None = None,
        record: bool = True,
        traces: bool = False,
        is_over: Callable[[float, Floats], bool] | None = None,
    ) -> Episode:
        """Simulate a schedule.

        `plastic` turns the rule on, and gives the weights that it starts from: `weights` again,
        or the proto-weights of the two-stage rule. `is_over` is given the time and the clusters'
        rates every `POLL` seconds, and may end the episode early.
        """
        channel, dt = self.channel, self._p.dt
        self.start(weights, noise_seed, plastic=plastic)
        zero, last = self._step(0.0), self._step(schedule.duration)
        changes = self._changes(schedule)
        polls = range(zero, last, max(1, round(POLL / dt))) if is_over else range(0)
        sampled = range(zero, last, max(1, round(SAMPLE / dt))) if traces else range(0)
        samples, now = [], 0
        for step in sorted({*(s for s in changes if s < last), *polls, *sampled, last}):
            channel.send("run", step - now)
            now = step
            for change in changes.get(step, ()):
                change()
            if step in sampled:
                samples.append(self._sample(step * dt))
            if is_over and step in polls and is_over((step - zero) * dt, self.rates()):
                break

        learned = weights if plastic is None else self.weights()
        if not record:
            return Episode(learned, None)
        recorded = None
        if traces:
            times = (np.array(sampled[: len(samples)]) - zero) * dt
            recorded = Traces(times, *np.array(samples).transpose(1, 0, 2))
        return Episode(learned, Activity(*self._spikes(zero), (now - zero) * dt, recorded))

    def rates(self) -> Floats:
        """Return each cluster's filtered rate in Hz."""
        return self.channel.get("clusters.rate")

    def weights(self) -> Floats:
        """Return the weights as the rule has left them."""
        weights = np.diag(self.channel.get("clusters.w_recurrent") * 1e3)
        weights[self._post, self._pre] = self.channel.get("pairs.proto") * 1e3
        if not np.isfinite(weights).all() or (weights < 0).any():
            raise DivergenceError(
                "The weights diverged, because the rule is too fast for the time step. "
                "Lower gamma_d and gamma_p, or raise tau_w."
            )
        return weights

    def _step(self, time: float) -> int:
        return round(SETTLING / self._p.dt) + round(time / self._p.dt)

    def _changes(self, schedule: Schedule) -> dict[int, list[Callable[[], None]]]:
        """Return what to tell the simulator at each step at which the outside world changes."""
        stimulus = np.zeros(self._clusters)
        changes: dict[int, list[Callable[[], None]]] = defaultdict(list)

        def add(cluster: int | None, amount: float) -> Callable[[], None]:
            def change() -> None:
                stimulus[cluster] += amount  # the index None takes every cluster
                self.channel.set("clusters.I_stimulus", stimulus * 1e-3)

            return change

        def silence(neurons: tuple[int, ...], until: float) -> Callable[[], None]:
            def change() -> None:
                # A neuron is refractory until tau_refractory after its last spike.
                last_spike = self.channel.get("excitatory.lastspike").copy()
                spike = self._step(until) * self._p.dt - self._p.tau_refractory
                last_spike[list(neurons)] = np.maximum(last_spike[list(neurons)], spike)
                self.channel.set("excitatory.lastspike", last_spike)

            return change

        for pulse in schedule.pulses:
            for time, amount in ((pulse.start, pulse.amplitude), (pulse.stop, -pulse.amplitude)):
                changes[max(0, self._step(time))].append(add(pulse.cluster, amount))
        for window in schedule.silences:
            changes[self._step(window.start)].append(silence(window.neurons, window.stop))
        return changes

    def _sample(self, now: float) -> list[Floats]:
        p = self._p

        def read(name: str) -> Floats:
            return self.channel.get(name).reshape(self._clusters, p.cluster_size)

        # u and x are stored as of each terminal's last spike.
        since = now - read("terminals.lastupdate")
        u = p.U + (read("terminals.u") - p.U) * np.exp(-since / p.tau_facilitation)
        x = 1 + (read("terminals.x") - 1) * np.exp(-since / p.tau_depression)
        v, adaptation = read("excitatory.v")[:, 0], read("excitatory.I_adaptation").mean(axis=1)
        return [v * 1e3, u.mean(axis=1), x.mean(axis=1), adaptation * 1e3]

    def _spikes(self, zero: int) -> tuple[Floats, NDArray[np.int32]]:
        get, dt = self.channel.get, self._p.dt
        first_inhibitory = self._clusters * self._p.cluster_size
        time = np.concatenate([get("excitatory_spikes.t"), get("inhibitory_spikes.t")])
        excitatory = get("excitatory_spikes.i", np.int32)
        inhibitory = get("inhibitory_spikes.i", np.int32) + np.int32(first_inhibitory)
        steps = np.rint(time / dt) - zero
        order = np.argsort(steps, kind="stable")
        order = order[steps[order] >= 0]
        return steps[order] * dt, np.concatenate([excitatory, inhibitory])[order]
