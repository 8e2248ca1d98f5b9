from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rate_reference as rr


def test_moments_are_the_papers():
    q, T, jitter = rr.matched(rr.TABLE_1), np.array([0.5, 2]), 0.1
    A, C = rr.trial_map(T, q)
    spread = (jitter * T * q.gamma_d / q.tau_w) ** 2  # A is log-normal
    mean_A, variance_A = A * np.exp(spread / 2), A**2 * np.exp(spread) * np.expm1(spread)
    variance = C**2 * variance_A / (1 - mean_A) ** 2 / (1 - variance_A - mean_A**2)
    assert_allclose(rr.weight_moments(T, q, jitter=jitter), (C / (1 - mean_A), variance))


@pytest.mark.parametrize(("T", "tau"), [(0.5, 1e-5), (2, 1e-5), (0.1, 0.01), (1, 0.01)])
def test_ensembles_match_the_moments_within_sampling_error(T, tau):
    q, size = replace(rr.matched(rr.TABLE_1), tau=tau, dt=tau / 100), 20_000
    weights = rr.ensemble(T, q, size=size, trials=20, jitter=0.2).weights
    mean, variance = rr.weight_moments(T, q, jitter=0.2, integrated=tau == 0.01)
    squares = (weights - weights.mean()) ** 2
    assert abs(weights.mean() - mean) < 3.5 * weights.std() / size**0.5
    assert abs(squares.mean() - variance) < 3.5 * squares.std() / size**0.5


def test_a_jittered_ensemble_equals_networks_trained_one_by_one(fitted):
    run = rr.ensemble(0.2, fitted, size=6, trials=4, jitter=0.3, initial=0.3, seed=5)
    draws = np.random.default_rng(5).standard_normal((4, 6))
    for n in range(6):
        durations = 0.2 * (1 + 0.3 * draws[:, [n]])
        training = rr.train([0, 1], durations, fitted, trials=4, weights=[[1, 0], [0.3, 1]])
        assert_allclose(run.history[:, n], training.history[:, 1, 0], rtol=2e-5)
        result = rr.replay(training.weights, 0, fitted, duration=0.6)
        assert run.replayed[n] == pytest.approx(result.durations([0, 1])[0], abs=1e-4)


def test_a_noisy_ensemble_agrees_with_noisy_training(fitted):
    q = replace(fitted, sigma=0.05, dt=1e-3, t_final=0.1)
    weights = rr.ensemble(0.3, q, size=2000).weights
    long = rr.train([0, 1], [0.3], q, trials=310).history[10:, 1, 0]
    assert long.mean() == pytest.approx(weights.mean(), abs=0.3 * weights.std())
    assert long.std() == pytest.approx(weights.std(), rel=0.15)


def test_noise_has_the_variance_of_its_equation_and_follows_the_seed():
    q = rr.Parameters(sigma=0.05, dt=1e-3)
    one, same, other = (rr.replay(np.eye(50), None, q, duration=0.5, seed=n) for n in (1, 1, 2))
    assert one.rates[50:].std() == pytest.approx(q.sigma * np.sqrt(q.tau / 2), rel=0.05)
    assert_array_equal(one.rates, same.rates)
    assert not np.array_equal(one.rates, other.rates)


def test_fit_corrects_for_neural_noise(fitted):
    q = replace(fitted, sigma=0.05, dt=1e-3)
    corrected = rr.fit(q, [0.3, 0.6, 1], size=300)
    before, after = (rr.ensemble(0.9, p, size=500, seed=7).replayed.mean() for p in (q, corrected))
    assert before < 0.98 * 0.9
    assert after == pytest.approx(0.9, rel=0.01)


def test_an_event_that_never_ends_is_nan():
    run = rr.ensemble(0.5, rr.TABLE_1, size=3, trials=0, initial=[0.2, 0.36, 0.6])
    assert np.isnan(run.replayed).tolist() == [True, False, False]
