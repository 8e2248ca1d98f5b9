"""Tables with a row for each trial of a timing task: its target, its duration, and its subject."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any
from unicodedata import normalize

from spiking_seq.errors import InputError
from spiking_seq.readers.decoding import check_guess, decode
from spiking_seq.readers.formats.delimited import SEPARATORS, without_comments
from spiking_seq.readers.formats.objects import from_frame
from spiking_seq.readers.formats.workbook import read_sheet
from spiking_seq.readers.read_options import ReadOptions
from spiking_seq.readers.reading import Trials
from spiking_seq.readers.registry import open_file
from spiking_seq.readers.selection import select_rows
from spiking_seq.readers.tables import cell_table
from spiking_seq.readers.tables.cell_table import HEADER_SEARCH, Line, Table, filled
from spiking_seq.readers.tables.column_roles import find_units, named_column, only
from spiking_seq.readers.tables.events import check_usable, label_of
from spiking_seq.readers.tables.headers import columns_like, key_of
from spiking_seq.readers.times import TimeParser, has_unit, is_blank
from spiking_seq.wording import counted, listed, printable, quoted

_UNIT = "(in)?(m?s|m?secs?|(milli)?seconds?)?"
_WHO = "(subj(ect)?|sub|participant|person|observer|animal|pp)"
#: The usual names of each column, without case or punctuation. The first that fits is read.
_NAMES = {
    "target": f"(target|standard|presented)(duration|interval|time)?{_UNIT}",
    "duration": f"duration{_UNIT} (re)?produc(ed|tion)(duration|interval|time)?{_UNIT}",
    "subject": f"{_WHO}(id|name|n[or]|number|code)? id",
}
_LIKE_MILLISECONDS = 100
_Split = tuple[list[Line], str]  # lines, and the separator of their cells


def has_targets(names: Sequence[object]) -> bool:
    """Return whether one of these columns has a usual name for targets."""
    return bool(columns_like(_NAMES["target"], list(map(str, names))))


def read_trials(source: Any, columns: dict[str, str | int | None], options: ReadOptions) -> Trials:
    """Return the trials of a file or a DataFrame. `columns` has those that the user named."""
    given = {role: str(name) for role, name in columns.items() if name is not None}
    if not isinstance(source, str | os.PathLike):
        return _trials(from_frame(source), given, options)[0]
    try:
        every, notes = _lines(Path(source), options)
        trials, how = _trials(_table(every, given, options), given, options)
    except InputError as error:
        raise InputError(f"{printable(os.fsdecode(source))}: {error}") from None
    read = f"Read {printable(Path(source).name)} as {how}."
    return trials._replace(notes=[read, *notes, *trials.notes])


def _lines(path: Path, options: ReadOptions) -> tuple[list[_Split], list[str]]:
    """Return the lines of a sheet, or those of a text under each separator, and notes."""
    data, kind = open_file(path)
    options.check_apply(kind if kind == "xlsx" else None)
    if kind == "xlsx":
        return [(read_sheet(data, options, [])[1], "")], []
    text, guessed = decode(data, options.encoding)
    text, found = without_comments(text, options)[0], []
    for separator in (x for x in SEPARATORS if x in text or x == ","):
        with suppress(InputError):
            found.append((cell_table.split_lines(text, separator), separator))
    return found or [(cell_table.split_lines(text, ","), ",")], check_guess((), guessed)


def _table(every: list[_Split], given: dict[str, str], options: ReadOptions) -> Table:
    """Return the table under the first line that names the targets or the durations."""

    def header(lines: Sequence[Line]) -> int | None:
        for n, line in enumerate(lines[:HEADER_SEARCH]):
            names = [str(cell) for cell in line.cells]
            named = {key_of(x) for x in given.values() if not x.isdecimal()} & {*map(key_of, names)}
            usual = [columns_like(_NAMES[role], names) for role in ("target", "duration")]
            if len(filled(names)) > 1 and len(named) + sum(map(bool, usual)) > 1:
                return n
        return None

    for lines, separator in every:
        if (top := header(lines)) is not None:
            first, second, *_ = (str(cell).strip() for cell in filled(lines[top].cells))
            named = replace(options, onset_column=first, duration_column=second)
            return cell_table.table_from_lines(lines[top:], named, separator)
    lines, separator = max(every, key=lambda one: max(len(x.cells) for x in one[0][:HEADER_SEARCH]))
    return cell_table.table_from_lines(
        lines, replace(options, onset_column=1, duration_column=2), separator
    )


def _column(table: Table, role: str, given: dict[str, str]) -> int | None:
    if role in given:
        return named_column(table, role, given[role])
    groups = (table.like(pattern) for pattern in _NAMES[role].split())
    return only(table, role, found) if (found := next(filter(None, groups), None)) else None


def _trials(table: Table, given: dict[str, str], options: ReadOptions) -> tuple[Trials, str]:
    target, duration, subject = (_column(table, role, given) for role in _NAMES)
    if target is None or duration is None or target == duration:
        raise InputError(
            f"A table of trials needs the columns target_s and duration_s, and this has "
            f"{table.titles()}. Name two with --target-column and --duration-column. For a file of "
            "events, give --motif: 'spiking-seq inspect' lists its commonest."
        )
    notes, times = list(table.notes), {"target": target, "duration": duration}
    every = select_rows(table.rows, options.rows, notes)
    rows = [row for row in every if not (is_blank(row[target]) or is_blank(row[duration]))]
    if not rows:
        raise InputError("No row has both a target and a duration.")
    if lacking := [row.where for row in every if is_blank(row[target]) or is_blank(row[duration])]:
        what = f"{counted(len(lacking), 'row')} without a target or a duration"
        notes.append(f"Left out {what}: {listed(lacking)}.")
    units = find_units(table, times, rows, options)
    cells = [row[column] for row in rows for column in times.values()]
    parser = TimeParser.for_cells(cells, options.decimal, "," if table.separator == ";" else ".")
    found: dict[str, list[Any]] = {role: [] for role in _NAMES}
    for row in rows:
        check_usable(row, times)
        for role, column in times.items():
            what = f"The {role} in {row.where}"
            found[role].append(parser.parse(row[column], units[role].per_second, what))
            if found[role][-1] < 0:
                raise InputError(f"{what} is negative. Correct it, or leave its cell empty.")
        found["subject"].append("" if subject is None else label_of(row[subject]))
        if subject is not None and not found["subject"][-1]:
            raise InputError(f"The subject in {row.where} is missing. Fill it in.")
    subjects: dict[str, str] = {}
    for name in dict.fromkeys(found["subject"]):
        other = subjects.setdefault(normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name:
            raise InputError(
                f"The subjects {quoted(other)} and {quoted(name)} may be one. Spell them alike if "
                "so, or else rename one."
            )
    stated = options.time_unit or any(map(has_unit, cells)) or units["target"].per_second != 1
    if not stated and max(map(median, (found[role] for role in times))) > _LIKE_MILLISECONDS:
        raise InputError("These times may be milliseconds. Give --time-unit ms, or --time-unit s.")
    parts = [f"{role}s from {table.title(c)} ({units[role].name})" for role, c in times.items()]
    if subject is not None:
        parts.append(f"{counted(len(subjects), 'subject')} from {table.title(subject)}")
    used = (target, duration, subject)
    if unused := [c for c, name in enumerate(table.names) if name and c not in used]:
        one = " All trials count as one subject's: see --subject-column." * (subject is None)
        notes.append(f"Not used: {table.titles(unused)}.{one}")
    return Trials(*found.values(), notes), f"trials, with {', '.join(parts)}"  # type: ignore[call-arg]
