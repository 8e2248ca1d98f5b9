"""Figure 6: a square root as the rate function."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import rate_reference as rr
from paper import common, drawing
from paper.common import DURATIONS, ORDER, TRIALS, Claim, Effort, Finding, Tables, span


def rates(effort: Effort) -> Tables:
    """Replay with the paper's constants, and with stronger inhibition and a fit."""
    model = replace(rr.SQUARE_ROOT, dt=rr.SQUARE_ROOT.dt * effort.thinning**2)
    matched = rr.matched(model)
    models = {
        "printed": replace(matched, Z=rr.TABLE_1.Z, L=rr.TABLE_1.L),
        "fitted": rr.fit(model, [0.3, 0.6, 0.9, 1.2]),
    }
    tables, timing = {}, pd.DataFrame({"trained_s": DURATIONS})
    for key, params in models.items():
        training = rr.train(ORDER, DURATIONS, params, trials=TRIALS)
        run = rr.replay(training.weights, 0, params, duration=2.9)
        tables[key], timing[f"{key}_s"] = common.course(run.time, run.rates), run.durations(ORDER)
    tables["history"] = common.weight_history(training.history[:, ORDER[1:], ORDER[:-1]], DURATIONS)

    extra = (matched.M - 1) * matched.gamma_d
    kept = np.exp(-matched.delay * (extra + matched.gamma_p) / matched.tau_w)
    misprinted = matched.theta / matched.p_max / (1 - kept / (1 + extra / matched.gamma_p))
    T = np.arange(4, 21, 4) / 10
    brackets = [
        pd.DataFrame(
            {
                "bracket": key,
                "w_max": params.w_max,
                "trained_s": T,
                "replayed_s": rr.duration_for_weight(rr.limit_weight(T, params), params),
            }
        )
        for key, params in (("printed", replace(matched, w_max=misprinted)), ("derived", matched))
    ]
    return tables | {"timing": timing, "brackets": pd.concat(brackets)}


def draw(t: Tables) -> Figure:
    """Draw the rate function, the weights and both replays."""
    figure, ax = drawing.panels("ACC;BDD", 90)
    x, model = np.linspace(-0.5, 3, 701), rr.SQUARE_ROOT
    ax["A"].plot(x, x > 0, color="0.6", label="step")
    ax["A"].plot(x, np.sqrt(model.gain * x.clip(0)), label="square root")
    drawing.label(ax["A"], "Rate function", "Input above threshold", "Rate", "lower right")
    drawing.weights_by_trial(ax["B"], t["history"])
    drawing.label(ax["B"], "Training", "Trial", "Weight", "lower right")
    title = f"Replay with Table 1's inhibition ($Z$ = {rr.TABLE_1.Z}, $L$ = {rr.TABLE_1.L})"
    drawing.rates(ax["C"], t["printed"], title, DURATIONS)
    title = f"Replay with $Z$ = {model.Z}, $L$ = {model.L} and fitted constants"
    drawing.rates(ax["D"], t["fitted"], title, DURATIONS)
    return figure


def claims(t: Tables) -> list[Claim]:
    """Judge the model, its printed constants and its matching condition."""
    timing = t["timing"]
    printed, derived = (
        t["brackets"].query(f"bracket == '{key}'") for key in ("printed", "derived")
    )
    errors = printed.replayed_s / printed.trained_s - 1
    return [
        Claim(
            "square_root",
            "The mechanism also works with a square-root rate function.",
            "0.6, 0.4, 1, 0.5 s within 3%, with Z = 0.4, L = 0.8 and fitted constants.",
            common.accuracy(timing.fitted_s, timing.trained_s, 0.03),
        ),
        Claim(
            "square_root_printed",
            "It does so with the paper's constants.",
            "The same with Table 1's Z and L, and the corrected matching conditions.",
            common.accuracy(timing.printed_s, timing.trained_s, 0.03),
        ),
        Claim(
            "square_root_condition",
            "The printed matching conditions for M ≠ 1 give the correct times.",
            "The closed forms agree within 0.5% over 0.4-2 s.",
            Finding(
                f"errors {span(errors)}; w_max is {printed.w_max.iloc[0]:.5f} as printed, and "
                f"{derived.w_max.iloc[0]:.5f} by the rule",
                errors.abs().max() < 0.005,
            ),
        ),
    ]
