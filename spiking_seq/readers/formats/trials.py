"""Tables with a row for each trial of a timing task: its target, its duration, and its subject."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any
from unicodedata import normalize

from spiking_seq.errors import InputError, NoEvents
from spiking_seq.readers.decoding import check_guess, decode
from spiking_seq.readers.formats.delimited import SEPARATORS, without_comments
from spiking_seq.readers.formats.objects import from_frame
from spiking_seq.readers.formats.workbook import read_sheet
from spiking_seq.readers.read_options import ReadOptions
from spiking_seq.readers.reading import Trials
from spiking_seq.readers.registry import open_file
from spiking_seq.readers.repertoire import each_file
from spiking_seq.readers.selection import clean_label, select_rows
from spiking_seq.readers.tables import cell_table
from spiking_seq.readers.tables.cell_table import HEADER_SEARCH, Line, Row, Table, filled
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
#: The files of a folder that are read, which leaves out the tables of an earlier fit.
_TABLES = re.compile(r"(?i)(?![.~]|readme|licen[cs]e|weber_(points|fits)).*\.(csv|tsv|txt|xlsx)")
_Left = defaultdict[str, list[str]]  # the rows that were left out, by the reason
_Split = tuple[list[Line], str]  # lines, and the separator of their cells


def has_targets(names: Sequence[object]) -> bool:
    """Return whether one of these columns has a usual name for targets."""
    return bool(columns_like(_NAMES["target"], list(map(str, names))))


def read_trials(
    source: Any,
    columns: dict[str, str | int | None],
    options: ReadOptions,
    where: str | Iterable[str] | None,
) -> Trials:
    """Return the trials of files, folders or a DataFrame that meet the conditions in `where`."""
    given = {role: str(name) for role, name in columns.items() if name is not None}
    conditions = (
        list(where) if isinstance(where, Iterator | list | tuple) else [where] * bool(where)
    )
    sources = source if isinstance(source, list | tuple) else [source]
    notes, left, rows = list[str](), _Left(list), list[tuple[Any, ...]]()
    files = [one for one, _ in each_file(sources, notes, _TABLES, "tables of trials")]
    read, first = defaultdict[str, list[str]](list), dict[tuple[Any, ...], str]()
    for one in files:
        name = printable(os.fsdecode(one)) if isinstance(one, str | os.PathLike) else ""
        prefix, its = f"{Path(name).name}, " * bool(files[1:]), _Left(list)
        try:
            table = _open(one, given, options)
            trials, how = _trials(
                table, given, options, _meeting(table, conditions, options, its), its
            )
        except InputError as error:
            if not (files[1:] and isinstance(error, NoEvents)):
                raise InputError(f"{name}: {error}" if name else str(error)) from None
            notes.append(f"Skipped {name}. {error}")
            continue
        if (other := first.setdefault(tuple(map(tuple, trials[:3])), name)) != name:
            notes.append(f"Skipped {name}, which has the same trials as {other}.")
            continue
        read[how] += [Path(name).name] * bool(name)
        notes += trials.notes
        rows += [(*x[:2], x[2] or name, prefix + x[3], name) for x in zip(*trials[:4], strict=True)]
        for reason, some in its.items():
            left[reason] += [prefix + place for place in some]
    if not rows:
        raise InputError(f"No file has any trials. {listed(notes, 3, ' ')}")
    notes[:0] = [f"Read {listed(x, 3, ', ')} as {how}." for how, x in read.items() if x]
    notes += [f"Left out {counted(len(x), 'row')} {why}: {listed(x)}." for why, x in left.items()]
    targets, durations, subjects, places, names = zip(*rows, strict=True)
    notes.append(_on_subjects(subjects, names))
    return Trials(targets, durations, subjects, places, list(dict.fromkeys(notes)))


def _on_subjects(subjects: Sequence[str], files: Sequence[str]) -> str:
    """Return the note on who the subjects are, and refuse one that is spelled in two ways."""
    if subjects == files:
        who = (
            f"Each of the {len(set(files))} files counts"
            if files[0] != files[-1]
            else "All trials count"
        )
        return f"{who} as one subject: see --subject-column."
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(subjects):
        other = spellings.setdefault(_folded(name), name)
        if other != name:
            raise InputError(
                f"The subjects {quoted(other)} and {quoted(name)} may be one. Spell them alike if "
                "so, or else rename one."
            )
    note = f"The trials are of {counted(len(spellings), 'subject')}."
    if len(set(zip(subjects, files, strict=True))) > len(spellings):
        note += (
            " Some are in several files. If each file is one subject, give --subject-column none."
        )
    return note


def _open(source: Any, given: dict[str, str], options: ReadOptions) -> Table:
    if hasattr(source, "itertuples"):
        return from_frame(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError("Columns can be named or selected only in a file or DataFrame of trials.")
    every, notes = _lines(Path(source), options)
    table = _table(every, given, options)
    return replace(table, notes=[*notes, *table.notes])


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


def _folded(name: str) -> str:
    return normalize("NFKC", name).casefold().rstrip(".")


def _value(cell: object) -> str | float:
    """Return a cell as it is compared: ``2.0`` equals ``2``, and ``TRUE`` equals ``true``."""
    text = _folded(clean_label(cell))
    return float(text.replace(",", ".")) if re.fullmatch(r"-?[0-9]+([.,][0-9]+)?", text) else text


def _meeting(table: Table, conditions: list[Any], options: ReadOptions, left: _Left) -> list[Row]:
    """Return the selected rows that meet conditions such as ``task=press`` or ``rt!=9999``."""
    wanted = defaultdict[tuple[int, bool], set[str | float]](set)
    for condition in conditions:
        if not (
            parts := isinstance(condition, str) and re.fullmatch("(.+?)(!=|==?)(.*)", condition)
        ):
            raise InputError(
                f"--where takes COLUMN=VALUE or COLUMN!=VALUE, not {quoted(condition)}."
            )
        if (column := named_column(table, "where", parts[1], "--where")) is None:
            raise InputError(f"--where needs one of the columns {table.titles()}.")
        wanted[column, parts[2] != "!="].add(_value(parts[3]))
    rows = select_rows(table.rows, options.rows, [])
    for (column, equal), values in wanted.items():
        kept = [row for row in rows if (_value(row[column]) in values) == equal]
        if rows and not kept:
            known = [quoted(cell) for cell in dict.fromkeys(row[column] for row in rows)]
            raise NoEvents(
                f"No row meets --where: {table.title(column)} has {listed(known, 8, ', ')}."
            )
        rows = kept
    if others := {row.where for row in table.rows} - {row.where for row in rows}:
        left["as not selected"] += [row.where for row in table.rows if row.where in others]
    return rows


def _trials(
    table: Table, given: dict[str, str], options: ReadOptions, every: list[Row], left: _Left
) -> tuple[Trials, str]:
    """Return the trials in these rows and how they were read, and add the other rows to `left`."""
    target, duration, subject = (_column(table, role, given) for role in _NAMES)
    if target is None or duration is None or target == duration:
        raise InputError(
            f"A table of trials needs the columns target_s and duration_s, and this has "
            f"{table.titles()}. Name two with --target-column and --duration-column. For a file of "
            "events, give --motif: 'spiking-seq inspect' lists its commonest."
        )
    notes, times, rows = list(table.notes), {"target": target, "duration": duration}, []
    for row in every:
        if any(is_blank(row[c]) or row[c] == "." for c in times.values()):  # as SPSS writes it
            left["without a target or a duration"].append(row.where)
        else:
            rows.append(row)
    units = find_units(table, times, rows, options)
    cells = [row[column] for row in rows for column in times.values()]
    parser = TimeParser.for_cells(cells, options.decimal, "," if table.separator == ";" else ".")
    found = []
    for row in rows:
        check_usable(row, times)
        pair = [
            parser.parse(row[column], units[role].per_second, f"The {role} in {row.where}")
            for role, column in times.items()
        ]
        who = "" if subject is None else label_of(row[subject])
        if min(pair) <= 0:
            left["whose target or duration is not positive"].append(row.where)
        elif subject is not None and not who:
            raise InputError(f"The subject in {row.where} is missing. Fill it in.")
        else:
            found.append((*pair, who, row.where))
    if not found:
        raise NoEvents("No row has both a target and a duration that are positive.")
    targets, durations, subjects, places = zip(*found, strict=True)
    stated = options.time_unit or any(map(has_unit, cells)) or units["target"].per_second != 1
    if not stated and max(median(targets), median(durations)) > _LIKE_MILLISECONDS:
        raise InputError("These times may be milliseconds. Give --time-unit ms, or --time-unit s.")
    parts = [f"{role}s from {table.title(c)} ({units[role].name})" for role, c in times.items()]
    if subject is not None:
        parts.append(f"subjects from {table.title(subject)}")
    used = (target, duration, subject)
    if unused := [c for c, name in enumerate(table.names) if name and c not in used]:
        notes.append(f"Not used: {table.titles(unused)}.")
    return Trials(targets, durations, subjects, places, notes), f"trials, with {', '.join(parts)}"
