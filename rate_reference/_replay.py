"""Replay: the full network with fixed weights.

With a Heaviside rate function the equations are linear until some input crosses its threshold.
The integrator follows their exact solution, locates the next crossing, and starts again from there.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from rate_reference import _checks
from rate_reference._checks import Array
from rate_reference._equations import (
    Coupling,
    State,
    relax,
    sample_times,
    steps_after_switch,
    target_rates,
)
from rate_reference._parameters import Parameters

_ONSET_RATE = 0.5
_CROSSING_PRECISION = 1e-11  # s
_SUBDIVISION = np.linspace(0, 1, 65)[1:]


class Pulse(NamedTuple):
    """An external input to one population, from `start` to `stop` (s)."""

    population: int
    start: float
    stop: float
    amplitude: float


class Segment(NamedTuple):
    """A stretch of time (s) in which the rates relax from `state` towards fixed `targets`."""

    start: float
    stop: float
    state: State
    targets: Array

    def onsets(self, params: Parameters) -> Array:
        """Return when each rate rises through one half in this segment, or NaN."""
        u = self.state.u
        rising = (self.targets[:-1] > 0) & (u < _ONSET_RATE)
        times = self.start + params.tau * np.log(
            np.where(rising, 1 - u, np.nan) / (1 - _ONSET_RATE)
        )
        return np.where(times <= self.stop, times, np.nan)


@dataclass(frozen=True, eq=False)
class Replay:
    """The result of `replay`.

    Attributes
    ----------
    time : ndarray
        Sample times (s) from the start of the cue, about 1 ms apart.
    rates, facilitation : ndarray, [time, population]
    inhibition : ndarray, [time]
    onsets : ndarray, [population]
        When each rate first rose through 0.5 (s), or NaN. Their precision is not the sampling's.
    """

    time: Array
    rates: Array
    facilitation: Array
    inhibition: Array
    onsets: Array

    def durations(self, order: Iterable[SupportsIndex]) -> Array:
        """Return the time (s) from the onset of each population in `order` to that of the next.

        An entry is NaN unless both started and, of all those in `order`, the second was the next
        to start after the first, and alone.
        """
        onsets = self.onsets[_checks.order(order, len(self.onsets))]
        begin, end = onsets[:-1], onsets[1:]
        started = (onsets > begin[:, None]) & (onsets <= end[:, None])
        return np.where(started.sum(axis=1) == 1, end - begin, np.nan)


def replay(
    weights: ArrayLike,
    cue: int | None,
    params: Parameters,
    *,
    duration: float,
    stimulus: Iterable[tuple[int, float, float, float]] | None = None,
) -> Replay:
    """Cue a network at rest and let it run with its weights fixed.

    Parameters
    ----------
    weights : array_like, [post, pre]
        Weights between populations, with self-excitation on the diagonal.
    cue : int or None
        The population that receives `params.cue_amplitude` for `params.t_cue` from time 0.
    params : Parameters
    duration : float
        How long to simulate (s).
    stimulus : list of (population, start, stop, amplitude), optional
        Further pulses, added to the input. Times are in seconds; a negative amplitude inhibits.
    """
    weights = _checks.weights(weights)
    populations = len(weights)
    duration = _checks.number("duration", duration)
    if duration <= 0:
        raise ValueError(f"duration must be a positive time in seconds, not {duration:g}.")
    pulses = [] if stimulus is None else [_pulse(entry, populations) for entry in stimulus]
    if cue is not None:
        pulses.append(cue_pulse(_checks.population("cue", cue, populations), params))

    time = sample_times(duration)
    rates, facilitation = np.empty((2, len(time), populations))
    inhibition = np.empty((len(time), 1))
    onsets = np.full(populations, np.nan)
    for segment in segments(weights, pulses, duration, params):
        rows = slice(time.searchsorted(segment.start), time.searchsorted(segment.stop, "right"))
        rates[rows], facilitation[rows], inhibition[rows] = relax(
            segment.state, segment.targets, time[rows] - segment.start, params
        )
        onsets = np.fmin(onsets, segment.onsets(params))
    return Replay(time, rates, facilitation, inhibition[:, 0], onsets)


def cue_pulse(population: int, params: Parameters) -> Pulse:
    """Return the input that starts a replay at `population`."""
    return Pulse(population, 0.0, params.t_cue, params.cue_amplitude)


def segments(
    weights: Array, pulses: list[Pulse], duration: float, params: Parameters
) -> Iterator[Segment]:
    """Integrate the network from rest, and yield its course one linear stretch at a time."""
    coupling = Coupling.from_weights(weights)
    state = State.at_rest(len(weights))
    last_switch = np.full(len(weights) + 1, -math.inf)
    edges = {edge for pulse in pulses for edge in (pulse.start, pulse.stop) if 0 < edge < duration}
    now = 0.0
    for edge in sorted(edges | {duration}):
        stimulus = np.zeros(len(weights))
        for pulse in pulses:
            if pulse.start <= now < pulse.stop:
                stimulus[pulse.population] += pulse.amplitude
        targets = target_rates(state, coupling, stimulus, params)
        while now < edge:
            recent = now - last_switch < params.dt
            elapsed, following = _next_switch(
                state, targets, recent, coupling, stimulus, edge - now, params
            )
            stop = edge if elapsed >= edge - now else now + elapsed
            yield Segment(now, stop, state, targets)
            last_switch[following != targets] = stop
            now, state, targets = stop, relax(state, targets, elapsed, params), following


def _next_switch(
    state: State,
    targets: Array,
    recent: Array,
    coupling: Coupling,
    stimulus: Array,
    horizon: float,
    params: Parameters,
) -> tuple[float, Array]:
    """Return the time to the next threshold crossing, at most `horizon`, and the targets after it.

    Once the rates have settled, each input follows the one exponential of facilitation and can
    cross only once, so the long last step of the search misses nothing.
    """
    before, after, following = 0.0, horizon, targets
    times = steps_after_switch(horizon, params)
    while True:
        reached = target_rates(relax(state, targets, times, params), coupling, stimulus, params)
        switched = reached != targets
        rows = np.flatnonzero(switched.any(axis=1))
        if rows.size == 0:
            return after, following
        row = rows[0]
        before = float(times[row - 1]) if row else before
        after, following = float(times[row]), reached[row]
        # An input that hovers at threshold switches ever faster. Leaving such a switch at the end
        # of its step, as a fixed-step method would, keeps time moving.
        hovering = after <= 2 * params.dt and recent[switched[row]].any()
        if hovering or after - before <= _CROSSING_PRECISION * max(after, 1):
            return after, following
        times = before + (after - before) * _SUBDIVISION


def _pulse(entry: tuple[int, float, float, float], populations: int) -> Pulse:
    try:
        population, start, stop, amplitude = entry
    except (TypeError, ValueError):
        raise ValueError(
            f"stimulus must be a list of (population, start, stop, amplitude), but holds {entry!r}."
        ) from None
    pulse = Pulse(
        _checks.population("A pulse's population", population, populations),
        _checks.number("A pulse's start", start),
        _checks.number("A pulse's stop", stop),
        _checks.number("A pulse's amplitude", amplitude),
    )
    if not 0 <= pulse.start <= pulse.stop:
        raise ValueError(f"The pulse {entry!r} must have 0 <= start <= stop, in seconds.")
    return pulse
