"""A wired network in a child process, on any back end, and several of them side by side."""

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
from spiking_seq.model.parameters import model_of
from spiking_seq.model.populations import sizes
from spiking_seq.model.state import at_rest, refractory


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
