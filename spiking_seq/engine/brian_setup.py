"""Importing Brian2 without its side effects, and running it quietly in a child process.

Usage: ``python -m spiking_seq.engine.brian_setup MODULE ...`` imports Brian2, and runs the module.
"""

import builtins
import gc
import importlib.metadata
import io
import runpy
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from spiking_seq.engine.children import EXPLAINED, Request
from spiking_seq.errors import InputError, SimulationError
from spiking_seq.model.parameters import model_of

_PREFERENCE_FILES = ("user_preferences", "brian_preferences")
# A child is ended by a signal, so Brian2 would never get to remove its files.
_CHILD_PREFERENCES = """
[logging]
file_log = False
save_script = False
std_redirection = False
display_brian_error_message = False
console_log_level = 'ERROR'
"""


def installed(package: str) -> str:
    """Return a package's name with its version, without importing it."""
    try:
        return f"{package} {importlib.metadata.version(package)}"
    except importlib.metadata.PackageNotFoundError:
        return package


def import_in_any_thread() -> Any:
    """Return Brian2. Only the main thread may give it a handler for Ctrl-C."""
    importer, set_handler = threading.current_thread(), signal.signal
    if importer is threading.main_thread():
        return _import()

    def set_elsewhere(number: int, handler: Any) -> Any:
        here = threading.current_thread() is importer
        return signal.getsignal(number) if here else set_handler(number, handler)

    with _replaced(signal, "signal", set_elsewhere):
        return _import()


def import_in_child() -> None:
    """Import Brian2 with our preferences in place of the user's files.

    It has no switch for this, and another home folder would cost the user's caches. A third of
    its import is Matplotlib's, which it can do without.
    """
    sys.modules["pylab"] = None  # type: ignore[assignment]
    open_file = builtins.open

    def open_ours(file: Any, *arguments: Any, **options: Any) -> Any:
        if isinstance(file, str | Path) and Path(file).name in _PREFERENCE_FILES:
            return io.StringIO(_CHILD_PREFERENCES)
        return open_file(file, *arguments, **options)

    with _replaced(builtins, "open", open_ours):
        _import()


def _import() -> Any:
    try:
        return import_module("brian2")
    except MemoryError:
        raise
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        raise SimulationError(
            f"{installed('Brian2')} cannot be imported with {installed('NumPy')} ({cause}), and "
            "every back end needs it. In a clone of spiking-seq, 'pip install .' installs versions "
            "that work together. If it changes nothing, install into a new environment."
        ) from error


@contextmanager
def _replaced(module: object, name: str, value: object) -> Iterator[None]:
    original = getattr(module, name)
    setattr(module, name, value)
    try:
        yield
    finally:
        setattr(module, name, original)


@contextmanager
def reporting_refusals(request: Request) -> Iterator[None]:
    """If Brian2 cannot use a user's equations although they passed our checks, say why."""
    try:
        yield
    except (OSError, MemoryError, AssertionError):
        raise
    except Exception as error:
        if not model_of(request.parameters).changes:
            raise
        where = getattr(error, "_brian_objname", "")
        cause = error.__cause__ or error
        said = " ".join(f"{where} {type(cause).__name__}: {cause}".split())[:400]
        raise InputError(
            f"Brian2 cannot use the preset's equations ({said}). Rewrite them."
        ) from None


if __name__ == "__main__":
    gc.set_threshold(200_000)  # importing makes many objects, and hardly any garbage
    try:
        import_in_child()
        runpy.run_module(sys.argv.pop(1), run_name="__main__")
        gc.freeze()  # spares the last collection
    except (InputError, SimulationError) as error:
        print(error, file=sys.stderr)
        sys.exit(EXPLAINED[InputError if isinstance(error, InputError) else SimulationError])
