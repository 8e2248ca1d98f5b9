"""Reading any variable of a running model as it is at this moment."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from spiking_seq.engine.simulator import Simulator
from spiking_seq.model import Floats
from spiking_seq.model.notation.dimensions import UNITS
from spiking_seq.model.notation.expressions import evaluate, names_in
from spiking_seq.model.part import Connection
from spiking_seq.model.state import constants, refractory
from spiking_seq.model.wiring import Connections, draw_wiring, fixed_wiring


class Sampler:
    """Reads variables during one trial, be they stored, linked, event-driven or expressions."""

    def __init__(self, simulator: Simulator, changed: dict[str, float]) -> None:
        """`changed` are the constants that the trial has changed."""
        self._simulator, self._constants = simulator, constants(simulator.p) | changed
        #: For each group, the step at which its event-driven variables were last read, and as what.
        self._seen: dict[str, tuple[int, Floats]] = {}
        self._propagators = functools.cache(self._propagator)
        self._wiring = functools.cache(self._connections)

    def read(self, path: str) -> Floats:
        """Return ``group.variable`` of each element."""
        group, _, name = path.partition(".")
        value = np.asarray(self._value(group, name), dtype=float)
        return np.broadcast_to(value, self._simulator.sizes[group])

    def _value(self, owner: str, name: str) -> Any:
        simulator = self._simulator
        group, size = simulator.model.groups[owner], simulator.sizes[owner]
        line, form, time = group.equations.get(name), group.form, simulator.step * simulator.p.dt
        if line and name in group.event_driven:
            if set(names_in(line.expression)) & set(group.graded):
                return self._alone(owner, name, line.expression)
            return self._event_driven(owner)[:, group.event_driven.index(name)]
        if (line and line.stored) or name in group.bookkeeping:
            return simulator.get(f"{owner}.{name}")
        if line and line.expression:
            return evaluate(line.expression, functools.partial(self._value, owner))
        if name in self._constants or name == "t":
            return self._constants.get(name, time)
        if isinstance(form, Connection):
            source, target = self._wiring(form)
            if name.endswith("_pre"):
                return self.read(f"{form.source}.{name.removesuffix('_pre')}")[source]
            return self.read(f"{form.target}.{name.removesuffix('_post')}")[target]
        if line:
            return self.read(f"{form.shares}.{name}")[simulator.get(f"{owner}.{form.owner}")]
        if name == "not_refractory":
            steps = np.rint((time - self._value(owner, "lastspike")) / simulator.p.dt)
            return steps >= int(refractory(simulator.p, form) / simulator.p.dt + 1e-3)
        return np.arange(size) if name == "i" else size

    def _connections(self, form: Connection) -> Connections:
        p, clusters = self._simulator.p, self._simulator.clusters
        if form.wiring == "between":
            return draw_wiring(p, clusters, self._simulator.seed)[form.name]
        return fixed_wiring(p, form, clusters)

    def _alone(self, owner: str, name: str, slope: str) -> Floats:
        """Return an event-driven variable that depends on no other, by each one's constants."""
        stored, last = (self._simulator.get(f"{owner}.{x}") for x in (name, "lastupdate"))
        named = {x: self._value(owner, x) for x in names_in(slope) if x != name and x not in UNITS}
        at_0, at_1 = (evaluate(slope, (named | {name: value}).__getitem__) for value in (0, 1))
        from scipy.special import exprel

        wait, rate = self._value(owner, "t") - last, at_1 - at_0
        return stored + (at_0 + rate * stored) * wait * exprel(rate * wait)

    def _event_driven(self, owner: str) -> Floats:
        """Return ``[element, variable]``. They are stored as of each element's last spike."""
        simulator = self._simulator
        before, seen = self._seen.get(owner, (-1, None))
        if seen is None or before < simulator.step:
            names = simulator.model.groups[owner].event_driven
            stored = [simulator.get(f"{owner}.{name}") for name in names]
            state = np.column_stack([*stored, np.ones(simulator.sizes[owner])])
            known = np.rint(simulator.get(f"{owner}.lastupdate") / simulator.p.dt).astype(int)
            if seen is not None:  # going on from the last look keeps the intervals few
                state = np.where((known < before)[:, None], seen, state)
            waits, which = np.unique(
                simulator.step - np.maximum(known, before), return_inverse=True
            )
            moves = np.array([self._propagators(owner, wait) for wait in waits.tolist()])
            seen = np.einsum("eij,ej->ei", moves[which], state)
            self._seen[owner] = simulator.step, seen
        return seen

    def _propagator(self, owner: str, steps: int) -> Floats:
        """Return the exact solution of the linear equations, for the variables and a final 1."""
        from scipy.linalg import expm

        group = self._simulator.model.groups[owner]
        names = group.event_driven
        # Each variable in turn is 1, and last they are all 0.
        at: Callable[[str], Any] = (
            dict.fromkeys(group.graded, 1.0)  # `_alone` reads the variables that have these
            | self._constants
            | dict(zip(names, np.eye(len(names), len(names) + 1), strict=True))
        ).__getitem__
        matrix = np.zeros((len(names) + 1,) * 2)
        for row, name in enumerate(names):
            matrix[row] = evaluate(group.equations[name].expression, at)
        matrix[:, :-1] -= matrix[:, -1:]
        return expm(matrix * steps * self._simulator.p.dt)
