"""A folder that format 1 wrote. It must open whole in every release: never write it again."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spiking_seq as ss
from spiking_seq.model.wiring import draw_wiring

FOLDER = Path(__file__).with_name("format_1")


def test_it_opens_whole():
    result = ss.load_result(FOLDER)
    assert result.summary.label.tolist() == ["é鳥", "=1+1", "NA", "NA"]
    assert result.sequence.order == [4, 1, 2, 3, 0]
    numbers = pd.read_csv(FOLDER / "timing.csv").drop(columns="label")
    np.testing.assert_allclose(result.timing[numbers.columns], numbers, rtol=1e-9)
    assert np.array_equal(result.network.weights, np.load(FOLDER / "network.npz")["weights"])
    assert len(result.protocol.schedule.silences[0].neurons) == 10
    assert result.activity[0].traces.u.shape[1] == 5
    assert len(result.network.training.history) == 41 and result.network.parameters.calibrated


def test_its_seed_draws_the_same_wiring():
    network = ss.load(FOLDER)
    wiring = draw_wiring(network.parameters, network.clusters, network.seed)
    data = b"".join(side.astype("<i4").tobytes() for pair in wiring.values() for side in pair)
    assert hashlib.sha256(data).hexdigest().startswith("eadcf888f19a2d22")


def test_it_replays():
    summary = ss.load(FOLDER).replay(10).summary
    assert summary.spiking_s.tolist() == pytest.approx([0.15, 0.1, 0.2, 0.1], abs=0.02)
