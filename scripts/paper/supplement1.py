"""Supplementary Figure 1, rebuilt from the text: sensitivity to each parameter."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from paper import common, drawing
from paper.common import Claim, Effort, Finding, Tables, span

SYMBOLS = {
    "gamma_d": "$γ_d$",
    "gamma_p": "$γ_p$",
    "w_max": "$w_{max}$",
    "tau_w": "$τ_w$",
    "delay": "$D$",
    "tau_f": "$τ_f$",
}
CHANGE = 0.05


def rates(effort: Effort) -> Tables:
    """Change one parameter at a time by 5%, train to convergence, and replay."""
    params, T = common.fitted(), (np.arange(2, 21, 2) / 10)[:: effort.thinning]
    tables = []
    for name in SYMBOLS:
        for change in (-CHANGE, CHANGE):
            changed = replace(params, **{name: getattr(params, name) * (1 + change)})
            columns = {"trained_s": T, "replayed_s": common.singly(T, changed)}
            tables.append(pd.DataFrame({"parameter": name, "change": change, **columns}))
    return {"sensitivity": pd.concat(tables)}


def draw(t: Tables) -> Figure:
    """Draw the timing error for each parameter, on one scale."""
    figure, ax = drawing.panels("ABC;DEF", 95)
    table = t["sensitivity"]
    table = table.assign(error=100 * (table.replayed_s / table.trained_s - 1))
    for panel, (name, symbol) in zip(ax.values(), SYMBOLS.items(), strict=True):
        panel.axhspan(-100 * CHANGE, 100 * CHANGE, color="0.92", linewidth=0, label="within 5%")
        for change, rows in table[table.parameter == name].groupby("change"):
            text = f"{symbol} {change:+.0%}".replace("-", "−")
            panel.plot(rows.trained_s, rows.error, ".-", label=text)
        panel.set_ylim(table.error.min() - 5, table.error.max() + 5)
        drawing.label(panel, symbol, drawing.TRAINED, "Error of replay (%)", "upper center")
    return figure


def claims(t: Tables) -> list[Claim]:
    """Judge the three statements of the text."""
    table = t["sensitivity"]
    error = (table.replayed_s / table.trained_s - 1).abs().fillna(np.inf)
    sizes = {name: error[table.parameter == name] for name in SYMBOLS}
    worst = max(sizes, key=lambda name: sizes[name].max())
    return [
        *(
            Claim(
                f"sensitivity_{name}",
                f"A 5% change in {name} moves the timing by roughly 5%.",
                "By 2.5-10%, in either direction, over 0.2-2 s.",
                Finding(span(sizes[name], sign=""), sizes[name].between(0.025, 0.1).all()),
            )
            for name in ("gamma_d", "gamma_p")
        ),
        Claim(
            "sensitivity_w_max",
            "Timing is most sensitive to w_max.",
            "Of the six parameters, it gives the largest error.",
            Finding(span(sizes["w_max"], sign=""), worst == "w_max"),
        ),
    ]
