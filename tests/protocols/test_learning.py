"""The spiking network against the paper's mathematics, and what each mechanism is needed for."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import rate_reference as rr
import spiking_seq as ss
from spiking_seq import theory
from spiking_seq.protocols.options import TrainingOptions
from spiking_seq.protocols.training.plan import plan_training

pytestmark = pytest.mark.filterwarnings("ignore::spiking_seq.CalibrationWarning")


def within_target(measured, wanted):
    return (np.abs(measured - wanted) <= np.maximum(0.05 * wanted, 0.010)).all()


@pytest.mark.parametrize("sequence", ["A:0.6,B:0.4,C:1,D:0.5", "A:0.13,B:2.6,A:0.1,C:0.23"])
def test_replay_matches_the_trained_and_the_analytic_times(sequence):
    results = [ss.train(sequence, seed=seed).replay(10) for seed in range(100, 104)]
    assert [result.completed for result in results] == [10] * 4
    timing = pd.concat(result.timing for result in results).drop(columns="label")
    mean, spread = timing.groupby("position").mean(), timing.groupby("position").std()
    assert within_target(mean.spiking_s, mean.trained_s)
    assert within_target(mean.spiking_s, mean.analytic_s)
    assert np.allclose(mean.rate_s, mean.trained_s, rtol=0.02, atol=0.002)
    assert 0.005 < (spread.spiking_s / mean.spiking_s).mean() < 0.08


def test_firing_is_irregular_asynchronous_and_confined_to_one_cluster(paper_result):
    firing = paper_result.firing
    assert firing.rate_hz.between(20, 70).all()
    assert firing.isi_cv.min() >= 0.2
    assert firing.synchrony.max() < 0.15
    assert firing.other_rate_hz.max() < 2


def test_nothing_but_the_cue_enters_a_replay(paper_result):
    (pulse,) = paper_result.protocol.schedule.pulses
    assert (pulse.cluster, pulse.start, pulse.stop) == (paper_result.sequence.order[0], 0, 0.05)
    assert not paper_result.protocol.schedule.silences


def test_weights_follow_the_papers_map_to_its_limit(paper_network):
    p, (chain,) = paper_network.parameters, paper_network.sequences
    form = theory.closed_form(p)
    limit = rr.weight_for_duration(chain.shares, form)
    factor = 1 - p.theta / (p.p_max * limit)
    predicted = limit + (p.w_initial - limit) * factor ** paper_network.training.snapshots[:, None]
    history = theory.timing_weights(p, chain, paper_network.training.history)
    np.testing.assert_allclose(history[3:], predicted[3:], rtol=0.1)
    np.testing.assert_allclose(history[-1], limit, rtol=0.04)
    others = paper_network.weights
    others[chain.order[1:], chain.order[:-1]] = 0
    assert others.max() < p.w_initial


def test_short_events_need_more_trials_and_never_over_40():
    trials = [
        plan_training([f"A:{duration}"], TrainingOptions()).network.training.trials
        for duration in (3, 1, 0.3, 0.1)
    ]
    assert trials == sorted(set(trials)) and trials[-1] <= 40


def test_an_untrained_network_does_not_replay():
    result = ss.train("A:0.6,B:0.4,C:1,D:0.5", trials=0).replay(3)
    assert set(result.outcomes.status) == {"stalled"} and set(result.outcomes.label) == {"A"}
    assert result.timing.spiking_s.isna().all() and result.timing.rate_s.isna().all()


def test_without_facilitation_the_timing_is_lost(paper_network):
    assert paper_network.replay(3, set={"f": 0}).timing.spiking_s.isna().all()
    # With the synapses fixed at full strength instead, the order survives but the durations do not.
    strong = paper_network.weights * 8 + np.diag(paper_network.recurrent_weights)
    rushed = replace(paper_network, all_weights=strong).replay(3, set={"f": 0})
    assert rushed.activations.query("replay == 0").label.tolist()[:3] == ["A", "B", "C"]
    assert np.nanmax(rushed.durations[:, :2]) < 0.1


def test_without_inhibition_old_clusters_stay_on(paper_network, paper_result):
    def on_at_the_end(result):
        return (result.rates()[1][-50:, :-1].mean(axis=0) > 20).sum()

    result = paper_network.replay(3, set={"inhibition": "0 mV"})
    assert on_at_the_end(result) == 5 and on_at_the_end(paper_result) == 1
    assert set(result.outcomes.status) == {"overlapped"}


def test_retraining_gives_the_new_order_and_times():
    durations = []
    for seed in range(3):
        old = ss.train("1:0.6,2:0.4,3:1,4:0.5", seed=seed)
        new = ss.train("1:0.4,4:1,3:0.6,2:0.8", start_from=old)
        assert new.labels == old.labels
        np.testing.assert_allclose(new.training.history[0], old.all_weights, rtol=1e-6)
        result = new.replay(10)
        assert result.activations.label.tolist() == ["1", "4", "3", "2", "(end)"] * 10
        assert np.allclose(result.reference.durations, [0.4, 1, 0.6, 0.8], rtol=0.02)
        durations.append(result.durations)
    assert within_target(np.vstack(durations).mean(axis=0), np.array([0.4, 1, 0.6, 0.8]))


def test_traces_show_the_ramp(paper_result):
    traces, p = paper_result.activity[0].traces, paper_result.network.parameters
    first, at = paper_result.sequence.order[0], np.searchsorted(traces.time, 0.5)
    p_max, tau_f = theory.mean_field_ramp(p)
    assert traces.u[at, first] / p.U == pytest.approx(
        p_max - (p_max - 1) * np.exp(-0.5 / tau_f), 0.1
    )
    assert 0.9 < traces.x[at, first] < 1
    assert traces.adaptation[at, first] == pytest.approx(p.adaptation, rel=0.15)
    assert traces.v.max() <= p.v_threshold
    untraced = paper_result.network.replay(1).activity[0]
    assert np.array_equal(untraced.time, paper_result.activity[0].time)


def test_a_replay_stops_once_it_is_over(paper_result):
    last_onsets = paper_result.activations.groupby("replay").onset_s.max()
    tails = [one.duration for one in paper_result.activity] - last_onsets
    assert tails.between(0.08, 0.25).all()
    assert paper_result.network.replay(1, set={"cue": "1 mV"}).activity[0].duration < 0.3


def test_the_record_of_training_does_not_grow_with_the_trials():
    training = ss.train("A:0.1,B:0.1,C:0.1,D:0.1", trials=120).training
    assert len(training.history) == 51 and training.snapshots[[0, -1]].tolist() == [0, 120]
    assert training.activity.duration < 0.6
