"""Our extension of the rate model, in which depression keeps the time."""

from dataclasses import replace

import numpy as np
import pytest

import rate_reference as rr


def replayed(weights, params):
    matrix = np.eye(len(weights) + 1) * params.w_self + np.diag(weights, -1)
    return rr.replay(matrix, 0, params, duration=1.6).durations(range(len(matrix)))


def test_the_closed_form_is_the_limit_of_fast_rates():
    times, late = np.array([0.3, 0.6]), []
    for tau in (0.02, 0.002):
        params = replace(rr.DEPRESSION, tau=tau, dt=tau / 10, t_cue=5 * tau)
        weights = rr.weight_for_duration(times, params)
        assert rr.duration_for_weight(weights, params) == pytest.approx(times)
        late.append(np.abs(replayed(weights, params) - times).max())
    assert late[1] < 0.025 < 0.05 < late[0]


def test_without_depression_or_with_too_weak_a_weight_nothing_follows():
    weakest = rr.weight_for_duration(np.inf, rr.DEPRESSION)
    assert rr.duration_for_weight([0.99 * weakest, 9], rr.DEPRESSION).tolist() == [np.inf, 0]
    assert np.isnan(replayed([0.99 * weakest], rr.DEPRESSION))
    assert np.isnan(replayed([1.5 * weakest], replace(rr.DEPRESSION, depletion=1e-9)))


def test_the_papers_rule_learns_its_durations():
    params, times = rr.fit(rr.DEPRESSION, [0.5, 0.7, 0.9, 1.2]), [0.9, 0.55]
    weights = rr.train([0, 1, 2], times, params, trials=15).weights
    assert replayed(np.diag(weights, -1), params) == pytest.approx(times, rel=0.03)
    with pytest.raises(ValueError, match="Use fit"):
        rr.matched(params)
