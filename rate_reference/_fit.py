"""The paper's least-squares fit of the learning constants, on the time-integrated equations."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rate_reference import _checks
from rate_reference._checks import Array
from rate_reference._closed_forms import duration_for_weight, matched, weight_for_duration
from rate_reference._ensemble import ensemble
from rate_reference._equations import depression
from rate_reference._parameters import Parameters
from rate_reference._replay import chain_durations
from rate_reference._training import initial_weights
from rate_reference._trial_maps import Schedule, integrate_synapse, integrate_trial

_BETWEEN = ("gamma_d", "gamma_p", "w_max")
_WITHIN = ("gamma_d_self", "gamma_p_self", "w_self_max", "w_self_min")
_ROUNDS = 4


def fit(
    params: Parameters,
    durations: ArrayLike | None = None,
    *,
    jitter: float = 0.0,
    size: int = 1000,
    seed: int = 0,
) -> Parameters:
    """Return `params` with the learning constants that replay `durations` best.

    These are gamma_d, gamma_p and w_max or, with adaptation, gamma_d_self, gamma_p_self,
    w_self_max and w_self_min. Their values in `params`, and its `latency`, have no effect.

    For each duration, a network of two populations is trained to convergence and cued. The fit
    minimises the sum of squared differences between replayed and trained durations. With `jitter`
    or `params.sigma` it does so for the mean of an `ensemble`, which corrects for the noise. With
    the square-root rate function a cued event starts faster than a later one, so the mean of two
    equal events is fitted.

    The rule makes 1 / w a saturating function of the duration. So the fit reaches a linear ramp
    only as gamma_d goes to 0, where learning is slow, and an exponential one not at all.

    Parameters
    ----------
    params : Parameters
        The model's constants.
    durations : array_like, optional
        At least three different durations (s), or four with adaptation. By default the paper's
        0.1, 0.2, ..., 3 s, or 0.4, 0.5, ..., 1.2 s with adaptation or depression.
    jitter, size, seed
        As in `ensemble`.

    Returns
    -------
    Parameters

    Raises
    ------
    ValueError
        If the best constants leave one of the durations without a replay.

    Examples
    --------
    >>> params = rr.fit(rr.TABLE_1, [0.2, 0.5, 1.0, 2.0])
    """
    from scipy.optimize import least_squares

    if durations is None:
        durations = (np.arange(4, 13) if params.b or params.depletion else np.arange(1, 31)) / 10
    trained, names = _checks.durations(durations), _WITHIN if params.b else _BETWEEN
    if len(np.unique(trained)) < len(names):
        count = "four" if params.b else "three"
        raise ValueError(f"Fitting {count} constants needs at least {count} different durations.")
    jitter = _checks.jitter(jitter)
    chain = [0, 1, 2] if params.gain else [0, 1]
    schedules = [
        Schedule.of(chain, np.full(len(chain) - 1, T), len(chain), params) for T in trained
    ]
    if params.b:
        _check_successor_waits(trained.min(), schedules[trained.argmin()], params)

    def with_constants(logarithms: Array) -> Parameters:
        return replace(params, **dict(zip(names, np.exp(logarithms), strict=True)))

    def learned(logarithms: Array) -> Array:
        candidate, post = with_constants(logarithms), 0 if params.b else 1
        A, C = np.transpose([integrate_synapse(one, post, 0, candidate) for one in schedules])
        return C / (1 - A)

    # A replayed duration has no slope where the next population never starts. So the weights are
    # fitted, to the closed form of `aims`, and replays tell how far those must be from `trained`.
    form = replace(params, latency=params.tau)
    level = (lambda w: w) if params.b else np.reciprocal

    def errors(logarithms: Array, aims: Array) -> Array:
        wanted = level(weight_for_duration(aims, form))
        slope = (level(weight_for_duration(aims + 2 * params.tau, form)) - wanted) / 2 / params.tau
        return (level(learned(logarithms)) - wanted) / np.maximum(slope, 1e-12)

    start = _first_guess(form)
    best = np.log([getattr(start, name) for name in names])
    lower, upper = best - 5, best + 5
    if params.b:
        # The error keeps falling as depression and w_self_max grow together without bound.
        upper[0] = best[0] + 0.5
    aims = trained
    settled = trained / 200 if jitter or params.sigma else params.dt
    for _ in range(_ROUNDS):
        best = least_squares(
            errors, best, bounds=(lower, upper), args=(aims,), ftol=1e-3, max_nfev=40
        ).x
        replayed = _replayed(with_constants(best), trained, schedules, jitter, size, seed)
        excess = replayed - duration_for_weight(learned(best), form)
        previous, aims = aims, np.where(np.isfinite(excess), trained - excess, aims).clip(0)
        if np.all(np.abs(aims - previous) < settled):
            break

    failed = trained[np.isnan(replayed)]
    if failed.size:
        slow = "tau_a" if params.b else "tau_x" if params.depletion else "tau_f"
        raise ValueError(
            f"No learning constants were found that replay an event of {failed[0]:g} s. Fit "
            f"durations within a few {slow} ({getattr(params, slow):g} s), and check that the cue "
            "starts a population and that w_self keeps it on."
        )
    return with_constants(best)


def _first_guess(params: Parameters) -> Parameters:
    if params.depletion:  # facilitation with the same pace and the same weakest weight
        weakest, (_, tau) = float(weight_for_duration(np.inf, params)), depression(params)
        if weakest <= 0:
            raise ValueError("Depression ends every event without any onward weight. Raise w_self.")
        return matched(replace(params, depletion=0, p_max=2, theta=2 * weakest, tau_f=tau))
    if not params.b:
        return matched(replace(params, curvature=-1))
    # If depression forgot everything, these would make the limit equal W(T).
    depth, lowest = 2.0, params.theta + params.L
    return replace(
        params,
        gamma_d_self=depth * params.tau_w / params.delay_self,
        gamma_p_self=params.tau_w / params.tau_a,
        w_self_min=lowest,
        w_self_max=lowest + params.b * (np.exp(depth) - 1),
    )


def _check_successor_waits(shortest: float, schedule: Schedule, params: Parameters) -> None:
    """Refuse an order weight that overcomes inhibition, as no self-excitation can delay that."""
    weight, most = _converged_weights(schedule, params)[1, 0], params.theta + params.L
    if weight > most:
        raise ValueError(
            f"An event of {shortest:g} s learns a weight of {weight:.3g} onto the next, which then "
            f"starts without waiting for adaptation. Lower w_max below "
            f"{params.w_max * most / weight:.3g}, or fit longer durations."
        )


def _converged_weights(schedule: Schedule, params: Parameters) -> Array:
    """Return the fixed point of training."""
    A, C = integrate_trial(schedule, params).matrices()
    return np.divide(C, 1 - A, out=initial_weights(len(A), params), where=A < 1)


def _replayed(
    params: Parameters,
    trained: Array,
    schedules: list[Schedule],
    jitter: float,
    size: int,
    seed: int,
) -> Array:
    """Return the (mean) replayed duration of each event after converged training, or NaN."""
    weights = np.stack([_converged_weights(one, params) for one in schedules], axis=-1)
    if not jitter and not params.sigma:
        horizon = len(weights) * trained.max() + (params.tau_a if params.b else params.tau_f)
        return chain_durations(weights, horizon, params, _checks.generator(seed))
    runs = (
        ensemble(T, params, size=size, jitter=jitter, initial=weight, seed=seed).replayed
        for T, weight in zip(trained, weights[1, 0], strict=True)
    )
    return np.array([np.nanmean(run) if np.isfinite(run).any() else np.nan for run in runs])
