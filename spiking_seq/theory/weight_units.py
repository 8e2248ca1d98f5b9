"""A spiking weight in the rate model's units, and back."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

import rate_reference as rr
from spiking_seq.errors import InputError
from spiking_seq.model import Floats
from spiking_seq.model.clocks import clock_of
from spiking_seq.model.parameters import Parameters
from spiking_seq.theory.bridge import closed_form, rate_model


def to_rate_weight(p: Parameters, weight: ArrayLike) -> Floats:
    """Return the rate model's weight that holds the same time as a spiking weight.

    The time is that of the fitted closed form. A weight that is too weak or too strong to hold a
    time is scaled like the nearest one that does, so 0 stays 0 and every weight has a way back.

    Parameters
    ----------
    p
        The spiking network's parameters.
    weight
        In mV, one or an array: onto the next cluster or, if adaptation keeps the time, recurrent.

    Returns
    -------
    numpy.ndarray
        Weights without a unit, for ``rate_model(p)``.

    Examples
    --------
    >>> theory.to_rate_weight(ss.load_preset("default"), [0.8, 1.3])
    """
    return _same_time(weight, closed_form(p), _rate_form(p))


def to_spiking_weight(p: Parameters, weight: ArrayLike) -> Floats:
    """Return the spiking weight that holds the same time as a weight of ``rate_model(p)``.

    It is the inverse of `to_rate_weight`.

    Parameters
    ----------
    p
        The spiking network's parameters.
    weight
        The rate model's, one or an array, without a unit.

    Returns
    -------
    numpy.ndarray
        Weights in mV.

    Examples
    --------
    >>> theory.to_spiking_weight(ss.load_preset("default"), 0.1)
    """
    return _same_time(weight, _rate_form(p), closed_form(p))


def rate_matrix(p: Parameters, weights: ArrayLike) -> Floats:
    """Return the rate model's matrix for a spiking one.

    Parameters
    ----------
    p
        The spiking network's parameters.
    weights
        ``[post, pre]`` in mV, with the recurrent strengths on the diagonal. Those that hold the
        times go through `to_rate_weight`, and the others are scaled by the ratio of the two
        models' ``w_self`` or, if adaptation keeps the time, of their ``w_max``.

    Returns
    -------
    numpy.ndarray
        A matrix for `rate_reference.replay` with ``rate_model(p)``.

    Examples
    --------
    >>> theory.rate_matrix(network.parameters, network.all_weights)
    """
    return _matrix(p, weights, to_rate_weight, _scale(p))


def spiking_matrix(p: Parameters, weights: ArrayLike) -> Floats:
    """Return the spiking matrix for one of ``rate_model(p)``: the inverse of `rate_matrix`.

    Parameters
    ----------
    p
        The spiking network's parameters.
    weights
        The rate model's ``[post, pre]``, with self-excitation on the diagonal.

    Returns
    -------
    numpy.ndarray
        A matrix in mV for `Network.with_weights`.

    Examples
    --------
    >>> network.with_weights(theory.spiking_matrix(p, network.rate_weights))
    """
    return _matrix(p, weights, to_spiking_weight, 1 / _scale(p))


def _rate_form(p: Parameters) -> rr.Parameters:
    """Return the constants of the rate model's own T(w). Its rates make it lag by tau."""
    model = rate_model(p)
    return replace(model, latency=model.tau)


def _same_time(weight: ArrayLike, source: rr.Parameters, target: rr.Parameters) -> Floats:
    given = _numbers(weight)
    ends = rr.weight_for_duration([max(source.latency, target.latency), np.inf], source)
    nearest = np.clip(given, ends.min(), ends.max())
    time = rr.duration_for_weight(nearest, source)
    return np.asarray(rr.weight_for_duration(time, target) * given / nearest)


def _scale(p: Parameters) -> float:
    """Return the rate model's weight for 1 mV of a weight that holds no time."""
    name = "w_max" if clock_of(p).recurrent else "w_self"
    return getattr(rate_model(p), name) / (getattr(p, name) or 1.0)


def _matrix(
    p: Parameters, weights: ArrayLike, timed: Callable[..., Floats], scale: float
) -> Floats:
    given = _numbers(weights)
    if given.ndim != 2 or len(given) != given.shape[1]:
        raise InputError(f"The weights must be a square matrix, not of the shape {given.shape}.")
    holds_time = np.eye(len(given), dtype=bool) == clock_of(p).recurrent
    return np.where(holds_time, timed(p, given), scale * given)


def _numbers(weights: ArrayLike) -> Floats:
    try:
        numbers = np.asarray(weights, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if not np.isfinite(numbers).all():
        raise InputError("Weights must be finite numbers, without a unit: 0.8, not '0.8 mV'.")
    return numbers
