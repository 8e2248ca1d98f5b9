"""A result as Neo objects."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spiking_seq.analysis.rates import BIN
from spiking_seq.analysis.result import Result
from spiking_seq.analysis.tables import TIMING
from spiking_seq.exports import contents
from spiking_seq.exports.contents import require

if TYPE_CHECKING:
    import neo


def to_neo(result: Result) -> neo.Block:
    """Return the replays as a Neo block. Needs the extra ``neo``.

    Parameters
    ----------
    result
        The replays to export.

    Returns
    -------
    neo.Block
        A segment for each replay, with a spike train for each neuron, the rates (Hz), and the
        epochs ``events``, ``sequence``, ``activations`` and ``stimulus``. Times are seconds from
        the cue, and negative in a baseline. A group for each cluster holds its trains of all
        replays, and the block's annotations hold the parameters.

    Examples
    --------
    >>> block = exports.to_neo(result)
    >>> block.segments[0].spiketrains[0]
    """
    require("neo", "neo")
    import neo

    result = result.as_sequences()
    block = neo.Block(
        name="spiking-seq",
        description=contents.description(result),
        parameters=result.protocol.parameters.written(),
        equations=dict(result.network.parameters.equations),
        rest=dict(result.network.parameters.rest),
        parameters_in_training=result.network.parameters.written(),
        **contents.provenance(result),
    )
    events, activations = contents.events(result).dropna(subset="spiking_s"), result.activations
    events = events.rename(columns={"spiking_s": "duration_s"})
    activations["duration_s"] = activations.pop("offset_s") - activations["onset_s"]
    sequence = contents.sequence(result)
    stimulus = contents.stimulus(result).rename(columns={"kind": "label", "start_s": "onset_s"})
    stimulus["duration_s"] = stimulus.pop("stop_s") - stimulus["onset_s"]

    members: dict[int, list[Any]] = {cluster: [] for cluster in contents.populations(result)}
    for replay, status in enumerate(result.outcomes["status"]):
        segment = neo.Segment(name=f"replay {replay}", index=replay, replay=replay, status=status)
        trains = _trains(result, replay)
        segment.spiketrains.extend(trains)
        for train in trains:
            members[train.annotations["cluster"]].append(train)
        segment.analogsignals.append(_rates(result, replay))
        for name, table in (
            ("events", events[events["replay"] == replay]),
            ("sequence", sequence),
            ("activations", activations[activations["replay"] == replay]),
            ("stimulus", stimulus),
        ):
            segment.epochs.append(_epoch(name, table))
        block.segments.append(segment)
    for cluster, label in contents.populations(result).items():
        name = "inhibitory" if cluster < 0 else f"cluster {cluster}"
        group = neo.Group(name=name, cluster=cluster, label=label)
        group.spiketrains.extend(members[cluster])
        block.groups.append(group)
    return block


def _trains(result: Result, replay: int) -> list[Any]:
    import neo
    import quantities as pq

    activity, labels = result.activity[replay], contents.populations(result)
    clusters = result.neuron_clusters.tolist()
    return [
        neo.SpikeTrain(
            times,
            units=pq.s,
            t_start=activity.start * pq.s,
            t_stop=activity.duration * pq.s,
            name=f"neuron {neuron}",
            neuron=neuron,
            cluster=clusters[neuron],
            label=labels[clusters[neuron]],
            replay=replay,
        )
        for neuron, times in enumerate(contents.spike_trains(activity, len(clusters)))
    ]


def _rates(result: Result, replay: int) -> Any:
    import neo
    import quantities as pq

    time, rates = result.rates(replay)
    labels = contents.populations(result)
    return neo.AnalogSignal(
        rates,
        units=pq.Hz,
        t_start=time[0] * pq.s,
        sampling_period=BIN * pq.s,
        name="rates",
        description=contents.rates_meaning(result),
        array_annotations={"cluster": np.array([*labels]), "label": np.array([*labels.values()])},
    )


def _epoch(name: str, table: pd.DataFrame) -> Any:
    """Return the rows as an epoch, with their other columns as array annotations."""
    import neo

    columns = {str(key): np.array(values.tolist()) for key, values in table.items()}
    columns.pop("replay", None)
    meanings = [f"{key}: {TIMING[key].meaning}" for key in columns if key in TIMING]
    return neo.Epoch(
        times=columns.pop("onset_s"),
        durations=columns.pop("duration_s"),
        labels=columns.pop("label").astype(str),
        units="s",
        name=name,
        description=" ".join(meanings) or None,
        array_annotations=columns,
    )
