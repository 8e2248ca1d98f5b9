"""Reading and writing quantities such as ``"10 ms"``.

Inside the package, times are in seconds, voltages in millivolts and rates in hertz.
"""

import math
import re
from numbers import Real

from spiking_seq.errors import InputError

#: For each inner unit, the spellings that are accepted and their size in that unit.
SPELLINGS: dict[str, dict[str, float]] = {
    "s": {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "min": 60.0},
    "mV": {"mv": 1.0, "v": 1e3, "uv": 1e-3, "µv": 1e-3, "μv": 1e-3},
    "Hz": {"hz": 1.0, "khz": 1e3},
    "": {"": 1.0, "%": 0.01},
}

_QUANTITY = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?)\s*(\D*)", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def read_quantity(name: str, value: object, unit: str) -> float:
    """Return `value` in `unit`, which it must state unless it is dimensionless."""
    example = {"s": '"10 ms"', "": "0.5"}.get(unit, f'"10 {unit}"')
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise InputError(f"{name} must be a number, as in {example}, not {value!r}.")
    match = _QUANTITY.fullmatch(" ".join(str(value).split()).lower().replace("−", "-"))
    if not match:
        raise InputError(f"{name} must be a finite number, as in {example}, not {value!r}.")
    digits, spelling = match.groups()
    if _THOUSANDS.fullmatch(digits):
        raise InputError(
            f"{name} = {value!r} is ambiguous: the comma may mark decimals or thousands. "
            "Write a decimal point, or leave the comma out."
        )
    if spelling not in SPELLINGS[unit]:
        if not unit:
            raise InputError(f"{name} has no unit: write {digits}, not {value!r}.")
        choices = f'"{digits} ms" or "{digits} s"' if unit == "s" else f'"{digits} {unit}"'
        raise InputError(f"{name} = {value!r} needs its unit, as in {choices}.")
    number = float(digits.replace(",", ".")) * SPELLINGS[unit][spelling]
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, as in {example}, not {value!r}.")
    return tidy(number)


def tidy(number: float) -> float:
    """Drop the round-off of a unit conversion, so that 6.9 ms and 0.0069 s are one value."""
    return float(f"{number:.12g}")


def write_quantity(value: float, unit: str) -> str | float:
    """Return what `read_quantity` reads back as `value`."""
    if not unit:
        return value
    if unit == "s" and abs(value) < 1:
        return f"{value * 1e3:.12g} ms"
    return f"{value:.12g} {unit}"
