"""How many elements each group of a model has, and which neuron belongs where."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spiking_seq.model.parameters import Parameters, model_of
from spiking_seq.model.part import Connection, Population

#: The population in clusters, and the group whose spikes are those of the selector neurons.
EXCITATORY, SELECTORS = "excitatory", "clusters"
#: The label of the inhibitory neurons, and the number that they have in place of a cluster's.
INHIBITORY_LABEL, INHIBITORY = "(inhibitory)", -1


@dataclass(frozen=True)
class Populations:
    """The numbers of a network's neurons: cluster by cluster, and then each other population's.

    Attributes
    ----------
    clusters, cluster_size
        The number of clusters, and of neurons in each.
    ranges
        The numbers of each population's neurons, by its name.
    """

    clusters: int
    cluster_size: int
    ranges: dict[str, range]

    @property
    def neurons(self) -> int:
        """The number of all neurons."""
        return sum(map(len, self.ranges.values()))

    @property
    def unclustered(self) -> dict[int, str]:
        """The other populations, by the numbers that tables give them as a cluster: -1, -2, ..."""
        return {-n: name for n, name in enumerate(self.ranges) if n}

    @property
    def pools(self) -> list[range]:
        """The neurons of each cluster, and then of each other population."""
        return [self.neurons_of(n) for n in (*range(self.clusters), *self.unclustered)]

    @property
    def membership(self) -> NDArray[np.int32]:
        """The cluster of each neuron, or its population's number among `unclustered`."""
        numbers = np.array([*range(self.clusters), *self.unclustered], dtype=np.int32)
        return np.repeat(numbers, list(map(len, self.pools)))

    def neurons_of(self, cluster: int) -> range:
        """Return the neurons of a cluster, or of one of the `unclustered` populations."""
        if cluster < 0:
            return self.ranges[self.unclustered[cluster]]
        return range(cluster * self.cluster_size, (cluster + 1) * self.cluster_size)

    def within(self, neurons: Sequence[int]) -> tuple[str, list[int]]:
        """Return the population that these neurons belong to, and their numbers within it."""
        name, own = next(pair for pair in self.ranges.items() if neurons[0] in pair[1])
        return name, [neuron - own.start for neuron in neurons]

    def pool_of(self, neuron: Any) -> NDArray[np.int32]:
        """Return the place in `pools` of each neuron. For an excitatory one it is its cluster."""
        pool = np.minimum(np.asarray(neuron) // self.cluster_size, self.clusters)
        for further in list(self.ranges.values())[2:]:
            pool = pool + (np.asarray(neuron) >= further.start)
        return pool

    def locate(self, neuron: Any) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Return `pool_of` each neuron, and its number within that pool."""
        pool = self.pool_of(neuron)
        return pool, neuron - np.array([one.start for one in self.pools], dtype=np.int32)[pool]


@lru_cache(64)
def populations_of(p: Parameters, clusters: int) -> Populations:
    """Return the populations of a network with so many clusters."""
    counts, ranges, first = sizes(p, clusters), {}, 0
    for name in model_of(p).spiking:
        if name != SELECTORS:
            ranges[name] = range(first, first := first + counts[name])
    return Populations(clusters, p.cluster_size, ranges)


def block_size(p: Parameters, form: Population | Connection) -> int:
    """Return a population's elements in each cluster, or in all, or the synapses of each pair."""
    if isinstance(form, Connection):
        return p.cluster_size * p.between_degree(p.cluster_size) if form.wiring == "between" else 1
    return getattr(p, form.size) if form.size else 1


def sizes(p: Parameters, clusters: int) -> dict[str, int]:
    """Return the elements of each group, but for the sparse synapses, which have no variables."""
    model = model_of(p)
    found = {
        form.name: block_size(p, form) * (clusters if form.clustered else 1)
        for _, form in model.populations
    }
    for _, form in model.connections:
        if form.wiring == "own":
            found[form.name] = found[form.source]
        elif form.wiring != "sparse":
            found[form.name] = clusters * (clusters - 1) * block_size(p, form)
    return found
