"""Presenting sequences to a network while its rule is on."""

import os
from collections.abc import Iterator, Mapping

import numpy as np

import rate_reference as rr
from spiking_seq import progress
from spiking_seq.engine.request import Request
from spiking_seq.engine.simulator import Simulator
from spiking_seq.engine.toolchain import choose_backend
from spiking_seq.model import theory
from spiking_seq.model.activity import Activity
from spiking_seq.model.layout import Chain
from spiking_seq.model.parameters import Parameters
from spiking_seq.model.preset_files import Preset
from spiking_seq.model.seeds import Stream, noise_seed
from spiking_seq.model.stimulus import Schedule, presentation
from spiking_seq.model.theory import Floats
from spiking_seq.network import Network, Training
from spiking_seq.protocols.planning import Job, plan_job, warn_if_uncalibrated

#: Seconds for which training drives the final cluster.
FINAL_EVENT = 0.1
_MOST_SNAPSHOTS = 51


def train(
    *sequences: object,
    preset: Preset | None = None,
    set: Mapping[str, object] | None = None,
    trials: int | None = None,
    seed: int | None = None,
    start_from: Network | str | os.PathLike[str] | None = None,
    add: bool = False,
    interleave: bool = True,
    traces: bool = False,
    backend: str | None = None,
    quiet: bool = False,
) -> Network:
    """Train a spiking network, and the rate model beside it.

    Parameters
    ----------
    *sequences
        One or more of: inline text such as ``"A:0.6,B:400ms"``, a path, a DataFrame, a list of
        (label, seconds) pairs, or what `read_sequence` returns.
    preset
        A preset's name, a TOML file or `Parameters`. By default ``"default"``.
    set
        Parameters to change, with their units: ``{"noise": "3.5 mV"}``.
    trials
        Presentations of each sequence. By default as many as the rule needs to converge, and at
        most 40. With 0 the network stays untrained.
    seed
        Seed of the wiring, of the events' clusters and of the noise. By default 0.
    start_from
        A network or its folder, to retrain. It gives the wiring, and the defaults of `preset`
        and `seed`, and is itself left unchanged.
    add
        Keep the sequences of `start_from`, and learn the new ones beside them.
    interleave
        Present several sequences in turn, rather than all trials of one and then the next.
    traces
        Record membrane potential, facilitation and adaptation in the last trial.
    backend
        ``"tuned"``, ``"plain"``, ``"numpy"`` or ``"cython"``. By default the fastest available.
    quiet
        Print neither notes nor progress.
    """
    with progress.quietly(quiet):
        job = plan_job(
            sequences,
            preset=preset,
            set=set,
            trials=trials,
            seed=seed,
            start_from=start_from,
            add=add,
        )
        warn_if_uncalibrated(job.parameters)
        return run_job(job, interleave=interleave, traces=traces, backend=backend)


def run_job(
    job: Job, *, interleave: bool = True, traces: bool = False, backend: str | None = None
) -> Network:
    """Carry out a planned training."""
    backend = choose_backend(backend)
    for note in job.notes:
        progress.note(note)
    snapshots = np.linspace(0, job.trials, min(job.trials + 1, _MOST_SNAPSHOTS)).round().astype(int)
    history = np.repeat(job.weights[None].astype(np.float32), len(snapshots), axis=0)
    weights, activity = job.weights, None
    for trial, chain, weights, activity in _trials(job, interleave, traces, backend):  # noqa: B007
        # A trial changes only the weights that leave its own clusters.
        for snapshot in np.flatnonzero(snapshots == trial):
            history[snapshot][:, chain.order] = weights[:, chain.order]
    sequences = job.kept + job.chains
    training = Training(
        job.trials, snapshots, history, activity, len(sequences) - 1, backend, job.notes
    )
    return Network(job.parameters, job.wiring_seed, sequences, weights, _train_rates(job), training)


def trial_schedule(p: Parameters, chain: Chain) -> Schedule:
    """Return the stimulus of one training trial."""
    return presentation(p, chain.order, [*chain.shares, FINAL_EVENT])


def _trials(
    job: Job, interleave: bool, traces: bool, backend: str
) -> Iterator[tuple[int, Chain, Floats, Activity | None]]:
    """Yield each trial's number from 1, its sequence, and the weights and spikes after it."""
    if not job.trials:
        return
    p, weights = job.parameters, job.weights
    trials, chains = range(1, job.trials + 1), range(len(job.chains))
    if interleave:
        turns = ((trial, index) for trial in trials for index in chains)
    else:
        turns = ((trial, index) for index in chains for trial in trials)
    with (
        Simulator(Request(backend, p, job.clusters, job.wiring_seed)) as simulator,
        progress.bar("Training", job.trials * len(chains), "trials") as bar,
    ):
        for trial, index in turns:
            chain, last = job.chains[index], (trial, index) == (trials[-1], chains[-1])
            noise = noise_seed(job.seed, Stream.TRAINING, len(job.kept) + index, trial)
            weights, activity = simulator.run(
                trial_schedule(p, chain),
                weights,
                noise,
                plastic=weights,
                record=last,
                traces=traces and last,
            )
            bar.update()
            yield trial, chain, weights, activity


def _train_rates(job: Job) -> Floats:
    """Train the rate model. Sequences share no cluster, so their order makes no difference."""
    model, weights = theory.rate_model(job.parameters), job.rate_weights
    for chain in job.chains:
        for done in range(0, job.trials, 50):  # in batches, as each returns its whole history
            trials = min(50, job.trials - done)
            weights = rr.train(
                chain.order, chain.shares, model, trials=trials, weights=weights
            ).weights
    return weights
