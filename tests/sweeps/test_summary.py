"""The statistics and the figure of a sweep, on a table whose answers are known."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import spiking_seq as ss
from spiking_seq.analysis.statistics.sweeps import failures, per_condition

TABLE = """\
noise_mV,sequence,seed,replay,position,label,trained_s,analytic_s,rate_s,spiking_s,status,error
3,$x^$,0,0,0,A,1,1,1,1.0,complete,
3,$x^$,0,0,1,B,2,2,2,1.6,complete,
3,$x^$,0,1,0,A,1,1,1,1.2,complete,
3,$x^$,0,1,1,B,2,2,2,1.6,complete,
4,$x^$,0,0,0,A,1,1,1,1.5,died,
4,$x^$,0,0,1,B,2,2,2,,died,
4,$x^$,0,1,0,A,1,1,1,,stalled,
4,$x^$,0,1,1,B,2,2,2,,stalled,
5,$x^$,0,,,,,,,,error,The weights diverged
"""


@pytest.fixture
def table():
    return pd.read_csv(io.StringIO(TABLE))


def test_statistics_cover_what_was_replayed_and_count_the_rest(table):
    summary = per_condition(table)
    counts = summary[["runs", "failed", "replays", "complete"]].to_numpy().tolist()
    assert counts == [[1, 0, 2, 2], [1, 0, 2, 0], [1, 1, 0, 0]]
    np.testing.assert_allclose(summary["bias"], [-0.05, 0.5, np.nan])
    np.testing.assert_allclose(summary["deviation"], [0.15, 0.5, np.nan])
    np.testing.assert_allclose(summary["cv"], [0.02**0.5 / 1.1 / 2, np.nan, np.nan])
    assert failures(table) == [
        "2 of 4 replays FAILED: 1 died, 1 stalled.",
        "1 of 3 runs FAILED with an error.",
    ]


def test_the_figure_shows_failed_replays_and_runs(table):
    figure = ss.plot_sweep(table)
    _, means, filled, errors = figure.axes[3].lines
    assert list(filled.get_xdata()) == [3]
    np.testing.assert_allclose(means.get_xydata(), [[3, 0], [4, 100], [5, np.nan]])
    assert list(errors.get_xdata()) == [5]
    assert figure.axes[3].get_xlabel() == "White noise of excitatory neurons (mV)"
    assert "2 of 4 replays FAILED" in figure.legends[0].get_title().get_text()


def test_the_figure_takes_axes_any_column_and_names_as_typed(table):
    figure = Figure()
    assert ss.plot_sweep(table, x="sequence", ax=figure.subplots(2, 2)) is figure
    figure.savefig(io.BytesIO(), format="png")
    assert [text.get_text() for text in figure.axes[0].get_xticklabels()] == ["$x^$"]
    assert figure.axes[0].get_legend().get_texts()[0].get_text() == "noise = 3 mV"
    with pytest.raises(ss.InputError, match="noise_mV, sequence"):
        ss.plot_sweep(table, x="noise")
    with pytest.raises(ss.InputError, match="not a sweep's table"):
        ss.plot_sweep(table.drop(columns="status"))
