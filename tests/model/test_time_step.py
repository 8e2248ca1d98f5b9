"""The integration gives the times of the equations, not those of its step."""

import numpy as np
import pytest
from scipy import integrate, special

import spiking_seq as ss
from spiking_seq.engine.children import Request
from spiking_seq.model.state import as_variables
from spiking_seq.model.trial import Current, Schedule, Trial
from spiking_seq.protocols.runner import TrialSimulator

pytestmark = pytest.mark.filterwarnings("ignore::spiking_seq.CalibrationWarning")


@pytest.mark.parametrize("mean", [14, 18, 26])
def test_a_free_neuron_fires_at_siegerts_rate(mean):
    def rate(correction):
        free = {"adaptation": "0 mV", "inhibition": "0 mV", "step_correction": correction}
        with TrialSimulator(Request("tuned", p.changed(free), 5, 0)) as simulator:
            schedule = Schedule((Current(None, -0.05, 6, mean - p.drive),), 6)
            spikes = simulator.run(Trial(schedule, 0), as_variables(np.zeros((5, 5))))[0]
        return ((spikes.neuron < 1000) & (spikes.time >= 1)).sum() / (1000 * 5)

    p = ss.load_preset()
    passage, _ = integrate.quad(
        lambda x: special.erfcx(-x), -mean / p.noise, (p.v_threshold - mean) / p.noise
    )
    exact = 1 / (p.tau_refractory + p.tau_m * np.sqrt(np.pi) * passage)
    assert rate(1) == pytest.approx(exact, rel=0.025)
    if mean < p.v_threshold:
        assert rate(0) < 0.93 * exact


@pytest.mark.parametrize("preset", ["default", "fast"])
def test_a_quarter_of_the_step_moves_the_durations_by_little(preset):
    p = ss.load_preset(preset)
    network = ss.train(
        [(c, d * p.time_scale) for c, d in zip("ABCD", (0.6, 0.4, 1, 0.5), strict=True)], preset=p
    )
    coarse, fine = (network.replay(300, set={"dt": f"{p.dt / n} s"}).durations for n in (1, 4))
    assert coarse.mean() == pytest.approx(fine.mean(), rel=0.015)
