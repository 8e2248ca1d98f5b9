"""The fast integrators against Euler steps written straight from the paper's equations."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rate_reference as rr


def euler_trial(order, durations, weights, q, dt):
    """Return the rates and the weights at every step of one trial."""
    edges = np.cumsum([0, *durations, q.t_final])
    steps, lag = round((edges[-1] + 0.2) / dt), round(q.delay / dt)
    u, w = np.zeros((steps + 1, len(weights))), [weights]
    plastic = 1 - np.eye(len(weights))
    for i in range(steps):
        stimulus = np.full(len(weights), -1.0)
        event = np.searchsorted(edges, (i + 0.5) * dt) - 1
        if event < len(order):
            stimulus[order[event]] = 1
        pre, post = u[max(i - lag, 0)][None, :], u[i][:, None]
        change = (
            -q.gamma_d * w[i] * pre * (q.M - post) + q.gamma_p * (q.w_max - w[i]) * pre * post
        ) / q.tau_w
        w.append(w[i] + dt * change * plastic)
        u[i + 1] = u[i] + dt / q.tau * (-u[i] + (stimulus > q.theta))
    return u, np.array(w)


def euler_replay(weights, pulses, q, duration, dt):
    """Return the rates, facilitation and inhibition at every step."""
    own = np.diag(weights)
    others = weights - np.diag(own)
    u, p, v = np.zeros(len(own)), np.ones(len(own)), 0.0
    course = [(u, p, v)]
    for i in range(round(duration / dt)):
        drive = own * u + others @ (p * u) - q.L * v
        for population, start, stop, amplitude in pulses:
            if start <= (i + 0.5) * dt < stop:
                drive[population] += amplitude
        u, p, v = (
            u + dt / q.tau * (-u + (drive > q.theta)),
            p + dt / q.tau_f * (1 - p + (q.p_max - 1) * u),
            v + dt / q.tau * (-v + (q.Z * u.sum() > q.theta_v)),
        )
        course.append((u, p, v))
    return [np.array(variable) for variable in zip(*course, strict=True)]


@pytest.mark.parametrize("M", [1, 1.5])
def test_training_agrees_with_euler_steps(M):
    params = rr.Parameters(M=M, t_final=0.06)
    order, durations = [3, 0, 4, 1], [0.12, 0.02, 0.05]
    initial = np.random.default_rng(0).uniform(0, 0.5, (5, 5))
    training = rr.train(order, durations, params, trials=2, weights=initial)
    rates, weights = euler_trial(order, durations, training.history[1], params, dt=2e-5)
    assert abs(training.history[2] - training.history[1]).max() > 0.05
    assert_allclose(training.history[2], weights[-1], atol=5e-5)

    trial = training.time_course(2, synapses=np.ndindex(5, 5))
    shared = len(rates[::50])
    assert_allclose(trial.rates[:shared], rates[::50], atol=1e-3)
    assert_allclose(trial.weights[:shared], weights[::50].reshape(shared, 25), atol=2e-4)
    assert_allclose(trial.weights[-1], training.weights.ravel(), atol=1e-6)


def test_training_error_is_second_order_in_dt():
    def learned(dt):
        return rr.train([0, 1], [0.3], rr.Parameters(dt=dt), trials=1).weights[1, 0]

    exact = learned(1e-6)
    assert abs(learned(1e-3) - exact) > 50 * abs(learned(1e-4) - exact)
    assert learned(1e-4) == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "stimulus"),
    [
        ({}, []),
        ({"p_max": 6, "tau_f": 2}, []),
        ({}, [(2, 0.06, 0.09, 0.7), (2, 0.08, 0.1, 0.2), (3, 0.3, 0.33, -2)]),
    ],
)
def test_replay_agrees_with_euler_steps(changes, stimulus):
    params = rr.matched(replace(rr.TABLE_1, **changes))
    weights = rr.train(range(4), [0.12, 0.08, 0.15], params, trials=30).weights
    result = rr.replay(weights, 0, params, duration=0.45, stimulus=stimulus)
    dt = 1e-5
    u, p, v = euler_replay(weights, [(0, 0, 0.05, 1), *stimulus], params, 0.45, dt)
    assert_allclose(result.rates, u[::100], atol=0.01)
    assert_allclose(result.facilitation, p[::100], atol=1e-3)
    assert_allclose(result.inhibition, v[::100], atol=0.01)
    onsets = np.where((u > 0.5).any(axis=0), (u > 0.5).argmax(axis=0) * dt, np.nan)
    assert np.isfinite(onsets).sum() >= 3
    assert_allclose(result.onsets, onsets, atol=1e-4)


def test_inputs_that_hover_at_threshold_do_not_stall_the_replay():
    # Without self-excitation, the loop through inhibition pins both inputs to their thresholds.
    weights, pulses = np.zeros((2, 2)), [(0, 0, 1, 0.8), (1, 0, 1, 0.8)]
    result = rr.replay(weights, None, rr.TABLE_1, duration=0.3, stimulus=pulses)
    u, _, v = euler_replay(weights, pulses, rr.TABLE_1, 0.3, 2e-5)
    assert_allclose(result.rates[-50:].mean(axis=0), u[-2500:].mean(axis=0), atol=0.02)
    assert result.inhibition[-50:].mean() == pytest.approx(v[-2500:].mean(), abs=0.02)
