"""What a script needs to let the network learn from its own behaviour."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import spiking_seq as ss

pytestmark = pytest.mark.filterwarnings("ignore::spiking_seq.CalibrationWarning")
RULES = Path(__file__).parents[2] / "docs" / "examples" / "rules"
#: With a stronger and unequal drive, a small network works without noise.
SLOW_STATE = """
carried = ["excitatory.offset"]
noise = "0 mV"
noise_inhibitory = "0 mV"
cue = "12 mV"
drive = "10 mV"
drive_spread = "3 mV"
cluster_size = 30
inhibitory_size = 16
[equations]
pairs = "dtag/dt = activity_pre * (1 - activity_post) : second (clock-driven)"
excitatory = "doffset/dt = -mV / second : volt"
"""
HOMEOSTASIS = """
carried = ["excitatory.offset"]
drive = "12 mV"
w_self = "0 mV"
[extra]
set_point = "5 Hz"
step = "0.05 mV"
[equations]
excitatory = "doffset/dt = -step * set_point : volt"
threshold = "v > v_crossing + offset"
excitatory_spike = "v = v_reset; kick = 0 * mV; offset += step"
"""


def own(tmp_path, text):
    (tmp_path / "own.toml").write_text(f"format = 2\n{text}")
    return tmp_path / "own.toml"


def test_a_plastic_replay_changes_the_weights_and_a_plain_one_does_not(tmp_path):
    network = ss.train("A:0.5,B:0.3", preset="two_stage", quiet=True)
    with ss.Experiment(network) as experiment:
        experiment.replay()
        assert np.array_equal(experiment.network.weights, network.weights)
        result = experiment.replay(plastic=True, stimulus="A:0.3,X:0.2,B:0.2")
    assert result.protocol.kind == "plastic replay" and experiment.network.clusters == 3
    assert not np.allclose(experiment.network.weights, network.weights)
    experiment.network.save(tmp_path)
    assert [(x.kind, x.snapshots[-1]) for x in ss.load(tmp_path).stages][1:] == [("experiment", 1)]
    with pytest.raises(ss.InputError, match="one-shot rule"):
        ss.Experiment(ss.train("A:0.3", rule="one-shot", trials=0)).replay(plastic=True)


@pytest.mark.parametrize("options", [{}, {"context": "learned"}, {"repertoire": True}])
def test_present_returns_its_trial(options, tmp_path):
    network = ss.train("A:0.3,B:0.2", quiet=True, **options)
    pulses = [] if "context" in options else [ss.Pulse("B", 0.05, 0.05, -90, after="B")]
    with ss.Experiment(network, quiet=True) as experiment:
        trial = experiment.present("A:0.4,B:0.2", pulses=pulses, record=["pairs.w"])
        w = trial.recorded["pairs.w"][0]
        assert np.array_equal(w[-1], experiment.variables["pairs.w"]) and (w[0] != w[-1]).any()
    offset = trial.activations.query("label == 'B'").offset_s.iloc[0] - trial.songs.onset_s[1]
    assert offset == pytest.approx(0.055 if pulses else 0.2, abs=0.02)
    assert trial.songs.onset_s.diff()[1] == pytest.approx(0.4, abs=0.02)
    trial.save(tmp_path)
    assert ss.load_result(tmp_path).protocol.kind == "presentation" and ss.plot_raster(trial)


def test_a_counter_at_a_synapse_counts_on_over_replays_and_saving(tmp_path):
    network = ss.train("A:0.2", preset=RULES / "eligibility_at_synapses.toml", quiet=True)
    totals = [network.synapses.tag.sum()]
    for _ in range(2):
        with ss.Experiment(network) as experiment:
            for _ in range(2):
                experiment.replay()
                totals.append(experiment.variables["synapses.tag"].sum())
        experiment.network.save(tmp_path, overwrite=True)
        network = ss.load(tmp_path)
    steps = np.diff(totals)
    assert steps.min() > 0.7 * steps.max() > 10_000 and network.synapses.tag.sum() == totals[-1]


def test_removing_half_of_a_pairs_synapses_lengthens_that_event_alone():
    network = ss.train("A:0.3,B:0.3,C:0.3", preset="sparse", quiet=True)
    table, (_, b, c, _) = network.synapses, network.sequences[0].order
    owners = network.neuron_clusters
    pair = np.flatnonzero((owners[table.pre] == b) & (owners[table.post] == c))
    with ss.Experiment(network) as experiment:
        w = experiment.variables["synapses.w"]
        np.testing.assert_allclose(w, 1e-3 * table.weight_mV)
        w[pair[::2]] = 0
        with pytest.warns(ss.ProtocolWarning, match="Assign the copy back"):
            experiment.replay()
        experiment.variables["synapses.w"] = w
        means = np.mean([experiment.replay().durations[0] for _ in range(6)], axis=0)
    assert means[1] > 0.5 and means[[0, 2]] == pytest.approx([0.3, 0.3], rel=0.1)
    assert (experiment.network.synapses.weight_mV == 0).sum() == len(pair) / 2


def test_a_carried_threshold_brings_the_rate_to_its_set_point(tmp_path):
    rates = {}
    for text in (HOMEOSTASIS, HOMEOSTASIS.replace('carried = ["excitatory.offset"]', "")):
        with ss.Experiment(ss.train("A:1", preset=own(tmp_path, text), trials=0)) as experiment:
            for _ in range(30):
                spikes = experiment.replay(duration=1, set={"cue": "0 mV"}).activity[0]
        rates["carried" in text] = np.count_nonzero(spikes.neuron < 400) / 400
    assert rates[True] == pytest.approx(5, rel=0.1) and rates[False] < 2.5


def test_all_of_it_agrees_between_the_back_ends(tmp_path):
    naive, found = ss.train("A:0.1", preset=own(tmp_path, SLOW_STATE), trials=0), []
    pulses = [ss.Pulse("(inhibitory)", 0.02, 0.03, 30, fraction=0.5)]
    pulses += [ss.Pulse("A", 0.05, 0.03, 20, fraction=0.2)]
    for backend in ("tuned", "plain", "numpy"):
        with ss.Experiment(naive, backend=backend) as experiment:
            experiment.present("A:0.1", pulses=pulses)
            experiment.parameters["gamma_p"] *= 2
            experiment.variables["pairs.tag"] *= 0.5
            result = experiment.replay(plastic=True, pulses=pulses, duration=0.1)
            names = ("pairs.tag", "pairs.w", "excitatory.offset")
            found.append(
                np.hstack([*(experiment.variables[x] for x in names), *result.activity[0].neuron])
            )
    assert found[0][0] > 0.01 and found[0][4] < -4e-4
    np.testing.assert_allclose(found[1:], [found[0]] * 2, rtol=1e-7)


def test_a_parameter_changes_between_trials_as_if_it_had_been_set(paper_network, tmp_path):
    with (
        ss.Experiment(paper_network, seed=3) as changed,
        ss.Experiment(paper_network, seed=3) as usual,
    ):
        for experiment in (changed, usual):
            experiment.replay()
        changed.parameters["drive"] += 0.5
        changed.parameters["synaptic_delay"] = "1 ms"
        first = changed.replay()
    with ss.Experiment(paper_network, seed=3) as fresh:
        fresh._noise()
        second = fresh.replay(set={"drive": "6.2 mV", "synaptic_delay": "1 ms"})
    assert np.array_equal(first.activity[0].time, second.activity[0].time)
    changed.network.save(tmp_path)
    training = ss.load(tmp_path).training
    assert training.changes[0] == (1, "the parameter drive", 6.2)
    assert "the parameter drive (1 time, after 1 trial)" in training.by_hand[0]


@pytest.mark.parametrize(
    ("where", "name", "value", "message"),
    [
        ("parameters", "cluster_size", 100, "keeps its wiring"),
        ("parameters", "drive_spread", 1, "switch a part"),
        ("parameters", "drive", "5 ms", "needs its unit"),
        ("parameters", "drve", 5, "Did you mean"),
        ("variables", "terminals.u", 0.5, "next trial would reset"),
        ("variables", "pairs.x", 0, "There is no variable"),
        ("variables", "pairs.w", [1e-3, 2e-3], "array of 20"),
        ("variables", "pairs.w", 0.8, "in volts"),
        ("variables", "pairs.w", np.nan, "finite"),
    ],
)
def test_a_bad_value_changes_nothing(where, name, value, message):
    network = ss.train("A:0.6,B:0.4,C:1,D:0.5", trials=0)
    with ss.Experiment(network) as experiment, pytest.raises(ss.InputError, match=message):
        getattr(experiment, where)[name] = value
    assert experiment.network is network


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('carried = ["excitatory.used_at"]', "neither a state variable of your own"),
        ('carried = "excitatory.v"', "must be a list"),
        ('[equations]\ncarried = ["excitatory.v"]', "top of the file"),
        ('[equations]\npairs = "dw/dt = -w / second : volt"', "block rule"),
    ],
)
def test_a_mistake_in_carried_or_pairs_is_named(tmp_path, text, message):
    with pytest.raises(ss.InputError, match=message):
        ss.load_preset(own(tmp_path, text))


def test_a_pulse_or_a_lesion_reaches_just_the_neurons_that_it_names(paper_network, tmp_path):
    pulses = [ss.Pulse("(inhibitory)", 0.2, 0.05, 30, fraction=0.5)]
    pulses += [ss.Pulse("D", 0.1, 0.02, 40, fraction=0.05)]
    with ss.Experiment(paper_network) as experiment, warnings.catch_warnings(action="ignore"):
        result = experiment.replay(pulses=pulses, duration=0.3)
    spikes = result.activity[0]
    for pulse, count in zip(result.protocol.schedule.pulses[1:], (50, 10), strict=True):
        during = (spikes.time > pulse.start) & (spikes.time < pulse.stop)
        own = paper_network.neuron_clusters[spikes.neuron] == pulse.cluster
        assert (
            set(spikes.neuron[during & own]) == set(pulse.neurons) and len(pulse.neurons) == count
        )
    result.save(tmp_path)
    ss.exports.write_methods(ss.load_result(tmp_path), tmp_path / "methods.md")
    assert "30 mV, 50 neurons" in (tmp_path / "methods.md").read_text("utf-8")
    assert result.summary.rate_s.isna().all() and ss.plot_combined(result)
    lesioned = paper_network.replay(1, silence=[("(inhibitory)", 1, 0, 5)], quiet=True)
    assert lesioned.statuses == ["overlapped"] and lesioned.activity[0].neuron.max() < 1000
    assert ss.plot_raster(lesioned)
    with pytest.warns(ss.ProtocolWarning, match="rounds to none of 200 neurons"):
        paper_network.replay(1, silence=[("A", 0.001, 0, 1)], quiet=True)
