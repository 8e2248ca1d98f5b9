"""Rehearsal: cued replays with plasticity on."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from rate_reference import _checks
from rate_reference._checks import Array
from rate_reference._closed_forms import duration_for_weight
from rate_reference._equations import (
    Inputs,
    consolidated,
    is_piecewise_linear,
    plasticity,
    rule_along,
)
from rate_reference._integrators import Networks
from rate_reference._parameters import Parameters
from rate_reference._replay import durations_between, replay
from rate_reference._training import first_proto_weights, histories


@dataclass(frozen=True, eq=False)
class Rehearsal:
    """The result of `rehearse`.

    Attributes
    ----------
    durations : ndarray, [replay, event]
        The replayed durations (s); NaN for an event that was not replayed.
    history, proto_history : ndarray, [replay, post, pre]
        The weights and proto-weights at the start (index 0), and after each replay and its pause.

    Examples
    --------
    >>> training = rr.train([0, 1, 2], [0.6, 0.4], rr.TABLE_1, trials=20)
    >>> rr.rehearse(training.weights, [0, 1, 2], rr.TABLE_1, replays=3).durations.shape
    (3, 2)
    """

    durations: Array
    history: Array = field(repr=False)
    proto_history: Array = field(repr=False)

    @property
    def weights(self) -> Array:
        """The final weights, [post, pre]."""
        return self.history[-1]


def rehearse(
    weights: ArrayLike,
    order: Iterable[SupportsIndex],
    params: Parameters,
    *,
    replays: int,
    proto_weights: ArrayLike | None = None,
    seed: int = 0,
) -> Rehearsal:
    """Cue a network repeatedly, each time from rest, and let the rule act on what it replays.

    Under the two-stage rule the proto-weights change during a replay, and the weights follow them
    in the pause after it. With ``tau_consolidation = 0`` the weights change as the replay runs.
    A replay ends `t_final` after the final population starts, as a trial does. If that never
    starts, it ends when half as much again as the closed forms predict has passed, and `t_final`.

    Parameters
    ----------
    weights : array_like, [post, pre]
        The trained weights. The array is not changed.
    order : list of int
        The trained order, with the final population. Its first population is cued.
    params : Parameters
        The model's constants.
    replays : int
        How many times to cue it.
    proto_weights : array_like, [post, pre], optional
        By default the weights, as after complete consolidation.
    seed : int
        Seed of the noise, if `params.sigma` is above 0.

    Returns
    -------
    Rehearsal

    Examples
    --------
    >>> training = rr.train([0, 1, 2], [0.6, 0.4], rr.TABLE_1, trials=20)
    >>> rr.rehearse(training.weights, [0, 1, 2], rr.TABLE_1, replays=3).durations
    """
    weights = _checks.weights(weights)
    indices = _checks.order(order, len(weights))
    replays, rng = _checks.whole_number("replays", replays), _checks.generator(seed)
    first = first_proto_weights(weights, proto_weights, params)
    history, proto = histories(weights, first, replays, params)
    durations = np.empty((replays, len(indices) - 1))
    for index in range(replays):
        weights = history[index]
        if params.tau_consolidation:
            onsets, A, C = _with_fixed_weights(weights, indices, params, int(rng.integers(2**62)))
            changed = A * proto[index] + C
        else:
            onsets, changed = _with_changing_weights(weights, indices, params, rng)
        proto[index + 1] = np.maximum(changed, 0)
        history[index + 1] = consolidated(weights, proto[index + 1], params)
        durations[index] = durations_between(onsets[indices])
    return Rehearsal(durations, history, proto)


def _horizon(weights: Array, order: list[int], params: Parameters) -> float:
    timing = weights[order[:-1] if params.b else order[1:], order[:-1]]
    expected = duration_for_weight(timing, params) + 5 * params.tau
    if np.isinf(expected).any():  # the replay stops at that event
        expected = expected[: np.isinf(expected).argmax() + 1]
        expected[-1] = 3 * (params.tau_a if params.b else params.tau_f)
    return 1.5 * float(expected.sum()) + params.t_final


def _with_fixed_weights(
    weights: Array, order: list[int], params: Parameters, seed: int
) -> tuple[Array, Array, Array]:
    """Return the onsets of one replay, and the A and C that it applies to the proto-weights."""
    horizon = _horizon(weights, order, params)
    run = replay(weights, order[0], params, duration=horizon, sample=params.tau / 40, seed=seed)
    end = np.fmin(run.onsets[order[-1]] + params.t_final, horizon)
    return run.onsets, *rule_along(run.rates[run.time <= end], run.time[1], params)


def _with_changing_weights(
    weights: Array, order: list[int], params: Parameters, rng: "np.random.Generator"
) -> tuple[Array, Array]:
    """Return the onsets of one replay and the weights after it."""
    network, dt = Networks(weights[..., None], params, rng), params.dt
    inputs = Inputs.checked(order[0], None, None, len(weights), params)
    lag, own_lag = round(params.delay / dt), round(params.delay_self / dt)
    memory = max(lag, own_lag) + 1
    past = deque([np.zeros(len(weights))] * memory, maxlen=memory)
    diagonal = np.diag_indices(len(weights))
    horizon = _horizon(weights, order, params)

    def learn(weights: Array, elapsed: float) -> Array:
        u = past[0]
        decay, gain = plasticity(past[lag], u[:, None], elapsed, params)
        decay[diagonal], gain[diagonal] = plasticity(past[own_lag], u, elapsed, params, own=True)
        return np.exp(-decay) * weights + gain

    for step, now in enumerate(network.run(inputs, horizon)):
        past.appendleft(network.u[:, 0])
        weights = learn(weights, dt)
        network.connect(weights[..., None])
        end = np.fmin(network.onsets[order[-1], 0] + params.t_final, horizon)
        if now > end:
            break
        if step % memory == 0 and now > params.t_cue and _stuck(weights, np.array(past), params):
            return network.onsets[:, 0], learn(weights, end - now)
    return network.onsets[:, 0], weights


def _stuck(weights: Array, rates: Array, params: Parameters) -> bool:
    """Return whether the latest `rates[time, population]` will last, so that one step will do.

    They do if at most one population is on, and it cannot start another even when fully
    facilitated. Its weights onto silent ones only fall, and its own does not.
    """
    on = rates[0].round()
    if params.b or not is_piecewise_linear(params) or np.abs(rates - on).max() > 1e-9:
        return False
    alone = on.sum() <= 1 and params.theta_v > params.Z and params.w_self_max > params.theta
    strongest = params.p_max * (weights @ on)[on == 0].max(initial=0)
    return bool(alone and strongest < params.theta)
