"""What a network stores: a graph of states and transitions, and sequences as paths through it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from spiking_seq.sequence import PlannedEvent
from spiking_seq.wording import printable

END_LABEL = "(end)"
#: A sequence of more events than this cannot be read from direct labels alone.
_SHORT = 12

#: A stored sequence, and the position in it from which it is played.
Way = tuple[int, int]


@dataclass(frozen=True)
class Path:
    """A stored sequence, and the clusters that it passes through. It may come back to one.

    Attributes
    ----------
    events
        Each event's ``label`` and ``duration``, and whether it is a ``rest``.
    clusters
        The clusters of each event: one, or several in a row for a long event.
    end
        The cluster whose onset ends the last event.
    renditions
        For a motif, the events' durations in each rendition. Their means are in `events`.
    """

    events: tuple[PlannedEvent, ...]
    clusters: tuple[tuple[int, ...], ...]
    end: int
    renditions: tuple[tuple[float, ...], ...] = ()

    @property
    def order(self) -> list[int]:
        """All its clusters in turn, the final one included."""
        return [*(cluster for links in self.clusters for cluster in links), self.end]

    @property
    def positions(self) -> list[int]:
        """The position of the event of each cluster of `order` but the final one."""
        return [position for position, links in enumerate(self.clusters) for _ in links]

    @property
    def shares(self) -> list[float]:
        """The seconds for which each cluster of `order` but the final one is presented."""
        return [self.events[n].duration / len(self.clusters[n]) for n in self.positions]

    @property
    def onsets(self) -> list[float]:
        """When each event starts in training, and then when the last one ends (s)."""
        return np.cumsum([0, *(event.duration for event in self.events)]).tolist()

    @property
    def presented(self) -> list[str]:
        """The label of each cluster of `order` but the final one."""
        return [self.events[n].label for n in self.positions]

    @property
    def labels(self) -> dict[int, str]:
        """The label of each of its clusters."""
        return dict(zip(self.order, [*self.presented, END_LABEL], strict=True))

    @property
    def is_long(self) -> bool:
        """Whether it has too many events for a figure to name each."""
        return len(self.events) > _SHORT

    def starting_at(self, position: int) -> "Path":
        """Return the rest of the sequence, from the event at `position` on."""
        renditions = tuple(durations[position:] for durations in self.renditions)
        return Path(self.events[position:], self.clusters[position:], self.end, renditions)

    def describe(self, most: int = 6) -> str:
        """Return its first labels, safe to print."""
        labels = [printable(event.label) for event in self.events[:most]]
        return ",".join(labels) + (",..." if len(self.events) > most else "")


@dataclass(frozen=True)
class Graph:
    """The states of a network and the transitions between them. One cluster carries each state.

    Attributes
    ----------
    states
        The label of each state, by its cluster.
    transitions
        ``transitions[state][successor]`` has the seconds from the one's onset to the other's, once
        for each time that a stored sequence takes this transition.
    """

    states: dict[int, str]
    transitions: dict[int, dict[int, list[float]]]

    @classmethod
    def of(cls, paths: Iterable[Path]) -> "Graph":
        """Return the graph that these paths run through. Raise ValueError if there is none."""
        states: dict[int, str] = {}
        transitions: dict[int, dict[int, list[float]]] = defaultdict(dict)
        for path in paths:
            for state, label in zip(path.order, [*path.presented, END_LABEL], strict=True):
                if states.setdefault(state, label) != label:
                    raise ValueError(f"cluster {state} stands for two labels")
            for (state, successor), time in zip(pairwise(path.order), path.shares, strict=True):
                if state == successor:
                    raise ValueError(f"cluster {state} follows itself")
                transitions[state].setdefault(successor, []).append(time)
        return cls(states, {state: transitions[state] for state in states})

    def durations(self, state: int) -> list[float]:
        """Return the seconds that a state lasts at each visit by a stored sequence."""
        return [time for times in self.transitions[state].values() for time in times]
