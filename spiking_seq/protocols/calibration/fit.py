"""The least-squares fits of a calibration."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from spiking_seq import theory
from spiking_seq.model import Floats
from spiking_seq.model.clocks import Unknowns, clock_of
from spiking_seq.model.parameters import SPECS, Parameters
from spiking_seq.model.rules import Phase, rule_of
from spiking_seq.theory.convergence import learning_map

#: The most trials that training takes unasked, and twice as many.
TRIALS = np.array([[1], [2]]) * theory.MOST_DEFAULT_TRIALS


class Fit:
    """Fits to the measured points: the `weights` (mV) that replay `durations` (s)."""

    def __init__(self, weights: Floats, durations: Floats) -> None:
        self.weights, self.durations = weights, durations
        #: Whether the latest fit of each parameter ended at one of its bounds.
        self.at_bound: dict[str, bool] = {}
        # A weight's error is turned into a time by the slope of a smooth curve through the points.
        # Unlike T(w), that is finite for every weight.
        curve = np.polynomial.Polynomial.fit(np.log(durations), np.log(weights), 3)
        self._slope = durations / curve.deriv()(np.log(durations))

    def time_errors(self, weights: Floats) -> Floats:
        """Return how much longer these weights replay than the measured ones do, in seconds."""
        return np.log(weights / self.weights) * self._slope

    def ramp(self, p: Parameters) -> Parameters:
        """Fit T(w). It has three degrees of freedom, so the latency is not among the unknowns."""
        unknowns = clock_of(p).unknowns(p, self.weights)
        return self._solve(p, unknowns, lambda q: clock_of(q).weights(q, self.durations))

    def rule(
        self, p: Parameters, during: Floats, window: Floats, factor: Floats | float = 1
    ) -> Parameters:
        """Fit the rule, given for how many seconds each of its two phases acts.

        Training is known to reach `factor` times the weights that those would predict. The weights
        must be right after the most trials that training takes unasked, and after twice as many.
        """
        lowest = rule_of(p).lower_bounds(1.02 * self.weights.max())
        unknowns = {name: (max(getattr(p, name), 1.01 * low), low) for name, low in lowest.items()}
        return self._solve(p, unknowns, lambda q: factor * learned(q, during, window, TRIALS))

    def one_shot(self, p: Parameters, facilitation: Floats) -> Parameters:
        """Fit the one-shot rule, given the facilitation that it reads after each duration."""

        def weights(q: Parameters) -> Floats:
            above = np.maximum(facilitation - q.one_shot_floor, 1e-3)
            return q.one_shot_scale / above**q.one_shot_power

        scale = float(np.median(self.weights * facilitation))
        unknowns = {
            "one_shot_scale": (scale, 1e-3),
            "one_shot_floor": (0.1, -100),
            "one_shot_power": (1, 0.1),
        }
        return self._solve(p, unknowns, weights)

    def _solve(
        self,
        p: Parameters,
        unknowns: Unknowns,
        weights_for: Callable[[Parameters], Floats],
    ) -> Parameters:
        """Minimise the errors in time, relative to each duration or to 0.2 s (less if faster).

        `unknowns` has the starting value and the lower bound of each parameter to fit.
        """
        from scipy.optimize import least_squares

        def candidate(values: Floats) -> Parameters:
            return replace(p, **dict(zip(unknowns, values.tolist(), strict=True)))

        start, low = np.array(list(unknowns.values())).T
        high = np.array([SPECS[name].high for name in unknowns])
        scale = np.maximum(self.durations, 0.2 * min(p.time_scale, 1))
        best = least_squares(
            lambda x: np.ravel(self.time_errors(weights_for(candidate(x))) / scale),
            np.minimum(start, high),
            bounds=(low, high),
            x_scale=start,
        )
        ended = np.isclose(best.x, low, rtol=1e-3) | np.isclose(best.x, high, rtol=1e-3)
        self.at_bound.update(zip(unknowns, ended.tolist(), strict=True))
        return candidate(np.array([float(f"{value:.5g}") for value in best.x]))


def learned(p: Parameters, during: Floats, window: Floats, trials: Any) -> Floats:
    """Return the weight after so many trials. The shortest events converge slowest."""
    kept, limit = learning_map(p, during, window)
    start = p.w_self if clock_of(p).recurrent else p.w_initial
    return limit + (start - limit) * kept**trials


def exposure(phase: Phase, before: Floats, after: Floats) -> Floats:
    """Return for how many seconds a phase must have acted to change a weight by this much."""
    return -np.log((after - phase.target) / (before - phase.target)) / phase.rate
