"""Who connects to whom: sparse, with a fixed number of inputs for each neuron."""

import numpy as np
from numpy.typing import NDArray

from spiking_seq.model.parameters import Parameters, model_of
from spiking_seq.model.part import Connection
from spiking_seq.model.populations import block_size, sizes
from spiking_seq.model.seeds import Stream, bits

Connections = tuple[NDArray[np.int32], NDArray[np.int32]]


def draw_wiring(p: Parameters, clusters: int, seed: int) -> dict[str, Connections]:
    """Return the (source, target) indices of each random connection.

    Each cluster draws from its own stream, so a network that gains clusters keeps the wiring of
    the old ones. Only raw PCG64 output is used, which NumPy keeps the same in every release.
    """
    model = model_of(p)
    forms = {form.name: form for _, form in model.populations}
    sparse = [form for _, form in model.connections if form.wiring == "sparse"]
    blocks: dict[str, list[Connections]] = {form.name: [] for form in sparse}
    for cluster in range(clusters):
        random = bits(seed, Stream.WIRING, cluster)
        for form in sparse:
            source, target = forms[form.source], forms[form.target]
            n, m = block_size(p, source), block_size(p, target)
            i, j = _choose(random, n, m, p.in_degree(n), autapses=source != target)
            blocks[form.name].append(
                (i + cluster * n * source.clustered, j + cluster * m * target.clustered)
            )
    between = {
        f.name: _between(p, clusters, seed) for _, f in model.connections if f.wiring == "between"
    }
    return {name: _by_source(blocks.pop(name)) for name in list(blocks)} | between


def _between(p: Parameters, clusters: int, seed: int) -> Connections:
    """Return the synapses pair by pair, each pair's from its own stream and in order of source."""
    size, pairs = p.cluster_size, []
    for pre, post in zip(*(side.tolist() for side in pair_indices(clusters)), strict=True):
        i, j = _choose(bits(seed, Stream.BETWEEN, pre, post), size, size, p.between_degree(size))
        pairs.append((i + pre * size, j + post * size))
    source, target = (np.concatenate(side) for side in zip(*pairs, strict=True))
    return source, target


def fixed_wiring(p: Parameters, form: Connection, clusters: int) -> Connections:
    """Return the (source, target) indices of a connection that is not drawn at random."""
    if form.wiring == "pairs":
        return pair_indices(clusters)
    sources = np.arange(sizes(p, clusters)[form.source], dtype=np.int32)
    return sources, sources // np.int32(len(sources) // clusters)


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
