"""The tidy table of a sweep, and the statistics that summarise it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from spiking_seq.analysis.timing import COMPLETE
from spiking_seq.errors import InputError
from spiking_seq.sweeps.axes import column_of
from spiking_seq.sweeps.design import Condition, Design
from spiking_seq.sweeps.task import Record

#: The status of a run that has no result.
ERROR = "error"
#: The columns after those of the grid, with their types. Only a failed run has no replay.
COLUMNS: dict[str, Any] = {
    "sequence": str,
    "seed": "int64",
    "replay": "Int64",
    "position": "Int64",
    "label": str,
    "trained_s": float,
    "analytic_s": float,
    "rate_s": float,
    "spiking_s": float,
    "status": str,
    "error": str,
}


def build_table(design: Design, records: Mapping[int, Record]) -> pd.DataFrame:
    """Return a row for each run, replay and event, and one row for a run that failed."""
    columns: dict[str, list[Any]] = {name: [] for name in (*map(column_of, design.grid), *COLUMNS)}
    for index in range(len(design)):
        condition, seed = design.run(index)
        own = _rows(condition, records[index])
        shared = {column_of(name): value for name, value in condition.point.items()}
        shared |= {"sequence": condition.sequence, "seed": seed}  # type: ignore[dict-item]
        for name, values in columns.items():
            values += (
                [shared[name]] * len(own["status"]) if name in shared else own.get(name, [None])
            )
    return pd.DataFrame(columns).astype(COLUMNS)


def _rows(condition: Condition, record: Record) -> dict[str, list[Any]]:
    if "error" in record:
        return {"label": [""], "status": [ERROR], "error": [record["error"]]}
    events, replays = condition.plan.events, len(record["status"])
    return {
        "replay": [replay for replay in range(replays) for _ in events],
        "position": list(range(len(events))) * replays,
        "label": [event.label for event in events] * replays,
        "trained_s": [event.duration for event in events] * replays,
        "analytic_s": list(map(float, record["analytic_s"])) * replays,
        "rate_s": list(map(float, record["rate_s"])) * replays,
        "spiking_s": [float(time) for times in record["spiking_s"] for time in times],
        "status": [status for status in record["status"] for _ in events],
        "error": [""] * (replays * len(events)),
    }


def grid_columns(table: pd.DataFrame) -> list[str]:
    """Return the columns of the grid, which come before ``sequence``."""
    if not isinstance(table, pd.DataFrame) or table.empty or not set(COLUMNS) <= set(table.columns):
        raise InputError(
            "This is not a sweep's table, or it has no rows. Give what sweep() returns, or "
            "pandas.read_csv of a sweep.csv."
        )
    names = list(table.columns)
    return names[: names.index("sequence")]


def per_run(table: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each run.

    ``bias`` and ``deviation`` are the mean over events of (mean replayed - trained) / trained, and
    of its absolute value. ``cv`` is the mean over events of the CV across replays. All three cover
    only what was replayed. ``replays``, ``complete`` and ``failed`` (the run itself) are counts.
    """
    run = [*grid_columns(table), "sequence", "seed"]
    events = table.groupby([*run, "position"], sort=False, dropna=False).agg(
        mean=("spiking_s", "mean"), spread=("spiking_s", "std"), trained=("trained_s", "first")
    )
    bias = events["mean"] / events["trained"] - 1
    measures = pd.DataFrame(
        {"bias": bias, "deviation": np.abs(bias), "cv": events["spread"] / events["mean"]}
    )
    replays = table.drop_duplicates([*run, "replay"])
    counts = replays[run].assign(
        replays=replays["status"] != ERROR,
        complete=replays["status"] == COMPLETE,
        failed=replays["status"] == ERROR,
    )
    means = measures.groupby(level=run, sort=False).mean().reset_index()
    return counts.groupby(run, sort=False).sum().reset_index().merge(means, on=run, how="left")


def per_condition(table: pd.DataFrame) -> pd.DataFrame:
    """Return `per_run` by grid point and sequence: counts are summed, the rest averaged."""
    how = {name: (name, "sum") for name in ("failed", "replays", "complete")}
    how |= {name: (name, "mean") for name in ("bias", "deviation", "cv")}
    conditions = per_run(table).groupby([*grid_columns(table), "sequence"], sort=False)
    return conditions.agg(runs=("seed", "size"), **how).reset_index()


def failures(table: pd.DataFrame) -> list[str]:
    """Return a sentence on the failed replays and one on the failed runs, if there are any."""
    run = [*grid_columns(table), "sequence", "seed"]
    statuses = table.drop_duplicates([*run, "replay"])["status"]
    replays, sentences = statuses[statuses != ERROR], []
    if len(causes := replays[replays != COMPLETE].value_counts()):
        how = ", ".join(f"{count:,} {status}" for status, count in causes.items())
        sentences.append(f"{causes.sum():,} of {len(replays):,} replays FAILED: {how}.")
    if errors := len(statuses) - len(replays):
        runs = len(table.drop_duplicates(run))
        sentences.append(f"{errors:,} of {runs:,} runs FAILED with an error.")
    return sentences
