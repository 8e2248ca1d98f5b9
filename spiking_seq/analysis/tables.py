"""The tables of a `Result`. pandas is imported only when one is asked for."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from spiking_seq.analysis import firing as statistics
from spiking_seq.analysis.onsets import Activation
from spiking_seq.analysis.timing import Outcome

if TYPE_CHECKING:
    import pandas as pd

    from spiking_seq.result import Result


def _frame(data: Any, columns: list[str] | None = None) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(data, columns=columns)


def _events(result: Result) -> dict[str, Any]:
    events = result.sequence.events
    return {
        "position": result.protocol.position + np.arange(len(events)),
        "label": np.array([event.label for event in events], dtype=object),
        "trained_s": np.array([event.duration for event in events]),
        "analytic_s": result.reference.analytic,
        "rate_s": result.reference.durations,
    }


def timing(result: Result) -> pd.DataFrame:
    """Return a row for each replay and event."""
    replays, events = result.durations.shape
    repeated = {name: np.tile(column, replays) for name, column in _events(result).items()}
    replay = np.repeat(np.arange(replays), events)
    return _frame({"replay": replay, **repeated, "spiking_s": result.durations.ravel()})


def summary(result: Result) -> pd.DataFrame:
    """Return a row for each event. Mean and CV are over the replays that had it."""
    durations = _frame(result.durations)
    mean = durations.mean()
    measured = {"spiking_s": mean, "cv": durations.std() / mean, "replayed": durations.count()}
    return _frame(_events(result) | measured)


def outcomes(result: Result, found: list[Outcome]) -> pd.DataFrame:
    """Return a row for each replay."""
    chain, first = result.sequence, result.protocol.position
    position = {c: first + n for n, links in enumerate(chain.clusters) for c in links}
    rows = [
        (replay, status, None, "")
        if cluster is None
        else (replay, status, position[cluster], chain.labels[cluster])
        for replay, (status, cluster) in enumerate(found)
    ]
    return _frame(rows, ["replay", "status", "position", "label"]).astype({"position": "Int64"})


def activations(result: Result, found: list[list[Activation]]) -> pd.DataFrame:
    """Return a row for each activation."""
    labels = result.network.labels
    rows = [
        (replay, on.cluster, labels[on.cluster], on.onset, on.offset)
        for replay, activations in enumerate(found)
        for on in activations
    ]
    return _frame(rows, ["replay", "cluster", "label", "onset_s", "offset_s"])


def firing(result: Result, found: list[list[Activation]]) -> pd.DataFrame:
    """Return a row for each activation that another one followed."""
    p, clusters, labels = result.protocol.parameters, result.network.clusters, result.network.labels
    rows = []
    for replay, activity in enumerate(result.activity):
        for on, following in pairwise(found[replay]):
            until = min(following.onset, on.offset)
            measured = statistics.firing(activity, p, on, until, clusters)
            rows.append((replay, on.cluster, labels[on.cluster], *measured))
    return _frame(rows, ["replay", "cluster", "label", *statistics.Firing._fields])
