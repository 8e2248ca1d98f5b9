"""Opening a file, telling its format, and handing it to the reader of that format.

Readers are named here in strings, so that each is imported only when its format is seen.
"""

import os
import re
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, TypeGuard

from spiking_seq import provenance
from spiking_seq.errors import InputError, suggestion
from spiking_seq.readers.decoding import check_guess, decode
from spiking_seq.readers.read_options import MAX_FILE_BYTES, MAX_FRAME_BYTES, TABLES, ReadOptions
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
_PLAIN = ("inline", "lab", "textgrid", *TABLES)
_OTHER_TEXT = Format("neither MIDI, MATLAB nor a workbook", "delimited.read_text", fitting=_PLAIN)
#: The endings of files of sound.
SOUND = "wav|cbin|flac|mp3|ogg|aiff?|m4a"


def names_a_file(source: object) -> TypeGuard[str | os.PathLike[str]]:
    """Return whether a source is meant as a path, whether or not the file exists."""
    if not isinstance(source, str):
        return isinstance(source, os.PathLike)
    try:
        if source.strip() and Path(source).expanduser().exists():
            return True
    except (OSError, ValueError, RuntimeError):
        pass
    text = source.strip()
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
    data, kind = open_file(path, MAX_FRAME_BYTES if options.sample_rate else MAX_FILE_BYTES)
    found = _BINARY_FORMATS[kind] if kind else _OTHER_TEXT
    _check_format(found, options.format)
    options.check_apply(kind)
    if kind:
        return imported(f"formats.{found.reader}")(data, path, options)
    if path.suffix.lower() == ".mat" and data[2:4] == b"\0\0":  # version 4 has no signature
        raise InputError("This MATLAB file is of version 4, or damaged. Save it again with -v7.")
    text, guessed = decode(data, options.encoding)
    kind = options.format if options.format in _TEXT_FORMATS else _kind(text, _TEXT_FORMATS)
    found = _TEXT_FORMATS[kind] if kind else _OTHER_TEXT
    _check_format(found, options.format)
    events: Events = imported(f"formats.{found.reader}")(text, path, options)
    events.notes = (*events.notes, *check_guess(events, guessed))
    return events


def _kind(content: str, formats: dict[str, Format]) -> str | None:
    return next((kind for kind, f in formats.items() if re.search(f.sign, content[: f.head])), None)


def _check_format(found: Format, forced: str | None) -> None:
    """Refuse a ``--format`` that the start of the file rules out."""
    if forced and found.fitting and forced not in found.fitting:
        raise InputError(f"This is {found.what}, so --format {forced} does not fit. Leave it out.")


def open_file(path: Path, limit: int = MAX_FILE_BYTES) -> tuple[bytes, str | None]:
    """Return the bytes of a file, and the name of its format if that is a binary one."""
    try:
        path = path if path.exists() else path.expanduser()
        if path.is_dir():
            raise InputError(
                "This is a folder. Give the file that holds the events, or learn all its "
                "recordings with --repertoire."
            )
        size = path.stat().st_size
        if size <= limit:
            with path.open("rb") as file:
                data = file.read(limit + 1)  # a pipe does not tell its size
            size = len(data)
            provenance.saw(path, data)
    except FileNotFoundError:
        raise InputError(f"This file does not exist.{_missing_hint(path)}") from None
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        reason = printable(getattr(error, "strerror", None) or str(error))
        raise InputError(f"This file cannot be opened: {reason}.") from None
    if size > limit:
        raise InputError(
            f"This file has {size / 1e6:,.1f} MB, and the limit is {limit / 1e6:g} MB. "
            "Keep only the events that are to be learned."
            + " For labels by frame, give --sample-rate."
            * (size <= MAX_FRAME_BYTES)
        )
    return data, _kind(data[:1000].decode("latin-1"), _BINARY_FORMATS)


def _missing_hint(path: Path) -> str:
    try:
        nearest = suggestion(path.name, (file.name for file in path.parent.iterdir()))
    except OSError:
        nearest = ""
    return nearest or " Check the path, or type the sequence itself, as in A:0.6,B:0.4."
