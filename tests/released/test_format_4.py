"""What format 4 wrote. It must open whole in every release: never write it again."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spiking_seq as ss
from spiking_seq.cli import main

STORED = Path(__file__).with_name("format_4")
TIMING = json.loads((STORED / "timing.json").read_text())
NETWORKS = ["synapses", "own_rule", "own_pair_rule", "experiment"]
RESULTS = ["experiment_result", "observed", "songs"]
SWEEPS = {
    "sweep": {"grid": {"noise": ["3.8 mV", "4 mV"]}},
    "sparse_sweep": {"preset": "sparse", "rule": "spikes"},
}


def leaves(record, path=()):
    """Yield each value of nested tables with the keys that lead to it."""
    if isinstance(record, dict | list):
        for key, value in record.items() if isinstance(record, dict) else enumerate(record):
            yield from leaves(value, (*path, key))
    else:
        yield path, record


@pytest.mark.parametrize("name", NETWORKS + RESULTS)
def test_it_opens_whole_and_saving_it_again_loses_nothing(name, tmp_path):
    load = ss.load_result if name in RESULTS else ss.load
    load(STORED / name).save(tmp_path)
    old, new = ss.load(STORED / name), ss.load(tmp_path)
    for field in ("parameters", "sequences", "repertoire"):
        assert getattr(old, field) == getattr(new, field)
    for file in (STORED / name).glob("*.npz"):
        old, new = np.load(file), np.load(tmp_path / file.name)
        for key in old:
            np.testing.assert_array_equal(old[key], new[key])
    for file in (STORED / name).glob("*.csv"):
        old = pd.read_csv(file)
        pd.testing.assert_frame_equal(old, pd.read_csv(tmp_path / file.name)[old.columns])
    old, new = (json.loads((x / "run.json").read_text()) for x in (STORED / name, tmp_path))
    lost = set(leaves(old)) - set(leaves(new))
    assert {path[0] for path, _ in lost} <= {"format_version", "versions", "sha256"}


@pytest.mark.parametrize("name", TIMING["measured"])
def test_networks_and_presets_keep_their_timing_without_a_new_warning(name):
    measured = TIMING["measured"][name]
    with warnings.catch_warnings(action="error", category=UserWarning):
        for category in measured["warnings"]:  # which that release gave too
            warnings.simplefilter("ignore", getattr(ss, category))
        if name.endswith(".toml"):
            network = ss.train(TIMING["sequence"], preset=STORED / name, seed=1)
        else:
            network = ss.load(STORED / name)
        result = network.replay(20)
    errors = result.durations.mean(axis=0) / measured["mean_s"] - 1
    assert (np.abs(errors) < 4 * np.array(measured["cv"]) * np.sqrt(1 / 20 + 1 / 40)).all()
    assert abs(errors.mean()) < 0.03


def test_a_users_variables_at_the_synapses_are_carried_into_further_training():
    stored = ss.load(STORED / "own_rule")
    with warnings.catch_warnings(action="ignore", category=ss.CalibrationWarning):
        more = ss.train(TIMING["sequence"], start_from=stored, trials=1)
    before, after = stored.synapses, more.synapses
    pd.testing.assert_frame_equal(before[["pre", "post"]], after[["pre", "post"]])
    for name in ("arrivals", "gained"):
        assert (after[name] >= before[name]).all()
        assert 1 < after[name].sum() / before[name].sum() < 1.2


def test_an_experiment_goes_on_from_the_weight_that_was_set_by_hand():
    stored = ss.load(STORED / "experiment")
    _, b, c, _ = stored.sequences[0].order
    with ss.Experiment(stored, seed=1) as experiment:
        assert experiment.weights["B", "C"] == stored.weights[c, b]
        experiment.weights["B", "C"] /= 1.2
        durations = [experiment.replay().durations[0, 1] for _ in range(10)]
    assert np.mean(durations) == pytest.approx(0.25, rel=0.08)


def test_observed_spikes_are_read_as_they_were():
    stored = ss.load_result(STORED / "observed")
    (spikes,) = stored.activity
    again = ss.observe(stored.network, spikes.time, spikes.neuron)
    assert stored.protocol.backend == "outside"
    old = pd.read_csv(STORED / "observed" / "timing.csv")
    np.testing.assert_allclose(again.durations[0], old.spiking_s, rtol=1e-9)


def test_the_repertoire_sings_as_it_did_and_goes_on_learning():
    stored = ss.load_result(STORED / "songs")
    again = stored.network.replay(2)
    assert again.songs.label.tolist() == stored.songs.label.tolist()
    for network in (stored.network, ss.train(STORED / "bird.csv", start_from=stored.network)):
        common = network.replay(20).transitions.query("sung >= 5")
        assert len(common) >= 2
        np.testing.assert_allclose(common.sung_s, common.heard_s, rtol=0.05)


def test_a_probes_contrasts_follow_from_its_responses():
    stored = pd.read_csv(STORED / "probe" / "contrasts.csv")
    again = ss.response_contrasts(pd.read_csv(STORED / "probe" / "responses.csv"))
    numbers = [name for name in stored if name.startswith(("trained", "untrained", "effect"))]
    np.testing.assert_allclose(again[numbers], stored[numbers], atol=1e-6)


def test_a_probes_folder_can_be_drawn(tmp_path):
    folder = shutil.copytree(STORED / "probe", tmp_path / "probe")
    assert main(["plot", str(folder), "--format", "png"]) == 0
    assert (folder / "responses.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore::spiking_seq.CalibrationWarning")
@pytest.mark.filterwarnings("ignore::spiking_seq.ProtocolWarning")
@pytest.mark.parametrize("state", ["finished", "half_done"])
@pytest.mark.parametrize("name", SWEEPS)
def test_a_sweep_resumes(name, state, tmp_path, capsys):
    out = shutil.copytree(STORED / f"{name}_{state}", tmp_path / name)
    done = len((out / "sweep-runs.jsonl").read_text().splitlines())
    table = ss.sweep(TIMING["sequence"], **SWEEPS[name], seeds=2, replays=4, out=out)
    assert f"Resuming: {done} of them" in capsys.readouterr().err
    finished = pd.read_csv(STORED / f"{name}_finished" / "sweep.csv")
    assert list(table.columns)[: len(finished.columns)] == list(finished.columns)
    same = np.isclose(table.spiking_s, finished.spiking_s, rtol=1e-9, equal_nan=True)
    assert same.mean() >= (1 if state == "finished" else 0.5)
    assert table.spiking_s.mean() == pytest.approx(finished.spiking_s.mean(), rel=0.02)
