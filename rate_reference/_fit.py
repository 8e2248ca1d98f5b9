"""The paper's least-squares fit of the learning constants, on the time-integrated equations."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rate_reference import _checks
from rate_reference._checks import Array
from rate_reference._closed_forms import matched, weight_for_duration
from rate_reference._parameters import Parameters
from rate_reference._replay import cue_pulse, segments
from rate_reference._training import Schedule, initial_weights, integrate_trial

_FITTED = ("gamma_d", "gamma_p", "w_max")


def fit(params: Parameters, durations: ArrayLike | None = None) -> Parameters:
    """Return `params` with the gamma_d, gamma_p and w_max that replay `durations` best.

    For each duration, a network of two populations is trained to convergence and cued. The fit
    minimises the sum of squared differences between replayed and trained durations. The learning
    constants in `params`, and its `latency`, have no effect on the result.

    Parameters
    ----------
    params : Parameters
    durations : array_like, optional
        At least three different durations (s). By default the paper's 0.1, 0.2, ..., 3 s.

    Raises
    ------
    ValueError
        If the best constants leave one of the durations without a replay.
    """
    from scipy.optimize import least_squares

    trained = np.arange(1, 31) / 10 if durations is None else _checks.durations(durations)
    if len(np.unique(trained)) < len(_FITTED):
        raise ValueError("Fitting three constants needs at least three different durations.")
    horizon = 2 * trained.max() + params.tau_f

    def with_constants(logarithms: Array) -> Parameters:
        return replace(params, **dict(zip(_FITTED, np.exp(logarithms), strict=True)))

    # A replayed duration has no slope where the next population never starts. So the weights are
    # fitted first, to the closed form with the lag that finite tau gives to facilitation.
    lagged = replace(params, latency=params.tau)
    wanted = weight_for_duration(trained, lagged)
    sensitivity = np.exp((trained - trained.max()) / params.tau_f)

    def weight_errors(logarithms: Array) -> Array:
        candidate = with_constants(logarithms)
        learned = np.array([_converged_weights(T, candidate)[1, 0] for T in trained])
        return (1 / learned - 1 / wanted) * sensitivity

    def timing_errors(logarithms: Array) -> Array:
        candidate = with_constants(logarithms)
        networks = (_converged_weights(T, candidate) for T in trained)
        return np.array([_replayed(weights, horizon, candidate) for weights in networks]) - trained

    closed = matched(lagged)
    origin = np.log([getattr(closed, name) for name in _FITTED])
    bounds = (origin - 5, origin + 5)
    rough = least_squares(weight_errors, origin, bounds=bounds, gtol=1e-14, max_nfev=30)
    best = least_squares(timing_errors, rough.x, bounds=bounds, ftol=1e-4, max_nfev=20)

    failed = trained[np.isclose(best.fun + trained, horizon)]
    if failed.size:
        raise ValueError(
            f"No learning constants were found that replay an event of {failed[0]:g} s. Fit "
            f"durations within a few tau_f ({params.tau_f:g} s), and check that the cue starts "
            "a population and that w_self keeps it on."
        )
    return with_constants(best.x)


def _converged_weights(duration: float, params: Parameters) -> Array:
    """Return the fixed point of training two populations on one event."""
    A, C = integrate_trial(Schedule.of([0, 1], np.array([duration]), 2, params), params)
    return np.divide(C, 1 - A, out=initial_weights(2, params), where=A < 1)


def _replayed(weights: Array, horizon: float, params: Parameters) -> float:
    """Return how long the cued population 0 lasts, or `horizon` if population 1 does not start."""
    onsets = np.full(2, np.nan)
    for segment in segments(weights, [cue_pulse(0, params)], horizon, params):
        onsets = np.fmin(onsets, segment.onsets(params))
        if not np.isnan(onsets[1]):
            return float(onsets[1] - onsets[0])
    return horizon
