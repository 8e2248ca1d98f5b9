from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rate_reference as rr

DURATIONS = [0.1, 0.13, 0.25, 0.77, 1.55, 2.45, 3.0]


def test_fit_removes_the_error_of_finite_tau(fitted, replayed):
    assert replayed([0.1], rr.matched(rr.TABLE_1)) > 0.105
    assert_allclose([replayed([T], fitted)[0] for T in DURATIONS], DURATIONS, rtol=1e-3)


@pytest.mark.parametrize(("p_max", "tau_f", "M"), [(5, 4, 1), (15, 2, 1), (2, 1, 1.5)])
def test_fit_for_other_ramps(p_max, tau_f, M, replayed):
    params = rr.fit(rr.Parameters(p_max=p_max, tau_f=tau_f, M=M, w_initial=0.05 / p_max))
    assert_allclose([replayed([T], params)[0] for T in DURATIONS], DURATIONS, rtol=1e-3)
    sequence = [0.1, 3, 0.15, 1.23, 0.12]
    assert_allclose(replayed(sequence, params), sequence, rtol=5e-3)


def test_inhibition_left_from_a_handover_lengthens_a_short_event(fitted):
    w = rr.train([0, 1], [0.1], fitted, trials=100).weights[1, 0]
    chain = np.eye(3) + w * np.eye(3, k=-1)
    first, second = rr.replay(chain, 0, fitted, duration=0.3).durations(range(3))
    assert 0.001 < second - first < 0.002
    first, second = rr.replay(chain, 0, replace(fitted, L=0), duration=0.3).durations(range(3))
    assert second == pytest.approx(first, abs=1e-8)


def test_a_short_event_lengthens_its_predecessor(fitted, replayed):
    assert 0.002 < replayed([3, 0.1], fitted)[0] - replayed([3, 0.5], fitted)[0] < 0.006


def test_fit_changes_three_constants_and_ignores_latency():
    durations = [0.2, 0.5, 1, 2]
    given = rr.Parameters(latency=5, gamma_p=1, w_max=9)
    result, plain = rr.fit(given, durations), rr.fit(rr.TABLE_1, durations)
    assert result == replace(given, gamma_d=plain.gamma_d, gamma_p=plain.gamma_p, w_max=plain.w_max)


def test_fit_refuses_a_network_that_cannot_replay():
    with pytest.raises(ValueError, match="cue starts"):
        rr.fit(rr.Parameters(cue_amplitude=0.1), np.array([0.2, 0.5, 1]))
