import json
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from pandas.testing import assert_frame_equal

import spiking_seq as ss
from spiking_seq.storage.csv_files import csv_text
from spiking_seq.storage.destination import Destination
from spiking_seq.storage.folder_files import ALL_FILES, REPLAY_FILES, digest
from spiking_seq.storage.saving import save_in


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def saved(paper_result, tmp_path):
    paper_result.save(tmp_path / "run")
    return tmp_path / "run"


def test_a_result_comes_back_whole(paper_result, saved, tmp_path):
    loaded = ss.load_result(saved)
    assert_frame_equal(loaded.timing, paper_result.timing)
    assert loaded.protocol == paper_result.protocol and loaded.network.parameters.calibrated
    assert np.array_equal(loaded.activity[0].traces.u, paper_result.activity[0].traces.u)
    loaded.save(tmp_path / "again")
    assert contents(tmp_path / "again") == contents(saved)


def test_a_loaded_network_replays_the_same_spikes(paper_result, tmp_path):
    paper_result.network.save(tmp_path)
    assert np.array_equal(
        ss.load(tmp_path).replay(1).activity[0].time, paper_result.activity[0].time
    )
    with pytest.raises(ss.InputError, match="no replays"):
        ss.load_result(tmp_path)


def test_overwriting_is_asked_for_and_spares_other_files(paper_network, saved):
    (saved / "notes.txt").write_text("mine")
    (saved / "raster.svg").write_text("mine too")
    before = contents(saved)
    with pytest.raises(ss.InputError, match="--overwrite"):
        paper_network.save(saved)
    assert contents(saved) == before
    paper_network.save(saved, overwrite=True)
    assert set(contents(saved)) == {"run.json", "network.npz", "notes.txt", "raster.svg"}


def edit(folder, change):
    record = json.loads((folder / "run.json").read_text())
    change(record)
    (folder / "run.json").write_text(json.dumps(record))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda d: os.truncate(d / "network.npz", 999), "network.npz' is damaged"),
        (lambda d: (d / "spikes.npz").unlink(), "spikes.npz' is missing"),
        (lambda d: (d / "run.json").unlink(), "run.json is missing"),
        (lambda d: os.truncate(d / "run.json", 99), "run.json' is damaged"),
        (lambda d: (d / "run.json").write_text("[]"), "run.json' is damaged"),
        (lambda d: edit(d, lambda r: r.update(format_version=99)), "format 99, from a newer"),
        (lambda d: edit(d, lambda r: r.pop("seed")), "'seed' is missing"),
        (lambda d: edit(d, lambda r: r["parameters"].update(U="x")), "run.json' is damaged"),
        (lambda d: edit(d, lambda r: r["sequences"][0].update(end_cluster=7)), "do not fit"),
    ],
)
def test_damage_is_refused_by_name(saved, monkeypatch, damage, message):
    damage(saved)
    monkeypatch.chdir(saved.parent)
    with pytest.raises(ss.InputError, match=message):
        ss.load_result("run")


def test_loading_runs_no_code(saved, tmp_path):
    class Payload:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    np.savez(saved / "network.npz", weights=np.array([Payload()]))
    edit(saved, lambda r: r["sha256"].update({"network.npz": digest(saved / "network.npz")}))
    with pytest.raises(ss.InputError, match="damaged"):
        ss.load(saved)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("victim", "how", "status", "message"),
    [
        ("command", signal.SIGINT, 130, "interrupted"),
        ("command", signal.SIGTERM, 143, "interrupted"),
        ("command", signal.SIGKILL, -9, ""),
        ("simulator", signal.SIGKILL, 1, "killed by signal 9"),
    ],
)
@pytest.mark.parametrize("work", ["--trials=5000", "--replays=3000"])
@pytest.mark.usefixtures("default_signals")
def test_a_run_that_is_cut_short_keeps_the_earlier_result(
    saved, work, victim, how, status, message
):
    before = contents(saved)
    arguments = ["run", "A:1,B:1,C:1,D:1", "--trials=0", work, "--out", saved, "--overwrite"]
    run = subprocess.Popen(
        [sys.executable, "-m", "spiking_seq", *arguments],
        stderr=subprocess.PIPE,
        text=True,
    )
    simulators = []
    while not simulators and run.poll() is None:
        time.sleep(0.1)
        try:
            children = psutil.Process(run.pid).children()
            simulators = [c for c in children if c.name() == "main" and c.cpu_times().user > 0.2]
        except psutil.NoSuchProcess:
            continue
    (run if victim == "command" else simulators[0]).send_signal(how)
    said = run.communicate(timeout=60)[1]
    assert run.returncode == status and message in said and "Traceback" not in said
    assert contents(saved) == before
    _, left = psutil.wait_procs(simulators, timeout=5)
    assert all(process.status() == psutil.STATUS_ZOMBIE for process in left)


def test_a_full_disk_keeps_the_earlier_result(command, saved):
    before = contents(saved)
    done = command(
        *("replay", saved, "--overwrite"),
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000)),
    )
    assert "Could not write" in done.stderr and contents(saved) == before


@pytest.mark.parametrize("replaces", [ALL_FILES, REPLAY_FILES])
def test_a_failed_move_is_undone(paper_result, saved, monkeypatch, replaces):
    before, move = contents(saved), Path.replace

    def failing(source, target):
        if source.name == "run.json" and source.parent.name.startswith(".partial"):
            raise OSError(5, "Input/output error")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(ss.StorageError, match="Input/output"):
        save_in(Destination(saved, replaces, overwrite=True), paper_result)
    assert contents(saved) == before


def test_csv_cells_stay_text():
    row = ["=1+1", "@a", "-x", "-1", "a\rb", 'a,"b"', -0.5, float("nan")]
    assert csv_text(row, []) == '\'=1+1,\'@a,\'-x,-1,"a\rb","a,""b""",-0.5,\n'
