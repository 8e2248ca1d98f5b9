"""The drawing of Figure 5. Panels A to J are the paper's; K and L are its insets."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from paper import drawing, noise
from paper.common import Tables
from paper.drawing import BLUE, GREEN, REPLAYED, TRAINED, label


def draw(t: Tables) -> Figure:
    """Draw three rows of rates and one of spikes."""
    figure, ax = drawing.panels("ACEG;BDFH;IKJL;MNOP", 175)
    mean, cv = 0.5, t["densities"].query("noise == 'jitter'").level.min()
    T = np.linspace(0.3, 0.7, 101)
    ax["A"].plot(T, np.exp(-0.5 * ((T / mean - 1) / cv) ** 2) / (mean * cv * np.sqrt(2 * np.pi)))
    label(ax["A"], f"Jitter: CV {cv:g}", TRAINED, "Density")
    ax["B"].plot(t["trace"].time_s, t["trace"].rate, linewidth=0.5)
    ax["B"].set_ylim(0.96, 1.02)
    label(ax["B"], "Neural noise: σ = 0.05", drawing.TIME, "Rate")
    _rates(t, [ax[letter] for letter in "CEGIK"], "jitter", "Jitter", "CV")
    _rates(t, [ax[letter] for letter in "DFHJL"], "neural", "Neural noise", "σ")
    _spikes(t, [ax[letter] for letter in "MNOP"])
    sizes = t["effort"].iloc[0]
    figure.supxlabel(
        f"Rates: {sizes.distribution:,} networks in C–F, and {sizes.curve:,} a point in G–L, where "
        "the jitter is 0.2 and σ is 0.05. Spikes: networks × replays as stated.",
        size="small",
    )
    return figure


def _rates(t: Tables, axes: list[Axes], kind: str, name: str, symbol: str) -> None:
    by_trial, by_level, weight, replay, error = axes
    densities = t["densities"][t["densities"].noise == kind]
    for ax, key, rows in (
        (by_trial, "trial", densities[densities.level == densities.level.min()]),
        (by_level, "level", densities[densities.trial == densities.trial.max()]),
    ):
        groups = rows.groupby(key)
        for colour, (value, one) in zip(drawing.shades(len(groups)), groups, strict=True):
            x, y = np.pad(one.weight, 1, "edge"), np.pad(one.density, 1)
            ax.plot(x, y, color=colour, label=str(value))
    by_level.locator_params("x", nbins=3)
    by_trial.set(yscale="log", ylim=(1, None), xlim=(0.24, 0.54))
    label(by_trial, f"{name}: learning 0.5 s", "Weight", "Density", "upper right", title="trial")
    label(by_level, f"{name}: three levels", "Weight", "Density", "upper right", title=symbol)

    table = t[kind]
    drawing.band(weight, table.trained_s, table.weight, table.weight_sd, BLUE, "mean ± SD")
    if "analytic_sd" in table:
        for side in (-1, 1):
            edge, text = table.analytic_weight + side * table.analytic_sd, "analytic" * (side > 0)
            weight.plot(table.trained_s, edge, label=text, color="black", ls="--", lw=0.4)
    label(weight, f"{name}: weight", TRAINED, "Weight", "upper right")

    replay.axline((0, 0), slope=1, **drawing.GUIDE)
    for key, colour, text in (
        (kind, BLUE, "uncorrected"),
        (f"{kind}_corrected", GREEN, "corrected"),
    ):
        table = t[key]
        drawing.band(replay, table.trained_s, table.replayed_s, table.sd_s, colour, text)
        replay.lines[-1].set_linewidth(width := 1.8 if colour == BLUE else 0.8)
        error.plot(table.trained_s, 100 * noise.cv(table), color=colour, linewidth=width)
        error.plot(table.trained_s, 100 * table.rmse_s / table.trained_s, "--", color=colour)
    error.plot([], "k-", label="CV")
    error.plot([], "k--", label="RMSE / trained")
    error.set_ylim(0, error.get_ylim()[1] * 1.3)
    label(replay, f"{name}: replay", TRAINED, REPLAYED, "upper left")
    label(error, f"{name}: error", TRAINED, "Percent", "upper left")


def _spikes(t: Tables, axes: list[Axes]) -> None:
    weight, jitter, neural, error = axes
    groups = dict(list(t["spiking"].groupby("condition")))
    rows = groups["jitter"]
    name = f"{rows.network.nunique()} × {rows.replay.nunique()}"
    drawing.points(weight, rows, "trained_s", "weight", drawing.RED, name)
    label(weight, "Spikes, jitter: weight", TRAINED, "Weight (mV)", "upper right")
    drawing.points(jitter, rows, "trained_s", "spiking_s", drawing.RED, name)
    for key, colour in (("calibrated", GREEN), ("raised", BLUE)):
        rows = groups[key]
        name = f"{key}, {rows.network.nunique()} × {rows.replay.nunique()}"
        drawing.points(neural, rows, "trained_s", "spiking_s", colour, name)
    for ax, title in ((jitter, "Spikes, jitter: replay"), (neural, "Spikes, noise: replay")):
        ax.axline((0, 0), slope=1, **drawing.GUIDE)
        ax.set_ylim(0, 2.6)
        label(ax, title, TRAINED, REPLAYED, "upper left")
    for key, colour in (("jitter", drawing.RED), ("calibrated", GREEN), ("raised", BLUE)):
        table = noise.spiking_summary(groups[key])
        error.plot(table.trained_s, 100 * noise.cv(table), "o-", color=colour, ms=2.5, label=key)
    error.set(xlim=(0, 2.1), ylim=(0, error.get_ylim()[1] * 1.6))
    label(error, "Spikes: variability", TRAINED, "CV (%)", "upper left")
