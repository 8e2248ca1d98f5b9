"""Reading the axes of a sweep: the grid, the sequences and the seeds."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from itertools import islice, zip_longest
from numbers import Integral
from pathlib import Path
from typing import Any

from spiking_seq import checks
from spiking_seq.analysis.tables import TIMING
from spiking_seq.errors import InputError, suggestion
from spiking_seq.model.parameters import parameter_name, read_values
from spiking_seq.model.part import Spec
from spiking_seq.model.units import read_quantity
from spiking_seq.protocols.options import read_lesion, read_pulse
from spiking_seq.protocols.replay.interventions import read_stimulus
from spiking_seq.readers.registry import names_a_file
from spiking_seq.sequence import Event, Events, Plan, PlannedEvent
from spiking_seq.wording import quoted

MOST_RUNS = 100_000
#: The options that a grid may vary, as it does parameters: of reading, of training and of replay.
READING_KEYS, TRAINING_KEYS = (
    ("motif", "stretch"),
    ("trials", "jitter", "context", "rule", "practice"),
)
REPLAY_KEYS = ("cue_labels", "tempo", "stimulus", "duration", "silence", "stimulate")

_KEYS = (*READING_KEYS, *TRAINING_KEYS, *REPLAY_KEYS)
_PERTURBATIONS: dict[str, tuple[Callable[..., Any], str]] = {
    "silence": (read_lesion, "EVENT FRACTION START STOP"),
    "stimulate": (read_pulse, "EVENT TIME"),
}
_LONGEST_NAME = 60


def unit_of(name: str, specs: Mapping[str, Spec]) -> str:
    """Return the unit of a grid key's values; empty if they have none."""
    return specs[name].unit if name in specs else "s" if name == "duration" else ""


def column_of(name: str, specs: Mapping[str, Spec]) -> str:
    """Return the table's column for a grid key, such as ``noise_mV``."""
    column = f"{name}_{unit_of(name, specs)}" if unit_of(name, specs) else name
    if column in ("status", "error", "observed", *TIMING):
        raise InputError(f"The table has a column {column} of its own: rename the parameter.")
    return column


def read_grid(
    grid: Mapping[str, object] | None, specs: Mapping[str, Spec]
) -> dict[str, dict[Any, Any]]:
    """Return the values of each key, by the number or the text that the table has for each."""
    if grid is not None and not isinstance(grid, Mapping):
        raise InputError('grid must be a dictionary, such as {"noise": ["3 mV", "4 mV"]}.')
    axes: dict[str, dict[Any, Any]] = {}
    for key, given in (grid or {}).items():
        name = _grid_key(key, specs)
        if name in axes:
            raise InputError(f"The grid names {name} twice: put all its values in one list.")
        if isinstance(given, str):
            separator = ";" if ";" in given else ","
            given = [x.strip() for x in given.strip().removesuffix(separator).split(separator)]
        values = _some(given if isinstance(given, Iterable) else [given], f"values of {name}")
        pairs = [_grid_value(name, value, specs) for value in values]
        shown = [text for text, _ in pairs]
        if name == "stimulus":
            shown = name_sequences(values, [plan for _, plan in pairs])
        axes[name] = dict(
            zip(_distinct(shown, f"{name} value"), (x for _, x in pairs), strict=True)
        )
    return axes


def _grid_key(key: object, specs: Mapping[str, Spec]) -> str:
    typed = str(key).strip().lower()
    if typed in _KEYS and typed not in specs:
        return typed
    if typed in ("seed", "seeds", "replays", "sequence", "position", "preset"):
        raise InputError(f"{typed} cannot be in the grid: give it as an option of the sweep.")
    try:
        return parameter_name(str(key), specs)
    except InputError:
        hint = suggestion(typed, [*specs, *_KEYS])
        if any(repr(name) in hint for name in _KEYS):
            raise InputError(f"There is no parameter {quoted(key)}.{hint}") from None
        raise


def _grid_value(name: str, value: Any, specs: Mapping[str, Spec]) -> tuple[Any, Any]:
    """Return a value as the table shows it, and as its option takes it."""
    if name == "stimulus" and name not in specs:
        return "", read_stimulus(value)
    if name in ("context", "rule", "motif", "cue_labels") and name not in specs:
        return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value), value
    if name in _PERTURBATIONS and name not in specs:
        return _perturbation(name, value)
    try:
        number = (
            read_values({name: value}, specs)[name]
            if name in specs
            else read_quantity(name, value, "")
        )
    except InputError as error:
        hint = " For the labels to cue, the key is cue_labels." if name == "cue" else ""
        raise InputError(f"{error}{hint}") from None
    if name in ("trials", "practice") and name not in specs:
        number = checks.whole(name, int(number) if number.is_integer() else number, 0)
    return number, number


def _perturbation(name: str, value: object) -> tuple[str, list[Any]]:
    read, form = _PERTURBATIONS[name]
    if value is None or value == "none":
        return "none", []
    words = value.rsplit(maxsplit=form.count(" ")) if isinstance(value, str) else value
    if not isinstance(words, list | tuple) or len(words) != len(form.split()):
        raise InputError(f"Each value of {name} is {form}, or none, not {quoted(value)}.")
    event, *numbers = entry = read(words) if isinstance(value, str) else words
    return " ".join(map(str, [event if isinstance(event, str) else f"@{event}", *numbers])), [entry]


def read_seeds(seeds: int | Iterable[int]) -> list[int]:
    """Return the seeds, given either their number or themselves."""
    if isinstance(seeds, Integral):
        return list(range(checks.whole("The number of seeds", seeds, 1, MOST_RUNS)))
    if isinstance(seeds, str | bytes) or not isinstance(seeds, Iterable):
        raise InputError(
            f"seeds must be a count, or seeds such as range(1, 11), not {quoted(seeds)}."
        )
    return _distinct([checks.seed_number(seed) for seed in _some(seeds, "seeds")], "seed")


def _some(values: Iterable[object], what: str) -> list[object]:
    found = list(islice(values, MOST_RUNS + 1))
    if not found:
        raise InputError(f"The sweep has no {what}: give at least one.")
    if len(found) > MOST_RUNS:
        raise InputError(f"The sweep has more than {MOST_RUNS:,} {what}: give fewer.")
    return found


def _distinct(values: list, what: str) -> list:
    value, count = Counter(values).most_common(1)[0]
    if count > 1:
        raise InputError(f"The {what} {value} is given {count} times: keep one.")
    return values


def list_sequences(sequences: object) -> list[object]:
    """Return a list of sequences, given one or several. A list of pairs is one."""
    if isinstance(sequences, Set):
        raise InputError("A set has no order: give the sequences, or the events, as a list.")
    if not isinstance(sequences, Iterable) or _is_whole(sequences) or hasattr(sequences, "items"):
        return [sequences]
    items = _some(sequences, "sequences")
    several = any(_is_whole(item) or _holds_events(item) for item in items)
    return items if several else [items]


def _is_whole(item: object) -> bool:
    return isinstance(item, str | bytes | os.PathLike | Plan | Events) or hasattr(item, "columns")


def _holds_events(item: object) -> bool:
    """Tell a list of events from one event, which starts with its label."""
    events = list | tuple | Mapping | Event | PlannedEvent
    return isinstance(item, list | tuple) and bool(item) and isinstance(item[0], events)


def name_sequences(sources: Sequence[object], plans: Sequence[Plan]) -> list[str]:
    """Name each by its file, without the folder, or by its events. Equal names get numbers."""
    names = []
    for source, plan in zip_longest(sources, plans):
        if isinstance(source, os.PathLike) or (isinstance(source, str) and names_a_file(source)):
            names.append(Path(source).name)
            continue
        events = (
            ",".join(f"{event.label}:{event.duration:g}" for event in plan.events)
            if plan
            else "bouts"
        )
        text = source.strip() if isinstance(source, str) else events
        names.append(text if len(text) <= _LONGEST_NAME else f"{text[:_LONGEST_NAME]}...")
    if len(set(names)) == len(names):
        return names
    return [f"{name} #{number}" for number, name in enumerate(names)]
