"""Who connects to whom: sparse, with a fixed number of inputs for each neuron."""

import numpy as np
from numpy.typing import NDArray

from spiking_seq.model.parameters import Parameters
from spiking_seq.model.seeds import Stream, bits

Connections = tuple[NDArray[np.int32], NDArray[np.int32]]


def in_degree(sources: int, p: Parameters) -> int:
    """Return how many neurons of a population of `sources` each target hears."""
    return max(1, round(p.connectivity * sources))


def draw_wiring(p: Parameters, clusters: int, seed: int) -> dict[str, Connections]:
    """Return the (source, target) indices of the three sparse connections.

    Each cluster draws from its own stream, so a network that gains clusters keeps the wiring of
    the old ones. Only raw PCG64 output is used, which NumPy keeps the same in every release.
    """
    n, m = p.cluster_size, p.inhibitory_size
    parts: dict[str, list[Connections]] = {"recurrent": [], "recruiting": [], "inhibiting": []}
    for cluster in range(clusters):
        random, first = bits(seed, Stream.WIRING, cluster), cluster * n
        i, j = _choose(random, n, n, in_degree(n, p), autapses=False)
        parts["recurrent"].append((i + first, j + first))
        i, j = _choose(random, n, m, in_degree(n, p))
        parts["recruiting"].append((i + first, j))
        i, j = _choose(random, m, n, in_degree(m, p))
        parts["inhibiting"].append((i, j + first))
    return {name: _by_source(blocks) for name, blocks in parts.items()}


def pair_indices(clusters: int) -> Connections:
    """Return (pre, post) of every ordered pair of different clusters."""
    pre, post = np.nonzero(~np.eye(clusters, dtype=bool))
    return pre.astype(np.int32), post.astype(np.int32)


def _choose(
    random: np.random.PCG64, sources: int, targets: int, count: int, autapses: bool = True
) -> Connections:
    """Give each target the `count` sources that drew the lowest lots."""
    lots = random.random_raw((targets, sources))
    if not autapses:
        np.fill_diagonal(lots, np.iinfo(np.uint64).max)
    last = np.partition(lots, count - 1, axis=1)[:, count - 1, None]
    source, target = np.nonzero((lots <= last).T)
    return source.astype(np.int32), target.astype(np.int32)


def _by_source(blocks: list[Connections]) -> Connections:
    """Join blocks so that the synapses of one neuron lie together in memory."""
    source, target = (np.concatenate(side) for side in zip(*blocks, strict=True))
    order = np.argsort(source, kind="stable")
    return source[order], target[order]
