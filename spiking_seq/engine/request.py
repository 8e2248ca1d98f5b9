"""What a child process is told to build, and what both kinds of child share."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from spiking_seq.model.parameters import Parameters

if TYPE_CHECKING:
    from spiking_seq.model.circuit import Circuit


@dataclass(frozen=True)
class Request:
    """A network to build: its back end, parameters, number of clusters and wiring seed."""

    backend: str
    parameters: Parameters
    clusters: int
    seed: int

    def to_json(self) -> str:
        """Return the request as one line."""
        return json.dumps(asdict(self)) + "\n"

    @classmethod
    def from_json(cls, line: str | bytes) -> Request:
        """Read what `to_json` wrote."""
        fields = json.loads(line)
        return cls(**{**fields, "parameters": Parameters(**fields["parameters"])})


def exposed_arrays(circuit: Circuit) -> dict[str, Any]:
    """Return the Brian2 variables that commands may set and get, by ``group.variable``."""
    arrays: dict[str, Any] = {}
    for name, group in vars(circuit).items():
        if name.endswith("_spikes"):
            names = {"i", "t"}
        elif name == "network":
            names = set()
        else:
            names = {
                variable
                for variable, equation in group.equations.items()
                if equation.type != "subexpression" and "linked" not in equation.flags
            }
            names |= {"u", "x", "lastupdate", "_synaptic_pre", "_synaptic_post"} & set(
                group.variables
            )
        arrays |= {f"{name}.{variable}": group.variables[variable] for variable in sorted(names)}
    for pathway in circuit.terminals._pathways:
        arrays[f"terminals.{pathway.objname}"] = pathway.variables["delay"]
    arrays["clock.dt"] = circuit.excitatory.clock.variables["dt"]
    return arrays


def quieten_brian2() -> None:
    """Keep Brian2 from leaving log files, and the user's preference files from changing a run."""
    import brian2 as b2

    b2.prefs.reset_to_defaults()
    b2.prefs.logging.file_log = False
    b2.prefs.logging.save_script = False
    b2.prefs.logging.display_brian_error_message = False
    b2.BrianLogger.initialize()
    b2.BrianLogger.log_level_error()
