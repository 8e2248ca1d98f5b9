"""Sleeping clusters behave as if they had been simulated."""

import json
from dataclasses import replace

import numpy as np
import pytest

import spiking_seq as ss
from spiking_seq import theory
from spiking_seq.engine.children import Request
from spiking_seq.model.limits import sleep_status
from spiking_seq.model.state import as_variables
from spiking_seq.model.trial import Current, Schedule, Trial
from spiking_seq.model.wiring import draw_wiring
from spiking_seq.protocols.runner import TrialSimulator

pytestmark = pytest.mark.filterwarnings("ignore::spiking_seq.CalibrationWarning")

SEQUENCE = "A:0.3,B:0.12,C:0.6,D:0.2,E:0.4,F:0.15,G:0.1,H:0.1"
OFF = {"sleep_margin": 0}


@pytest.fixture(scope="module")
def network():
    return ss.train(SEQUENCE, seed=5)


def agree(a, b):
    """Whether the means of two sets of rows differ by no more than sampling error."""
    error = np.sqrt(np.var(a, axis=0, ddof=1) / len(a) + np.var(b, axis=0, ddof=1) / len(b))
    return (np.abs(np.mean(a, axis=0) - np.mean(b, axis=0)) <= 4 * error + 1e-12).all()


def test_only_the_clusters_around_the_active_one_are_awake(network):
    schedule = Schedule((Current(network.sequences[0].order[0], 0, 0.05, 10),), 0.95)
    with TrialSimulator(
        Request("tuned", network.parameters, network.clusters, network.seed)
    ) as simulator:
        simulator.run(Trial(schedule, 0), as_variables(network.all_weights))
        awake = np.flatnonzero(simulator.get("clusters.sleep_awake"))
    assert {network.labels[cluster] for cluster in awake} == {"C", "D"}


def test_without_noise_a_cluster_wakes_in_the_very_state_that_it_would_have_had():
    """Cluster 3 is held down, and then woken in the middle of a burst of inhibition."""
    p = ss.load_preset(set={"noise": "0 mV", "noise_inhibitory": "0 mV"})
    pulses = (Current(0, 0, 0.2, 20), Current(1, 0, 0.2, 20), Current(3, 0, 0.1, -30))
    schedule = Schedule((*pulses, Current(3, 0.1, 0.2, 40)), 0.2)
    weights, runs = np.full((9, 9), 0.3) + np.eye(9) * p.w_self, []
    for q in (p, p.changed(OFF)):
        with TrialSimulator(Request("tuned", q, 9, 1)) as simulator:
            activity = simulator.run(Trial(schedule, 0), as_variables(weights))[0]
            runs.append(
                (activity, simulator.get("excitatory.v"), simulator.get("excitatory.I_inhibition"))
            )
    (asleep, v, inhibition), (awake, v_awake, inhibition_awake) = runs
    assert {3, 9} <= set(asleep.neuron // 200) and inhibition_awake[600:800].min() > 1e-3
    assert np.array_equal(asleep.neuron, awake.neuron) and np.array_equal(asleep.time, awake.time)
    np.testing.assert_allclose(v[600:800], v_awake[600:800], atol=1e-9)
    assert not inhibition[800:].any()  # the rest were never simulated


def test_a_cluster_wakes_with_the_spread_that_noise_would_have_given_it():
    p, v = ss.load_preset(), []
    schedule = Schedule((Current(None, -0.05, 0.1, -30), Current(None, 0.1, 0.2, 5)), 0.129)
    for q in (p, p.changed(OFF)):
        with TrialSimulator(Request("tuned", q, 100, 1)) as simulator:
            simulator.run(Trial(schedule, 0), as_variables(np.zeros((100, 100))))
            v.append(simulator.get("excitatory.v") * 1e3)
    assert v[0].mean() == pytest.approx(v[1].mean(), abs=0.1)
    assert [v[0].std(), v[1].std()] == pytest.approx([p.noise / np.sqrt(2)] * 2, rel=0.02)


def test_each_neuron_wakes_with_the_inhibition_of_its_own_sources():
    p = ss.load_preset(set={"noise": "0 mV", "drive_inhibitory": "18 mV"})
    schedule = Schedule((Current(None, -0.05, 0.1, -30), Current(None, 0.1, 0.2, 16)), 0.14)
    with TrialSimulator(Request("tuned", p, 9, 1)) as simulator:
        activity = simulator.run(Trial(schedule, 0), as_variables(np.zeros((9, 9))))[0]
        current = simulator.get("excitatory.I_inhibition") * 1e3
    steps = np.rint((0.14 - activity.time) / p.dt) - 1
    jumps = (1 - p.dt / p.tau_inhibition) ** steps * p.inhibition / (25 * 50 * p.tau_inhibition)
    given = np.bincount(activity.neuron, jumps, minlength=1900)[1800:]
    source, target = draw_wiring(p, 9, 1)["inhibiting"]
    assert current.std() > 0.1
    np.testing.assert_allclose(current, np.bincount(target, given[source]), atol=1e-4)


def test_the_same_weights_are_learned():
    def learned(changes):
        networks = [ss.train(SEQUENCE, trials=4, seed=seed, set=changes) for seed in range(8)]
        return [theory.timing_weights(n.parameters, n.sequences[0], n.weights) for n in networks]

    on, off = learned({}), learned(OFF)
    assert agree(on, off) and np.mean(on) == pytest.approx(np.mean(off), rel=0.01)


def test_durations_and_their_spread_agree(network):
    on, off = network.replay(120).durations, network.replay(120, set=OFF).durations
    assert agree(on, off) and agree(on.sum(axis=1), off.sum(axis=1))
    assert agree((on - on.mean(axis=0)) ** 2, (off - off.mean(axis=0)) ** 2)


@pytest.mark.parametrize(
    "experiment",
    [
        {"stimulus": "A:0.2,E:0.2"},
        {"stimulus": "A:0.2,D:0.2,B:0.2", "clamp": True},
        {"stimulate": [("E", 0.15)]},
        {"silence": [("C", 0.13, 0.3, 0.8)]},
    ],
)
def test_experiments_have_the_same_outcomes(network, experiment):
    def outcomes(changes):
        """Whether each cluster came on, and when."""
        found = network.replay(40, set=changes, **experiment).activations
        onsets = found.pivot_table("onset_s", "replay", "cluster", "min")
        onsets = onsets.reindex(columns=range(network.clusters))
        return np.hstack([onsets.notna(), onsets.fillna(0)]).astype(float)

    assert agree(outcomes({}), outcomes(OFF))


def test_a_wrong_successor_wakes(network):
    order, weights = network.sequences[0].order, network.all_weights.copy()
    weights[order[4], order[0]] = 4
    found = replace(network, all_weights=weights).replay(2).activations
    assert found.label[:2].tolist() == ["A", "E"]


@pytest.mark.parametrize(
    ("changes", "backend", "status"),
    [
        ({}, "tuned", "on: clusters are skipped while 4.5 SD"),
        (OFF, "tuned", "off: sleep_margin is 0"),
        ({"drive": "9 mV"}, "tuned", "off: resting neurons"),
        ({"noise": "6 mV"}, "tuned", "off: resting neurons"),
        ({}, "numpy", "off: the numpy back end"),
    ],
)
def test_run_json_says_whether_clusters_slept(changes, backend, status, tmp_path):
    network = ss.train(SEQUENCE, set=changes, backend=backend, trials=0)
    (network if backend == "numpy" else network.replay(1)).save(tmp_path)
    record = json.loads((tmp_path / "run.json").read_text())
    assert all(
        record[key]["sleep"].startswith(status) for key in {"training", "replay"} & {*record}
    )


@pytest.mark.parametrize(
    ("block", "text", "status"),
    [
        ("excitatory", "I_extra = 0.1 * v : volt", "off"),
        ("threshold", "v > 9 * mV", "off"),
        ("terminals", "da/dt = v_pre / volt / second : 1", "off"),
        ("terminals", "da/dt = -a / second : 1 (event-driven)", "on"),
    ],
)
def test_a_users_neuron_never_sleeps(block, text, status):
    p = replace(ss.load_preset(), equations=((block, text),))
    assert sleep_status(p, 9, "tuned").startswith(status)
    assert sleep_status(p, 8, "tuned").startswith("off")
