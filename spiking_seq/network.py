"""A trained network."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from spiking_seq.model.activity import Activity
from spiking_seq.model.layout import Chain
from spiking_seq.model.parameters import Parameters
from spiking_seq.sequence import printable

if TYPE_CHECKING:
    from spiking_seq.model.circuit import Circuit
    from spiking_seq.result import Result


@dataclass(frozen=True, eq=False, kw_only=True)
class Training:
    """The record of a network's latest training.

    Attributes
    ----------
    trials
        Presentations of each sequence.
    snapshots
        The trials after which `history` was taken: all from 0 on, or 51 evenly spaced ones.
    history
        Weights ``[snapshot, post, pre]`` in mV. The diagonal is the recurrent strength.
    proto_history
        The proto-weights likewise, or None unless the rule has two stages.
    rate_history
        The rate model's weights likewise.
    jitter
        The CV of the presented durations from trial to trial.
    activity
        The spikes of the last trial, or None if there was none.
    sequence
        The index of the sequence that the last trial presented.
    seed, backend
        The seed of its noise, and the back end that ran it.
    notes
        What was changed on the way from the input to the sequences.
    """

    trials: int
    snapshots: NDArray[np.int64]
    history: NDArray[np.float32]
    proto_history: NDArray[np.float32] | None
    rate_history: NDArray[np.float32]
    jitter: float
    activity: Activity | None
    sequence: int
    seed: int
    backend: str
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A spiking network and what it has learned. Get one from `train` or `load`.

    Attributes
    ----------
    parameters
        All its parameters.
    seed
        The seed of its wiring.
    sequences
        The stored sequences, with the clusters of each event.
    all_weights
        `weights`, with `recurrent_weights` on the diagonal.
    rate_weights
        The weights of the rate model that was trained beside it.
    training
        The weights over trials, and the spikes of the last trial.
    """

    parameters: Parameters
    seed: int
    sequences: tuple[Chain, ...]
    all_weights: NDArray[np.float64]
    rate_weights: NDArray[np.float64]
    training: Training

    @property
    def clusters(self) -> int:
        """The number of clusters."""
        return len(self.all_weights)

    @property
    def weights(self) -> NDArray[np.float64]:
        """Weights ``[post, pre]`` between clusters: mV of input at 50 Hz, before facilitation."""
        return self.all_weights - np.diag(self.recurrent_weights)

    @property
    def recurrent_weights(self) -> NDArray[np.float64]:
        """The strength of each cluster's recurrent synapses, in mV."""
        return self.all_weights.diagonal()

    @property
    def labels(self) -> list[str]:
        """The label of each cluster; empty for one that no sequence uses."""
        known = {c: label for chain in self.sequences for c, label in chain.labels.items()}
        return [known.get(cluster, "") for cluster in range(self.clusters)]

    @property
    def neuron_clusters(self) -> NDArray[np.int32]:
        """The cluster of each neuron, and -1 for an inhibitory one."""
        p = self.parameters
        sizes = [p.cluster_size] * self.clusters + [p.inhibitory_size]
        return np.repeat(np.array([*range(self.clusters), -1], dtype=np.int32), sizes)

    def replay(self, replays: int = 10, **options: Any) -> Result:
        """Cue the network `replays` times. `spiking_seq.replay` lists the options."""
        from spiking_seq.protocols.replaying import replay

        return replay(self, replays, **options)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the network into a folder, whole or not at all."""
        from spiking_seq.storage.saving import save

        save(self, folder, overwrite=overwrite)

    def to_brian2(self) -> Circuit:
        """Return this network as plain Brian2 objects, at rest, on Brian2's current device."""
        from spiking_seq.model.circuit import build_circuit

        return build_circuit(self.parameters, self.clusters, self.seed, self.all_weights)

    def __repr__(self) -> str:
        stored = "; ".join(describe(chain) for chain in self.sequences)
        return f"<Network of {self.clusters} clusters, {self.training.trials} trials: {stored}>"


def describe(chain: Chain, most: int = 6) -> str:
    """Return the first labels of a sequence, safe to print."""
    labels = [printable(event.label) for event in chain.events[:most]]
    return ",".join(labels) + (",..." if len(chain.events) > most else "")
