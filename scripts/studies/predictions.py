"""What the model predicts for experiments, and how it compares with a published peer."""

import warnings

import numpy as np
import pandas as pd
from matplotlib.ticker import NullFormatter, ScalarFormatter

import spiking_seq as ss
from studies.common import (
    OTHER,
    RATE,
    SPIKING,
    Finding,
    Size,
    draw_errors,
    legend,
    lettered,
    panels,
    pooled,
    stacked,
)

PROBES = {
    "A alone": None,
    "B left out": "A:0.15,(rest):0.15,C:0.15,D:0.15",
    "DCBA": "D:0.15,C:0.15,B:0.15,A:0.15",
    "ABCD at 300 ms": "A:0.3,B:0.3,C:0.3,D:0.3",
}


def gavornik_bear(size: Size) -> Finding:
    """ABCD at 150 ms an element, then four test stimuli. A prediction, not a fit to their data."""
    networks, tables = size.train(lettered([0.15] * 4)), {}
    figure, ax = panels("ab;cd", 125, size)
    for letter, (name, stimulus) in zip("abcd", PROBES.items(), strict=True):
        results = size.replay(networks, stimulus=stimulus)
        found = stacked("seed", {n: result.activations for n, result in enumerate(results)})
        found["occurrence"] = found.groupby(["seed", "replay", "label"]).cumcount() + 1
        table = found.groupby(["label", "occurrence"]).agg(
            onset_s=("onset_s", "mean"), sd_s=("onset_s", "std"), seen=("onset_s", "count")
        )
        table = table.sort_values("onset_s")
        tables[name] = table.assign(runs=size.seeds * size.replays).reset_index()
        ss.plot_raster(results[0], ax=ax[letter])
        ax[letter].get_legend().set_title(name)
    return stacked("test", tables), figure


def cone_shouval(size: Size) -> Finding:
    """The three sequences of Cone and Shouval (2021)."""
    sequences = {"mixed": [0.5, 1, 0.7, 1.8], "4 x 0.7 s": [0.7] * 4, "8 x 0.7 s": [0.7] * 8}
    tables = {}
    for name, durations in sequences.items():
        results = size.replay(size.train(lettered(durations)))
        isi_cv = pd.concat(result.firing for result in results).groupby("label").isi_cv.mean()
        trials = results[0].network.training.trials
        tables[name] = pooled(results).join(isi_cv, on="label").assign(trials=trials)
    table = stacked("sequence", tables)
    figure, ax = panels("a", 60, size)
    draw_errors(ax["a"], table, [f"{time:g}" for time in table.trained_s])
    for edge in (3.5, 7.5):
        ax["a"].axvline(edge, color="0.7", linewidth=0.6)
    ax["a"].set(xlabel="Trained duration (s), in three sequences")
    return table, figure


def variability(size: Size) -> Finding:
    """CV against duration (Weber's law), and against the size of a cluster."""
    sequences = ([0.1, 1, 0.3, 3], [0.18, 1.7, 0.55, 2.3])
    by_time = pd.concat(pooled(size.replay(size.train(lettered(s)))) for s in sequences)
    by_time = by_time.sort_values("trained_s").assign(cluster_size=200)
    rows = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.CalibrationWarning)  # the table shows the shifted means
        for neurons in (50, 100, 200, 400, 800):
            sizes = {"cluster_size": neurons, "inhibitory_size": neurons // 2}
            events = pooled(size.replay(size.train(lettered([0.5] * 4), set=sizes)))
            row = events.drop(columns=["position", "label"]).mean()
            rows.append({**row, "cluster_size": neurons})
    by_size = pd.DataFrame(rows)
    figure, ax = panels("ab", 65, size)
    ax["a"].plot(by_time.trained_s, 100 * by_time.cv, "o-", color=SPIKING)
    ax["a"].set(xscale="log", xlabel="Trained duration (s)", xticks=[0.1, 0.3, 1, 3])
    ax["b"].plot(
        by_size.cluster_size, 100 * by_size.cv, "o-", color=SPIKING, label="Events of 0.5 s"
    )
    law = 100 * by_size.cv[2] * np.sqrt(200 / by_size.cluster_size)
    ax["b"].plot(by_size.cluster_size, law, ":", color="0.3", label="$1 / \\sqrt{N}$")
    ax["b"].set(xscale="log", xlabel="Neurons in a cluster, $N$", xticks=by_size.cluster_size)
    for axes in ax.values():
        axes.set(ylabel="CV of the duration (%)", ylim=(0, 1.1 * axes.get_ylim()[1]))
        axes.xaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
    legend(ax["b"])
    table = stacked("varied", {"duration": by_time, "cluster_size": by_size})
    return table.drop(columns=["position", "label"]), figure


def lesions(size: Size) -> Finding:
    """Silence part of the second cluster for 0.2 s in the middle of its event."""
    networks, rows, shown = size.train(lettered([0.3, 0.6, 0.3, 0.3])), [], {}
    for fraction in (0, 0.05, 0.1, 0.11, 0.12, 0.13, 0.14, 0.15, 0.2, 0.3, 0.45, 0.55, 1):
        results = size.replay(networks, silence=[("B", fraction, 0.45, 0.65)])
        event, shown[fraction] = pooled(results).iloc[1], results[0]
        rate = np.mean([np.isfinite(result.reference.durations).all() for result in results])
        rows.append((fraction, event.complete / event.runs, rate, event.spiking_s, event.runs))
    table = pd.DataFrame(rows, columns=["silenced", "complete", "rate_complete", "B_s", "runs"])
    figure, ax = panels("ab;cd", 120, size)
    ax["a"].plot(100 * table.silenced, 100 * table.complete, "o-", color=SPIKING, label="Spiking")
    ax["a"].plot(
        100 * table.silenced, 100 * table.rate_complete, "x", color=RATE, label="Rate model"
    )
    ax["a"].set(xlabel="Neurons of B silenced (%)", ylabel="Complete replays (%)")
    ax["b"].plot(100 * table.silenced, table.B_s, "o-", color=OTHER, label="Spiking, if replayed")
    ax["b"].axhline(0.6, color="0.3", linestyle=":", linewidth=0.6, label="Trained")
    ax["b"].set(xlabel="Neurons of B silenced (%)", ylabel="Duration of B (s)")
    legend(ax["a"])
    legend(ax["b"])
    for letter, fraction in (("c", 0.1), ("d", 0.55)):
        ss.plot_raster(shown[fraction], ax=ax[letter])
    return table, figure
