"""The model's equations, and their solutions while no input crosses its threshold.

    tau   du_j/dt  = -u_j + phi(I_j + w_jj u_j + sum_{k != j} w_jk p_k u_k - L v - theta)
    tau_f dp_j/dt  = 1 - p_j + (p_max - 1) u_j
    tau   dv/dt    = -v + phi(Z sum_k u_k - theta_v)
    tau_w dw_jk/dt = u_k(t - D) [gamma_p (w_max - w_jk) u_j - gamma_d w_jk (M - u_j)]

The last axis of a rate or of facilitation is the population. Any axes before it are carried along.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rate_reference._checks import Array
from rate_reference._parameters import Parameters

SETTLED = 36
"""After this many `tau`, what is left of a transient is below double precision."""


class State(NamedTuple):
    """Excitatory rates, facilitation, and the inhibitory rate (a last axis of length 1)."""

    u: Array
    p: Array
    v: Array

    @classmethod
    def at_rest(cls, populations: int) -> "State":
        """Return the state of a silent network."""
        return cls(np.zeros(populations), np.ones(populations), np.zeros(1))


class Coupling(NamedTuple):
    """A weight matrix, split into the part that does not facilitate and the part that does."""

    within: Array
    between: Array

    @classmethod
    def from_weights(cls, weights: Array) -> "Coupling":
        """Split `weights[post, pre]` into its diagonal and the rest."""
        within = np.diag(weights)
        return cls(within, weights - np.diag(within))


def target_rates(state: State, coupling: Coupling, stimulus: Array, params: Parameters) -> Array:
    """Return phi(input) for each excitatory population and, last, for the inhibitory one."""
    u, p, v = state
    synaptic = coupling.within * u + (p * u) @ coupling.between.T - params.L * v
    excitatory = stimulus + synaptic - params.theta
    inhibitory = params.Z * u.sum(axis=-1, keepdims=True) - params.theta_v
    return (np.concatenate([excitatory, inhibitory], axis=-1) > 0).astype(float)


def relax(state: State, targets: Array, elapsed: Array | float, params: Parameters) -> State:
    """Return the exact state after `elapsed` seconds in which phi(input) stays at `targets`."""
    elapsed = np.asarray(elapsed)[..., None]
    fast, slow = np.exp(-elapsed / params.tau), np.exp(-elapsed / params.tau_f)
    u_end, v_end = targets[:-1], targets[-1:]
    p_end = 1 + (params.p_max - 1) * u_end
    p_fast = (params.p_max - 1) * (state.u - u_end) * params.tau / (params.tau - params.tau_f)
    return State(
        u=u_end + (state.u - u_end) * fast,
        p=p_end + (state.p - p_end - p_fast) * slow + p_fast * fast,
        v=v_end + (state.v - v_end) * fast,
    )


def driven_rate(time: Array, start: Array | float, stop: Array | float, tau: float) -> Array:
    """Return the rate of a population that a stimulus holds on from `start` to `stop` only."""
    return np.exp(-np.maximum(time - stop, 0) / tau) - np.exp(-np.maximum(time - start, 0) / tau)


def plasticity(
    pre: Array | float, post: Array | float, elapsed: Array, params: Parameters
) -> tuple[Array, Array]:
    """Solve the rule for `elapsed` seconds of constant rates, `pre` being the delayed one.

    Returns
    -------
    decay, gain : ndarray
        The weight goes from ``w`` to ``exp(-decay) * w + gain``.
    """
    exposure = pre * elapsed / params.tau_w
    decay = exposure * (params.gamma_d * (params.M - post) + params.gamma_p * post)
    kept = np.divide(-np.expm1(-decay), decay, out=np.ones_like(decay), where=decay != 0)
    return decay, exposure * post * params.gamma_p * params.w_max * kept


def steps_after_switch(length: float, params: Parameters) -> Array:
    """Return times in (0, length] that resolve the transient after a switch at time 0.

    Steps start at `dt` and grow as the transient dies. One step covers whatever follows it.
    """
    offsets = _transient_offsets(params.tau, params.dt)
    return np.append(offsets[: np.searchsorted(offsets, length)], length)


@lru_cache(maxsize=8)
def _transient_offsets(tau: float, dt: float) -> Array:
    # A step's error goes as step**3 * exp(-t / tau), so step = dt * exp(t / (3 tau)) evens it out.
    count = math.ceil(3 * tau / dt)
    graded = -3 * tau * np.log1p(-np.arange(1, count) / count)
    return np.append(graded, np.arange(graded[-1] + tau, SETTLED * tau, tau))


def sample_times(duration: float) -> Array:
    """Return evenly spaced times from 0 to `duration`, about 1 ms apart, for time courses."""
    return np.linspace(0, duration, max(round(duration / 1e-3), 1) + 1)
