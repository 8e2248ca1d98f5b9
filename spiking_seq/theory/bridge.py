"""From a spiking network's parameters and weights to the paper's closed form and rate model."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import rate_reference as rr
from spiking_seq.model import Floats
from spiking_seq.model.clocks import clock_of, facilitation_ramp
from spiking_seq.model.mapping.graph import Path
from spiking_seq.model.network import Network
from spiking_seq.model.parameters import Parameters
from spiking_seq.model.state import grown_matrix


def mean_field_ramp(p: Parameters) -> tuple[float, float]:
    """Return the ramp of u / U for a neuron that fires at the reference rate.

    Parameters
    ----------
    p
        The spiking network's parameters.

    Returns
    -------
    p_max : float
        The factor by which it grows.
    tau_f : float
        Its time constant in seconds.

    Examples
    --------
    >>> p_max, tau_f = theory.mean_field_ramp(p)
    """
    return facilitation_ramp(p)


def at_tempo(p: Parameters, tempo: float) -> Parameters:
    """Return the parameters with the slow process that times events faster or slower.

    Parameters
    ----------
    p
        The spiking network's parameters.
    tempo
        The factor on its speed: 2 is twice as fast.

    Returns
    -------
    Parameters

    Examples
    --------
    >>> theory.at_tempo(p, 2).tau_facilitation
    """
    return clock_of(p).at_tempo(p, tempo)


def closed_form(p: Parameters) -> rr.Parameters:
    """Return the constants of T(w) as fitted to the spiking network, with weights in mV.

    Parameters
    ----------
    p
        The spiking network's parameters.

    Returns
    -------
    rate_reference.Parameters
        For `rate_reference.duration_for_weight` and `rate_reference.weight_for_duration`.

    Examples
    --------
    >>> rr.duration_for_weight(0.8, theory.closed_form(p))  # seconds at 0.8 mV
    """
    return clock_of(p).closed_form(p)


def rate_model(p: Parameters) -> rr.Parameters:
    """Return the rate model whose slow process has the spiking one's mean-field kinetics.

    Parameters
    ----------
    p
        The spiking network's parameters.

    Returns
    -------
    rate_reference.Parameters
        The model behind ``rate_s``. Its learning constants are fitted.

    Examples
    --------
    >>> first = network.sequences[0].order[0]
    >>> rr.replay(network.rate_weights, first, theory.rate_model(p), duration=3)
    """
    return clock_of(p).rate_model(p)


def timing_weights(p: Parameters, chain: Path, weights: NDArray[Any]) -> Floats:
    """Return the weight that holds the time of each cluster of ``chain.order`` but the last.

    Parameters
    ----------
    p
        The spiking network's parameters.
    chain
        A stored sequence: one of `Network.sequences`.
    weights
        ``[post, pre]`` in mV, with the recurrent strengths on the diagonal: `Network.all_weights`.

    Returns
    -------
    numpy.ndarray
        In mV: onto the next cluster or, if adaptation keeps the time, recurrent.

    Examples
    --------
    >>> theory.timing_weights(p, network.sequences[0], network.all_weights)
    """
    order = chain.order
    return weights[..., clock_of(p).target(order[:-1], order[1:]), order[:-1]]


def rival_weights(chain: Path, weights: Floats) -> Floats:
    """Return each cluster's strongest weight onto another than the next."""
    order = chain.order
    others = weights[:, order[:-1]]
    for rows in (order[:-1], order[1:]):
        others[rows, range(len(order) - 1)] = 0
    return others.max(axis=0)


def analytic_durations(p: Parameters, chain: Path, weights: Floats) -> Floats:
    """Return the closed form's T(w) of each event, whose constants are fitted: ``analytic_s``.

    Parameters
    ----------
    p
        The spiking network's parameters.
    chain
        A stored sequence: one of `Network.sequences`.
    weights
        ``[post, pre]`` in mV, with the recurrent strengths on the diagonal: `Network.all_weights`.

    Returns
    -------
    numpy.ndarray
        Seconds; infinite if by the closed form the event never ends, and NaN for a preset's own
        clock that has not been calibrated.

    Examples
    --------
    >>> theory.analytic_durations(p, network.sequences[0], network.all_weights)
    """
    return per_event(chain, clock_of(p).durations(p, timing_weights(p, chain, weights)))


def consolidated(p: Parameters, weights: Floats, proto: Floats) -> Floats:
    """Return the weights after the pause that follows a trial: tau dW/dt = proto - W, solved.

    Parameters
    ----------
    p
        The spiking network's parameters.
    weights, proto
        The weights and the proto-weights at the end of the trial, in mV.

    Returns
    -------
    numpy.ndarray
        Weights in mV. Unless the rule has two stages, they are `proto`.

    Examples
    --------
    >>> theory.consolidated(ss.load_preset("two_stage"), network.weights, 1.1 * network.weights)
    """
    if not p.tau_consolidation:
        return proto
    return proto + (weights - proto) * np.exp(-p.pause / p.tau_consolidation)


def per_event(chain: Path, shares: ArrayLike) -> Floats:
    """Add up the times of the clusters that carry each event.

    Parameters
    ----------
    chain
        A stored sequence: one of `Network.sequences`.
    shares
        The seconds of each cluster of ``chain.order`` but the last.

    Returns
    -------
    numpy.ndarray
        The seconds of each event. A long one has several clusters.

    Examples
    --------
    >>> theory.per_event(network.sequences[0], [0.6, 0.4, 1.0, 0.5])
    """
    starts = np.cumsum([0, *map(len, chain.clusters[:-1])])
    return np.add.reduceat(np.asarray(shares, dtype=float), starts)


def weights_under(
    p: Parameters, network: Network | None, size: int, depressed: bool = True
) -> tuple[Floats, Floats]:
    """Return the weights and the rate model's, with untrained clusters added up to `size`.

    Any change of ``w_self`` in `p` is on the diagonal. `depressed` is as in `grown_matrix`.
    """
    rate, old, old_rates = rate_model(p), None, None
    if network:
        change = p.w_self - network.parameters.w_self
        old, old_rates = (
            network.all_weights + np.eye(network.clusters) * change,
            network.rate_weights,
        )
    return (
        grown_matrix(old, size, p.w_initial, p.w_self, depressed),
        grown_matrix(old_rates, size, rate.w_initial, rate.w_self),
    )
