"""Which files in a folder we wrote. A name proves nothing: a recorded checksum does.

Format 1 recorded no checksums of some files, so those are told by their contents.

Such a file must lie beside the record of the run that would have written it, and have both the
name and the form that release 0.1.0 gave it.

``run.json`` lists the files that were saved with it, and a hidden list has those that came later
or have no ``run.json``.
"""

import json
import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from spiking_seq.checks import is_among
from spiking_seq.storage.folder_files import (
    CHECKSUMS,
    MANIFEST,
    NETWORK,
    REFERENCE,
    SPIKES,
    SWEEP_RUNS,
    SWEEP_SETTINGS,
    digest,
)

_TIMING = "replay,position,label,trained_s,analytic_s,rate_s,spiking_s"
_ACTIVATIONS = "replay,cluster,label,onset_s,offset_s"
#: For each kind of folder, the heading of each table.
_NETWORK = {"learning_curve": f"trial,{_TIMING}", "rehearsal": _TIMING}
_REPLAY = {
    "timing": _TIMING,
    "outcomes": "replay,status,position,label",
    "activations": _ACTIVATIONS,
}
_SWEEP = {"sweep": f"(.*,)?sequence,seed,{_TIMING},status,error"}
_EXPORT = {
    "neurons": "neuron,cluster,label",
    "sequence": "position,label,onset_s,duration_s,cluster",
    "events": "replay,position,label,cluster,onset_s,trained_s,analytic_s,rate_s,spiking_s",
    "activations": _ACTIVATIONS,
    "replays": "replay,status,position,label,duration_s",
    "stimulus": "kind,cluster,start_s,stop_s,amplitude_mV,neurons",
    "parameters": "parameter,value,value_in_training,meaning",
    "settings": "setting,value",
    "spikes": "replay,time_s,neuron,cluster",
    "rates": r"replay,time_s,(cluster_\d+_hz,)+inhibitory_hz",
}
_NETWORK_FIGURES = ("weights", "training", "training_traces", "learning_curve", "rehearsal")
_REPLAY_FIGURES = ("raster", "rates", "timing", "traces", "combined")
#: RGB with a resolution and no text, and Matplotlib's formats with no date. It writes neither so
#: of its own accord.
_FORMS = {
    "png": rb"\A\x89PNG.{8}IHDR.{8}\x08\x02.{11}pHYs.{17}IDAT",
    "pdf": rb"\A%PDF(?!.*/CreationDate).*/Creator \(Matplotlib",
    "svg": rb"\A<\?xml(?!.*<dc:date>).*<dc:title>Matplotlib",
}
_LARGEST_READ = 50_000_000


def unlisted_files(folder: Path, run: dict[str, Any], sweep: dict[str, Any]) -> list[Path]:
    """Return them, given what the folder's ``run.json`` and ``sweep.json`` hold."""
    tables: dict[str, str] = {}
    figures: list[str] = []
    if run.get("format_version") == 1:
        tables |= _NETWORK | (_REPLAY if "replay" in run else {})
        figures += _NETWORK_FIGURES + (_REPLAY_FIGURES if "replay" in run else ())
    if sweep.get("format_version") == 1:
        tables |= _SWEEP
        figures.append("sweep")
    if _holds(folder / "settings.csv", rb'\nexported_with,"spiking-seq 0\.1\.0,'):
        tables |= _EXPORT
    forms = {f"{name}.{kind}": form for name in figures for kind, form in _FORMS.items()}
    for name, heading in tables.items():
        forms[f"{name}.csv"] = rb"(?-s:\A(\xef\xbb\xbf)?%b\n)" % heading.encode()
    return [folder / name for name, form in forms.items() if _holds(folder / name, form)]


def _holds(path: Path, form: bytes) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return bool(re.search(form, file.read(_LARGEST_READ), re.DOTALL))
    return False


_RUN_LINE = re.compile(rb'\{"format_version": \d+, "run": ')


class Ownership:
    """What a folder's records say of its files, at the time that this is made."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._run = folder, own_record(folder / MANIFEST)
        self._sweep = own_record(folder / SWEEP_SETTINGS)
        self._checksums = _listed(self._run)
        with suppress(OSError):
            if (folder / CHECKSUMS).is_file():
                text = (folder / CHECKSUMS).read_text("utf-8", errors="replace")
                self._checksums |= {n: sha for sha, n in re.findall(r"(?m)^(\w{64})  (.+)$", text)}
        for path in unlisted_files(folder, self._run, self._sweep):
            if path.name not in self._checksums:
                self._checksums[path.name] = digest(path)

    def is_ours(self, name: str) -> bool:
        """Return whether we wrote this file, and nobody has changed it since."""
        path = self._folder / name
        with suppress(OSError):
            if path.is_symlink() or not path.is_file():
                return False
            if name in (MANIFEST, SWEEP_SETTINGS):
                return bool(self._run if name == MANIFEST else self._sweep)
            if name == SWEEP_RUNS:
                return _holds_runs(path, beside_settings=bool(self._sweep))
            return name in self._checksums and digest(path) == self._checksums[name]
        return False

    def records(self) -> list[Path]:
        """Return the files that the folder's records name, changed or not, and those records."""
        names = [CHECKSUMS, *self._checksums]
        names += [MANIFEST, NETWORK, SPIKES, REFERENCE] * bool(self._run)
        names += [SWEEP_SETTINGS, SWEEP_RUNS] * bool(self._sweep)
        return [self._folder / name for name in names]

    def write_checksums(self, stage: Path, outdated: Iterable[str]) -> None:
        """Add to `stage` the list that the folder needs once its files have moved in, if any."""
        gone = set(outdated)
        checksums = {
            name: checksum
            for name, checksum in self._checksums.items()
            if name not in gone and (self._folder / name).exists()
        }
        run = own_record(stage / MANIFEST)
        for path in stage.iterdir():
            if path.name not in (MANIFEST, SWEEP_SETTINGS):
                checksums[path.name] = _listed(run).get(path.name) or digest(path)
        if unlisted := sorted(checksums.items() - _listed(run or self._run).items()):
            text = "".join(f"{checksum}  {name}\n" for name, checksum in unlisted)
            (stage / CHECKSUMS).write_text(text, encoding="utf-8", newline="")


def saved_as(path: Path) -> Path | None:
    """Return the file of an output folder that `path` is, by whichever name or link."""
    folders = (path.parent, path.resolve().parent) if path.is_file() else ()
    files = (file for folder in dict.fromkeys(folders) for file in Ownership(folder).records())
    return next((file for file in files if is_among(path, [file])), None)


def inputs_among(paths: Iterable[Path], steps: Iterable[dict[str, Any]]) -> list[Path]:
    """Return the files that any of these steps read, known by their names or their contents."""
    read = [pair for step in steps for pair in step.get("inputs", {}).items()]
    names, checksums = zip(*read, strict=True) if read else ((), ())
    files = (path for path in paths if read and os.access(path, os.R_OK) and path.is_file())
    return [path for path in files if is_among(path, names) or digest(path) in checksums]


def own_record(path: Path) -> dict[str, Any]:
    """Return what a ``run.json`` or ``sweep.json`` holds, or nothing if it is not one of ours."""
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        if path.is_file():
            record: dict[str, Any] = json.loads(path.read_bytes())
            if record["format_version"] and record["versions"]["spiking-seq"]:
                return record
    return {}


def same_network(folder: Path) -> Callable[[], bool]:
    """Return a test of whether the folder still holds the network that it does now, or none."""

    def network() -> str:
        run = own_record(folder / MANIFEST)
        described = [run.get(key) for key in ("seed", "parameters", "sequences", "training")]
        return json.dumps([_listed(run).get(NETWORK), *described])

    now = network()
    return lambda: network() == now


def same_result(folder: Path) -> Callable[[], bool]:
    """Return a test like `same_network`'s, which other replays fail too."""
    now = json.dumps(own_record(folder / MANIFEST))
    return lambda: json.dumps(own_record(folder / MANIFEST)) == now


def _listed(run: dict[str, Any]) -> dict[str, str]:
    listed = run.get("sha256")
    return {n: str(checksum) for n, checksum in listed.items()} if isinstance(listed, dict) else {}


def _holds_runs(path: Path, beside_settings: bool) -> bool:
    """Know a sweep's growing list of runs by its lines. A crash may have torn the only one."""
    with path.open("rb") as file:
        start = file.read(19).strip(b"\0\n")
        file.seek(0)
        torn = beside_settings and b'{"format_version": '.startswith(start)
        return torn or any(map(_RUN_LINE.match, file))
