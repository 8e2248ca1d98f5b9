"""Replays of a network, and the tables that follow from their spikes."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from spiking_seq import limits
from spiking_seq.analysis import tables
from spiking_seq.analysis.onsets import Activation, find_activations
from spiking_seq.analysis.rates import cluster_rates, rate_times
from spiking_seq.analysis.timing import COMPLETE, Outcome, event_durations, outcome
from spiking_seq.model.activity import Activity
from spiking_seq.model.layout import Chain
from spiking_seq.model.parameters import Parameters
from spiking_seq.model.stimulus import Schedule
from spiking_seq.network import Network

if TYPE_CHECKING:
    import neo
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Reference:
    """The rate model's replay, and the closed form's prediction.

    Attributes
    ----------
    time, rates
        Seconds, and the rates ``[time, cluster]``, where 1 is an active population.
    durations
        Seconds that each event lasted in the rate model; NaN where it was not replayed.
    analytic
        T(w) of each event in seconds; infinite where the weight is too weak to end it.
    """

    time: NDArray[np.float64]
    rates: NDArray[np.float32]
    durations: NDArray[np.float64]
    analytic: NDArray[np.float64]


@dataclass(frozen=True)
class Protocol:
    """How a network was replayed.

    Attributes
    ----------
    sequence, position
        The indices of the cued sequence, and of the cued event in it.
    schedule
        All that entered the network from outside.
    parameters
        The network's parameters, with the changes made for these replays.
    tempo, seed, backend
        As passed to `replay`, or as it chose them.
    """

    sequence: int
    position: int
    schedule: Schedule
    parameters: Parameters
    tempo: float
    seed: int
    backend: str


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Replays of one network. Get one from `Network.replay` or `load_result`.

    Replays and positions count from 0 in every table.

    Attributes
    ----------
    network
        The network that was replayed.
    protocol
        How it was cued and stimulated.
    activity
        The spikes of each replay.
    reference
        The rate model and the closed form, for comparison.
    """

    network: Network
    protocol: Protocol
    activity: tuple[Activity, ...]
    reference: Reference

    @cached_property
    def sequence(self) -> Chain:
        """The cued sequence, from the cued event on."""
        return self.network.sequences[self.protocol.sequence].starting_at(self.protocol.position)

    @cached_property
    def durations(self) -> NDArray[np.float64]:
        """Seconds ``[replay, event]`` from onset to onset; NaN where it was not replayed."""
        return np.array([event_durations(found, self.sequence) for found in self._activations])

    @property
    def statuses(self) -> list[str]:
        """How each replay went: ``complete``, ``stalled``, ``died`` and so on."""
        return [found.status for found in self._outcomes]

    @property
    def completed(self) -> int:
        """The number of replays that ran through the whole sequence in order."""
        return self.statuses.count(COMPLETE)

    @property
    def timing(self) -> pd.DataFrame:
        """A row for each replay and event: the columns of ``timing.csv``."""
        return tables.timing(self)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each event: the mean and CV of its duration, and how often it was replayed."""
        return tables.summary(self)

    @property
    def outcomes(self) -> pd.DataFrame:
        """A row for each replay: its status, and the event at which a failed one went wrong."""
        return tables.outcomes(self, self._outcomes)

    @property
    def activations(self) -> pd.DataFrame:
        """A row for each time that any cluster came on, in order or not."""
        return tables.activations(self, self._activations)

    @property
    def firing(self) -> pd.DataFrame:
        """A row for each activation: rate, ISI CV, synchrony, and the other clusters' top rate."""
        return tables.firing(self, self._activations)

    def rates(self, replay: int = 0) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return times (s) and rates ``[time, cluster]`` (Hz). The last column is inhibitory."""
        activity = self.activity[limits.whole("replay", replay, 0, len(self.activity) - 1)]
        rates = cluster_rates(activity, self.protocol.parameters, self.network.clusters)
        return rate_times(activity), np.column_stack(list(rates))

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the network, the spikes and the tables into a folder, whole or not at all."""
        from spiking_seq.storage.saving import save

        save(self, folder, overwrite=overwrite)

    def to_neo(self) -> neo.Block:
        """Return the replays as a Neo block, with a segment for each. Needs the extra ``neo``."""
        from spiking_seq.exports import to_neo

        return to_neo(self)

    @cached_property
    def _activations(self) -> list[list[Activation]]:
        p, clusters = self.protocol.parameters, self.network.clusters
        return [find_activations(activity, p, clusters) for activity in self.activity]

    @cached_property
    def _outcomes(self) -> list[Outcome]:
        pairs = zip(self._activations, self.activity, strict=True)
        return [outcome(found, self.sequence, activity.duration) for found, activity in pairs]

    def __repr__(self) -> str:
        return f"<Result: {self.completed} of {len(self.activity)} replays complete>"
