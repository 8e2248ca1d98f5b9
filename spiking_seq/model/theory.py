"""What the paper's mathematics says about a spiking network."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

import rate_reference as rr
from spiking_seq.errors import InputError
from spiking_seq.model.equations import REFERENCE_RATE
from spiking_seq.model.layout import Chain
from spiking_seq.model.parameters import Parameters

Floats = NDArray[np.float64]

MOST_DEFAULT_TRIALS = 40
#: Training has converged when every duration is within this share of its limit.
_CONVERGED = 0.005
#: The weight onto an earlier successor is harmless below this share of the new successor's.
_FORGOTTEN = 0.3


def mean_field_ramp(p: Parameters) -> tuple[float, float]:
    """Return (p_max, tau_f) of u / U for a neuron that fires at the reference rate."""
    tau_f = 1 / (1 / p.tau_facilitation + p.f * REFERENCE_RATE)
    return max(1.0, (1 / p.tau_facilitation + p.f * REFERENCE_RATE / p.U) * tau_f), tau_f


def at_tempo(p: Parameters, tempo: float) -> Parameters:
    """Return the parameters with facilitation `tempo` times as fast. Its ceiling stays."""
    if tempo == 1:
        return p
    slowed = {name: f"{getattr(p, name) / tempo} s" for name in ("tau_facilitation", "tau_f")}
    return p.changed({"f": p.f * tempo, **slowed})


def closed_form(p: Parameters) -> rr.Parameters:
    """Return the constants of T(w) as fitted to the spiking network, with weights in mV."""
    return _rate_parameters(theta=p.theta, p_max=p.p_max, tau_f=p.tau_f, latency=p.latency)


def rate_model(p: Parameters) -> rr.Parameters:
    """Return the rate model that has the spiking synapses' mean-field ramp."""
    p_max, tau_f = mean_field_ramp(p)
    return _rate_parameters(
        p_max=p_max,
        tau_f=tau_f,
        w_initial=rr.TABLE_1.theta * p.w_initial / p.theta,
        gamma_d=p.rate_gamma_d,
        gamma_p=p.rate_gamma_p,
        w_max=p.rate_w_max,
    )


def _rate_parameters(**values: float) -> rr.Parameters:
    try:
        return rr.Parameters(**values)
    except ValueError as error:
        raise InputError(f"These parameters have no rate model to compare with: {error}") from None


def timing_weights(chain: Chain, weights: Floats) -> Floats:
    """Return the weight that holds the time of each cluster of ``chain.order`` but the last."""
    order = chain.order
    return weights[..., order[1:], order[:-1]]


def analytic_durations(p: Parameters, chain: Chain, weights: Floats) -> Floats:
    """Return T(w) of each event in seconds: infinite if by the closed form it never ends."""
    return per_event(chain, rr.duration_for_weight(timing_weights(chain, weights), closed_form(p)))


def per_event(chain: Chain, shares: ArrayLike) -> Floats:
    """Add up the times of the clusters that carry each event."""
    starts = np.cumsum([0, *map(len, chain.clusters[:-1])])
    return np.add.reduceat(np.asarray(shares, dtype=float), starts)


def trials_to_converge(p: Parameters, chain: Chain, weights: Floats) -> int:
    """Return how many trials the rule needs, starting from `weights`, or 40 if it needs more.

    A calibrated rule shrinks a weight's distance from its limit by ``1 - theta / (p_max W(T))``
    in each trial, and every other weight from the same cluster by ``exp(-T / tau_f)``.
    """
    form, durations, order = closed_form(p), np.array(chain.shares), chain.order
    limit = rr.weight_for_duration(durations, form)
    goal = rr.duration_for_weight(limit, form)
    distance = timing_weights(chain, weights) - limit
    others = weights[:, order[:-1]].copy()
    for rows in (order[:-1], order[1:]):
        others[rows, range(len(durations))] = 0
    for trials in range(1, MOST_DEFAULT_TRIALS):
        now = limit + distance * (1 - p.theta / (p.p_max * limit)) ** trials
        close = np.abs(rr.duration_for_weight(now, form) - goal) <= _CONVERGED * durations
        stale = others.max(axis=0) * np.exp(-trials * durations / p.tau_f)
        if close.all() and (stale <= _FORGOTTEN * limit).all():
            return trials
    return MOST_DEFAULT_TRIALS
