"""Shared simulations. Almost every test uses five clusters, so that one build serves them all."""

import gc
import os
import signal
import subprocess
import sys

import pytest

import spiking_seq as ss

# As in the commands: idle BLAS threads would take the other worker's core, and there is little
# garbage to look for. NumPy has not been imported yet.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(50_000)


def pytest_collection_modifyitems(items):
    """Start with the files that take longest, so that both workers end together."""
    slow = ("test_legibility", "test_scripts", "test_examples", "test_reproduction", "test_cluster")
    items.sort(key=lambda item: item.path.stem not in slow)


@pytest.fixture
def default_signals():
    """Let the processes that a test starts receive signals, however pytest itself was started.

    nohup ignores SIGHUP, a shell's background job ignores SIGINT, and a child inherits both. A child
    does not inherit a handler, so one that does nothing keeps only pytest from being stopped.
    """
    stops = (signal.SIGHUP, signal.SIGINT, signal.SIGTERM)
    ignored = [number for number in stops if signal.getsignal(number) == signal.SIG_IGN]
    for number in ignored:
        signal.signal(number, lambda *_: None)
    mask = signal.pthread_sigmask(signal.SIG_UNBLOCK, stops)
    yield
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    for number in ignored:
        signal.signal(number, signal.SIG_IGN)


@pytest.fixture(scope="session")
def paper_network():
    return ss.train("A:0.6,B:0.4,C:1,D:0.5", seed=1, traces=True, quiet=True)


@pytest.fixture(scope="session")
def paper_result(paper_network):
    return paper_network.replay(10, traces=True, quiet=True)


@pytest.fixture(scope="session")
def command():
    """Run spiking-seq as a user does, and check its exit status."""

    def run(*arguments, status=0, **options):
        done = subprocess.run(
            [sys.executable, "-m", "spiking_seq", *map(str, arguments)],
            capture_output=True,
            encoding="utf-8",
            timeout=600,
            **options,
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stderr
        return done

    return run
