"""Spiking networks that learn the order and the durations of events, and replay them from a cue.

>>> import spiking_seq as ss
>>> network = ss.train("A:0.6,B:0.4,C:1,D:0.5", seed=1)  # doctest: +SKIP
>>> network.replay(replays=10).summary  # doctest: +SKIP

Each name is imported when it is first used, so that importing the package is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from spiking_seq._version import __version__
from spiking_seq.errors import (
    CalibrationWarning,
    InputError,
    SimulationError,
    SpikingSeqError,
    StorageError,
)

if TYPE_CHECKING:
    from spiking_seq.model.parameters import Parameters
    from spiking_seq.model.preset_files import load_preset
    from spiking_seq.network import Network
    from spiking_seq.plots import (
        plot_combined,
        plot_course,
        plot_raster,
        plot_rates,
        plot_sweep,
        plot_timing,
        plot_traces,
        plot_weights,
    )
    from spiking_seq.protocols.calibration import calibrate
    from spiking_seq.protocols.courses import learning_curve, rehearse
    from spiking_seq.protocols.replaying import replay
    from spiking_seq.protocols.training import train
    from spiking_seq.result import Result
    from spiking_seq.sequence import read_sequence
    from spiking_seq.storage.loading import load, load_result
    from spiking_seq.sweeps.sweeping import sweep

__all__ = [
    "CalibrationWarning",
    "InputError",
    "Network",
    "Parameters",
    "Result",
    "SimulationError",
    "SpikingSeqError",
    "StorageError",
    "__version__",
    "calibrate",
    "learning_curve",
    "load",
    "load_preset",
    "load_result",
    "plot_combined",
    "plot_course",
    "plot_raster",
    "plot_rates",
    "plot_sweep",
    "plot_timing",
    "plot_traces",
    "plot_weights",
    "read_sequence",
    "rehearse",
    "replay",
    "sweep",
    "train",
]

_HOMES = {
    "Network": "network",
    "Parameters": "model.parameters",
    "Result": "result",
    "calibrate": "protocols.calibration",
    "learning_curve": "protocols.courses",
    "rehearse": "protocols.courses",
    "load": "storage.loading",
    "load_preset": "model.preset_files",
    "load_result": "storage.loading",
    "read_sequence": "sequence",
    "replay": "protocols.replaying",
    "sweep": "sweeps.sweeping",
    "train": "protocols.training",
    **{name: "plots" for name in __all__ if name.startswith("plot_")},
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
