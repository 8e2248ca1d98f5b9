"""The input layer of fixed sequences: which clusters stand for which event.

Each event is assigned its own clusters or, with learned context, each label a column of them.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice

import numpy as np

from spiking_seq.model.mapping.graph import END_LABEL, Path
from spiking_seq.model.parameters import Parameters
from spiking_seq.model.seeds import Stream, bits
from spiking_seq.sequence import Plan, PlannedEvent

START_LABEL = "(start)"
#: The clusters that all sequences start and end with.
START, END = 0, 1


@dataclass(frozen=True)
class Columns:
    """Which label reaches each cluster, and what training has made of that.

    Attributes
    ----------
    labels
        The label of each cluster. The first two are the start and the end.
    since
        For each event of each sequence, the trial from which on it kept its clusters.
    trials
        The trials of the training that `since` counts in.
    """

    labels: tuple[str, ...] = (START_LABEL, END_LABEL)
    since: tuple[tuple[int, ...], ...] = ()
    trials: int = 0

    def of(self, label: str) -> tuple[int, ...]:
        """Return the column of a label."""
        return tuple(c for c, its in enumerate(self.labels) if its == label and c > END)

    def each(self, labels: Sequence[str]) -> list[tuple[int, ...]]:
        """Return the columns that a run of labels goes to, after that of the start."""
        columns = {label: self.of(label) for label in set(labels)}
        return [(START,), *(columns[label] for label in labels)]

    def with_room_for(self, paths: Sequence[Path], taken: Iterable[int], size: int) -> "Columns":
        """Return columns of `size` clusters, or a free one for each occurrence, and a spare."""
        needed = Counter(label for path in paths for label in path.presented)
        present = Counter(self.labels[END + 1 :])
        used = Counter(self.labels[cluster] for cluster in taken if cluster > END)
        wanted = Counter({label: size or used[label] + n + 1 for label, n in needed.items()})
        return replace(self, labels=(*self.labels, *(wanted - present).elements()))


#: The sequence, the label, which occurrence of it, and which link of a long event's chain.
_Role = tuple[int, str | None, int, int]


def links(duration: float, p: Parameters) -> int:
    """Return how many clusters share an event, so that each learns a time within its range."""
    return max(1, math.ceil(duration / p.longest - 1e-9))


def clusters_needed(plans: Sequence[Plan], p: Parameters) -> int:
    """Return the number of clusters that these sequences take."""
    return sum(1 + sum(links(event.duration, p) for event in plan.events) for plan in plans)


def lay_out(
    plans: Sequence[Plan],
    p: Parameters,
    seed: int,
    *,
    size: int = 0,
    kept: Sequence[Path] = (),
    replaced: Sequence[Path] = (),
) -> tuple[tuple[Path, ...], int]:
    """Give the events their clusters, in a seeded random order. Return the paths and the size.

    In a network that already has `size` clusters, those of `kept` are left alone, and an event
    that also occurs in `replaced` keeps its cluster. The network grows if it must.
    """
    counts = [[links(event.duration, p) for event in plan.events] for plan in plans]
    roles = [list(_roles(n, plan.events, counts[n])) for n, plan in enumerate(plans)]
    earlier = {
        role: cluster
        for n, path in enumerate(replaced)
        for role, cluster in zip(
            _roles(n, path.events, [len(c) for c in path.clusters]), path.order, strict=True
        )
    }
    taken = {cluster for path in kept for cluster in path.order}
    size = max(size, len(taken) + sum(map(len, roles)))
    taken |= {earlier[role] for sequence in roles for role in sequence if role in earlier}
    shuffled = np.argsort(bits(seed, Stream.LAYOUT).random_raw(size)).tolist()
    free = (cluster for cluster in shuffled if cluster not in taken)
    paths = []
    for plan, sequence, count in zip(plans, roles, counts, strict=True):
        order = iter([earlier[role] if role in earlier else next(free) for role in sequence])
        clusters = tuple(tuple(next(order) for _ in range(n)) for n in count)
        paths.append(Path(plan.events, clusters, next(order), plan.renditions))
    return tuple(paths), size


def lay_out_in_columns(
    plans: Sequence[Plan], p: Parameters, columns: Columns, taken: Sequence[int]
) -> tuple[tuple[Path, ...], Columns]:
    """Return columns with room for the events, and paths that stand in until the network chooses.

    `taken` are the clusters that the network has used so far.
    """
    paths, _ = lay_out(plans, p, 0)
    columns = columns.with_room_for(paths, taken, p.column_size)
    turns = {label: cycle(columns.of(label)) for label in set(columns.labels)}

    def in_columns(path: Path) -> Path:
        events = zip(path.events, path.clusters, strict=True)
        clusters = tuple(tuple(islice(turns[e.label], len(links))) for e, links in events)
        return Path(path.events, clusters, END, path.renditions)

    return tuple(map(in_columns, paths)), columns


def _roles(sequence: int, events: Sequence[PlannedEvent], counts: list[int]) -> Iterator[_Role]:
    seen: Counter[str] = Counter()
    for event, count in zip(events, counts, strict=True):
        seen[event.label] += 1
        yield from ((sequence, event.label, seen[event.label], link) for link in range(count))
    yield (sequence, None, 0, 0)
