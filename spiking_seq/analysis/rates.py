"""Population rates from spikes, and from those rates when each cluster was on."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spiking_seq.model import Floats
from spiking_seq.model.parameters import Parameters
from spiking_seq.model.populations import populations_of
from spiking_seq.model.trial import Activity, Schedule

Integers = NDArray[np.int32]

#: Width of a bin, and standard deviation of the Gaussian that smooths the bins, in seconds. The
#: latter, like every window of the analysis, is multiplied by a preset's ``time_scale``.
BIN, SMOOTHING = 0.001, 0.005


def rate_times(activity: Activity) -> Floats:
    """Return the centre of each bin, in seconds."""
    return (first_bin(activity) + np.arange(_bins(activity)) + 0.5) * BIN


def first_bin(activity: Activity) -> int:
    """Return the number of the recording's first bin. Bin 0 starts at time 0."""
    return math.floor(activity.start / BIN + 1e-6)


def _bins(activity: Activity) -> int:
    return max(1, int(activity.duration / BIN + 1e-6)) - first_bin(activity)


def _kernel(p: Parameters) -> Floats:
    width = SMOOTHING * p.time_scale / BIN
    kernel = np.exp(-0.5 * (np.arange(-round(4 * width), round(4 * width) + 1) / width) ** 2)
    return kernel / kernel.sum()


def _smoothed(
    spike_bins: Integers, neurons: int, bins: int, kernel: Floats, activity: Activity
) -> Floats:
    """Return spikes per neuron and second. The kernel is symmetric, so it adds no lag."""
    counts, reach = np.bincount(spike_bins, minlength=bins)[:bins], len(kernel) // 2
    # What is unknown is mirrored. Right before a cue, no cluster is on.
    padded = np.pad(counts, reach, mode="symmetric")
    if not activity.start:
        padded[:reach] = 0
    return np.asarray(np.convolve(padded, kernel / (neurons * BIN), mode="valid"), dtype=float)


def _spike_bins(activity: Activity, p: Parameters, clusters: int) -> list[Integers]:
    """Return the bin of each spike of each cluster, and then of each other population."""
    pools = populations_of(p, clusters)
    population = pools.pool_of(activity.neuron).astype(np.uint16)
    ends = np.cumsum(np.bincount(population, minlength=len(pools.pools)))
    bins = np.floor(activity.time / BIN + 1e-6).astype(np.int32) - first_bin(activity)
    return np.split(bins[np.argsort(population, kind="stable")], ends[:-1])


def cluster_rates(activity: Activity, p: Parameters, clusters: int) -> Iterator[Floats]:
    """Yield the rate in Hz of each cluster in turn, and then of each other population."""
    pools = populations_of(p, clusters).pools
    for neurons, spikes in zip(pools, _spike_bins(activity, p, clusters), strict=True):
        yield _smoothed(spikes, len(neurons), _bins(activity), _kernel(p), activity)


def rate_pieces(
    activity: Activity, p: Parameters, clusters: int, above: float = 0
) -> Iterator[tuple[int, int, Floats]]:
    """Yield the cluster, the first index and the rate of each stretch around a cluster's spikes.

    The index is into `rate_times`. Between stretches the rate is 0, so the cost does not grow with
    clusters x time. One that has too few spikes to rise `above` this rate is left out.
    """
    kernel, bins = _kernel(p), _bins(activity)
    reach = len(kernel) // 2 + 1
    fewest = above * p.cluster_size * BIN / (2 * kernel.max())  # the mirror can double a spike
    for cluster, spikes in enumerate(_spike_bins(activity, p, clusters)[:clusters]):
        for piece in np.split(spikes, np.flatnonzero(np.diff(spikes) > 2 * reach) + 1):
            if len(piece) > fewest:
                first, stop = max(0, piece[0] - reach), min(piece[-1] + reach + 1, bins)
                rate = _smoothed(piece - first, p.cluster_size, stop - first, kernel, activity)
                yield cluster, int(first), rate


#: A cluster that is on for less than this many seconds has only flickered.
SHORTEST_ACTIVATION = 0.025
#: A dip in the rate that is shorter than this many seconds does not end an activation.
LONGEST_DIP = 0.05


class Activation(NamedTuple):
    """A cluster that was on from `onset` to `offset` (s). One still on ends with the recording."""

    onset: float
    offset: float
    cluster: int


class Observed(NamedTuple):
    """All that came on in one trial, and the seconds that were simulated."""

    activations: list[Activation]
    duration: float


def observed(trial: Activity | Observed, p: Parameters, clusters: int) -> Observed:
    """Return what came on in a trial, unless that has been read already."""
    if isinstance(trial, Observed):
        return trial
    return Observed(find_activations(trial, p, clusters), trial.duration)


def find_activations(activity: Activity, p: Parameters, clusters: int) -> list[Activation]:
    """Return, by onset, every stretch in which a cluster's rate was above ``p.onset_rate``."""
    found: list[Activation] = []
    for cluster, first, rate in rate_pieces(activity, p, clusters, p.onset_rate):
        for rise, fall in _stretches_above(rate, first_bin(activity) + first, p.onset_rate):
            rise = max(rise, activity.start)
            last = found[-1] if found else None
            if last and last.cluster == cluster and rise - last.offset < LONGEST_DIP * p.time_scale:
                rise = found.pop().onset
            found.append(Activation(rise, fall, cluster))
    return sorted(on for on in found if on.offset - on.onset >= SHORTEST_ACTIVATION * p.time_scale)


def after_lead_in(found: list[Activation], schedule: Schedule) -> list[Activation]:
    """Return the activations but for those that the labels before time 0 imposed."""
    return [on for on in found if not -schedule.lead_in <= on.onset < 0]


def _stretches_above(rate: Floats, first: int, threshold: float) -> list[list[float]]:
    excess = np.concatenate([[0.0], rate, [0.0]]) - threshold
    before = np.flatnonzero(np.diff(excess > 0))
    fraction = excess[before] / (excess[before] - excess[before + 1])
    return ((first + before + fraction - 0.5) * BIN).reshape(-1, 2).tolist()
