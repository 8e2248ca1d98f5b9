"""What a Dask worker is asked to do.

This file travels as text, which any Python can read, so it also runs where this package is missing
or different. It imports nothing of the package before it has compared the versions.
"""

import importlib.metadata
import json
import platform


def answer(question: str) -> dict:
    """Return a task's record, or why this worker is ``unfit``, or with no task its versions."""
    wanted, backend, task = json.loads(question)
    try:
        from spiking_seq._version import __version__
    except ImportError:
        return {"unfit": "has no spiking-seq"}
    if __version__ != wanted["spiking-seq"]:
        return {"unfit": f"has spiking-seq {__version__}"}
    if platform.python_version().split(".")[:2] != wanted["python"].split(".")[:2]:
        return {"unfit": f"has Python {platform.python_version()}"}
    try:
        if (brian2 := importlib.metadata.version("brian2")) != wanted["brian2"]:
            return {"unfit": f"has Brian2 {brian2}"}
        from spiking_seq.engine.cache import size_limit
        from spiking_seq.engine.toolchain import choose_backend
        from spiking_seq.provenance import versions
        from spiking_seq.sweeps.task import perform

        choose_backend(backend)
        size_limit()
    except (ImportError, ValueError) as error:
        return {"unfit": f"cannot simulate ({error})"}
    return perform(task) if task else {"versions": versions()}
