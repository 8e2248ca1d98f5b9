"""A network on a running simulator, for a script that decides each trial."""

import os
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from spiking_seq import checks, progress, provenance, theory
from spiking_seq.analysis.result import Result
from spiking_seq.engine.children import Request
from spiking_seq.engine.toolchain import choose_backend
from spiking_seq.errors import InputError, suggestion
from spiking_seq.model import Floats
from spiking_seq.model.network import Network
from spiking_seq.model.records import CHANGES, EXPERIMENT, MOST_SNAPSHOTS, Protocol
from spiking_seq.model.seeds import Stream, noise_seed
from spiking_seq.model.state import grown_matrix
from spiking_seq.protocols.experiment.weights import (
    pairs_named,
    probability,
    with_probability,
    with_weights,
)
from spiking_seq.protocols.options import ReplayOptions, TrainingOptions
from spiking_seq.protocols.replay.interventions import Pulse
from spiking_seq.protocols.replay.plan import ReplayPlan, plan_replay
from spiking_seq.protocols.replay.replay import (
    missed,
    off_time,
    run_replays,
    warn_if_uncalibrated,
    warn_of,
)
from spiking_seq.protocols.runner import Block, TrialSimulator, run_block
from spiking_seq.protocols.training.plan import plan_training
from spiking_seq.protocols.training.train import run_training
from spiking_seq.wording import counted, listed, quoted

_OPTIONS = (
    "cue sequence position baseline duration tempo stimulus clamp feedback silence stimulate set "
    "record traces"
)


#: The durations of so many replays are compared with their targets, after each presentation.
_JUDGED = 10


class _ByLabels:
    """What is read and set as ``values["A", "B"]``."""

    def __init__(self, read: Callable[[Any], Any], write: Callable[[Any, Any], None]) -> None:
        self._read, self._write = read, write

    def __getitem__(self, key: Any) -> Any:
        return self._read(key)

    def __setitem__(self, key: Any, value: Any) -> None:
        self._write(key, value)


class Experiment:
    """Keeps a simulator running, so that a script can present, replay and intervene by turns.

    Every trial starts from rest, with new noise. Use it in a ``with`` block, which ends the
    simulator. The network that it was given is left unchanged. Each thread or process needs an
    `Experiment` of its own.

    Parameters
    ----------
    network
        A trained network, or an untrained one from ``train(..., trials=0)``.
    seed
        Seed of the noise of all trials. By default the network's.
    backend, quiet
        As in `replay`.

    Examples
    --------
    >>> with ss.Experiment(network, seed=1) as experiment:
    ...     experiment.weights["A", "B"] *= 1.05
    ...     shorter = experiment.replay()
    """

    def __init__(
        self,
        network: Network,
        *,
        seed: int | None = None,
        backend: str | None = None,
        quiet: bool = False,
    ) -> None:
        if not isinstance(network, Network):
            raise InputError("Experiment takes a Network, as train and load return.")
        self._seed = checks.seed_number(network.seed if seed is None else seed)
        self._first, self._now, self._quiet = network, network, quiet
        self._backend, self._running = choose_backend(backend), dict[Request, TrialSimulator]()
        self._trials, self._presented, self._said = 0, 0, set[str]()
        self._latest, self._by_hand = network.training, Counter[str]()
        self._snapshots: dict[int, tuple[Any, ...]] = {
            0: (network.all_weights, network.rate_weights)
        }
        self._process, self._busy = os.getpid(), threading.Lock()
        #: The protocol and the durations of the first replays since the network last changed.
        self._judged: list[tuple[Protocol, list[Floats]]] = []
        self._warned = False
        call = f"ss.Experiment(network, seed={self._seed})  # and the trials of its script"
        self._step = {"call": call, "inputs": {}, "versions": provenance.versions()}
        warn_if_uncalibrated(network.parameters, network)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        while self._running and os.getpid() == self._process:
            self._running.popitem()[1].channel.close()

    @property
    def weights(self) -> Any:
        """Weights in mV, to read and to set, named as in `Network.with_weights`.

        Where a repertoire has a transition in several contexts, it is an array with one for each.
        ``experiment.weights = matrix`` sets them all.
        """
        return _ByLabels(self._weights, self._set_weights)

    @weights.setter
    def weights(self, weights: Any) -> None:
        with self._turn():
            self._change(with_weights(self._now, weights), "all weights")

    @property
    def probabilities(self) -> Any:
        """A repertoire's ``["a", "b"]``, to read and to set: how often b follows a.

        That is over the contexts in which something else may follow too. When it is set, the other
        successors keep their proportions.
        """
        return _ByLabels(self._probability, self._set_probability)

    @probabilities.setter
    def probabilities(self, _: object) -> None:
        raise InputError("Set one branch at a time: experiment.probabilities['a', 'b'] = 0.3.")

    def present(self, sequence: object, *, add: bool = False) -> None:
        """Present a sequence once, with the network's own rule on.

        Parameters
        ----------
        sequence
            As `train` takes it. If a stored sequence has the same labels, it is that one with these
            durations. A repertoire hears it as one more bout.
        add
            Keep the stored sequences beside a new order, which otherwise takes their place.

        Examples
        --------
        >>> with ss.Experiment(network) as experiment:
        ...     experiment.present("A:0.7,B:0.4,C:1,D:0.5")
        """
        with self._turn():
            options = TrainingOptions(
                start_from=self._now, trials=1, seed=self._noise(), add=add, backend=self._backend
            )
            plan = plan_training([sequence], options, alone=True)
            with progress.quietly():
                network = run_training(plan, self._run)
            latest, by_hand = network.training, self._now.training.by_hand
            self._say(note for note in latest.notes if note not in by_hand)
            self._presented, self._latest = self._presented + 1, latest
            training = replace(self._now.training, practice=latest.practice)
            self._change(replace(network, training=training))
            stride = 2 ** (self._presented // (MOST_SNAPSHOTS - 1)).bit_length()
            self._snapshots = {n: x for n, x in self._snapshots.items() if not n % stride}
            self._snapshots[self._presented] = network.all_weights, network.rate_weights

    def replay(self, *, pulses: Sequence[Pulse] = (), **options: Any) -> Result:
        """Cue the network once, with its weights fixed.

        Parameters
        ----------
        pulses
            Each a `Pulse`.
        **options
            Those of `spiking_seq.replay` that describe a trial, such as `cue`, `tempo` or `record`.
            A lesion in `silence` may have a label as its fifth item. Its start and stop then count
            from each onset of that label.

        Returns
        -------
        Result
            Of one replay, or for a repertoire `Songs`. Its stimulus has each pulse as it was given.

        Examples
        --------
        >>> with ss.Experiment(network) as experiment:
        ...     early = experiment.replay(pulses=[ss.Pulse("C", 0.1, 0.05, 20, after="B")])
        """
        for name in options.keys() - _OPTIONS.split():
            raise InputError(
                f"One trial has no option {quoted(name)}.{suggestion(name, _OPTIONS.split())} "
                f"It takes pulses, {_OPTIONS.replace(' ', ', ')}."
            )
        with self._turn():
            asked = ReplayOptions(
                replays=1, **options, pulses=pulses, seed=self._noise(), backend=self._backend
            )
            plan = plan_replay(self.network, asked)
            self._say(plan.notes)
            plan = replace(plan, protocol=replace(plan.protocol, origin=(self._step,)), notes=())
            with progress.quietly(self._quiet):
                result = run_replays(plan, self._run)
            warn_of([*missed(plan, result), *self._off_time(plan, result)])
            return result

    @property
    def network(self) -> Network:
        """The network as it now is. Its last stage has the trials, and its notes the changes."""
        now, training = self._now, self._now.training
        if self._presented:
            p, (weights, rates) = now.parameters, zip(*self._snapshots.values(), strict=True)
            training = replace(
                self._latest,
                kind=EXPERIMENT,
                trials=self._presented,
                seed=self._seed,
                snapshots=np.array(list(self._snapshots)),
                history=_history(weights, p),
                rate_history=_history(rates, theory.rate_model(p)),
                proto_history=_history(weights, p) if p.tau_consolidation else None,
                spread=None,
                earlier=self._first.stages,
                notes=training.by_hand,
            )
        if self._by_hand:
            changes = [f"{what} ({counted(n, 'time')})" for what, n in self._by_hand.items()]
            training = replace(
                training, notes=(*training.notes, f"{CHANGES}{listed(changes, 20)}.")
            )
        if training is now.training:
            return now
        steps = (*self._first.training.origin, self._step)
        return replace(now, training=replace(training, origin=steps))

    def _noise(self) -> int:
        """Return the next trial's seed. A network that comes from an experiment gets others."""
        self._trials += 1
        return noise_seed(self._seed, Stream.EXPERIMENT, len(self._first.stages), self._trials) // 2

    def _run(self, request: Request, blocks: Sequence[Block[Any]], bar: Any, *_: Any) -> list[Any]:
        """Do the work of `run_trials`. Only another size or other parameters need a new start."""
        if request not in self._running:
            self.__exit__()
            self._running[request] = TrialSimulator(request)
        try:
            return [run_block(self._running[request], block, bar) for block in blocks]
        except BaseException:  # it may be in the middle of an answer
            self._running.pop(request).channel.kill()
            raise

    def _weights(self, key: Any) -> Any:
        pre, post = np.transpose(pairs_named(self._now, key))
        found = self._now.all_weights[post, pre]
        return found if len(found) > 1 else float(found[0])

    def _set_weights(self, key: Any, value: Any) -> None:
        with self._turn():
            pairs_named(self._now, key)  # before it is the key of a dictionary
            named = f"the weight {' to '.join(map(quoted, key))}"
            self._change(with_weights(self._now, {key: value}), named)

    def _probability(self, key: Any) -> float:
        return probability(self._now, key)

    def _set_probability(self, key: Any, value: Any) -> None:
        with self._turn():
            network = with_probability(self._now, key, value)
            self._change(network, f"the probability {' to '.join(map(quoted, key))}")

    def _change(self, network: Network, by_hand: str = "") -> None:
        """Go on with another network. `by_hand` says what the script has set, if anything."""
        self._now = replace(network, training=replace(network.training, origin=()))
        self._by_hand.update([by_hand] * bool(by_hand))
        self._judged.clear()

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Admit one caller at a time, and note the files that it reads."""
        if os.getpid() != self._process:
            raise InputError(
                "This Experiment belongs to another process, and a copy would repeat its noise. In "
                "each process, make an Experiment with its own seed."
            )
        if not self._busy.acquire(blocking=False):
            raise InputError(
                "This Experiment is in use by another thread, and runs one trial at a time. Give "
                "each thread an Experiment with its own seed."
            )
        try:
            with provenance.noting(self._step):
                yield
        finally:
            self._busy.release()

    def _say(self, notes: Iterable[str]) -> None:
        """Print the notes that this experiment has not yet given."""
        with progress.quietly(self._quiet):
            for note in [note for note in notes if note not in self._said]:
                self._said.add(note)
                progress.note(note)

    def _off_time(self, plan: ReplayPlan, result: Result) -> list[str]:
        """Judge a replay together with the latest ones like it, and warn only once."""
        if self._warned or self._by_hand or plan.perturbations or len(self._judged) >= _JUDGED:
            return []
        kind = replace(result.protocol, seed=0)
        sentences = off_time(plan, result, [times for its, times in self._judged if its == kind])
        self._judged.append((kind, result.samples))
        self._warned = bool(sentences)
        return sentences


def _history(snapshots: Sequence[Floats], model: Any) -> NDArray[np.float32]:
    """Return the weights at the size of the last, as clusters may have been added."""
    size = len(snapshots[-1])
    return np.array([grown_matrix(x, size, model.w_initial, model.w_self) for x in snapshots], "f4")
