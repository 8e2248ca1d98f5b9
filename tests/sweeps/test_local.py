"""Sweeps on local processes: their table, their files, and stopping and resuming them."""

import json
import shutil
import signal
import subprocess
import sys

import pandas as pd
import psutil
import pytest

import spiking_seq as ss
from spiking_seq.cli import main
from spiking_seq.engine.cache import Lock

pytestmark = pytest.mark.filterwarnings("ignore::spiking_seq.CalibrationWarning")


@pytest.fixture
def start():
    started = []

    def run(*arguments):
        command = [sys.executable, "-m", "spiking_seq", *map(str, arguments)]
        started.append(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        return started[-1]

    yield run
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def copy(small, tmp_path):
    return shutil.copytree(small.folder, tmp_path / "copy")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("sweep*")}


def test_rows_are_those_of_a_single_run(small):
    network = ss.train(small.sequence, set={"noise": "4 mV"}, trials=4, seed=3, quiet=True)
    result = network.replay(2, quiet=True)
    timing, table = result.timing, small.table
    assert timing["spiking_s"].notna().any()
    released = ["noise_mV", "sequence", "seed", *timing.columns[:-1], "status", "error"]
    assert list(table.columns) == [*released, "theory_s"]
    assert table["theory_s"].notna().all()
    rows = table.query("noise_mV == 4 and seed == 3").reset_index(drop=True)
    pd.testing.assert_frame_equal(rows[list(timing)], timing, check_dtype=False, check_exact=True)
    assert list(rows["status"][::4]) == list(result.outcomes["status"])
    assert list(table["seed"][::8]) == [5, 3, 4] * 2
    assert [one.category for one in small.warnings] == [ss.CalibrationWarning, ss.ProtocolWarning]


def test_files_are_versioned_and_hold_no_paths(small):
    files = contents(small.folder)
    assert {"sweep.csv", "sweep.png", "sweep.pdf"} < set(files)
    assert json.loads(files["sweep.json"])["format_version"] == 5
    assert b"/" not in files["sweep.json"] + files["sweep-runs.jsonl"] + files["sweep.csv"]
    saved = pd.read_csv(small.folder / "sweep.csv")
    assert saved["label"][2] == "'=C"
    assert list(saved["spiking_s"]) == pytest.approx(list(small.table["spiking_s"]), nan_ok=True)


def test_each_run_records_its_versions(small):
    files = contents(small.folder)
    found = [
        json.loads(line)["record"]["versions"] for line in files["sweep-runs.jsonl"].splitlines()
    ]
    assert found == [json.loads(files["sweep.json"])["versions"]] * 6
    assert {"spiking-seq", "python", "brian2", "numpy"} <= set(found[0])


def test_a_killed_sweep_resumes_even_after_a_torn_write(small, tmp_path, start, watch, capsys):
    arguments = [*small.arguments, "--out", str(tmp_path), "--workers", "1"]
    process = start(*arguments)
    watch.until(lambda: len(watch.runs(tmp_path)) >= 3 and watch.simulators(process.pid))
    family = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    watch.until(lambda: all(map(watch.ended, family)))
    assert set(contents(tmp_path)) == {"sweep.json", "sweep-runs.jsonl"}
    journal = tmp_path / "sweep-runs.jsonl"
    journal.write_bytes(journal.read_bytes()[:-40])
    kept = len(watch.runs(tmp_path))

    assert main(arguments) == 0
    printed = capsys.readouterr()
    assert f"Resuming: {kept} of" in printed.err
    assert "of 12 replays ran through" in printed.out
    assert watch.runs(tmp_path) == list(range(6))
    assert (tmp_path / "sweep.csv").read_bytes() == (small.folder / "sweep.csv").read_bytes()


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), (signal.SIGHUP, 129), (signal.SIGKILL, -9)]
)
@pytest.mark.usefixtures("default_signals")
def test_stopping_a_long_run_leaves_no_process(number, status, small, tmp_path, start, watch):
    process = start("sweep", small.sequence, "--trials", 100_000, "--out", tmp_path)
    watch.until(lambda: watch.simulators(process.pid))
    family = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(number)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == status
    watch.until(lambda: all(map(watch.ended, family)))
    assert not (tmp_path / "sweep.csv").exists()


def test_a_run_that_the_machine_ended_is_a_row_and_is_retried(small, tmp_path, start, watch):
    process = start(*small.arguments, "--out", tmp_path, "--workers", 1)
    watch.until(lambda: watch.runs(tmp_path) and watch.simulators(process.pid))
    (worker,) = (p for p in psutil.Process(process.pid).children() if "-m" in p.cmdline())
    worker.kill()
    assert "1 of 6 runs FAILED" in process.communicate()[1]
    assert process.returncode == 1
    (error,) = pd.read_csv(tmp_path / "sweep.csv").query("status == 'error'")["error"]
    assert "killed by signal 9" in error

    table = ss.sweep(small.sequence, **small.options, out=tmp_path, quiet=True)
    pd.testing.assert_frame_equal(table, small.table, check_exact=True)
    assert len(watch.runs(tmp_path)) == 7
    assert contents(tmp_path)["sweep.png"] == contents(small.folder)["sweep.png"]


def test_the_models_failures_are_rows_and_are_not_retried(small, tmp_path, watch, capsys):
    flags = "--grid trials=0,1 --set tau_w=1ms --replays 1 --quiet"
    for _ in range(2):
        assert main(["sweep", small.sequence, *flags.split(), "--out", str(tmp_path)]) == 0
        said = capsys.readouterr().err
        assert "1 of 1 replays FAILED" in said
        assert "1 of 2 runs FAILED" in said
        assert sorted(watch.runs(tmp_path)) == [0, 1]
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert list(table["trials"]) == [0, 0, 0, 0, 1]
    assert table["spiking_s"].isna().all()
    assert "diverged" in table["error"][4]


def test_a_script_needs_no_main_guard(small, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import spiking_seq as ss\n"
        f"print(len(ss.sweep({small.sequence!r}, seeds=2, trials=1, replays=1, quiet=True)))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, cwd=tmp_path)
    assert (done.stdout, done.stderr) == ("8\n", "")
    assert list(tmp_path.iterdir()) == [script]


def test_a_changed_record_is_run_again(small, copy):
    journal = copy / "sweep-runs.jsonl"
    journal.write_text(journal.read_text().replace('"rate_s": [0.', '"rate_s": [7.', 1))
    assert contents(copy) != contents(small.folder)
    table = ss.sweep(small.sequence, **small.options, out=copy, quiet=True)
    pd.testing.assert_frame_equal(table, small.table, check_exact=True)


def test_another_sweep_needs_overwrite(small, copy, watch):
    other = {"trials": 1, "replays": 1, "out": copy, "quiet": True}
    with pytest.raises(ss.InputError, match="differs in: grid, seeds, trials, replays"):
        ss.sweep(small.sequence, **other)
    with pytest.raises(ss.InputError, match="differs in: parameters"):
        ss.sweep(small.sequence, **small.options, set={"f": 0.001}, out=copy)
    with Lock(copy / ".sweep.lock") as lock, pytest.raises(ss.InputError, match="is running"):
        assert not lock.is_busy()
        ss.sweep(small.sequence, **other, overwrite=True)
    assert contents(copy) == contents(small.folder)
    (copy / "notes.txt").write_text("mine")
    ss.sweep(small.sequence, **other, overwrite=True)
    assert (len(pd.read_csv(copy / "sweep.csv")), watch.runs(copy)) == (4, [0])
    assert (copy / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("{", "cannot be read"),
        ('{"format_version": 6}', "newer"),
        ('{"format_version": 1, "versions": {"spiking-seq": "0.0.1"}}', "spiking-seq 0.0.1"),
    ],
)
def test_settings_that_cannot_be_trusted_are_refused(settings, message, small, copy):
    (copy / "sweep.json").write_text(settings)
    with pytest.raises(ss.InputError, match=message):
        ss.sweep(small.sequence, **small.options, out=copy)
