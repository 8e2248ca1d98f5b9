"""From the cells of a table to events."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, takewhile

from spiking_seq.errors import InputError, NoEvents
from spiking_seq.readers.read_options import ReadOptions, check_count
from spiking_seq.readers.selection import clean_label, find_recording, is_wanted, select_rows
from spiking_seq.readers.tables import column_roles, grouping, row_rules
from spiking_seq.readers.tables.cell_table import Formatted, Row, Table, Unusable
from spiking_seq.readers.tables.headers import heading_of, key_of, layout_of
from spiking_seq.readers.times import Cell, TimeParser, TimeUnit, has_unit, is_missing
from spiking_seq.sequence.events import Event, Events, back_to_back, named
from spiking_seq.wording import counted, for_spreadsheet, listed, printable, quoted, seconds

_DISAGREEMENT = 0.0151  # s; three times, each rounded to 0.01 s, can differ by less
_TIMES = ("onset", "duration", "end")


def events_from_table(table: Table, options: ReadOptions) -> Events:
    """Return the events in the selected rows of a table, in the table's order."""
    notes = list(table.notes)
    layout = layout_of(table.names, table.separator, options.format or table.kind)
    table = replace(table, layout=layout)
    if layout.footer:
        above = takewhile(lambda row: key_of(str(row[0])) != layout.footer, table.rows)
        table = replace(table, rows=list(above))
    if not table.rows:
        raise NoEvents("There are no events: no row follows the header.")
    for row in (row for row in table.rows if row.slipped and options.recording is None):
        raise InputError(row.slipped)
    framed = None if layout.marks else row_rules.as_frames(table, options, notes)
    table, options = framed or (table, options)
    check_count(0 if framed else len(table.rows))
    columns = column_roles.time_columns(table, options)
    times = {role: columns[role] for role in _TIMES if role in columns}
    table = column_roles.with_dates_as_seconds(table, times, notes)
    rows = select_rows(table.rows, options.rows, notes)
    recordings = grouping.recording_columns(table, columns)
    rows, tier = grouping.one_tier(table, rows, columns, recordings, options.tier)
    rivals = _find_label_and_status(table, columns, recordings, options, notes)
    column_roles.check_times(table, columns, options)
    rows = row_rules.event_rows(table, rows, columns, recordings, notes)
    units = column_roles.find_units(table, times, rows, options)

    cells = [row[column] for row in table.rows for column in times.values()]
    usual = "," if table.separator == ";" or layout.format == "audacity" else "."
    parser = TimeParser.for_cells(cells, options.decimal, usual)
    events, faults = _events(table, rows, columns, units, parser, notes)
    sound = layout.format != "inline" and rows[-1].where not in faults
    if sound and row_rules.ends_in_total(events, rows[-1], "onset" in columns):
        notes.append(f"Left out {named(events.pop())}, which is the sum of the rows above it.")
        rows.pop()
    if layout.ms_onsets and not options.time_unit and "onset" in units:
        _check_onset_unit(events, [row[columns["onset"]] for row in rows])
    if rivals is not None and grouping.start_again([event.label for event in events], events):
        other = table.option_for("label", rivals[0]) if rivals else "--label-column none"
        raise InputError(
            f"The onsets start again with each value of {table.title(columns['label'])}, so it "
            f"may name recordings. Give {other} and --recording if so, or "
            f"{table.option_for('label', columns['label'])} if it holds the labels."
        )
    events, told_by = grouping.with_recordings(table, columns, recordings, events, notes)
    if "status" in columns:
        events = row_rules.join_pairs(table, columns, rows, events, faults)
    _check_rows(events, faults, {row.where for row in rows if row.slipped}, options)
    if framed:
        frames, events = len(events), row_rules.runs_of(events)
        check_count(len(events))
        notes.append(
            f"Joined {counted(frames, 'frame')} into {counted(len(events), 'run')} of one label."
        )
    if told_by and "onset" not in columns:
        events = back_to_back(events)

    how = _how(table, columns, units, tier, told_by)
    if not framed:
        _note_unused(table, columns, options, notes)
    scaled = any(unit.per_second != 1 for unit in units.values())
    certain = bool(options.time_unit) or scaled or all(map(has_unit, cells))
    advice = "" if scaled or "duration" not in columns else _unit_advice(events)
    return Events(events, notes=notes, unit_certain=certain, how=how, advice=advice)


def events_from_pairs(pairs: Sequence[Sequence[Cell]], options: ReadOptions, mark: str) -> Events:
    """Return the events in labels with durations, which `mark` separated if they were typed."""
    rows = [Row(f"item {number}", pair) for number, pair in enumerate(pairs, 1)]
    return events_from_table(Table(("label", "duration"), rows, "inline", mark), options)


def _check_rows(
    events: Sequence[Event], faults: dict[str, str], slipped: set[str], options: ReadOptions
) -> None:
    """Refuse the first bad row that is, or may be, of the chosen recording and labels."""
    chosen = find_recording(events, options.recording)
    sure = {event.recording for event in events if event.where not in slipped}
    for event in (event for event in events if event.where in faults):
        wanted = event.where in slipped or is_wanted(event.label, options)
        if wanted and (chosen in (None, event.recording) or event.recording not in sure):
            raise InputError(faults[event.where])


def _find_label_and_status(
    table: Table,
    columns: dict[str, int],
    recordings: Sequence[int],
    options: ReadOptions,
    notes: list[str],
) -> list[int] | None:
    """Add the label and the START or STOP to `columns`. Return what `find_label` has to spare."""
    pairing = options.end_column is None and options.duration_column is None
    status = row_rules.status_column(table, columns) if pairing else None
    rivals = None
    if "label" not in columns and options.label_column is None:
        said = list(notes)
        taken = [*columns.values(), *recordings, *([] if status is None else [status])]
        taken += row_rules.state_columns(table)
        label, rivals = column_roles.find_label(table, taken, notes)
        if label is None and status is not None and heading_of(table.names[status]).role == "label":
            label, status, notes[:] = status, None, said
        if label is not None:
            columns["label"] = label
    if status is None and pairing and row_rules.has_suffixes(table, columns):
        status = columns["label"]
    if status is not None:
        columns["status"] = status
    return rivals


def _events(
    table: Table,
    rows: Sequence[Row],
    columns: dict[str, int],
    units: dict[str, TimeUnit],
    parser: TimeParser,
    notes: list[str],
) -> tuple[list[Event], dict[str, str]]:
    """Return an event for each row, and what is wrong with the bad ones, by their place."""
    events, faults, unescaped, onset = [], {}, [], 0.0
    for row in rows:
        label = label_of(row[columns["label"]]) if "label" in columns else ""
        if label.lower() == "n/a" and (table.layout.marks or not table.layout.format):
            label = ""
        if not table.layout.format and table.separator and _is_escaped(label):
            label = clean_label(label[1:])
            unescaped.append(f"{quoted(label)} ({row.where})")
        place = f"{quoted(label)} ({row.where})" if label else row.where
        times, duration = {}, None
        try:
            check_usable(row, columns)
            for role in (role for role in units if not is_missing(row[columns[role]])):
                what = f"The {role} of {place}"
                times[role] = parser.parse(row[columns[role]], units[role].per_second, what)
            if "onset" in columns:
                _check_onset(times, table.layout.format, place)
            duration = _duration(times, place, table, columns)
        except InputError as error:
            faults[row.where] = str(error)
        onset = times.get("onset", onset)  # a bad row only keeps its place
        events.append(Event(label, onset, duration, row.where))
    if unescaped:
        notes.append(f"Took off the apostrophe that marks a label as text: {listed(unescaped)}.")
    return events if "onset" in columns else back_to_back(events), faults


def _how(
    table: Table, columns: dict[str, int], units: dict[str, TimeUnit], tier: str, told_by: str
) -> str:
    """Return the layout, columns and units, as a clause to follow "Read FILE as"."""
    parts = [f"tier {quoted(tier)}"] if tier else []
    parts.append(
        f"labels from {table.title(columns['label'])}" if "label" in columns else "no labels"
    )
    parts += [f"{role}s from {table.title(columns[role])} ({units[role].name})" for role in units]
    if "status" in columns:
        parts.append(f"starts paired with stops by {table.title(columns['status'])}")
    if told_by:
        parts.append(f"recordings told by {told_by}")
    unused = column_roles.unused_times(table, columns)
    also = f"; not used, though like times: {table.titles(unused)}" if unused else ""
    return f"{table.layout.name}, with {', '.join(parts)}{also}"


def _note_unused(
    table: Table, columns: dict[str, int], options: ReadOptions, notes: list[str]
) -> None:
    unused = [c for c, name in enumerate(table.names) if name and c not in columns.values()]
    if "onset" not in columns and unused and options.onset_column is None:
        notes.append(
            "No column gives onsets (see --onset-column), so each event starts when the one "
            f"before it ends. Not used: {table.titles(unused)}."
        )
    elif not columns.keys() & {"duration", "end", "status"} and unused:
        notes.append(
            f"No column gives durations (see --duration-column). Not used: {table.titles(unused)}."
        )


def _steps(events: Sequence[Event]) -> list[tuple[float, float]]:
    """Return each duration with the time to the next onset."""
    return [(a.duration or 0, b.onset - a.onset) for a, b in pairwise(events) if b.onset > a.onset]


def _check_onset_unit(events: Sequence[Event], onsets: Sequence[Cell]) -> None:
    """Refuse whole onsets that lie minutes apart, and far beyond their events' ends."""
    far = [step > max(120, 100 * duration) for duration, step in _steps(events)]
    if 2 * sum(far) > len(far) and all(str(onset).strip().isdecimal() for onset in onsets):
        raise InputError(
            "The onsets may be milliseconds, as MNE writes them with time_format='ms'. Give "
            "--time-unit ms --duration-unit s if so, or else --time-unit s."
        )


def _unit_advice(events: Sequence[Event]) -> str:
    """Return a hint if most events last far beyond the next onset."""
    steps = _steps(events)
    far = sum(duration > 20 * step for duration, step in steps)
    hint = "If the durations alone are in milliseconds, give --duration-unit ms."
    return hint if 2 * far > len(steps) else ""


def check_usable(row: Row, columns: dict[str, int]) -> None:
    """Refuse a row whose cells have slipped, or hold no value."""
    if row.slipped:
        raise InputError(row.slipped)
    for role, column in columns.items():
        if isinstance(cell := row[column], Unusable):
            raise InputError(f"The {role} in {row.where} is {printable(cell.reason)}.")


def label_of(cell: Cell) -> str:
    """Return a cell as a label, as it is shown."""
    return cell.shown if isinstance(cell, Formatted) else clean_label(cell)


def _is_escaped(label: str) -> bool:
    """Return whether a label is as our CSV files write ``=1+1``, and not just in quotes."""
    return label.startswith("'") and not label.endswith("'") and for_spreadsheet(label[1:]) == label


def _check_onset(times: dict[str, float], kind: str, place: str) -> None:
    if "onset" not in times:
        raise InputError(
            f"The onset of {place} is missing. Fill it in, or leave the row out with --rows."
        )
    if times["onset"] < 0 and kind not in ("bids", "lab"):
        remedy = "" if kind == "audacity" else ", or give --format bids, where onsets may be"
        raise InputError(
            f"The onset of {place} is negative ({seconds(times['onset'])}). Correct it{remedy}."
        )


def _duration(
    times: dict[str, float], place: str, table: Table, columns: dict[str, int]
) -> float | None:
    duration = times.get("duration")
    if "onset" not in columns and not duration:
        raise InputError(
            f"The duration of {place} is {'missing' if duration is None else 'zero'}. "
            "Without onsets, every event needs a duration."
        )
    if duration is not None and duration < 0:
        raise InputError(f"The duration of {place} is negative ({seconds(duration)}). Correct it.")
    if "end" not in times or "onset" not in times:
        return duration
    span = round(times["end"] - times["onset"], 12)
    if duration is not None and abs(span - duration) > _DISAGREEMENT:
        in_ms = abs(span - duration / 1000) <= _DISAGREEMENT
        unit = ", or give --duration-unit ms" if in_ms else ""
        raise InputError(
            f"The duration of {place} is {seconds(duration)}, but its onset and end are "
            f"{seconds(span)} apart. Choose with "
            f"{table.option_for('duration', columns['duration'])} or "
            f"{table.option_for('end', columns['end'])}{unit}."
        )
    if duration is None and span < 0:
        raise InputError(
            f"The end of {place}, {seconds(times['end'])}, is before its onset, "
            f"{seconds(times['onset'])}. Correct it. If that column holds no ends, give "
            f"--duration-column {columns['end'] + 1} or --label-column {columns['end'] + 1}."
        )
    return span if duration is None else duration
