"""One small sweep, run once on two local workers. Its networks have five clusters."""

import json
import time
from contextlib import suppress
from types import SimpleNamespace

import psutil
import pytest

import spiking_seq as ss

SEQUENCE = "A:0.2,B:0.15,=C:0.2,D:0.15"


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    options = {"grid": {"noise": ["3.8 mV", "4 mV"]}, "seeds": [5, 3, 4], "trials": 4, "replays": 2}
    folder = tmp_path_factory.mktemp("sweep")
    with pytest.warns(ss.CalibrationWarning) as warned:
        table = ss.sweep(SEQUENCE, **options, workers=2, out=folder, quiet=True)
    flags = "--grid noise=3.8mV,4mV --seeds 5,3-4 --trials 4 --replays 2"
    return SimpleNamespace(
        sequence=SEQUENCE,
        options=options,
        arguments=["sweep", SEQUENCE, *flags.split()],
        table=table,
        folder=folder,
        warnings=list(warned),
    )


@pytest.fixture(scope="session")
def watch():
    """Ways to follow a sweep from outside."""

    def until(condition):
        deadline = time.monotonic() + 300
        while not (found := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)
        return found

    def runs(folder):
        found = []
        with suppress(FileNotFoundError):
            for line in (folder / "sweep-runs.jsonl").read_bytes().splitlines():
                with suppress(ValueError):
                    found.append(json.loads(line)["run"])
        return found

    def simulators(pid):
        with suppress(psutil.NoSuchProcess):
            return [p for p in psutil.Process(pid).children(recursive=True) if p.name() == "main"]
        return []

    def ended(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    return SimpleNamespace(until=until, runs=runs, simulators=simulators, ended=ended)
