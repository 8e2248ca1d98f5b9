"""Supplementary Figure 2, rebuilt from the text: the CV of replay for several tau_f."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import rate_reference as rr
from paper import drawing, noise
from paper.common import NOISY_DT, SIGMA, Claim, Effort, Finding, Tables, listed

TIME_CONSTANTS = (0.5, 1.0, 2.0)  # s
MULTIPLES = (0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 1.0, 1.25, 1.6, 2.0)


def rates(effort: Effort) -> Tables:
    """Train and replay with neural noise, with constants fitted without it."""
    rows = []
    for tau_f in TIME_CONSTANTS:
        quiet = rr.fit(rr.Parameters(tau_f=tau_f), np.array([0.3, 0.6, 1.2, 2]) * tau_f)
        params = replace(quiet, sigma=SIGMA, dt=NOISY_DT)
        for seed, T in enumerate(np.array(MULTIPLES[:: effort.thinning]) * tau_f):
            run = rr.ensemble(T, params, size=effort.curve, seed=seed)
            rows.append({"tau_f_s": tau_f, **noise.summary(T, run)})
    return {"cv": pd.DataFrame(rows)}


def draw(t: Tables) -> Figure:
    """Draw the CV against the duration, in seconds and in units of tau_f."""
    figure, ax = drawing.panels("AB", 60)
    for tau_f in TIME_CONSTANTS:
        rows = t["cv"][t["cv"].tau_f_s == tau_f]
        for letter, unit in (("A", 1), ("B", tau_f)):
            name = f"$τ_f$ = {tau_f:g} s"
            ax[letter].plot(rows.trained_s / unit, 100 * noise.cv(rows), ".-", label=name)
            ax[letter].set_ylim(0, 105 * noise.cv(t["cv"]).max())
    title = f"Neural noise, σ = {SIGMA}: {t['cv'].networks[0]:,} networks a point"
    drawing.label(ax["A"], title, drawing.TRAINED, "CV of replay (%)", "upper right")
    drawing.label(ax["B"], "The same, rescaled", "Trained duration / $τ_f$", "CV of replay (%)")
    return figure


def claims(t: Tables) -> list[Claim]:
    """Locate each minimum."""
    best = np.array([noise.steadiest(rows) for _, rows in t["cv"].groupby("tau_f_s")])
    multiples = best / TIME_CONSTANTS
    return [
        Claim(
            "cv_minimum_scales",
            "The CV is lowest near tau_f for a range of tau_f.",
            f"For tau_f = {listed(TIME_CONSTANTS, 1)} s, from tau_f / 2 to below 2 tau_f.",
            Finding(
                f"lowest at {listed(best, 2)} s{noise.failures(t['cv'])}",
                np.all((multiples >= 0.5) & (multiples < 2)),
            ),
        )
    ]
