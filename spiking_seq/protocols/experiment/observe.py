"""A result from spikes that were simulated elsewhere."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from spiking_seq import checks
from spiking_seq.analysis.rates import BIN
from spiking_seq.analysis.result import Result
from spiking_seq.errors import InputError
from spiking_seq.model import limits
from spiking_seq.model.network import Network
from spiking_seq.model.records import OUTSIDE
from spiking_seq.model.trial import Activity, Schedule
from spiking_seq.protocols.options import ReplayOptions
from spiking_seq.protocols.replay.plan import plan_replay
from spiking_seq.protocols.replay.replay import scored


def observe(
    network: Network,
    times: ArrayLike,
    neurons: ArrayLike,
    *,
    replays: ArrayLike | None = None,
    duration: float | None = None,
    cue: str | Sequence[str] | None = None,
    sequence: int | None = None,
    position: int | None = None,
) -> Result:
    """Make a result of spikes from elsewhere, such as from `Network.to_brian2`.

    Parameters
    ----------
    network
        The network whose neurons fired.
    times, neurons
        Each spike's seconds from the cue and its neuron, in any order. As in ``spikes.npz``, the
        clusters' neurons are numbered first, and the inhibitory ones after them.
    replays
        Each spike's replay, from 0, if there are several (no unit).
    duration
        For how many seconds from the cue they were recorded. By default until the last spike.
    cue, sequence, position
        What to hold them against, as in `replay`.

    Returns
    -------
    Result
        Or `Songs`, with all tables and figures. Its back end is ``outside``, and it has no
        stimulus, as that is not known. The reference is that of a plain cue.

    Examples
    --------
    >>> spikes = result.activity[0]
    >>> ss.observe(network, spikes.time, spikes.neuron).summary
    """
    if not isinstance(network, Network):
        raise InputError("observe takes a Network, as train and load return.")
    most, count = limits.LONGEST_REPLAY, len(network.neuron_clusters)
    time = _column("times, in seconds,", times, -most, most, whole=False)
    neuron = _column("neurons", neurons, 0, count - 1).astype(np.int32)
    replay = np.zeros(len(time)) if replays is None else _column("replays", replays, 0, 1e5)
    if not len(time) == len(neuron) == len(replay):
        raise InputError("times, neurons and replays must have one entry for each spike.")
    if duration is not None:
        checks.number("duration, in seconds,", duration, time.max(initial=BIN), most)
    trials, order = [], np.lexsort((neuron, time, replay))
    for own in np.split(
        order, np.searchsorted(replay[order], np.arange(1, replay.max(initial=0) + 1))
    ):
        start, stop = time[own].min(initial=0) // BIN * BIN, duration or time[own].max(initial=BIN)
        trials.append(Activity(time[own], neuron[own], float(stop), start=float(start)))
    options = ReplayOptions(cue=cue, sequence=sequence, position=position, backend="numpy")
    plan = plan_replay(network, replace(options, replays=1))
    result, cued = scored(plan, trials), plan.protocol.schedule
    unknown = Schedule((), max(one.duration for one in trials), lead_in=cued.lead_in)
    protocol = replace(result.protocol, schedule=unknown, backend=OUTSIDE, sleep="off")
    return replace(result, protocol=protocol)


def _column(name: str, given: ArrayLike, low: float, high: float, whole: bool = True) -> np.ndarray:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    within = ((low <= values) & (values <= high)).all()
    if values.ndim != 1 or not within or (whole and (values % 1).any()):
        kind = "whole numbers" if whole else "numbers"
        raise InputError(f"{name} must be one list of {kind} from {low:g} to {high:g}.")
    return values
