"""What the paper's Discussion proposes: long events, several sequences, tempo and feedback."""

import numpy as np
import pandas as pd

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

SEQUENCES = ("1:0.6,2:0.4,3:1,4:0.5", "2:0.3,4:0.7,3:0.2,1:0.5", "4:0.45,3:0.25,2:0.8,1:0.35")


def long_events(size: Size) -> Finding:
    """Events of 5, 10 and 30 s, each carried by a chain of clusters."""
    results = {time: size.replay(size.train([("A", time)])) for time in (5, 10, 30)}
    table = pd.concat(map(pooled, results.values()), ignore_index=True)
    table["clusters"] = [len(runs[0].sequence.clusters[0]) for runs in results.values()]
    figure, ax = panels("aab", 65, size)
    ss.plot_raster(results[10][0], ax=ax["a"])
    draw_errors(ax["b"], table, [f"{time} s" for time in results])
    return table, figure


def several_sequences(size: Size) -> Finding:
    """Two sequences trained in turn, and then a third, all of the same labels."""
    two = size.train(*SEQUENCES[:2])
    three = size.over_seeds(
        lambda n: ss.train(SEQUENCES[2], start_from=two[n], add=True, quiet=True)
    )
    results = {cue: size.replay(three, cue=cue) for cue in "124"}
    table = stacked("cue", {cue: pooled(runs) for cue, runs in results.items()})
    before = pooled(size.replay(two, cue="1")).spiking_s
    table["moved_by_third"] = table.spiking_s[: len(before)] / before - 1
    figure, ax = panels("abc;ddd", 135, size)
    for letter, runs in zip("abc", results.values(), strict=True):
        ss.plot_raster(runs[0], ax=ax[letter])
    draw_errors(ax["d"], table, table.label.tolist())
    for edge in (3.5, 7.5):
        ax["d"].axvline(edge, color="0.7", linewidth=0.6)
    ax["d"].set(xlabel="Events of the three sequences")
    return table, figure


def tempo(size: Size) -> Finding:
    """The same weights, with facilitation at half and at twice its speed."""
    networks = size.train(lettered([0.4, 2, 0.8, 1.3]))
    table = stacked("tempo", {x: pooled(size.replay(networks, tempo=x)) for x in (0.5, 1, 2)})
    table["scaled_s"] = table.trained_s / table.tempo
    table["error"] = table.spiking_s / table.scaled_s - 1
    figure, ax = panels("a", 80, size, "single")
    for colour, (x, rows) in zip((OTHER, "0.3", SPIKING), table.groupby("tempo"), strict=True):
        ax["a"].plot([0, 2.1], [0, 2.1 / rows.tempo.iloc[0]], ":", color=colour, linewidth=0.6)
        ax["a"].errorbar(
            rows.trained_s, rows.spiking_s, rows.sd_s, fmt="o", color=colour, label=f"Tempo {x:g}"
        )
    ax["a"].plot(table.trained_s, table.rate_s, "x", color=RATE, zorder=3, label="Rate model")
    ax["a"].set(xlabel="Trained duration (s)", ylabel="Replayed duration (s)", xlim=0, ylim=0)
    legend(ax["a"])
    return table, figure


def drift(size: Size) -> Finding:
    """Errors of onsets add up and those of durations do not. Feedback removes the drift."""
    networks, tables = size.train(lettered([0.4] * 12)), {}
    for feedback in (False, True):
        results = size.replay(networks, feedback=feedback)
        table = pooled(results)
        onsets = np.vstack([result.durations for result in results]).cumsum(axis=1)
        table["next_onset_error_s"] = np.nanmean(onsets, axis=0) - table.trained_s.cumsum()
        table["next_onset_sd_s"] = np.nanstd(onsets, axis=0, ddof=1)
        tables[feedback] = table
    figure, ax = panels("ab", 65, size)
    count = np.arange(1, 13)
    independent = 1e3 * np.sqrt((tables[False].sd_s ** 2).cumsum())
    for feedback, colour, name in ((False, SPIKING, "Cue alone"), (True, OTHER, "With feedback")):
        ax["a"].plot(count, 1e3 * tables[feedback].next_onset_sd_s, "o-", color=colour, label=name)
        ax["b"].plot(count, 1e3 * tables[feedback].sd_s, "o-", color=colour, label=name)
    ax["a"].plot(count, independent, ":", color="0.3", label="Independent errors")
    ax["a"].set(xlabel="Events gone by", ylabel="SD of the next onset (ms)", ylim=0)
    ax["b"].set(xlabel="Event", ylabel="SD of the duration (ms)", ylim=ax["a"].get_ylim())
    legend(ax["a"], 3)
    legend(ax["b"])
    return stacked("feedback", tables), figure
