"""Replay: the full network with fixed weights."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from rate_reference import _checks
from rate_reference._checks import Array
from rate_reference._deferred import deferring, later
from rate_reference._equations import Entries, Inputs, is_piecewise_linear, sample_times
from rate_reference._integrators import Networks, TimeCourses, segments
from rate_reference._parameters import Parameters


@deferring("rates", "facilitation", "adaptation")
@dataclass(frozen=True, eq=False)
class Replay:
    """The result of `replay`.

    After an exact replay, an array [time, population] takes time and memory only once it is read.
    It then takes 8 bytes an entry: 4 GB for 1,000 events of 0.5 s at the default `sample`.

    Attributes
    ----------
    time : ndarray
        Sample times (s) from the start of the cue, evenly spaced.
    rates, facilitation : ndarray, [time, population]
        With depression, `facilitation` has the resources x, which fall from 1.
    inhibition : ndarray, [time]
    onsets : ndarray, [population]
        When each rate first rose through 0.5 (s), or NaN. Their precision is not the sampling's.
    adaptation : ndarray, [time, population]

    Examples
    --------
    >>> training = rr.train([0, 1, 2], [0.6, 0.4], rr.TABLE_1, trials=20)
    >>> rr.replay(training.weights, 0, rr.TABLE_1, duration=1.5).onsets
    """

    time: Array
    rates: Array = field(repr=False)
    facilitation: Array = field(repr=False)
    inhibition: Array
    onsets: Array
    adaptation: Array = field(repr=False)

    def durations(self, order: Iterable[SupportsIndex]) -> Array:
        """Return the time from the onset of each population in `order` to that of the next.

        Parameters
        ----------
        order : list of int
            The populations, with the one that ends the last event.

        Returns
        -------
        ndarray
            Seconds. An entry is NaN unless both started and, of all those in `order`, the second
            was the next to start after the first, and alone.

        Examples
        --------
        >>> training = rr.train([0, 1, 2], [0.6, 0.4], rr.TABLE_1, trials=20)
        >>> rr.replay(training.weights, 0, rr.TABLE_1, duration=1.5).durations([0, 1, 2])
        """
        return durations_between(self.onsets[_checks.order(order, len(self.onsets))])


def durations_between(onsets: Array) -> Array:
    """Return the time from each onset to the next one listed, or NaN if that came out of turn."""
    started = np.sort(onsets).searchsorted(onsets, "right")
    return np.where(np.diff(started) == 1, np.diff(onsets), np.nan)


def replay(
    weights: ArrayLike,
    cue: int | None,
    params: Parameters,
    *,
    duration: float,
    stimulus: Entries = None,
    silence: Entries = None,
    sample: float = 1e-3,
    seed: int = 0,
) -> Replay:
    """Cue a network at rest and let it run with its weights fixed.

    The equations are linear until an input crosses its threshold. The integrator follows their
    exact solution and locates each crossing to about 1e-11 s. An input that hovers at its threshold
    is stepped at `params.dt`. A silent population is left out of the search only while an upper
    bound on its input is below threshold. With `gain`, `sigma`, `depletion` or another `curvature`,
    all populations take exponential Euler steps instead, which is much slower and of first order.

    Parameters
    ----------
    weights : array_like, [post, pre]
        Weights between populations, with self-excitation on the diagonal.
    cue : int or None
        The population that receives `params.cue_amplitude` for `params.t_cue` from time 0.
    params : Parameters
        The model's constants.
    duration : float
        How long to simulate (s).
    stimulus : list of (population, start, stop, amplitude), optional
        Further pulses, added to the input. Times are in seconds; a negative amplitude inhibits.
        Here and in `silence`, a population of None stands for all.
    silence : list of (population, start, stop, fraction), optional
        Windows (s) in which a population's rate function is scaled by ``1 - fraction``. Where they
        overlap, the largest fraction counts.
    sample : float
        Time between the samples of the time courses (s). It has no effect on the onsets.
    seed : int
        Seed of the noise, if `params.sigma` is above 0.

    Returns
    -------
    Replay

    Examples
    --------
    >>> training = rr.train([0, 1, 2], [0.6, 0.4], rr.TABLE_1, trials=20)
    >>> rr.replay(training.weights, 0, rr.TABLE_1, duration=1.5).durations([0, 1, 2])
    """
    weights = _checks.weights(weights)
    populations = len(weights)
    duration = _checks.positive_time("duration", duration)
    inputs = Inputs.checked(cue, stimulus, silence, populations, params)
    rng = _checks.generator(seed)

    time = sample_times(duration, _checks.positive_time("sample", sample))
    if is_piecewise_linear(params):
        return _exactly(time, weights, inputs, params)
    return _by_steps(time, Networks(weights[..., None], params, rng), inputs)


def _exactly(time: Array, weights: Array, inputs: Inputs, params: Parameters) -> Replay:
    courses, onsets = TimeCourses(len(weights), time, params), np.full(len(weights), np.nan)
    for segment in segments(weights, inputs, time[-1], params):
        courses.add(segment)
        np.fmin(onsets, segment.onsets(params), out=onsets)
    return Replay(
        time,
        rates=later(partial(courses.of_populations, "u")),
        facilitation=later(partial(courses.of_populations, "p")),
        inhibition=courses.of_inhibition(),
        onsets=onsets,
        adaptation=later(partial(courses.of_populations, "a")),
    )


def _by_steps(time: Array, network: Networks, inputs: Inputs) -> Replay:
    rates, facilitation, adaptation = (np.zeros((len(time), len(network.u))) for _ in range(3))
    inhibition, times, row = np.zeros(len(time)), time.tolist(), 1
    facilitation[0] = 1
    for now in network.run(inputs, times[-1]):
        while row < len(times) and times[row] <= now + network.params.dt / 2:
            rates[row], facilitation[row] = network.u[:, 0], network.p[:, 0]
            inhibition[row], adaptation[row] = network.v[0], network.a[:, 0]
            row += 1
    return Replay(time, rates, facilitation, inhibition, network.onsets[:, 0], adaptation)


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
