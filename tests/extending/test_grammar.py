"""The grammar, against generated text and against Brian2's own reading of it."""

import ast
import re
from contextlib import suppress

import brian2 as b2
import numpy as np
import pytest
from brian2.core.functions import DEFAULT_FUNCTIONS
from brian2.core.namespace import DEFAULT_UNITS
from brian2.core.variables import Constant
from brian2.parsing.expressions import parse_expression_dimensions
from hypothesis import given, settings
from hypothesis import strategies as st

import spiking_seq as ss
from spiking_seq.model.notation import blocks, expressions
from spiking_seq.model.notation.dimensions import ONE, SECOND, UNITS, VOLT
from spiking_seq.model.notation.expressions import check_new_name

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=600)

KINDS = {"v": VOLT, "tau": SECOND, "h": ONE}
VALUES = {"v": 0.012 * b2.volt, "tau": 0.3 * b2.second, "h": 0.7}
FUNCTIONS = [name for name, (count, _) in expressions.FUNCTIONS.items() if count == 1]

well_formed = st.recursive(
    st.sampled_from([*KINDS, "h", "h", "mV", "ms", "Hz", "nS", "pi", "2", "0.5", "1e-3"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-**//%<>"), inner),
        st.builds("({})**{}".format, inner, st.sampled_from(["2", "-1", "0.5", "h"])),
        st.builds("{}({})".format, st.sampled_from(FUNCTIONS), inner),
        st.builds("clip({}, {}, {})".format, inner, inner, inner),
        st.builds("-{}".format, inner),
    ),
    max_leaves=8,
)
pieces = "v h 2 .5 . , ( ) + - * ** / < == = : ; # ' \" [ ] { } \\ _ __ exp eval lambda if and not "
soup = st.lists(st.sampled_from([*pieces.split(), " ", "\n", "\0", "é", "volt", "dh/dt"])).map(
    "".join
)
spliced = st.builds(lambda a, b, n: a[:n] + b[:3] + a[n:], well_formed, soup, st.integers(0, 30))


@seeded
@given(st.one_of(soup, spliced, st.text(max_size=30)))
def test_any_text_is_refused_or_holds_only_the_listed_grammar(text):
    accepted = []
    with suppress(ss.InputError):
        accepted.append(expressions.read_expression(text))
    with suppress(ss.InputError):
        accepted += [line.expression for line in blocks.read_statements("b", f"h = {text}")]
    with suppress(ss.InputError):
        accepted += [line.expression for line in blocks.read_equations("b", f"h = {text} : 1")]
    plain = (ast.Expression, ast.Constant, ast.Name, ast.Load, ast.Call, ast.BinOp, ast.UnaryOp)
    plain += (ast.BoolOp, ast.Compare, ast.operator, ast.unaryop, ast.boolop, ast.cmpop)
    for expression in filter(None, accepted):
        assert re.fullmatch(r"[\w +\-*/%()<>=!.,]+", expression, re.ASCII)
        assert "__" not in expression and expressions.read_expression(expression) == expression
        for node in ast.walk(ast.parse(expression, mode="eval")):
            assert isinstance(node, plain)
            assert not isinstance(node, ast.Call) or node.func.id in expressions.FUNCTIONS


@seeded
@given(well_formed)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_what_is_accepted_has_brian2s_unit_and_value(text):
    try:
        expression = expressions.read_expression(text)
        kind = expressions.kind_of(expression, KINDS.__getitem__)
    except ss.InputError:
        return
    names = {**DEFAULT_UNITS, **VALUES, "pi": np.pi}
    used = {name: names[name] for name in expressions.names_in(expression)}
    variables = {n: Constant(n, float(x), b2.get_dimensions(x)) for n, x in used.items()}
    theirs = parse_expression_dimensions(expression, variables | DEFAULT_FUNCTIONS)
    assert b2.get_dimensions(theirs) is b2.get_dimensions(eval(str(kind or 1), dict(DEFAULT_UNITS)))
    scope = {name: np.float64(x) for name, x in used.items()}
    scope |= {name: function.pyfunc for name, function in DEFAULT_FUNCTIONS.items()}
    ours = expressions.evaluate(expression, scope.__getitem__)
    if np.isfinite(ours) and "int(" not in expression:  # Brian2's int() overflows at 2**31
        assert ours == pytest.approx(eval(expression, scope), rel=1e-9)


def test_the_units_are_brian2s():
    for name, unit in UNITS.items():
        theirs = DEFAULT_UNITS[name]
        assert float(theirs) == pytest.approx(unit.size), name
        assert eval(str(unit.dimension), dict(DEFAULT_UNITS)).dim is theirs.dim, name


def test_no_variable_may_hide_a_unit_or_function_of_brian2():
    accepted = []
    for name in (*DEFAULT_UNITS, *DEFAULT_FUNCTIONS):
        with suppress(ss.InputError):
            check_new_name(name)
            accepted.append(name)
    assert accepted == []
