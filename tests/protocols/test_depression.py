"""Depression as the clock, with the features that the other clocks have."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import spiking_seq as ss
from spiking_seq.model.clocks import clock_of, with_fitting_clock
from spiking_seq.protocols.calibration.fit import TRIALS, Fit, learned

pytestmark = pytest.mark.filterwarnings("ignore::spiking_seq.CalibrationWarning")
SEQUENCE, TIMES = "A:0.55,B:1.1,C:0.7", [0.55, 1.1, 0.7]
NMDA = Path(__file__).parents[2] / "docs" / "examples" / "clocks" / "nmda.toml"


@pytest.fixture(scope="module")
def network():
    return ss.train(SEQUENCE, preset="depression", seed=1, quiet=True)


def means(network, replays=3, **options):
    return network.replay(replays, quiet=True, **options).durations.mean(axis=0)


def test_published_synapses_keep_time_at_a_cortical_rate(network):
    p, result = network.parameters, network.replay(6, traces=True, quiet=True)
    assert p.calibrated and clock_of(p).name == "depression" and not p.f
    assert (p.U, p.resource_use, p.tau_depression, p.tau_resource) == (0.25, 0.25, 0.671, 0.671)
    summary = result.summary
    assert result.completed == 6 and 6 < result.firing.rate_hz.mean() < 12
    for column in ("trained_s", "analytic_s", "rate_s"):
        np.testing.assert_allclose(summary.spiking_s, summary[column], rtol=0.1)
    assert summary.theory_s.isna().all() and result.activity[0].traces.x.min() < 0.55
    assert ss.plot_traces(result) and ss.plot_combined(result) and ss.plot_weights(network)


def test_without_depression_the_sequence_does_not_advance(network):
    result = network.replay(2, set={"resource_use": 0, "U": 1e-6}, quiet=True)
    assert result.statuses == ["stalled"] * 2 and set(result.activations.label) == {"A"}
    assert result.summary.rate_s.isna().all()


def test_the_published_facilitation_would_change_little(network):
    assert means(network, 6, set={"f": 0.25}) == pytest.approx(means(network, 6), rel=0.1)


def test_a_tempo_scales_the_depression(network):
    assert means(network, tempo=1.3) / TIMES == pytest.approx([1 / 1.3] * 3, abs=0.12)
    with pytest.raises(ss.InputError, match="at most 4"):
        network.replay(tempo=5)
    with pytest.raises(ss.InputError, match="reads the time from facilitation"):
        ss.train(SEQUENCE, preset="depression", rule="one-shot")


def test_weights_set_by_hand_or_by_practice_hold_their_times(network):
    with ss.Experiment(network, quiet=True) as experiment:
        experiment.weights["B", "C"] = experiment.weights["C", "(end)"]
        summary = experiment.replay().summary.iloc[1]
        lesioned = experiment.replay(silence=[("B", 1, 0.8, 1.2)])
    assert lesioned.completed and lesioned.durations[0, 1] < 0.45  # its end releases the next
    assert [summary.spiking_s, summary.rate_s] == pytest.approx([0.7, 0.7], rel=0.12)
    practised = ss.practice(network, 8, target="A:0.8,B:1.1,C:0.7", quiet=True)
    assert means(practised)[0] == pytest.approx(0.8, rel=0.08)


def test_it_is_retrained_to_a_chain_and_swept(network):
    retrained = ss.train("C:1.6,A:0.6", start_from=network, quiet=True)
    assert means(retrained) == pytest.approx([1.6, 0.6], rel=0.1)
    table = ss.sweep("A:0.7", preset="depression", grid={"drive": ["-7.9 mV"]}, replays=3)
    assert table.spiking_s.mean() == pytest.approx(0.7, rel=0.1)


def test_individual_synapses_depress_alike():
    network = ss.train("A:0.7", preset="depression", set={"between_connectivity": 0.05})
    assert means(network) == pytest.approx([0.7], rel=0.15)


def test_calibrate_fits_the_clock_that_the_synapses_have():
    depressing = replace(ss.load_preset("depression"), release_margin=0.0)
    facilitating = replace(ss.load_preset(), release_margin=5.0)
    names = [clock_of(with_fitting_clock(p)).name for p in (depressing, facilitating)]
    assert names == ["depression", "facilitation"]


def test_the_fit_of_the_rule_converges_where_a_slower_one_would_fit_40_trials():
    p, durations = ss.load_preset("depression"), np.geomspace(0.5, 1.2, 12)
    during, window = durations - 0.1, np.full(12, 0.1)
    slow = replace(p, gamma_d=5.6, gamma_p=20, w_max=60)
    fit = Fit(clock_of(p).weights(p, durations), durations)
    errors = fit.time_errors(learned(fit.rule(slow, during, window), during, window, TRIALS))
    assert np.abs(errors / durations).max() < 0.03


def test_a_slow_current_alone_times_short_events():
    network = ss.train("A:0.13,B:0.18", preset=NMDA, quiet=True)
    summary = network.replay(quiet=True).summary
    assert network.parameters.calibrated and clock_of(network.parameters).name == "own"
    for column in ("spiking_s", "analytic_s"):
        np.testing.assert_allclose(summary[column], [0.13, 0.18], rtol=0.1)
    assert summary.rate_s.isna().all()
    with pytest.raises(ss.InputError, match="reads the time from facilitation"):
        ss.train("A:0.13", preset=NMDA, rule="one-shot")
