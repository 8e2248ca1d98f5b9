"""Results that are made up, as they would take long to simulate, and a check of legibility."""

from itertools import combinations, islice

import numpy as np
import pytest
from matplotlib.text import Text

import spiking_seq as ss
from spiking_seq.model.mapping.graph import Path
from spiking_seq.model.records import Protocol, Reference, Training
from spiking_seq.model.trial import Activity, Schedule, cue
from spiking_seq.sequence import PlannedEvent


def make_result(*sequences, unused=0, position=0, tempo=1.0, reached=(None, None)):
    """Replay the first of these lists of (label, seconds, clusters), each time to `reached`."""
    p, rng = ss.load_preset("default"), np.random.default_rng(0)
    size = unused + sum(1 + sum(n for *_, n in events) for events in sequences)
    free, chains = iter(rng.permutation(size).tolist()), []
    weights = np.eye(size) * p.w_self
    for events in sequences:
        planned = tuple(PlannedEvent(name, time, name == "(rest)") for name, time, _ in events)
        chain = Path(planned, tuple(tuple(islice(free, n)) for *_, n in events), next(free))
        weights[chain.order[1:], chain.order[:-1]] = np.array(chain.shares) ** -0.6
        chains.append(chain)
    trials = np.arange(11)
    history = weights + (0.03 - weights) * 0.6 ** trials[:, None, None]
    training = Training(
        trials=10,
        snapshots=trials,
        history=history.astype(np.float32),
        proto_history=None,
        rate_history=history.astype(np.float32),
        jitter=0.0,
        activity=None,
        sequence=0,
        seed=0,
        backend="numpy",
    )
    network = ss.Network(p, 0, tuple(chains), weights, weights, training)

    chain = chains[0].starting_at(position)
    edges = np.cumsum([0, *chain.shares, 0.2 * tempo]) / tempo

    def spikes(clusters):
        time, neuron = [np.empty(0)], [np.empty(0, int)]
        for cluster, start, stop in zip(chain.order[:clusters], edges, edges[1:], strict=False):
            count = int(50 * p.cluster_size * (stop - start))
            time += [rng.uniform(start, stop, count), rng.uniform(start, start + 0.005, 50)]
            neuron += [
                cluster * p.cluster_size + rng.integers(p.cluster_size, size=count),
                size * p.cluster_size + rng.integers(p.inhibitory_size, size=50),
            ]
        time, neuron = np.concatenate(time), np.concatenate(neuron).astype(np.int32)
        return Activity(np.sort(time), neuron[np.argsort(time)], time.max(initial=0) + 0.05)

    time = np.arange(0, edges[-1], 0.001)
    rates = np.zeros((len(time), size), np.float32)
    rates[range(len(time)), np.array(chain.order)[np.digitize(time, edges) - 1]] = 1
    expected = np.diff(chain.onsets) / tempo
    schedule = Schedule((cue(p, chain.order[0]),), 2 * edges[-1])
    return ss.Result(
        network,
        Protocol(0, position, schedule, p, tempo, 0, "numpy"),
        tuple(map(spikes, reached)),
        Reference(time, rates, expected, 1.02 * expected, np.nan * expected),
    )


@pytest.fixture(scope="session")
def made_up():
    return make_result


@pytest.fixture(scope="session")
def drawn_texts():
    """Lay out a figure, and return each text that is really drawn, with its box in pixels."""

    def find(figure):
        found, draw = {}, Text.draw

        def noting(text, renderer):
            draw(text, renderer)
            if text.get_visible() and text.get_text().strip():
                found[text] = Text.get_window_extent(text, renderer).frozen()  # without its arrow

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Text, "draw", noting)
            figure.draw_without_rendering()
        return list(found.items())

    return find


@pytest.fixture(scope="session")
def text_faults(drawn_texts):
    """Return a sentence for each text under 7 pt or cut off, and for each two that overlap."""

    def faults(figure):
        drawn = drawn_texts(figure)
        small = [f"{text.get_text()!r} is small" for text, _ in drawn if text.get_size() < 7]
        texts = [(repr(text.get_text()), box) for text, box in drawn]
        cut = [name for name, box in texts if figure.bbox.count_contains(box.corners()) < 4]
        pairs = [(a, b) for (a, one), (b, two) in combinations(texts, 2) if one.fully_overlaps(two)]
        overlaps = [f"{a} overlaps {b}" for a, b in pairs]
        return [*small, *(f"{name} is cut off" for name in cut), *overlaps]

    return faults
