"""A constant drive that differs from neuron to neuron."""

from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np

from spiking_seq.model import Floats
from spiking_seq.model.part import Part, voltage


@dataclass(frozen=True, kw_only=True)
class Spread:
    drive_spread: float = voltage("SD of the drive between neurons", before=0.0)


@cache
def normal_scores(count: int, shuffle: int = 0) -> Floats:
    """Return the quantiles of a standard normal, in an order that has no trend.

    Every cluster gets these same values, so none is more excitable than another by chance.
    """
    ranks = np.argsort(np.random.PCG64(shuffle).random_raw(count))
    return np.array([NormalDist().inv_cdf((rank + 0.5) / count) for rank in ranks])


NEURON = """
I_spread = drive_spread * excitability : volt
excitability : 1  # in SDs
"""

PART = Part(
    parameters=Spread,
    section="neurons",
    used=lambda p: p.drive_spread > 0,
    equations={"excitatory": NEURON, "inhibitory": NEURON},
    graded={
        f"{group}.excitability": lambda count, _: normal_scores(count)
        for group in ("excitatory", "inhibitory")
    },
)
