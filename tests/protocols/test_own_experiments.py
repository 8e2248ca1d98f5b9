"""Experiment, observe, and naming transitions by their labels."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spiking_seq as ss

PAPER = "A:0.6,B:0.4,C:1,D:0.5"
BIRD = Path(__file__).parents[2] / "docs" / "examples" / "repertoire.csv"
pytestmark = pytest.mark.filterwarnings("error::spiking_seq.ProtocolWarning")


@pytest.fixture(scope="module")
def bird():
    """Its a has three successors, and each syllable a gap."""
    bouts = [f"a:0.06,(rest):0.04,{x}:0.08,(rest):0.03,e:0.05" for x in "bbcd"]
    return ss.train(*bouts, repertoire=True, quiet=True)


def means(network, replays=20):
    return network.replay(replays, quiet=True).durations.mean(axis=0)


def test_thirty_presentations_give_the_durations_of_training(tmp_path):
    naive = ss.train(PAPER, trials=0, seed=1)
    with ss.Experiment(naive) as experiment:
        for _ in range(30):
            experiment.present(PAPER)
    network = experiment.network
    assert means(network) == pytest.approx(means(ss.train(PAPER, trials=30, seed=1)), rel=0.03)
    assert network.training.trials == 30 and naive.training.trials == 0
    network.save(tmp_path)
    assert [stage.kind for stage in ss.load(tmp_path).stages] == ["training", "experiment"]
    assert ss.plot_weights(network) and np.allclose(
        network.training.history[-1], network.all_weights
    )


def test_each_replay_has_new_noise_and_the_seed_repeats_them(paper_network):
    def three():
        with ss.Experiment(paper_network, seed=4) as experiment:
            return np.vstack([experiment.replay().durations for _ in range(3)])

    first = three()
    assert len(np.unique(first[:, 0])) == 3 and np.array_equal(first, three())


def test_a_weight_by_hand_changes_its_event_and_is_said(paper_network, tmp_path, command):
    with ss.Experiment(paper_network) as experiment:
        experiment.weights["A", "B"] *= 1.3
        result = experiment.replay()
        experiment.present(PAPER)  # which goes on from the weight that was set
        assert experiment.weights["A", "B"] > 1.1 * paper_network.transitions.weight_mV[0]
    assert result.durations[0, 0] < 0.5 and result.summary.analytic_s[0] < 0.5
    assert "by hand" in repr(experiment.network)
    experiment.network.save(tmp_path)
    said = command("replay", tmp_path, "--replays", 1, "--no-figures").stdout
    assert "Set by hand: the weight 'A' to 'B' (1 time, after 0 trials)" in said


def test_a_pulse_and_a_lesion_follow_the_onset_of_that_very_trial(paper_network, tmp_path):
    late, onsets = [], []
    with ss.Experiment(paper_network) as experiment:
        for start in (0.03, 0.05, 0.2) * 3:
            result = experiment.replay(pulses=[ss.Pulse("D", start, 0.05, 20, after="C")])
            on = result.activations.groupby("label").onset_s.first()
            late.append(result.protocol.schedule.pulses[1].start - on["C"] - start)
            onsets.append(on["C"])
            assert on["D"] - on["C"] < start + 0.03
        assert np.abs(late).max() < 0.01 < np.ptp(onsets) / 3
        held = experiment.replay(pulses=[ss.Pulse("B", 0.4, 0.4, -10)])
        assert held.durations[0, 0] > 0.75
        lesioned = experiment.replay(silence=[("C", 0.5, 0.1, 0.3, "C")])
    assert lesioned.outcomes.loc[0, ["status", "label"]].tolist() == ["died", "C"]
    result.save(tmp_path)
    assert ss.load_result(tmp_path).protocol.schedule == result.protocol.schedule
    assert ss.plot_raster(result)


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda e: e.weights["A", "X"], "No cluster has the label 'X'"),
        (lambda e: e.weights["A"], r"named by \(from, to\)"),
        (lambda e: e.weights.__setitem__((0, -1), 1), "from 0 to 4"),
        (lambda e: e.weights.__setitem__(("A", "B"), -1), "A weight, in mV"),
        (lambda e: e.probabilities["A", "B"], "needs a repertoire"),
        (lambda e: e.replay(pulses=[ss.Pulse("A", 0, 0.1, 5, after="b")]), "after must be"),
        (lambda e: e.replay(pulses=[ss.Pulse(-1, 0, 0.1, 5)]), "position"),
        (lambda e: e.replay(pulses=[ss.Pulse("A", 0, 0, 5)]), "duration"),
        (lambda e: e.replay(pulses=[ss.Pulse("A", 0, 0.1, np.nan)]), "amplitude"),
        (lambda e: e.replay(pulses=ss.Pulse("A", 0, 0.1, 5)), "list of Pulse"),
        (lambda e: e.replay(record="excitatory.vv"), "excitatory.v"),
        (lambda e: e.replay(tempi=2), "Did you mean 'tempo'"),
        (lambda e: e.present("A:soon"), "soon"),
    ],
)
def test_every_name_and_number_is_checked(paper_network, act, message):
    with ss.Experiment(paper_network) as experiment, pytest.raises(ss.InputError, match=message):
        act(experiment)


@pytest.mark.parametrize("context", ["assigned", "learned"])
def test_one_of_two_sequences_is_presented_and_the_other_stays(context, tmp_path):
    network = ss.train("A:0.3,B:0.3", "C:0.3,B:0.3", context=context, quiet=True)
    with ss.Experiment(network, quiet=True) as experiment:
        for _ in range(15):
            experiment.present("A:0.3,B:0.5")
        timed = [experiment.replay(cue=cue).durations[0, -1] for cue in "AC"]
    assert timed == pytest.approx([0.5, 0.3], rel=0.15)
    experiment.network.save(tmp_path)
    assert [path.describe() for path in ss.load(tmp_path).sequences] == ["A,B", "C,B"]


def test_a_memory_is_a_learning_rate():
    network = ss.train("A:0.4", rule="one-shot", set={"one_shot_memory": 1.6}, trials=2)
    with ss.Experiment(network) as experiment:
        experiment.present("A:1.2")
    summary = experiment.network.with_weights({}).replay(20).summary
    assert summary[["spiking_s", "rate_s"]].values[0] == pytest.approx([0.9, 0.9], rel=0.06)


@pytest.mark.parametrize("backend", ["plain", "numpy"])
def test_the_other_back_ends(backend):
    with ss.Experiment(ss.train("A:0.15,B:0.3,C:0.1,D:0.1"), backend=backend) as experiment:
        experiment.present("A:0.15,B:0.3,C:0.1,D:0.1")
        result = experiment.replay(pulses=[ss.Pulse("C", 0.05, 0.05, 20, after="B")])
    assert result.durations[0, :2] == pytest.approx([0.15, 0.06], abs=0.03)


def test_a_probability_is_sung_as_it_was_set_and_the_others_keep_their_proportions(bird):
    with ss.Experiment(bird) as experiment:
        assert experiment.probabilities["a", "c"] == 0.25
        experiment.probabilities["a", "c"] = 0.7
        assert experiment.probabilities["a", "b"] == pytest.approx(0.2)
        second = [experiment.replay().songs.label[1] for _ in range(100)]
        assert second.count("c") == pytest.approx(70, abs=13)
        experiment.present("a:0.06,(rest):0.04,b:0.08,(rest):0.03,e:0.05")
        assert experiment.probabilities["a", "c"] == pytest.approx(0.7 * 4 / 5)
        with pytest.raises(ss.InputError, match="no branch"):
            experiment.probabilities["b", "e"] = 0.5


def test_labels_name_a_syllables_time_and_a_gaps(bird):
    def weights(network):
        return network.transitions.query("label == 'a' and to == 'b'").set_index("part").weight_mV

    before = weights(bird)
    for key, part in ((("a", "b"), "event"), (("a", "(rest)", "b"), "gap")):
        changed = bird.with_weights({key: 0.9})
        assert weights(changed).to_dict() == before.to_dict() | {part: 0.9}
        assert np.count_nonzero(changed.weights != bird.weights) == 1
    with pytest.raises(ss.InputError, match="'e' never follows 'a'"):
        bird.with_weights({("a", "e"): 1})


def test_a_repertoire_takes_a_stimulus_a_probe_a_target_and_the_figure_of_weights(bird):
    stimulus = "a:0.06,(rest):0.04,d:0.08"
    for clamp in (False, True):
        songs = bird.replay(2, stimulus=f"{stimulus},x:0.05", clamp=clamp, quiet=True)
        assert {"a", "d"} <= set(songs.songs.label) and ss.plot_raster(songs)
    table = ss.probe(bird, stimulus, replays=2).table
    assert table.groupby("network").response.mean().min() > 50
    practised = ss.practice(bird, 40, target="e:0.07")
    pairs = practised.replay(20).transitions.set_index(["label", "to"]).sung_s
    assert (pairs["e", "(end)"], pairs["a", "b"]) == pytest.approx((0.07, 0.1), rel=0.05)
    assert len(ss.plot_weights(practised).axes) == 2


def test_observed_spikes_in_any_order_give_the_same_tables(paper_result, bird, tmp_path):
    for result in (paper_result, bird.replay(2)):
        result.save(tmp_path, overwrite=True)
        spikes = pd.DataFrame(
            {n: np.load(tmp_path / "spikes.npz")[n] for n in ("time_s", "neuron", "replay")}
        )
        spikes = spikes.sample(frac=1, random_state=0)
        seen = ss.observe(result.network, spikes.time_s, spikes.neuron, replays=spikes.replay)
        pd.testing.assert_frame_equal(seen.timing, result.timing)
        assert seen.statuses == result.statuses and ss.plot_raster(seen)
        seen.save(tmp_path, overwrite=True)
        assert ss.load_result(tmp_path).protocol.backend == "outside"
    for times, neurons in (([0.1], [-1]), ([0.1], [1e6]), ([np.nan], [1]), ([0.1, 0.2], [1])):
        with pytest.raises(ss.InputError):
            ss.observe(bird, times, neurons)


def test_two_trained_exports_replay_in_one_brian2_network():
    import brian2 as b2

    b2.prefs.codegen.target = "numpy"
    networks = [ss.train(sequence) for sequence in ("A:0.15,B:0.3", "A:0.3,B:0.15")]
    circuits = [network.to_brian2() for network in networks]
    both = b2.Network(*(one for circuit in circuits for one in circuit.network.objects))
    for cue, seconds in ((0, 0.05), (networks[0].parameters.cue, 0.05), (0, 0.55)):
        for network, circuit in zip(networks, circuits, strict=True):
            circuit.clusters.I_stimulus[network.sequences[0].order[0]] = cue * b2.mV
        both.run(seconds * b2.second)
    for network, circuit in zip(networks, circuits, strict=True):
        spikes = circuit.excitatory_spikes
        summary = ss.observe(network, spikes.t - 0.05 * b2.second, spikes.i).summary
        assert summary.spiking_s.tolist() == pytest.approx(summary.trained_s.tolist(), rel=0.2)
