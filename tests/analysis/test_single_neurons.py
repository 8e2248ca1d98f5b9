"""The statistics of single neurons, on made-up spikes and against Elephant."""

from types import SimpleNamespace

import neo
import numpy as np
import pytest
import quantities as pq
from elephant import statistics
from elephant.conversion import BinnedSpikeTrain
from elephant.spike_train_correlation import correlation_coefficient

import spiking_seq as ss
from spiking_seq.analysis.statistics import neurons as single_neurons
from spiking_seq.analysis.statistics.neurons import Stretch, measure, windows
from spiking_seq.model.mapping.graph import Path
from spiking_seq.model.records import Protocol
from spiking_seq.model.trial import Activity, Current, Schedule, cue
from spiking_seq.sequence import PlannedEvent

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore:The 'copy' argument in Quantity"),
]

P = ss.load_preset("default")
SIZE = P.cluster_size
CHAIN = Path((PlannedEvent("A", 0.6, False), PlannedEvent("B", 0.4, False)), ((2,), (0,)), 1)


def poisson(rng, neurons, rate, start, stop):
    """Return spikes on a grid of time steps, so that some lie on the edges of bins."""
    steps = np.arange(round(start / 5e-4), round(stop / 5e-4))
    step, member = np.nonzero(rng.random((len(steps), len(neurons))) < rate * 5e-4)
    return steps[step] * 5e-4, np.array(neurons)[member]


def replay(rng, edges, baseline=1.0, order=CHAIN.order):
    parts = [poisson(rng, range(3 * SIZE + P.inhibitory_size), 2.5, -baseline, 0)]
    for cluster, start, stop in zip(order, edges, edges[1:], strict=False):
        for other in range(3):
            neurons = range(other * SIZE, (other + 1) * SIZE)
            parts.append(poisson(rng, neurons, 50 if other == cluster else 1, start, stop))
    time, neuron = map(np.concatenate, zip(*parts, strict=True))
    by_time = np.argsort(time, kind="stable")
    return Activity(time[by_time], neuron[by_time].astype(np.int32), edges[-1], start=-baseline)


def result_of(*replays, pulses=()):
    network = ss.Network(P, 0, (CHAIN,), np.eye(3), np.eye(3), SimpleNamespace())
    protocol = Protocol(0, 0, Schedule((cue(P, 2), *pulses), 3), P, 1.0, 0, "numpy")
    return ss.Result(network, protocol, replays, None)


@pytest.fixture(scope="module")
def result():
    rng = np.random.default_rng(0)
    return result_of(*(replay(rng, [0.02, 0.6 + n / 30, 1.1, 1.3]) for n in range(5)))


def trains(result, state, cluster, neuron, cut=lambda seconds: seconds):
    """Return a neuron's train in each window of a cluster, with times from the window's start."""
    found = []
    for replay, activity in enumerate(result.activity):
        start, stop = activity.start, 0
        if state == "active":
            on = result.activations.query(f"replay == {replay}").reset_index()
            n = on.cluster.tolist().index(cluster)
            start, stop = on.onset_s[n] + 0.125, on.onset_s[n + 1] - 0.03
        time, length = activity.time[activity.neuron == neuron] - start + 1e-10, cut(stop - start)
        found.append(neo.SpikeTrain(time[(time >= 0) & (time < length)], length, "s"))
    return found


def test_each_neurons_statistics_are_elephants(result):
    table = result.neurons
    assert list(table) == [
        "neuron",
        "cluster",
        "label",
        "state",
        "rate_hz",
        "isi_cv",
        "cv2",
        "fano",
    ]
    chosen = table.iloc[::37]
    assert chosen.query("state == 'rest'").cv2.isna().nunique() == 2  # some have too few spikes
    for row in chosen.itertuples():
        own = trains(result, row.state, row.cluster, row.neuron)
        lengths = [float(train.t_stop) for train in own]
        rates = [float(statistics.mean_firing_rate(t)) if len(t) else 0 for t in own]
        isis = [statistics.isi(train).magnitude for train in own if len(train) > 1]
        cv = cv2 = np.nan
        if sum(len(isi) + 1 for isi in isis) >= 10:
            cv = statistics.cv(np.concatenate(isis))
        isis = [isi for isi in isis if len(isi) > 1]
        if sum(len(isi) + 1 for isi in isis) >= 10:
            cv2 = np.average([*map(statistics.cv2, isis)], weights=[len(i) - 1 for i in isis])
        equal = [train.magnitude[train.magnitude < min(lengths)] for train in own]
        fano = statistics.fanofactor(equal) * 5 / 4  # Elephant's variance divides by n
        expected = [np.average(rates, weights=lengths), cv, cv2, fano]
        np.testing.assert_allclose([row.rate_hz, row.isi_cv, row.cv2, row.fano], expected, 1e-7)


def test_correlations_are_elephants(result, monkeypatch):
    monkeypatch.setattr(single_neurons, "_BINS_AT_ONCE", 7)
    for _, rows in result.correlations.dropna().groupby(["state", "pair"]):
        for row in rows.iloc[::150].itertuples():
            counts = []
            for neuron in (row.neuron_a, row.neuron_b):
                own = trains(result, row.state, row.cluster_a, neuron, lambda s: int(s * 20) / 20)
                counts.append(np.hstack([BinnedSpikeTrain(t, 0.05 * pq.s).to_array() for t in own]))
            joined = BinnedSpikeTrain(
                np.vstack(counts), 0.05 * pq.s, t_start=0 * pq.s, tolerance=None
            )
            assert row.correlation == pytest.approx(correlation_coefficient(joined)[0, 1])


def test_pairs_are_distinct_and_the_same_each_time(result):
    pairs = result.correlations
    assert pairs.equals(result.correlations) and set(pairs.bin_s) == {0.05}
    assert not pairs.duplicated(["neuron_a", "neuron_b", "state"]).any()
    assert (pairs.neuron_a != pairs.neuron_b).all()
    assert ((pairs.cluster_a == pairs.cluster_b) == (pairs.pair == "within")).all()
    assert pairs.groupby(["state", "pair"]).size().between(950, 1000).tolist() == [True] * 4
    assert np.array_equal(result.network.neuron_clusters[pairs.neuron_b], pairs.cluster_b)


def test_who_gets_a_row_and_who_a_cv(result):
    table = result.neurons
    active, rest = (rows for _, rows in table.groupby("state"))
    assert active.label.value_counts().to_dict() == {"A": SIZE, "B": SIZE}
    assert np.array_equal(rest.cluster, result.network.neuron_clusters)
    assert table.attrs["without_cv"] == {"active": 0, "rest": rest.isi_cv.isna().sum()}
    assert active[["rate_hz", "fano"]].mean().tolist() == pytest.approx([50, 1], rel=0.1)


@pytest.mark.parametrize(("spikes", "cv"), [(2, 0.78), (5, 0.91), (20, 0.99)])
def test_short_windows_bias_the_cv_as_documented(spikes, cv):
    rng = np.random.default_rng(0)
    stretches = []
    for _ in range(10):
        time = np.sort(rng.random(4000 * spikes))
        stretches.append(Stretch(Activity(time, rng.integers(4000, size=len(time)), 1), 0, 1))
    assert np.nanmean(measure(stretches, range(4000))[:, 1]) == pytest.approx(cv, abs=0.01)


def test_rest_ends_with_any_input_or_ignition():
    rng = np.random.default_rng(1)
    early, usual = replay(rng, [-0.4, 0.2, 0.6, 0.8]), replay(rng, [0.02, 0.6, 1, 1.2])
    assert [w.stop for w in windows(result_of(early, usual))[1]] == pytest.approx(
        [-0.43, 0], abs=0.01
    )
    assert windows(result_of(usual, pulses=[Current(None, -0.7, 0, 1)]))[1][0].stop == -0.7


def test_failed_replays_and_short_events_are_left_out():
    rng = np.random.default_rng(2)
    failed = [replay(rng, [0, 0.5], 0), replay(rng, [0, 0.5, 1], 0, order=[2, 1])]
    nothing = result_of(*failed, replay(rng, [0, 0.15, 0.3, 0.5], 0))
    assert nothing.neurons.shape == nothing.correlations.shape == (0, 8)
    once = result_of(*failed, replay(rng, [0, 0.6, 1.2, 1.4], 0)).neurons
    assert set(once.state) == {"active"} and once.fano.isna().all() and once.rate_hz.min() > 0
