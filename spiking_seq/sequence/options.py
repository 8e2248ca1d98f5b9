"""The options of reading, checked once, and the limits on what is read."""

import codecs
import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from numbers import Integral, Real

from spiking_seq.errors import InputError, suggestion
from spiking_seq.sequence.wording import quoted

MAX_FILE_BYTES = 20_000_000
MAX_EVENTS = 100_000
MAX_COLUMNS = 16_384  # as many as a spreadsheet has
MAX_TIME = 1e11  # s; leaves room for clock times counted from 1970

FORMATS = ("table", "bids", "raven", "audacity", "inline", "xlsx", "midi")
TIME_UNITS = ("s", "ms")
DECIMAL_MARKS = ("point", "comma")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the readers are told; `spiking_seq.read_sequence` describes each field."""

    time_unit: str | None = None
    format: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    track: str | int | None = None
    channel: int | None = None
    label_column: str | int | None = None
    onset_column: str | int | None = None
    duration_column: str | int | None = None
    end_column: str | int | None = None
    rows: str | Iterable[int] | None = None
    start: float | None = None
    stop: float | None = None
    keep_labels: str | Iterable[str] | None = None
    drop_labels: str | Iterable[str] | None = None

    def __post_init__(self) -> None:
        for flag, choice, choices in (
            ("--time-unit", self.time_unit, TIME_UNITS),
            ("--format", self.format, FORMATS),
            ("--decimal", self.decimal, DECIMAL_MARKS),
        ):
            if choice is not None:
                check_choice(flag, choice, choices)
        for flag, time in (("--start", self.start), ("--stop", self.stop)):
            if time is not None and not is_finite(time):
                raise InputError(f"{flag} must be a number of seconds, not {quoted(time)}.")
        if self.start is not None and self.stop is not None and self.stop <= self.start:
            raise InputError(f"--stop ({self.stop}) must be later than --start ({self.start}).")
        if self.channel is not None and not (
            isinstance(self.channel, Integral) and 1 <= self.channel <= 16
        ):
            raise InputError(f"--channel must be from 1 to 16, not {quoted(self.channel)}.")
        if self.duration_column is not None and self.end_column is not None:
            raise InputError("Give either --duration-column or --end-column, not both.")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "a".encode(self.encoding)  # refuses codecs that are not for text
            except (LookupError, TypeError, ValueError):
                raise InputError(
                    f"--encoding {quoted(self.encoding)} is not known. "
                    "Examples are utf-8, cp1252, cp1251, gbk and cp932."
                ) from None

    def check_apply(self, kind: str | None) -> None:
        """Refuse options that mean nothing for a source: ``xlsx``, ``midi``, or None for others."""
        only = {"sheet": "xlsx", "track": "midi", "channel": "midi"}
        for name, needed in only.items():
            if getattr(self, name) is not None and kind != needed:
                what = "workbooks" if needed == "xlsx" else "MIDI files"
                raise InputError(f"--{name} is only for {what}. Leave it out.")
        for name in ("time_unit", "decimal", *(f"{role}_column" for role in self.columns)):
            if getattr(self, name) is not None and kind == "midi":
                raise InputError(
                    f"--{name.replace('_', '-')} does not apply to a MIDI file. Leave it out; "
                    "--stretch changes the speed."
                )

    @property
    def columns(self) -> dict[str, str]:
        """The columns that the user named, by role."""
        given = {
            "label": self.label_column,
            "onset": self.onset_column,
            "duration": self.duration_column,
            "end": self.end_column,
        }
        return {role: str(name) for role, name in given.items() if name is not None}


def is_finite(value: object) -> bool:
    """Return whether `value` is a real number of a size that arithmetic on times can take."""
    if not isinstance(value, Real) or isinstance(value, bool):
        return False
    try:
        return math.fabs(value) <= MAX_TIME
    except OverflowError:
        return False


def check_choice(flag: str, choice: object, choices: Collection[str]) -> None:
    """Refuse a value of an option that is not among its `choices`."""
    if not isinstance(choice, str) or choice not in choices:
        raise InputError(
            f"{flag} must be one of {', '.join(choices)}, not {quoted(choice)}."
            + suggestion(str(choice).lower(), choices)
        )


def check_count(count: int) -> None:
    """Refuse a source with more rows than the limit."""
    if count > MAX_EVENTS:
        raise InputError(
            f"There are {count:,} rows or more, and the limit is {MAX_EVENTS:,} events. "
            "Keep only the part that is to be learned."
        )
