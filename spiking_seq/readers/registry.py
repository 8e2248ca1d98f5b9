"""Opening a file, telling its format, and handing it to the reader of that format.

Readers are named here in strings, so that each is imported only when its format is seen.
"""

import re
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from spiking_seq import origin
from spiking_seq.errors import InputError, suggestion
from spiking_seq.readers.decoding import check_guess, decode
from spiking_seq.readers.read_options import MAX_FILE_BYTES, TABLES, ReadOptions
from spiking_seq.sequence.events import Events
from spiking_seq.wording import printable


class Format(NamedTuple):
    """A kind of file, its `reader` in ``formats/``, and a `sign` in its first `head` characters.

    `fitting` has the values of ``--format`` that fit it. If it is None, the reader judges them.
    """

    what: str
    reader: str
    sign: str = ""
    fitting: tuple[str, ...] | None = None
    head: int = 1000


PRAAT_SIGN = r'(?im)^[ \t]*(?:File type[ \t]*=[ \t]*)?"(ooTextFile|Praat chronological)'
_MATLAB_SIGN = r"(?s)^(.{124}(\x00\x01IM|\x01\x00MI)|MATLAB (5\.0|7\.3) MAT-file)"
_SUBTITLE_SIGN = r"(?m)\A\s*WEBVTT|^[ \t]*[0-9]+:[0-9:.,]+[ \t]*-->"
#: The formats that are told by their bytes, and those that are told by their text.
_BINARY_FORMATS = {
    "midi": Format("a MIDI file", "midi.read_midi", r"(?s)^(MThd|RIFF.{4}RMID)", ("midi",)),
    "xlsx": Format("a workbook", "workbook.read_workbook", r"^PK\x03\x04", ("xlsx", *TABLES)),
    "notmat": Format("a MATLAB file", "notmat.read_notmat", _MATLAB_SIGN, ("notmat",)),
}
_TEXT_FORMATS = {
    "textgrid": Format("a Praat file", "textgrid.read_textgrid", PRAAT_SIGN, ("textgrid",)),
    "elan": Format("an ELAN file", "elan.read_elan", "<ANNOTATION_DOCUMENT", head=5000),
    "subtitles": Format("subtitles", "subtitles.read_subtitles", _SUBTITLE_SIGN),
}
_OTHER_TEXT = Format(
    "neither MIDI, MATLAB nor a workbook",
    "delimited.read_text",
    fitting=("inline", "lab", "textgrid", *TABLES),
)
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
#: The endings of files of sound.
SOUND = "wav|cbin|flac|mp3|ogg|aiff?|m4a"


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


def imported(name: str) -> Any:
    """Import and return a function of this package, such as ``formats.midi.read_midi``."""
    module, _, function = name.rpartition(".")
    return getattr(import_module(f"{__package__}.{module}"), function)


def read_file(path: Path, options: ReadOptions) -> Events:
    """Return the events in the selected rows of a file, in the file's order."""
    data, kind = open_file(path)
    found = _BINARY_FORMATS[kind] if kind else _OTHER_TEXT
    _check_format(found, options.format)
    options.check_apply(kind)
    if kind:
        return imported(f"formats.{found.reader}")(data, path, options)
    if path.suffix.lower() == ".mat" and data[2:4] == b"\0\0":  # version 4 has no signature
        raise InputError("This MATLAB file is of version 4, or damaged. Save it again with -v7.")
    text, guessed = text_of(data, options)
    kind = options.format if options.format in _TEXT_FORMATS else _kind(text, _TEXT_FORMATS)
    found = _TEXT_FORMATS[kind] if kind else _OTHER_TEXT
    _check_format(found, options.format)
    events: Events = imported(f"formats.{found.reader}")(text, path, options)
    events.notes = (*events.notes, *check_guess(events, guessed))
    return events


def _kind(content: str, formats: dict[str, Format]) -> str | None:
    return next((kind for kind, f in formats.items() if re.search(f.sign, content[: f.head])), None)


def text_of(data: bytes, options: ReadOptions) -> tuple[str, str]:
    """Return what `decode` does, unless the bytes are of a known kind that is not text."""
    for signature, what in _UNREADABLE.items():
        if data.startswith(signature):
            raise InputError(f"This file is {what}.")
    return decode(data, options.encoding)


def _check_format(found: Format, forced: str | None) -> None:
    """Refuse a ``--format`` that the start of the file rules out."""
    if forced and found.fitting and forced not in found.fitting:
        raise InputError(f"This is {found.what}, so --format {forced} does not fit. Leave it out.")


def open_file(path: Path) -> tuple[bytes, str | None]:
    """Return the bytes of a file, and the name of its format if that is a binary one."""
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
            origin.saw(path, data)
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
    return data, _kind(data[:1000].decode("latin-1"), _BINARY_FORMATS)


def _missing_hint(path: Path) -> str:
    try:
        nearest = suggestion(path.name, (file.name for file in path.parent.iterdir()))
    except OSError:
        nearest = ""
    return nearest or " Check the path, or type the sequence itself, as in A:0.6,B:0.4."
