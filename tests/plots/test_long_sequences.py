"""Figures of songs: colours by label, thinning, windows and the piano roll."""

import io
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text

import spiking_seq as ss
from spiking_seq.model.trial import Current, Traces
from spiking_seq.plots import style
from spiking_seq.plots.marks import curve, rate_curves
from spiking_seq.plots.rows import COLOURS, in_order
from spiking_seq.plots.scene import scene_of

MOTIF = [("a", 0.2, 1), ("$b^$", 0.1, 1), ("(rest)", 0.1, 1), ("_c", 0.6, 2)]


@pytest.fixture(scope="module")
def song(made_up):
    """128 events on 161 clusters, with a motif each second. The second replay dies."""
    return made_up(MOTIF * 32, reached=(None, 7))


def words(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text)).replace("\n", " ")


def row_names(ax):
    return [name.get_text() for name in sorted(ax.get_yticklabels(), key=Text.get_position)]


def dots(ax):
    return np.vstack([line.get_xydata() for line in ax.lines if line.get_marker() in "o|"])


def bars(ax, name):
    (found,) = (one for one in ax.collections if one.get_label() == f"_{name}")
    boxes = [path.get_extents() for path in found.get_paths()]
    return [(row_names(ax)[int(box.y0)], box.x0, box.x1) for box in boxes]


def colours_of(made_up, labels):
    result = made_up([(label, 0.05, 1) for label in labels], reached=(0,))
    return ss.label_colors(result.network)


def test_labels_have_their_own_colours_or_differ_from_their_neighbours(made_up):
    assert list(colours_of(made_up, "abcdefg").values()) == [*style.PALETTE, style.PALETTE[0]]
    assert list(colours_of(made_up, "abacdefg").values()) == list(COLOURS[:7])
    labels = [label for n in range(60) for label in ("gap", str(n))]
    colours = colours_of(made_up, labels)
    assert all(colours[first] != colours[second] for first, second in pairwise(labels))


def test_sequences_with_labels_of_their_own_differ_in_colour(made_up):
    result = made_up(*([(label, 0.05, 1) for label in labels] for labels in ("abc", "def")))
    assert list(ss.label_colors(result.network).values()) == list(style.PALETTE)


def test_the_key_names_each_colour_as_typed(song):
    figure = ss.plot_raster(song, window=(3, 5))
    figure.savefig(io.BytesIO(), format="svg")
    (legend,) = (one for one in figure.axes[0].artists if isinstance(one, Legend))
    pairs = zip(legend.get_texts(), legend.legend_handles, strict=True)
    named = {text.get_text(): handle.get_color() for text, handle in pairs}
    assert named == dict(zip(("a", "$b^$", "_c"), COLOURS, strict=False)) | {"(rest)": style.REST}


def test_many_spikes_are_thinned_by_neuron_and_the_figure_says_so(song):
    figure, activity = ss.plot_raster(song), song.activity[0]
    drawn = np.sort(dots(figure.axes[0])[:, 0])
    np.testing.assert_array_equal(drawn, activity.time[activity.neuron % 2 == 0])
    assert "Neurons (1 in 2)" in words(figure)
    assert "Trained boundaries from first onset (1 in 2)" in words(figure)
    assert row_names(figure.axes[0])[:3] == ["a (#0)", "$b^$ (#5)", "(rest) (#10)"]


def test_a_window_has_rows_for_its_clusters_only(song):
    figure, time = ss.plot_raster(song, window=(10.05, 10.6)), song.activity[0].time
    assert row_names(figure.axes[0]) == ["a", "$b^$", "(rest)", "_c", "Inhibitory"]
    assert len(dots(figure.axes[0])) == ((time >= 10.05) & (time < 10.6)).sum()
    assert "4 of 161 clusters" in words(figure)
    after_death = ss.plot_raster(song, replay=1, window=(10.05, 10.25))
    assert row_names(after_death.axes[0]) == ["a", "$b^$", "Inhibitory"]


def test_a_window_keeps_the_row_of_a_probe_and_the_traces_follow(song):
    protocol, first = song.protocol, song.activity[0]
    pulses = (*protocol.schedule.pulses, Current(song.sequence.end, 10.1, 10.12, 3))
    protocol = replace(protocol, schedule=replace(protocol.schedule, pulses=pulses))
    time = np.arange(0, 32, 0.01)
    traces = Traces(time, *[np.outer(np.sin(time), np.arange(161))] * 4)
    probed = replace(song, protocol=protocol, activity=(replace(first, traces=traces),))
    potential, u, *_ = ss.plot_traces(probed, window=(10.05, 10.15)).axes
    assert row_names(potential) == ["a", "(end)"]
    assert len(u.collections[-1].get_segments()) == 2


@pytest.mark.parametrize("window", [(0, 1.3), (10.25, 11.5), (31.5, 32.8)])
def test_rates_around_spikes_are_the_full_rates(song, window):
    first = song.activity[0]
    scattered = np.where(np.arange(len(first.neuron)) % 1500, first.neuron, 0)
    result = replace(song, activity=(replace(first, neuron=scattered),))
    time, rates = result.rates(0)
    shown = (time >= window[0]) & (time <= window[1])
    for cluster, points in enumerate(rate_curves(scene_of(result, 0, window))):
        drawn = np.interp(time[shown], *points.T)
        np.testing.assert_allclose(drawn, rates[shown, cluster], atol=1e-9)


def test_a_long_curve_keeps_its_extremes():
    time, values = np.arange(200_000) / 1000, np.random.default_rng(0).normal(size=200_000)
    points = curve(time, values, (0, 200))
    assert len(points) < 8_100
    assert (points[:, 1].min(), points[:, 1].max()) == (values.min(), values.max())


def test_the_piano_roll_wraps_and_has_every_event(song):
    lines = ss.plot_piano_roll(song).axes
    assert len(lines) > 2
    assert all(upper.get_xlim()[1] == lower.get_xlim()[0] for upper, lower in pairwise(lines))
    assert all(row_names(ax) == ["a", "$b^$", "_c", "(rest)", "(end)"] for ax in lines)
    labels, onsets = [event.label for event in song.sequence.events], song.sequence.onsets
    for name in ("Trained", "Replayed"):
        drawn = sorted({bar for ax in lines for bar in bars(ax, name)}, key=lambda bar: bar[1])
        assert [bar[0] for bar in drawn if bar[0] != "(end)"] == labels
        times = [bar[1:] for bar in drawn[: len(labels)]]
        np.testing.assert_allclose(times, list(pairwise(onsets)), atol=0.015)


def test_the_piano_roll_obeys_the_window_the_replay_and_the_axes(song):
    axes = Figure().subplots(2)
    figure = ss.plot_piano_roll(song, replay=1, window=(1.05, 3.05), ax=axes)
    np.testing.assert_allclose([ax.get_xlim() for ax in axes], [(1.05, 2.05), (2.05, 3.05)])
    assert [[bar[0] for bar in bars(ax, "Replayed")] for ax in axes] == [["a", "$b^$"], []]
    assert len(bars(axes[1], "Trained")) == 5
    assert "Replay 1: died" in words(figure)


def test_notes_go_by_pitch_and_numbers_by_size():
    assert in_order(["C4", "B3", "C#4", "C4", "Eb5"]) == ["Eb5", "C#4", "C4", "B3"]
    assert in_order(["10", "9", "-1.5"]) == ["-1.5", "9", "10"]
    assert in_order(["z", "C4", "1"]) == ["z", "C4", "1"]


def test_timing_shows_errors_and_spreads_equal_durations_by_position(song, made_up):
    (ax,) = ss.plot_timing(song).axes
    (analytic,) = (line for line in ax.lines if line.get_label() == "Fitted T(w)")
    np.testing.assert_allclose(analytic.get_ydata(), 2)
    assert set(analytic.get_xdata()) == {0.1, 0.2, 0.6}
    (ax,) = ss.plot_timing(made_up([("a", 0.1, 1)] * 20, position=3, tempo=0.5)).axes
    (model,) = (line for line in ax.lines if line.get_label() == "Rate model")
    np.testing.assert_allclose(model.get_xydata(), [(n, 0) for n in range(3, 20)], atol=1e-9)


def test_a_large_matrix_keeps_a_single_stray_weight(song):
    weights, order = song.network.all_weights.copy(), song.sequence.order
    weights[order[100], order[11]] = 20
    figure = ss.plot_weights(replace(song.network, all_weights=weights))
    cells = figure.axes[1].collections[0].get_array()
    assert cells[50, 5] == cells.max() == 20
    assert "Largest of each 2 by 2" in words(figure)


@pytest.mark.parametrize(
    "plot", [ss.plot_combined, ss.plot_piano_roll, ss.plot_timing, ss.plot_weights]
)
@pytest.mark.filterwarnings("error")
def test_files_are_small_and_keys_are_whole(plot, song):
    figure, pdf = plot(song, width="single"), io.BytesIO()
    figure.savefig(pdf, format="pdf")
    assert pdf.tell() < 500_000
    figure.draw_without_rendering()
    boxes = [legend.get_window_extent() for legend in figure.findobj(Legend)]
    assert all(figure.bbox.count_contains(box.corners()) == 4 for box in boxes)
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
