"""Excel workbooks (xlsx): choosing a sheet, and reading its cells by value and number format."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from spiking_seq.errors import InputError, NoEvents
from spiking_seq.readers.decoding import damaged
from spiking_seq.readers.formats.label_files import label_table
from spiking_seq.readers.read_options import MAX_ROWS, ReadOptions, check_count
from spiking_seq.readers.selection import find_part
from spiking_seq.readers.tables import cell_table
from spiking_seq.readers.tables.cell_table import HEADER_SEARCH, Formatted, Line, Unusable, filled
from spiking_seq.readers.tables.events import events_from_table
from spiking_seq.readers.times import PER_SECOND, Cell, is_time
from spiking_seq.sequence.events import Events
from spiking_seq.wording import counted, listed, quoted

MAX_UNPACKED_BYTES = 50_000_000
MAX_CELLS = 10_000_000

_LAST_ROW = 1_048_576
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^<>]*hidden="(?:1|true)"')
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
# "Strict Open XML" differs from the usual kind in its namespaces, which openpyxl does not know.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/"
_ROOT = re.compile(rb"<(?:\w+:)?(workbook|styleSheet)[\s>]")

_Rows = dict[int, list[Cell]]
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_PADDED = re.compile(r"(0+)(?:\.(0+))?(%?)")


def read_workbook(data: bytes, path: Path, options: ReadOptions) -> Events:
    """Return the events in the selected rows of a workbook's sheet."""
    notes: list[str] = []
    name, lines = read_sheet(data, options, notes)
    if options.format == "xlsx":
        options = replace(options, format=None)
    try:
        if options.format == "audacity":
            table = label_table(lines, options)
        else:
            table = cell_table.table_from_lines(lines, options)
        events = events_from_table(replace(table, notes=(*notes, *table.notes)), options)
    except InputError as error:
        raise type(error)(f"Sheet {quoted(name)}: {error}") from None
    events.how = f"a workbook whose sheet {quoted(name)} holds {events.how}"
    return events


@damaged("workbook", "Save it again as .xlsx, or as CSV")
def read_sheet(data: bytes, options: ReadOptions, notes: list[str]) -> tuple[str, list[Line]]:
    """Return the name of the chosen sheet, and its rows that are not empty."""
    data, zero_is_a_placeholder = _usual_archive(data)
    with closing(_open(data, values=True)) as values, closing(_open(data, values=False)) as typed:
        index = _choose(values.worksheets, options.sheet, notes)
        sheet = values.worksheets[index]
        with sheet._get_source() as source:  # openpyxl tells of no merged cells while streaming
            xml = source.read()
        rows: _Rows = {}
        formulas = _formulas(typed.worksheets[index]) if _FORMULA.search(xml) else {}
        for number, row in _rows(sheet):
            cells = [_cell_of(cell) for cell in row]
            for column, place in formulas.get(number, ()):
                blank = row[column].value is None and row[column].data_type != "str"
                if blank or (zero_is_a_placeholder and row[column].value == 0):
                    cells[column] = _uncalculated(place)
            while cells and cells[-1] == "":
                cells.pop()
            if filled(cells):
                rows[number] = cells
                if len(rows) > MAX_ROWS + HEADER_SEARCH:
                    check_count(len(rows))
    if not rows:
        raise NoEvents(f"There are no events: the sheet {quoted(sheet.title)} is empty.")
    if hidden := len(_HIDDEN_ROW.findall(xml)):
        notes.append(f"Also read {counted(hidden, 'row')} that the sheet hides or filters out.")
    titles = _spread_merged(rows, [found.decode() for found in _MERGED.findall(xml)])
    return sheet.title, _lines(rows, titles, keep_margin=bool(options.columns))


def _usual_archive(data: bytes) -> tuple[bytes, bool]:
    """Return a workbook as openpyxl expects it, and whether its formulas await calculation."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if "[Content_Types].xml" not in names or "xl/workbook.bin" in names:
            other = "content.xml" in names or "xl/workbook.bin" in names
            raise InputError(
                "This is an OpenDocument or binary Excel file. Save it as .xlsx, or as CSV."
                if other
                else "This is a zip archive, but no workbook. Unpack it, or save the events as CSV."
            )
        if (size := sum(part.file_size for part in archive.infolist())) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"This workbook unpacks to {size / 1e6:,.1f} MB, and the limit is "
                f"{MAX_UNPACKED_BYTES / 1e6:g} MB. Copy the events into a new one."
            )
        parts = {name: archive.read(name) for name in names}
    roots = {root[1]: part for part in parts.values() if (root := _ROOT.search(part[:2000]))}
    if b"workbook" not in roots:
        raise InputError("This is an Office document, but no workbook. Save the events as CSV.")
    if b"styleSheet" in roots:  # openpyxl looks nowhere else, and would take times for days
        parts["xl/styles.xml"] = roots[b"styleSheet"]
    with zipfile.ZipFile(usual := io.BytesIO(), "w") as target:
        for name, part in parts.items():
            target.writestr(name, _STRICT.sub(_USUAL, part))
    return usual.getvalue(), bool(_RECALCULATE.search(roots[b"workbook"]))


def _open(data: bytes, *, values: bool) -> Any:
    from openpyxl import load_workbook

    return load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)


def _rows(sheet: Any) -> Iterator[tuple[int, Sequence[Any]]]:
    sheet.reset_dimensions()  # some programs state too small a size
    cells = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells += len(row)
        if cells > MAX_CELLS or number > _LAST_ROW:
            raise InputError(
                f"The sheet {quoted(sheet.title)} spans more than the limit of {MAX_CELLS:,} "
                f"cells or {_LAST_ROW:,} rows. Copy the events into a new workbook."
            )
        if row:
            yield number, row


def _formulas(sheet: Any) -> dict[int, list[tuple[int, str]]]:
    """Return the column and the name of each cell with a formula, by row."""
    return {
        number: [(n, cell.coordinate) for n, cell in enumerate(row) if cell.data_type == "f"]
        for number, row in _rows(sheet)
    }


def _head(sheet: Any) -> list[Cell]:
    """Return the filled cells of the first rows that have any."""
    rows = (filled([_cell_of(cell) for cell in row]) for _, row in _rows(sheet))
    return [cell for row in islice(filter(None, rows), HEADER_SEARCH) for cell in row]


def _choose(sheets: Sequence[Any], wanted: str | int | None, notes: list[str]) -> int:
    """Return the index of the sheet that was asked for, or of the only one that can be meant."""

    def titles(indices: Sequence[int]) -> str:
        return listed([quoted(sheets[index].title) for index in indices], 12, ", ")

    if wanted is not None:
        choices = f"The sheets are {titles(range(len(sheets)))}."
        return find_part("--sheet", wanted, [sheet.title for sheet in sheets], choices)
    heads = {index: head for index, sheet in enumerate(sheets) if (head := _head(sheet))}
    if not heads:
        raise NoEvents("There are no events: every sheet is empty.")
    visible = [index for index in heads if sheets[index].sheet_state == "visible"] or list(heads)
    timed = [
        index
        for index in visible
        if any(is_time(cell) or isinstance(cell, Unusable) for cell in heads[index])
    ]
    chosen, *others = timed or visible
    if others:
        raise InputError(
            f"Several sheets hold data: {titles([chosen, *others])}. Choose one with --sheet."
        )
    if passed := [index for index in heads if index != chosen]:
        notes.append(
            f"Read the sheet {titles([chosen])}, and passed over {titles(passed)}, hidden or "
            "without numbers (see --sheet)."
        )
    return chosen


def _spread_merged(rows: _Rows, ranges: Sequence[str]) -> set[int]:
    """Repeat a merged cell in each row that it spans. Return the rows of those merged across."""
    from openpyxl.utils import range_boundaries

    across, last = set(), max(rows)
    for merged in ranges:
        left, top, right, bottom = (int(edge or 0) for edge in range_boundaries(merged))
        if right > left:
            across.add(top)
        if len(rows.get(top, ())) < left:
            continue
        for number in range(top + 1, min(bottom, last) + 1):
            if cells := rows.get(number):
                cells += [""] * (left - len(cells))
                cells[left - 1] = rows[top][left - 1]
    return across


def _lines(rows: _Rows, titles: set[int], *, keep_margin: bool) -> list[Line]:
    """Return rows as lines. As in a text file, only a title is a line of just one cell."""
    starts = (next((n for n, cell in enumerate(row) if cell != ""), 0) for row in rows.values())
    margin = 0 if keep_margin else min(starts)  # columns given by number count from A
    lines = []
    for number, row in rows.items():
        cells = row[margin:]
        lines.append(Line(number, cells if cells[1:] or number in titles else [*cells, ""]))
    return lines


def _uncalculated(place: str) -> Unusable:
    """Return the cell at `place`, such as ``B2``, whose formula has no saved value."""
    return Unusable(
        "=...",
        f"a formula whose value was not saved (cell {place}). Open the workbook in Excel or "
        "LibreOffice, recalculate it and save it",
    )


def _cell_of(cell: Any) -> Cell:
    """Return the content of one of openpyxl's cells."""
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e" and value != "#N/A":
        return Unusable(value, f"the error {value} (cell {cell.coordinate}). Correct it")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return _number(value, cell.number_format)
    if isinstance(value, datetime.date):
        day = value.isoformat()[:10]
        return Unusable(
            str(value),
            f"the date {day} (cell {cell.coordinate}). Spreadsheets make dates of entries such "
            "as 1.5 or 3-4: format the column as numbers or text, and type the value again",
        )
    if isinstance(value, datetime.time | datetime.timedelta):
        return _clock_time(value, cell.number_format, cell.coordinate)
    # The file format writes control characters as _x000D_.
    return re.sub("_x(00[01][0-9A-F])_", lambda code: chr(int(code[1], 16)), str(value))


def _number(value: float, number_format: str) -> Formatted:
    positive = number_format.partition(";")[0]
    literal = "".join(map("".join, _LITERAL.findall(positive))).strip()
    unit = literal if literal.casefold() in PER_SECOND else ""
    shown = f"{value:.15g}"
    if padded := _PADDED.fullmatch(_LITERAL.sub("", positive).strip()):
        whole, decimals, percent = padded.groups("")
        width = len(whole) + len(decimals) + bool(decimals)
        shown = f"{value:0{width + len(percent)}.{len(decimals)}{percent or 'f'}}"
    return Formatted(value, f"{shown} {unit}".strip(), unit)


def _clock_time(value: datetime.time | datetime.timedelta, number_format: str, place: str) -> str:
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if value < datetime.timedelta(0):
        return Unusable("-", f"a negative time (cell {place}). Correct it")
    minutes, rest = divmod(value.total_seconds(), 60)
    hours, minutes = divmod(int(minutes), 60)
    text = f"{hours}:{minutes:02}:{rest:09.6f}".rstrip("0").rstrip(".")
    codes = re.sub(r"\[\$[^]]*\]", "", _LITERAL.sub("", number_format)).lower()
    # Typing 1:30 gives the format h:mm. Typing 25:30 gives [h]:mm:ss, which at least shows it.
    if value and "h" in codes and "s" not in codes:
        return Unusable(
            text,
            f"{hours}:{minutes:02} in hours and minutes (cell {place}), but may be meant as "
            "minutes and seconds. Type it in seconds as a number, or give it the format h:mm:ss",
        )
    return text
