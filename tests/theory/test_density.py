"""The Fokker-Planck solver, against what is known in closed form."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erfcx, pbdv

from spiking_seq.theory.mean_field import Density

THRESHOLD, NOISE, REFRACTORY, LIFETIME = 20.0, 3.8, 0.2, 4.0  # times are in tau_m


def settled(mean, step):
    """Return the density, the rate, and the share of a resource that is missing at a spike."""
    one = np.ones((1, 1))
    density = Density(
        threshold=np.array([THRESHOLD]),
        reset=np.zeros(1),
        mean=np.array([5.7]),
        spread=np.array([NOISE / 2**0.5]),
        traces=1,
        columns=1,
    )
    for _ in range(round(60 / step)):
        spiked, before = density.advance(
            mean * one, NOISE**2 / 2 * one, step, REFRACTORY / step, 1 - step / LIFETIME, one, 0
        )
    return density, spiked.item() / step, before.item()


@pytest.mark.parametrize("mean", [10, 14, 20, 27])
def test_the_steady_rate_is_siegerts(mean):
    passage = np.pi**0.5 * quad(lambda x: erfcx(-x), -mean / NOISE, (THRESHOLD - mean) / NOISE)[0]
    density, rate, _ = settled(mean, 0.5)
    assert rate == pytest.approx(1 / (REFRACTORY + passage), rel=0.02)
    assert density.held[:, 0].sum() + density.refractory[0].item() == pytest.approx(1)


@pytest.mark.parametrize("mean", [16, 27])
def test_a_trace_at_a_spike_is_the_laplace_transform_of_the_intervals(mean):
    def solution(v):
        z = 2**0.5 * (mean - v) / NOISE
        return np.exp(z**2 / 4) * pbdv(-1 / LIFETIME, z)[0]

    expected = np.exp(-REFRACTORY / LIFETIME) * solution(0) / solution(THRESHOLD)
    assert settled(mean, 0.5)[2] == pytest.approx(expected, rel=0.02)


def test_a_steady_state_does_not_depend_on_the_step():
    assert settled(22, 0.1)[1:] == pytest.approx(settled(22, 0.5)[1:], rel=1e-5)
