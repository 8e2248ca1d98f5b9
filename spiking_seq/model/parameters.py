"""Every parameter of the spiking network, with its meaning, unit and limits.

The values are in the presets (``presets/*.toml``). The names are those of ``equations.py``.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any, NamedTuple

from spiking_seq.errors import InputError, suggestion
from spiking_seq.model.units import read_quantity, write_quantity


class Spec(NamedTuple):
    """How one parameter is written, explained and checked."""

    section: str
    unit: str
    low: float
    high: float
    meaning: str


def _p(section: str, unit: str, low: float, high: float, meaning: str) -> Any:
    return field(metadata={"spec": Spec(section, unit, low, high, meaning)})


def _tau(section: str, meaning: str) -> Any:
    return _p(section, "s", 1e-4, 1e3, meaning)


def _mv(section: str, meaning: str, low: float = 0.0) -> Any:
    return _p(section, "mV", low, 1e3, meaning)


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """A checked set of parameters. Times are in s, voltages in mV above rest, rates in Hz.

    Get one from `spiking_seq.load_preset`, and vary it with `changed`.
    """

    # fmt: off
    cluster_size: int = _p("network", "", 10, 10_000, "excitatory neurons in a cluster")
    inhibitory_size: int = _p("network", "", 4, 10_000, "global inhibitory neurons")
    connectivity: float = _p("network", "", 0.01, 0.9, "share of a source that a neuron hears")
    dt: float = _p("network", "s", 1e-6, 1e-3, "time step")

    tau_m: float = _tau("neurons", "membrane time constant")
    v_threshold: float = _mv("neurons", "spike threshold; rest and reset are 0 mV", 0.1)
    tau_refractory: float = _p("neurons", "s", 0, 0.1, "refractory period")
    drive: float = _mv("neurons", "constant drive of excitatory neurons", -1e3)
    noise: float = _mv("neurons", "white noise of excitatory neurons")
    drive_inhibitory: float = _mv("neurons", "constant drive of inhibitory neurons", -1e3)
    noise_inhibitory: float = _mv("neurons", "white noise of inhibitory neurons")
    adaptation: float = _mv("neurons", "adaptation current of a neuron at 50 Hz")
    tau_adaptation: float = _tau("neurons", "decay of the adaptation current")

    w_self: float = _mv("within", "input if all recurrent sources spike at once, fully recovered")
    tau_recurrent: float = _tau("within", "decay of the recurrent current")
    tau_resource: float = _tau("within", "recovery of the resource that a spike uses up")

    recruitment: float = _mv("inhibition", "input to inhibitory neurons from a cluster at 50 Hz")
    tau_recruitment: float = _tau("inhibition", "decay of that input")
    inhibition: float = _mv("inhibition", "input to clusters from inhibitory neurons at 50 Hz")
    tau_inhibition: float = _tau("inhibition", "decay of that input")

    w_initial: float = _mv("between", "untrained weight: input at 50 Hz, unfacilitated")
    tau_between: float = _tau("between", "decay of the current between clusters")
    U: float = _p("between", "", 1e-6, 1, "release probability u at rest")
    f: float = _p("between", "", 0, 1, "a spike adds f (1 - u) to u; 0 turns facilitation off")
    tau_facilitation: float = _tau("between", "return of u to U")
    tau_depression: float = _tau("between", "recovery of the resources x")

    cue: float = _mv("stimulus", "input that starts a replay")
    cue_duration: float = _tau("stimulus", "length of the cue, and of each onset in training")
    onset_drive: float = _mv("stimulus", "training input to an event's cluster at its onset")
    event_drive: float = _mv("stimulus", "training input to it for the rest of the event")
    hold: float = _mv("stimulus", "training input that holds the other clusters down")
    handover: float = _p("stimulus", "s", 0, 0.1, "how long a training input outlasts its event")

    tau_rate: float = _tau("rule", "filter that turns a cluster's spikes into its rate")
    rate_off: float = _p("rule", "Hz", 0, 1e3, "rate below which the rule sees activity 0")
    rate_on: float = _p("rule", "Hz", 1, 1e3, "rate above which the rule sees activity 1")
    rule_delay: float = _p("rule", "s", 0, 1, "delay D of the presynaptic rate")
    tau_w: float = _tau("rule", "time scale of the rule")
    M: float = _p("rule", "", 1, 100, "threshold of LTD")
    gamma_d: float = _p("rule", "", 0, 1e6, "strength of LTD")
    gamma_p: float = _p("rule", "", 0, 1e6, "strength of LTP")
    w_max: float = _mv("rule", "upper bound of a weight")
    tau_consolidation: float = _p("rule", "s", 0, 1e7, "weights follow proto-weights; 0: at once")
    pause: float = _p("rule", "s", 0, 1e7, "time between two trials, in which they do so")

    self_delay: float = _p("self_rule", "s", 0, 1, "delay D' of the presynaptic rate")
    gamma_p_self: float = _p("self_rule", "", 0, 1e6, "strength of LTP; 0 turns this rule off")
    gamma_d_self: float = _p("self_rule", "", 0, 1e6, "strength of LTD")
    w_self_min: float = _mv("self_rule", "lower bound of the recurrent strength")
    w_self_max: float = _mv("self_rule", "its upper bound")

    shortest: float = _p("readout", "s", 0.01, 60, "shortest time that a cluster learns")
    longest: float = _p("readout", "s", 0.02, 60, "longest time that a cluster learns")
    onset_rate: float = _p("readout", "Hz", 1, 1e3, "population rate that marks an onset")

    theta: float = _p("closed_form", "mV", 1e-3, 1e3, "weight that gives the shortest time")
    p_max: float = _p("closed_form", "", 1.001, 1e4, "height of the ramp of facilitation")
    b: float = _mv("closed_form", "height of the ramp of adaptation")
    tau_f: float = _tau("closed_form", "time constant of the ramp")
    latency: float = _p("closed_form", "s", 0, 1, "time d that ignition takes; theta absorbs it")

    rate_gamma_d: float = _p("rate_model", "", 0, 1e6, "its strength of LTD")
    rate_gamma_p: float = _p("rate_model", "", 0, 1e6, "its strength of LTP")
    rate_w_max: float = _p("rate_model", "", 0, 1e3, "its upper bound of a weight")
    rate_w_min: float = _p("rate_model", "", 0, 1e3, "its lower bound, within a population")
    # fmt: on

    #: The `fingerprint` that `calibrate` left. It differs once a parameter has been changed.
    calibration: str = ""

    def __post_init__(self) -> None:
        for name, spec in SPECS.items():
            if not spec.low <= getattr(self, name) <= spec.high:
                low, high, value = (
                    write_quantity(x, spec.unit) for x in (spec.low, spec.high, getattr(self, name))
                )
                raise InputError(
                    f"{name} ({spec.meaning}) must be from {low} to {high}, not {value}."
                )
        for small, large in (("rate_off", "rate_on"), ("shortest", "longest")):
            if getattr(self, small) >= getattr(self, large):
                raise InputError(f"{small} must be less than {large}: change one of them.")
        if self.timed_by_adaptation and self.tau_consolidation:
            raise InputError(
                "The two-stage rule is for weights between clusters: set tau_consolidation or "
                "gamma_p_self to 0."
            )
        for name in _INTEGRATED:
            if getattr(self, name) < 2 * self.dt:
                raise InputError(
                    f"{name} is too short for the time step: make it at least twice dt "
                    f"({write_quantity(2 * self.dt, 's')}), or shorten dt."
                )

    def changed(self, changes: Mapping[str, object]) -> "Parameters":
        """Return a copy with other values, written as in a preset: ``{"noise": "3.5 mV"}``."""
        return Parameters(**{**asdict(self), **read_values(changes)})

    def written(self) -> dict[str, str | float]:
        """Return every value as a preset writes it, with its unit."""
        return {name: write_quantity(getattr(self, name), s.unit) for name, s in SPECS.items()}

    def fingerprint(self) -> str:
        """Return a digest of all that a calibration depends on, and of what it fitted."""
        values = [(n, float(getattr(self, n))) for n in SPECS]
        return hashlib.sha256(json.dumps(sorted(values)).encode()).hexdigest()[:16]

    @property
    def timed_by_adaptation(self) -> bool:
        """Whether the recurrent weights learn, and so hold the durations."""
        return self.gamma_p_self > 0

    @property
    def calibrated(self) -> bool:
        """Whether these are the very parameters that a calibration produced."""
        return self.calibration == self.fingerprint()


SPECS: dict[str, Spec] = {f.name: f.metadata["spec"] for f in fields(Parameters) if f.metadata}
_COUNTS = {f.name for f in fields(Parameters) if f.type is int}
_INTEGRATED = (
    "tau_m",
    "tau_adaptation",
    "tau_recurrent",
    "tau_recruitment",
    "tau_inhibition",
    "tau_between",
    "tau_rate",
)


def parameter_name(key: str) -> str:
    """Return the parameter that `key` or ``section.key`` means, in any letter case."""
    typed = str(key).strip().rpartition(".")[2]
    if typed == "tau_F":
        raise InputError(
            "tau_F is ambiguous: write tau_facilitation for the synapse's time constant, "
            "or tau_f for the fitted ramp's."
        )
    for name in SPECS:
        if name.lower() == typed.lower():
            return name
    raise InputError(
        f"There is no parameter {key!r}.{suggestion(typed, SPECS)} "
        "'spiking-seq preset' lists them all."
    )


def read_values(written: Mapping[str, object]) -> dict[str, Any]:
    """Check names and units, and return the values in the package's units."""
    values: dict[str, Any] = {}
    for key, value in written.items():
        name = parameter_name(key)
        if name in values:
            raise InputError(f"{name} is given twice: keep one.")
        values[name] = read_quantity(name, value, SPECS[name].unit)
        if name in _COUNTS:
            if not values[name].is_integer():
                raise InputError(f"{name} must be a whole number, not {value!r}.")
            values[name] = int(values[name])
    return values
