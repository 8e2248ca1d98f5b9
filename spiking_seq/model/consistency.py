"""Checking a joined model's names, units and flags, so that a mistake is reported with its line."""

from collections.abc import Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from spiking_seq.errors import InputError, suggestion
from spiking_seq.model.notation import expressions
from spiking_seq.model.notation.blocks import Equation, Statement, at
from spiking_seq.model.notation.dimensions import ONE, SECOND, UNITS
from spiking_seq.model.notation.expressions import (
    Kind,
    check_new_name,
    described,
    is_taken,
    names_in,
)
from spiking_seq.model.part import Connection, Group, Model, Population
from spiking_seq.wording import quoted

#: The most terms and operations of a line, once the names that stand for expressions are expanded.
LARGEST_EXPANDED = 2000


class _Scope:
    """The names that a group's text may use."""

    def __init__(self, model: Model, group: Group, constants: Mapping[str, Kind]) -> None:
        self.model, self.group, self.constants = model, group, constants
        self.variables: dict[str, tuple[Group, Equation]] = {}
        self.kinds: dict[str, Kind] = {**constants, "t": SECOND, "dt": SECOND}
        if isinstance(group.form, Connection):
            source, target = model.groups[group.form.source], model.groups[group.form.target]
            for end, suffix in ((source, "_pre"), (target, "_post"), (target, "")):
                self.variables |= {n + suffix: (end, line) for n, line in end.equations.items()}
                self.kinds |= {n + suffix: kind for n, kind in constants.items()}
                if suffix and "lastspike" in end.bookkeeping:
                    self.kinds[f"lastspike{suffix}"] = SECOND
        else:
            self.kinds |= {"i": ONE, "N": ONE}
            if group.form.refractory:
                self.kinds |= {"lastspike": SECOND, "not_refractory": None}
        self.variables |= {name: (group, line) for name, line in group.equations.items()}
        self.kinds |= {name: line.kind for name, (_, line) in self.variables.items()}

    def kind(self, expression: str, more: Mapping[str, Kind] | None = None) -> Kind:
        """Return what an expression measures. `more` has further names that it may use."""
        known = self.kinds | dict(more or {})

        def of_name(name: str) -> Kind:
            if name not in known:
                raise InputError(f"{quoted(name)} is not known.{self._hint(name)}")
            return known[name]

        for function in expressions.RANDOM:
            if expressions.calls_in(expression).count(function) > 1:
                raise InputError(f"Brian2 takes only one {function}() in an expression.")
        return expressions.kind_of(expression, of_name)

    def _hint(self, name: str) -> str:
        form = self.group.form
        if _is_noise(name):
            return " Noise belongs in a differential equation that is not event-driven."
        if name == "lastupdate":
            return " It is known only in on_pre and on_post. Elsewhere, store t in a variable."
        if f"{name}_pre" in self.kinds:
            return f" For the neuron's own, write {name}_pre."
        if isinstance(form, Population) and form.shares:
            shared = self.model.groups[form.shares].equations.get(name)
            if shared and shared.stored:
                return f" For the cluster's, add the line '{name} : {shared.unit} (linked)'."
        if is_taken(name):
            return " Brian2's own meaning of it is not supported here: give yours another name."
        return (
            f"{suggestion(name, [*self.kinds, *UNITS])} Define it in the equations of "
            f"{self.group.name}, or as a parameter under [extra]."
        )


def _is_noise(name: str) -> bool:
    return name == "xi" or name.startswith("xi_")


def check(model: Model, constants: Mapping[str, Kind]) -> None:
    """Refuse a model that Brian2 would refuse, or whose back ends would differ."""
    scopes = [_Scope(model, group, constants) for group in model.groups.values()]
    # The user's lines come first, so that a mistake is reported where it was made.
    for own in (True, False):
        for scope in scopes:
            group = scope.group
            for line in group.equations.values():
                if line.place.own == own:
                    with at(line.place):
                        _check_flags(scope, line)
                        _check_equation(scope, line)
            for condition in group.conditions.values():
                with at(condition.place):
                    if scope.kind(condition.expression) is not None:
                        raise InputError("This is no condition: compare two values, as with >.")
            for statements in group.statements.values():
                if any(line.place.own for line in statements) == own:
                    _check_statements(scope, statements)
    for scope in scopes:
        _check_expansion(scope)
        _check_rest(scope)


def check_replacement(group: Group, old: Equation, new: Equation) -> None:
    """Refuse a line that takes from a variable what the rest of the package relies on."""
    if new.unit != old.unit:
        raise InputError(f"Other parts need {old.name} in the unit {old.unit}: keep it.")
    if old.name == getattr(group.form, "owner", ""):
        raise InputError(f"{old.name} holds the wiring, and cannot be changed: remove this line.")
    if group.name == "pairs":
        raise InputError(
            f"The rule changes {old.name}, so it has no equation: write yours in the block rule."
        )
    set_from_outside = group.name == "clusters" and not old.expression
    if (set_from_outside or old.name in group.learned) and not new.stored:
        raise InputError(
            f"Other parts set {old.name}, so it must stay a state variable: put your expression "
            "in a new variable."
        )


def check_needs(model: Model, needs: Mapping[str, tuple[str, ...]]) -> None:
    """Refuse a user's block that no longer sets a variable on which another part depends."""
    for block, paths in needs.items():
        for group, name in ((model.groups[g], n) for g, n in (p.split(".") for p in paths)):
            if not model.changed(block) or group.equations[name].place.own or name in group.rest:
                continue
            written = {
                line.name.removesuffix("_post")
                for statements in (s for g in model.groups.values() for s in g.statements.values())
                for line in statements
                if line.place.block == block
            }
            if name not in written:
                raise InputError(
                    f"In {block}: no line sets {name}, which other parts need. This block "
                    "replaces the whole of the model's own: 'spiking-seq preset --equations' "
                    "prints that one, to start from."
                )


def _check_flags(scope: _Scope, line: Equation) -> None:
    form = scope.group.form
    if isinstance(form, Connection):
        allowed = ["event-driven", "clock-driven"] if line.changes else []
        for end in (form.source, form.target):
            if line.name in scope.model.groups[end].equations:
                raise InputError(f"{end} has a variable {line.name} too: rename one of them.")
    else:
        allowed = ["unless refractory"] if line.changes and form.refractory else []
        allowed += ["linked"] if form.shares and not line.expression else []
        for other, connection in scope.model.connections:
            if form.name in (connection.source, connection.target) and line.name in other.equations:
                raise InputError(
                    f"{other.name} has a variable {line.name} too: rename one of them."
                )
    allowed += [] if line.expression else ["constant"]
    if len(line.flags) > 1 or not set(line.flags) <= set(allowed):
        choice = f"only one of: {', '.join(allowed)}" if allowed else "none"
        raise InputError(f"These flags do not apply here. This line may have {choice}.")
    if isinstance(form, Population) and "linked" in line.flags:
        shared = scope.model.groups[form.shares].equations.get(line.name)
        if not (shared and shared.stored and shared.unit == line.unit):
            raise InputError(
                f"A linked variable needs a state variable of its name and unit in {form.shares}: "
                "add one there."
            )


def _check_equation(scope: _Scope, line: Equation) -> None:
    if not line.expression:
        return
    names, group = expressions.names_in(line.expression), scope.group
    if expressions.RANDOM & set(expressions.calls_in(line.expression)):
        raise InputError("rand() and randn() are for statements and the threshold: here, use xi.")
    noises = set(filter(_is_noise, names)) if line.changes else set()
    if line.changes and line.unit in ("boolean", "integer"):
        raise InputError("A differential equation needs a real number: give the unit 1.")
    if "event-driven" in line.flags:
        # A variable that depends on no other may have constants that differ between synapses.
        alone = not set(names) & set(group.event_driven) - {line.name}
        varying = set(names) - {*scope.constants, *UNITS, *expressions.NUMBERS, *group.event_driven}
        varying -= set(group.graded if alone else ())
        if varying & {*scope.kinds, *noises} or not expressions.is_linear(
            line.expression, set(group.event_driven)
        ):
            raise InputError(
                "An event-driven equation must be linear, and name only parameters and other "
                "event-driven variables. In terminals, it may be (clock-driven) instead."
            )
    elif line.changes and (stale := _reached(group, names) & set(group.event_driven)):
        raise InputError(
            f"{min(stale)} is event-driven, so only statements can use it. Move this into "
            "terminal_spike, or mark both equations (clock-driven)."
        )
    found = scope.kind(line.expression, dict.fromkeys(noises, SECOND**-0.5))
    wanted = line.kind / SECOND if line.kind and line.changes else line.kind
    if found != wanted:
        left = f"d{line.name}/dt" if line.changes else line.name
        raise InputError(
            f"The units differ: {left} {described(wanted)}, but the right side {described(found)}. "
            "Correct the expression, or the unit after the colon."
        )
    if line.unit == "integer" and not line.expression.startswith("int("):
        raise InputError("This may not be a whole number: give the unit 1.")
    if not expressions.is_linear(line.expression, noises):
        raise InputError("Noise must be a factor of a term, as in 'sigma * xi / sqrt(tau)'.")
    others = (e for e in group.equations.values() if e.expression and e is not line)
    if "xi" in noises and any("xi" in expressions.names_in(other.expression) for other in others):
        raise InputError("Another equation has the noise xi: write xi_1 for an independent one.")


def _reached(group: Group, names: list[str]) -> set[str]:
    """Return these names, and all within the expressions that they stand for."""
    found, waiting = set(), list(names)
    while waiting:
        name = waiting.pop()
        line = group.equations.get(name)
        if name not in found and line and line.expression and not line.changes:
            waiting += expressions.names_in(line.expression)
        found.add(name)
    return found


def _check_statements(scope: _Scope, statements: list[Statement]) -> None:
    temporary: dict[str, Kind] = {}
    for index, line in enumerate(statements):
        with at(line.place):
            found = scope.kind(line.expression, temporary)
            if line.name in scope.variables:
                _check_writable(*scope.variables[line.name])
            elif line.name in scope.kinds:
                raise InputError(
                    f"{line.name} is fixed: a statement can only set a state variable."
                )
            elif line.name not in temporary:
                later = (
                    expressions.names_in(other.expression) for other in statements[index + 1 :]
                )
                if line.operator != "=" or not any(line.name in names for names in later):
                    scope.kind(line.name)  # reports it as unknown, unless it is a unit
                check_new_name(line.name)
                temporary[line.name] = found
            wanted = ONE if line.operator in ("*=", "/=") else scope.kind(line.name, temporary)
            if found != wanted:
                raise InputError(
                    f"The units differ: '{line.name} {line.operator}' takes what "
                    f"{described(wanted)}, but the right side {described(found)}."
                )


def _check_writable(group: Group, line: Equation) -> None:
    if not line.stored or "constant" in line.flags:
        raise InputError(
            f"This sets {line.name}, which must therefore be a state variable of {group.name}, "
            f"neither constant nor linked. It is defined in {line.place}."
        )


def _check_expansion(scope: _Scope) -> None:
    """Brian2 writes out every name that stands for an expression, which must come to an end."""
    defined = {n: e for n, e in scope.group.equations.items() if e.expression and not e.changes}
    uses = {
        name: set(expressions.names_in(line.expression)) & set(defined)
        for name, line in defined.items()
    }
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as cycle:
        with at(max((defined[name].place for name in cycle.args[1]), key=lambda p: p.own)):
            circle = " needs ".join(reversed(cycle.args[1]))
            raise InputError(f"It is defined in a circle: {circle}. Break the circle.") from None
    sizes: dict[str, int] = {}
    for line in [*(defined[name] for name in order), *scope.group.lines]:
        size = expressions.size_of(line.expression or "0", lambda name: sizes.get(name, 1))
        if size > LARGEST_EXPANDED:
            with at(line.place):
                raise InputError(
                    f"Written out, this has more than {LARGEST_EXPANDED:,} terms: simplify it."
                )
        if defined.get(line.name) is line:
            sizes[line.name] = size


def _check_rest(scope: _Scope) -> None:
    def constant(name: str) -> Kind:
        if name not in scope.constants and name not in scope.group.graded:
            raise InputError(
                f"{quoted(name)} is no parameter or unit, and a value at rest can name no others."
                f"{suggestion(name, [*scope.constants, *UNITS])}"
            )
        return scope.kinds[name]

    for name, value in scope.group.rest.items():
        with at(value.place):
            if expressions.RANDOM & set(expressions.calls_in(value.expression)):
                raise InputError("A value at rest cannot be random: give one value.")
            found, wanted = expressions.kind_of(value.expression, constant), scope.kinds[name]
            if found != wanted:
                raise InputError(
                    f"The units differ: {name} {described(wanted)}, but this value "
                    f"{described(found)}. Give it with its unit."
                )


def note_order_dependence(model: Model) -> None:
    """Note a user's block whose result depends on the order of the synapses, as Brian2 does.

    That happens where several synapses share a variable of a neuron or a cluster, and one of them
    reads what the others change, or overwrites it with a value of its own.
    """
    for group, _ in model.connections:
        for block in group.statements.values():
            if line := _order_dependent(model, group, block):
                model.doubts.append(
                    f"In {line.place}: the result can depend on the order in which the synapses "
                    "are updated, so the back ends may disagree. Change a variable of a neuron or "
                    "a cluster only with +=, and do not read it in the same block."
                )


def _order_dependent(model: Model, group: Group, block: list[Statement]) -> Statement | None:
    def end(name: str) -> str:
        """Return whose variable a name is: the synapse's own, or that of one of its ends."""
        if name in group.equations or "." not in model.path(group, name):
            return "synapse" if name in group.equations or name in temporary else ""
        return "pre" if name.endswith("_pre") else "post"

    def variable(name: str) -> tuple[str, str]:
        return end(name), model.path(group, name)

    block = list(map(_as_increment, block))
    temporary = {line.name for line in block if "." not in model.path(group, line.name)}
    shared = [line for line in block if end(line.name) in ("pre", "post")]
    summed = {variable(line.name) for line in shared if line.operator != "="}
    for line in (line for line in block if line.place.own):
        names = names_in(line.expression)
        overwrites = line in shared and line.operator == "="
        foreign = overwrites and set(map(end, names)) - {"", end(line.name)}
        if foreign or summed & set(map(variable, names)):
            return line
    return None


def _as_increment(line: Statement) -> Statement:
    """Return ``x = x + y`` as ``x += y``, which is how Brian2 reads it."""
    if line.operator == "=" and line.expression.startswith((f"{line.name} + ", f"{line.name} - ")):
        return replace(line, operator="+=", expression="0" + line.expression[len(line.name) :])
    return line
