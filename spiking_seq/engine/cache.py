"""The folder of compiled simulators.

An entry is built under its lock in ``KEY.partial`` and published by renaming, so a folder named
``KEY`` is always whole. The locks belong to the operating system: a killed process holds none.
"""

import contextlib
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from filelock import FileLock, Timeout
from platformdirs import user_cache_path

from spiking_seq.errors import InputError

DEFAULT_LIMIT_MB = 500
_OURS = re.compile(r"build-[0-9a-f]{24}(\.partial)?")


def cache_folder() -> Path:
    """Return ``SPIKING_SEQ_CACHE``, or else this package's place in the user's cache folder."""
    chosen = os.environ.get("SPIKING_SEQ_CACHE")
    return Path(chosen).expanduser().absolute() if chosen else user_cache_path("spiking-seq")


def size_limit() -> float:
    """Return the size in bytes past which the least recently used entries are removed."""
    text = os.environ.get("SPIKING_SEQ_CACHE_MB") or str(DEFAULT_LIMIT_MB)
    if not re.fullmatch(r"\d+(\.\d+)?", text.strip()):
        raise InputError(f"SPIKING_SEQ_CACHE_MB must be a number of megabytes, not {text!r}.")
    return float(text) * 1e6


@contextlib.contextmanager
def entry(key: str, build: Callable[[Path], None]) -> Iterator[Path]:
    """Yield the entry's folder, calling `build` to fill it if need be. It stays until the end."""
    folder, limit = cache_folder() / f"build-{key[:24]}", size_limit()
    folder.parent.mkdir(parents=True, exist_ok=True)
    with _lock(folder):
        if not (folder / "main").is_file():
            partial = folder.with_suffix(".partial")
            for stale in (partial, folder):
                shutil.rmtree(stale, ignore_errors=True)
            try:
                partial.mkdir()
                build(partial)
                partial.rename(folder)
            finally:
                shutil.rmtree(partial, ignore_errors=True)
            shrink(limit)
        os.utime(folder, (time.time(),) * 2)  # the file system's own clock is too coarse
        yield folder


def entries() -> dict[Path, int]:
    """Return the size in bytes of each entry, most recently used first."""
    found = []
    for folder in cache_folder().glob("build-*"):
        if _OURS.fullmatch(folder.name):
            with contextlib.suppress(FileNotFoundError):  # another process has just removed it
                size = sum(file.stat().st_size for file in folder.rglob("*"))
                found.append((folder.stat().st_mtime, folder, size))
    return {folder: size for _, folder, size in sorted(found, reverse=True)}


def shrink(limit: float) -> None:
    """Remove old entries down to `limit` bytes, and killed builds. What is in use stays."""
    total = 0
    for folder, size in entries().items():
        total += size
        if total > limit or folder.suffix == ".partial":
            with contextlib.suppress(Timeout), _lock(folder).acquire(blocking=False):
                (folder / "main").unlink(missing_ok=True)  # first, so that it never looks whole
                shutil.rmtree(folder, ignore_errors=True)


def _lock(folder: Path) -> FileLock:
    return FileLock(folder.with_suffix(".lock"))
