"""What long sequences leave out, against computations that leave nothing out."""

import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rate_reference as rr
from rate_reference import _integrators as _exact
from rate_reference._equations import Inputs, relax

MATCHED = rr.matched(rr.TABLE_1)
FAST = rr.matched(rr.Parameters(tau=0.002, tau_f=0.2, delay=0.006, t_cue=0.01, t_final=0.1))
MODELS = {
    "default": (MATCHED, 0.1, 0.5),
    "fast": (FAST, 0.02, 0.1),
    "adaptation": (rr.ADAPTATION, 0.45, 0.7),
    "handover": (rr.matched(rr.Parameters(handover=0.0289, delay=0.06)), 0.15, 0.5),
}


@pytest.mark.parametrize("model", MODELS)
def test_training_agrees_with_integrating_every_synapse(model):
    params, shortest, longest = MODELS[model]
    rng = np.random.default_rng(0)
    order, shown = rng.permutation(11)[:9], rng.uniform(shortest, longest, (2, 8))
    initial = rng.uniform(0, 0.5, (11, 11))
    training = rr.train(order, shown, params, trials=2, weights=initial)
    for trial in (1, 2):
        dense = training.time_course(trial, synapses=np.ndindex(11, 11)).weights[-1]
        # A time course adds its samples to the steps, which changes the error of order dt**2.
        assert_allclose(training.history[trial].ravel(), dense, rtol=2e-5, atol=1e-9)
    unused = np.setdiff1d(range(11), order)
    assert_array_equal(training.weights[:, unused], initial[:, unused])


@pytest.mark.parametrize("case", ["plain", "wrong successor", "probe", "lesion"])
@pytest.mark.parametrize("model", MODELS)
def test_replay_agrees_with_following_every_population(model, case, monkeypatch):
    params, shortest, longest = MODELS[model]
    rng = np.random.default_rng(1)
    first, second = np.split(rng.permutation(16), [11])
    durations = rng.uniform(shortest, longest, 10)
    weights = rr.train(first, durations, params, trials=30, populations=16).weights
    weights = rr.train(second, durations[:4], params, trials=30, weights=weights).weights
    total, stimulus, silence = durations.sum(), [], []
    if case == "wrong successor":
        weights[[second[0], first[6]], first[5]] = weights[[first[6], second[0]], first[5]]
    elif case == "probe":
        stimulus = [(second[0], total / 2, total / 2 + params.t_cue, 2)]
    elif case == "lesion":
        silence = [(first[2], 0, total, 0.05), (first[6], 0, 2 * total, 1)]
    result = rr.replay(
        weights, first[0], params, duration=1.2 * total, stimulus=stimulus, silence=silence
    )
    assert np.isfinite(result.onsets[second[1]]) == (case in ("wrong successor", "probe"))
    if case != "probe":
        assert np.isfinite(result.onsets[first[-1]]) == (case == "plain")

    monkeypatch.setattr(_exact, "_involved", lambda state, *_: np.arange(len(state.u)))
    inputs, onsets = Inputs.checked(first[0], stimulus, silence, 16, params), np.full(16, np.nan)
    for segment in _exact.segments(weights, inputs, result.time[-1], params):
        onsets = np.fmin(onsets, segment.onsets(params))
        rows = (result.time >= segment.start) & (result.time <= segment.stop)
        state = relax(segment.state, segment.targets, result.time[rows] - segment.start, params)
        assert_allclose(result.rates[rows], state.u, atol=1e-7)
        assert_allclose(result.facilitation[rows], state.p, atol=1e-7)
        assert_allclose(result.inhibition[rows], state.v[:, 0], atol=1e-7)
        assert_allclose(result.adaptation[rows] - state.a, 0, atol=1e-7)
    assert_allclose(result.onsets, onsets, rtol=0, atol=1e-9)


def test_none_stands_for_every_population():
    weights = rr.train(range(4), [0.2] * 3, MATCHED, trials=20).weights

    def rates(populations):
        stimulus = [(one, 0.1, 0.3, -0.05) for one in populations]
        silence = [(one, 0.5, 0.6, 0.1) for one in populations]
        return rr.replay(weights, 0, MATCHED, duration=1, stimulus=stimulus, silence=silence).rates

    assert_array_equal(rates([None]), rates(range(4)))
    assert abs(rates([None]) - rates([])).max() > 0.5


def test_large_arrays_take_no_memory_until_they_are_read():
    tracemalloc.start()
    try:
        training = rr.train(range(200), [0.5] * 199, MATCHED, trials=200)
        result = rr.replay(training.weights, 190, MATCHED, duration=100)
        assert "onsets" in repr((training, result))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert np.isfinite(result.onsets).sum() == 10
    assert peak < 20e6  # the history would take 64 MB, and each time course 160 MB


@pytest.mark.parametrize("tau_consolidation", [0, 100])
def test_results_are_the_same_however_they_are_read(tau_consolidation):
    params = replace(MATCHED, tau_consolidation=tau_consolidation)
    training = rr.train([2, 0, 1], [0.3, 0.2], params, trials=9)
    result = rr.replay(training.weights, 2, params, duration=1)
    copied_training, copied_result = pickle.loads(pickle.dumps((training, result)))
    assert_array_equal(copied_result.rates, result.rates)
    assert result.rates is result.rates
    assert (training.proto_history is training.history) == (not tau_consolidation)
    for one in (training, copied_training, replace(training)):
        assert_array_equal(list(one.each_trial()), training.history[1:])
        assert_array_equal(one.weights, training.history[-1])
        assert_array_equal(one.time_course(2).weights[0], one.proto_history[1, [0, 1], [2, 0]])
