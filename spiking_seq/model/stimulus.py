"""What is done to the network from outside during one trial or replay."""

from collections.abc import Sequence
from dataclasses import dataclass

from spiking_seq.model.parameters import Parameters

#: Seconds before time 0 in which the noise spreads the membrane potentials.
SETTLING = 0.05


@dataclass(frozen=True)
class Pulse:
    """Input of `amplitude` mV from `start` to `stop` (s), to one cluster or (None) to all."""

    cluster: int | None
    start: float
    stop: float
    amplitude: float


@dataclass(frozen=True)
class Silence:
    """Neurons, by index, that cannot spike from `start` to `stop` (s)."""

    neurons: tuple[int, ...]
    start: float
    stop: float


@dataclass(frozen=True)
class Schedule:
    """The pulses, which add up where they overlap, and the longest time to simulate."""

    pulses: tuple[Pulse, ...]
    duration: float
    silences: tuple[Silence, ...] = ()


def cue(p: Parameters, cluster: int, at: float = 0.0) -> Pulse:
    """Return the brief pulse that starts a replay."""
    return Pulse(cluster, at, at + p.cue_duration, p.cue)


def presentation(
    p: Parameters, clusters: Sequence[int | None], durations: Sequence[float]
) -> Schedule:
    """Return the training stimulus: each cluster in turn is driven, and the others held down."""
    pulses, start = [], 0.0
    for cluster, duration in zip(clusters, durations, strict=True):
        stop = start + duration
        if cluster is not None:
            onset_end = min(start + p.cue_duration, stop)
            pulses.append(Pulse(cluster, start, onset_end, p.hold + p.onset_drive))
            pulses.append(Pulse(cluster, onset_end, stop + p.handover, p.hold + p.event_drive))
        start = stop
    # The rule sees the last cluster for a delay and a few filter time constants more.
    end = start + p.handover + max(p.rule_delay, p.self_delay) + 3 * p.tau_rate
    return Schedule((Pulse(None, -SETTLING, end, -p.hold), *pulses), end)
