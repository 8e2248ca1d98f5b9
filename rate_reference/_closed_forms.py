"""The paper's closed forms, which hold as tau goes to 0. A number or an array goes in and out."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rate_reference._checks import Array
from rate_reference._equations import plasticity
from rate_reference._parameters import Parameters


def weight_for_duration(T: ArrayLike, params: Parameters) -> Array:
    """Return W(T), the weight at which an event replays for `T` seconds.

    No event is shorter than `params.latency`. Shorter durations give `theta`, the weight from
    which the next population starts at once.
    """
    ramp_time = np.maximum(_durations(T) - params.latency, 0)
    return params.theta / (params.p_max + (1 - params.p_max) * np.exp(-ramp_time / params.tau_f))


def duration_for_weight(w: ArrayLike, params: Parameters) -> Array:
    """Return T(w), the replayed duration (s) of an event whose weight onto the next is `w`.

    It is infinite for ``w <= theta / p_max``, where the next population never starts, and
    `params.latency` for ``w >= theta``, where it starts at once.
    """
    w = np.asarray(w, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        headroom = np.maximum(params.p_max - params.theta / w, 0)
        ramp_time = params.tau_f * np.log((params.p_max - 1) / headroom)
    ramp_time = np.where(w <= params.theta / params.p_max, np.inf, ramp_time)
    return params.latency + np.where(w >= params.theta, 0.0, ramp_time)


def trial_map(T: ArrayLike, params: Parameters) -> tuple[Array, Array]:
    """Return (A, C): a trial with an event of `T` seconds takes its weight from w to A w + C.

    The weight is depressed for ``T - delay`` and then potentiated for `delay`. An event shorter
    than `delay` is potentiated for its own length. The next event must outlast `delay`.
    """
    T = _durations(T)
    overlap = np.minimum(T, params.delay)
    alone, _ = plasticity(1.0, 0.0, T - overlap, params)
    together, gain = plasticity(1.0, 1.0, overlap, params)
    return np.exp(-alone - together), gain


def limit_weight(T: ArrayLike, params: Parameters) -> Array:
    """Return C / (1 - A), the weight that repeated trials with an event of `T` seconds reach."""
    A, C = trial_map(T, params)
    with np.errstate(invalid="ignore"):
        return C / (1 - A)


def matched(params: Parameters) -> Parameters:
    """Return `params` with the gamma_d, gamma_p and w_max for which the closed forms agree.

    `limit_weight` then equals `weight_for_duration` for every duration above `delay` and `latency`.

    Raises
    ------
    ValueError
        If there is no facilitation, or if the latency is too long for any constants to match.
    """
    if params.p_max == 1:
        raise ValueError("With p_max = 1 nothing keeps time, so nothing can match. Raise p_max.")
    ramp = math.log(params.p_max / (params.p_max - 1))
    gamma_d = params.tau_w / (params.M * params.tau_f)
    gamma_p = gamma_d + params.tau_w / params.delay * (ramp - params.latency / params.tau_f)
    longest = params.tau_f * ramp + params.delay / max(params.M, 1)
    if params.latency >= longest:
        raise ValueError(
            f"No learning constants match a latency of {params.latency:g} s: it must be below "
            f"{longest:.4g} s. Shorten it, lower p_max or lengthen tau_f."
        )
    unit = replace(params, gamma_d=gamma_d, gamma_p=gamma_p, w_max=1.0)
    _, gain = trial_map(params.delay, unit)
    return replace(unit, w_max=params.theta / params.p_max / float(gain))


def _durations(T: ArrayLike) -> Array:
    T = np.asarray(T, dtype=float)
    if np.any(T < 0):
        raise ValueError(f"A duration cannot be negative, but one is {np.nanmin(T):g} s.")
    return T
