from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rate_reference as rr

DURATIONS = np.linspace(0.1, 3, 30)
VARIANTS = [
    rr.TABLE_1,
    rr.Parameters(M=1.5, latency=0.03),
    rr.Parameters(p_max=12, tau_f=3, latency=0.06, delay=0.02, theta=0.4),
]


def test_weight_at_points_worked_by_hand():
    assert_allclose(rr.weight_for_duration([0, np.log(2), np.inf], rr.TABLE_1), [0.5, 1 / 3, 0.25])


@pytest.mark.parametrize("params", VARIANTS)
def test_duration_inverts_weight(params):
    T = DURATIONS.reshape(5, 6)
    assert_allclose(rr.duration_for_weight(rr.weight_for_duration(T, params), params), T)


@pytest.mark.filterwarnings("error")
def test_outside_the_timed_range():
    params = rr.Parameters(latency=0.03)
    durations = rr.duration_for_weight([-1, 0, 0.25, 0.5, 2, np.nan], params)
    assert_allclose(durations, [np.inf, np.inf, np.inf, 0.03, 0.03, np.nan])
    assert rr.weight_for_duration(0.01, params) == params.theta
    assert_allclose(rr.duration_for_weight([0.49, 0.5], rr.Parameters(p_max=1)), [np.inf, 0])


def test_a_number_gives_a_number():
    for form in (rr.weight_for_duration, rr.duration_for_weight, rr.limit_weight):
        assert isinstance(form(0.4, rr.TABLE_1), float)
    assert all(isinstance(value, float) for value in rr.trial_map(0.4, rr.TABLE_1))


def test_trial_map_is_the_papers_recursion():
    A, C = rr.trial_map(DURATIONS, rr.TABLE_1)
    assert_allclose(A, np.exp(-DURATIONS) * np.exp(-(3614.5 - 150) * 0.03 / 150))
    assert_allclose(C, (1 - np.exp(-0.03 * 3614.5 / 150)) * 0.4852)


@pytest.mark.parametrize("params", [*VARIANTS, rr.Parameters(M=0.9)])
def test_matched_constants_learn_the_weight_that_replays(params):
    params = rr.matched(params)
    assert_allclose(rr.limit_weight(DURATIONS, params), rr.weight_for_duration(DURATIONS, params))


def test_matched_constants_differ_from_the_printed_ones():
    params = rr.matched(rr.TABLE_1)
    assert params.gamma_d == 150
    assert params.gamma_p == pytest.approx(150 + 5000 * np.log(2))
    assert params.w_max == pytest.approx(0.485647, abs=1e-6)
    assert rr.matched(VARIANTS[1]).w_max == pytest.approx(0.50732, abs=1e-5)


@pytest.mark.parametrize("M", [1, 1.5])
def test_equations_converge_on_the_closed_forms(M, replayed):
    durations = np.array([0.1, 0.6, 3])
    params = rr.matched(rr.Parameters(M=M))
    weight_errors, timing_errors = [], []
    for tau in (1e-3, 1e-4, 1e-5):
        fast = replace(params, tau=tau, dt=tau / 100)
        learned = np.diag(rr.train(range(4), durations, fast, trials=60).weights, -1)
        weight_errors.append(abs(learned / rr.limit_weight(durations, fast) - 1).max())
        timing_errors.append(abs(replayed(durations, fast) / durations - 1).max())
    for errors in (weight_errors, timing_errors):
        assert errors[0] > 5 * errors[1] > 25 * errors[2]
        assert errors[2] < 2e-4


@pytest.mark.parametrize("T", [0.02, 0.3])
def test_each_trial_follows_the_map(T):
    params = rr.Parameters(tau=1e-5, dt=1e-7, M=1.5)
    learned = rr.train([0, 1], [T], params, trials=5).history[:, 1, 0]
    A, C = rr.trial_map(T, params)
    assert_allclose(learned[1:], A * learned[:-1] + C, rtol=1e-3)


def test_finite_tau_delays_the_closed_form_by_tau():
    lagged = rr.Parameters(latency=rr.TABLE_1.tau)
    for w in (0.27, 0.33, 0.42):
        result = rr.replay([[1, 0], [w, 1]], 0, lagged, duration=3)
        expected = rr.duration_for_weight(w, lagged)
        assert result.durations([0, 1]) == pytest.approx(expected, abs=1e-4)
