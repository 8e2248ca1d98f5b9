"""Which rows make an event: repeats, rows without a time, START with STOP, and runs of frames."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

from spiking_seq.errors import InputError, NoEvents
from spiking_seq.readers.read_options import ReadOptions
from spiking_seq.readers.tables.cell_table import Row, Table
from spiking_seq.readers.tables.column_roles import by_name, named_column
from spiking_seq.readers.tables.headers import key_of
from spiking_seq.readers.times import is_blank, is_time
from spiking_seq.sequence.events import Event, named
from spiking_seq.wording import counted, listed

_STARTS = ("start", "started", "begin", "on", "onset")
_STOPS = ("stop", "stopped", "end", "ended", "off", "offset")
_SUFFIX = re.compile(rf"(.+?)[ _.:/-]+({'|'.join(_STARTS + _STOPS)})", re.IGNORECASE)
_TOTALS = ("total", "sum", "summe", "gesamt")
_FRAME = "(video)?frames?(index|idx|id|number|num|nr|no)?"
_LABEL = "syllables?.* bsoidlabels labels? behaviou?rs? states? motifs? clusters?"
_ASK = "Each row seems to be one frame of a video. Give the frame rate, as in --sample-rate 30."


def event_rows(
    table: Table,
    rows: list[Row],
    columns: dict[str, int],
    recordings: Sequence[int],
    notes: list[str],
) -> list[Row]:
    """Leave out the rows that a layout repeats or does not mean as events, or that have no time."""
    if number := table.like(table.layout.repeats):
        first: dict[tuple[str, ...], Row] = {}
        for row in rows:
            telling = (*number, *recordings, *columns.values())
            first.setdefault(tuple(str(row[column]).strip() for column in telling), row)
        if count := len(rows) - len(first):
            notes.append(f"Left out {counted(count, 'row')} repeating a selection in another view.")
        rows = list(first.values())
    for kind in table.like("type") if table.layout.asides else ():
        asides = [row for row in rows if key_of(str(row[kind])) in table.layout.asides.split()]
        rows = _without(rows, asides, "with a message or a setting", notes)
    if (onset := columns.get("onset")) is None:
        return rows
    # A length without an onset is a fault, except in the layouts that write such rows.
    lengths = [columns[r] for r in ("duration", "end") if r in columns and not table.layout.untimed]
    untimed = [
        row
        for row in rows
        if is_blank(row[onset])
        and not any(re.search("[1-9]", str(row[column])) for column in lengths)
    ]
    return _without(rows, untimed, "with no onset", notes)


def _without(rows: list[Row], some: list[Row], what: str, notes: list[str]) -> list[Row]:
    if len(some) == len(rows):
        raise NoEvents(f"There are no events, but only rows {what}.")
    if places := dict.fromkeys(row.where for row in some):
        notes.append(f"Left out {counted(len(some), 'row')} {what}: {listed([*places])}.")
    return [row for row in rows if row.where not in places]


def status_column(table: Table, columns: dict[str, int]) -> int | None:
    """Return the column that says START and STOP, in a table with onsets and no lengths."""
    lengths = [columns[role] for role in ("duration", "end") if role in columns]
    cells = (row[column] for column in lengths for row in table.rows)
    if "onset" not in columns or any(re.search("[1-9]", str(cell)) for cell in cells):
        return None
    for column, name in enumerate(table.names):
        if column in columns.values() or (
            table.layout.label and key_of(name) in table.layout.label.split()
        ):
            continue
        words = {str(row[column]).strip().lower() for row in table.rows} - {"", "n/a"}
        paired = words & {*_STARTS} and words & {*_STOPS}
        if words <= {*_STARTS, *_STOPS, "point"} and (paired or words & {"start", "point"}):
            return column
    return None


def has_suffixes(table: Table, columns: dict[str, int]) -> bool:
    """Return whether all labels are like ``walk_start`` and ``walk_stop``, with no lengths."""
    if table.layout.label or columns.keys() != {"onset", "label"}:
        return False
    found = [_SUFFIX.fullmatch(str(row[columns["label"]]).strip()) for row in table.rows]
    return all(found) and len({match[2].lower() in _STARTS for match in found if match}) == 2


def join_pairs(
    table: Table, status: int, rows: Sequence[Row], events: list[Event], faults: dict[str, str]
) -> list[Event]:
    """Return an event for each START, which lasts until the STOP of its label and subject.

    Add the rows without a partner to `faults`. While the clock runs on, as from one video to the
    next, the STOP may be in a later recording.
    """
    subjects = table.like("subject(name|id)? animal modifiers?[0-9]*")
    one_clock = all(a.onset <= b.onset for a, b in pairwise(events))
    joined: dict[int, Event] = {}
    running: dict[tuple[str, ...], int] = {}

    def refuse(event: Event, fault: str) -> None:
        faults.setdefault(
            event.where,
            f"{named(event)} {fault}. Add the missing row, leave this one out with --rows, or "
            "give --end-column none to make each row an event.",
        )

    for index in sorted(range(len(events)), key=lambda index: events[index].onset):
        event, word = events[index], str(rows[index][status]).strip()
        if suffixed := _SUFFIX.fullmatch(word):
            event, word = replace(event, label=suffixed[1]), suffixed[2]
        key = (event.recording, event.label, *(str(rows[index][column]) for column in subjects))
        if word.lower() in _STOPS and key not in running and one_clock:
            key = next((other for other in running if other[1:] == key[1:]), key)
        if word.lower() in _STOPS and key in running and event.where not in faults:
            start = joined[running[key]]
            joined[running.pop(key)] = replace(start, duration=round(event.onset - start.onset, 12))
            continue
        joined[index] = event
        if word.lower() in _STOPS:
            refuse(event, "stops, but has not started")
        elif word.lower() in _STARTS:
            if key in running:
                refuse(joined[running[key]], "starts, but does not stop")
            running[key] = index
    for index in running.values():
        refuse(joined[index], "starts, but does not stop")
    return [joined[index] for index in sorted(joined)]


def ends_in_total(events: Sequence[Event], row: Row, with_onsets: bool) -> bool:
    """Return whether the last row is called a total in any cell, and is the sum of the others."""
    *above, last = events
    onsets = sum(event.onset for event in above) if with_onsets else last.onset
    durations = sum(event.duration or 0 for event in above)
    return (
        len(events) > 2
        and any(key_of(str(cell)) in _TOTALS for cell in row.cells)
        and math.isclose(last.duration or 0, durations, rel_tol=1e-3)
        and any(math.isclose(last.onset, onset, rel_tol=1e-3) for onset in (onsets, 0))
    )


def _counts(table: Table, column: int) -> bool:
    """Return whether nearly every row has the next whole number."""
    cells = [str(row[column]).strip().removesuffix(".0") for row in table.rows]
    steps = [a.isdecimal() and b.isdecimal() and int(b) == int(a) + 1 for a, b in pairwise(cells)]
    return sum(steps) > 0.75 * len(steps)


def as_frames(table: Table, options: ReadOptions) -> tuple[Table, ReadOptions] | None:
    """Return the table and the options that read each row as a frame, or None if it is not one."""

    def timed(role: str) -> list[int]:
        if role in options.columns:
            return [c for c in [named_column(table, role, options.columns[role])] if c is not None]
        columns = (column for group in by_name(table, role) for column in group)
        return [c for c in columns if any(is_time(row[c]) for row in table.rows)]

    if table.kind or timed("duration") or timed("end"):
        return None
    onsets, labels = timed("onset"), table.like(_LABEL)
    numbers = [c for c in table.like(_FRAME) if _counts(table, c)]
    numbers += [c for c in onsets[:1] if options.sample_rate and _counts(table, c)]
    if not numbers:
        if onsets or not options.sample_rate:
            return None
        if not (labels or timed("label") or options.label_column):
            return None
        width = len(table.names)
        rows = [
            replace(row, cells=[*(row[c] for c in range(width)), n])
            for n, row in enumerate(table.rows)
        ]
        table, numbers = replace(table, names=[*table.names, "frame"], rows=rows), [width]
    if not (options.sample_rate or set(onsets) - set(numbers)):
        raise InputError(_ASK)
    onset = options.onset_column or 1 + (numbers if options.sample_rate else onsets)[0]
    label = options.label_column or (labels[0] + 1 if labels else None)
    return table, replace(options, onset_column=onset, label_column=label)


def runs_of(frames: Sequence[Event]) -> list[Event]:
    """Return an event for each run of frames of one label. A frame without a label is a gap."""
    step = median([b.onset - a.onset for a, b in pairwise(frames) if b.onset > a.onset] or [0])
    runs: list[Event] = []
    for n, frame in enumerate(frames):
        follows = n > 0 and 0 < frame.onset - frames[n - 1].onset < 1.5 * step
        if not (follows and (runs[-1].label, runs[-1].recording) == (frame.label, frame.recording)):
            runs.append(frame)
        runs[-1] = replace(runs[-1], duration=round(frame.onset + step - runs[-1].onset, 9))
    return [run for run in runs if run.label] or runs
