from dataclasses import replace

import numpy as np
import pytest

from spiking_seq.model.trial import Activity, Current, Silence


@pytest.fixture(scope="session")
def labels():
    return ["=1+1", "é鳥 $x^$", "NA", "../a"]


@pytest.fixture(scope="session")
def result(paper_result, labels):
    """Two of the shared replays, under labels that must stay text."""
    (chain,) = paper_result.network.sequences
    events = tuple(replace(e, label=text) for e, text in zip(chain.events, labels, strict=True))
    network = replace(paper_result.network, sequences=(replace(chain, events=events),))
    return replace(paper_result, network=network, activity=paper_result.activity[:2])


@pytest.fixture(scope="session")
def failed(result):
    """One replay cut off in its second event and one silent, with more input than a cue."""
    first = result.activity[0]
    early = first.time < 0.8
    cut = Activity(first.time[early], first.neuron[early], 0.8)
    silent = Activity(np.zeros(0), np.zeros(0, dtype=np.int32), 0.5)
    schedule = replace(
        result.protocol.schedule,
        pulses=(*result.protocol.schedule.pulses, Current(None, 0.6, 7.0, -1.0)),
        silences=(Silence((3, 4, 450), 0.1, 0.2),),
    )
    protocol = replace(result.protocol, schedule=schedule)
    return replace(result, activity=(cut, silent), protocol=protocol)
