"""The graph that a network stores, the record of a trial, and what is learned by name."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest

import spiking_seq as ss
from spiking_seq.model import state as learned
from spiking_seq.model.mapping.graph import Path
from spiking_seq.model.records import Protocol, Reference
from spiking_seq.model.trial import Activity, Current, Schedule, Signal, Silence
from spiking_seq.sequence import PlannedEvent

LABELS = "ABCD"


def path(labels, durations):
    clusters = tuple((LABELS.index(label),) for label in labels)
    return Path(tuple(map(PlannedEvent, labels, durations)), clusters, 4)


@pytest.fixture(scope="module")
def network():
    """A goes to B or to D, and B loops back to A or goes on to C."""
    paths = path("ABABABC", [0.2, 0.1] * 3 + [0.3]), path("AD", [0.4, 0.2])
    return replace(ss.train("A:1,B:1,C:1,D:1", trials=0), sequences=paths)


def test_a_graph_with_a_branch_and_a_loop_is_saved_and_read_from_spikes(network, tmp_path):
    edges, order = np.cumsum([0, 0.21, 0.11, 0.22, 0.12, 0.23, 0.13, 0.3, 0.1]), [0, 1] * 3 + [2, 4]
    time = np.arange(0, edges[-1], 1 / 8000)
    neuron = np.array(order)[np.digitize(time, edges) - 1] * 200 + np.arange(len(time)) % 200
    protocol = Protocol(
        0, 0, Schedule((), 5), network.parameters, 1, 0, "tuned", ways=((0, 0), (1, 0))
    )
    reference = Reference(np.zeros(1), np.zeros((1, 5)), *np.ones((3, 7)))
    spikes = Activity(time, neuron.astype(np.int32), edges[-1])
    ss.Result(network, protocol, (spikes,), reference).save(tmp_path)

    result = ss.load_result(tmp_path)
    graph = result.network.graph
    assert graph == network.graph and graph.states == dict(enumerate([*LABELS, "(end)"]))
    assert graph.transitions[0] == {1: [0.2] * 3, 3: [0.4]}
    assert graph.transitions[1] == {0: [0.1, 0.1], 2: [0.1]}
    assert " ".join(result.activations.label) == "A B A B A B C (end)"
    assert result.statuses == ["complete"] and result.ways.replays.tolist() == [1, 0]
    assert result.durations[0] == pytest.approx(np.diff(edges)[:-1], abs=1e-3)
    assert len(ss.plot_raster(result).axes[0].get_yticks()) == 6


def test_sequences_that_leave_the_saved_graph_are_damage(network, tmp_path):
    network.save(tmp_path)
    record = json.loads((tmp_path / "run.json").read_text())
    record["graph"]["transitions"].pop()
    (tmp_path / "run.json").write_text(json.dumps(record))
    with pytest.raises(ss.InputError, match="do not run through its graph"):
        ss.load(tmp_path)


def test_a_schedule_is_plain():
    pulses, signals = (Current(None, 0, 1, -2.0),), (Signal("label_cue", (2, 3), 0, 1, 0.5),)
    schedule = Schedule(pulses, 2, (Silence((4, 5), 0, 1),), 0.5, signals, 0.1, 1.5)
    assert Schedule.from_plain(json.loads(json.dumps(asdict(schedule)))) == schedule


def test_learned_variables_keep_their_places_in_a_larger_network():
    weights = np.arange(1.0, 10).reshape(3, 3)
    grown = learned.grown(ss.load_preset(), learned.as_variables(weights), 3, 5)
    np.testing.assert_allclose(learned.as_matrix(grown), np.pad(weights, (0, 2)))
