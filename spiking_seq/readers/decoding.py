"""From the bytes of a file to text, and from a library's failure to a message."""

import math
import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from spiking_seq.errors import InputError
from spiking_seq.sequence.events import Event, named
from spiking_seq.wording import printable

_WESTERN = "cp1252"  # other code pages cannot be told apart in a few labels, and need --encoding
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
_BINARY = re.compile("[\x01-\x08\x0e-\x19]")
_WESTERN_SIGNS = "µ°±²³×–"


@contextmanager
def damaged(what: str, remedy: str) -> Iterator[None]:
    """Within this block, hide a library's warnings, and blame its errors on the file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, ImportError):
        raise
    except Exception as error:  # zipfile, zlib, XML and each library have their own
        cause = printable(str(error).partition("\n")[0][:100].rstrip(".")) or "no cause is given"
        raise InputError(f"This {what} is damaged ({cause}). {remedy}.") from None


def decode(data: bytes, encoding: str | None) -> tuple[str, str]:
    """Return the text of a file with plain line ends, and a guessed encoding that is not Unicode.

    A byte-order mark overrules `encoding`. A guess leaves numbers and separators right, and
    `check_guess` then judges the labels.
    """
    for signature, what in _UNREADABLE.items():
        if data.startswith(signature):
            raise InputError(f"This file is {what}.")
    name = _encoding_of(data, encoding)
    guessed = name if name == _WESTERN and not encoding else ""
    try:
        text = data.decode(name, errors="replace" if guessed else "strict")
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        raise InputError(
            f"Line {line} is not valid {name} text. Save the file as UTF-8, or give its real "
            "encoding with --encoding."
        ) from None
    if len(_BINARY.findall(text[:2000])) > max(2, len(text[:2000]) / 50):
        raise InputError("This is not a text file. Save the events as CSV, or as Audacity labels.")
    return re.sub("\r{1,2}\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a\0")), guessed


def _encoding_of(data: bytes, given: str | None) -> str:
    """Return the encoding to read with. Of text that is not UTF-8, charset-normalizer tells it.

    It is not asked about UTF-8, which it takes for cp1252 if the labels have rare characters.
    """
    wide = 3 * data[:200].count(0) > len(data[:200])  # or it takes 8-bit text for Chinese UTF-16
    if not (given or wide) and data.decode(errors="ignore").encode() == data:
        return "utf-8"
    from charset_normalizer import from_bytes

    candidates = [
        "utf_8",
        "utf_16",
        "utf_32",
        *(["utf_16_le", "utf_16_be"] if wide else [_WESTERN]),
    ]
    # By default it gives up on text with as many digits and signs as a table has.
    found = from_bytes(data, cp_isolation=candidates, threshold=math.inf).best()
    return found.encoding if found and (found.bom or not given) else given or _WESTERN


def check_guess(events: Sequence[Event], guessed: str) -> list[str]:
    """Refuse labels that a `guessed` encoding may have garbled, and return the note on it."""
    if not guessed:
        return []
    doubtful = [event for event in events if not event.label.isascii()]
    for event in doubtful:
        if not all(map(_looks_western, event.label.split())):
            raise InputError(
                f"The file is not UTF-8, and the label {named(event)} depends on its encoding. "
                "Save it as UTF-8, or give --encoding: cp1252 (Western), cp1250 (Central "
                "European), cp1251 (Cyrillic), gbk (Chinese), cp932 (Japanese), cp949 (Korean)."
            )
    doubt = f"If {named(doubtful[0]) if doubtful else 'a name'} looks wrong, give --encoding."
    return [f"The file is not UTF-8, and was read as Western European ({guessed}). {doubt}"]


def _looks_western(word: str) -> bool:
    """Return whether a word has only the odd accent, unlike other scripts read as cp1252."""
    for run in re.findall("[^\0-\x7f]+", word):
        if len(run) == 1 and run in _WESTERN_SIGNS:
            continue
        letters = all(
            "À" <= letter <= "ÿ" and unicodedata.category(letter)[0] == "L" for letter in run
        )
        if not letters or len(run) > 2 or not re.search("[A-Za-z]", word):
            return False
        if not (run.islower() or word.isupper() or word.istitle()):
            return False
    return True
