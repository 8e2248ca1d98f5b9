"""Running trials: the one loop of every protocol, and the simulation of each trial in it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from heapq import heappop
from typing import Any, Generic, TypeVar

import numpy as np

from spiking_seq import progress, theory
from spiking_seq.engine.children import Request
from spiking_seq.engine.simulator import Sampler, Simulator, run_all
from spiking_seq.errors import DivergenceError
from spiking_seq.model import Floats
from spiking_seq.model.assembly import SHIFT
from spiking_seq.model.clocks import OWN
from spiking_seq.model.limits import FEWEST_CLUSTERS, ON, sleep_status
from spiking_seq.model.parameters import Parameters
from spiking_seq.model.parts.optional.real_synapses import SYNAPTIC
from spiking_seq.model.populations import populations_of
from spiking_seq.model.rules import rule_of
from spiking_seq.model.state import (
    PROTO_WEIGHTS,
    RECURRENT,
    WEIGHTS,
    Learned,
    at_start,
    folded,
    learned_names,
    own_carried,
    stored_times,
)
from spiking_seq.model.trial import (
    SAMPLE,
    Activity,
    Current,
    Schedule,
    Signal,
    Traces,
    Trial,
    settling,
)

#: Seconds between two looks at whether a replay is over, at a time_scale of 1.
POLL = 0.1
#: The same for the onsets that set something off, and the share of ``tau_rate`` by which the
#: filtered rate lags an onset, which is fitted.
_WATCH, _LAG = 0.002, 0.4
_NO_SPIKES = np.zeros(0), np.zeros(0, np.int32)


class _Ending:
    """Says when a replay is over: twice running, a final cluster was on or all were silent."""

    def __init__(self, trial: Trial, onset_rate: float) -> None:
        self._ends, self._patience, self._on = list(trial.ends), trial.patience, onset_rate
        self.not_before = max(trial.schedule.last_input, trial.schedule.least)
        self._looks, self._leader, self._since = 0, -1, 0.0

    def __call__(self, time: float, rates: Floats) -> bool:
        if (leader := int(rates.argmax())) != self._leader:
            self._leader, self._since = leader, time
        stalled = self._patience is not None and time - self._since > self._patience
        over = stalled or rates[self._ends].max() > self._on or rates[leader] < self._on / 10
        self._looks = self._looks + 1 if over and time >= self.not_before else 0
        return self._looks >= 2


class _Watch:
    """Sees the onsets of a running trial, and returns what they set off."""

    def __init__(self, trial: Trial, p: Parameters, steps: range) -> None:
        self._triggered, self._p, self._on = trial.triggered, p, set[int]()
        self.steps = (
            steps[:: max(1, round(_WATCH * p.time_scale / p.dt))] if trial.triggered else ()
        )
        self.given: list[Any] = []

    def __call__(self, time: float, rates: Floats) -> list[Any]:
        p, count = self._p, len(self.given)
        self._on = {cluster for cluster in self._on if rates[cluster] > p.onset_rate / 4}
        if new := set(np.flatnonzero(rates > p.onset_rate).tolist()) - self._on:
            self._on |= new
            for then in (then for cluster, then in self._triggered if cluster in new):
                soonest = min((one.start for one in then.delayed(0)), default=0)
                self.given += then.delayed(time - min(_LAG * p.tau_rate, soonest))
        return self.given[count:]


class _Changes:
    """What to tell a simulator ``at`` each step at which the outside world changes."""

    def __init__(self, simulator: Simulator, zero: int) -> None:
        self._simulator, self._zero = simulator, zero
        self._populations = populations_of(simulator.p, simulator.clusters)
        self._inputs: dict[str, Floats] = {}
        self.at: dict[int, list[Callable[[], None]]] = defaultdict(list)

    def add(self, schedule: Schedule) -> list[int]:
        """Take in a schedule, and return all the steps that are still to come."""
        current = "I_outside" if self._simulator.p.selecting else "I_stimulus"
        for pulse in schedule.pulses:
            if pulse.neurons:
                group, neurons = self._populations.within(pulse.neurons)
                self._give(pulse, f"{group}.I_electrode", neurons, pulse.amplitude, 1e-3)
            else:
                self._give(pulse, f"clusters.{current}", pulse.cluster, pulse.amplitude, 1e-3)
        for one in schedule.signals:
            clusters = one.clusters and list(one.clusters)
            self._give(one, f"clusters.{one.variable}", clusters, one.level, 1)
        for window in schedule.silences:
            group, neurons = self._populations.within(window.neurons)
            silence = partial(self._simulator.block_spikes, group, neurons, self._step(window.stop))
            self.at[self._step(window.start)].append(silence)
        return list(self.at)

    def _step(self, time: float) -> int:
        return max(0, self._zero + round(time / self._simulator.p.dt))

    def _give(self, what: Current | Signal, into: str, to: Any, amount: float, unit: float) -> None:
        size = self._simulator.sizes[into.partition(".")[0]]
        total = self._inputs.setdefault(into, np.zeros(size))

        def change(sign: int) -> None:
            total[to] += sign * amount  # the index None takes every cluster
            self._simulator.channel.set(into, total * unit)

        for time, sign in ((what.start, 1), (what.stop, -1)):
            self.at[self._step(time)].append(partial(change, sign))


def _as_simulated(request: Request) -> Parameters:
    """A small network runs on the same build as a large one, with every cluster kept awake."""
    p = request.parameters
    sleeping = sleep_status(p, FEWEST_CLUSTERS, request.backend).startswith(ON)
    return replace(p, sleeping=True) if sleeping else p


class TrialSimulator(Simulator):
    """A simulator that runs trials. Each starts afresh from rest."""

    def __init__(self, request: Request) -> None:
        super().__init__(replace(request, parameters=_as_simulated(request)))
        self._populations = populations_of(self.p, self.clusters)
        self._stored_times, self._own = stored_times(self.p), own_carried(self.p)
        #: Reads any variable as the latest trial has left it.
        self.sampler: Sampler | None = None

    def takes(self, request: Request) -> bool:
        """Go on with a request's parameters, and return whether that needed no other simulator."""
        same = (request.clusters, request.seed) == (self.clusters, self.seed)
        return same and self.retune(_as_simulated(request))

    def run(self, trial: Trial, learned: Learned) -> tuple[Activity, Learned]:
        """Return a trial's activity, and the learned variables after the pause that follows it."""
        dt, schedule = self.p.dt, trial.schedule
        first = round(settling(self.p) / dt)
        zero = first + round((schedule.baseline + schedule.lead_in) / dt)
        last, changes = zero + round(schedule.duration / dt), _Changes(self, zero)
        changes.add(schedule)
        if trial.plastic:
            start = 0 if trial.plastic_from is None else zero + round(trial.plastic_from / dt)
            for name in (
                n for n, group in self.model.groups.items() if "plastic" in group.constants
            ):
                changes.at[start].append(partial(self.channel.set, f"{name}.plastic", np.ones(1)))
        shift = (zero - first) * dt
        self.start(trial.seed, at_start(self.p, learned) | self._settings(trial, shift))

        sampler = self.sampler = Sampler(self, {SHIFT: shift, "plastic": float(trial.plastic)})
        ending = _Ending(trial, self.p.onset_rate)
        polls = range(zero, last * bool(trial.ends), max(1, round(POLL * self.p.time_scale / dt)))
        sampled = range(
            first, last * bool(trial.traces or trial.record), max(1, round(SAMPLE / dt))
        )
        times, traced = [], []
        recorded: dict[str, list[Floats]] = {path: [] for path in trial.record}
        watch = _Watch(trial, self.p, range(zero, last))
        steps = sorted({*changes.at, *polls, *sampled, *watch.steps, last})
        while True:
            self.advance_to(step := heappop(steps))
            time = (step - zero) * dt
            if step in watch.steps and (added := watch(time, sampler.read("clusters.rate"))):
                ending.not_before = max(ending.not_before, *(one.stop for one in added))
                steps = sorted({*steps, *changes.add(Schedule((), 0).with_added(added))} - {step})
            for change in changes.at.pop(step, ()):
                change()
            if step in sampled:
                times.append(time)
                traced += [self._traces(sampler)] if trial.traces else []
                for path, samples in recorded.items():
                    samples.append(sampler.read(path))
            if step == last or (step in polls and ending(time, sampler.read("clusters.rate"))):
                break

        if self.model.changes:
            self.check_finite()
        spikes, neuron = self.spikes(first, zero) if trial.spikes else _NO_SPIKES
        neurons = self._populations.neurons
        selector = neuron >= neurons
        activity = Activity(
            spikes[~selector],
            neuron[~selector],
            (self.step - zero) * dt,
            Traces(np.array(times), *np.array(traced).transpose(1, 0, 2)) if traced else None,
            {path: np.array(samples) for path, samples in recorded.items()},
            (first - zero) * dt,
            spikes[selector],
            neuron[selector] - np.int32(neurons),
            tuple(watch.given),
        )
        after = learned | {name: self._final(name, sampler) for name in self._own}
        for name in self._stored_times:  # the next trial's time starts again, after the pause
            after[name] -= self.step * dt - shift + self.p.pause
        return activity, self._learned(after, sampler) if trial.plastic else after

    def _final(self, name: str, sampler: Sampler) -> Floats:
        return sampler.read(name).astype(self._rest[name].dtype)

    def _settings(self, trial: Trial, shift: float) -> dict[str, Floats]:
        groups = self.model.groups
        given = {f"{n}.{SHIFT}": np.array([shift]) for n in groups if SHIFT in groups[n].constants}
        if self.p.sleeping:  # neurons that are sampled or silenced have to be simulated
            seen = trial.traces or any(path.startswith("excitatory.") for path in trial.record)
            watched = np.full(self.clusters, float(seen or self.clusters < FEWEST_CLUSTERS))
            schedules = (trial.schedule, *(then for _, then in trial.triggered))
            for silence in (one for schedule in schedules for one in schedule.silences):
                watched[
                    np.isin(range(self.clusters), self._populations.pool_of(silence.neurons))
                ] = 1
            given["clusters.sleep_watched"] = watched
        return given

    def _learned(self, before: Learned, sampler: Sampler) -> Learned:
        at_synapses = self.model.learns_at_synapses
        names = [name for name in learned_names(self.p) if at_synapses or name != SYNAPTIC]
        after = before | {
            name: self._final(name, sampler) for name in names if name not in self._own
        }
        after = folded(after) if at_synapses else after
        weights = np.concatenate([after[PROTO_WEIGHTS], after[RECURRENT]])
        own_rule = rule_of(self.p).name == OWN  # which may go below 0
        if not np.isfinite(weights).all() or ((weights < 0).any() and not own_rule):
            raise DivergenceError(
                "The weights diverged, because the rule is too fast for the time step. "
                "Lower gamma_d and gamma_p, or raise tau_w."
            )
        return after | {WEIGHTS: theory.consolidated(self.p, before[WEIGHTS], after[PROTO_WEIGHTS])}

    def _traces(self, sampler: Sampler) -> list[Floats]:
        group = "synapses" if self.p.between_connectivity else "terminals"  # both go by sender
        v, u, x, adaptation = (
            sampler.read(path).reshape(self.clusters, -1)
            for path in ("excitatory.v", f"{group}.u", f"{group}.x", "excitatory.I_adaptation")
        )
        return [v[:, 0] * 1e3, u.mean(axis=1), x.mean(axis=1), adaptation.mean(axis=1) * 1e3]


Kept = TypeVar("Kept")
#: `run_trials`, or what does its work on a simulator that stays.
Runner = Callable[..., list[tuple[list[Any], Learned]]]


@dataclass(frozen=True)
class Block(Generic[Kept]):
    """Trials in a row, each of which starts from rest with what the one before it left.

    Attributes
    ----------
    learned
        The learned variables before the first trial. They are not changed.
    trials
        The trials, which are taken one at a time.
    after_trial
        Is given each trial's index, its activity and the learned variables after it. It returns
        what is to be kept of the trial, and may put other arrays into the dictionary.
    """

    learned: Learned
    trials: Iterable[Trial]
    after_trial: Callable[[int, Activity, Learned], Kept]


def run_trials(
    request: Request,
    blocks: Sequence[Block[Kept]],
    bar: progress.Bar,
    workers: int | None = None,
) -> list[tuple[list[Kept], Learned]]:
    """Run independent blocks side by side, and count their trials on `bar`.

    Return, for each block, what was kept of its trials and the learned variables after the last.
    """
    return run_all(partial(TrialSimulator, request), partial(run_block, bar=bar), blocks, workers)


def run_block(
    simulator: TrialSimulator, block: Block[Kept], bar: progress.Bar
) -> tuple[list[Kept], Learned]:
    """Run one block on a simulator that is already running."""
    kept, learned = [], dict(block.learned)
    for index, trial in enumerate(block.trials):
        activity, learned = simulator.run(trial, learned)
        kept.append(block.after_trial(index, activity, learned))
        bar.update()
    return kept, learned
