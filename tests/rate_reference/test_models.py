"""Adaptation, the square root, other ramps, and the options of replay."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rate_reference as rr


def euler(weights, q, duration, dt):
    """Return rates and adaptation every 1 ms, from the paper's equations with s per target."""
    own = np.diag(weights)
    others = weights - np.diag(own)
    u, a, s = np.zeros((3, len(own)))
    p, v, course = np.ones(len(own)), 0.0, []
    for i in range(round(duration / dt) + 1):
        course.append((u, a))
        x = own * u + (s if q.tau_s else others @ (p * u)) - a - q.L * v - q.theta
        x[0] += q.cue_amplitude * ((i + 0.5) * dt < q.t_cue)
        u, p, v, a, s = (
            u + dt / q.tau * (-u + (np.sqrt(q.gain * x.clip(0)) if q.gain else x > 0)),
            p + dt / q.tau_f * (1 - p + (q.p_max - 1) * u),
            v + dt / q.tau * (-v + (q.Z * u.sum() > q.theta_v)),
            a + dt / q.tau_a * (-a + q.b * u),
            s + dt / (q.tau_s or 1) * (-s + others @ u),
        )
    return np.array(course[:: round(1e-3 / dt)]).swapaxes(0, 1)


@pytest.mark.parametrize(
    ("params", "own", "forward", "tolerance"),
    [
        (rr.ADAPTATION, 1.55, 1.1, 0.01),
        (replace(rr.ADAPTATION, gain=0.54, b=0.3), 3.5, 1.0, 0.03),
        (rr.SQUARE_ROOT, rr.SQUARE_ROOT.w_self, 0.46, 0.04),
    ],
)
def test_replay_agrees_with_euler_steps(params, own, forward, tolerance):
    weights = own * np.eye(3) + forward * np.eye(3, k=-1)
    result = rr.replay(weights, 0, replace(params, dt=2e-5), duration=0.3)
    u, a = euler(weights, params, 0.3, 2e-5)
    assert u.max() > 0.9
    assert_allclose(result.rates, u, atol=tolerance)
    assert_allclose(result.adaptation, a, atol=2e-3)


def test_the_self_rule_follows_the_papers_recurrence():
    q, T = replace(rr.ADAPTATION, tau=1e-6, dt=1e-8), 0.6
    up, down = q.gamma_p_self / q.tau_w, q.gamma_d_self / q.tau_w
    A = np.exp(-T * up + (up - down) * q.delay_self)
    kept = np.exp(-q.delay_self * down)
    C = q.w_self_max * kept * (1 - np.exp(-(T - q.delay_self) * up)) + q.w_self_min * (1 - kept)
    assert_allclose(rr.trial_map(T, q), (A, C))
    training = rr.train([0, 1], [T], q, trials=30)
    assert training.history[1, 0, 0] == pytest.approx(A * q.w_self + C, rel=1e-4)
    assert training.weights[0, 0] == pytest.approx(rr.limit_weight(T, q), rel=1e-4)
    trial = training.time_course(2)
    assert trial.synapses == ((0, 0),)
    assert_allclose(trial.weights[[0, -1], 0], training.history[1:3, 0, 0], rtol=1e-5)


def test_closed_forms_of_adaptation_in_other_units():
    q = replace(rr.ADAPTATION, theta=20, b=35, L=0, tau_a=1.5, latency=0.05)
    T = np.array([0.05, 0.2, 1.2])
    assert_allclose(rr.weight_for_duration(T, q), 20 + 35 * (1 - np.exp(-(T - 0.05) / 1.5)))
    assert_allclose(rr.duration_for_weight(rr.weight_for_duration(T, q), q), T)
    assert_array_equal(rr.duration_for_weight([0, 55, 99], q), [0.05, np.inf, np.inf])


def test_adaptation_converges_on_its_closed_form():
    q = replace(rr.ADAPTATION, tau=1e-4, dt=1e-5)
    weights = [[rr.weight_for_duration(0.3, q), 0], [1, 2]]
    assert rr.replay(weights, 0, q, duration=0.4).durations([0, 1]) == pytest.approx(0.3, abs=1e-3)


def test_adaptation_fits_short_events_with_a_lower_order_weight(replayed):
    durations = [0.2, 0.5, 0.8, 1.2]
    with pytest.raises(ValueError, match="Lower w_max"):
        rr.fit(rr.ADAPTATION, durations)
    params = rr.fit(replace(rr.ADAPTATION, w_max=1.35, tau_a=1), durations)
    assert_allclose(replayed([0.25, 1.1, 0.35, 0.7], params), [0.25, 1.1, 0.35, 0.7], rtol=0.03)


@pytest.mark.parametrize(
    ("curvature", "ramp"), [(-1, 2 - np.exp(-0.3)), (0, 1.3), (1, np.exp(0.3))]
)
def test_each_ramp_replays_its_closed_form(curvature, ramp):
    q = rr.Parameters(curvature=curvature, dt=2e-4)
    weight = rr.weight_for_duration(0.3, q)
    assert weight == pytest.approx(q.theta / ramp)
    assert rr.duration_for_weight(weight, q) == pytest.approx(0.3)
    result = rr.replay([[1, 0], [weight, 1]], 0, q, duration=0.4)
    assert result.durations([0, 1]) == pytest.approx(0.3 + q.tau, abs=2e-3)


@pytest.mark.parametrize("stepped", [False, True])
def test_silence_scales_the_rate_function(stepped):
    q = rr.Parameters(curvature=-0.999 if stepped else -1, dt=1e-3)
    weights = [[1, 0], [0.36, 1]]
    plain, partial, total = (
        rr.replay(weights, 0, q, duration=0.8, silence=[(0, 0.1, 0.3, fraction)])
        for fraction in (0, 0.3, 1)
    )
    assert_allclose(partial.rates[[90, 290, 450], 0], [1, 0.7, 1], atol=1e-3)
    assert partial.onsets[1] > plain.onsets[1] + 0.03
    assert np.isnan(total.onsets[1])
    assert total.rates[-1].max() < 1e-6


def test_onset_of_a_partly_silenced_population():
    result = rr.replay([[1]], 0, rr.TABLE_1, duration=0.1, silence=[(0, 0, 1, 0.25)])
    assert result.onsets[0] == pytest.approx(0.01 * np.log(3))


def test_sampling_changes_neither_onsets_nor_working_memory(fitted):
    weights = np.eye(100) + 0.36 * np.eye(100, k=-1)
    weights[3, 2] = 0
    coarse = rr.replay(weights, 0, fitted, duration=20, sample=0.5)
    tracemalloc.start()
    fine = rr.replay(weights, 0, fitted, duration=20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * fine.rates.nbytes
    assert_array_equal(coarse.onsets, fine.onsets)
    assert_allclose(coarse.rates, fine.rates[::500], atol=1e-9)


def test_each_trial_can_have_its_own_durations(fitted):
    table = [[0.3, 0.5], [0.6, 0.2]]
    both = rr.train(range(3), table, fitted, trials=2)
    first = rr.train(range(3), table[0], fitted, trials=1)
    second = rr.train(range(3), table[1], fitted, trials=1, weights=first.weights)
    assert_array_equal(both.weights, second.weights)
    assert_array_equal(both.time_course(2).weights, second.time_course(1).weights)
