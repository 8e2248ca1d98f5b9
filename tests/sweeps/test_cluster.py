"""Sweeps on a real Dask scheduler, which listens on loopback only."""

import asyncio
import json
import logging
import os
import pickle
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from unittest.mock import Mock

import pandas as pd
import psutil
import pytest

import spiking_seq as ss
from spiking_seq.provenance import versions
from spiking_seq.sweeps import dask_runner as cluster

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

pytestmark = pytest.mark.filterwarnings("ignore::spiking_seq.CalibrationWarning")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
IMPATIENT = {"distributed.comm.timeouts.connect": "1s"}


@pytest.fixture
def start(tmp_path):
    """Start ``dask ...``, each in an empty folder of its own."""
    started = []

    def run(*arguments):
        home = tmp_path / f"node-{len(started)}"
        home.mkdir()
        command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
        with (home / "log").open("w") as log:
            started.append(subprocess.Popen(command, cwd=home, stdout=log, stderr=log))
        return started[-1]

    yield run
    for process in started:
        process.kill()
        process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_table(
    small, start, watch, tmp_path, monkeypatch
):
    def read_address():
        with suppress(OSError, ValueError):
            return json.loads((tmp_path / "scheduler.json").read_text())["address"]

    def sweep(**options):
        return ss.sweep(small.sequence, **small.options, scheduler=address, quiet=True, **options)

    scheduler = start("scheduler", "--port", 0, "--scheduler-file", tmp_path / "scheduler.json")
    address = watch.until(read_address)
    with dask.config.set(IMPATIENT), pytest.raises(ss.SimulationError, match="no workers"):
        sweep()

    flags = ["--nthreads", 1, "--no-nanny", "--local-directory", "."]
    workers = [start("worker", address, *flags) for _ in range(2)]
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=300)
    for process in (scheduler, *workers):
        sockets = psutil.Process(process.pid).net_connections()
        assert {one.laddr.ip for one in sockets if one.status == "LISTEN"} == {"127.0.0.1"}

    with monkeypatch.context() as patch:
        patch.setattr(cluster, "versions", lambda: versions() | {"spiking-seq": "0.0.1"})
        with pytest.raises(ss.SimulationError, match=f"has spiking-seq {ss.__version__}.*0.0.1"):
            sweep()

    own = tmp_path / "own.toml"
    own.write_text('[extra]\nbias = "0.5 mV"\n[equations]\nexcitatory = "I_extra = bias : volt"')
    options = {"preset": own, "grid": {"bias": ["0 mV", "1 mV"]}, "trials": 4, "replays": 1}
    remote = ss.sweep(small.sequence, **options, scheduler=address, quiet=True)
    pd.testing.assert_frame_equal(remote, ss.sweep(small.sequence, **options, quiet=True))
    assert remote.groupby("bias_mV").spiking_s.mean().diff().iloc[1] < 0

    out = tmp_path / "out"
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(sweep, out=out)
        watch.until(
            lambda: running.done() or (watch.runs(out) and watch.simulators(workers[0].pid))
        )
        workers[0].kill()
        assert len(watch.runs(out)) < 6, running.result()
        pd.testing.assert_frame_equal(running.result(), small.table, check_exact=True)
        assert (out / "sweep.csv").read_bytes() == (small.folder / "sweep.csv").read_bytes()

        running = pool.submit(sweep, out=out, overwrite=True)
        watch.until(lambda: running.done() or 0 < len(watch.runs(out)) < 6)
        scheduler.kill()
        with pytest.raises(ss.SimulationError, match="stopped answering"):
            running.result()
    assert watch.runs(out)
    assert not (out / "sweep.csv").exists()


def test_an_adaptive_cluster_that_starts_empty_gives_the_local_table(small):
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, processes=False, **loopback) as empty:
        assert not empty.workers
        # Its worker comes later than one of a plain scheduler may.
        empty.adapt(minimum=0, maximum=1, interval="3s")
        with dask.config.set(IMPATIENT):
            table = ss.sweep(small.sequence, **small.options, scheduler=empty.scheduler_address)
    pd.testing.assert_frame_equal(table, small.table, check_exact=True)


def test_the_documented_slurm_script_gives_the_local_table(small, tmp_path):
    """The script is as printed. Its ``srun`` starts one task, and its sweep is made small."""
    manual = (Path(__file__).parents[2] / "docs" / "sweeps.md").read_text(encoding="utf-8")
    (script,) = re.findall(r"```sh\n(#!/bin/sh\n#SBATCH.*?)```", manual, re.DOTALL)
    python, flags = shlex.quote(sys.executable), shlex.join(small.arguments[2:])
    for name, text in {
        "hostname": "echo 127.0.0.1",
        "srun": 'exec "$@"',
        "dask": f'exec {python} -m dask "$@"',
        "spiking-seq": f'shift 2; {python} -m spiking_seq sweep {small.sequence} "$@" {flags}',
    }.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    for number in range(10000):  # the job's number gives the port, which must be free
        with suppress(OSError), socket.socket() as free:
            free.bind(("127.0.0.1", 20000 + number))
            break
    environment = {**os.environ, "PATH": path, "SLURM_JOB_ID": str(number)}
    job = subprocess.Popen(
        ["sh", "-c", script], cwd=tmp_path, env=environment, process_group=0, stderr=subprocess.PIPE
    )
    try:
        _, said = job.communicate(timeout=120)  # until the scheduler and the worker have ended too
    finally:
        with suppress(ProcessLookupError):
            os.killpg(job.pid, signal.SIGKILL)
    assert job.returncode == 0, said.decode()
    assert (tmp_path / "many/sweep.csv").read_bytes() == (small.folder / "sweep.csv").read_bytes()


@pytest.mark.parametrize("setting", ["5min", "", "soon", None])
@pytest.mark.parametrize("name", ["connect", "tcp"])
def test_a_timeout_that_dask_cannot_read_is_named(client, name, setting):
    refused = pytest.raises(ss.InputError, match=f"300s.*TIMEOUTS__{name.upper()}")
    with dask.config.set({f"distributed.comm.timeouts.{name}": setting}), refused:
        sweep_on_fake()


def test_an_unreachable_scheduler_costs_no_earlier_result(small, tmp_path):
    shutil.copytree(small.folder, tmp_path, dirs_exist_ok=True)
    with socket.socket() as closed, dask.config.set(IMPATIENT):
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(ss.SimulationError, match="No Dask scheduler answered"):
            ss.sweep("A:0.2", scheduler=address, out=tmp_path, overwrite=True)
    assert (tmp_path / "sweep.csv").read_bytes() == (small.folder / "sweep.csv").read_bytes()


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ss.InputError, match=r"pip install .*\[dask\]"):
        ss.sweep("A:0.2", scheduler="tcp://127.0.0.1:1")


@pytest.fixture
def client(monkeypatch):
    """A client whose one worker is this process. Plain pickle refuses to send bytecode."""

    def call(function, *arguments):
        function, arguments = pickle.loads(pickle.dumps((function, arguments)))
        return function(*arguments)

    fake = Mock(status="running")
    fake.nthreads.return_value = {"node": 1}
    fake.run.side_effect = lambda *sent, **_: {"node": call(*sent)}
    fake.submit.side_effect = lambda *sent, **_: Mock(**{"result.return_value": call(*sent)})
    monkeypatch.setattr(distributed, "Client", lambda *_, **__: fake)
    return fake


def sweep_on_fake():
    return ss.sweep("A:0.1", trials=0, replays=1, scheduler="tcp://127.0.0.1:1")


def test_a_worker_without_the_package_says_so(client, monkeypatch):
    import_module("spiking_seq.sweeps.sweeping")  # only the worker is to lack the package
    monkeypatch.setitem(sys.modules, "spiking_seq._version", None)
    with pytest.raises(ss.SimulationError, match="node has no spiking-seq"):
        sweep_on_fake()


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("name", ["Python", "Brian2"])
def test_a_worker_with_another_version_is_refused(client, monkeypatch, name, late):
    monkeypatch.setattr(cluster, "versions", lambda: versions() | {name.lower(): "9.9.9"})
    if late:
        client.run.side_effect = lambda *_, **__: {}
    message = f"{'later' if late else 'node'} has {name} {versions()[name.lower()]}.*{name} 9.9"
    with pytest.raises(ss.SimulationError, match=message):
        sweep_on_fake()


def test_another_numpy_is_noted_once(client, monkeypatch, capsys):
    monkeypatch.setattr(cluster, "versions", lambda: versions() | {"numpy": "9.9.9"})
    assert len(sweep_on_fake()) == 1
    assert capsys.readouterr().err.count("A worker has NumPy") == 1


def test_a_check_that_fails_is_not_a_pass(client):
    client.run.side_effect = lambda *_, **__: {"node": TypeError("broken")}
    with pytest.raises(ss.SimulationError, match=r"node cannot be checked \(broken"):
        sweep_on_fake()


@pytest.mark.parametrize("kind", [AttributeError, asyncio.CancelledError])
@pytest.mark.parametrize("method", ["nthreads", "run", "submit"])
def test_a_scheduler_may_die_at_any_call(client, method, kind, caplog):
    def die(*_, **__):
        logging.getLogger("tornado.application").error("Traceback")
        raise kind

    getattr(client, method).side_effect = die
    client.close.side_effect = OSError
    with pytest.raises(ss.SimulationError, match="stopped answering"):
        sweep_on_fake()
    assert "Traceback" not in caplog.text
    assert logging.getLogger("tornado.application").isEnabledFor(logging.ERROR)
