"""Which rows make an event: repeats, rows without a time, START with STOP, and runs of frames."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

from spiking_seq.errors import InputError, NoEvents
from spiking_seq.readers.read_options import ReadOptions
from spiking_seq.readers.tables.cell_table import Row, Table
from spiking_seq.readers.tables.column_roles import by_name, named_column
from spiking_seq.readers.tables.headers import heading_of, key_of
from spiking_seq.readers.times import PER_SECOND, Cell, TimeParser, is_blank, is_time
from spiking_seq.sequence.events import Event, named
from spiking_seq.wording import counted, listed

_STARTS = ("start", "started", "begin", "on", "onset")
_STOPS = ("stop", "stopped", "end", "ended", "off", "offset")
_SUFFIX = re.compile(rf"(.+?)[ _.:/-]+({'|'.join(_STARTS + _STOPS)})", re.IGNORECASE)
_TOTALS = ("total", "sum", "summe", "gesamt")
_FRAME = "(video)?frames?(index|idx|id|number|num|nr|no)?"
_WHOLE = re.compile(r"[0-9]+(\.0*|\.[0-9]+[eE]\+?[0-9]+)?")  # NumPy writes 15 as 1.50e+01
_LABEL = "syllables?.* bsoidlabels labels? behaviou?rs? states? motifs? clusters?"
_SLOWEST_VIDEO = 10  # Hz; a lower rate may be of beats, whose fractions look like seconds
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
    for kind in state_columns(table) if columns.keys() & {"duration", "end"} else ():
        stops = [row for row in rows if _status(row[kind]) == "stop" and "status" not in columns]
        rows = _without(rows, stops, "marking the stop of a state that has a duration", notes)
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


def _status(cell: Cell) -> str:
    return str(cell).strip().lower().removeprefix("state ")


def state_columns(table: Table) -> list[int]:
    """Return the columns that say ``State start`` and ``State stop``, as Observer XT's does."""
    return [
        column
        for column in table.like("eventtype")
        if any(key_of(str(row[column])) == "statestart" for row in table.rows)
    ]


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
        words = {_status(row[column]) for row in table.rows} - {"", "n/a"}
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
    table: Table,
    columns: dict[str, int],
    rows: Sequence[Row],
    events: list[Event],
    faults: dict[str, str],
) -> list[Event]:
    """Return an event for each START, which lasts until the STOP of its label and subject.

    Add the rows without a partner to `faults`. While the clock runs on, as from one video to the
    next, the STOP may be in a later recording.
    """
    status, labelled = columns["status"], columns["status"] == columns.get("label")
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
        event, word = events[index], _status(rows[index][status])
        if labelled and (suffixed := _SUFFIX.fullmatch(event.label)):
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


def _stride(table: Table, column: int) -> int:
    """Return the whole number by which nearly every row exceeds the one before, or else 0."""
    cells = [str(row[column]).strip() for row in table.rows]
    numbers = (float(cell) if _WHOLE.fullmatch(cell) else math.nan for cell in cells)
    steps = (int(b - a) if (b - a).is_integer() else 0 for a, b in pairwise(numbers))
    step, count = max(Counter(steps).items(), key=lambda pair: pair[1], default=(0, 0))
    return max(step, 0) if count > 0.75 * (len(cells) - 1) else 0


def _ticks(table: Table, column: int, options: ReadOptions) -> bool:
    """Return whether a column's times are those of frames at the given rate, but for rounding."""
    cells = [row[column] for row in table.rows[:100] if is_time(row[column])]
    unit = PER_SECOND.get(heading_of(table.names[column]).unit or options.time_unit or "s", 0)
    if not (unit and options.sample_rate and cells[2:]) or options.sample_rate < _SLOWEST_VIDEO:
        return False
    parse = TimeParser.for_cells(cells, options.decimal, ".").parse
    steps = [b - a for a, b in pairwise(parse(cell, unit, "A frame's time") for cell in cells)]
    return abs(median(steps) * options.sample_rate - 1) < 0.25


def _numbered(table: Table, notes: list[str]) -> Table:
    """Return the table with a last column of frame numbers, in which empty rows count too."""
    positions = table.positions or range(len(table.rows))
    spacing = min((b - a for a, b in pairwise(positions)), default=1)  # 2 if double-spaced
    if empty := positions[-1] // spacing + 1 - len(positions):
        notes.append(f"Took {counted(empty, 'empty row')} for frames without a label.")
    rows = [
        replace(row, cells=[*(row[c] for c in range(len(table.names))), position // spacing])
        for position, row in zip(positions, table.rows, strict=True)
    ]
    return replace(table, names=[*table.names, "frame"], rows=rows)


def as_frames(
    table: Table, options: ReadOptions, notes: list[str]
) -> tuple[Table, ReadOptions] | None:
    """Return the table and the options that read each row as a frame, or None if it is not one."""

    def timed(role: str) -> list[int]:
        if role in options.columns:
            return [c for c in [named_column(table, role, options.columns[role])] if c is not None]
        columns = (column for group in by_name(table, role) for column in group)
        return [c for c in columns if any(is_time(row[c]) for row in table.rows)]

    if table.kind or timed("duration") or timed("end"):
        return None
    onsets, labels = timed("onset"), table.like(_LABEL)
    strides = {
        c: _stride(table, c) for c in table.like(_FRAME) + onsets[:1] * bool(options.sample_rate)
    }
    numbers = [
        c for c, n in strides.items() if n == 1 or (n and options.sample_rate and not onsets)
    ]
    if not numbers and onsets and _ticks(table, onsets[0], options):
        options = replace(options, sample_rate=None)  # the times say it all
    elif not numbers:
        if onsets or not options.sample_rate:
            return None
        if not (labels or timed("label") or options.label_column):
            return None
        for column in (c for c in strides if table.rows[1:] and is_time(table.rows[0][c])):
            raise InputError(
                f"The column {table.title(column)} does not count the frames in even steps. If "
                f"each row is an event that starts there, give {table.option_for('onset', column)}."
                " If each is a frame, add the missing frames."
            )
        table, numbers = _numbered(table, notes), [len(table.names)]
    if not (options.sample_rate or set(onsets) - set(numbers)):
        raise InputError(_ASK)
    onset = options.onset_column or 1 + (numbers if options.sample_rate else onsets)[0]
    label = options.label_column or (labels[0] + 1 if labels else None)
    return table, replace(options, onset_column=onset, label_column=label)


def runs_of(frames: Sequence[Event]) -> list[Event]:
    """Return an event for each run of frames of one label. A frame without a label is a gap."""
    step = median([b.onset - a.onset for a, b in pairwise(frames) if b.onset > a.onset] or [0])

    def continues(a: Event, b: Event) -> bool:
        return 0 < b.onset - a.onset < 1.5 * step and (a.label, a.recording) == (
            b.label,
            b.recording,
        )

    breaks = [n for n, pair in enumerate(pairwise(frames), 1) if not continues(*pair)]
    runs = [
        replace(frames[a], duration=round(frames[b - 1].onset + step - frames[a].onset, 9))
        for a, b in pairwise([0, *breaks, len(frames)])
    ]
    return [run for run in runs if run.label] or runs
