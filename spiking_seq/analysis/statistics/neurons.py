"""How clusters, single neurons and pairs fire, in the steady part of an event and at rest.

`Result.neurons` defines them. Every time here is multiplied by a preset's ``time_scale``.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spiking_seq.analysis.rates import Activation
from spiking_seq.analysis.result import Result
from spiking_seq.model import Floats
from spiking_seq.model.parameters import Parameters
from spiking_seq.model.populations import populations_of
from spiking_seq.model.trial import Activity

if TYPE_CHECKING:
    import pandas as pd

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


Indices = NDArray[np.int64]

ACTIVE, REST = "active", "rest"
WITHIN, BETWEEN = "within", "between"

#: Seconds after its onset from which a cluster's firing counts as steady.
STEADY_FROM = 0.125
#: Seconds in which spikes are counted for correlations. A shorter window is not used at all.
COUNT_BIN = 0.05
#: A CV needs this many spikes in windows that hold at least two, and a CV2 in those with three.
FEWEST_SPIKES = 10
#: The most pairs of each kind in each state.
PAIRS = 1_000

#: Seconds by which rounding may have moved a spike that lies on an edge.
_ROUNDING = 1e-9
_BINS_AT_ONCE = 500


class Stretch(NamedTuple):
    """A window of one replay, from `start` up to but without `stop` (s)."""

    activity: Activity
    start: float
    stop: float

    def spikes(self) -> tuple[Floats, Indices]:
        """Return the time and the neuron of each spike in it."""
        edges = np.array([self.start, self.stop]) - _ROUNDING
        inside = slice(*np.searchsorted(self.activity.time, edges))
        return self.activity.time[inside], self.activity.neuron[inside].astype(np.int64)


def windows(result: Result) -> tuple[dict[int, list[Stretch]], list[Stretch]]:
    """Return each cluster's steady windows, and those of rest. A replay gives at most one each.

    A cluster counts in the replays in which the next one of its sequence followed it.
    """
    p, schedule = result.protocol.parameters, result.protocol.schedule
    lead, shortest = BUILD_UP * p.time_scale, COUNT_BIN * p.time_scale - _ROUNDING
    transitions = result.network.graph.transitions
    inputs = [pulse.start for pulse in schedule.pulses if pulse.amplitude]
    undisturbed = min([0.0, *inputs, *(silence.start for silence in schedule.silences)])
    active, rest = defaultdict(list), []
    for activity, found in zip(result.activity, result.observed, strict=False):
        own: dict[int, Stretch] = {}
        for on, following in pairwise(found):
            if following.cluster in transitions.get(on.cluster, ()):
                stop = min(following.onset - lead, on.offset)
                steady = Stretch(activity, on.onset + STEADY_FROM * p.time_scale, stop)
                own.setdefault(on.cluster, steady)
        for cluster, steady in own.items():
            if steady.stop - steady.start >= shortest:
                active[cluster].append(steady)
        stop = found[0].onset - lead if found and found[0].onset < undisturbed else undisturbed
        if stop - activity.start >= shortest:
            rest.append(Stretch(activity, activity.start, stop))
    return dict(sorted(active.items())), rest


def neuron_table(result: Result) -> pd.DataFrame:
    """Return a row for each neuron and state. ``attrs`` counts those with too few spikes."""
    import pandas as pd

    active, rest = windows(result)
    pools, clusters = result.populations, result.neuron_clusters
    parts = [(ACTIVE, pools.neurons_of(c), own) for c, own in active.items()]
    parts += [(REST, range(len(clusters)), rest)] if rest else []
    neuron = np.concatenate([np.empty(0, int), *(np.array(neurons) for _, neurons, _ in parts)])
    values = np.vstack([np.empty((0, 4)), *(measure(own, neurons) for _, neurons, own in parts)])
    others = [f"({name})" for name in pools.unclustered.values()]
    labels = np.array([*result.labels, *others[::-1]], dtype=object)
    table = pd.DataFrame(
        {
            "neuron": neuron,
            "cluster": clusters[neuron],
            "label": labels[clusters[neuron]],
            "state": np.array([state for state, neurons, _ in parts for _ in neurons], dtype=str),
            **dict(zip(("rate_hz", "isi_cv", "cv2", "fano"), values.T, strict=True)),
        }
    )
    table.attrs["without_cv"] = {
        state: int(rows["isi_cv"].isna().sum()) for state, rows in table.groupby("state")
    }
    return table


def measure(stretches: list[Stretch], neurons: range) -> Floats:
    """Return ``[neuron, (rate, ISI CV, CV2, Fano factor)]``. No interval spans two windows."""
    size, common = len(neurons), min(one.stop - one.start for one in stretches)

    def total(member: Indices, weights: Floats | None = None) -> Floats:
        return np.bincount(member, weights, size).astype(float)

    counts, equal = np.zeros((2, len(stretches), size))
    seconds, squares, changes = np.zeros((3, size))
    for row, stretch in enumerate(stretches):
        time, neuron = stretch.spikes()
        own = np.flatnonzero((neuron >= neurons.start) & (neuron < neurons.stop))
        own = own[np.argsort(neuron[own], kind="stable")]
        time, member = time[own], neuron[own] - neurons.start
        counts[row] = total(member)
        equal[row] = total(member[time < stretch.start + common - _ROUNDING])
        same = np.diff(member) == 0
        isi, owner = np.diff(time)[same], member[1:][same]
        seconds += total(owner, isi)
        squares += total(owner, isi**2)
        adjacent = np.diff(owner) == 0
        first, second = isi[:-1][adjacent], isi[1:][adjacent]
        changes += total(owner[1:][adjacent], 2 * abs(second - first) / (second + first))

    def terms(spikes_each: int) -> Floats:
        """Count the runs of this many spikes, or give NaN where the spikes are too few."""
        useful = np.where(counts >= spikes_each, counts, 0)
        runs = np.maximum(counts - spikes_each + 1, 0).sum(axis=0)
        return np.where(useful.sum(axis=0) >= FEWEST_SPIKES, runs, np.nan)

    rate = counts.sum(axis=0) / sum(one.stop - one.start for one in stretches)
    cv = np.sqrt(np.maximum(_ratio(terms(2) * squares, seconds**2) - 1, 0))
    variance = equal.var(axis=0, ddof=1) if len(stretches) > 1 else np.full(size, np.nan)
    return np.column_stack([rate, cv, changes / terms(3), _ratio(variance, equal.mean(axis=0))])


def correlation_table(result: Result) -> pd.DataFrame:
    """Return a row for each sampled pair of excitatory neurons and each state."""
    import pandas as pd

    p, size, seed = result.protocol.parameters, len(result.labels), result.network.seed
    (active, rest), width = windows(result), COUNT_BIN * p.time_scale
    states = {ACTIVE: list(active), REST: list(range(size)) if rest else []}
    rows = []
    for state, clusters in states.items():
        for kind in (WITHIN, BETWEEN) if clusters else ():
            pairs = _sample(clusters, size, p.cluster_size, kind, seed)
            if state == REST:  # in which the two have the same part
                pairs = np.unique(np.sort(pairs), axis=0)
            owners, values = result.populations.pool_of(pairs), np.full(len(pairs), np.nan)
            if state == REST:
                values = correlate(rest, pairs, width)
            else:
                for cluster in np.unique(owners[:, 0]).tolist():
                    own = owners[:, 0] == cluster
                    values[own] = correlate(active[cluster], pairs[own], width)
            listed = zip(pairs.tolist(), owners.tolist(), values.tolist(), strict=True)
            rows += [(*pair, *owner, kind, state, width, value) for pair, owner, value in listed]
    types = dict.fromkeys(("neuron_a", "neuron_b", "cluster_a", "cluster_b"), "int64")
    types |= {"pair": "str", "state": "str", "bin_s": "float64", "correlation": "float64"}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _sample(first: list[int], clusters: int, size: int, kind: str, seed: int) -> Indices:
    """Return distinct pairs ``[pair, 2]``, whose first neuron is in one of the `first` clusters."""
    others = size - 1 if kind == WITHIN else (clusters - 1) * size
    if not others:
        return np.empty((0, 2), np.int64)
    # Raw bits, as NumPy may change what its distributions make of them.
    lots = (np.random.PCG64(seed).random_raw((3, PAIRS)) >> np.uint64(1)).astype(np.int64)
    offset, member = np.array(first)[lots[0] % len(first)] * size, lots[1] % size
    if kind == WITHIN:
        partner = offset + (member + 1 + lots[2] % others) % size
        return np.unique(np.sort(np.column_stack([offset + member, partner])), axis=0)
    partner = (offset + size + lots[2] % others) % (clusters * size)
    return np.unique(np.column_stack([offset + member, partner]), axis=0)


def correlate(stretches: list[Stretch], pairs: Indices, width: float) -> Floats:
    """Return Pearson's r of each pair's counts, over the whole bins of all the windows."""
    neurons, index = np.unique(pairs, return_inverse=True)
    a, b = index.reshape(-1, 2).T
    (sums, squares), products, samples = np.zeros((2, len(neurons))), np.zeros(len(pairs)), 0
    for activity, start, stop in stretches:
        whole = int((stop - start + _ROUNDING) / width)
        for done in range(0, whole, _BINS_AT_ONCE):
            bins, left = min(_BINS_AT_ONCE, whole - done), start + done * width
            time, neuron = Stretch(activity, left, left + bins * width).spikes()
            wanted = np.isin(neuron, neurons)
            column = ((time[wanted] - left + _ROUNDING) / width).astype(int).clip(0, bins - 1)
            cells = np.searchsorted(neurons, neuron[wanted]) * bins + column
            counts = np.bincount(cells, minlength=len(neurons) * bins).reshape(-1, bins)
            sums += counts.sum(axis=1)
            squares += (counts**2).sum(axis=1)
            products += (counts[a] * counts[b]).sum(axis=1)
        samples += whole
    spread = np.sqrt(samples * squares - sums**2)
    return _ratio(samples * products - sums[a] * sums[b], spread[a] * spread[b])


def _ratio(above: Floats, below: Floats) -> Floats:
    return above / np.where(below > 0, below, np.nan)


def firing_table(result: Result) -> pd.DataFrame:
    """Return a row for each activation that another one followed."""
    import pandas as pd

    p, labels, rows = result.protocol.parameters, result.labels, []
    for replay, activity in enumerate(result.activity):
        for on, following in pairwise(result.observed[replay]):
            measured = firing(activity, p, on, min(following.onset, on.offset), len(labels))
            rows.append((replay, on.cluster, labels[on.cluster], *measured))
    return pd.DataFrame(rows, columns=["replay", "cluster", "label", *Firing._fields])
