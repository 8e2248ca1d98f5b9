"""All the runs of a sweep in their fixed order, with every check but no simulation."""

import hashlib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

from spiking_seq import checks
from spiking_seq.errors import InputError
from spiking_seq.model.parameters import (
    Parameters,
    own_tables,
    parameter_name,
    to_plain,
    with_values,
)
from spiking_seq.model.preset_files import load_preset, warn_of_changes
from spiking_seq.model.units import write_quantity
from spiking_seq.protocols.compatibility import warn_of_unused
from spiking_seq.protocols.options import ReplayOptions, TrainingOptions
from spiking_seq.protocols.replay.interventions import read_stimulus
from spiking_seq.protocols.training.presentations import read_for
from spiking_seq.protocols.training.train import plan_job
from spiking_seq.sequence import Plan
from spiking_seq.sweeps import axes
from spiking_seq.sweeps.task import Task, plain
from spiking_seq.wording import listed, printable, quoted

MOST_ROWS = 5_000_000
#: The options that a task carries to its worker. The others shape the parameters and the plans.
_OF_A_TRAINING = ("trials", "jitter", "context", "rule", "practice", "repertoire")
_OF_A_REPLAY = (
    *("cue", "sequence", "position", "duration", "tempo"),
    *("stimulus", "clamp", "feedback", "silence", "stimulate"),
)
#: The value of each option that counts as not given.
_UNSET = {
    "tempo": 1.0,
    "stretch": 1.0,
    "jitter": 0.0,
    "practice": 0,
    "clamp": False,
    "feedback": False,
}


@dataclass(frozen=True)
class Condition:
    """One point of the grid with the sequences of one network. Each seed makes a run of it."""

    point: dict[str, Any]
    sequence: str
    #: The plan of each sequence, or the recordings of a repertoire.
    plans: list[Any]
    parameters: Parameters
    #: Keywords of `train`, and of `replay`.
    training: dict[str, Any]
    replaying: dict[str, Any]


@dataclass(frozen=True)
class Design:
    """A checked sweep. Runs are numbered by grid point, then by sequence, then by seed."""

    #: The table's column for each key of the grid.
    columns: dict[str, str]
    conditions: list[Condition]
    seeds: list[int]
    backend: str
    #: All that decides the numbers, for ``sweep.json``.
    settings: dict[str, Any]
    #: Simulated seconds of all runs together.
    seconds: float
    notes: list[str]

    def __len__(self) -> int:
        return len(self.conditions) * len(self.seeds)

    def run(self, index: int) -> tuple[Condition, int]:
        """Return the condition and the seed of a run."""
        condition, seed = divmod(index, len(self.seeds))
        return self.conditions[condition], self.seeds[seed]

    def task(self, index: int) -> Task:
        """Return all that a worker needs for a run."""
        condition, seed = self.run(index)
        return {
            "parameters": to_plain(condition.parameters),
            "sequences": plain(condition.plans),
            "training": condition.training,
            "replaying": plain(condition.replaying),
            "seed": seed,
            "backend": self.backend,
        }

    def describe(self, index: int) -> str:
        """Return a run's place in the sweep, safe to print."""
        condition, seed = self.run(index)
        return ", ".join(
            [
                *_written(condition.point, condition.parameters),
                quoted(condition.sequence),
                f"seed {seed}",
            ]
        )


def design_sweep(
    sequences: object,
    taught: TrainingOptions,
    replayed: ReplayOptions,
    *,
    grid: Mapping[str, object] | None,
    seeds: int | Iterable[int],
    together: bool = False,
) -> Design:
    """Check the arguments of `sweep`. The back end of `taught` is that of all runs."""
    preset, set, backend = taught.preset, taught.set, str(taught.backend)
    base = load_preset(preset or "default", set)
    specs, values = base.specs(), axes.read_grid(grid, base.specs())
    warn_of_changes([*values, *(parameter_name(key, specs) for key in set or ())] if values else [])
    columns = {name: axes.column_of(name, specs) for name in values}
    trials = None if taught.trials is None else checks.whole("trials", taught.trials, 0)
    training = {name: getattr(taught, name) for name in _OF_A_TRAINING}
    training["trials"] = trials
    replaying = _given({name: getattr(replayed, name) for name in _OF_A_REPLAY})
    together, reading = together or taught.repertoire, dict(taught.reading)
    if "stimulus" in replaying:
        replaying["stimulus"] = read_stimulus(replaying["stimulus"])
    given = [parameter_name(key, specs) for key in set or ()]
    given += [n for n in _given(training | reading | replaying) if n not in specs]
    for name in values.keys() & {*given, *["cue_labels"] * ("cue" in replaying)}:
        raise InputError(f"{name} is both in the grid and given one value: keep one of the two.")
    sources, seeds = axes.list_sequences(sequences), axes.read_seeds(seeds)
    replays = checks.whole("replays", replayed.replays, 1)
    _check_runs(math.prod(map(len, values.values())), 1 if together else len(sources), len(seeds))

    read_by = {name: values[name] for name in values if name in ("shortest", *axes.READING_KEYS)}
    read = partial(read_for, sources, preset, set, repertoire=taught.repertoire, pause=taught.pause)
    base, plans, said = _read(read, read_by, base, reading)
    lines = [[one for one in found if isinstance(one, Plan)] for found in plans.values()]
    names = axes.name_sequences(sources, lines[0])

    conditions, models, seconds, rows = [], [], 0.0, 0
    notes = dict.fromkeys(said)
    for combination in product(*values.values()):
        point = dict(zip(values, combination, strict=True))
        shown = plans[tuple(point[name] for name in read_by)]
        networks = (
            {listed(names, 3, " "): shown}
            if together
            else {n: [x] for n, x in zip(names, shown, strict=True)}
        )
        own = training | _options_at(point, values, base, axes.TRAINING_KEYS)
        cued: dict[str, Any] = (
            replaying | _options_at(point, values, base, axes.REPLAY_KEYS) | {"replays": replays}
        )
        for name, its in networks.items():
            try:
                p = with_values(base, {key: point[key] for key in point if key in specs})
                # Every back end has the same limits, and a cluster's need not run here.
                options = TrainingOptions(preset=p, seed=seeds[0], backend="numpy", **own)
                plan = plan_job(its, options, ReplayOptions(**cued, backend="numpy")).training
            except InputError as error:
                where = [*_written(point, base), *[quoted(name)] * (len(networks) > 1)]
                hint = " Each sequence gets a network of its own, unless you give --together."
                hint *= len(networks) > 1 and "cue" in cued
                raise InputError(
                    f"At {', '.join(where)}: {error}{hint}" if where else str(error)
                ) from None
            planned = plan.network.training
            models.append(plan.network.parameters)
            settled = own | {"trials": planned.trials, "jitter": planned.jitter}
            conditions.append(Condition(point, name, its, p, settled, cued))
            seconds += plan.seconds_with(own["practice"] + replays) * len(seeds)
            rows += max(len(one.events) for one in plan.network.sequences) * len(seeds) * replays
            whose = f"{printable(name)}: " if len(networks) > 1 else ""
            notes |= dict.fromkeys(whose + note for note in planned.notes)
    _check_rows(rows)
    warn_of_unused([*(set or ()), *values.keys() & specs], models)

    sung = [one.renditions for found in lines for one in found]
    bouts = [one.bouts for found in plans.values() for one in found if not isinstance(one, Plan)]
    # What later releases added is left out where it is not used, so that older sweeps resume.
    added = {
        "renditions_s": any(sung) and sung,
        "context": taught.context,
        "rule": taught.rule,
        "practice": taught.practice,
        "bouts_sha256": bouts and hashlib.sha256(repr(bouts).encode()).hexdigest(),
        "together": together,
        "replaying": plain(replaying),
        "stimuli": "stimulus" not in specs and plain(list(values.get("stimulus", {}).values())),
    }
    settings = {
        "grid": [[columns[name], list(axis)] for name, axis in values.items()],
        "sequences": [
            {"name": name, "plans": [_events(found[index]) for found in lines if found]}
            for index, name in enumerate(names)
        ],
        "seeds": seeds,
        "trials": trials,
        "replays": replays,
        "jitter": float(taught.jitter),
        "backend": backend,
        "parameters": base.written(),
        **own_tables(base),
        **{name: value for name, value in added.items() if value},
    }
    return Design(columns, conditions, seeds, backend, settings, seconds, list(notes))


def _read(
    read: Callable[..., tuple[Parameters, list[Any]]],
    values: Mapping[str, dict[Any, Any]],
    base: Parameters,
    reading: dict[str, Any],
) -> tuple[Parameters, dict[tuple[Any, ...], list[Any]], list[str]]:
    """Return the parameters, the plans for each combination of `values`, and any further notes.

    One preset serves all combinations, so that they can be compared.
    """
    points = {key: dict(zip(values, key, strict=True)) for key in product(*values.values())}
    options = {k: reading | _options_at(points[k], values, base, axes.READING_KEYS) for k in points}
    notes = []
    if "shortest" not in values:
        p, plans = min(map(read, options.values()), key=lambda pair: pair[0].shortest)
        if not values:
            return p, {(): plans}, []
        base, notes = p, [plans[0].notes[-1]] if p.shortest < base.shortest else []
    # Which gaps become rests depends on `shortest`.
    least = {key: point.get("shortest", base.shortest) for key, point in points.items()}
    return base, {key: read(options[key], shortest=least[key])[1] for key in points}, notes


def _options_at(
    point: Mapping[str, Any],
    values: Mapping[str, dict[Any, Any]],
    p: Parameters,
    keys: Sequence[str],
) -> dict[str, Any]:
    """Return the options among `keys` at a point of the grid. A user's parameter hides its name."""
    chosen = (key for key in keys if key in point and key not in p.specs())
    return {key.removesuffix("_labels"): values[key][point[key]] for key in chosen}


def _given(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that are not at their defaults."""

    def is_unset(name: str, value: Any) -> bool:
        empty = value is None or (isinstance(value, list | tuple) and not value)
        return empty or (name in _UNSET and value == _UNSET[name])

    return {name: value for name, value in options.items() if not is_unset(name, value)}


def _events(plan: Plan) -> list[dict[str, Any]]:
    return [{"label": e.label, "duration_s": e.duration, "rest": e.rest} for e in plan.events]


def _written(point: Mapping[str, Any], p: Parameters) -> list[str]:
    def text(name: str, value: Any) -> str | float:
        unit = axes.unit_of(name, p.specs())
        return quoted(value) if isinstance(value, str) else write_quantity(value, unit)

    return [f"{name}={text(name, value)}" for name, value in point.items()]


def _check_runs(points: int, sequences: int, seeds: int) -> None:
    if (runs := points * sequences * seeds) > axes.MOST_RUNS:
        raise InputError(
            f"This sweep has {runs:,} runs (grid points x sequences x seeds = {points:,} x "
            f"{sequences:,} x {seeds:,}), and the limit is {axes.MOST_RUNS:,}. Use fewer values "
            "or seeds, or split it into several sweeps."
        )


def _check_rows(rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(
            f"This sweep's table would have {rows:,} rows, and the limit is {MOST_ROWS:,}. Use "
            "fewer replays or seeds, or split it into several sweeps."
        )
