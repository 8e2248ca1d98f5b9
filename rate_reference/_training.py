"""Training: the delayed rule, integrated along the rates that the stimulus dictates.

The rule is linear in the weight, so a trial takes each weight from w to A w + C. A and C are
integrated once and then applied for each trial.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from rate_reference import _checks
from rate_reference._checks import Array
from rate_reference._equations import (
    SETTLED,
    compose,
    consolidated,
    driven_rate,
    plasticity,
    rate_noise,
    rule_along,
    sample_times,
    steps_after_switch,
)
from rate_reference._parameters import Parameters


class Schedule(NamedTuple):
    """When the stimulus of each population starts and stops (s): 0 and 0 for one held off."""

    start: Array
    stop: Array

    @classmethod
    def of(
        cls, order: list[int], durations: Array, populations: int, params: Parameters
    ) -> "Schedule":
        """Lay the events end to end, and the final population after them."""
        edges = np.cumsum([0.0, *durations, params.t_final])
        start, stop = np.zeros((2, populations))
        start[order], stop[order] = edges[:-1], edges[1:]
        stop[order[:-1]] += params.handover
        return cls(start, stop)


@dataclass(frozen=True, eq=False)
class Trial:
    """The time courses of one training trial.

    Attributes
    ----------
    time : ndarray
        Sample times (s), about 1 ms apart.
    rates : ndarray, [time, population]
    weights : ndarray, [time, synapse]
    synapses : tuple of (post, pre)
        The synapse that each column of `weights` follows.
    """

    time: Array
    rates: Array
    weights: Array
    synapses: tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class Training:
    """The result of `train`.

    Attributes
    ----------
    history : ndarray, [trial, post, pre]
        The weights before training (index 0) and after each trial.
    order : tuple of int
    durations : ndarray
        The trained durations (s), [event] or [trial, event].
    params : Parameters
    proto_history : ndarray, [trial, post, pre]
        The proto-weights at the same times. Unless consolidation takes time, it is `history`.
    """

    history: Array = field(repr=False)
    order: tuple[int, ...]
    durations: Array
    params: Parameters
    proto_history: Array = field(repr=False)

    @property
    def weights(self) -> Array:
        """The final weights, [post, pre], with self-excitation on the diagonal."""
        return self.history[-1]

    def time_course(
        self, trial: int = 1, *, synapses: Iterable[tuple[int, int]] | None = None
    ) -> Trial:
        """Return the rates and weights during a trial, until the last rate has died away.

        Under the two-stage rule these are the proto-weights.

        Parameters
        ----------
        trial : int
            Counted from 1. It leads from ``history[trial - 1]`` to ``history[trial]``.
        synapses : list of (post, pre), optional
            The weights to follow. By default, those that hold the durations.
        """
        params, trials, populations = self.params, len(self.history) - 1, len(self.weights)
        if not 1 <= _checks.whole_number("trial", trial) <= trials:
            raise ValueError(f"There is no trial {trial}: {trials} were run, counted from 1.")
        if params.sigma:
            raise ValueError(
                "The noise of a trial is not kept. Train with sigma = 0 to follow one."
            )
        if synapses is None:
            synapses = zip(
                self.order[:-1] if params.b else self.order[1:], self.order[:-1], strict=True
            )
        pairs = tuple(
            (
                _checks.population("post", post, populations),
                _checks.population("pre", pre, populations),
            )
            for post, pre in synapses
        )
        durations = self.durations[trial - 1] if self.durations.ndim == 2 else self.durations
        schedule = Schedule.of(list(self.order), durations, populations, params)
        time = sample_times(schedule.stop.max() + params.delay + SETTLED * params.tau)
        weights = np.empty((len(time), len(pairs)))
        for column, (post, pre) in enumerate(pairs):
            initial = self.proto_history[trial - 1, post, pre]
            weights[:, column] = _weight_course(initial, schedule, post, pre, time, params)
        rates = driven_rate(time[:, None], schedule.start, schedule.stop, params.tau)
        return Trial(time, rates, weights, pairs)


def train(
    order: Iterable[SupportsIndex],
    durations: ArrayLike,
    params: Parameters,
    *,
    trials: int,
    populations: int | None = None,
    weights: ArrayLike | None = None,
    proto_weights: ArrayLike | None = None,
    seed: int = 0,
) -> Training:
    """Present a sequence repeatedly, starting each trial from rest.

    Parameters
    ----------
    order : list of int
        The population of each event, and then the one that ends the last event. Populations that
        are not listed are held off.
    durations : array_like
        The duration of each event (s): one entry fewer than `order`. A table [trial, event] gives
        each trial its own.
    params : Parameters
    trials : int
        Number of presentations; 0 leaves the weights as they are.
    populations : int, optional
        Size of the network. By default that of `weights`, or the smallest that holds `order`.
    weights : array_like, [post, pre], optional
        Weights to continue from. By default `params.w_initial`, with `params.w_self` on the
        diagonal. The array is not changed.
    proto_weights : array_like, [post, pre], optional
        Proto-weights to continue from under the two-stage rule. By default the weights.
    seed : int
        Seed of the noise, if `params.sigma` is above 0.
    """
    trials = _checks.whole_number("trials", trials)
    durations = _checks.durations(durations, trials)
    if populations is not None:
        populations = _checks.whole_number("populations", populations)
    if weights is None:
        indices = _checks.order(order, populations)
        initial = initial_weights(populations or max(indices) + 1, params)
    else:
        initial = _checks.weights(weights)
        if populations not in (None, len(initial)):
            raise ValueError(
                f"populations is {populations}, but weights is a matrix for {len(initial)}. "
                "Leave populations out, or pass a matrix of that size."
            )
        indices = _checks.order(order, len(initial))
    if len(indices) != durations.shape[-1] + 1:
        raise ValueError(
            f"order has {len(indices)} entries and durations has {durations.shape[-1]}. order "
            "needs exactly one more: the final population, which ends the last event."
        )

    rng = _checks.generator(seed)
    history, proto = histories(initial, proto_weights, trials, params)
    for trial in range(trials):
        if trial == 0 or durations.ndim == 2:
            row = durations[trial] if durations.ndim == 2 else durations
            schedule = Schedule.of(indices, row, len(initial), params)
            A, C = integrate_trial(schedule, params)
        if params.sigma:
            step = params.tau / 20
            time = np.arange(step / 2, schedule.stop.max() + params.delay + 10 * params.tau, step)
            rates = driven_rate(time[:, None], schedule.start, schedule.stop, params.tau)
            A, C = rule_along(rates + rate_noise(rates.shape, step, params, rng), step, params)
        proto[trial + 1] = np.maximum(A * proto[trial] + C, 0)  # noise makes rates dip below 0
        history[trial + 1] = consolidated(history[trial], proto[trial + 1], params)
    return Training(history, tuple(indices), durations, params, proto)


def histories(
    weights: Array, proto_weights: ArrayLike | None, episodes: int, params: Parameters
) -> tuple[Array, Array]:
    """Return arrays [episode, post, pre] for weights and proto-weights, with the first row set."""
    history = np.empty((episodes + 1, *weights.shape))
    proto = np.empty_like(history) if params.tau_consolidation else history
    history[0] = proto[0] = weights
    if proto_weights is not None:
        given = _checks.weights(proto_weights)
        if given.shape != weights.shape:
            raise ValueError(
                f"proto_weights is a matrix for {len(given)} populations, but the network has "
                f"{len(weights)}."
            )
        if proto is history and not np.array_equal(given, weights):
            raise ValueError("proto_weights can differ from weights only if tau_consolidation > 0.")
        proto[0] = given
    return history, proto


def initial_weights(populations: int, params: Parameters) -> Array:
    """Return the weights of a network that has not been trained."""
    weights = np.full((populations, populations), params.w_initial)
    np.fill_diagonal(weights, params.w_self)
    return weights


def integrate_trial(schedule: Schedule, params: Parameters) -> tuple[Array, Array]:
    """Return the matrices A and C, [post, pre], with which one trial takes w to A w + C."""
    start, stop = schedule
    # Onto a silent population only depression acts, and a rate's integral is its stimulus's length.
    depression, _ = plasticity(1.0, 0.0, stop - start, params)
    A = np.tile(np.exp(-depression), (len(start), 1))
    C = np.zeros_like(A)
    driven, quiet = stop > start, stop + SETTLED * params.tau
    together = (start[:, None] < quiet + params.delay) & (quiet[:, None] > start + params.delay)
    together &= driven[:, None] & driven
    np.fill_diagonal(together, driven & bool(params.gamma_d_self or params.gamma_p_self))
    np.fill_diagonal(A, 1.0)
    for post, pre in np.argwhere(together):
        A[post, pre], C[post, pre] = integrate_synapse(schedule, post, pre, params)
    return A, C


def integrate_synapse(
    schedule: Schedule, post: int, pre: int, params: Parameters
) -> tuple[Array, Array]:
    """Return one entry of the A and C of `integrate_trial`."""
    return compose(*_rule_steps(schedule, post, pre, _grid(schedule, post, pre, params), params))


def _delay(post: int, pre: int, params: Parameters) -> float:
    return params.delay_self if post == pre else params.delay


def _grid(schedule: Schedule, post: int, pre: int, params: Parameters) -> Array:
    """Return the integration times of a synapse, fine wherever either of its rates changes."""
    delay = _delay(post, pre, params)
    first, last = schedule.start[pre] + delay, schedule.stop[pre] + delay
    switches = np.sort([schedule.start[post], schedule.stop[post], first, last])
    edges = np.append(switches, switches[-1] + SETTLED * params.tau)
    steps = [begin + steps_after_switch(end - begin, params) for begin, end in pairwise(edges)]
    return np.concatenate([edges[:1], *steps])


def _rule_steps(
    schedule: Schedule, post: int, pre: int, grid: Array, params: Parameters
) -> tuple[Array, Array]:
    """Return the rule's decay and gain over each step, with the rates of the step's middle."""
    start, stop = schedule
    middle = (grid[:-1] + grid[1:]) / 2
    u_pre = driven_rate(middle - _delay(post, pre, params), start[pre], stop[pre], params.tau)
    u_post = driven_rate(middle, start[post], stop[post], params.tau)
    return plasticity(u_pre, u_post, np.diff(grid), params, own=post == pre)


def _weight_course(
    initial: float, schedule: Schedule, post: int, pre: int, time: Array, params: Parameters
) -> Array:
    """Return one weight at each of `time`."""
    grid = _grid(schedule, post, pre, params)
    plastic = (time > schedule.start[pre]) & (
        time < schedule.stop[pre] + _delay(post, pre, params) + SETTLED * params.tau
    )
    grid = np.union1d(grid, time[plastic])
    decay, gain = _rule_steps(schedule, post, pre, grid, params)
    course = [initial]
    for kept, added in zip(np.exp(-decay).tolist(), gain.tolist(), strict=True):
        course.append(kept * course[-1] + added)
    return np.interp(time, grid, course)
