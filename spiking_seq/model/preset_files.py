"""Reading presets: parameters as commented TOML."""

import os
import re
import tomllib
import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from spiking_seq import checks, provenance
from spiking_seq.checks import expanded
from spiking_seq.errors import CalibrationWarning, InputError, suggestion, warn
from spiking_seq.model.parameters import (
    BEFORE,
    DESCRIPTIONS,
    OWN_TABLES,
    SECTIONS,
    SPECS,
    Parameters,
    model_of,
    read_own,
    read_values,
)
from spiking_seq.model.preset_text import FORMAT
from spiking_seq.readers.decoding import decode
from spiking_seq.wording import quoted

Preset = str | os.PathLike[str] | Parameters

_SHIPPED = Path(__file__).with_name("presets")
_LARGEST_FILE = 1_000_000


def preset_names() -> list[str]:
    """Return the names of the presets that come with the package.

    Returns
    -------
    list of str
        Each can be given as `preset`.

    Examples
    --------
    >>> "cortical" in ss.preset_names()
    True
    """
    return sorted(file.stem for file in _SHIPPED.glob("*.toml"))


def load_preset(preset: Preset = "default", set: Mapping[str, object] | None = None) -> Parameters:
    """Return a preset's parameters.

    Parameters
    ----------
    preset
        The name of a shipped preset, the path of a TOML file, or parameters already loaded.
        A file takes what it leaves out from the preset that its ``base`` names, or ``default``.
    set
        Values to change, with their units: ``{"noise": "3.5 mV", "f": 0}``.

    Returns
    -------
    Parameters
        In s, mV and Hz.

    Examples
    --------
    >>> ss.load_preset("default", set={"tau_m": "12 ms"}).tau_m
    0.012
    """
    if set is not None and not isinstance(set, Mapping):
        raise InputError('set must be a dictionary, such as {"noise": "3.5 mV"}.')
    if isinstance(preset, Parameters):
        parameters = preset
    elif isinstance(preset, str) and preset in preset_names():
        parameters = _shipped(preset)
    elif isinstance(preset, str | os.PathLike):
        parameters = _users_preset(expanded(preset))
    else:
        raise InputError(f"A preset is a name or the path of a TOML file, not {quoted(preset)}.")
    changed = parameters.changed(set) if set else parameters
    warn_of_changes([name for name in SPECS if getattr(changed, name) != getattr(parameters, name)])
    return changed


@cache
def _shipped(name: str) -> Parameters:
    """The file of each but ``default`` holds its differences from its base."""
    table = _read(_SHIPPED / f"{name}.toml")
    base = None if name == "default" else _shipped(table.pop("base", "default"))
    return replace(base, **_values(table)) if base else Parameters(**_values(table))


def warn_of_changes(names: Collection[str]) -> None:
    """Say what changing these parameters does, where their names suggest something else."""
    said = []
    if fitted := [name for name in names if name in DESCRIPTIONS]:
        said.append(
            f"Changing {', '.join(fitted)} changes no spike. The sections closed_form and "
            "rate_model are fitted descriptions of the network, from which only analytic_s and "
            "rate_s follow. The synapses' own facilitation is set by tau_facilitation, U and f."
        )
    if "U" in names and "f" not in names:
        said.append(
            "U is the release probability at rest. The step of facilitation at each spike is f, "
            "which stays as it was: for the usual Tsodyks-Markram synapse, set f to U as well."
        )
    for sentence in said:
        warnings.warn(sentence, CalibrationWarning, stacklevel=1)  # once, whoever loads it


def as_in_format(preset: Preset | None, version: int) -> Preset | None:
    """Return a shipped preset as an earlier format had it, and any other as it is."""
    name = preset or "default"
    # A format has a file of the preset only if the next one changed it.
    for file in sorted(_SHIPPED.glob("format_*/*.toml")):
        if file.stem == name and (number := int(file.parent.name.split("_")[1])) >= version:
            return _users_preset(file) if number > 1 else Parameters(**_values(_read(file)))
    return preset


def _users_preset(path: Path) -> Parameters:
    if not os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on an overlong name
        raise InputError(
            f"There is no preset or file {quoted(path)}.{suggestion(str(path), preset_names())} "
            f"Give one of {', '.join(preset_names())}, or the path of a TOML file."
        )
    try:
        table = _read(path)
        if not table:
            raise InputError("It sets nothing. 'spiking-seq preset' prints one to start from.")
        key = next((key for key in table if key.lower() == "base"), "base")
        base, names = str(table.pop(key, "default")).strip().lower(), preset_names()
        if base not in names:
            raise InputError(
                f"base must be one of {', '.join(names)}, not {base!r}.{suggestion(base, names)}"
            )
        values = _values(table)
        # What a file of format 1 leaves out stays as it was, although presets move on.
        newer = {"format", *OWN_TABLES} & set(map(str.lower, table)) or BEFORE.keys() & values
        old = not newer and (_SHIPPED / "format_1" / f"{base}.toml").exists()
        start = load_preset((old and as_in_format(base, 1)) or base)
        p = replace(start, **values)
        if p.calibration == start.calibration:
            warn_of_changes([name for name in SPECS if getattr(p, name) != getattr(start, name)])
        elif "one_shot_scale" not in values:  # the base's was fitted to other neurons
            p = replace(start, **values, one_shot_scale=0.0)
        for doubt in model_of(p).doubts:
            warn(doubt)
        return p
    except InputError as error:
        raise InputError(f"Preset {quoted(path)}: {error}") from None


def _read(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError("It is over 1 MB, so it cannot be a preset. Check the path.")
        text, _ = decode(data := path.read_bytes(), None)
        if not path.is_relative_to(Path(__file__).parent):
            provenance.saw(path, data)
    except OSError as error:
        raise InputError(f"It cannot be read: {error.strerror}.") from None
    except InputError as error:
        raise InputError(f"{str(error).partition('. ')[0]}. Save the preset as UTF-8.") from None
    # Word processors and web pages put these in; no value of a preset can contain one.
    text = text.translate(str.maketrans("“”„‘’\u00a0\u202f−–", '"""\'\'  --'))
    try:
        return tomllib.loads(re.sub(r"(?m)^```\w*[ \t]*$", "", text))  # pasted from Markdown
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        raise InputError(
            f"It is not valid TOML: {error}. Write one key = value on each line, decimals with a "
            'point, and values with units in quotes: tau_m = "10 ms".'
        ) from None


def _values(table: dict[str, Any]) -> dict[str, Any]:
    """Flatten the sections, and read each value."""
    flat, values, own = {}, {}, {}
    for key, content in table.items():
        if key.lower() == "format":
            if checks.whole("format", content, 1) > FORMAT:
                raise InputError(f"It is in format {content}, from a newer spiking-seq: upgrade.")
        elif key.lower() == "calibration":
            if not (isinstance(content, str) and (content.isalnum() or not content)):
                raise InputError("calibration is written by 'spiking-seq calibrate': remove it.")
            values["calibration"] = content
        elif not isinstance(content, dict) and key.lower() not in OWN_TABLES:
            flat[key] = content
        elif not isinstance(content, dict):
            own[key.lower()] = content
        elif "base" in map(str.lower, content):
            raise InputError(f"base belongs at the top of the file: move it above [{key}].")
        elif key.lower() in OWN_TABLES:
            own[key.lower()] = content
        elif key.lower() in SECTIONS:
            flat |= {f"{key}.{name}": value for name, value in content.items()}
        else:
            raise InputError(
                f"There is no section [{key}].{suggestion(key, [*SECTIONS, *OWN_TABLES])}"
            )
    return values | read_values(flat) | read_own(own)
