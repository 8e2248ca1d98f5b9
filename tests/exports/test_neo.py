import numpy as np
import pytest
import quantities as pq
from elephant import kernels, statistics

from spiking_seq.analysis.rates import BIN, SMOOTHING
from spiking_seq.analysis.statistics.neurons import IGNITION
from spiking_seq.exports import to_neo


@pytest.fixture(scope="module")
def block(result):
    return result.to_neo()


def epoch(segment, name):
    (found,) = (one for one in segment.epochs if one.name == name)
    return found


def trains_of(block, cluster, replay):
    (group,) = (one for one in block.groups if one.annotations["cluster"] == cluster)
    return [train for train in group.spiketrains if train.annotations["replay"] == replay]


def test_every_spike_is_in_the_train_of_its_neuron(block, result):
    for segment, activity in zip(block.segments, result.activity, strict=True):
        clusters = [train.annotations["cluster"] for train in segment.spiketrains]
        assert clusters == result.network.neuron_clusters.tolist()
        for neuron, train in enumerate(segment.spiketrains):
            assert np.array_equal(train.magnitude, activity.time[activity.neuron == neuron])
        assert train.units == pq.s and train.t_stop == activity.duration * pq.s


def test_events_labels_and_parameters(block, result, labels):
    events, trained = (epoch(block.segments[1], name) for name in ("events", "sequence"))
    assert events.labels.tolist() == trained.labels.tolist() == labels
    assert np.array_equal(events.durations.magnitude, result.durations[1])
    assert np.diff(events.times.magnitude) == pytest.approx(result.durations[1, :-1])
    assert trained.times.magnitude == pytest.approx([0, 0.6, 1, 2])
    assert [group.annotations["label"] for group in block.groups[:-1]] == result.network.labels
    assert block.annotations["parameters"] == result.protocol.parameters.written()


@pytest.mark.filterwarnings("ignore:The 'copy' argument in Quantity")
def test_elephants_rates_and_isi_cv_agree_with_ours(block, result):
    on = epoch(block.segments[1], "activations")
    ours = result.firing.query("replay == 1")
    assert len(ours) == 4
    for n, row in enumerate(ours.itertuples()):
        start, stop = on.times[n] + IGNITION * pq.s, on.times[n] + on.durations[n]
        stop = min(stop, on.times[n + 1])
        trains = [train.time_slice(start, stop) for train in trains_of(block, row.cluster, 1)]
        rates = [float(statistics.mean_firing_rate(train)) for train in trains if len(train)]
        intervals = np.concatenate([statistics.isi(train).magnitude for train in trains])
        assert sum(rates) / len(trains) == pytest.approx(row.rate_hz, rel=1e-9)
        assert statistics.cv(intervals) == pytest.approx(row.isi_cv, rel=1e-9)


def test_elephants_rate_over_time_agrees_with_ours(block):
    (ours,) = block.segments[0].analogsignals
    kernel = kernels.GaussianKernel(SMOOTHING * pq.s)
    for column, cluster in enumerate(ours.array_annotations["cluster"]):
        each = statistics.instantaneous_rate(trains_of(block, cluster, 0), BIN * pq.s, kernel)
        inner = slice(0, len(ours) - 25)  # the two treat the end of the recording differently
        theirs = each.rescale(ours.units).magnitude.mean(axis=1)
        assert theirs.max() > 20
        assert ours.magnitude[inner, column] == pytest.approx(theirs[inner], abs=0.5)


def test_failed_replays_are_kept_and_marked(failed, labels):
    cut, silent = to_neo(failed).segments
    assert [s.annotations["status"] for s in (cut, silent)] == ["stalled", "no response"]
    assert epoch(cut, "events").labels.tolist() == labels[:1]
    assert len(epoch(silent, "events")) == len(epoch(silent, "activations")) == 0
    assert len(silent.spiketrains) == len(cut.spiketrains)
