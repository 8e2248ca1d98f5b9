"""Opening a file, telling its format, and handing it to the reader of that format."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from spiking_seq import provenance
from spiking_seq.errors import InputError, NoEvents, suggestion
from spiking_seq.readers.cell_table import Line
from spiking_seq.readers.decoding import check_guess, decode
from spiking_seq.readers.delimited import (
    SEPARATORS,
    header_separator,
    read_delimited,
    split_lines,
    without_comments,
)
from spiking_seq.readers.elan import read_elan
from spiking_seq.readers.inline import (
    check_not_columns,
    events_from_pairs,
    looks_like_inline,
    read_inline,
)
from spiking_seq.readers.label_files import (
    LAB_COLUMNS,
    LAB_SUFFIXES,
    looks_like_audacity,
    looks_like_counts,
    looks_like_lab,
    read_labels,
)
from spiking_seq.readers.midi import read_midi
from spiking_seq.readers.midi_messages import is_midi
from spiking_seq.readers.notmat import is_mat, read_notmat
from spiking_seq.readers.read_options import (
    MAX_EVENTS,
    MAX_FILE_BYTES,
    TABLES,
    ReadOptions,
    check_count,
)
from spiking_seq.readers.subtitles import CUE, read_subtitles
from spiking_seq.readers.table_events import events_from_table
from spiking_seq.readers.textgrid import looks_like_textgrid, read_textgrid
from spiking_seq.readers.workbook import is_zip, read_sheet, read_workbook
from spiking_seq.sequence.events import Events
from spiking_seq.wording import printable

# For each kind of file: what it is called, and the values of --format that fit it.
_KINDS = {
    "midi": ("a MIDI file", ("midi",)),
    "xlsx": ("a workbook", ("xlsx", *TABLES)),
    "notmat": ("a MATLAB file", ("notmat",)),
    "textgrid": ("a Praat file", ("textgrid",)),
    None: ("neither MIDI, MATLAB nor a workbook", ("inline", "lab", "textgrid", *TABLES)),
}
# Files that cannot be read, by their first bytes: what they are, and what to do.
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted workbook. Save it as .xlsx with no password",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"RIFF": "a recording. Give the file with its labels instead",
    b"SQLite format": "a database, such as an Audacity project. Export its labels as text",
    b"ooBinaryFile": "in Praat's binary form. In Praat, choose 'Save as text file'",
    b"# Created by Octave": "in Octave's text form. In Octave, save it with -v7",
    b"\x89HDF": "in HDF5. Save the events as CSV",
    b"\0\0\0d\0\0\0\x1f": "in MNE's FIF format. Save its annotations as .csv or .txt",
    b"%PDF": "a PDF. Save the events as CSV",
    b"{\\rtf": "rich text. Save it as plain text",
}
# The same for text, by how it starts.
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
#: The endings of files of sound, and a list of such files, perhaps with a title or counted.
SOUND = "wav|cbin|flac|mp3|ogg|aiff?|m4a"
_SOUND_FILES = re.compile(
    rf'(?i)([^\d\n]*\n)?(?>(\d*[,;\t])?[^,;\t\n]+\.({SOUND})"?[ ,;\t]*(\n+|$))++'
)


def names_a_file(text: str) -> bool:
    """Return whether a string is meant as a path, whether or not the file exists."""
    try:
        if text.strip() and Path(text).expanduser().exists():
            return True
    except (OSError, ValueError, RuntimeError):
        pass
    text = text.strip()
    if ":" not in text and "：" not in text:
        return bool(text) and (not re.search(r"[,;=\s]", text) or _path_like(text))
    return bool(re.match(r"[A-Za-z]:[\\/]|\w+://", text)) or _path_like(text.rpartition(":")[2])


def _path_like(text: str) -> bool:
    return bool(re.search(r"\.[A-Za-z][A-Za-z0-9]{1,7}$|[\\/][^\W\d]{2}", text))


def read_file(path: Path, options: ReadOptions) -> Events:
    """Return the events in the selected rows of a file, in the file's order."""
    data = _load(path)
    kind = (
        "midi" if is_midi(data) else "xlsx" if is_zip(data) else "notmat" if is_mat(data) else None
    )
    _check_format(kind, options.format)
    options.check_apply(kind)
    if kind == "notmat":
        return read_notmat(data, path.name, options)
    if kind:
        return read_midi(data, options) if kind == "midi" else read_workbook(data, options)
    if path.suffix.lower() == ".mat" and data[2:4] == b"\0\0":  # version 4 has no signature
        raise InputError("This MATLAB file is of version 4, or damaged. Save it again with -v7.")
    _check_readable(data)
    text, guessed = decode(data, options.encoding)
    events = _read_text(text, path.suffix.lower(), options)
    if guessed:
        events.notes = (*events.notes, *check_guess(events))
    return events


def read_lines(path: Path, options: ReadOptions) -> list[tuple[list[Line], str]]:
    """Return the lines of a sheet, or those of a text under each separator, with that."""
    data = _load(path)
    options.check_apply("xlsx" if is_zip(data) else None)
    if is_zip(data):
        return [(read_sheet(data, options, [])[1], "")]
    _check_readable(data)
    text, found = without_comments(decode(data, options.encoding)[0], options)[0], []
    for separator in (x for x in SEPARATORS if x in text or x == ","):
        with suppress(InputError):
            found.append((split_lines(text, separator), separator))
    return found or [(split_lines(text, ","), ",")]


def _check_readable(data: bytes) -> None:
    for signature, what in _UNREADABLE.items():
        if data.startswith(signature):
            raise InputError(f"This file is {what}.")


def _check_format(kind: str | None, forced: str | None) -> None:
    """Refuse a ``--format`` that the file's first bytes rule out."""
    what, fitting = _KINDS[kind]
    if forced and forced not in fitting:
        raise InputError(f"This is {what}, so --format {forced} does not fit. Leave it out.")


def _load(path: Path) -> bytes:
    try:
        path = path if path.exists() else path.expanduser()
        if path.is_dir():
            raise InputError(
                "This is a folder. Give the file that holds the events, or learn all its "
                "recordings with --repertoire."
            )
        size = path.stat().st_size
        if size <= MAX_FILE_BYTES:
            with path.open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)  # a pipe does not tell its size
            size = len(data)
            provenance.saw(path, data)
    except FileNotFoundError:
        raise InputError(f"This file does not exist.{_missing_hint(path)}") from None
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        reason = printable(getattr(error, "strerror", None) or str(error))
        raise InputError(f"This file cannot be opened: {reason}.") from None
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"This file has {size / 1e6:,.1f} MB, and the limit is {MAX_FILE_BYTES / 1e6:g} MB. "
            "Keep only the events that are to be learned."
        )
    return data


def _missing_hint(path: Path) -> str:
    try:
        nearest = suggestion(path.name, (file.name for file in path.parent.iterdir()))
    except OSError:
        nearest = ""
    return nearest or " Check the path, or type the sequence itself, as in A:0.6,B:0.4."


def _read_text(text: str, suffix: str, options: ReadOptions) -> Events:
    if looks_like_textgrid(text) or options.format == "textgrid":
        _check_format("textgrid", options.format)
        return read_textgrid(text, options)
    if "<ANNOTATION_DOCUMENT" in text[:5000]:
        return read_elan(text, options)
    if text.lstrip().startswith("WEBVTT") or CUE.search(text[:1000]):
        return read_subtitles(text, options)
    for start, what in _UNREADABLE_TEXT.items():
        if re.match(start, text[:2000].lstrip()) and options.format not in ("table", "inline"):
            raise InputError(f"This file is {what}.")
    if (lines := text.count("\n")) > 10 * MAX_EVENTS:
        check_count(lines)
    if (lines := len(re.findall(r"^[ \t,;]*[^\s,;\\]", text, re.MULTILINE))) > MAX_EVENTS + 200:
        check_count(lines - 1)  # the exact count follows, once titles and header are known
    text = re.sub(r"^```\w* *$", "", text, flags=re.MULTILINE)
    if not text.strip():
        raise NoEvents("There are no events: the file is empty.")
    if _SOUND_FILES.fullmatch(text.strip()):
        raise NoEvents(
            "There are no events: this is a list of sound files. Give their annotations."
        )
    text, notes = without_comments(text, options)
    if suffix == ".ctm" and not options.columns and not header_separator(text, options):
        options = replace(options, onset_column=3, duration_column=4, label_column=5)
    kind = options.format or _detect(text, suffix, options)
    if kind in ("audacity", "lab"):
        events = read_labels(text, kind, options)
    elif kind == "inline":
        events = events_from_pairs(read_inline(text), options)
    else:
        events = events_from_table(read_delimited(text, options), options)
    events.notes = (*notes, *events.notes)
    return events


def _detect(text: str, suffix: str, options: ReadOptions) -> str:
    """Return the format of a text. Its suffix only settles what the content leaves open."""
    lab_columns = options.columns.items() <= LAB_COLUMNS.items()
    named_lab = suffix in LAB_SUFFIXES
    beyond = any(n.isdecimal() and n not in LAB_COLUMNS.values() for n in options.columns.values())
    if looks_like_audacity(text) and not beyond:
        # Audacity writes seconds. The same columns in another unit are a .lab file with tabs.
        counts = options.sample_rate or (not options.time_unit and looks_like_counts(text))
        plain = lab_columns and looks_like_lab(text, titled=True) and "\n\\" not in text
        return "lab" if plain and (named_lab or counts) else "audacity"
    if lab_columns and looks_like_lab(text):
        return "lab"
    if header_separator(text, options):
        return "table"
    if lab_columns and named_lab and looks_like_lab(text, titled=True):
        return "lab"
    if options.columns or not looks_like_inline(text):
        return "table"
    check_not_columns(text, options)
    return "inline"
