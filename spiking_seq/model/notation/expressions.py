"""The grammar of expressions and names, their units, and their values."""

import ast
import errno
import functools
import keyword
import math
import operator
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from spiking_seq.errors import InputError, suggestion
from spiking_seq.model.notation.dimensions import ONE, UNITS, Dimension
from spiking_seq.wording import quoted

LONGEST, DEEPEST = 1000, 40

NUMBERS = {"pi": math.pi, "e": math.e, "inf": math.inf}
_OF_NUMBERS = "exp expm1 log log1p log10 sin cos tan sinh cosh tanh arcsin arccos arctan"
#: Each function's number of arguments, and its NumPy form. Random ones have none.
FUNCTIONS: dict[str, tuple[int, Any]] = {
    **{name: (1, getattr(np, name)) for name in _OF_NUMBERS.split()},
    **{name: (1, getattr(np, name)) for name in ("sqrt", "abs", "sign", "floor", "ceil")},
    "exprel": (1, lambda x: np.where(x == 0, 1.0, np.divide(np.expm1(x), x))),
    "int": (1, lambda x: np.trunc(1.0 * x)),
    "clip": (3, np.clip),
    "rand": (0, None),
    "randn": (0, None),
}
RANDOM = {name for name, (_, form) in FUNCTIONS.items() if form is None}

_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
#: What to write in place of functions that Brian2 lacks, by their first letters.
_INSTEAD = {
    "min": " For the smaller of a and b, write clip(a, -inf * mV, b), with their unit for mV.",
    "max": " For the larger of a and b, write clip(a, b, inf * mV), with their unit for mV.",
    "pow": " For a power, write a**b.",
}
_ALLOWED = "Write only numbers, units, names, operators and mathematical functions"
NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*")

#: What an expression measures. None stands for a condition, which is true or false.
Kind = Dimension | None


def read_expression(text: str) -> str:
    """Return the expression in a standard spelling, if it is within the grammar."""
    text = " ".join(text.split())
    if len(text) > LONGEST:
        raise InputError(f"An expression may have {LONGEST:,} characters: name its parts.")
    if stray := re.search(r"[^A-Za-z0-9_ +\-*/%()<>=!.,]", text):
        power = " For a power, write **." if stray[0] == "^" else ""
        raise InputError(f"{quoted(stray[0])} is not allowed. {_ALLOWED}.{power}")
    if re.search(r"(?<![\w.])\.?\d[\d.]*(?:[eE][-+]?\d+)?(?![eE][-+]?\d)[A-Za-z_]", text):
        raise InputError("A name follows a number directly. Multiply them, as in 2*mV.")
    try:
        tree = _tree(text)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"{quoted(text)} is no expression. Check its brackets, and multiply a number by its "
            "unit, as in 2*mV."
        ) from None
    _check(tree, DEEPEST)
    return ast.unparse(tree)


@functools.lru_cache(4096)
def _tree(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


def _operands(node: ast.expr) -> list[ast.expr]:
    """Return the operands of a node. One that is outside the grammar is refused."""
    match node:
        case ast.Constant(value=int() | float()):
            return []
        case ast.Name(id=name) if NAME.fullmatch(name):
            return []
        case ast.Name(id=name):
            raise InputError(
                f"The name {quoted(name)} is not allowed: underscores may only stand singly, "
                "between letters or digits."
            )
        case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
            return [node.operand]
        case ast.BinOp(op=op) if type(op) in _OPERATORS:
            return [node.left, node.right]
        case ast.BoolOp():
            return node.values
        case ast.Compare(ops=[op]) if type(op) in _OPERATORS:
            return [node.left, *node.comparators]
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            if name not in FUNCTIONS:
                raise InputError(
                    f"The function {quoted(name)} is not allowed."
                    f"{_INSTEAD.get(name.lower()[:3]) or suggestion(name, FUNCTIONS)} "
                    f"The functions are {', '.join(FUNCTIONS)}."
                )
            if len(node.args) != FUNCTIONS[name][0]:
                raise InputError(f"{name} takes {FUNCTIONS[name][0]} argument(s).")
            return node.args
    chained = isinstance(node, ast.Compare) and len(node.ops) > 1
    remedy = "Join two comparisons with 'and'" if chained else _ALLOWED
    raise InputError(f"This is not allowed in an expression. {remedy}.")


def _walk(node: ast.expr) -> Iterator[ast.expr]:
    yield node
    for operand in _operands(node):
        yield from _walk(operand)


def _is_power(node: ast.expr) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow)


def _check(node: ast.expr, room: int) -> None:
    if not room:
        raise InputError(f"An expression may nest {DEEPEST} operations deep: name its parts.")
    for operand in _operands(node):
        _check(operand, room - 1)
    # Brian2 works out numbers exactly, which for 9**9**9 takes for ever.
    if _is_power(node) and any(map(_is_power, _walk(_operands(node)[1]))):
        raise InputError("An exponent may not hold another power: write exp(b * log(a)).")
    if (value := _literal(node)) is not None and not math.isfinite(value):
        raise InputError(f"{quoted(ast.unparse(node))} is not a finite number.")


def _literal(node: ast.expr) -> float | None:
    """Return the number that a node spells out, or None if it needs a name."""
    for part in _walk(node):
        if isinstance(part, ast.Name) or (isinstance(part, ast.Call) and not part.args):
            return None
    try:
        return float(_value(node, NUMBERS.__getitem__))
    except OverflowError:
        return math.inf


def names_in(expression: str) -> list[str]:
    """Return each occurrence of a name, other than a function's."""
    return [node.id for node in _walk(_tree(expression)) if isinstance(node, ast.Name)]


def calls_in(expression: str) -> list[str]:
    """Return each occurrence of a function."""
    return [ast.unparse(n.func) for n in _walk(_tree(expression)) if isinstance(n, ast.Call)]


def is_arithmetic(expression: str) -> bool:
    """Whether it is a sum, a product or the like, and so no condition."""
    return isinstance(_tree(expression), ast.BinOp)


def size_of(expression: str, size_of_name: Callable[[str], int]) -> int:
    """Return the number of terms and operations."""
    nodes = _walk(_tree(expression))
    return sum(size_of_name(node.id) if isinstance(node, ast.Name) else 1 for node in nodes)


def is_linear(expression: str, variables: set[str]) -> bool:
    """Whether it is a sum of terms that each hold at most one of `variables`, as a factor."""

    def degree(node: ast.expr) -> int:
        if isinstance(node, ast.Name):
            return node.id in variables
        inner = [degree(operand) for operand in _operands(node)]
        match getattr(node, "op", None):
            case ast.Add() | ast.Sub() | ast.UAdd() | ast.USub():
                return max(inner)
            case ast.Mult():
                return sum(inner)
            case ast.Div():
                return inner[0] + 2 * inner[1]
        return 2 * sum(inner)

    return degree(_tree(expression)) <= 1


def evaluate(expression: str, value_of: Callable[[str], Any]) -> Any:
    """Return the value in SI units. `value_of` gives that of a name, as a number or an array."""

    def known(name: str) -> Any:
        return UNITS[name].size if name in UNITS else NUMBERS.get(name) or value_of(name)

    return _value(_tree(expression), known)


def _value(node: ast.expr, value_of: Callable[[str], Any]) -> Any:
    if isinstance(node, ast.Constant):
        return float(node.value)  # type: ignore[arg-type]
    if isinstance(node, ast.Name):
        return value_of(node.id)
    inner = [1.0 * _value(operand, value_of) for operand in _operands(node)]
    with np.errstate(all="ignore"):
        if isinstance(node, ast.Call):
            return FUNCTIONS[ast.unparse(node.func)][1](*inner)
        apply = _OPERATORS[type(node.ops[0] if isinstance(node, ast.Compare) else node.op)]  # type: ignore[attr-defined]
        return apply(*inner) if len(inner) == 1 else functools.reduce(apply, inner)


def described(kind: Kind) -> str:
    """Return ``is in volt``, or the like."""
    return "is a condition" if kind is None else "has no unit" if kind == ONE else f"is in {kind}"


def kind_of(expression: str, kind_of_name: Callable[[str], Kind]) -> Kind:
    """Return what an expression measures, if its units agree."""

    def kind(node: ast.expr) -> Kind:
        if isinstance(node, ast.Constant):
            return None if isinstance(node.value, bool) else ONE
        if isinstance(node, ast.Name):
            if node.id in UNITS:
                return UNITS[node.id].dimension
            return ONE if node.id in NUMBERS else kind_of_name(node.id)
        return _combined(node, [kind(operand) for operand in _operands(node)])

    return kind(_tree(expression))


def _combined(node: ast.expr, kinds: list[Kind]) -> Kind:
    """Return what an operation gives for operands of these kinds."""
    texts = [quoted(ast.unparse(operand)) for operand in _operands(node)]
    op = getattr(node, "op", None)
    function = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
    if isinstance(op, ast.And | ast.Or | ast.Not):
        for text, kind in zip(texts, kinds, strict=True):
            if kind is not None:
                raise InputError(f"'and', 'or' and 'not' take conditions, but {text} is none.")
        return None
    if None in kinds and function != "int":
        raise InputError(f"{texts[kinds.index(None)]} is a condition: put int() around it.")
    units = [kind or ONE for kind in kinds]

    def without_unit(index: int, role: str) -> None:
        if units[index] != ONE:
            raise InputError(
                f"{texts[index]} {described(units[index])}, but {role} must have no unit: "
                "divide it by one."
            )

    if isinstance(op, ast.Mult | ast.Div):
        return units[0] * units[1] if isinstance(op, ast.Mult) else units[0] / units[1]
    if isinstance(op, ast.Pow):
        without_unit(1, "an exponent")
        exponent = _literal(_operands(node)[1])
        if exponent is None:
            without_unit(0, "the base of a power that is not a plain number")
        return units[0] ** (exponent or 0)
    if function in RANDOM or function == "sign":
        return ONE
    if function == "sqrt":
        return units[0] ** 0.5
    if function not in ("", "abs", "clip") or isinstance(op, ast.FloorDiv):
        for index in range(len(units)):
            without_unit(index, f"an argument of {function or '//'}")
    for text, unit in zip(texts, units, strict=True):
        if unit != units[0]:
            raise InputError(
                f"The units differ: {texts[0]} {described(units[0])}, but {text} "
                f"{described(unit)}. Multiply or divide one of them by a unit."
            )
    return None if isinstance(node, ast.Compare) else units[0]


_LONGEST = 60
_IN_BRIAN2 = """t dt t_in_timesteps i j N N_incoming N_outgoing xi lastspike not_refractory
    lastupdate delay timestep poisson name clock when order namespace active variables equations
    events event start stop source target indices state spikes id method thresholder resetter
    pre post connect dtype"""
_IN_CPP = """alignas alignof and_eq asm auto bitand bitor bool case catch char char16_t char32_t
    compl const const_cast constexpr decltype default delete do double dynamic_cast enum explicit
    export extern false float friend goto inline long mutable new noexcept not_eq nullptr operator
    or_eq private protected public register reinterpret_cast short signed sizeof static
    static_assert static_cast struct switch template this thread_local throw true typedef typeid
    typename union unsigned using virtual void volatile wchar_t xor xor_eq int32_t int64_t size_t
    std brian pow fabs asin acos atan errno linux unix stdin stdout stderr NULL EOF NAN INFINITY
    cdef cpdef cimport ctypedef include"""
_TAKEN = {*_IN_BRIAN2.split(), *_IN_CPP.split(), *errno.errorcode.values(), *FUNCTIONS, *NUMBERS}
_TAKEN_FORM = re.compile(
    r"xi_.*|.*_(pre|post)|M_(E|.*PI.*|LN.*|LOG.*|SQRT.*)|[cmu]m[23]|"
    r"([yzafpnumcdhkMGTPEZY]|da|)(metre|meter|second|amp|ampere|mole?|hertz|volt|ohm|siemens|farad|coulomb|"
    r"watt|joule|pascal|gram|gramme|kilogram|kilogramme|kelvin|candle|liter|litre|molar|radian|"
    r"steradian|newton|weber|tesla|henry|lumen|lux|becquerel|gray|sievert|katal)[23]?"
)


def check_new_name(name: str) -> None:
    """Refuse a name that Brian2, Python or C++ would take for something else."""
    if not NAME.fullmatch(name) or len(name) > _LONGEST:
        raise InputError(
            f"The name {quoted(name)} is not allowed. Use up to {_LONGEST} letters, digits and "
            "single underscores, with a letter first."
        )
    if ending := re.search("_(pre|post)$", name):
        raise InputError(
            f"Brian2 keeps the ending {ending[0]} for the variables of a synapse's {ending[1]}"
            f"synaptic neuron. Write {name[: ending.start()]}{ending[1]} in place of {name}."
        )
    if name == "lastupdate":
        raise InputError("Each synapse already keeps its lastupdate: remove the lines that set it.")
    if is_taken(name):
        raise InputError(
            f"{quoted(name)} already means something to Brian2 or to C++: choose another name."
        )


def is_taken(name: str) -> bool:
    """Return whether Brian2, Python or C++ has a meaning for a name."""
    return name in {*_TAKEN, *UNITS} or keyword.iskeyword(name) or bool(_TAKEN_FORM.fullmatch(name))
