"""Sequences typed as text: ``A:0.6,B:400ms,C:1s``."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from spiking_seq.errors import InputError
from spiking_seq.readers.read_options import ReadOptions, check_count
from spiking_seq.readers.registry import imported
from spiking_seq.readers.selection import clean_label
from spiking_seq.readers.times import Cell, TimeParser, given_unit, has_unit, is_time
from spiking_seq.sequence.events import Event, Events, back_to_back
from spiking_seq.wording import quoted

Pair = tuple[Cell, Cell]

_EXAMPLE = "Write label:duration with commas between the events, as in A:0.6,B:400ms,C:1s."
_FULL_WIDTH = str.maketrans("：，；", ":,;")
_TWO_TIMES = re.compile(r"(?:[0-9][0-9.,:]{0,30}[\s|]+){2}\S")
# Lines of columns that would pass for an item: "0.5 C:7", "C:7 600", and "intro 0:30".
_COLUMNS = re.compile(
    r"^[0-9.][0-9.,:]*[\s|]+[^\s:].*:|[\s|][0-9]*[.,][0-9]+[\s|]+[^\s:].*:"
    r"|:\s*[^\s|]+[\s|]+[0-9.]|[\s|][0-9]+:[0-5][0-9](?![0-9])"
)
_COLON_AND_COMMA = re.compile(r"[^:,;]+:[1-9][0-9]*,[0-9.]+")  # C:7,2 is 7.2 s, or C:7 for 2 s


def _items(text: str) -> list[str]:
    parts = re.split("[;\r\n]", text.translate(_FULL_WIDTH))
    items: list[str] = []
    for part in parts:
        for position, piece in enumerate(part.split(",")):
            fraction = position > 0 and piece[:1].isdigit() and ":" not in piece
            if len(parts) > 1 and fraction and items and is_time(piece):
                items[-1] += "," + piece
            elif piece.strip():
                items.append(piece)
    return items


def looks_like_inline(text: str) -> bool:
    """Return whether the text of a file is an inline sequence."""
    items = _items(text[:2000]) if "\t" not in text else []
    return bool(items) and all(":" in item and not is_time(item) for item in items[:3])


def check_not_columns(text: str, options: ReadOptions) -> None:
    """Refuse a file that passes for inline text, but may be columns with a colon in them."""
    lines = [line.strip()[:200] for line in text[:2000].split("\n") if line.strip()]
    items = [item.strip()[:200] for item in _items(text[:2000])]
    doubtful = [item for item in items if _COLUMNS.search(item)]
    commas = len(lines) > 1 and not options.decimal and all(map(_COLON_AND_COMMA.fullmatch, lines))
    if commas or (2 * len(doubtful) >= len(items) and len(items) < 2 * len(lines)):
        raise InputError(
            f"{quoted((doubtful or lines)[0])} could be label:duration, or columns with a colon in "
            "them. For the first, give --format inline. For columns, give them by number, as in "
            "--label-column 1 --duration-column 2, or --onset-column 1 --label-column 2."
        )


def events_from_pairs(pairs: Sequence[Pair], options: ReadOptions, separator: str = "") -> Events:
    """Return the events in labels with durations, typed or given from Python."""
    options.refuse("labels with durations", "tier")
    unit = options.duration_unit or options.time_unit
    if options.time_unit not in (None, unit):
        raise InputError("--time-unit and --duration-unit disagree. Give only one of them.")
    options = replace(options, time_unit=unit, duration_unit=None)
    events = _plain_events(pairs, options, separator)
    events = events or imported("tables.events.events_from_pairs")(pairs, options, separator)
    own = " unless a unit is given" if any(has_unit(time) for _, time in pairs) else ""
    events.how = f"label:duration pairs, in {given_unit(options).name}{own}"
    return events


def _plain_events(pairs: Sequence[Pair], options: ReadOptions, separator: str) -> Events | None:
    """Return the events of sound pairs. Faults, and the options for tables, are left to those."""
    for_tables = (options.sample_rate, options.rows, options.recording, *options.columns)
    if options.format not in (None, "inline") or any(x is not None for x in for_tables):
        return None
    times, per_second = [time for _, time in pairs], given_unit(options).per_second
    parse = TimeParser.for_cells(times, options.decimal, "," if separator == ";" else ".").parse
    with suppress(InputError):
        events = [
            Event(clean_label(label), 0, parse(time, per_second, ""), f"item {n}")
            for n, (label, time) in enumerate(pairs, 1)
        ]
        if all(e.label.lower() not in ("", "n/a") and (e.duration or 0) > 0 for e in events):
            certain = bool(options.time_unit) or all(map(has_unit, times))
            return Events(back_to_back(events), unit_certain=certain)
    return None


def read_inline(text: str, options: ReadOptions) -> Events:
    """Return the events in inline text."""
    items = _items(text)
    if not items:
        raise InputError(f"The sequence is empty. {_EXAMPLE}")
    check_count(len(items))
    pairs = []
    for number, item in enumerate(items, 1):
        label, colon, duration = item.strip().rpartition(":")
        what = f"Item {number} of the sequence, {quoted(item.strip())},"
        if not colon and is_time(item):
            raise InputError(
                f"{what} has no label. {_EXAMPLE} With decimal commas, put semicolons between "
                "the events: A:0,6;B:0,4."
            )
        if not colon or not duration.strip():
            raise InputError(f"{what} has no duration. {_EXAMPLE}")
        if not label.strip():
            raise InputError(f"{what} has no label. {_EXAMPLE}")
        if _TWO_TIMES.match(label):
            raise InputError(
                f"{what} looks like a start, an end and a label. Save such lines as a .lab file "
                f"and give its path, with no --format. {_EXAMPLE}"
            )
        if re.search(r":\s*\.?\d", label):
            raise InputError(f"{what} holds more than one duration. {_EXAMPLE}")
        pairs.append((label, duration))
    return events_from_pairs(pairs, options, ";" if ";" in text else ",")
