"""Lines of a start, an end and a label: Audacity's between tabs, and ``.lab`` between spaces."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from spiking_seq.errors import InputError, NoEvents
from spiking_seq.readers.formats.spans import between, typical_length
from spiking_seq.readers.read_options import ReadOptions, check_count
from spiking_seq.readers.tables import cell_table
from spiking_seq.readers.tables.cell_table import HEADER_SEARCH, Line, Table, filled
from spiking_seq.readers.tables.events import events_from_table
from spiking_seq.readers.times import TimeParser, given_unit, has_unit, is_time
from spiking_seq.sequence.events import Events
from spiking_seq.wording import printable, quoted, seconds

LAB_SUFFIXES = (".lab", ".phn", ".wrd")
LAB_COLUMNS = {"onset": "1", "end": "2", "label": "3"}

_NUMBER = r"[-+]?(?:[0-9]{1,30}(?:[.,][0-9]{0,30})?|\.[0-9]{1,30})(?:[eE][-+]?[0-9]{1,3})?"
_ROW = re.compile(rf"(?m)^[ \t]*\"?({_NUMBER})\"?[ \t]+\"?({_NUMBER})\"?(?:[ \t]|$)")
_SCORED = re.compile(rf"(\S+)\s+({_NUMBER})(\s.*)?")
_TWO_COLUMNS = re.compile(rf"{_NUMBER}\s.*|\S+\s+-?[0-9]*\.[0-9].*")
_TOO_LONG_FOR_SECONDS = 20


def _lines(text: str, kind: str) -> list[Line]:
    """Return the lines that are not empty. Between spaces, the label is the rest of the line."""
    if re.search(rf'(?m)^"{_NUMBER}"\t', text):  # saved again from a spreadsheet
        lines = cell_table.split_lines(text, "\t")
    elif kind == "lab" or ("\t" not in text and looks_like_lab(text)):
        lines = [
            Line(n, line.split(maxsplit=2) if any(map(is_time, line.split()[:2])) else [line])
            for n, line in enumerate(text.split("\n"), 1)
        ]
    elif "\t" not in text:
        lines = cell_table.split_lines(text, ";" if ";" in text else ",")
    else:
        lines = [Line(number, line.split("\t")) for number, line in enumerate(text.split("\n"), 1)]
    return [line for line in lines if filled(line.cells)]


def _below_titles(lines: Sequence[Line]) -> tuple[list[Line], list[str]]:
    """Return the lines of labels, without a spectral selection's frequencies, and a note."""
    lines = [line for line in lines if not str(line.cells[0]).startswith("\\")]
    for count, line in enumerate(lines):
        if len(filled(line.cells)) > 1 or any(map(is_time, str(line.cells[0]).split()[:1])):
            return lines[count:], cell_table.skipped_note(lines[:count])
    return [], []


def looks_like_audacity(text: str) -> bool:
    """Return whether the first row of `text`, below any title, has a time before a tab."""
    head = "\n".join(text.split("\n", HEADER_SEARCH)[:HEADER_SEARCH])
    rows = [line.cells for line in _below_titles(_lines(head + "\n\t", "audacity"))[0]]
    timed = [len(cells) > 1 and is_time(cells[0]) and is_time(cells[1]) for cells in rows]
    return "\t" in text and 2 * sum(timed) >= len(rows) > 0 and any(map(is_time, rows[0][:2]))


def looks_like_lab(text: str, *, titled: bool = False) -> bool:
    """Return whether the first line, or if `titled` one near it, starts with two numbers."""
    return bool((_ROW.search if titled else _ROW.match)(text.lstrip()[:2000]))


def looks_like_counts(text: str) -> bool:
    """Return whether every time is a whole number, and too large to be seconds."""
    times = _ROW.findall(text)
    if not all(start.isdigit() and end.isdigit() for start, end in times):
        return False
    spans = [between("", float(start), float(end)) for start, end in times]
    return typical_length(spans) >= _TOO_LONG_FOR_SECONDS


def read_labels(text: str, kind: str, options: ReadOptions) -> Events:
    """Return the events in the selected rows of a file of the `kind` ``audacity`` or ``lab``."""
    name = "a label file" if kind == "lab" else "Audacity labels"
    options.refuse(name, "tier", "duration_unit", *["sample_rate"] * (kind != "lab"))
    unit, lines, notes = given_unit(options), _lines(text, kind), list[str]()
    if kind == "lab":
        _check_unit(lines[:1000], options)
        lines = _without_scores(lines, options, notes)
    table = label_table(lines, options)
    events = events_from_table(replace(table, kind=kind, notes=(*table.notes, *notes)), options)
    columns = {role: n for role, n in LAB_COLUMNS.items() if n not in options.columns.values()}
    if "duration" in options.columns:
        columns.pop("end", None)
    roles = [f"{role} in column {printable(n)}" for role, n in (columns | options.columns).items()]
    own = any(has_unit(cell) for row in table.rows for cell in row.cells[:2])
    events.how = (
        f"{name}: {', '.join(roles) if options.columns else 'start, end and label'}, "
        f"in {unit.name}{' unless a unit is given' if own else ''}"
    )
    return events


def label_table(lines: Sequence[Line], options: ReadOptions) -> Table:
    """Return the table in lines of a start, an end and a label, unless they may be others."""
    body, notes = _below_titles(lines)
    if not body:
        raise NoEvents("There are no events: no line has a start, an end and a label.")
    check_count(len(body))
    if not options.columns.items() - {("onset", "1"), ("label", "3")}:  # no word on the ends
        if not options.format and (doubt := _doubt(body)):
            raise cell_table.ask_for_columns(
                f"These may not be a start, an end and a label: {doubt}", body[0]
            )
        for line in (line for line in body if not filled(line.cells[1:2])):
            raise InputError(
                f"Line {line.number}, which starts with {quoted(line.cells[0])}, has no end time. "
                "Give each line a start, an end and a label."
            )
    if not options.columns:
        body = [
            Line(line.number, (*line.cells[:2], "\t".join(map(str, filled(line.cells[2:])))))
            if line.cells[3:]
            else line
            for line in body
        ]
    return Table(
        ("start", "end", "label"), cell_table.numbered(body), "audacity", "\t", notes=notes
    )


def _doubt(lines: Sequence[Line]) -> str:
    """Return what speaks against the second column holding ends and the third labels, if any."""
    if wide := [line for line in lines if len(filled(line.cells[2:])) > 1]:
        return f"line {wide[0].number} has more cells"
    texts = [[str(cell).strip().replace(",", ".") for cell in line.cells] for line in lines]
    rows = [row for row in texts if row[1:] and all(re.fullmatch(_NUMBER, t) for t in row[:2])]
    spans = [(float(row[0]), float(row[1])) for row in rows]
    labels = [label for row in rows for label in filled(row[2:])]
    if all(a[1] == b[0] for a, b in pairwise(spans)):
        return ""
    astray = 2 * sum(a[1] > b[0] + 0.02 or a[1] < a[0] for a, b in pairwise(spans)) >= len(rows) - 1
    counts = all(row[1].isdigit() for row in rows) and any("." in row[0] for row in rows)
    whole = not any(end % 1 for _, end in spans) and any(start % 1 for start, _ in spans)
    if (counts and (astray or all(map(is_time, labels)))) or (whole and not labels):
        return "if column 2 holds beats or codes, give --onset-column 1 --label-column 2"
    if (astray and not labels) or 2 * sum(end < start for start, end in spans) > len(spans):
        return "most events would overlap, or end before they start"
    return ""


def _without_scores(lines: list[Line], options: ReadOptions, notes: list[str]) -> list[Line]:
    """Take HTK's scores off the labels. Split labels that all look like several columns."""
    labels = {line.number: " ".join(map(str, line.cells[2:])).strip() for line in lines}
    labels = {number: label for number, label in labels.items() if label}
    scored = {n: found for n, label in labels.items() if (found := _SCORED.fullmatch(label))}
    like = r"-|.*[.e]" if options.sample_rate else r"-.*[.e]"
    if 2 * len(scored) > len(labels) and any(re.match(like, m[2]) for m in scored.values()):
        notes.append("Left out the score after each label, and what follows it.")
        rest = {number: [found[1]] for number, found in scored.items()}
    elif not options.format and all(map(_TWO_COLUMNS.fullmatch, labels.values())):
        rest = {number: label.split() for number, label in labels.items()}
    else:
        return lines
    return [Line(x.number, [*x.cells[:2], *rest.get(x.number, x.cells[2:])]) for x in lines]


def _check_unit(lines: Sequence[Line], options: ReadOptions) -> None:
    """Refuse times that do not fit the unit given, or whole numbers without one."""
    if options.time_unit:
        return
    times = {x.number: x.cells[:2] for x in lines if sum(map(is_time, x.cells[:2])) == 2}
    cells = [str(cell) for pair in times.values() for cell in pair]
    if not cells or any(map(has_unit, cells)):
        return
    number, rate = TimeParser.for_cells(cells, options.decimal, ".").number, options.sample_rate
    values = [number(cell, rate or 1, f"A time in line {n}") for n in times for cell in times[n]]
    spans = [between("", *span) for span in zip(values[::2], values[1::2], strict=True)]
    typical, whole = typical_length(spans), not any(value % 1 for value in values)
    long = typical >= _TOO_LONG_FOR_SECONDS
    if rate and not whole and not long:
        raise InputError(
            "These times have fractions, so they do not count samples. Leave out --sample-rate."
        )
    if not rate and whole and (long or all(map(str.isdigit, cells))):
        lasts = f" (the typical event then lasts {seconds(typical / 16_000)})" if long else ""
        raise InputError(
            "The times are whole numbers, and the file does not say of what. For samples, give the "
            f"recording's rate, such as TIMIT's --sample-rate 16000{lasts}. For HTK's units of "
            "100 ns, give --sample-rate 1e7. Only for seconds or milliseconds, give --time-unit s "
            "or ms."
        )
