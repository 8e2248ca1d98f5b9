"""Fitting a preset's constants to measurements on the spiking network itself.

The steps are the paper's: find the weight that replays each duration, find the weight that each
duration teaches, and choose the rule's constants by least squares so that the two agree.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import rate_reference as rr
from spiking_seq import limits, progress
from spiking_seq.engine.toolchain import choose_backend
from spiking_seq.errors import InputError
from spiking_seq.model import theory
from spiking_seq.model.parameters import Parameters
from spiking_seq.model.preset_files import Preset, load_preset, preset_text
from spiking_seq.model.theory import Floats
from spiking_seq.protocols.measuring import Bench

if TYPE_CHECKING:
    import pandas as pd

_POINTS = 12


@dataclass(frozen=True, eq=False)
class Calibration:
    """The outcome of `calibrate`.

    Attributes
    ----------
    parameters
        The parameters with their fitted constants. Pass them to `train` as its `preset`.
    points
        A row for each measured weight: the duration that it replays, the closed form's, and the
        duration that training with the former is predicted to replay.
    """

    parameters: Parameters
    points: pd.DataFrame

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the parameters as a preset file."""
        from spiking_seq.storage.atomic import new_file

        heading = (
            "A spiking-seq preset, written by 'spiking-seq calibrate'. The model follows\n"
            "Veliz-Cuba, Shouval, Josic and Kilpatrick (2015), J Comput Neurosci 39:235-254."
        )
        with new_file(Path(path), overwrite) as staged:
            staged.write_text(preset_text(self.parameters, heading), encoding="utf-8")


def calibrate(
    preset: Preset = "default",
    *,
    set: Mapping[str, object] | None = None,
    repeats: int = 40,
    seed: int = 0,
    backend: str | None = None,
    workers: int | None = None,
    quiet: bool = False,
) -> Calibration:
    """Fit the closed form and the rule's constants to a spiking network.

    Parameters
    ----------
    preset, set
        The parameters to calibrate, as in `train`. Their fitted constants are only a first guess.
    repeats
        Simulations of four events for each measured point.
    seed
        Seed of the calibration's wirings and noise.
    backend, workers, quiet
        As in `replay`.
    """
    import pandas as pd

    p = load_preset(preset, set)
    repeats = limits.whole("repeats", repeats, 1)
    grid = np.geomspace(p.shortest, p.longest, _POINTS)
    limits.check_size(p, Bench.CLUSTERS, 16 * repeats * grid.sum())
    with progress.quietly(quiet):
        bench = Bench(
            choose_backend(backend), limits.seed_number(seed), limits.worker_count(workers)
        )
        weights = _weights_that_span(bench, p, grid)
        replayed = bench.replay_times(p, weights, repeats, "Measuring T(w)")
        usable = replayed.completed >= 0.9
        if usable.sum() < _POINTS - 2:
            raise _no_replay(p)
        weights, durations = weights[usable], replayed.mean[usable]
        p = _fit_ramp(p, weights, durations)
        p, learned = _fit_rule(bench, p, weights, durations, repeats)
    p = _fit_rate_model(p)
    analytic = rr.duration_for_weight(weights, theory.closed_form(p))
    points = {
        "weight_mV": weights,
        "spiking_s": durations,
        "cv": replayed.cv[usable],
        "completed": replayed.completed[usable],
        "analytic_s": analytic,
        "learned_s": durations + rr.duration_for_weight(learned, theory.closed_form(p)) - analytic,
    }
    return Calibration(replace(p, calibration=p.fingerprint()), pd.DataFrame(points))


def _no_replay(p: Parameters) -> InputError:
    return InputError(
        f"With these parameters the network does not replay {p.shortest:g}-{p.longest:g} s "
        "reliably at any weights, so there is nothing to fit. Narrow the range (shortest, "
        "longest), or stay closer to a shipped preset."
    )


def _weights_that_span(bench: Bench, p: Parameters, grid: Floats) -> Floats:
    """Find weights that replay about the durations of `grid`, by a scan and a refinement."""
    p_max, _ = theory.mean_field_ramp(p)
    weights = np.geomspace(2 * p.theta, 0.5 * p.theta / p_max, 16)
    for _ in range(3):
        found = bench.replay_times(p, weights, 3, "Finding the range of weights")
        works = found.completed > 0.5
        if works.sum() < 3:
            raise _no_replay(p)
        times = np.log(np.maximum.accumulate(found.mean[works]))
        known = np.log(weights[works])
        # Past the longest time seen, go halfway to the first weight that was too weak.
        weaker = np.log(weights[weights < weights[works][-1]])
        beyond = (known[-1] + weaker[0]) / 2 if len(weaker) else known[-1] - 0.03
        weights = np.exp(np.interp(np.log(grid), times, known, right=beyond))
    return weights


def _least_squares(
    errors: Callable[[Floats], Floats], durations: Floats, start: list[float], low: list[float]
) -> list[float]:
    """Minimise the errors in time, relative to each duration or to 0.2 s if that is longer."""
    from scipy.optimize import least_squares

    scale = np.maximum(durations, 0.2)
    fit = least_squares(
        lambda x: errors(x) / scale, start, bounds=(low, np.inf), x_scale=np.abs(start)
    )
    return [float(f"{value:.5g}") for value in fit.x]


def _time_errors(weights: Floats, wanted: Floats, slope: Floats) -> Floats:
    """Return a weight's error as a time. Unlike T(w), this is finite for every weight."""
    return np.log(weights / wanted) * slope


def _slope(weights: Floats, durations: Floats) -> Floats:
    """Return dT / d ln w at the measured points, from a smooth curve through them."""
    curve = np.polynomial.Polynomial.fit(np.log(durations), np.log(weights), 3)
    return durations / curve.deriv()(np.log(durations))


def _fit_ramp(p: Parameters, weights: Floats, durations: Floats) -> Parameters:
    slope = _slope(weights, durations)

    # W(T) has three degrees of freedom, so the latency is not fitted with them: theta takes it up.
    def errors(x: Floats) -> Floats:
        form = theory.closed_form(replace(p, theta=x[0], p_max=x[1], tau_f=x[2]))
        return _time_errors(rr.weight_for_duration(durations, form), weights, slope)

    p_max, tau_f = theory.mean_field_ramp(p)
    start = [float(weights[0]), max(p_max, 1.1), max(tau_f, 0.1)]
    theta, p_max, tau_f = _least_squares(errors, durations, start, [0.01, 1.01, 0.05])
    return replace(p, theta=theta, p_max=p_max, tau_f=tau_f)


def _fit_rule(
    bench: Bench, p: Parameters, weights: Floats, durations: Floats, repeats: int
) -> tuple[Parameters, Floats]:
    """Return the rule's constants, and the weights that they teach.

    One trial is LTD for a time `alone`, then LTP for a time `together`. The paper takes these to
    be T - D and D. Here they are measured, as the rates that the rule sees rise and fall slowly.
    """
    slope, extra = _slope(weights, durations), p.M - 1
    gamma_d = p.tau_w / (p.M * p.tau_f)
    after = bench.one_trial(
        replace(p, gamma_d=gamma_d, gamma_p=0),
        weights,
        durations,
        repeats // 4 + 1,
        "Measuring LTD",
    )
    exposure = -np.log(after / weights) * p.tau_w / gamma_d
    together = np.full(len(weights), max(p.rule_delay, p.tau_rate))

    def trial_map(x: Floats | list[float], together: Floats) -> tuple[Floats, Floats]:
        ltd, ltp = x[0] / p.tau_w, x[1] / p.tau_w
        kept = np.exp(-(ltp + extra * ltd) * together)
        gain = x[2] * ltp / (ltp + extra * ltd) * (1 - kept)
        return np.exp(-ltd * (exposure - extra * together)) * kept, gain

    def limit(x: Floats | list[float]) -> Floats:
        factor, gain = trial_map(x, together)
        return gain / (1 - factor)

    def fit(start: list[float]) -> list[float]:
        # In the paper's solution w_max is near theta. It must exceed every weight to be taught.
        low = [1e-3, 1e-3, 1.02 * weights.max()]
        start[2] = max(start[2], 1.1 * low[2])
        return _least_squares(
            lambda x: _time_errors(limit(x), weights, slope), durations, start, low
        )

    ramp = np.log(p.p_max / (p.p_max - 1))
    constants = fit([gamma_d, p.tau_w * ramp / together[0], p.theta])
    for count in (repeats // 4 + 1, repeats):
        p = replace(p, gamma_d=constants[0], gamma_p=constants[1], w_max=constants[2])
        after = bench.one_trial(p, weights, durations, count, "Measuring LTP")
        windows = np.linspace(1e-4, 0.2 + 2 * p.rule_delay, 4000)[:, None]
        factor, gain = trial_map(constants, windows)
        predicted = factor * weights + gain
        together = np.array(
            [np.interp(w, predicted[:, n], windows[:, 0]) for n, w in enumerate(after)]
        )
        constants = fit(constants)
    p = replace(p, gamma_d=constants[0], gamma_p=constants[1], w_max=constants[2])
    return p, limit(constants)


def _fit_rate_model(p: Parameters) -> Parameters:
    try:
        fit = rr.fit(theory.rate_model(p), np.linspace(p.shortest, p.longest, 30))
    except ValueError as error:
        raise InputError(f"The rate model cannot be fitted to these parameters: {error}") from None
    gamma_d, gamma_p, w_max = (float(f"{x:.6g}") for x in (fit.gamma_d, fit.gamma_p, fit.w_max))
    return replace(p, rate_gamma_d=gamma_d, rate_gamma_p=gamma_p, rate_w_max=w_max)
