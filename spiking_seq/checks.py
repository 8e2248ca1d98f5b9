"""Checking plain arguments: numbers, choices and paths."""

import math
import os
import sys
from collections.abc import Collection, Iterable
from contextlib import suppress
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from spiking_seq.errors import InputError, suggestion
from spiking_seq.wording import quoted

MAX_TIME = 1e11  # s; leaves room for clock times counted from 1970


def whole(name: str, value: object, low: int, high: int = 10**9) -> int:
    """Return `value` if it is a whole number within the bounds."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(
            f"{name} must be a whole number from {low} to {high:,}, not {quoted(value)}."
        )
    return int(value)


def number(name: str, value: object, low: float, high: float) -> float:
    """Return `value` if it is a finite number within the bounds."""
    real = isinstance(value, Real) and not isinstance(value, bool)
    result = float(value) if real else math.nan  # type: ignore[arg-type]
    if not low <= result <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {quoted(value)}.")
    return result


def seed_number(value: object) -> int:
    """Return `value` if it can be a seed."""
    return whole("seed", value, 0, 2**63 - 1)


def worker_count(value: object) -> int | None:
    """Return `value` if it is a number of workers, or None for one on each core."""
    return None if value is None else whole("workers", value, 1, 1024)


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


def expanded(path: str | os.PathLike[str]) -> Path:
    """Return a path with ``~`` as a shell reads it: one that names no user stays as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 - Path.expanduser raises for no user


def is_among(path: Path, inputs: Iterable[object]) -> bool:
    """Return whether any of a command's inputs is this file, by whichever name or link."""
    for given in inputs:
        if isinstance(given, str | os.PathLike):
            for spelling in (given, expanded(given)):
                with suppress(OSError, ValueError):
                    if path.samefile(spelling):
                        return True
    return False


def in_unit(name: str, value: Any, unit: str) -> Any:
    """Return plain numbers in ``s``, ``mV``, a base unit or none, for a quantity or a list.

    NumPy would drop a quantity's unit in silence, and leave volts where millivolts are meant.
    """
    if isinstance(value, list | tuple):
        return [in_unit(name, one, unit) for one in value]
    if unit == "s" and getattr(getattr(value, "dtype", None), "kind", "") == "m":
        return np.asarray(value / np.timedelta64(1, "s"))
    library = type(value).__module__.partition(".")[0]
    if library == "brian2":
        b2 = sys.modules["brian2"]
        base, size = {"s": ("second", 1), "mV": ("volt", 1e-3)}.get(unit, (unit or "1", 1))
        if b2.get_dimensions(value) == b2.Equations(f"x : {base}").dimensions["x"]:
            return (np.asarray(value) / size)[()]
    elif library not in ("quantities", "neo", "pint", "astropy", "unyt"):
        return value
    wanted = f"in {unit}" if unit else "without a unit"
    raise InputError(
        f"{name} must be {wanted}, and this quantity cannot be converted. Give plain numbers."
    )
