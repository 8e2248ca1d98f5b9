"""``make quick`` skips the tests that start a process, and ``make test`` skips none."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = """
import contextlib, os, subprocess
from concurrent.futures import ThreadPoolExecutor
import pytest

def start():
    return subprocess.run(["touch", "started"]).returncode

@pytest.fixture(scope="session")
def shared():
    return start()

def test_process():
    assert start() == 0

@pytest.mark.parametrize("use", [1, 2])
def test_fixture(shared, use):
    assert shared == 0

def test_thread():
    assert ThreadPoolExecutor().submit(start).result() == 0

def test_caught():
    with contextlib.suppress(BaseException):
        start()
    assert os.path.exists("started")

@pytest.mark.slow
def test_marked():
    assert start

def test_import():
    import library
    assert library.status == 0

def test_wrong():
    assert not start
"""


@pytest.mark.parametrize("quick", [True, False])
def test_only_quick_skips_and_it_hides_no_failure(quick, tmp_path):
    shutil.copy(Path(__file__).with_name("conftest.py"), tmp_path)
    (tmp_path / "test_some.py").write_text(TESTS)
    (tmp_path / "library.py").write_text("import os\nstatus = os.system('true')\n")
    command = [sys.executable, "-m", "pytest", "-v", *["--quick"] * quick]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    outcomes = re.findall(r"^test_some.py::\S+ ([A-Z]+)", done.stdout, re.MULTILINE)
    assert outcomes == [*["SKIPPED" if quick else "PASSED"] * 6, "PASSED", "FAILED"]
    assert (tmp_path / "started").exists() != quick
