"""With learned context: what the clusters came to stand for, and the input that each received."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from spiking_seq.model.mapping.sequences import Columns
from spiking_seq.model.network import LEARNED, Network
from spiking_seq.model.parameters import Parameters
from spiking_seq.model.populations import populations_of
from spiking_seq.model.trial import Activity, Current, Schedule, Signal, driven
from spiking_seq.wording import listed, quoted

if TYPE_CHECKING:
    import pandas as pd

#: An event's clusters are stable if it had them in so many of the last trials.
STABLE_TRIALS = 5
BRANCH, MIXED = "branch", "mixed"
_MEANINGS = {
    BRANCH: "the same context has several continuations",
    MIXED: "the same context was presented with several durations",
}


def columns_of(network: Network) -> Columns:
    """Return the columns of a network that has learned context."""
    network.needs("The table of contexts", LEARNED)
    return cast(Columns, network.columns)


def marks(network: Network) -> list[list[str]]:
    """Return, for each event, why its duration cannot have been learned, or else nothing."""
    graph = network.graph

    def mark(links: Sequence[int]) -> str:
        if any(len(graph.transitions[state]) > 1 for state in links):
            return BRANCH
        times = ({round(time, 6) for time in graph.durations(state)} for state in links)
        return MIXED if any(len(distinct) > 1 for distinct in times) else ""

    return [[mark(links) for links in path.clusters] for path in network.sequences]


def context_table(network: Network) -> pd.DataFrame:
    """Return a row for each event of each sequence: the columns of ``contexts.csv``."""
    import pandas as pd

    since, last = columns_of(network).since, columns_of(network).trials
    rows = [
        (index, position, event.label, event.duration, " ".join(map(str, links)), trial, mark)
        for index, (path, marked) in enumerate(zip(network.sequences, marks(network), strict=True))
        for position, (event, links, trial, mark) in enumerate(
            zip(path.events, path.clusters, since[index], marked, strict=True)
        )
    ]
    names = ["sequence", "position", "label", "trained_s", "clusters", "since_trial", "mark"]
    table = pd.DataFrame(rows, columns=names)
    table.insert(6, "stable", table.since_trial <= max(last - STABLE_TRIALS + 1, 1))
    return table


def context_notes(network: Network) -> list[str]:
    """Say which durations are not learned, and which events changed their clusters late."""
    table, notes = context_table(network), []

    def events(rows: pd.DataFrame) -> str:
        places = zip(rows.label, rows.sequence, rows.position, strict=True)
        return listed([f"{quoted(a)} (sequence {s}, position {n})" for a, s, n in places], 4)

    for mark, meaning in _MEANINGS.items():
        if len(rows := table[table["mark"] == mark]):
            notes.append(f"Marked {mark}, as {meaning}: {events(rows)}. That time is NOT learned.")
    if len(rows := table[~table.stable]):
        notes.append(f"Changed clusters in the last {STABLE_TRIALS} trials: {events(rows)}.")
    return notes


def delivered(p: Parameters, schedule: Schedule, activity: Activity, cued: int | None) -> Schedule:
    """Return the schedule with a pulse for each label's stimulus, at the cluster that took it.

    A cue at time 0 is put at the cluster `cued`, if that is given.
    """
    pulses: list[Current] = []
    for signal in schedule.signals:
        if signal.start < 0 or signal.variable == "label_onset":
            continue
        is_cue = signal.variable == "label_cue"
        first = cued if is_cue and not signal.start else None
        if (cluster := _winner(p, signal, activity) if first is None else first) is None:
            continue
        if is_cue:
            pulses.append(Current(cluster, signal.start, signal.stop, signal.level * p.cue))
        else:
            pulses += driven(p, cluster, signal.start, signal.stop)
    return replace(schedule, pulses=(*schedule.pulses, *pulses))


def _winner(p: Parameters, signal: Signal, activity: Activity) -> int | None:
    """Return the cluster whose selector was the column's last to spike by the signal's middle."""
    times, clusters = activity.selector_time, activity.selector_cluster
    racing = np.isin(clusters, signal.clusters or ()) & (times < (signal.start + signal.stop) / 2)
    if not racing.any():
        return None
    tied = clusters[racing & (times == times[racing].max())]
    window = slice(*np.searchsorted(activity.time, [signal.start, signal.stop]))
    fired = populations_of(p, int(tied.max()) + 1).pool_of(activity.neuron[window])
    return max(tied.tolist(), key=lambda cluster: np.count_nonzero(fired == cluster))
