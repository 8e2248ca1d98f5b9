"""The options of a training and of a replay, each as one record, and as a command line types them.

`train` and `replay` document the fields, under the same names.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from spiking_seq.model.units import read_quantity

if TYPE_CHECKING:
    from spiking_seq.model.network import Network
    from spiking_seq.model.preset_files import Preset

Cue = str | Sequence[str] | None


@dataclass(frozen=True, kw_only=True)
class TrainingOptions:
    """How to train. `reading` has the options of `read_sequence`.

    If `hold_out` is None, recordings are held out where there are several.
    """

    preset: "Preset | None" = None
    set: Mapping[str, object] | None = None
    trials: int | None = None
    seed: int | None = None
    start_from: "Network | None" = None
    add: bool = False
    interleave: bool = True
    jitter: float = 0.0
    context: str | None = None
    rule: str | None = None
    practice: int = 0
    repertoire: bool = False
    pause: float | None = None
    hold_out: bool | None = False
    reading: Mapping[str, Any] = field(default_factory=dict)
    traces: bool = False
    backend: str | None = None


@dataclass(frozen=True, kw_only=True)
class ReplayOptions:
    """How to replay. Only an `Experiment` gives `pulses`, and may time a lesion from an onset.

    If `plastic`, the rule is on.
    """

    replays: int = 10
    cue: Cue = None
    sequence: int | None = None
    position: int | None = None
    baseline: float = 0.0
    duration: float | None = None
    tempo: float = 1.0
    stimulus: object = None
    clamp: bool = False
    feedback: bool = False
    silence: Sequence[Any] = ()
    stimulate: Sequence[Any] = ()
    pulses: Sequence[Any] | None = None
    plastic: bool = False
    set: Mapping[str, object] | None = None
    seed: int | None = None
    traces: bool = False
    record: str | Sequence[str] | None = None
    backend: str | None = None
    workers: int | None = None


def read_lesion(
    words: Sequence[str], labels: Collection[str] = ()
) -> tuple[str | int, float, float, float]:
    """Read EVENT FRACTION START STOP. One of the `labels` is never taken for a position."""
    event, share, start, stop = words
    fraction = read_quantity("FRACTION", share, "")
    return _event(event, labels), fraction, _time("START", start), _time("STOP", stop)


def read_pulse(words: Sequence[str], labels: Collection[str] = ()) -> tuple[str | int, float]:
    """Read EVENT TIME."""
    event, time = words
    return _event(event, labels), _time("TIME", time)


def _event(text: str, labels: Collection[str]) -> str | int:
    return int(text[1:]) if re.fullmatch(r"@[0-9]{1,9}", text) and text not in labels else text


def _time(name: str, text: str) -> float:
    return read_quantity(name, text if text.rstrip()[-1:].isalpha() else f"{text} s", "s")
