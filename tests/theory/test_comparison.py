"""Weights set by hand, their units in the rate model, and duration against weight."""

import doctest
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import rate_reference as rr
import spiking_seq as ss
from spiking_seq import theory


@pytest.mark.parametrize("preset", ss.preset_names())
def test_a_weight_goes_to_the_rate_model_and_back(preset):
    p, weights = ss.load_preset(preset), np.append(0, np.geomspace(0.01, 1000, 200))
    there = theory.to_rate_weight(p, weights)
    assert there[0] == 0 and (np.diff(there) > 0).all()
    np.testing.assert_allclose(theory.to_spiking_weight(p, there), weights, rtol=1e-6)
    never = np.isinf(rr.duration_for_weight(weights, theory.closed_form(p)))
    assert 0 < never.sum() < len(never)
    assert (np.isinf(rr.duration_for_weight(there, theory.rate_model(p))) == never).all()


@pytest.mark.parametrize("preset", ss.preset_names())
def test_the_rate_model_replays_the_time_of_the_converted_matrix(preset):
    p = ss.load_preset(preset)
    times, model = np.array([0.4, 0.8]) * p.longest, theory.rate_model(p)
    held = rr.weight_for_duration(times, theory.closed_form(p))
    within, onward = ([p.w_self] * 3, held)
    if p.timed_by_adaptation:
        within, onward = [*held, p.w_self], [p.w_max] * 2
    weights = np.diag(within) + np.diag(onward, -1)
    matrix = theory.rate_matrix(p, weights)
    replayed = rr.replay(matrix, 0, model, duration=2 * p.longest).durations([0, 1, 2])
    # With depression, the time of ignition depends on the weight, and the closed form's does not.
    np.testing.assert_allclose(replayed, times, rtol=0.03 if p.release_margin else 0.01)
    np.testing.assert_allclose(theory.spiking_matrix(p, matrix), weights)


def test_with_weights_changes_one_weight_in_both_models(paper_network, tmp_path):
    (a, b, *_), old = paper_network.sequences[0].order, paper_network.all_weights.copy()
    paper_network.with_weights({("A", "B"): 0.8}).save(tmp_path)
    changed = ss.load(tmp_path)
    assert changed.weights[b, a] == 0.8 and (paper_network.all_weights == old).all()
    for name in ("all_weights", "rate_weights"):
        differs = getattr(changed, name) != getattr(paper_network, name)
        assert np.argwhere(differs).tolist() == [[b, a]]
    by_matrix = paper_network.with_weights(changed.weights)
    np.testing.assert_array_equal(by_matrix.all_weights, changed.all_weights)
    np.testing.assert_array_equal(by_matrix.rate_weights, changed.rate_weights)
    first = changed.replay(4).summary.iloc[0]
    assert first.analytic_s > 1
    assert (first.rate_s, first.spiking_s) == pytest.approx([first.analytic_s] * 2, rel=0.08)


def test_a_repeated_label_is_told_by_its_transition():
    network = ss.train("A:1,B:1,A:1,B:1,C:1", trials=0)
    order = network.sequences[0].order
    assert network.with_weights({("B", "C"): 2}).weights[order[4], order[3]] == 2
    assert network.with_weights({(order[2], order[3]): 2}).weights[order[3], order[2]] == 2
    with pytest.raises(ss.InputError, match="ambiguous"):
        network.with_weights({("A", "B"): 2})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda n: n.with_weights({("A", "b"): 1}), "No cluster has the label 'b'"),
        (lambda n: n.with_weights({"AB": 1}), r"\(from, to\)"),
        (lambda n: n.with_weights({("A", "B"): -1}), "in mV"),
        (lambda n: n.with_weights(np.ones((4, 4))), "5 by 5"),
        (lambda n: theory.to_rate_weight(n.parameters, "1 mV"), "without a unit"),
        (lambda n: theory.rate_matrix(n.parameters, [1, 2]), "square"),
        (lambda n: ss.duration_curve(n), "preset=network.parameters"),
        (lambda n: ss.duration_curve([]), "such as"),
        (lambda n: ss.duration_curve([1, np.nan]), "in mV"),
        (lambda n: ss.duration_curve([1], 0), "replays"),
    ],
)
def test_refusals(call, message, paper_network):
    with pytest.raises(ss.InputError, match=message):
        call(paper_network)


def test_setting_the_copy_warns_and_arithmetic_does_not(paper_network):
    for copy, place in ((paper_network.weights, (1, 0)), (paper_network.weights[1], 0)):
        with pytest.warns(UserWarning, match="with_weights"):
            copy[place] = 99
    assert paper_network.weights[1, 0] < 99
    with warnings.catch_warnings(action="error"):
        for own in (paper_network.weights.copy(), 2 * paper_network.weights):
            own[1, 0] = 99


def test_the_spikes_follow_the_closed_form():
    table = ss.duration_curve([0.45, 0.8, 1.3, 2.5, 4], 4)
    means = table.groupby("weight_mV").mean()
    assert table.spiking_s.notna().all() and len(table) == 5 * 4 * 4
    assert (abs(means.spiking_s - means.analytic_s) <= (0.05 * means.analytic_s).clip(0.01)).all()
    assert (means.rate_s.diff().dropna() < -0.1).all()
    (ax,) = ss.plot_duration_curve(table).axes
    np.testing.assert_allclose(ax.lines[0].get_xydata()[:, 1], means.spiking_s)
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    np.testing.assert_allclose(lines["Rate model"], means.rate_s)
    np.testing.assert_allclose(lines["Theory, nothing fitted"], means.theory_s)


def test_a_weight_that_never_ends_its_event_is_shown():
    (ax,) = ss.plot_duration_curve(ss.duration_curve([0, 3], 1, quiet=True)).axes
    assert [text.get_text() for text in ax.texts] == ["4 of 8 events not replayed"]
    assert list(ax.lines[-1].get_xdata()) == [0]


def test_the_documented_modules_need_no_import_of_their_own():
    script = "import spiking_seq as ss; ss.theory.rate_model, ss.plots.style.save, ss.exports"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_numbers_on_the_page_are_current():
    page = Path(__file__).parents[2] / "docs" / "comparison.md"
    failed, tried = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert tried and not failed
