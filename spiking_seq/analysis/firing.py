"""How the neurons fire while their cluster is on, and while it is not."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spiking_seq.analysis.rates import Activation
from spiking_seq.model import Floats
from spiking_seq.model.parameters import Parameters
from spiking_seq.model.populations import populations_of
from spiking_seq.model.trial import Activity

#: Seconds after its onset in which a cluster is still igniting.
IGNITION = 0.03
#: Seconds after an onset in which the old cluster falls silent, and before one in which the new
#: cluster builds up. The other clusters' rates are measured outside these transitions.
HANDOVER, BUILD_UP = 0.05, 0.03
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

    def spikes(start: float, stop: float) -> tuple[Floats, NDArray[np.int32], NDArray[np.int32]]:
        window = slice(*np.searchsorted(activity.time, [start, stop]))
        return activity.time[window] - start, *pools.locate(activity.neuron[window])

    scale, pools = p.time_scale, populations_of(p, clusters)
    start, stop = on.onset + HANDOVER * scale, until - BUILD_UP * scale
    if stop - start < 5 * SYNCHRONY_BIN * scale:
        return Firing(np.nan, np.nan, np.nan, np.nan)
    counts = np.bincount(spikes(start, stop)[1], minlength=clusters)[:clusters]
    other_rate = np.delete(counts, on.cluster).max() / (p.cluster_size * (stop - start))

    span = until - on.onset - IGNITION * scale
    time, cluster, member = spikes(until - span, until)
    time, member = time[cluster == on.cluster], member[cluster == on.cluster]
    rate = len(time) / (p.cluster_size * span)
    chi = synchrony(time / scale, member, p.cluster_size, span / scale)
    return Firing(rate, isi_cv(time, member), chi, float(other_rate))


def isi_cv(time: Floats, neuron: NDArray[np.integer]) -> float:
    """Return the CV of the neurons' intervals, pooled: a short event gives each only a few."""
    order = np.lexsort((time, neuron))
    intervals = np.diff(time[order])[np.diff(neuron[order]) == 0]
    return float(intervals.std() / intervals.mean()) if len(intervals) >= 10 else np.nan


def synchrony(time: Floats, neuron: NDArray[np.integer], neurons: int, duration: float) -> float:
    """Return Golomb's chi: 1 for lock-step firing, ``1 / sqrt(neurons)`` for independent firing."""
    bins = int(duration / SYNCHRONY_BIN)
    index = (time / SYNCHRONY_BIN).astype(int)
    counts = np.zeros((neurons, bins))
    np.add.at(counts, (neuron[index < bins], index[index < bins]), 1)
    single = counts.var(axis=1).mean()
    return float(np.sqrt(counts.mean(axis=0).var() / single)) if single else np.nan
