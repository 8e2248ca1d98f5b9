"""Figures of a baseline, and where the trained boundaries are counted from."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.text import Text

import spiking_seq as ss
from spiking_seq.cli import main
from spiking_seq.model.trial import Activity, Current, Traces
from spiking_seq.plots.scene import scene_of

EVENTS = [("A", 0.3, 1), ("B", 0.4, 1)]
BASELINE, IGNITION = 1.5, 0.04


@pytest.fixture(scope="module")
def result(made_up):
    """Replays that ignite late, after a baseline in which every neuron fires at 1 Hz."""
    plain, rng = made_up(EVENTS), np.random.default_rng(0)
    neurons = len(plain.network.neuron_clusters)

    def lengthened(one):
        time = np.sort(rng.uniform(-BASELINE, 0, int(BASELINE * neurons)))
        neuron = np.append(rng.integers(neurons, size=len(time)), one.neuron).astype(np.int32)
        samples = np.arange(-BASELINE, one.duration, 0.01)
        traces = Traces(samples, *[np.outer(np.sin(samples), [1, 2, 3])] * 4)
        time = np.append(time, one.time + IGNITION)
        return Activity(time, neuron, one.duration + IGNITION, traces, start=-BASELINE)

    schedule = replace(plain.protocol.schedule, baseline=BASELINE)
    protocol = replace(plain.protocol, schedule=schedule)
    return replace(plain, protocol=protocol, activity=tuple(map(lengthened, plain.activity)))


def words(figure):
    return [text.get_text() for text in figure.findobj(Text)]


@pytest.mark.parametrize(
    "plot", [ss.plot_raster, ss.plot_rates, ss.plot_traces, ss.plot_piano_roll, ss.plot_combined]
)
@pytest.mark.filterwarnings("error")
def test_figures_start_with_the_baseline_and_can_show_it_alone(plot, result):
    assert plot(result).axes[0].get_xlim()[0] == -BASELINE
    assert plot(result, window=(-1.4, -1.1)).axes[0].get_xlim() == (-1.4, -1.1)


def test_the_raster_has_the_baselines_spikes(result):
    (ax,) = ss.plot_raster(result).axes
    drawn = np.concatenate([line.get_xdata() for line in ax.lines if line.get_marker() == "o"])
    np.testing.assert_array_equal(np.sort(drawn), result.activity[0].time)


@pytest.mark.parametrize("window", [None, (-1.2, -0.2), (-0.1, 0.5)])
def test_rates_keep_their_times(result, window):
    (ax,), (time, rates) = ss.plot_rates(result, window=window).axes, result.rates(0)
    (curves,) = (one for one in ax.collections if list(one.get_linewidth()) == [0.8])
    shown = (time >= ax.get_xlim()[0]) & (time <= ax.get_xlim()[1])
    for cluster, points in enumerate(curves.get_segments()):
        drawn = np.interp(time[shown], *points.T)
        np.testing.assert_allclose(drawn, rates[shown, cluster], atol=1e-6)


def test_traces_mark_their_neurons_spikes(result):
    top, activity = ss.plot_traces(result).axes[0], result.activity[0]
    traced = np.isin(activity.neuron, np.arange(3) * result.network.parameters.cluster_size)
    assert [line[0, 0] for line in top.collections[1].get_segments()] == list(activity.time[traced])


def test_the_command_takes_negative_times(result, tmp_path, capsys):
    result.save(tmp_path)
    options = ["plot", str(tmp_path), "--figure", "raster", "--format", "svg", "--window"]
    assert main([*options, "-2", "-0.5"]) == 0
    assert ">Not simulated</text>" in (tmp_path / "raster.svg").read_text("utf-8")
    assert main([*options, "-3", "-2"]) == 2
    assert "within -1.5 to" in capsys.readouterr().err


def test_boundaries_count_from_the_onset_unless_the_input_has_times_of_its_own(result, made_up):
    def boundaries(*added):
        schedule = result.protocol.schedule.with_added(added)
        changed = replace(result, protocol=replace(result.protocol, schedule=schedule))
        return scene_of(changed, 1, None).boundaries

    onset = result.activations.query("replay == 1").onset_s.min()
    assert onset == pytest.approx(IGNITION, abs=0.01)
    assert boundaries() == pytest.approx(onset + np.array([0, 0.3, 0.7]))
    assert boundaries(Current(None, -1, 0, -1)) == boundaries()
    assert boundaries(Current(result.sequence.order[1], 0.2, 0.25, 3)) == [0, 0.3, 0.7]
    assert scene_of(made_up(EVENTS, reached=(0,)), 0, None).boundaries == [0, 0.3, 0.7]


def test_a_training_trial_may_open_with_a_cluster_before_time_0():
    network = ss.train("A:0.2,B:0.2", "A:0.2,C:0.2", context="learned", trials=1, quiet=True)
    (ax,) = ss.plot_raster(network).axes
    assert ax.get_xlim()[0] == pytest.approx(-0.15)
    rows = [text.get_text() for text in sorted(ax.get_yticklabels(), key=Text.get_position)]
    assert rows[:5] == ["(start)", "A", "B", "C", "(end)"]


def test_neurons_are_left_out_only_where_their_dots_would_merge(result):
    for window, thinned in ((None, True), ((0, 0.2), False), ((-1.5, -0.1), False)):
        (ax,) = ss.plot_raster(result, window=window, width=60).axes
        assert ("1 in" in ax.get_ylabel()) == thinned


@pytest.mark.filterwarnings("error")
def test_the_figure_of_neurons_counts_those_left_out(result, made_up):
    shown = words(ss.plot_neurons(replace(result, activity=result.activity[:1])))
    assert {"Rest: none of 600", "Too few spikes\nor replays", "Counts in 50 ms: mean (n)"} <= set(
        shown
    )
    with pytest.raises(ss.InputError, match="--baseline"):
        ss.plot_neurons(made_up([("A", 0.1, 1)]))
