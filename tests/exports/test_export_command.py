import errno
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from nwbinspector import Importance, inspect_nwbfile, load_config

import spiking_seq as ss
from spiking_seq.cli import main
from spiking_seq.exports import write_csv_folder
from spiking_seq.storage.folder_files import CHECKSUMS


@pytest.fixture(scope="module")
def saved(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    result.save(folder)
    return folder


@pytest.fixture
def folder(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "my rún")


@pytest.fixture
def export(capsys):
    def run(*arguments, status=0):
        assert main(["export", *map(str, arguments)]) == status
        return capsys.readouterr().err

    return run


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_the_csv_files_hold_the_result(command, folder, result, labels):
    assert "export_csv" in command("export", folder, "--to", "csv").stderr
    tables = {
        path.stem: pd.read_csv(path, keep_default_na=False)
        for path in (folder / "export_csv").glob("*.csv")
    }
    spikes, rates = (tables[name].query("replay == 1") for name in ("spikes", "rates"))
    np.testing.assert_allclose(spikes.time_s, result.activity[1].time, atol=1e-9)
    assert np.array_equal(spikes.neuron, result.activity[1].neuron)
    assert np.array_equal(tables["neurons"].cluster, result.network.neuron_clusters)
    assert np.array_equal(spikes.cluster, result.network.neuron_clusters[spikes.neuron])
    np.testing.assert_allclose(rates.iloc[:, 1:], np.column_stack(result.rates(1)), rtol=1e-9)
    np.testing.assert_allclose(tables["events"].spiking_s, result.durations.ravel())
    assert tables["events"].label.tolist() == 2 * ["'=1+1", *labels[1:]]
    assert tables["parameters"].parameter.tolist() == list(result.protocol.parameters.written())
    again = ss.read_sequence(folder / "export_csv" / "sequence.csv")
    assert again.events == result.sequence.events


def test_events_that_were_not_replayed_have_empty_times(failed, tmp_path):
    write_csv_folder(failed, tmp_path)
    events = pd.read_csv(tmp_path / "events.csv")
    assert events.onset_s.notna().tolist() == events.spiking_s.notna().tolist()
    assert events.onset_s.notna().tolist() == [True] + 7 * [False]
    assert pd.read_csv(tmp_path / "replays.csv").status.tolist() == ["stalled", "no response"]


@pytest.mark.parametrize(("to", "file"), [("nwb", "export.nwb"), ("csv", "export_csv/spikes.csv")])
def test_an_earlier_export_is_replaced_only_on_request_and_by_a_whole_one(
    export, folder, failed, result, monkeypatch, to, file
):
    failed.save(folder, overwrite=True)
    export(folder, "--to", to)
    result.save(folder, overwrite=True)
    before = snapshot(folder)
    assert "--overwrite" in export(folder, "--to", to, status=2)

    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", full)
        patch.setattr(pd.DataFrame, "to_csv", full)
        assert "No space" in export(folder, "--to", to, "--overwrite", status=1)
    assert snapshot(folder) == before
    assert export(folder, "--to", to, "--overwrite", "--quiet") == ""
    assert (folder / file).stat().st_size > len(before[folder / file])

    (folder / file).write_text("mine")
    before = snapshot(folder)
    assert "did not write" in export(folder, "--to", to, "--overwrite", status=2)
    assert snapshot(folder) == before


def test_an_export_of_format_1_can_be_overwritten(export, folder):
    export(folder, "--to", "csv")
    (folder / "export_csv" / CHECKSUMS).unlink()
    assert "did not write" in export(folder, "--to", "csv", "--overwrite", status=2)
    for name in ("neuron_statistics", "correlations", "columns"):  # format 1 had none of these
        (folder / "export_csv" / f"{name}.csv").unlink()
    for name, column in (("events", "theory_s"), ("replays", "start_s")):
        path = folder / "export_csv" / f"{name}.csv"
        pd.read_csv(path).drop(columns=column).to_csv(path, index=False, lineterminator="\n")
    settings = folder / "export_csv" / "settings.csv"
    settings.write_text(settings.read_text().replace(ss.__version__, "0.1.0"))
    export(folder, "--to", "csv", "--overwrite")
    assert ss.__version__ in settings.read_text()


def test_dandi_needs_a_species_and_nothing_else(export, folder):
    def critical():
        found = inspect_nwbfile(
            folder / "export.nwb",
            config=load_config("dandi"),
            importance_threshold=Importance.CRITICAL,
        )
        return [message.check_function_name for message in found]

    assert "DANDI requires one" in export(folder, "--to", "nwb")
    assert critical() == ["check_subject_species_exists"]
    said = export(folder, "--to", "nwb", "--species", "Taeniopygia guttata", "--overwrite")
    assert critical() == [] and "DANDI" not in said


@pytest.mark.parametrize(
    ("to", "species", "message"),
    [("nwb", "zebra finch", "Latin"), ("nwb", "", "Latin"), ("csv", "Mus musculus", "Only")],
)
def test_a_species_that_cannot_be_used_is_refused(export, folder, to, species, message):
    before = snapshot(folder)
    assert message in export(folder, "--to", to, "--species", species, status=2)
    assert snapshot(folder) == before


def test_an_export_never_replaces_the_run(export, folder):
    before = snapshot(folder)
    for to, out, why in (("csv", folder, "of its own"), ("nwb", folder / "run.json", ".nwb")):
        assert why in export(folder, "--to", to, "--out", out, "--overwrite", status=2)
    assert snapshot(folder) == before


def test_a_network_without_replays_is_refused(export, result, tmp_path):
    result.network.save(tmp_path)
    assert "spiking-seq replay" in export(tmp_path, "--to", "csv", status=2)


def test_a_missing_extra_comes_with_its_install_command(export, folder, result, monkeypatch):
    monkeypatch.setitem(sys.modules, "pynwb", None)
    monkeypatch.setitem(sys.modules, "neo", None)
    assert 'pip install ".[nwb]"' in export(folder, "--to", "nwb", status=1)
    with pytest.raises(ImportError, match=r'pip install ".\[neo\]"'):
        result.to_neo()


def test_a_long_midi_file_has_few_enough_ticks_and_a_silent_replay_no_label_file(tmp_path):
    import mido

    from spiking_seq.analysis.scoring import Sung
    from spiking_seq.exports import annotation_files, write_annotations

    (tmp_path / "long.mid").write_bytes(
        annotation_files._midi([Sung("a", 1499, 1500, None)], {"a": 60})
    )
    file = mido.MidiFile(tmp_path / "long.mid")
    assert sum(x.time for x in file.tracks[0]) < 1e7 and file.length == pytest.approx(
        1500, abs=1e-3
    )
    with pytest.warns(ss.CalibrationWarning):
        silent = ss.train("A:0.2", trials=0).replay(1, set={"cue": "0 mV"})
    write_annotations(silent, tmp_path / "labels", to="audacity")
    assert not list(tmp_path.glob("labels/*.txt"))


def test_nwb_says_that_bouts_were_sung(tmp_path):
    import pynwb

    songs = ss.train("a:0.2,b:0.2", "a:0.2,c:0.3", repertoire=True).replay(2)
    ss.exports.write_nwb(songs, tmp_path / "songs.nwb")
    with pynwb.NWBHDF5IO(tmp_path / "songs.nwb") as reader:
        file = reader.read()
        assert "as it was sung" in file.processing["model"]["sequence"].description
        assert "bouts" in file.session_description
