"""Supplementary Figure 3, rebuilt from the text: saturating, linear and exponential ramps."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import rate_reference as rr
from paper import drawing, noise
from paper.common import NOISY_DT, SIGMA, Claim, Effort, Finding, Tables, listed, span

RAMPS = {"saturating": -1, "linear": 0, "exponential": 1}
DURATIONS = (0.2, 0.5, 0.8, 1.1, 1.4, 1.7, 2.0)


def rates(effort: Effort) -> Tables:
    """Fit the rule to each ramp. Replay under noise with exact weights, to see the ramp alone."""
    rows, T = [], DURATIONS[:: effort.thinning]
    for name, curvature in RAMPS.items():
        model = rr.Parameters(curvature=curvature, dt=NOISY_DT, latency=rr.TABLE_1.tau)
        params = rr.fit(model, DURATIONS)
        for seed, duration in enumerate(T):
            learned = rr.train([0, 1], [duration], params, trials=10_000).weights[1, 0]
            exact = rr.weight_for_duration(duration, model)
            alone, quiet = (
                rr.ensemble(duration, model, size=1, trials=0, initial=w).replayed[0]
                for w in (learned, exact)
            )
            noisy = replace(model, sigma=SIGMA)
            run = rr.ensemble(
                duration, noisy, size=effort.curve, trials=0, initial=exact, seed=seed
            )
            rows.append(
                {"ramp": name, "learned_s": alone, "quiet_s": quiet, **noise.summary(duration, run)}
            )
    return {"ramps": pd.DataFrame(rows).drop(columns=["weight_sd", "variance_se"])}


def draw(t: Tables) -> Figure:
    """Draw the ramps, how well each is learned, and the effect of noise."""
    figure, ax = drawing.panels("AB;CD", 100)
    time = np.linspace(0, 2, 100)
    for name, curvature in RAMPS.items():
        rows, model = t["ramps"][t["ramps"].ramp == name], rr.Parameters(curvature=curvature)
        ax["A"].plot(time, model.theta / rr.weight_for_duration(time, model), label=name)
        ax["B"].plot(rows.trained_s, 100 * (rows.learned_s / rows.trained_s - 1), ".-")
        ax["C"].plot(rows.trained_s, 100 * _shift(rows), ".-")
        ax["D"].plot(rows.trained_s, 100 * noise.cv(rows), ".-")
    for letter in "BCD":
        ax[letter].axhline(0, **drawing.GUIDE)
    drawing.label(ax["A"], "Three ramps", drawing.TIME, "Facilitation $p$", "upper left")
    drawing.label(ax["B"], "The fitted rule, without noise", drawing.TRAINED, "Error of replay (%)")
    title = f"Exact weights, σ = {SIGMA}: {t['ramps'].networks[0]:,} replays a point"
    drawing.label(ax["C"], title, "Stored duration (s)", "Shift of the mean (%)")
    drawing.label(ax["D"], "The same replays", "Stored duration (s)", "CV (%)")
    return figure


def _shift(rows: pd.DataFrame) -> pd.Series:
    return rows.replayed_s / rows.quiet_s - 1


def claims(t: Tables) -> list[Claim]:
    """Judge the predictions of the discussion."""
    ramps = {name: t["ramps"][t["ramps"].ramp == name] for name in RAMPS}
    saturating, linear, exponential = ramps.values()
    errors = {name: rows.learned_s / rows.trained_s - 1 for name, rows in ramps.items()}
    shift, cv = _shift(saturating).to_numpy(), noise.cv(linear)
    relative = (saturating.rmse_s / saturating.trained_s).to_numpy()
    return [
        Claim(
            "other_ramps_learned",
            "Linear and exponential ramps can mark time as well.",
            "The paper's rule, fitted to each, replays 0.2-2 s within 3% after 10,000 trials.",
            Finding(
                f"linear {span(errors['linear'])}; exponential {span(errors['exponential'])}",
                all(error.abs().le(0.03).all() for error in errors.values()),
            ),
        ),
        Claim(
            "saturating_ramp",
            "A saturating ramp underestimates long intervals, with a growing relative error.",
            "Noise shortens 2 s by over 3%, and its relative RMSE is above that of 1.1 s.",
            Finding(
                f"{shift[-1]:+.1%} at 2 s; RMSE {listed(100 * relative[len(shift) // 2], 1)}% at "
                f"1.1 s and {relative[-1]:.1%} at 2 s",
                shift[-1] < -0.03 and relative[-1] > relative[len(shift) // 2],
            ),
        ),
        Claim(
            "unsaturated_mean",
            "With a linear or exponential ramp, the mean is nearly correct, or longer.",
            "Noise shortens no duration by more than 3%.",
            Finding(
                f"linear {span(_shift(linear))}; exponential {span(_shift(exponential))}",
                min(_shift(linear).min(), _shift(exponential).min()) > -0.03,
            ),
        ),
        Claim(
            "linear_cv",
            "With a linear ramp, the relative error does not depend on the duration.",
            "The CV varies less than 1.5-fold over 0.2-2 s.",
            Finding(
                f"{cv.iloc[0]:.1%} at 0.2 s, {cv.iloc[-1]:.1%} at 2 s", cv.max() < 1.5 * cv.min()
            ),
        ),
    ]
