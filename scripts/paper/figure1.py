"""Figure 1: a network before, during and after training. The paper's is a sketch; this is a run."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import rate_reference as rr
from paper import common, drawing
from paper.common import DURATIONS, ORDER, TRIALS, Claim, Effort, Finding, Tables


def rates(effort: Effort) -> Tables:
    """Cue a random network, train it, and cue it again."""
    params = common.fitted()
    random = np.random.default_rng(0).uniform(0, 0.2, (5, 5))
    np.fill_diagonal(random, params.w_self)
    training = rr.train(ORDER, DURATIONS, params, trials=TRIALS, weights=random)
    before, after = (rr.replay(w, 0, params, duration=2.9) for w in (random, training.weights))
    trial, post, pre = np.indices(training.history.shape).reshape(3, -1)
    weights = pd.DataFrame(
        {"trial": trial, "post": post + 1, "pre": pre + 1, "weight": training.history.ravel()}
    )
    runs: dict[str, rr.Replay | rr.Trial] = {
        "before": before,
        "during": training.time_course(),
        "after": after,
    }
    return {
        "weights": weights[np.isin(trial, [0, 1, TRIALS]) & (post != pre)],
        **{key: common.course(run.time, run.rates) for key, run in runs.items()},
    }


def draw(t: Tables) -> Figure:
    """Draw the weights above the activity."""
    figure, ax = drawing.panels("ABC;DEF", 85)
    titles = ("Random weights", "After one trial", f"After {TRIALS} trials")
    for letter, title, (_, rows) in zip("ABC", titles, t["weights"].groupby("trial"), strict=True):
        matrix = rows.pivot_table(index="post", columns="pre", values="weight")
        ax[letter].set(facecolor="0.85", xticks=range(1, 6), yticks=range(1, 6))
        mesh = ax[letter].pcolormesh(
            matrix.columns, matrix.index, matrix, cmap="Blues", vmin=0, vmax=0.4
        )
        ax[letter].invert_yaxis()
        drawing.label(ax[letter], title, "From population", "To population")
    figure.colorbar(mesh, ax=ax["C"], label="Weight")
    drawing.rates(ax["D"], t["before"], "Cue before training", DURATIONS)
    drawing.rates(ax["E"], t["during"], "A training trial", DURATIONS)
    drawing.rates(ax["F"], t["after"], "Cue after training", DURATIONS)
    return figure


def claims(t: Tables) -> list[Claim]:
    """Count the populations that a cue starts."""
    before, after = (
        int((t[key].filter(like="population_").max() > 0.5).sum()) for key in ("before", "after")
    )
    return [
        Claim(
            "training_needed",
            "A cue evokes the sequence only after training.",
            "One population starts before, and all five after.",
            Finding(f"{before} before, {after} after", (before, after) == (1, 5)),
        )
    ]
