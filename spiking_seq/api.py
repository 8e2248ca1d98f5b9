"""The front door: the public functions, and what the methods of `Network` and `Result` call."""

from typing import Any

from spiking_seq.analysis.contexts import context_table
from spiking_seq.analysis.heard import state_table
from spiking_seq.analysis.result import Result
from spiking_seq.analysis.songs import Songs
from spiking_seq.analysis.statistics.neurons import correlation_table, firing_table, neuron_table
from spiking_seq.analysis.statistics.variability import interval_table, intervals
from spiking_seq.analysis.tables import synapse_table
from spiking_seq.model.network import Network
from spiking_seq.model.state import at_start
from spiking_seq.protocols.calibration.calibrate import Calibration, calibrate
from spiking_seq.protocols.curves import learning_curve
from spiking_seq.protocols.experiment.weights import transition_table, with_weights
from spiking_seq.protocols.practice import practice
from spiking_seq.protocols.rehearsal import rehearse
from spiking_seq.protocols.replay.replay import replay
from spiking_seq.protocols.training.train import train
from spiking_seq.storage.loading import load, load_result
from spiking_seq.storage.saving import save

__all__ = [
    "Calibration",
    "Network",
    "Result",
    "Songs",
    "calibrate",
    "context_table",
    "correlation_table",
    "firing_table",
    "learning_curve",
    "load",
    "load_result",
    "neuron_table",
    "practice",
    "rehearse",
    "replay",
    "save",
    "state_table",
    "synapse_table",
    "train",
    "transition_table",
    "with_weights",
]


def to_brian2(network: Network) -> Any:
    """Return a network as plain Brian2 objects. Only this imports Brian2 into the caller."""
    from spiking_seq.engine.circuit import build_circuit

    p = network.parameters
    return build_circuit(p, network.clusters, network.seed, at_start(p, network.variables()))


def to_neo(result: Result) -> Any:
    """Return replays as a Neo block."""
    from spiking_seq import exports

    return exports.to_neo(result)


def rendition_table(result: Result) -> Any:
    """Return `Result.renditions`."""
    return interval_table(intervals(result.sequence, result.durations))
