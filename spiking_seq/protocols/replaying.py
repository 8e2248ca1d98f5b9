"""Cueing a trained network."""

from collections.abc import Mapping, Sequence

import numpy as np

import rate_reference as rr
from spiking_seq import limits, progress
from spiking_seq.engine.pool import run_all
from spiking_seq.engine.request import Request
from spiking_seq.engine.simulator import Simulator
from spiking_seq.engine.toolchain import choose_backend
from spiking_seq.model import stimulus as stimuli
from spiking_seq.model import theory
from spiking_seq.model.activity import Activity
from spiking_seq.model.layout import Chain
from spiking_seq.model.parameters import Parameters
from spiking_seq.model.seeds import Stream, noise_seed
from spiking_seq.model.stimulus import Schedule
from spiking_seq.model.theory import Floats
from spiking_seq.network import Network
from spiking_seq.protocols.cues import find_cue
from spiking_seq.protocols.planning import (
    check_replay_parameters,
    seconds_per_pass,
    warn_if_uncalibrated,
)
from spiking_seq.result import Protocol, Reference, Result


def replay(
    network: Network,
    replays: int = 10,
    *,
    cue: str | Sequence[str] | None = None,
    sequence: int | None = None,
    position: int | None = None,
    set: Mapping[str, object] | None = None,
    seed: int | None = None,
    traces: bool = False,
    backend: str | None = None,
    workers: int | None = None,
    quiet: bool = False,
) -> Result:
    """Cue a network and let it run with its weights fixed. Same as ``network.replay(...)``.

    Parameters
    ----------
    network
        A trained network.
    replays
        How many times to cue it, each from rest and with fresh noise.
    cue
        The label to start from, or several labels in a row where one is ambiguous. By default
        the start of the network's only sequence.
    sequence, position
        Indices, from 0, that choose the sequence and its event directly.
    set
        Parameters to change for these replays, with their units: ``{"inhibition": "0 mV"}``.
    seed
        Seed of the noise. By default the network's.
    traces
        Record membrane potential, facilitation and adaptation in the first replay.
    backend
        ``"tuned"``, ``"plain"``, ``"numpy"`` or ``"cython"``. By default the fastest available.
    workers
        Simulators to run side by side; by default one on each core. The result is the same.
    quiet
        Print neither notes nor progress.
    """
    with progress.quietly(quiet):
        p = check_replay_parameters(network, set)
        warn_if_uncalibrated(p)
        sequence, position = find_cue(network.sequences, cue, sequence, position)
        chain = network.sequences[sequence].starting_at(position)
        replays = check_replays(p, network.clusters, chain, replays)
        schedule = cued_schedule(p, chain)
        seed = limits.seed_number(network.seed if seed is None else seed)
        protocol = Protocol(sequence, position, schedule, p, 1.0, seed, choose_backend(backend))
        return run_protocol(network, protocol, replays, traces, limits.worker_count(workers))


def check_replays(p: Parameters, clusters: int, chain: Chain, replays: int) -> int:
    """Return the number of replays, if it is one and is within the limits."""
    seconds = limits.whole("replays", replays, 1) * seconds_per_pass(chain)
    limits.check_size(p, clusters, seconds, recorded=seconds)
    return int(replays)


def cued_schedule(p: Parameters, chain: Chain) -> Schedule:
    """Return a plain replay: the cue, and ample time. Only a stalled replay uses it all."""
    return Schedule((stimuli.cue(p, chain.order[0]),), 2 * chain.onsets[-1] + 2)


def run_protocol(
    network: Network, protocol: Protocol, replays: int, traces: bool, workers: int | None
) -> Result:
    """Simulate the replays, and the reference beside them."""
    p, schedule = protocol.parameters, protocol.schedule
    chain = network.sequences[protocol.sequence].starting_at(protocol.position)
    weights = network.all_weights + np.eye(network.clusters) * (
        p.w_self - network.parameters.w_self
    )

    def once(simulator: Simulator, index: int) -> Activity:
        noise = noise_seed(protocol.seed, Stream.REPLAY, index)
        ending = Ending(p, schedule, chain.end)
        episode = simulator.run(
            schedule, weights, noise, traces=traces and not index, is_over=ending
        )
        assert episode.activity
        return episode.activity

    request = Request(protocol.backend, p, network.clusters, network.seed)
    with progress.bar("Replaying", replays, "replays") as bar:
        activity = run_all(request, once, range(replays), workers, bar.update)
    shown = max(one.duration for one in activity)
    return Result(network, protocol, tuple(activity), _reference(network, protocol, chain, shown))


class Ending:
    """Says when a replay is over: twice running, the final cluster was on or all were silent."""

    def __init__(self, p: Parameters, schedule: Schedule, final: int) -> None:
        self._on, self._final, self._looks = p.onset_rate, final, 0
        self._not_before = max(pulse.stop for pulse in schedule.pulses)

    def __call__(self, time: float, rates: Floats) -> bool:
        over = rates[self._final] > self._on or rates.max() < self._on / 10
        self._looks = self._looks + 1 if over and time >= self._not_before else 0
        return self._looks >= 2


def _reference(network: Network, protocol: Protocol, chain: Chain, shown: float) -> Reference:
    """Replay the rate model under the same stimulus, scaled so that the cue is the paper's."""
    p, schedule = protocol.parameters, protocol.schedule
    model = theory.rate_model(p)
    pulses = [
        (cluster, max(0.0, pulse.start), pulse.stop, pulse.amplitude / network.parameters.cue)
        for pulse in schedule.pulses
        for cluster in (range(network.clusters) if pulse.cluster is None else [pulse.cluster])
        if pulse.stop > max(0.0, pulse.start)
    ]
    # The usual replay is over long before the schedule, so that is tried first.
    for duration in (min(shown + 0.5, schedule.duration), schedule.duration):
        run = rr.replay(network.rate_weights, None, model, duration=duration, stimulus=pulses)
        if np.isfinite(run.onsets[chain.end]):
            break
    kept = run.time <= shown
    return Reference(
        run.time[kept],
        run.rates[kept].astype(np.float32),
        theory.per_event(chain, run.durations(chain.order)),
        theory.analytic_durations(p, chain, network.all_weights),
    )
