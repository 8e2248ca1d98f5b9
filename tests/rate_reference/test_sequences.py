from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rate_reference as rr

ORDER, DURATIONS = [0, 1, 2, 3, 4], [0.6, 0.4, 1.0, 0.5]


@pytest.fixture
def weights(fitted):
    return rr.train(ORDER, DURATIONS, fitted, trials=20).weights


def test_the_papers_sequence_replays_one_population_at_a_time(weights, fitted):
    result = rr.replay(weights, 0, fitted, duration=3)
    assert_allclose(result.durations(ORDER), DURATIONS, rtol=1e-3)
    assert_allclose(result.rates[[300, 800, 1500, 2250, 2900]], np.eye(5), atol=1e-6)
    assert result.onsets[0] == pytest.approx(fitted.tau * np.log(2))


def test_retraining_gives_the_new_order_and_times(weights, fitted):
    before = weights.copy()
    order, durations = [0, 3, 2, 1, 4], [0.4, 1.0, 0.6, 0.8]
    training = rr.train(order, durations, fitted, trials=20, weights=weights)
    result = rr.replay(training.weights, 0, fitted, duration=3.2)
    assert_allclose(result.durations(order), durations, rtol=1e-3)
    assert np.isnan(result.durations(ORDER)).all()
    assert_array_equal(weights, before)
    assert_array_equal(training.history[0], before)


def test_a_hundred_events_in_shuffled_populations(fitted):
    rng = np.random.default_rng(1)
    order, durations = rng.permutation(101), rng.uniform(0.15, 0.4, 100)
    weights = rr.train(order, durations, fitted, trials=40).weights
    result = rr.replay(weights, order[0], fitted, duration=durations.sum() + 0.2)
    assert_allclose(result.durations(order), durations, rtol=1e-3)


def test_populations_outside_the_order_keep_their_outgoing_weights(fitted):
    training = rr.train([2, 0], [0.5], fitted, trials=3, populations=4)
    assert training.history.shape == (4, 4, 4)
    assert_array_equal(training.weights[:, [1, 3]], training.history[0][:, [1, 3]])
    assert_array_equal(np.diag(training.weights), 1)
    assert training.weights[1, 2] == pytest.approx(0.025 * np.exp(-1.5), rel=1e-3)


def test_time_course_follows_the_chain_by_default(fitted):
    training = rr.train([2, 0, 1], [0.3, 0.2], fitted, trials=1)
    trial = training.time_course()
    assert trial.synapses == ((0, 2), (1, 0))
    assert_allclose(trial.weights[[0, -1]], training.history[:, [0, 1], [2, 0]], rtol=1e-5)


def test_no_replay_without_training_facilitation_or_cue(weights, fitted):
    untrained = rr.train(ORDER, DURATIONS, fitted, trials=0).weights
    for result in (
        rr.replay(untrained, 0, fitted, duration=3),
        rr.replay(weights, 0, replace(fitted, p_max=1), duration=3),
    ):
        assert np.isfinite(result.onsets).tolist() == [True, False, False, False, False]
    assert not rr.replay(weights, None, fitted, duration=3).rates.any()


def test_without_inhibition_old_populations_stay_on(weights, fitted):
    assert_allclose(rr.replay(weights, 0, replace(fitted, L=0), duration=3).rates[-1], 1)


def test_a_pulse_starts_the_sequence_in_the_middle(weights, fitted):
    result = rr.replay(weights, None, fitted, duration=2, stimulus=[(2, 0.2, 0.25, 1.0)])
    assert_allclose(result.durations(ORDER), [np.nan, np.nan, 1.0, 0.5], rtol=1e-3)


def test_populations_that_start_together_are_not_in_order():
    result = rr.replay([[1, 0, 0], [0.4, 1, 0], [0.4, 0, 1]], 0, rr.TABLE_1, duration=1)
    assert np.isfinite(result.onsets).all()
    assert np.isnan(result.durations([0, 1, 2])).all()
