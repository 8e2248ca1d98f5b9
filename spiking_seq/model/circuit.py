"""The equations and the wiring as Brian2 objects. Importing this module imports Brian2."""

from dataclasses import dataclass
from typing import Any

import brian2 as b2
import numpy as np
from numpy.typing import NDArray

from spiking_seq.model import equations as eq
from spiking_seq.model.parameters import Parameters
from spiking_seq.model.wiring import draw_wiring, pair_indices


@dataclass(frozen=True)
class Circuit:
    """The plain Brian2 objects of a network. Run them with ``circuit.network.run``.

    Attributes
    ----------
    network
        The `brian2.Network` that holds all the others. Add your own objects to it.
    excitatory, inhibitory
        The neurons. Cluster ``k`` is the ``k``-th block of ``cluster_size`` excitatory ones.
    clusters
        One element a cluster, with its input ``I_stimulus``, its ``rate`` and the switch
        ``plastic``.
    recurrent, recruiting, inhibiting
        Sparse synapses within clusters, onto inhibitory neurons, and back.
    terminals
        The Tsodyks-Markram ``u`` and ``x`` of each excitatory neuron.
    pairs
        The weights ``w`` between clusters, and the rule.
    excitatory_spikes, inhibitory_spikes
        Spike monitors.
    """

    network: b2.Network
    excitatory: b2.NeuronGroup
    inhibitory: b2.NeuronGroup
    clusters: b2.NeuronGroup
    recurrent: b2.Synapses
    recruiting: b2.Synapses
    inhibiting: b2.Synapses
    terminals: b2.Synapses
    pairs: b2.Synapses
    excitatory_spikes: b2.SpikeMonitor
    inhibitory_spikes: b2.SpikeMonitor


def build_circuit(
    p: Parameters, n_clusters: int, seed: int, weights: NDArray[np.float64] | None = None
) -> Circuit:
    """Build the network at rest on Brian2's current device, untrained unless given `weights`."""
    constants, values = eq.constants(p), eq.placed_constants(p)
    clock = b2.Clock(p.dt * b2.second, name="model_clock")
    common: dict[str, Any] = {"clock": clock, "namespace": {}}

    def declared(name: str) -> str:
        """Declare an object's constants as variables, so that a compiled model can change them."""
        used = [path.partition(".")[2] for path in values if path.startswith(f"{name}.")]
        lines = [f"{constant} : {constants[constant][1]} (shared, constant)" for constant in used]
        return "\n".join([eq.TEXTS[name][0], *lines])

    def neurons(name: str, size: int, on_spike: str) -> b2.NeuronGroup:
        group = b2.NeuronGroup(
            size,
            declared(name),
            threshold=eq.THRESHOLD,
            reset=on_spike,
            refractory=eq.REFRACTORY,
            method="euler",
            name=name,
            **common,
        )
        group.resetter["spike"].when = "before_synapses"  # the synapses read this spike's kick
        return group

    def synapses(
        name: str, source: b2.Group, target: b2.Group, on: dict[str, str], **kw: Any
    ) -> b2.Synapses:
        # One delay for each pathway. Left unset, Brian2 would store one for each synapse.
        delay = {pathway: eq.delays(p).get(pathway, 0) * b2.second for pathway in on}
        return b2.Synapses(
            source, target, declared(name), on_pre=on, delay=delay, name=name, **common, **kw
        )

    owner = np.repeat(np.arange(n_clusters), p.cluster_size)
    excitatory = neurons("excitatory", owner.size, eq.EXCITATORY_SPIKE)
    inhibitory = neurons("inhibitory", p.inhibitory_size, eq.INHIBITORY_SPIKE)
    clusters = b2.NeuronGroup(
        n_clusters,
        declared("clusters"),
        events={"release": eq.RELEASE, "eligible": eq.ELIGIBLE},
        method="euler",
        name="clusters",
        **common,
    )
    clusters.run_on_event("release", eq.AFTER_RELEASE, when="end")
    excitatory.cluster = owner
    for shared in ("I_stimulus", "I_between", "w_recurrent"):
        setattr(excitatory, shared, b2.linked_var(clusters, shared, index="cluster"))

    sparse = {
        "recurrent": synapses("recurrent", excitatory, excitatory, {"pre": eq.RECURRENT_SPIKE}),
        "recruiting": synapses("recruiting", excitatory, inhibitory, {"pre": eq.RECRUITMENT_SPIKE}),
        "inhibiting": synapses("inhibiting", inhibitory, excitatory, {"pre": eq.INHIBITION_SPIKE}),
    }
    for name, (source, target) in draw_wiring(p, n_clusters, seed).items():
        sparse[name].connect(i=source, j=target)

    terminals = synapses(
        "terminals",
        excitatory,
        clusters,
        {"pre": eq.TERMINAL_SPIKE, "delayed": eq.DELAYED_SPIKE, "echo": eq.ECHO_SPIKE},
    )
    terminals.connect(i=np.arange(owner.size), j=owner)

    # What the terminals release reaches the other clusters within the same time step.
    pairs = synapses(
        "pairs",
        clusters,
        clusters,
        {"transmit": eq.TRANSMIT, "rule": eq.RULE},
        on_event={"transmit": "release", "rule": "eligible"},
    )
    pre, post = pair_indices(n_clusters)
    pairs.connect(i=pre, j=post)
    for event, pathway in (("release", pairs.transmit), ("eligible", pairs.rule)):
        clusters.set_event_schedule(event, when="after_synapses")
        pathway.when = "resets"

    objects = {
        "excitatory": excitatory,
        "inhibitory": inhibitory,
        "clusters": clusters,
        "terminals": terminals,
        "pairs": pairs,
        **sparse,
    }
    for path, value in (values | eq.resting_state(p)).items():
        group_name, variable = path.split(".")
        setattr(objects[group_name], f"{variable}_", value)
    pairs.w = pairs.proto = (p.w_initial if weights is None else weights[post, pre]) * b2.mV
    clusters.w_recurrent = (p.w_self if weights is None else weights.diagonal()) * b2.mV

    for group in (excitatory, inhibitory):
        objects[f"{group.name}_spikes"] = b2.SpikeMonitor(group, name=f"{group.name}_spikes")
    return Circuit(network=b2.Network(*objects.values(), name="network"), **objects)
