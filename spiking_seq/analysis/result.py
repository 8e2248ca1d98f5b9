"""Replays of a network, and the tables that follow from their spikes."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from spiking_seq import checks
from spiking_seq.analysis import contexts, scoring, tables
from spiking_seq.analysis.rates import (
    Activation,
    after_lead_in,
    cluster_rates,
    find_activations,
    rate_times,
)
from spiking_seq.analysis.scoring import COMPLETE, Outcome, Sung, SyllableReader
from spiking_seq.model.mapping.graph import Path, Way
from spiking_seq.model.network import Network
from spiking_seq.model.populations import Populations, populations_of
from spiking_seq.model.records import Protocol, Reference
from spiking_seq.model.trial import SAMPLE, Activity
from spiking_seq.sequence import PlannedEvent

if TYPE_CHECKING:
    import neo
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Replays of one network. `replay` and `load_result` return one.

    The tables are pandas DataFrames, in which replays and positions count from 0.

    Attributes
    ----------
    network
        The network that was replayed.
    protocol
        How it was cued and stimulated.
    activity
        For each replay, the ``time`` (s) and ``neuron`` of each spike, and ``traces`` if they were
        recorded. With learned context it also has ``selector_time`` and ``selector_cluster``.
    reference
        The rate model and the closed form, for comparison.

    Examples
    --------
    >>> result = network.replay(replays=10)
    >>> result.summary[["label", "trained_s", "spiking_s", "cv"]]
    >>> result.durations.shape
    (10, 4)
    """

    network: Network
    protocol: Protocol
    activity: tuple[Activity, ...]
    reference: Reference

    @classmethod
    def of(cls, network: Network, protocol: Protocol, trials: Sequence[Any]) -> Result:
        """Return the result of some trials, as yet without a reference.

        :meta private:
        """
        return cls(network, protocol, tuple(trials), Reference.empty(0))

    @cached_property
    def labels(self) -> list[str]:
        """The label of each simulated cluster: the network's, then a test stimulus's novel ones."""
        return [*self.network.labels, *self.protocol.novel]

    @property
    def populations(self) -> Populations:
        """Which neuron belongs where: ``ranges`` has the neurons of each population, by name."""
        return populations_of(self.protocol.parameters, len(self.labels))

    @property
    def neuron_clusters(self) -> NDArray[np.int32]:
        """The cluster of each simulated neuron, and -1 for an inhibitory one."""
        return self.populations.membership

    @cached_property
    def observed(self) -> list[list[Activation]]:
        """For each replay, the onset (s), offset (s) and cluster of all that came on, by onset.

        :meta private:
        """
        p, clusters = self.protocol.parameters, len(self.labels)
        return [find_activations(activity, p, clusters) for activity in self.activity]

    @cached_property
    def played(self) -> list[list[Activation]]:
        """`observed`, without what the labels of a cue imposed before time 0.

        :meta private:
        """
        return [after_lead_in(found, self.protocol.schedule) for found in self.observed]

    @cached_property
    def taken(self) -> list[Way | None]:
        """The way that each replay took, or None where it followed none or several.

        :meta private:
        """
        ways = self.protocol.ways
        paths = [self.network.path(way) for way in ways]
        indices = (scoring.furthest(found, paths) for found in self.played)
        return [None if index is None else ways[index] for index in indices]

    @cached_property
    def judged_as(self) -> list[Way]:
        """The way by which each replay is judged: the one that it took, or that of the tables.

        :meta private:
        """
        return [way or (self.protocol.sequence, self.protocol.position) for way in self.taken]

    @cached_property
    def scores(self) -> list[Outcome]:
        """Each replay's status, and the step along its way at which a failed one went wrong.

        :meta private:
        """
        protocol, scores = self.protocol, []
        for found, way, activity in zip(self.played, self.judged_as, self.activity, strict=True):
            path, scale = self.network.path(way), protocol.parameters.time_scale
            score = scoring.outcome(found, path, activity.duration, scale)
            if protocol.stimulus and score.status != COMPLETE and found:
                score = Outcome(scoring.OBSERVED)
            elif score.status == scoring.STALLED and protocol.schedule.least:
                score = score._replace(status=scoring.CUT_SHORT)
            scores.append(score)
        return scores

    @cached_property
    def sequence(self) -> Path:
        """The cued sequence, from the cued event on."""
        return self.network.path((self.protocol.sequence, self.protocol.position))

    @property
    def events(self) -> Sequence[PlannedEvent]:
        """The events that the tables of timing are of."""
        return self.sequence.events

    @property
    def first_position(self) -> int:
        """The position of the first of `events`.

        :meta private:
        """
        return self.protocol.position

    @cached_property
    def syllables(self) -> list[list[Sung]]:
        """For each replay, the label, onset (s) and offset (s) of each event that it played.

        :meta private:
        """
        return list(map(SyllableReader(self.network, self.protocol.novel), self.played))

    @property
    def songs(self) -> pd.DataFrame:
        """A row for each event that was played, without the rests: the columns of ``songs.csv``."""
        return tables.songs(self.syllables)

    def as_sequences(self, only: int | None = None) -> Result:
        """Return these replays as they are. A repertoire's bouts become sequences.

        :meta private:
        """
        return self

    @cached_property
    def durations(self) -> NDArray[np.float64]:
        """Seconds ``[replay, event]`` from onset to onset; NaN where it was not replayed."""
        return np.array([scoring.event_times(on, self.sequence).durations for on in self.played])

    @property
    def samples(self) -> list[NDArray[np.float64]]:
        """For each of `events`, the seconds of every time that it was replayed.

        :meta private:
        """
        return [times[np.isfinite(times)] for times in self.durations.T]

    @property
    def chance_errors(self) -> list[float]:
        """For each of `events`, a standard error (s) that the spread of its `samples` may miss.

        :meta private:
        """
        return [0.0] * len(self.events)

    @property
    def has_target(self) -> list[bool]:
        """Whether each of `events` has one duration to learn, and not several that mix.

        :meta private:
        """
        marks = contexts.marks(self.network)[self.protocol.sequence]
        return [not mark for mark in marks[self.protocol.position :]]

    @property
    def statuses(self) -> list[str]:
        """How each replay went: ``complete``, ``stalled``, ``died`` and so on."""
        return [score.status for score in self.scores]

    @property
    def completed(self) -> int:
        """The number of replays that ran through the whole sequence in order."""
        return self.statuses.count(COMPLETE)

    @property
    def timing(self) -> pd.DataFrame:
        """A row for each replay and event: the columns of ``timing.csv``."""
        return self._marked(tables.timing, self.durations)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each event: the mean and CV of its duration, and how often it was replayed."""
        return self._marked(tables.summary, self.samples)

    def _marked(self, make: Callable[..., pd.DataFrame], times: object) -> pd.DataFrame:
        table = make(self.events, self.first_position, self.reference.columns, times)
        if self.network.columns:
            marks = contexts.marks(self.network)[self.protocol.sequence]
            table.insert(len(table.columns) - 1, "mark", [marks[n] for n in table.position])
        return table

    @property
    def renditions(self) -> pd.DataFrame:
        """For a motif, a row for each interval from onset to onset, as sung and as replayed."""
        from spiking_seq import api

        return api.rendition_table(self)

    @property
    def outcomes(self) -> pd.DataFrame:
        """A row for each replay: its status, and the event at which a failed one went wrong."""
        table = tables.outcomes(self.network, self.judged_as, self.scores)
        if self.network.columns:
            table["sequence"] = [way and way[0] for way in self.taken]
            return table.astype({"sequence": "Int64"})
        return table

    @property
    def ways(self) -> pd.DataFrame:
        """A row for each way on that the cue fits, with the number of replays that took it."""
        done = [status == COMPLETE for status in self.statuses]
        return tables.ways(self.network, self.protocol.ways, self.taken, done)

    @property
    def activations(self) -> pd.DataFrame:
        """A row for each time that any cluster came on, in order or not."""
        return tables.activations(self.labels, self.observed)

    @property
    def firing(self) -> pd.DataFrame:
        """A row for each activation: rate, ISI CV, synchrony, and the other clusters' top rate.

        - ``rate_hz`` and ``isi_cv`` run from 30 ms after the onset to the offset or the next onset,
          with the intervals of a cluster's neurons pooled. Elephant agrees to round-off.
        - ``synchrony`` is Golomb's chi in 2 ms bins: 1 in lock-step, and 0.07 for 200 independent
          neurons.
        - ``other_rate_hz`` is the highest rate of another cluster, from 50 ms after an onset to
          30 ms before the next.

        These times are multiplied by the preset's ``time_scale``.
        """
        from spiking_seq import api

        return api.firing_table(self)

    @cached_property
    def recorded(self) -> dict[str, NDArray[np.float64]]:
        """What ``record`` named, each ``[replay, time, element]`` in SI units, and ``time_s``.

        After the end of a replay, its values are NaN. It is empty if nothing was recorded.
        """
        arrays, dt, start = {}, self.protocol.parameters.dt, self.activity[0].start
        for path, first in self.activity[0].recorded.items():
            samples = max(len(one.recorded[path]) for one in self.activity)
            arrays["time_s"] = start + np.arange(samples) * max(1, round(SAMPLE / dt)) * dt
            arrays[path] = np.full((len(self.activity), samples, first.shape[1]), np.nan)
            for one, padded in zip(self.activity, arrays[path], strict=True):
                padded[: len(one.recorded[path])] = one.recorded[path]
                one.recorded[path] = padded[: len(one.recorded[path])]  # keeps one copy in memory
        return arrays

    def rates(self, replay: int = 0) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the population rates of one replay.

        Parameters
        ----------
        replay
            Which replay, from 0.

        Returns
        -------
        time : numpy.ndarray
            Seconds from the cue.
        rates : numpy.ndarray
            ``[time, cluster]`` in Hz. The last column is the inhibitory population.

        Examples
        --------
        >>> time, rates = result.rates(0)
        """
        activity = self.activity[checks.whole("replay", replay, 0, len(self.activity) - 1)]
        rates = cluster_rates(activity, self.protocol.parameters, len(self.labels))
        return rate_times(activity), np.column_stack(list(rates))

    @property
    def neurons(self) -> pd.DataFrame:
        """A row for each neuron and state: its rate, ISI CV, CV2 and Fano factor.

        Each replay gives one window of each state, and those under 50 ms are dropped. All times
        are multiplied by the preset's ``time_scale``.

        - ``active`` runs from 125 ms after its cluster's onset, past the burst, until 30 ms before
          the right next cluster's onset, or its own offset.
        - ``rest`` is the baseline, until any input or ignition. Inhibitory neurons have no other.

        The columns are:

        - ``rate_hz``: all spikes over all time.
        - ``isi_cv``: SD over mean of the intervals within windows. It needs 10 spikes in windows
          holding at least two. ``attrs["without_cv"]`` counts the neurons left out, by state.
        - ``cv2``: the mean of ``2|b-a|/(b+a)`` over adjacent intervals. It needs 10 spikes in
          windows holding at least three.
        - ``fano``: the count's variance (over n-1; Elephant uses n) over its mean, across replays,
          with windows cut to the shortest.
        """
        from spiking_seq import api

        return api.neuron_table(self)

    @property
    def correlations(self) -> pd.DataFrame:
        """A row for each state and sampled pair of neurons: the correlation of their counts.

        It is Pearson's r in bins of 50 ms times ``time_scale`` (``bin_s``), over all windows of
        `neurons`, for up to 1,000 excitatory pairs ``within`` and 1,000 ``between`` clusters, drawn
        with the network's seed. ``active`` refers to ``neuron_a``. Shared changes of rate are not
        subtracted, and a silent neuron gives NaN.
        """
        from spiking_seq import api

        return api.correlation_table(self)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the network, the spikes and the tables into a folder, whole or not at all.

        Parameters
        ----------
        folder
            Where they go, for `load_result` and the commands to open. No figures are drawn.
        overwrite
            Replace a network or result that is there. No other file is ever replaced.

        Examples
        --------
        >>> result.save("replayed")
        """
        from spiking_seq import api

        api.save(self, folder, overwrite=overwrite)

    def to_neo(self) -> neo.Block:
        """Return the replays as a Neo block, with a segment for each. Needs the extra ``neo``.

        Returns
        -------
        neo.Block
            As `spiking_seq.exports.to_neo` describes it.

        Examples
        --------
        >>> result.to_neo().segments[0].spiketrains[0]
        """
        from spiking_seq import api

        return api.to_neo(self)

    def __repr__(self) -> str:
        return f"<Result: {self.completed} of {len(self.activity)} replays complete>"
