"""The input layer of a repertoire: its contexts, and a cluster for each syllable and gap.

The input layer gives each such history a state. That choice is made here, outside the network.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import count, islice, pairwise
from typing import NamedTuple

import numpy as np

from spiking_seq.model.mapping.graph import Path
from spiking_seq.model.mapping.sequences import END, START, START_LABEL, links
from spiking_seq.model.parameters import Parameters
from spiking_seq.model.trial import brief
from spiking_seq.sequence import REST_LABEL, PlannedEvent
from spiking_seq.sequence.bouts import Bout

History = tuple[str, ...]

#: The history of a bout that has not begun. No label is empty.
OPENING: History = ("",)
LONGEST = 8


def find_histories(bouts: Iterable[Sequence[str]], evidence: float, longest: int) -> set[History]:
    """Return each label, and the longer histories that predict the next label better.

    A history is kept if it raises the log likelihood of the bouts by more than `evidence`, against
    the longest of its endings that was kept. Its beginnings are kept with it, so that the next
    state follows from the present one and the next label.
    """
    following: dict[History, Counter[str | None]] = defaultdict(Counter)
    for bout in bouts:
        labels = (*OPENING, *bout)
        for stop, after in enumerate((*bout, None), 1):
            for start in range(max(0, stop - longest), stop):
                following[labels[start:stop]][after] += 1
    kept: set[History] = {history for history in following if len(history) == 1}
    for history in sorted(following.keys() - kept, key=len):
        own, shorter = following[history], following[state_of(history[1:], kept)]
        ratio = shorter.total() / own.total()
        gain = sum(count * math.log(ratio * count / shorter[after]) for after, count in own.items())
        if gain > evidence + 1e-9:
            kept.add(history)
    return {history[:stop] for history in kept for stop in range(1, len(history) + 1)}


def state_of(labels: History, histories: Collection[History]) -> History:
    """Return the longest ending of these labels that has a state, or else the last label."""
    endings = (labels[start:] for start in range(len(labels)))
    return next((ending for ending in endings if ending in histories), labels[-1:])


class Route(NamedTuple):
    """The clusters of one transition: of the syllable, of the gap after it, and of the next one."""

    syllable: tuple[int, ...]
    gap: tuple[int, ...]
    target: int

    @property
    def clusters(self) -> list[int]:
        """All of them in turn."""
        return [*self.syllable, *self.gap, self.target]


class BoutStep(NamedTuple):
    """A syllable of a bout: its state, its label, its seconds and its gap's, and the next label."""

    state: History
    label: str
    sound: float
    gap: float
    after: str | None


def routes_of(path: Path) -> Iterator[tuple[str, Route, str | None]]:
    """Yield the label, the route and the next label of a path's start, and of each syllable."""
    sounds = [n for n, event in enumerate(path.events) if not event.rest]
    for n, following in zip(sounds, [*sounds[1:], len(path.events)], strict=True):
        gap = path.clusters[n + 1] if following > n + 1 else ()
        if following < len(path.events):
            target, after = path.clusters[following][0], path.events[following].label
        else:
            target, after = path.end, None
        yield path.events[n].label, Route(path.clusters[n], gap, target), after


def states_of(paths: Sequence[Path], histories: Collection[History]) -> dict[int, History]:
    """Return the history that the first cluster of each syllable stands for."""
    states = {START: OPENING}
    for path in paths:
        for _, route, after in routes_of(path):
            if after is not None and route.target not in states:
                states[route.target] = state_of((*states[route.syllable[0]], after), histories)
    return states


class RepertoireLayout:
    """Gives out clusters as bouts need them, beside those of the bouts that are `kept`."""

    def __init__(self, p: Parameters, histories: Collection[History], kept: Sequence[Path]) -> None:
        self._p, self._histories = p, histories
        self._routes = {
            (route.syllable[0], after): route
            for path in kept
            for _, route, after in routes_of(path)
        }
        self._edges = {edge for path in kept for edge in pairwise(path.order)}
        self._copies: dict[History, list[int]] = defaultdict(list)
        for cluster, state in states_of(kept, histories).items():
            self._copies[state].append(cluster)
        self._free = count(1 + max([END, *(cluster for edge in self._edges for cluster in edge)]))
        #: How many intervals from onset to onset were too short to be presented as they were.
        self.lengthened = 0
        #: How many transitions without a gap got a second route, through one.
        self.new_gaps = 0

    def paths(self, bouts: Sequence[Bout]) -> tuple[Path, ...]:
        """Return the path of each bout, from the start to the end."""
        steps, times = [list(self._steps(bout)) for bout in bouts], defaultdict(list)
        for step in (step for bout in steps for step in bout):
            times[step.state, step.after].append((step.sound, step.gap))
        means = {key: np.mean(values, axis=0).tolist() for key, values in times.items()}
        paths = []
        for bout in steps:
            cluster, events, clusters = START, list[PlannedEvent](), list[tuple[int, ...]]()
            for step in bout:
                key, mean = (cluster, step.after), means[step.state, step.after]
                if key not in self._routes or (self._has_gap(*mean) and not self._routes[key].gap):
                    self.new_gaps += key in self._routes
                    self._routes[key] = self._route(cluster, step, *mean)
                route = self._routes[key]
                events += self._events(step, route)
                clusters += filter(None, (route.syllable, route.gap))
                cluster = route.target
            paths.append(Path(tuple(events), tuple(clusters), END))
        return tuple(paths)

    def _steps(self, bout: Bout) -> Iterator[BoutStep]:
        state, current = OPENING, (START_LABEL, brief(self._p), 0.0)
        for syllable in bout:
            yield BoutStep(state, *current, syllable.label)
            state, current = state_of((*state, syllable.label), self._histories), syllable
        yield BoutStep(state, *current, None)

    def _has_gap(self, sound: float, gap: float) -> bool:
        return gap >= self._p.shortest - 1e-6 and sound + gap >= 2 * self._p.shortest

    def _route(self, first: int, step: BoutStep, sound: float, gap: float) -> Route:
        """Return a new route. `sound` and `gap` are the means over all its visits."""
        p, has_gap = self._p, self._has_gap(sound, gap)
        syllable = (first, *islice(self._free, links(sound + gap * (not has_gap), p) - 1))
        silence = tuple(islice(self._free, links(gap, p) * has_gap))
        self._edges.update(pairwise(syllable + silence))
        last, target = (syllable + silence)[-1], END
        if step.after is not None:
            # A cluster needs time to fall silent, so one that would come back too soon gets a twin.
            copies = self._copies[state_of((*step.state, step.after), self._histories)]
            rested = [one for one in copies if one != last and (one, last) not in self._edges]
            target = rested[0] if rested else next(self._free)
            copies += [] if rested else [target]
        self._edges.add((last, target))
        return Route(syllable, silence, target)

    def _events(self, step: BoutStep, route: Route) -> list[PlannedEvent]:
        """Return the syllable and any gap. One that is too short takes time from the other."""
        least_sound, least_gap = (self._p.shortest * len(x) for x in (route.syllable, route.gap))
        interval = max(step.sound + step.gap, least_sound + least_gap)
        self.lengthened += interval > step.sound + step.gap + 1e-6
        if not route.gap:
            return [PlannedEvent(step.label, round(interval, 10))]
        sound = min(max(step.sound, least_sound), interval - least_gap)
        gap = PlannedEvent(REST_LABEL, round(interval - sound, 10), rest=True)
        return [PlannedEvent(step.label, round(sound, 10)), gap]
