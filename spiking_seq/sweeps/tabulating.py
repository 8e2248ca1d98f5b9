"""From the records of a sweep's runs to its table."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from spiking_seq.analysis.statistics.sweeps import COLUMNS, ERROR
from spiking_seq.analysis.tables import timing_columns
from spiking_seq.sequence import PlannedEvent
from spiking_seq.sweeps.design import Condition, Design
from spiking_seq.sweeps.task import Record

#: ``theory_s`` comes last, so that the columns of format 1 keep their places.
_ORDER = sorted(COLUMNS, key=lambda name: name == "theory_s")
_FORMAT_1 = "theory_s is empty for the runs that an earlier release did."


def build_table(design: Design, records: Mapping[int, Record]) -> pd.DataFrame:
    """Return a row for each run, replay and event, and one row for a run that failed."""
    probed = any("stimulus" in condition.replaying for condition in design.conditions)
    sung = any(condition.training["repertoire"] for condition in design.conditions)
    names = (*design.columns.values(), *_ORDER, *["observed"] * probed, *["occurrence"] * sung)
    columns: dict[str, list[Any]] = {name: [] for name in names}
    for index in range(len(design)):
        condition, seed = design.run(index)
        own = _rows(condition, records[index])
        shared = {design.columns[name]: value for name, value in condition.point.items()}
        shared |= {"sequence": condition.sequence, "seed": seed}
        for name, values in columns.items():
            same = [shared.get(name)] * len(own["status"])
            values += same if name in shared else own.get(name, same)
    return pd.DataFrame(columns).astype(COLUMNS | ({"occurrence": "Int64"} if sung else {}))


def run_notes(records: Mapping[int, Record]) -> list[str]:
    """Return each note of the finished runs once, such as why one lacks some ``theory_s``."""
    done = [records[index] for index in sorted(records) if "error" not in records[index]]
    notes = [record.get("note") if "theory_s" in record else _FORMAT_1 for record in done]
    notes += [note for record in done for note in record.get("notes", ())]
    return [note for note in dict.fromkeys(notes) if note]


def _rows(condition: Condition, record: Record) -> dict[str, list[Any]]:
    if "error" in record:
        return {"label": [""], "status": [ERROR], "error": [record["error"]]}
    if "pairs" in record:
        position, events = 0, [PlannedEvent(*pair) for pair in record["pairs"]]
    else:
        sequence, position = record.get("way", (0, 0))
        events = condition.plans[sequence].events[position:]
    missing = [""] * len(record["status"])
    predicted = {
        name: record.get(name, [math.nan] * len(events))
        for name in ("analytic_s", "rate_s", "theory_s")
    }
    timing = timing_columns(events, position, predicted, record["spiking_s"])
    return {name: column.tolist() for name, column in timing.items()} | {
        name: [record.get(name, missing)[replay] for replay in timing["replay"]]
        for name in ("status", "error", "observed")
    }
