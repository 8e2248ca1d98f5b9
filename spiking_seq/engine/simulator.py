"""A wired network in a child process, on any back end, and reading its variables as it runs."""

import functools
import os
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from types import TracebackType
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from spiking_seq.engine import children, compiled
from spiking_seq.engine.children import Channel, Request
from spiking_seq.errors import DivergenceError
from spiking_seq.model import Floats
from spiking_seq.model.notation.dimensions import UNITS
from spiking_seq.model.notation.expressions import evaluate, names_in
from spiking_seq.model.parameters import Parameters, model_of
from spiking_seq.model.part import Connection
from spiking_seq.model.populations import sizes
from spiking_seq.model.state import at_rest, constants, refractory
from spiking_seq.model.wiring import Connections, draw_wiring, fixed_wiring


class Simulator:
    """Sets, advances and reads the variables of a model, by ``group.variable`` and in SI units."""

    def __init__(self, request: Request) -> None:
        self.p, self.clusters, self.seed = request.parameters, request.clusters, request.seed
        self.model, self.sizes = model_of(self.p), sizes(self.p, self.clusters)
        #: Steps since `start`.
        self.step = 0
        self._rest = at_rest(self.p, self.clusters)
        # A compiled simulator keeps the constants of its synapses, which are many.
        self._sent = self._lasting = frozenset[str]()
        if request.backend in ("tuned", "plain"):
            self._lasting = frozenset(
                f"{g.name}.{x}" for g, _ in self.model.connections for x in g.graded
            )
            self.channel = compiled.launch(request)
        else:
            command = children.brian2_module("spiking_seq.engine.interpret")
            self.channel = Channel(command, greeting=request.to_json())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: Any, error: Any, traceback: TracebackType | None) -> None:
        self.channel.close()

    def retune(self, p: Parameters) -> bool:
        """Use other constants from the next trial on, unless the model or its timing differs."""
        if p == self.p and p.sleeping == self.p.sleeping:
            return True
        ways = [way for group in self.model.groups.values() for way in group.pathways]
        fixed = ["dt", *(way.delay for way in ways if way.delay)]
        if model_of(p) is not self.model or any(getattr(p, x) != getattr(self.p, x) for x in fixed):
            return False
        rest = at_rest(p, self.clusters)
        self._sent = frozenset(x for x in self._sent if np.array_equal(rest[x], self._rest[x]))
        self.p, self._rest = p, rest
        return True

    def start(self, noise_seed: int, given: Mapping[str, Floats]) -> None:
        """Go to time 0 and to rest, but for the `given` variables, which include the learned."""
        self.channel.send("start", noise_seed)
        for path, array in {**self._rest, **given}.items():
            if path not in self._sent:
                self.channel.set(path, array)
        self.step, self._sent = 0, self._lasting

    def advance_to(self, step: int) -> None:
        """Simulate up to a step."""
        self.channel.send("run", step - self.step)
        self.step = step

    def get(self, path: str) -> NDArray[Any]:
        """Return a variable as it is stored."""
        return self.channel.get(path, self._rest[path].dtype if path in self._rest else float)

    def block_spikes(self, group: str, neurons: list[int], until: int) -> None:
        """Keep neurons refractory until a step, by putting their last spike into the future."""
        (form,) = (form for _, form in self.model.populations if form.name == group)
        last_spike = self.get(f"{group}.lastspike").copy()
        spike = until * self.p.dt - refractory(self.p, form)
        last_spike[neurons] = np.maximum(last_spike[neurons], spike)
        self.channel.set(f"{group}.lastspike", last_spike)

    def spikes(self, first: int, zero: int) -> tuple[Floats, NDArray[np.int32]]:
        """Return the time from the step `zero` and the neuron of each spike from `first` on."""
        names, get = self.model.spiking, self.channel.get
        firsts = np.cumsum([0, *(self.sizes[name] for name in names)], dtype=np.int32)
        time = np.concatenate([get(f"{name}_spikes.t") for name in names])
        neuron = np.concatenate(
            [get(f"{name}_spikes.i", np.int32) + firsts[n] for n, name in enumerate(names)]
        )
        steps = np.rint(time / self.p.dt) - zero
        order = np.argsort(steps, kind="stable")
        order = order[steps[order] >= first - zero]
        return steps[order] * self.p.dt, neuron[order]

    def check_finite(self) -> None:
        """Refuse a state that has overflowed, after which the spikes would mean nothing."""
        for path, resting in self._rest.items():
            if len(resting) > 1 and not np.isfinite(self.get(path)).all():
                raise DivergenceError(
                    f"{path} is no longer a finite number, so this run has no result. Check the "
                    "signs and divisions in its equation, or shorten dt."
                )


Kind = TypeVar("Kind", bound=Simulator)
Job = TypeVar("Job")
Done = TypeVar("Done")


def available_cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(
    launch: Callable[[], Kind],
    work: Callable[[Kind, Job], Done],
    jobs: Sequence[Job],
    workers: int | None = None,
) -> list[Done]:
    """Return ``work(simulator, job)`` for each job. Which simulator takes it makes no difference.

    The threads only wait: each drives a simulator process of its own.
    """
    count = max(1, min(workers or available_cores(), len(jobs)))
    with ExitStack() as stack:
        simulators = [stack.enter_context(launch()) for _ in range(count)]
        idle, mine = list(simulators), threading.local()
        with ThreadPoolExecutor(count, initializer=lambda: setattr(mine, "it", idle.pop())) as pool:
            try:
                futures = [pool.submit(lambda job: work(mine.it, job), job) for job in jobs]
                for future in as_completed(futures):
                    future.result()
            except BaseException:
                pool.shutdown(wait=False, cancel_futures=True)
                for simulator in simulators:
                    simulator.channel.kill()
                raise
        return [future.result() for future in futures]


class Sampler:
    """Reads variables during one trial, be they stored, linked, event-driven or expressions."""

    def __init__(self, simulator: Simulator, changed: dict[str, float]) -> None:
        """`changed` are the constants that the trial has changed."""
        self._simulator, self._constants = simulator, constants(simulator.p) | changed
        #: For each group, the step at which its event-driven variables were last read, and as what.
        self._seen: dict[str, tuple[int, Floats]] = {}
        self._propagators = functools.cache(self._propagator)
        self._wiring = functools.cache(self._connections)

    def read(self, path: str) -> Floats:
        """Return ``group.variable`` of each element."""
        group, _, name = path.partition(".")
        value = np.asarray(self._value(group, name), dtype=float)
        return np.broadcast_to(value, self._simulator.sizes[group])

    def _value(self, owner: str, name: str) -> Any:
        simulator = self._simulator
        group, size = simulator.model.groups[owner], simulator.sizes[owner]
        line, form, time = group.equations.get(name), group.form, simulator.step * simulator.p.dt
        if line and name in group.event_driven:
            if set(names_in(line.expression)) & set(group.graded):
                return self._alone(owner, name, line.expression)
            return self._event_driven(owner)[:, group.event_driven.index(name)]
        if (line and line.stored) or name in group.bookkeeping:
            return simulator.get(f"{owner}.{name}")
        if line and line.expression:
            return evaluate(line.expression, functools.partial(self._value, owner))
        if name in self._constants or name == "t":
            return self._constants.get(name, time)
        if isinstance(form, Connection):
            source, target = self._wiring(form)
            if name.endswith("_pre"):
                return self.read(f"{form.source}.{name.removesuffix('_pre')}")[source]
            return self.read(f"{form.target}.{name.removesuffix('_post')}")[target]
        if line:
            return self.read(f"{form.shares}.{name}")[simulator.get(f"{owner}.{form.owner}")]
        if name == "not_refractory":
            steps = np.rint((time - self._value(owner, "lastspike")) / simulator.p.dt)
            return steps >= int(refractory(simulator.p, form) / simulator.p.dt + 1e-3)
        return np.arange(size) if name == "i" else size

    def _connections(self, form: Connection) -> Connections:
        p, clusters = self._simulator.p, self._simulator.clusters
        if form.wiring == "between":
            return draw_wiring(p, clusters, self._simulator.seed)[form.name]
        return fixed_wiring(p, form, clusters)

    def _alone(self, owner: str, name: str, slope: str) -> Floats:
        """Return an event-driven variable that depends on no other, by each one's constants."""
        stored, last = (self._simulator.get(f"{owner}.{x}") for x in (name, "lastupdate"))
        named = {x: self._value(owner, x) for x in names_in(slope) if x != name and x not in UNITS}
        at_0, at_1 = (evaluate(slope, (named | {name: value}).__getitem__) for value in (0, 1))
        from scipy.special import exprel

        wait, rate = self._value(owner, "t") - last, at_1 - at_0
        return stored + (at_0 + rate * stored) * wait * exprel(rate * wait)

    def _event_driven(self, owner: str) -> Floats:
        """Return ``[element, variable]``. They are stored as of each element's last spike."""
        simulator = self._simulator
        before, seen = self._seen.get(owner, (-1, None))
        if seen is None or before < simulator.step:
            names = simulator.model.groups[owner].event_driven
            stored = [simulator.get(f"{owner}.{name}") for name in names]
            state = np.column_stack([*stored, np.ones(simulator.sizes[owner])])
            known = np.rint(simulator.get(f"{owner}.lastupdate") / simulator.p.dt).astype(int)
            if seen is not None:  # going on from the last look keeps the intervals few
                state = np.where((known < before)[:, None], seen, state)
            waits, which = np.unique(
                simulator.step - np.maximum(known, before), return_inverse=True
            )
            moves = np.array([self._propagators(owner, wait) for wait in waits.tolist()])
            seen = np.einsum("eij,ej->ei", moves[which], state)
            self._seen[owner] = simulator.step, seen
        return seen

    def _propagator(self, owner: str, steps: int) -> Floats:
        """Return the exact solution of the linear equations, for the variables and a final 1."""
        from scipy.linalg import expm

        group = self._simulator.model.groups[owner]
        names = group.event_driven
        # Each variable in turn is 1, and last they are all 0.
        at: Callable[[str], Any] = (
            dict.fromkeys(group.graded, 1.0)  # `_alone` reads the variables that have these
            | self._constants
            | dict(zip(names, np.eye(len(names), len(names) + 1), strict=True))
        ).__getitem__
        matrix = np.zeros((len(names) + 1,) * 2)
        for row, name in enumerate(names):
            matrix[row] = evaluate(group.equations[name].expression, at)
        matrix[:, :-1] -= matrix[:, -1:]
        return expm(matrix * steps * self._simulator.p.dt)
