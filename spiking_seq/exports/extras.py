"""The optional packages that exports need."""

from importlib import import_module
from types import ModuleType

from spiking_seq.errors import SpikingSeqError


class MissingExtraError(SpikingSeqError, ImportError):
    """An optional package is not installed."""


def require(package: str, extra: str) -> ModuleType:
    """Import a package, or say how to install the extra that brings it."""
    try:
        return import_module(package)
    except ImportError as error:
        raise MissingExtraError(
            f"This export needs {package}, which cannot be imported ({error}). "
            f'In your clone of spiking-seq, run: pip install ".[{extra}]"',
            name=package,
        ) from None
