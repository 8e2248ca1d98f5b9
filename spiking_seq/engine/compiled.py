"""Starting a compiled simulator, and building it first if its shape is new."""

import functools
import hashlib
import importlib.metadata
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from spiking_seq.engine import cache, children
from spiking_seq.engine.channel import Channel
from spiking_seq.engine.request import Request
from spiking_seq.engine.toolchain import Compiler, find_compiler
from spiking_seq.errors import SimulationError
from spiking_seq.model.equations import delays
from spiking_seq.model.wiring import draw_wiring
from spiking_seq.progress import note

_NEEDED_TO_RUN = ("main", "static_arrays")


def launch(request: Request) -> Channel:
    """Return a channel to a simulator that has the request's wiring, step and delays."""
    compiler = find_compiler()
    assert compiler, "choose_backend has checked"
    p = request.parameters
    shape = (request.backend, request.clusters, p.cluster_size, p.inhibitory_size)
    key = hashlib.sha256(repr((shape, compiler, _source_digest())).encode()).hexdigest()
    try:
        with cache.entry(key, functools.partial(_build, request, compiler)) as folder:
            channel = Channel([str(folder / "main")], folder)
            try:
                channel.get("clusters.rate")  # once it answers, it has read all its files
            except BaseException:
                channel.close()
                raise
    except OSError as error:
        raise SimulationError(
            f"The build cache {cache.cache_folder()} cannot be used: {error.strerror}. "
            "Free some space, or set SPIKING_SEQ_CACHE to another folder."
        ) from None
    for name, (source, target) in draw_wiring(p, request.clusters, request.seed).items():
        channel.set(f"{name}._synaptic_pre", source)
        channel.set(f"{name}._synaptic_post", target)
    for pathway, delay in delays(p).items():
        channel.set(f"terminals.{pathway}", np.array([delay], dtype=float))
    channel.set("clock.dt", np.array([p.dt], dtype=float))
    channel.send("connect")
    return channel


@functools.cache
def _source_digest() -> str:
    """Return a digest of all that the generated code depends on."""
    package = Path(__file__).parents[1]
    files = [package / "model" / name for name in ("equations.py", "circuit.py")]
    files += [package / "engine" / name for name in ("generate.py", "request.py")]
    files += sorted((package / "engine" / "templates").iterdir())
    digest = hashlib.sha256(importlib.metadata.version("brian2").encode())
    for file in files:
        digest.update(file.read_bytes())
    return digest.hexdigest()


def _build(request: Request, compiler: Compiler, destination: Path) -> None:
    note(f"Compiling a network of {request.clusters} clusters. Later runs of this size reuse it.")
    # The compiler of a killed build may run on for a while, so each build has its own folder.
    with tempfile.TemporaryDirectory(dir=destination) as name:
        project = Path(name)
        generator = [*children.python_module("spiking_seq.engine.generate"), "."]
        _step("Brian2's code generator", generator, project, request.to_json().encode())
        if request.backend == "tuned":
            command = [*compiler.command, "-I.", "all.cpp", "-o", "main"]
        else:
            command = ["make", f"-j{min(os.cpu_count() or 1, 8)}"]
        _step("The C++ compiler", command, project)
        for needed in _NEEDED_TO_RUN:
            shutil.move(project / needed, destination)


def _step(who: str, command: list[str], folder: Path, given: bytes = b"") -> None:
    pipe = subprocess.PIPE
    with children.start(
        command, cwd=folder, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT
    ) as process:
        try:
            output, _ = process.communicate(given)
        finally:
            children.kill(process)
    if process.returncode:
        raise SimulationError(
            f"{who} {children.ending(process.returncode, output)}. Check that the disk has room "
            "and that the compiler knows C++17, or use --backend numpy."
        )
