"""Replay: the full network with fixed weights."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from rate_reference import _checks
from rate_reference._checks import Array
from rate_reference._equations import is_piecewise_linear, relax, sample_times
from rate_reference._exact import segments
from rate_reference._inputs import Inputs
from rate_reference._parameters import Parameters
from rate_reference._stepped import Networks

_BLOCK = 100_000  # values of a time course that are worked out at once


@dataclass(frozen=True, eq=False)
class Replay:
    """The result of `replay`.

    Attributes
    ----------
    time : ndarray
        Sample times (s) from the start of the cue, evenly spaced.
    rates, facilitation : ndarray, [time, population]
    inhibition : ndarray, [time]
    onsets : ndarray, [population]
        When each rate first rose through 0.5 (s), or NaN. Their precision is not the sampling's.
    adaptation : ndarray, [time, population]
    """

    time: Array
    rates: Array
    facilitation: Array
    inhibition: Array
    onsets: Array
    adaptation: Array

    def durations(self, order: Iterable[SupportsIndex]) -> Array:
        """Return the time (s) from the onset of each population in `order` to that of the next.

        An entry is NaN unless both started and, of all those in `order`, the second was the next
        to start after the first, and alone.
        """
        return durations_between(self.onsets[_checks.order(order, len(self.onsets))])


def durations_between(onsets: Array) -> Array:
    """Return the time from each onset to the next one listed, or NaN if that came out of turn."""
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
    silence: Iterable[tuple[int, float, float, float]] | None = None,
    sample: float = 1e-3,
    seed: int = 0,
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
    silence : list of (population, start, stop, fraction), optional
        Windows in which a population's rate function is scaled by ``1 - fraction``. Where windows
        overlap, the largest fraction counts.
    sample : float
        Time between the samples of the time courses (s). It has no effect on the onsets.
    seed : int
        Seed of the noise, if `params.sigma` is above 0.
    """
    weights = _checks.weights(weights)
    populations = len(weights)
    duration = _checks.positive_time("duration", duration)
    inputs = Inputs.checked(cue, stimulus, silence, populations, params)
    rng = _checks.generator(seed)

    time = sample_times(duration, _checks.positive_time("sample", sample))
    rates, facilitation, adaptation = (np.zeros((len(time), populations)) for _ in range(3))
    inhibition, onsets = np.zeros(len(time)), np.full(populations, np.nan)
    result = Replay(time, rates, facilitation, inhibition, onsets, adaptation)
    if is_piecewise_linear(params):
        _fill_exactly(result, weights, inputs, params)
    else:
        _fill_by_steps(result, Networks(weights[..., None], params, rng), inputs)
    return result


def _fill_exactly(result: Replay, weights: Array, inputs: Inputs, params: Parameters) -> None:
    time, block = result.time, max(_BLOCK // len(weights), 1)
    for segment in segments(weights, inputs, time[-1], params):
        last = time.searchsorted(segment.stop, "right")
        for first in range(time.searchsorted(segment.start), last, block):
            rows = slice(first, min(first + block, last))
            state = relax(segment.state, segment.targets, time[rows] - segment.start, params)
            result.rates[rows], result.facilitation[rows] = state.u, state.p
            result.inhibition[rows] = state.v[:, 0]
            if params.b:
                result.adaptation[rows] = state.a
        np.fmin(result.onsets, segment.onsets(params), out=result.onsets)


def _fill_by_steps(result: Replay, network: Networks, inputs: Inputs) -> None:
    time, row = result.time.tolist(), 1
    result.facilitation[0] = 1
    for now in network.run(inputs, time[-1]):
        while row < len(time) and time[row] <= now + network.params.dt / 2:
            result.rates[row], result.facilitation[row] = network.u[:, 0], network.p[:, 0]
            result.inhibition[row], result.adaptation[row] = network.v[0], network.a[:, 0]
            row += 1
    result.onsets[:] = network.onsets[:, 0]


def chain_durations(
    weights: Array, horizon: float, params: Parameters, rng: "np.random.Generator"
) -> Array:
    """Cue each chain `weights[post, pre, network]`, and return its events' mean duration or NaN."""
    inputs = Inputs.checked(0, None, None, len(weights), params)
    if is_piecewise_linear(params):
        onsets = np.full(weights.shape[1:], np.nan)
        for column, chain in zip(onsets.T, np.moveaxis(weights, -1, 0), strict=True):
            for segment in segments(chain, inputs, horizon, params):
                np.fmin(column, segment.onsets(params), out=column)
                if not np.isnan(column[-1]):
                    break
    else:
        networks = Networks(weights, params, rng)
        for _ in networks.run(inputs, horizon):
            if not networks.waiting[-1].any():
                break
        onsets = networks.onsets
    return (onsets[-1] - onsets[0]) / (len(weights) - 1)
