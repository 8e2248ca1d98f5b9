"""The analysis, on spikes whose answers are known."""

import numpy as np
import pytest

import spiking_seq as ss
from spiking_seq.analysis.rates import cluster_rates, find_activations
from spiking_seq.analysis.scoring import event_times, outcome
from spiking_seq.analysis.statistics.neurons import firing, isi_cv, synchrony
from spiking_seq.model.mapping.graph import Path
from spiking_seq.model.trial import Activity
from spiking_seq.sequence import PlannedEvent

P = ss.load_preset()
PATH = Path((PlannedEvent("A", 9), PlannedEvent("B", 9)), ((2,), (0,)), 1)


def activity(*stretches, duration=1.0):
    """Each (cluster, start, stop) fires at 40 Hz, its neurons evenly staggered."""
    time = [np.arange(start, stop, 1 / 8000) for _, start, stop in stretches]
    neuron = [c * 200 + np.arange(len(t)) % 200 for (c, *_), t in zip(stretches, time, strict=True)]
    time, neuron = np.concatenate([[], *time]), np.concatenate([[], *neuron]).astype(np.int32)
    return Activity(np.sort(time), neuron[np.argsort(time)], duration)


def test_rates_and_onsets():
    spikes = activity((2, 0.1, 0.4), (0, 0.4, 0.7234), (1, 0.7234, 1))
    assert list(cluster_rates(spikes, P, 3))[1][800:] == pytest.approx(40, abs=0.5)
    found = find_activations(spikes, P, 3)
    assert [on.onset for on in found] == pytest.approx([0.1, 0.4, 0.7234], abs=2e-4)
    assert event_times(found, PATH).durations == pytest.approx([0.3, 0.3234], abs=2e-4)
    measured = firing(spikes, P, found[0], found[1].onset, 3)
    assert measured.rate_hz == pytest.approx(40, abs=0.1) and measured.other_rate_hz == 0


@pytest.mark.parametrize(
    ("stretches", "status", "cluster", "timed"),
    [
        ([(2, 0, 0.3), (0, 0.3, 0.6), (1, 0.6, 1)], "complete", None, [True, True]),
        ([(2, 0, 0.1), (2, 0.12, 0.3), (0, 0.3, 0.6), (1, 0.6, 1)], "complete", None, [1, 1]),
        ([], "no response", 2, [False, False]),
        ([(2, 0, 0.3), (0, 0.3, 1)], "stalled", 0, [True, False]),
        ([(2, 0, 0.3)], "died", 2, [False, False]),
        ([(2, 0, 0.3), (1, 0.3, 0.6), (0, 0.6, 1)], "out of order", 2, [False, False]),
        ([(2, 0, 0.3), (0, 0.3, 0.6), (2, 0.6, 0.8), (1, 0.8, 1)], "out of order", 0, [1, 0]),
        ([(2, 0, 1), (0, 0.3, 0.6), (1, 0.6, 1)], "overlapped", 2, [True, True]),
    ],
)
def test_outcomes(stretches, status, cluster, timed):
    found = find_activations(activity(*stretches), P, 3)
    assert outcome(found, PATH, 1.0) == (
        status,
        None if cluster is None else PATH.order.index(cluster),
    )
    assert np.isfinite(event_times(found, PATH).durations).tolist() == timed


def test_irregularity_and_synchrony_tell_poisson_from_lock_step():
    random = np.random.default_rng(0)
    time, neuron = random.uniform(0, 10, 50_000), random.integers(0, 100, 50_000)
    assert isi_cv(time, neuron) == pytest.approx(1, abs=0.02)
    assert synchrony(time, neuron, 100, 10) == pytest.approx(0.1, abs=0.01)
    time, neuron = np.repeat(np.arange(0.001, 10, 0.02), 100), np.tile(np.arange(100), 500)
    assert isi_cv(time, neuron) == pytest.approx(0, abs=1e-5)
    assert synchrony(time, neuron, 100, 10) == pytest.approx(1)
