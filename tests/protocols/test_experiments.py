"""Long events, several sequences, tempo, probes, feedback and lesions."""

import shlex

import numpy as np
import pytest

import spiking_seq as ss
from spiking_seq.protocols.replay.input_layer import find_place


def order(result, replay=0):
    return " ".join(result.activations.query(f"replay == {replay}").label)


def test_a_long_event_is_a_chain_of_clusters_and_one_row():
    network = ss.train("A:7,B:0.4", seed=5)
    assert [len(links) for links in network.sequences[0].clusters] == [3, 1]
    result = network.replay(6)
    assert result.completed == 6 and result.summary.label.tolist() == ["A", "B"]
    for column in ("spiking_s", "analytic_s", "rate_s"):
        assert result.summary[column][0] == pytest.approx(7, rel=0.05)


@pytest.mark.parametrize("how", ["interleaved", "blocked", "added"])
def test_sequences_that_share_labels_replay_from_their_own_cue(how):
    first, second = "1:0.3,2:0.5", "2:0.25,1:0.2,2:0.4,3:0.3,1:0.2"
    if how == "added":
        alone = ss.train(first)
        network = ss.train(second, start_from=alone, add=True)
        assert np.allclose(network.weights[:3, :3], alone.weights, rtol=1e-12)
    else:
        network = ss.train(first, second, interleave=how == "interleaved")
    for cue, expected in (("1", "1 2 (end)"), ("2", "2 1 2 3 1 (end)"), ("3", "3 1 (end)")):
        summary = (result := network.replay(6, cue=cue)).summary
        assert result.completed == 6 and order(result) == expected
        assert np.allclose(summary.spiking_s, summary.trained_s, rtol=0.1)
        assert np.allclose(summary.rate_s, summary.trained_s, rtol=0.02)
    assert summary.position.tolist() == [3, 4]


THREE = ss.train("1:1,2:1,3:1", "1:1,3:1,2:1", [("a,b", 1), ("2", 1)], trials=0)


@pytest.mark.parametrize(
    ("cue", "options", "place"),
    [
        ("1,2", {}, (0, 0)),
        ("1, 3", {}, (1, 0)),
        (["2", "3"], {}, (0, 1)),
        ("a,b", {}, (2, 0)),
        ("2", {"sequence": 1}, (1, 2)),
        (None, {"sequence": 1}, (1, 0)),
        (None, {"sequence": 0, "position": 2}, (0, 2)),
    ],
)
def test_cues(cue, options, place):
    assert find_place(THREE, cue, options.get("sequence"), options.get("position")) == place


@pytest.mark.parametrize(
    ("cue", "message"),
    [("1", "ambiguous.*1,2,3.*1,3,2"), ("2", "ambiguous"), ("9", "No event"), (None, "several")],
)
def test_unclear_cues_are_refused(cue, message):
    with pytest.raises(ss.InputError, match=message):
        find_place(THREE, cue, None, None)


@pytest.mark.parametrize("tempo", [0.5, 2])
def test_tempo_scales_time_and_leaves_the_weights(paper_network, tempo):
    result = paper_network.replay(6, tempo=tempo)
    summary, scaled = result.summary, result.summary.trained_s / tempo
    for column in ("spiking_s", "analytic_s", "rate_s"):
        assert (abs(summary[column] - scaled) < 0.1 * scaled + 0.03).all()
    assert result.network is paper_network and len(result.protocol.schedule.pulses) == 1


def test_the_network_fills_in_a_left_out_element(paper_network):
    result = paper_network.replay(2, stimulus="A:0.6,(rest):0.4,C:1,D:0.5")
    assert result.completed == 2 and order(result) == "A B C D (end)"
    assert result.sequence.order[1] not in {p.cluster for p in result.protocol.schedule.pulses}


def test_a_clamped_stimulus_dictates_the_order(paper_network):
    result = paper_network.replay(1, stimulus="D:0.2,C:0.2,B:0.2,A:0.2", clamp=True)
    assert order(result).startswith("D C B A") and result.completed == 0
    assert np.diff(result.activations.onset_s[:4]) == pytest.approx(0.2, abs=0.005)


def test_feedback_removes_the_drift(paper_network, paper_result):
    corrected = paper_network.replay(10, feedback=True)
    ends = [result.durations.sum(axis=1) for result in (paper_result, corrected)]
    assert corrected.completed == 10 and ends[1].std() < 0.5 * ends[0].std()
    assert ends[1].mean() == pytest.approx(2.5, abs=0.02)


def test_a_lesion_silences_its_neurons_and_a_large_one_ends_the_replay(paper_network):
    small = paper_network.replay(2, silence=[("C", 0.05, 1.3, 1.6)])
    (lesion,), spikes = small.protocol.schedule.silences, small.activity[0]
    theirs = spikes.time[np.isin(spikes.neuron, lesion.neurons)]
    assert len(lesion.neurons) == 10 and small.completed == 2
    assert np.histogram(theirs, [1.2, 1.3, 1.5999, 1.7])[0].astype(bool).tolist() == [1, 0, 1]
    large = paper_network.replay(2, silence=[(2, 0.8, 1.3, 1.6)])
    assert set(zip(large.outcomes.status, large.outcomes.label, strict=True)) == {("died", "C")}
    assert np.isnan(large.reference.durations[2:]).all()


def test_a_cluster_stimulated_out_of_turn_takes_over(paper_network):
    result = paper_network.replay(1, stimulate=[("D", 0.2)])
    assert order(result) == "A D (end)" and result.outcomes.status[0] == "out of order"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tempo": 0}, "tempo must be"),
        ({"tempo": float("nan")}, "tempo must be"),
        ({"silence": [("Z", 0.5, 0, 1)]}, "no event 'Z'"),
        ({"stimulus": "(rest):1"}, "only rests"),
        ({"stimulus": "A:1,B:1", "duration": 1.5}, "cut it off"),
        ({"clamp": True}, "applies to a stimulus"),
        ({"silence": [("B", 50, 0, 1)]}, "fraction"),
        ({"silence": [("B", 0.5, 1, 1)]}, "stop after"),
        ({"silence": ("B", 0.5, 0, 1)}, "takes a list"),
        ({"stimulate": [(9, 0.1)]}, "position"),
        ({"set": {"cluster_size": 100}}, "keeps its wiring"),
    ],
)
def test_bad_experiments_are_refused(paper_network, options, message):
    with pytest.raises(ss.InputError, match=message):
        paper_network.replay(1, **options)


def test_from_the_command_line(command, paper_network, tmp_path):
    paper_network.save(tmp_path / "net")
    flags = shlex.split("--cue B --tempo 2 --silence @2 10% 0.3 400ms --stimulate A 0.1")
    done = command("replay", tmp_path / "net", *flags, "--replays", 1, "--out", tmp_path / "out")
    assert "1 x B A" in done.stdout
    protocol = ss.load_result(tmp_path / "out").protocol
    (lesion,) = protocol.schedule.silences
    assert (protocol.position, protocol.tempo, len(lesion.neurons), lesion.stop) == (1, 2, 20, 0.4)
