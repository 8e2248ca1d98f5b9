"""With learned context: the column of clusters that each label's stimulus goes to."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from spiking_seq.model.mapping.graph import END_LABEL, Path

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
