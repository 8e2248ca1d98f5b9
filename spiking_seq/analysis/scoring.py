"""What came on, as durations, order and syllables, compared with the path that was expected."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np

from spiking_seq.analysis.rates import BIN, Activation
from spiking_seq.model import Floats
from spiking_seq.model.mapping.graph import Path
from spiking_seq.model.network import Network

#: A cluster that is still on this many seconds after the next one's onset has not been ended.
LONGEST_OVERLAP = 0.08

COMPLETE, STALLED = "complete", "stalled"
#: A response to a test stimulus that is not the trained sequence. It is no failure.
OBSERVED = "observed"
#: A replay that was still running when a duration that the user had set was over.
CUT_SHORT = "cut short"


class Outcome(NamedTuple):
    """How a replay went, and the position in the path of the event at which it went wrong.

    The status is ``complete``, ``no response``, ``stalled`` (a cluster stayed on and the next
    never started), ``died``, ``out of order`` or ``overlapped`` (a cluster outlived its event).
    """

    status: str
    position: int | None = None


class Times(NamedTuple):
    """Each event's onset, and its time to the next onset (s). NaN unless the right one followed."""

    onsets: Floats
    durations: Floats


def event_times(activations: Sequence[Activation], path: Path) -> Times:
    """Time each event. A path's n-th visit to a cluster is that cluster's n-th activation."""
    seen, order = [on.cluster for on in activations], path.order
    visits: dict[int, list[int]] = defaultdict(list)
    for index in reversed(range(len(seen))):
        visits[seen[index]].append(index)
    (onsets, durations), first = np.full((2, len(path.events)), np.nan), 0
    for position, links in enumerate(path.clusters):
        wanted = order[first : first + len(links) + 1]
        first += len(links)
        at, *_ = [visits[cluster].pop() if visits[cluster] else len(seen) for cluster in links]
        if seen[at : at + len(wanted)] == wanted:
            onsets[position] = activations[at].onset
            durations[position] = activations[at + len(links)].onset - onsets[position]
    return Times(onsets, durations)


def outcome(
    activations: Sequence[Activation], path: Path, duration: float, time_scale: float = 1
) -> Outcome:
    """Judge a replay of `duration` seconds, up to the onset of the final cluster."""
    order, positions, steps = path.order, path.positions, followed(activations, path)
    if not activations:
        return Outcome("no response", 0)
    if steps < min(len(activations), len(order)):
        return Outcome("out of order", positions[max(0, steps - 1)])
    if steps < len(order):
        still_on = activations[-1].offset > duration - 2 * BIN
        return Outcome(STALLED if still_on else "died", positions[steps - 1])
    for position, (old, new) in zip(positions, pairwise(activations), strict=False):
        if old.offset > new.onset + LONGEST_OVERLAP * time_scale:
            return Outcome("overlapped", position)
    return Outcome(COMPLETE)


def followed(activations: Sequence[Activation], path: Path) -> int:
    """Return for how many clusters the activations follow a path from its start."""
    pairs = zip(activations, path.order, strict=False)
    return len(list(takewhile(lambda pair: pair[0].cluster == pair[1], pairs)))


def furthest(activations: Sequence[Activation], paths: Sequence[Path]) -> int | None:
    """Return the index of the path that is followed furthest, or None if it is none or several."""
    steps = [followed(activations, path) for path in paths]
    best = [index for index, count in enumerate(steps) if count == max(steps) > 0]
    return best[0] if len({tuple(paths[index].order) for index in best}) == 1 else None


class Sung(NamedTuple):
    """A label from `onset` to `offset` (s), and when the next label or the end came on."""

    label: str
    onset: float
    offset: float
    until: float | None


class SyllableReader:
    """Knows which clusters of a network begin an event, carry it on, or end a sequence."""

    def __init__(self, network: Network, novel: Sequence[str] = ()) -> None:
        self._labels, self._links = dict(enumerate(novel, network.clusters)), set[int]()
        for path in network.sequences:
            for event, (first, *links) in zip(path.events, path.clusters, strict=True):
                if not event.rest and first not in network.shared:
                    self._labels[first] = event.label
                    self._links.update(links)
        self._ends = {path.end for path in network.sequences}

    def __call__(self, found: Sequence[Activation]) -> list[Sung]:
        """Return the syllables. Each lasts until another cluster comes on, or its own goes off."""
        sung: list[Sung] = []
        sounding: int | None = None
        for on in found:
            if sounding is not None and (on.cluster == sounding or on.cluster in self._links):
                sung[-1], sounding = sung[-1]._replace(offset=on.offset), on.cluster
                continue
            if sounding is not None:
                sung[-1], sounding = sung[-1]._replace(offset=min(on.onset, sung[-1].offset)), None
            if (
                sung
                and sung[-1].until is None
                and (on.cluster in self._labels or on.cluster in self._ends)
            ):
                sung[-1] = sung[-1]._replace(until=on.onset)
            if on.cluster in self._labels:
                sung.append(Sung(self._labels[on.cluster], on.onset, on.offset, None))
                sounding = on.cluster
        return sung
