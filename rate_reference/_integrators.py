"""The two integrators of a replay.

The exact one is for a step as rate function, saturating facilitation and no noise. It keeps its
time courses as the moments at which each unit switches. Every other model takes fixed steps.

The equations are linear until some input crosses its threshold. The integrator follows their
solution, locates the next crossing, and starts again from there. It searches only
among the populations that are active or that these could bring to threshold.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from rate_reference._checks import Array, Indices
from rate_reference._equations import (
    ONSET_RATE,
    SETTLED,
    Coupling,
    Drive,
    Inputs,
    State,
    relax,
    steps_after_switch,
    target_rates,
)
from rate_reference._parameters import Parameters

_CROSSING_PRECISION = 1e-11  # s
_SUBDIVISION = np.linspace(0, 1, 65)[1:]
_LONGEST_SEARCH = 200  # tau
_ROUNDING = 1e-9  # by which a bound on an input must miss the threshold


class Segment(NamedTuple):
    """A stretch of time (s) in which the rates relax from `state` towards fixed `targets`."""

    start: float
    stop: float
    state: State
    targets: Array

    def onsets(self, params: Parameters) -> Array:
        """Return when each rate rises through one half in this segment, or NaN."""
        u, target = self.state.u, self.targets[:-1]
        rising = (target > ONSET_RATE) & (u < ONSET_RATE)
        ratio = np.where(rising, target - u, np.nan) / (target - ONSET_RATE)
        times = self.start + params.tau * np.log(ratio)
        return np.where(times <= self.stop, times, np.nan)


def segments(
    weights: Array, inputs: Inputs, duration: float, params: Parameters
) -> Iterator[Segment]:
    """Integrate the network from rest, and yield its course one linear stretch at a time."""
    coupling = Coupling.from_weights(weights)
    state = State.at_rest(len(weights))
    targets, last_switch = np.zeros(len(weights) + 1), np.full(len(weights) + 1, -math.inf)
    reach = _LONGEST_SEARCH * params.tau if params.b or params.tau_s else math.inf
    for now, edge, drive in inputs.stretches(len(weights), duration):
        chosen = _involved(state, targets, coupling, drive, params)
        targets = np.zeros_like(targets)
        targets[np.append(chosen, -1)] = target_rates(
            state.among(chosen), coupling.among(chosen), drive.among(chosen), params
        )
        while now < edge:
            chosen = _involved(state, targets, coupling, drive, params)
            units, following = np.append(chosen, -1), targets.copy()
            elapsed, following[units] = _next_switch(
                state.among(chosen),
                targets[units],
                now - last_switch[units] < params.dt,
                coupling.among(chosen),
                drive.among(chosen),
                min(edge - now, reach),
                params,
            )
            stop = edge if elapsed >= edge - now else now + elapsed
            yield Segment(now, stop, state, targets)
            last_switch[following != targets] = stop
            now, state, targets = stop, relax(state, targets, elapsed, params), following


def _involved(
    state: State, targets: Array, coupling: Coupling, drive: Drive, params: Parameters
) -> Indices:
    """Return the populations that can act or switch for as long as `targets` hold.

    Until then no rate or synapse exceeds the largest of its start, its rate and its target, and
    facilitation stays below `p_max`. Inhibition and adaptation only lower an input. So the others
    send less than double precision holds, and stay below threshold.
    """
    most = np.maximum(np.maximum(state.u, state.s), targets[:-1])
    active = most > math.exp(-SETTLED)
    highest = drive.stimulus + coupling.within * most
    highest += coupling.between[:, active] @ (params.p_max * most[active])
    return np.flatnonzero(active | (highest > params.theta - _ROUNDING))


def _next_switch(
    state: State,
    targets: Array,
    recent: Array,
    coupling: Coupling,
    drive: Drive,
    horizon: float,
    params: Parameters,
) -> tuple[float, Array]:
    """Return the time to the next threshold crossing, at most `horizon`, and the targets after it.

    Once the rates have settled, each input follows the one exponential of facilitation and can
    cross only once, so the long last step of the search misses nothing. Adaptation and slow
    synapses add exponentials, so with them the search goes on in steps of `tau`.
    """
    before, after, following = 0.0, horizon, targets
    times = steps_after_switch(horizon, params)
    if params.b or params.tau_s:
        times = np.union1d(times, np.arange(SETTLED * params.tau, horizon, params.tau))
    while True:
        reached = target_rates(relax(state, targets, times, params), coupling, drive, params)
        switched = reached != targets
        rows = np.flatnonzero(switched.any(axis=1))
        if rows.size == 0:
            return after, following
        row = rows[0]
        before = float(times[row - 1]) if row else before
        after, following = float(times[row]), reached[row]
        # An input that hovers at threshold switches ever faster. Leaving such a switch at the end
        # of its step, as a fixed-step method would, keeps time moving.
        hovering = after <= 2 * params.dt and recent[switched[row]].any()
        if hovering or after - before <= _CROSSING_PRECISION * max(after, 1):
            return after, following
        times = before + (after - before) * _SUBDIVISION


class _Switch(NamedTuple):
    """From `time` on, a unit relaxes from `state` towards the first of `targets`."""

    time: float
    state: State
    targets: Array


class TimeCourses:
    """What a population does follows from its own switches alone, and so does the inhibition."""

    def __init__(self, populations: int, time: Array, params: Parameters) -> None:
        self._populations, self._time, self._params = populations, time.copy(), params
        self._targets = np.zeros(populations + 1)
        self._switches: dict[int, list[_Switch]] = defaultdict(list)

    def add(self, segment: Segment) -> None:
        """Note the units that switch at the start of the next segment."""
        for unit in np.flatnonzero(segment.targets != self._targets).tolist():
            if unit < self._populations:
                state = segment.state.among(np.array([unit]))
            else:
                state = State.at_rest(1)._replace(v=segment.state.v)
            self._switches[unit].append(_Switch(segment.start, state, segment.targets[[unit, -1]]))
        self._targets = segment.targets

    def of_populations(self, variable: Literal["u", "p", "a"]) -> Array:
        """Return a variable as [time, population]."""
        q, shape = self._params, (len(self._time), self._populations)
        values = np.ones(shape) if variable == "p" else np.zeros(shape)
        if variable != "a" or q.b:
            tau = {"u": q.tau, "p": q.tau_f, "a": q.tau_a}[variable]
            for population in range(self._populations):
                self._fill(values[:, population], population, variable, tau)
        return values

    def of_inhibition(self) -> Array:
        """Return the inhibitory rate at each time."""
        values = np.zeros(len(self._time))
        self._fill(values, self._populations, "v", self._params.tau)
        return values

    def _fill(self, values: Array, unit: int, variable: str, tau: float) -> None:
        """Write a unit's course over its resting value, to which it returns within `SETTLED`."""
        switches = self._switches[unit]
        stops = [*(switch.time for switch in switches[1:]), math.inf]
        for (start, state, targets), stop in zip(switches, stops, strict=False):
            if not targets[0]:
                stop = min(stop, start + SETTLED * tau)
            first, last = self._time.searchsorted([start, stop])
            if first < last:
                reached = relax(state, targets, self._time[first:last] - start, self._params)
                values[first:last] = getattr(reached, variable)[:, 0]


class Networks:
    """Independent networks that start from rest and advance together in steps of about `dt`.

    The last axis of every array is the network, and `weights` is [post, pre, network]. Rates take
    exponential Euler steps, with noise of the exact variance.
    """

    def __init__(self, weights: Array, params: Parameters, rng: "np.random.Generator") -> None:
        self.params, self._rng = params, rng
        shape = weights.shape[1:]
        self.u, self.a, self.s = np.zeros((3, *shape))
        self.p, self.v = np.ones(shape), np.zeros(shape[1])
        self.onsets, self.waiting = np.full(shape, np.nan), np.ones(shape, dtype=bool)
        self.connect(weights)

    def connect(self, weights: Array) -> None:
        """Use these weights from the next step on."""
        self._within = np.einsum("iin->in", weights).copy()
        self._between = weights * (1 - np.eye(len(weights)))[..., None]

    def run(self, inputs: Inputs, duration: float) -> Iterator[float]:
        """Advance for `duration` seconds, and yield the time after each step."""
        for start, stop, drive in inputs.stretches(len(self.u), duration):
            steps = max(round((stop - start) / self.params.dt), 1)
            step = (stop - start) / steps
            bias = (drive.stimulus - self.params.theta)[:, None]
            for index in range(1, steps + 1):
                now = start + index * step
                self._advance(now, step, bias, drive.awake[:, None])
                yield now

    def _competing(self, net: Array) -> Array:
        """Return threshold-linear rates, under the least inhibition that keeps their sum to 1."""
        totals = np.cumsum(np.sort(net, axis=0)[::-1], axis=0) - self.params.margin
        self.v = np.maximum((totals / np.arange(1, len(net) + 1)[:, None]).max(axis=0), 0)
        return np.maximum(net - self.v, 0) / self.params.margin

    def _advance(self, now: float, step: float, bias: Array, awake: Array) -> None:
        q, u = self.params, self.u
        net = np.einsum("ijn,jn->in", self._between, self.p * (self.s if q.tau_s else u))
        share = -math.expm1(-step / q.tau)
        if q.depletion:
            target = self._competing(net + self._within * self.p * u + bias)
        else:
            net += self._within * u + (bias - q.L * self.v)
            if q.b:
                net -= self.a
            target = np.sqrt(q.gain * np.maximum(net, 0)) if q.gain else net > 0
            self.v += share * ((q.Z * u.sum(axis=0) > q.theta_v) - self.v)
        self.u = (1 - share) * u + (share * awake) * target
        if q.sigma:
            spread = q.sigma * math.sqrt(q.tau / 2 * share * (2 - share))
            self.u += spread * self._rng.standard_normal(u.shape)

        mean = (u + self.u) / 2
        if q.depletion:
            self.p += step * ((1 - self.p) / q.tau_x - q.depletion * mean * self.p)
        else:
            leak = -1 if q.curvature == -1 else (1 + q.curvature) * mean - 1
            self.p += -math.expm1(-step / q.tau_f) * ((q.p_max - 1) * mean + (self.p - 1) * leak)
        if q.b:
            self.a += -math.expm1(-step / q.tau_a) * (q.b * mean - self.a)
        if q.tau_s:
            self.s += -math.expm1(-step / q.tau_s) * (mean - self.s)

        rising = self.waiting & (self.u > ONSET_RATE)
        if rising.any():
            late = (self.u[rising] - ONSET_RATE) / (self.u[rising] - u[rising])
            self.onsets[rising], self.waiting[rising] = now - late * step, False
