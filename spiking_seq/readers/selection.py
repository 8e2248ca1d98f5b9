"""Choosing events by sheet or track, row, time and label, or as the highest voice."""

import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from numbers import Integral
from typing import TypeVar

from spiking_seq.errors import InputError, NoEvents, suggestion
from spiking_seq.readers.read_options import ReadOptions
from spiking_seq.sequence.events import Event, by_recording, named
from spiking_seq.sequence.steps import ROUND_OFF
from spiking_seq.wording import counted, listed, quoted, seconds

_Item = TypeVar("_Item")
_RANGE = re.compile(r"([0-9]{0,9}) ?([-–]?) ?([0-9]{0,9})")
_ROUND_OFF = 1e-9  # s
CHORD = 0.05  # s; a player strikes the notes of one chord within this time
_PITCHES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")


def clean_label(label: object) -> str:
    """Return a label without padding, and with its accents stored in one way."""
    return unicodedata.normalize("NFC", str(label)).strip().strip("\0\ufeff").strip()


def _file_name(path: str) -> str:
    return re.sub(r".*[\\/](?=[^.]+\.)", "", path)


def find_part(flag: str, given: str | int, names: Sequence[str], choices: str) -> int:
    """Return the index of a part, given by name, by its path's last name, or by number from 1.

    `choices` is the sentence that lists them, for when `given` singles out none.
    """
    text = clean_label(given)
    if isinstance(given, str) and text:
        for fold in (str, str.casefold, _file_name):
            found = [n for n, name in enumerate(names) if fold(clean_label(name)) == fold(text)]
            if len(found) > 1:
                raise InputError(f"{flag} {quoted(given)} fits several: give a number. {choices}")
            if found:
                return found[0]
    if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(names):
        return int(text) - 1
    raise InputError(f"There is no {flag} {quoted(given)}. {choices}{suggestion(text, names)}")


def find_tier(tiers: Sequence[tuple[str, int]], wanted: str | int | None) -> int:
    """Return the index of the chosen tier, or the only one in use, among names with counts."""
    used = {
        index: f"{index + 1}{f' {quoted(name)}' if name else ''} ({counted(count, 'event')})"
        for index, (name, count) in enumerate(tiers)
        if count
    }
    if not used:
        raise NoEvents("There are no events: every tier is empty.")
    choices = f"The tiers with events are {listed(list(used.values()), 16, ', ')}."
    if wanted is None:
        if len(used) > 1:
            raise InputError(f"There are several tiers. Choose one with --tier. {choices}")
        return next(iter(used))
    index = find_part("--tier", wanted, [name for name, _ in tiers], choices)
    if index not in used:
        raise NoEvents(f"Tier {index + 1} has no events. {choices}")
    return index


def list_recordings(names: Sequence[str]) -> str:
    """Return the sentence that lists the first few recordings."""
    return f"The recordings are {listed([quoted(name) for name in names], 3, ', ')}."


def find_recording(events: Iterable[Event], wanted: str | int | None) -> str | None:
    """Return the name of the chosen recording, or None if all are read."""
    names = list(by_recording(events))
    if wanted is None or (wanted == "all" and wanted not in names):
        return None
    if names == [""]:
        raise InputError("It names no recordings, so --recording does not apply. Leave it out.")
    return names[find_part("--recording", wanted, names, list_recordings(names))]


def select_rows(
    items: Sequence[_Item], rows: str | Iterable[int] | None, notes: list[str]
) -> list[_Item]:
    """Return the items whose numbers, from 1, are in `rows`, and add to `notes`."""
    if rows is None:
        return list(items)
    chosen: set[int] = set()
    for part in rows if isinstance(rows, Iterable) and not isinstance(rows, str) else [rows]:
        text = str(part) if isinstance(part, (str, Integral)) else "?"
        for piece in text.split(","):
            match = _RANGE.fullmatch(piece.strip())
            if not match or not match[1] or (match[3] and not match[2]):
                raise InputError(
                    f"--rows takes numbers and ranges such as 1-6,9,12-, not {quoted(part)}."
                )
            first = int(match[1])
            last = int(match[3] or len(items)) if match[2] else first
            if not 1 <= first <= last <= len(items):
                raise InputError(
                    f"--rows {piece.strip()} does not fit: the rows run from 1 to {len(items)}, "
                    "not counting the header or empty lines."
                )
            chosen.update(range(first, last + 1))
    if not chosen:
        raise InputError("--rows selects nothing. Give rows such as 1-6.")
    if len(chosen) < len(items):
        notes.append(f"Selected {len(chosen):,} of {counted(len(items), 'row')}.")
    return [items[row - 1] for row in sorted(chosen)]


def _labels(given: str | Iterable[str] | None) -> set[str]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return {clean_label(x) for x in (given if several else [given]) if given is not None}  # type: ignore[union-attr]


def is_wanted(label: str, options: ReadOptions) -> bool:
    """Return whether ``--keep-label`` and ``--drop-label`` let a label by."""
    kept = options.keep_labels is None or label in _labels(options.keep_labels)
    return kept and label not in _labels(options.drop_labels)


def check_labels(options: ReadOptions, known: Collection[str], notes: list[str]) -> None:
    """Refuse a label to keep or to drop that no event has. The empty label only gets a note."""
    chosen = {"--keep-label": options.keep_labels, "--drop-label": options.drop_labels}
    for flag, given in chosen.items() if known else ():
        if "" in _labels(given) and "" not in known:
            notes.append(f"{flag} '' has no effect, as every event has a label.")
        if unknown := sorted(_labels(given) - {"", *known}):
            raise InputError(
                f"{flag} {quoted(unknown[0])} matches no event. The labels are "
                f"{listed([quoted(label) for label in known], 12, ', ')}."
                + suggestion(unknown[0], known)
            )


def select_events(events: Sequence[Event], options: ReadOptions, notes: list[str]) -> list[Event]:
    """Return the events with the chosen onsets and labels, by onset, and add to `notes`."""
    kept = sorted(events, key=lambda event: event.onset)
    if kept != list(events):
        notes.append("Sorted the events by onset.")
    span = f"from {seconds(kept[0].onset)} to {seconds(kept[-1].onset)}"
    if options.start is not None:
        kept = [event for event in kept if event.onset >= options.start - _ROUND_OFF]
    if options.stop is not None:
        kept = [event for event in kept if event.onset < options.stop - _ROUND_OFF]
    if not kept:
        raise NoEvents(f"No event starts between --start and --stop: the onsets run {span}.")
    wanted = {label for label in {event.label for event in kept} if is_wanted(label, options)}
    kept = [event for event in kept if event.label in wanted]
    if not kept:
        raise NoEvents("No event is left after --keep-label and --drop-label. Select more.")
    if len(kept) < len(events):
        notes.append(f"Selected {len(kept):,} of {counted(len(events), 'event')} by time or label.")
    if options.melody:
        count = len(kept)
        voices = (highest_voice(part) for part in by_recording(kept).values())
        kept = [event for voice in voices for event in voice]
        notes.append(
            f"Kept {len(kept):,} of {counted(count, 'note')} as the melody, each cut at the next."
        )
    return kept


def pitch_name(pitch: int) -> str:
    """Return the name of a MIDI note number: 60 is ``C4``."""
    return f"{_PITCHES[pitch % 12]}{pitch // 12 - 1}"


def _height(event: Event) -> float:
    if name := re.fullmatch("([A-G])([#b]?)(-?[0-9])", event.label):
        return 12 * (int(name[3]) + 1) + _PITCHES.index(name[1]) + {"#": 1, "b": -1}.get(name[2], 0)
    if re.fullmatch(r"[0-9]+(\.[0-9]*)?", event.label):
        return float(event.label)
    raise InputError(
        f"--melody needs labels that are pitches, such as F#4 or 66, but {named(event)} is none. "
        "Leave it out with --drop-label, or give --overlap cut in place of --melody."
    )


def highest_voice(events: Sequence[Event]) -> list[Event]:
    """Return the melody of notes in the order of their onsets. Each ends by the next.

    A note is left out if a higher one is struck with it, or if higher ones sound at both its onset
    and its middle. So a melody that falls is kept, although legato lets its notes overlap.
    """
    onsets, heights = [event.onset for event in events], list(map(_height, events))
    lengths = [event.duration or 2 * CHORD for event in events]
    longest, kept = max(lengths), []
    for n, onset in enumerate(onsets):
        middle = onset + lengths[n] / 2
        near = range(bisect_left(onsets, onset - longest), bisect_right(onsets, middle))
        doubled = [k for k in near if k < n and onset - onsets[k] <= CHORD]  # the first one stays
        above = [
            (onsets[k], lengths[k] - ROUND_OFF)
            for k in near
            if heights[k] > heights[n] or (heights[k] == heights[n] and k in doubled)
        ]
        struck = any(abs(t - onset) <= CHORD and onset < t + length / 2 for t, length in above)
        covered = (any(t <= at < t + length for t, length in above) for at in (onset, middle))
        if not struck and not all(covered):
            kept.append(events[n])
    return [
        replace(a, duration=a.duration and min(a.duration, round(b.onset - a.onset, 9)))
        for a, b in pairwise(kept)
    ] + kept[-1:]
