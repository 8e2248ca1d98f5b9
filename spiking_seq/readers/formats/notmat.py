"""evsonganaly's ``.not.mat`` files: onsets and offsets in milliseconds, and their labels.

A unit is asked for if syllables would typically last under 2 ms, or if neither the name nor the
settings show that evsonganaly wrote the file.
"""

import io
import math
import re
import struct
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from spiking_seq.errors import InputError, NoEvents
from spiking_seq.readers.decoding import damaged
from spiking_seq.readers.formats.spans import between, events_from_spans, typical_length
from spiking_seq.readers.read_options import COLUMNS, ReadOptions, check_count
from spiking_seq.readers.times import UNITS, TimeUnit
from spiking_seq.sequence.events import Event, Events
from spiking_seq.wording import counted, listed, quoted

_NEEDED = ("onsets", "offsets", "labels")
_SETTINGS = frozenset(("min_int", "min_dur", "sm_win"))  # evsonganaly saves these with the labels
_ARRAY, _COMPRESSED, _COMPLEX, _PLAIN_CLASSES = 14, 15, 0x800, range(4, 16)
_DATA_TYPES = frozenset((1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18))
_SHORTEST_SYLLABLE = 2  # ms
_LONGEST_LABEL = 20  # characters, on average, in a matrix of as many labels as are allowed


def _types(data: bytes, order: str) -> list[int]:
    """Return the types of tagged elements, and refuse an array whose data is of no known type.

    On those, SciPy 1.17 crashes the interpreter. In compressed files, a checksum finds the damage.
    """
    at, types = 0, []
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        kind, size = (kind & 0xFFFF, 0) if kind >> 16 else (kind, size)  # small, within its tag
        if kind == _ARRAY and size:
            (flags,) = struct.unpack_from(f"{order}I", data, at + 16)
            parts = _types(data[at + 8 : at + 8 + size], order)[3:]  # after flags, shape and name
            needed = [*parts, 0, 0][: 2 if flags & _COMPLEX else 1]
            if flags & 0xFF in _PLAIN_CLASSES and not _DATA_TYPES.issuperset(needed):
                raise ValueError("an array has no valid data")
        types.append(kind)
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
    return types


def _load(data: bytes) -> tuple[dict[str, Any], list[str]]:
    """Return the arrays of the needed variables that exist, and the names of all."""
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError(
            "This MATLAB file is of version 7.3, which cannot be read. In MATLAB, save it again: "
            "s = load('old.not.mat'); save('new.not.mat', '-struct', 's', '-v7')"
        )
    order, codec = (">", "utf-16-be") if data[126:128] == b"MI" else ("<", "utf-16-le")
    with damaged("MATLAB file", "Copy it again, or save it again in MATLAB"):
        warnings.simplefilter("error")  # SciPy only warns of a variable that it cannot read
        _types(data[128:], order)
        variables = whosmat(io.BytesIO(data), chars_as_strings=False)
        for name, shape, kind in (variable for variable in variables if variable[0] in _NEEDED):
            check_count(max(*shape, math.prod(shape) // _LONGEST_LABEL))
            if not re.fullmatch(r"double|single|u?int\d+|char|cell", kind):
                raise InputError(
                    f"{quoted(name)} holds neither plain numbers nor characters. In MATLAB, "
                    "convert times with double() and labels with char(), and save the file again."
                )
        arrays = loadmat(
            io.BytesIO(data), variable_names=_NEEDED, chars_as_strings=False, uint16_codec=codec
        )
    return arrays, [name for name, _, _ in variables]


def read_notmat(data: bytes, path: Path, options: ReadOptions) -> Events:
    """Return the selected syllables."""
    unused = ("tier", "sample_rate", "duration_unit", "decimal", "encoding", *COLUMNS)
    options.refuse("a .not.mat file", *unused)
    arrays, names = _load(data)
    if missing := [name for name in _NEEDED if name not in arrays]:
        found = listed([quoted(name) for name in names], 12, ", ") or "no variables"
        timed = any(re.search("(?i)onset|offset|label", name) for name in names)
        raise (InputError if timed else NoEvents)(
            f"This MATLAB file has no {quoted(missing[0])}; it has {found}. Give a .not.mat file "
            "of evsonganaly, with onsets, offsets and labels, or save the events as CSV."
        )
    onsets, offsets = (_times(arrays[name], name) for name in ("onsets", "offsets"))
    labels = _labels(arrays["labels"], len(onsets))
    if not len(onsets) == len(offsets) == len(labels):
        raise InputError(
            f"There are {counted(len(onsets), 'onset')}, {counted(len(offsets), 'offset')} and "
            f"{counted(len(labels), 'label')}. Give each syllable one of each, and save it again."
        )
    if not onsets:
        raise NoEvents("There are no events: this file has no syllables.")
    spans = [between(*syllable) for syllable in zip(labels, onsets, offsets, strict=True)]
    known = (
        options.format == "notmat"
        or path.name.lower().endswith(".not.mat")
        or not _SETTINGS.isdisjoint(names)
    )
    layout = "an evsonganaly file: onsets, offsets and labels"
    return events_from_spans(spans, _unit(spans, known, options.time_unit), options, layout)


def _is_vector(array: Any) -> bool:
    return array.size in (0, max(array.shape))


def _times(array: Any, name: str) -> list[float]:
    if array.dtype.kind not in "iuf" or not _is_vector(array):
        raise InputError(
            f"{quoted(name)} is not a single row or column of numbers. "
            "Save the syllables of one recording, with one time for each."
        )
    return [float(time) for time in array.ravel().tolist()]


def _labels(array: Any, syllables: int) -> list[str]:
    """Return the labels in a text, a matrix with a text in each row, cells, or numbers."""
    if array.dtype.kind == "U" and array.ndim == 2 and len(array) == syllables:
        return [_text(row) for row in array]
    if not _is_vector(array):
        raise InputError(
            "'labels' is not a single row or column. Save one character for each syllable."
        )
    return [_text(label) for label in array.reshape(-1, 1)]


def _text(array: Any) -> str:
    values = array.ravel().tolist()
    if array.dtype.kind == "O":
        return "".join(map(_text, values))
    if array.dtype.kind == "U":
        return "".join(values)
    if array.dtype.kind not in "iuf":
        raise InputError(
            "'labels' has cells of neither plain numbers nor characters. Convert them."
        )
    return " ".join(f"{value:.15g}" for value in values)


def _unit(spans: Sequence[Event], known: bool, given: str | None) -> TimeUnit:
    if given:
        return UNITS[given]
    if not known:
        doubt = "Nothing shows that evsonganaly wrote this file, so its unit of time is not known."
    elif (typical := typical_length(spans)) < _SHORTEST_SYLLABLE:
        doubt = f"In evsonganaly's milliseconds, the typical syllable would last {typical:.3g} ms."
    else:
        return UNITS["ms"]
    raise InputError(f"{doubt} Give the unit with --time-unit s or --time-unit ms.")
