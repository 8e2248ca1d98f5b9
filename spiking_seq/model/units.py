"""Reading and writing quantities such as ``"10 ms"``, and a preset's own parameters.

Inside the package, times are in seconds, voltages in millivolts and rates in hertz.
"""

import contextlib
import functools
import math
import re
from numbers import Real
from typing import NamedTuple

from spiking_seq.errors import InputError
from spiking_seq.model.notation.blocks import unit_kind
from spiking_seq.model.notation.dimensions import UNITS, Unit
from spiking_seq.model.notation.expressions import evaluate, read_expression
from spiking_seq.model.part import Spec
from spiking_seq.wording import quoted

#: For each inner unit, the spellings that are accepted in any letter case, and their size in it.
SPELLINGS: dict[str, dict[str, float]] = {
    "s": {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "min": 60.0},
    "mV": {"mv": 1.0, "v": 1e3, "uv": 1e-3, "µv": 1e-3, "μv": 1e-3},
    "Hz": {"hz": 1.0, "khz": 1e3},
    "": {"": 1.0, "%": 0.01},
}

_QUANTITY = re.compile(
    r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(?:\*\s*(?=\w))?((?:\D|\*\*-?[\d.]+)*)",
    re.ASCII,
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_SYMBOLS = {
    "s": "second",
    "V": "volt",
    "A": "amp",
    "S": "siemens",
    "pS": "psiemens",
    "mS": "msiemens",
}


@functools.lru_cache(256)
def si_unit(unit: str) -> Unit:
    """Return the size and dimension of a unit such as ``mV``, ``nS``, ``/s`` or ``mV/ms``."""
    text = re.sub(r"\w+", lambda word: _SYMBOLS.get(word[0], word[0]), re.sub("[µμ]", "u", unit))
    expression = read_expression(f"1{text}" if text[:1] in ("", "/") else text)
    dimension = unit_kind(expression)
    size = float(evaluate(expression, UNITS.__getitem__))
    if dimension is None or not 0 < size < math.inf:
        raise InputError(f"{quoted(unit)} is no unit. Write one such as mV, ms, Hz, nS or mV/ms.")
    return Unit(size, dimension)


def split_quantity(name: str, value: object, example: str) -> tuple[str, str]:
    """Return the digits and the unit of a written value."""
    match = _QUANTITY.fullmatch(" ".join(str(value).split()).replace("−", "-"))
    if not match:
        raise InputError(f"{name} must be a finite number, as in {example}, not {quoted(value)}.")
    if _THOUSANDS.fullmatch(match[1]):
        raise InputError(
            f"{name} = {value!r} is ambiguous: the comma may mark decimals or thousands. "
            "Write a decimal point, or leave the comma out."
        )
    return match[1], match[2]


def read_quantity(name: str, value: object, unit: str) -> float:
    """Return `value` in `unit`, which it must state unless it is dimensionless."""
    example = {"s": '"10 ms"', "": "0.5"}.get(unit, f'"10 {unit}"')
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise InputError(f"{name} must be a number, as in {example}, not {value!r}.")
    digits, spelling = split_quantity(name, value, example)
    size = SPELLINGS.get(unit, {}).get(spelling.lower())
    if size is None:
        with contextlib.suppress(InputError):
            given, wanted = si_unit(spelling), si_unit(unit)
            size = given.size / wanted.size if given.dimension == wanted.dimension else None
    if size is None:
        if not unit:
            raise InputError(f"{name} has no unit: write {digits}, not {value!r}.")
        choices = f'"{digits} ms" or "{digits} s"' if unit == "s" else f'"{digits} {unit}"'
        raise InputError(f"{name} = {value!r} needs its unit, as in {choices}.")
    number = float(digits.replace(",", ".")) * size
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


MOST = 100


class Extra(NamedTuple):
    """A user's parameter. Times are in s, voltages in mV, rates in Hz, and others as written."""

    name: str
    value: float
    unit: str

    @property
    def spec(self) -> Spec:
        """How it is written and checked."""
        return Spec("extra", self.unit, -math.inf, math.inf, "a parameter of your own equations")


def read_extra(name: str, written: object) -> Extra:
    """Return a new parameter, whose unit is that of its first value."""
    try:
        if isinstance(written, bool) or not isinstance(written, str | Real):
            raise InputError(
                f'It must be a number or a text such as "0.5 mV", not {quoted(written)}.'
            )
        _, unit = split_quantity(name, written, '"0.5 mV"')
        for inner, spellings in SPELLINGS.items():
            if unit.lower() in spellings and not re.fullmatch(r"[mu]?S|M[Vs]", unit):
                unit = inner
                break
        else:
            dimension = si_unit(unit).dimension
            unit = next((u for u in SPELLINGS if si_unit(u).dimension == dimension), unit)
        return Extra(name, read_quantity(name, written, unit), unit)
    except InputError as error:
        raise InputError(f"In [extra], {name}: {error}") from None
