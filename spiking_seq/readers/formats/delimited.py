"""Text tables, such as CSV, BIDS events and Raven selections, and telling them from other text."""

import csv
import io
import re
from dataclasses import replace
from itertools import islice
from pathlib import Path

from spiking_seq.errors import InputError, NoEvents
from spiking_seq.readers.formats import label_files
from spiking_seq.readers.formats.label_files import LAB_COLUMNS
from spiking_seq.readers.inline import check_not_columns, looks_like_inline, read_inline
from spiking_seq.readers.read_options import MAX_ROWS, ReadOptions, check_count
from spiking_seq.readers.registry import SOUND
from spiking_seq.readers.tables import cell_table
from spiking_seq.readers.tables.cell_table import HEADER_SEARCH, filled
from spiking_seq.readers.tables.events import events_from_table
from spiking_seq.readers.tables.headers import heading_of
from spiking_seq.readers.times import is_time
from spiking_seq.sequence.events import Events
from spiking_seq.wording import counted

SEPARATORS = "\t;,| "  # on a tie, the earlier one: decimal commas also occur between tabs
_COMMENT = re.compile(r" *(?:#+|;;|%+|//) *")
# Text that cannot be read, by how it starts: what it is, and what to do.
_UNREADABLE_TEXT = {
    r'[\[{]\s*["{\[\]}]|\[\s*[0-9.]+\s*,': "JSON, as JAMS files and Whisper's output are. In "
    "Python, pick out the list of events, and save it with pandas.DataFrame(events).to_csv(PATH)",
    r"info\(\w+,": "a .match file, which aligns a score with a performance. Give the "
    "performance's MIDI file, or convert it to one with partitura",
    r"<\?xml|<!DOCTYPE": "XML, but not ELAN's. Export the events as CSV, or a score as MIDI",
    r"\[Script Info\]": "subtitles in SubStation Alpha's format. Save them as .srt",
    "#!MLF!#": "an HTK master label file, which holds several recordings. Save the lines of one "
    "of them, each a start, an end and a label, as a file of their own",
    r"(.*\n){0,20}# *\n\s*[0-9]+\.[0-9]+ +[0-9]+ +\S": "an xlabel file, as Festival writes: each "
    "line is an end, a colour and a label. Rewrite the lines as a start, an end and a label",
}
# A list of sound files, perhaps with a title or counted.
_SOUND_FILES = re.compile(
    rf'(?i)([^\d\n]*\n)?(?>(\d*[,;\t])?[^,;\t\n]+\.({SOUND})"?[ ,;\t]*(\n+|$))++'
)


def read_text(text: str, path: Path, options: ReadOptions) -> Events:
    """Return the events in a table, a file of labels, or inline text that was saved."""
    for start, what in _UNREADABLE_TEXT.items():
        if re.match(start, text[:2000].lstrip()) and options.format not in ("table", "inline"):
            raise InputError(f"This file is {what}.")
    if (lines := text.count("\n")) > MAX_ROWS + 200:
        check_count(lines - 1)  # the exact count follows, once titles and header are known
    text = re.sub(r"^```\w* *$", "", text, flags=re.MULTILINE)
    if not text.strip():
        raise NoEvents("There are no events: the file is empty.")
    if _SOUND_FILES.fullmatch(text.strip()):
        raise NoEvents(
            "There are no events: this is a list of sound files. Give their annotations."
        )
    text, notes = without_comments(text, options)
    suffix = path.suffix.lower()
    if suffix == ".ctm" and not options.columns and not _header_separator(text, options):
        options = replace(options, onset_column=3, duration_column=4, label_column=5)
    kind = options.format or _detect(text, suffix, options)
    if kind in ("audacity", "lab"):
        events = label_files.read_labels(text, kind, options)
    elif kind == "inline":
        events = read_inline(text, options)
    else:
        separator = _header_separator(text, options) or _likely_separator(text)
        table = cell_table.table_from_lines(
            cell_table.split_lines(text, separator), options, separator
        )
        events = events_from_table(table, options)
    events.notes = (*notes, *events.notes)
    return events


def _detect(text: str, suffix: str, options: ReadOptions) -> str:
    """Return the format of a text. Its suffix only settles what the content leaves open."""
    lab_columns = options.columns.items() <= LAB_COLUMNS.items()
    named_lab = suffix in label_files.LAB_SUFFIXES
    beyond = any(n.isdecimal() and n not in LAB_COLUMNS.values() for n in options.columns.values())
    if label_files.looks_like_audacity(text) and not beyond:
        # Audacity writes seconds. The same columns in another unit are a .lab file with tabs.
        counts = options.sample_rate or (
            not options.time_unit and label_files.looks_like_counts(text)
        )
        plain = lab_columns and label_files.looks_like_lab(text, titled=True) and "\n\\" not in text
        return "lab" if plain and (named_lab or counts) else "audacity"
    if lab_columns and label_files.looks_like_lab(text):
        return "lab"
    if _header_separator(text, options):
        return "table"
    if lab_columns and named_lab and label_files.looks_like_lab(text, titled=True):
        return "lab"
    if options.columns or not looks_like_inline(text):
        return "table"
    check_not_columns(text, options)
    return "inline"


def _cells(line: str, separator: str) -> list[str]:
    """Return the cells of a line that is split on its own."""
    line = line[:10_000].strip("\n " if separator == " " else "\n")
    return next(csv.reader([line], delimiter=separator, skipinitialspace=separator == " "), [])


def _head(text: str, separator: str) -> list[list[str]]:
    lines = islice((line for line in io.StringIO(text) if line.strip()), HEADER_SEARCH)
    return [_cells(line, separator) for line in lines]


def _aligned_with_spaces(text: str) -> bool:
    """Return whether a line well into the text has times set off by spaces, and by nothing else."""
    cells = [cell for row in _head(text, " ")[-1:] for cell in row]
    other = any(re.search(r"[\t;|]|\D,|,\D|,$", cell) for cell in cells)
    return not other and len(filled(cells)) > 1 and any(map(is_time, cells))


def _header_separator(text: str, options: ReadOptions) -> str | None:
    """Return the separator under which some line is a header, or None if there is no header."""
    scores = {
        separator: max(
            (cell_table.header_score(cells, options) for cells in _head(text, separator)), default=0
        )
        for separator in SEPARATORS
    }
    if not _aligned_with_spaces(text):
        del scores[" "]  # or any title with a word like "start" in it would pass for a header
    best = max(scores, key=lambda separator: scores[separator])
    return best if scores[best] else None


def _likely_separator(text: str) -> str:
    """Return the separator of a table whose header, if it has one, says nothing."""
    for separator in SEPARATORS:
        rows = _head(text, separator)
        if 2 * sum(len(cells) > 1 for cells in rows) > len(rows):
            return separator
    return ","


def _is_row(line: str, bare: str, row: list[str], separator: str) -> bool:
    """Return whether a line that starts like a comment is shaped like a `row`, as ``#1,0.5`` is."""
    if not row:  # inline text, or labels that all start alike
        return bool(re.search(r'[:,;\t][ "]*[.0-9]', line))
    cells = _cells(line, separator)
    if is_time(row[0]) and cells[0] and any(map(is_time, _cells(bare, separator)[:1])):
        return False  # a row that was put aside
    timed = any(is_time(a) and is_time(b) for a, b in zip(cells, row, strict=False))
    if separator == " ":
        return timed and len(cells) == len(row) and not line.startswith(";;")
    joined = not line.removesuffix(bare).endswith(" ")  # as in a spreadsheet's #DIV/0!
    return timed or (joined and len(cells) == len(row) and len(filled(cells)) > 1)


def _is_header(names: list[str], row: list[str], separator: str) -> bool:
    """Return whether a comment names the cells of a `row`, as NumPy and MNE write headers."""
    roles = [heading_of(name).role for name in names]
    if not 0 < len(filled(row)) <= len(names) or any(map(is_time, names)):
        return False
    if separator == " ":
        return all(roles) and roles[:2] != ["onset", "end"]  # a .lab file needs no header
    return len(names) <= len(row) or any(roles)


def without_comments(text: str, options: ReadOptions) -> tuple[str, list[str]]:
    """Return a text with its comment lines emptied, and a note on them."""
    lines = text.split("\n")
    marked = {n: line[m.end() :] for n, line in enumerate(lines) if (m := _COMMENT.match(line))}
    body = "\n".join(line for n, line in enumerate(lines) if n not in marked) if marked else ""
    header = _header_separator(body, options)
    separator = header or _likely_separator(body)
    rows = (_cells(line, separator) for line in body.strip().split("\n")[:HEADER_SEARCH][::-1])
    row, count = next((row for row in rows if any(map(is_time, row))), []), 0
    top = next((n for n, line in enumerate(lines) if line.strip() and n not in marked), 0)
    for n, bare in reversed(marked.items()):
        if n < top and not header and _is_header(_cells(bare, separator), row, separator):
            lines[n], header = bare, separator
        elif lines[n].strip(separator) and not _is_row(lines[n], bare, row, separator):
            lines[n], count = "", count + 1
    return "\n".join(lines), [f"Passed over {counted(count, 'comment line')}."] * bool(count)
