"""How the neurons fire while their cluster is on, and while it is not."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spiking_seq.analysis.onsets import Activation
from spiking_seq.analysis.rates import Floats
from spiking_seq.model.activity import Activity
from spiking_seq.model.parameters import Parameters

#: Seconds after an onset and before the next one that count as the transition.
AFTER_ONSET, BEFORE_NEXT = 0.05, 0.03
#: Bin, in seconds, in which spikes count as simultaneous.
SYNCHRONY_BIN = 0.002


class Firing(NamedTuple):
    """Statistics of one activation, outside its transitions. NaN where it was too short."""

    rate_hz: float
    isi_cv: float
    synchrony: float
    other_rate_hz: float


def firing(
    activity: Activity, p: Parameters, on: Activation, until: float, clusters: int
) -> Firing:
    """Measure an activation that the next one ends at `until` seconds."""
    start, stop = on.onset + AFTER_ONSET, until - BEFORE_NEXT
    if stop - start < 5 * SYNCHRONY_BIN:
        return Firing(np.nan, np.nan, np.nan, np.nan)
    window = slice(*np.searchsorted(activity.time, [start, stop]))
    time, (cluster, member) = activity.time[window], divmod(activity.neuron[window], p.cluster_size)
    rates = np.bincount(cluster, minlength=clusters)[:clusters] / (p.cluster_size * (stop - start))
    own = cluster == on.cluster
    return Firing(
        float(rates[on.cluster]),
        isi_cv(time[own], member[own]),
        synchrony(time[own] - start, member[own], p.cluster_size, stop - start),
        float(np.delete(rates, on.cluster).max()),
    )


def isi_cv(time: Floats, neuron: NDArray[np.integer]) -> float:
    """Return the CV of a neuron's intervals, averaged over neurons with five or more of them."""
    order = np.lexsort((time, neuron))
    owner = neuron[order]
    same = owner[1:] == owner[:-1]
    intervals, owner = np.diff(time[order])[same], owner[1:][same]
    count = np.bincount(owner)
    enough = count >= 5
    if not enough.any():
        return np.nan
    n = count[enough]
    mean = np.bincount(owner, intervals)[enough] / n
    squares = np.bincount(owner, intervals**2)[enough]
    return float(np.mean(np.sqrt(np.maximum(squares - n * mean**2, 0) / (n - 1)) / mean))


def synchrony(time: Floats, neuron: NDArray[np.integer], neurons: int, duration: float) -> float:
    """Return Golomb's chi: 1 for lock-step firing, ``1 / sqrt(neurons)`` for independent firing."""
    bins = int(duration / SYNCHRONY_BIN)
    index = (time / SYNCHRONY_BIN).astype(int)
    counts = np.zeros((neurons, bins))
    np.add.at(counts, (neuron[index < bins], index[index < bins]), 1)
    single = counts.var(axis=1).mean()
    return float(np.sqrt(counts.mean(axis=0).var() / single)) if single else np.nan
