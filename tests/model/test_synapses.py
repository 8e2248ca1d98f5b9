"""The Tsodyks-Markram synapses, against their closed form and against explicit synapses."""

import brian2 as b2
import numpy as np
import pytest

import spiking_seq as ss
from spiking_seq.engine.children import Request
from spiking_seq.model.state import as_variables
from spiking_seq.model.trial import Current, Schedule, Trial
from spiking_seq.protocols.runner import TrialSimulator


def test_regular_firing_reaches_the_closed_form():
    clockwork = {"noise": "0 mV", "adaptation": "0 mV", "inhibition": "0 mV"}
    p = ss.load_preset(set={**clockwork, "U": 0.1, "f": 0.02, "tau_depression": "100 ms"})
    with TrialSimulator(Request("tuned", p, 5, 0)) as simulator:
        schedule = Schedule((Current(0, 0, 3, 17),), 3)
        activity = simulator.run(Trial(schedule, 0), as_variables(np.zeros((5, 5))))[0]
        u, x = (simulator.channel.get(f"terminals.{name}")[0] for name in "ux")
    spikes = activity.time[activity.neuron == 0]
    interval, count = np.diff(spikes).mean(), len(spikes)
    assert np.ptp(np.diff(spikes)) < 1e-9 and count > 100

    # Just before spike n, u has gone a share 1 - ratio ** (n - 1) of its way to its limit.
    decay = np.exp(-interval / p.tau_facilitation)
    ratio = (1 - p.f) * decay
    limit = (p.U * (1 - decay) + p.f * decay) / (1 - ratio)
    before = limit + (p.U - limit) * ratio ** (count - 1)
    assert u == pytest.approx(before + p.f * (1 - before), rel=1e-9)
    recovery = np.exp(-interval / p.tau_depression)
    steady = (1 - recovery) / (1 - (1 - before) * recovery)
    assert x == pytest.approx(steady * (1 - before), rel=1e-3)


@pytest.mark.filterwarnings("ignore::spiking_seq.CalibrationWarning")
def test_pooled_coupling_equals_explicit_synapses():
    """Also shows that a modeller can add objects to the plain Brian2 network."""
    small = {"cluster_size": 20, "inhibitory_size": 10, "f": 0.05, "w_initial": "1 mV"}
    network = ss.train("A:1", set=small, trials=0)
    b2.prefs.codegen.target = "numpy"
    p, circuit = network.parameters, network.to_brian2()
    names = {"tau": p.tau_between * b2.second, "U": p.U, "f": p.f}
    names |= {"tau_F": p.tau_facilitation * b2.second, "tau_D": p.tau_depression * b2.second}
    names["J"] = b2.mV / (p.U * 20 * 50 * (p.tau_between - p.dt))
    clock = circuit.excitatory.clock
    target = b2.NeuronGroup(1, "dI/dt = -I / tau : volt", method="euler", clock=clock)
    explicit = b2.Synapses(
        circuit.excitatory,
        target,
        """du/dt = (U - u) / tau_F : 1 (event-driven)
           dx/dt = (1 - x) / tau_D : 1 (event-driven)""",
        on_pre="I_post += J * u * x; x *= 1 - u; u += f * (1 - u)",
        clock=clock,
    )
    explicit.connect(i=np.arange(20), j=0)
    explicit.u, explicit.x = p.U, 1
    circuit.network.add(target, explicit)
    circuit.clusters.I_stimulus[0] = 15 * b2.mV
    circuit.network.run(0.1 * b2.second, namespace=names)
    assert target.I[0] > 1 * b2.mV
    assert circuit.clusters.I_between[1] / target.I[0] == pytest.approx(1, rel=1e-9)
