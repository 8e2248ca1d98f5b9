"""The fixed-step integrator, for every model that has no exact solution between crossings."""

import math
from collections.abc import Iterator

import numpy as np

from rate_reference._checks import Array
from rate_reference._equations import ONSET_RATE
from rate_reference._inputs import Inputs
from rate_reference._parameters import Parameters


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

    def _advance(self, now: float, step: float, bias: Array, awake: Array) -> None:
        q, u = self.params, self.u
        net = np.einsum("ijn,jn->in", self._between, self.p * (self.s if q.tau_s else u))
        net += self._within * u + (bias - q.L * self.v)
        if q.b:
            net -= self.a
        target = np.sqrt(q.gain * np.maximum(net, 0)) if q.gain else net > 0
        share = -math.expm1(-step / q.tau)
        self.v += share * ((q.Z * u.sum(axis=0) > q.theta_v) - self.v)
        self.u = (1 - share) * u + (share * awake) * target
        if q.sigma:
            spread = q.sigma * math.sqrt(q.tau / 2 * share * (2 - share))
            self.u += spread * self._rng.standard_normal(u.shape)

        mean = (u + self.u) / 2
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
