"""Times as people type them: units, decimal commas, digit groups and clock notation."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from spiking_seq.checks import MAX_TIME
from spiking_seq.errors import InputError
from spiking_seq.readers.read_options import ReadOptions
from spiking_seq.wording import quoted

Cell = str | int | float

# How many of each unit make a second.
PER_SECOND = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden"), 1.0),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "millisecond", "milliseconds"), 1e3),
    **dict.fromkeys(("us", "μs", "usec", "microsecond", "microseconds"), 1e6),
    **dict.fromkeys(("ns", "nanosecond", "nanoseconds"), 1e9),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1 / 60),
}

_MISSING = frozenset(("", "n/a", "na", "#n/a", "none", "null", "-"))
_NUMBER = re.compile(r"([+-]?)([0-9.,][0-9.,' ]*?)(e[+-]?[0-9]+)? ?([a-zμ]*)")
_CLOCK = re.compile(r"(?:([0-9]+):)?([0-9]+):([0-5][0-9](?:[.,][0-9]+)?)")
_TIMECODE = re.compile(r"[0-9]{1,2}([:;][0-5][0-9]){2}[:;][0-9]{2,3}")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,250: a fraction, or thousands
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\1[0-9]{3})*")
_DATED = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[ T][0-9]{2}:[0-9]{2}:[0-9]{2}")
_LONGEST_NUMBER = 64


class TimeUnit(NamedTuple):
    """A unit of time in words, and how many of it make a second."""

    name: str
    per_second: float


UNITS = {"s": TimeUnit("seconds", 1.0), "ms": TimeUnit("milliseconds", 1e3)}


def given_unit(options: ReadOptions) -> TimeUnit:
    """Return the unit of ``--time-unit`` or ``--sample-rate``, or else seconds."""
    if not (rate := options.sample_rate):
        return UNITS[options.time_unit or "s"]
    if options.time_unit:
        raise InputError("Give either --time-unit or --sample-rate, not both.")
    name = "units of 100 ns" if rate == 1e7 else f"samples at {float(rate):,.10g} Hz"
    return TimeUnit(name, float(rate))


def _plain(cell: Cell) -> str:
    return unicodedata.normalize("NFKC", str(cell)).strip().lower().replace("−", "-")


def _split(cell: Cell) -> tuple[str, ...] | None:
    """Return the sign, digits, exponent and unit of a number, or None for other text."""
    text = _plain(cell)
    match = _NUMBER.fullmatch(text) if len(text) <= _LONGEST_NUMBER else None
    if match and match[2].strip(".,' ") and (not match[4] or match[4] in PER_SECOND):
        return match.groups("")
    return None


def is_missing(cell: Cell) -> bool:
    """Return whether a cell of a time column says that there is no value."""
    return _plain(cell) in _MISSING


def is_blank(cell: Cell) -> bool:
    """Return whether a cell is missing, or holds NaN."""
    return is_missing(cell) or _plain(cell) == "nan"


def is_time(cell: Cell) -> bool:
    """Return whether a cell is written like a time."""
    return bool(_split(cell) or _CLOCK.fullmatch(_plain(cell)) or _TIMECODE.fullmatch(_plain(cell)))


def refuse_timecodes(cells: Iterable[Cell]) -> None:
    """Refuse the times of video editors, whose frames have a length that they do not state."""
    for cell in (cell for cell in cells if _TIMECODE.fullmatch(_plain(cell))):
        raise InputError(
            f"{quoted(cell)} is a timecode, hh:mm:ss:ff, whose last part counts frames. Export "
            "the times in seconds, or write each as hh:mm:ss.sss, with the frames divided by the "
            "frame rate as the fraction."
        )


def is_text(cell: Cell) -> bool:
    """Return whether a cell holds words, and not a number, a time, a date or nothing."""
    figures = re.fullmatch(r"[0-9][-0-9:;.,/ ]*([ap]m)?|nan", _plain(cell))
    return not (figures or is_time(cell) or is_missing(cell) or moment(cell) is not None)


def moment(cell: Cell) -> int | None:
    """Return a date with a time, such as ``2020-01-31 12:00:01.5``, in microseconds since 1970."""
    if not isinstance(cell, str) or not _DATED.match(cell.strip()):
        return None
    try:
        time = datetime.fromisoformat(cell.strip())
    except ValueError:
        return None
    since = time.replace(tzinfo=time.tzinfo or UTC) - datetime(1970, 1, 1, tzinfo=UTC)
    return since // timedelta(microseconds=1)


def has_unit(cell: Cell) -> bool:
    """Return whether a cell gives its own unit."""
    parts = _split(cell)
    return bool(parts[3]) if parts else is_time(cell)


@dataclass(frozen=True)
class TimeParser:
    """Turns the cells of one source into seconds.

    Attributes
    ----------
    decimal : str or None
        The decimal mark, ``.`` or ``,``, where the user gave it.
    shown : frozenset of str
        The marks that some number in the source uses unmistakably as its decimal mark.
    grouped : bool
        Whether some number has both a decimal mark and groups of digits.
    usual : str
        The decimal mark to expect of this kind of source.
    """

    decimal: str | None
    shown: frozenset[str]
    grouped: bool
    usual: str

    @classmethod
    def for_cells(cls, cells: Iterable[Cell], decimal: str | None, usual: str) -> "TimeParser":
        """Work out the decimal mark from all the time cells of a source."""
        shown, grouped = set(), False
        for cell in cells:
            parts = _split(cell) if isinstance(cell, str) else None
            marks = re.findall("[.,]", parts[1]) if parts else []
            if parts and marks and (parts[2] or not _GROUPED.fullmatch(parts[1])):
                shown.add(marks[-1])
                grouped |= len(set(marks)) > 1
        mark = {"point": ".", "comma": ",", None: None}[decimal]
        return cls(mark, frozenset(shown), grouped, usual)

    def parse(self, cell: Cell, per_second: float, what: str) -> float:
        """Return a cell's time in seconds.

        Parameters
        ----------
        cell : str, int or float
            The value, which may give its own unit.
        per_second : float
            How many of the column's unit make a second.
        what : str
            The start of a message about the cell, such as ``The onset in row 2``.
        """
        if parts := _split(cell):
            per_second = PER_SECOND.get(parts[3], per_second)
            time = self.number(cell, per_second, what) / per_second
        elif clock := _CLOCK.fullmatch(_plain(cell)):
            hours, minutes, rest = (float(part.replace(",", ".")) for part in clock.groups("0"))
            time = 3600 * hours + 60 * minutes + rest
        else:
            refuse_timecodes([cell])
            finite = _plain(cell).lstrip("+-") not in ("nan", "inf", "infinity", "∞")
            dated = re.search("[0-9]{4}.* [0-9]+:[0-9]{2}", str(cell))
            other = ", or all dates like 2024-05-01 09:30:00.25" if dated else ""
            raise InputError(
                f"{what} is {quoted(cell)}, which is not a {'time' if finite else 'finite number'}."
                f" Write a number such as 0.4 or 400ms{other}."
            )
        if not math.fabs(time) <= MAX_TIME:
            raise InputError(
                f"{what} is {quoted(cell)}, which is too large. Check it and its unit."
            )
        return time + 0.0  # no negative zero

    def number(self, cell: Cell, per_second: float, what: str) -> float:
        """Return the number in a cell, in its own unit. The parameters are those of `parse`."""
        sign, digits, exponent, _ = _split(cell) or ("",) * 4
        if isinstance(cell, str):
            mark = self._mark(digits, bool(exponent), per_second, f"{what} is {quoted(cell)}")
            digits = _with_point(digits, mark)
        if not digits:
            remedy = "Check --decimal." if self.decimal else "Write it like 1250.5."
            raise InputError(f"{what} is {quoted(cell)}, which is not a number. {remedy}")
        return float(sign + digits + exponent)

    def _mark(self, digits: str, exponent: bool, per_second: float, what: str) -> str:
        """Return the decimal mark of one number, or refuse it as ambiguous."""
        marks = re.findall("[.,]", digits)
        if self.decimal or not marks:
            return self.decimal or "."
        mark = marks[-1]
        other = "," if mark == "." else "."
        if marks.count(mark) > 1:
            return other
        if exponent or not _EITHER_WAY.fullmatch(digits) or self.shown == {mark}:
            return mark
        if self.shown == {other} and self.grouped:
            return other
        if not self.shown and per_second <= 1 and mark in (".", self.usual):
            return mark
        raise InputError(
            f"{what}, which could mean {digits.replace(mark, '.')} or {digits.replace(mark, '')}. "
            "Give the decimal mark with --decimal point or --decimal comma."
        )


def _with_point(digits: str, mark: str) -> str:
    """Return the digits as Python writes them, or nothing if they are no number."""
    whole, _, fraction = digits.strip().partition(mark)
    if _GROUPED.fullmatch(whole):
        whole = re.sub("[^0-9]", "", whole)
    return f"{whole}.{fraction}" if (whole + fraction).isdigit() else ""
