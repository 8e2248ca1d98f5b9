"""Finding the stored events that a cue or a test stimulus means."""

from collections.abc import Sequence

import numpy as np

from spiking_seq import checks
from spiking_seq.errors import InputError, suggestion
from spiking_seq.model.mapping.graph import Path, Way
from spiking_seq.model.network import Network
from spiking_seq.protocols.options import Cue
from spiking_seq.wording import listed, quoted


def find_labels(
    paths: Sequence[Path], cue: Cue, sequence: int | None, position: int | None
) -> tuple[list[str], list[Way]]:
    """Return the labels to present with learned context, and each way on from the last of them.

    Without a cue, they are the sequence's up to `position`, or else the fewest that open no other.
    """
    index, first = _places(paths, cue, sequence, position)[0]
    path = paths[index]
    if cue is not None:
        last = first + _matched(path.starting_at(first), labels_of(cue, paths)) - 1
    elif position is not None:
        first, last = 0, first
    else:
        others = {c for other in paths if other.order != path.order for c in other.order}
        last = next((n for n, links in enumerate(path.clusters) if links[0] not in others), 0)
    # Rests that the cue leaves out are presented too, and so is each link of a long event.
    labels = path.presented[path.positions.index(first) : path.positions.index(last) + 1]
    named = [event.label for event in path.events[first : last + 1]]
    ways = [(s, n + last - first) for s, n in _places(paths, named, None, None)]
    return labels, list(dict.fromkeys([(index, last), *ways]))


def find_place(network: Network, cue: Cue, sequence: int | None, position: int | None) -> Way:
    """Return the sequence and the event at which a cue begins, and refuse one that fits several."""
    ways = _places(network.sequences, cue, sequence, position)
    if len(ways) > 1:
        options = [
            f"{network.path((s, n)).describe()} (sequence {s}, position {n})" for s, n in ways
        ]
        raise InputError(
            f"The cue {quoted(','.join(labels_of(cue or '', network.sequences)))} is ambiguous: it "
            f"could start {listed(options, 4)}. Add the labels that follow it, separated by "
            "commas, or give --sequence or --position."
        )
    return ways[0]


def align(shown: Sequence[str], path: Path) -> tuple[int, list[int | None]]:
    """Return the fewest edits that turn a stored sequence into a stimulus, and each label's place.

    That is the position of the event that the label stands in for, or else of the nearest event
    with that label, or None if the sequence has none. So a blank keeps its place in the sequence.
    """
    stored = np.array([event.label for event in path.events], dtype=object)
    # edits[i, j] is for the stimulus from i on, and the sequence from j on.
    edits = np.zeros((len(shown) + 1, len(stored) + 1), int)
    edits[-1] = skipped = np.arange(len(stored), -1, -1)
    for i in reversed(range(len(shown))):
        row = edits[i + 1] + 1
        row[:-1] = np.minimum(row[:-1], edits[i + 1, 1:] + (stored != shown[i]))
        edits[i] = np.minimum.accumulate((row - skipped)[::-1])[::-1] + skipped
    meant, j = list[int | None](), 0
    while (i := len(meant)) < len(shown):
        within = j < len(stored)
        paired = within and edits[i, j] == edits[i + 1, j + 1] + (stored[j] != shown[i])
        if within and not paired and edits[i, j] == edits[i, j + 1] + 1:
            j += 1
            continue
        same = np.flatnonzero(stored == shown[i])
        meant.append(int(same[np.abs(same - j).argmin()]) if len(same) else None)
        j += int(paired)
    return int(edits[0, 0]), meant


def _places(
    paths: Sequence[Path],
    cue: Cue,
    sequence: int | None,
    position: int | None,
) -> list[Way]:
    """Return the sequence and the event at which each run that fits the cue begins.

    A cue is a label or a run of labels. One that starts a sequence means that start, even if it
    also occurs later. `sequence` and `position` narrow the choice.
    """
    indices = range(len(paths))
    if sequence is not None:
        sequence = checks.whole("sequence", sequence, 0, len(paths) - 1)
        indices = range(sequence, sequence + 1)
    places = [(s, n) for s in indices for n in range(len(paths[s].events))]
    if position is not None:
        position = checks.whole("position", position, 0, max(n for _, n in places))
        places = [(s, n) for s, n in places if n == position]
    stored = listed([f"{paths[s].describe()} (sequence {s})" for s in indices], 5)
    if cue is not None:
        labels = labels_of(cue, paths)
        places = [(s, n) for s, n in places if _matched(paths[s].starting_at(n), labels)]
        if not places:
            known = {event.label for path in paths for event in path.events}
            hint = "" if labels[0] in known else suggestion(labels[0], known)
            raise InputError(
                f"No event matches the cue {quoted(','.join(labels))}.{hint} "
                f"The network holds {stored}."
            )
    places = [(s, n) for s, n in places if n == 0] or places
    if cue is None and len(places) > 1:
        raise InputError(
            f"The network holds several sequences: {stored}. Choose one with --cue or --sequence."
        )
    return places


def labels_of(cue: str | Sequence[str], paths: Sequence[Path]) -> list[str]:
    """Return the labels that a cue lists."""
    if isinstance(cue, list | tuple) and cue:
        return [str(label) for label in cue]
    text = str(cue)
    if any(event.label == text for path in paths for event in path.events):
        return [text]  # a label may itself hold a comma
    return [label.strip() for label in text.split(",")]


def _matched(path: Path, labels: list[str]) -> int:
    """Return how many events the labels span if they open the path, or else 0.

    Rests between them may be named or left out.
    """
    spoken = [n for n, event in enumerate(path.events) if not (n and event.rest)]
    for positions in (range(len(path.events))[: len(labels)], spoken[: len(labels)]):
        if [path.events[n].label for n in positions] == labels:
            return positions[-1] + 1
    return 0
