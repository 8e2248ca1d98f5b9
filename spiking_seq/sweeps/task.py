"""One run of a sweep. A task and its record are plain JSON, so they can go to any machine."""

import math
import re
from collections.abc import Iterable
from dataclasses import astuple
from typing import Any

import numpy as np

from spiking_seq import progress, theory
from spiking_seq.engine.cache import cache_folder
from spiking_seq.errors import DivergenceError, InputError, SpikingSeqError
from spiking_seq.model.parameters import from_plain
from spiking_seq.protocols.options import ReplayOptions, TrainingOptions
from spiking_seq.protocols.training.train import Done, plan_job
from spiking_seq.provenance import versions
from spiking_seq.sequence import Plan, PlannedEvent
from spiking_seq.sequence.bouts import Recordings, Syllable

#: ``parameters``, ``sequences``, ``seed``, ``backend``, and the keywords of `train` and of `replay`
#: as ``training`` and ``replaying``.
Task = dict[str, Any]
#: The durations and statuses of a run, or else its ``error`` and whether to ``retry`` it.
#: They are of the sequence and position in ``way``. A ``note`` says why the theory is missing for
#: some events, ``notes`` and ``warnings`` are the replay's, and a test has what was ``observed``.
#: A repertoire's durations are lists for its ``pairs`` of labels, or in format 3 their means.
#: It has the ``versions`` behind it too, unless it is of format 1 or Dask gave up on the run.
Record = dict[str, Any]

_FOLDERS = re.compile(r"(?<![\w.])(?:[A-Za-z]:)?[/\\](?:[^/\\\s'\"]+[/\\])+")


def plain(value: Any) -> Any:
    """Return options, or planned sequences, as JSON can hold them."""
    if isinstance(value, Plan):
        return {
            "events": [astuple(event) for event in value.events],
            "renditions": value.renditions,
        }
    if isinstance(value, Recordings):
        return {"bouts": value.bouts, "typed": value.typed}
    if isinstance(value, dict):
        return {name: plain(one) for name, one in value.items()}
    if isinstance(value, list | tuple):
        return [plain(one) for one in value]
    return value.item() if isinstance(value, np.generic) else value


def _plan(saved: dict[str, Any]) -> Plan | Recordings:
    if "bouts" in saved:
        bouts = ([tuple(Syllable(*x) for x in bout) for bout in one] for one in saved["bouts"])
        return Recordings(tuple(map(tuple, bouts)), saved["typed"])
    events = tuple(PlannedEvent(*event) for event in saved["events"])
    return Plan(events, renditions=tuple(map(tuple, saved["renditions"])))


def perform(task: Task) -> Record:
    """Train and replay. A failure is returned, not raised."""
    return _attempt(task) | {"versions": versions()}


def _attempt(task: Task) -> Record:
    try:
        # The sweep gives the warnings itself: filters would not be safe in Dask's threads.
        with progress.quietly():
            p, backend, asked = from_plain(task["parameters"]), task["backend"], task["replaying"]
            if "stimulus" in asked:
                asked = asked | {"stimulus": _plan(asked["stimulus"])}
            job = plan_job(
                [_plan(saved) for saved in task["sequences"]],
                TrainingOptions(preset=p, seed=task["seed"], backend=backend, **task["training"]),
                ReplayOptions(**asked, backend=backend, workers=1),
            )
            return _record(job.run())
    except SpikingSeqError as error:
        models_own = isinstance(error, InputError | DivergenceError)
        return failure(str(error), retry=not models_own)
    except MemoryError:
        return failure("The run ran out of memory. Use fewer workers or replays.")
    except Exception as error:
        models_own = isinstance(error, ValueError | ArithmeticError)
        return failure(f"{type(error).__name__}: {error}", retry=not models_own)


def failure(message: str, *, retry: bool = True) -> Record:
    """Return the record of a failed run, on one line and without this machine's folders."""
    message = _FOLDERS.sub("", message.replace(f"{cache_folder()} ", ""))
    return {"error": " ".join(message.split())[:1000], "retry": retry}


def _record(done: Done) -> Record:
    """Avoid the result's tables: importing pandas would double a worker's start-up."""
    result = done.result
    assert result
    protocol, weights = result.protocol, result.network.all_weights
    repertoire = bool(result.network.repertoire)
    orders = [" ".join(result.labels[on.cluster] for on in found) for found in result.played]
    optional = {
        "note": not repertoire
        and theory.predict(protocol.parameters, result.sequence, weights).note,
        "notes": list(done.notes),
        "warnings": done.doubts,
        "pairs": repertoire and [astuple(pair) for pair in result.events],
        "observed": protocol.stimulus and orders,
    }
    return {
        **{name: _numbers(values) for name, values in result.reference.columns.items()},
        "spiking_s": getattr(result, "occurrences", None) or list(map(_numbers, result.durations)),
        "status": result.statuses,
        "way": [protocol.sequence, protocol.position],
        **{name: value for name, value in optional.items() if value},
    }


def _numbers(values: Iterable[float]) -> list[float | str]:
    """JSON has no ``nan`` or ``inf``, so these go as text."""
    return [float(value) if math.isfinite(value) else str(value) for value in values]
