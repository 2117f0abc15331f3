import math
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from biot_oc.config.files.dates import Calendar
from biot_oc.config.files.tables import Table
from biot_oc.config.files.units import LENGTH, TIME, Units
from biot_oc.config.formulas.expression import Formula, evaluate
from biot_oc.config.formulas.parser import FormulaError, Scope, parse, parse_condition, parse_formula
from biot_oc.config.formulas.sampling import Sampled
from biot_oc.config.formulas.schedule import step_means
from biot_oc.config.formulas.separation import separate

RAMP = Table(np.array([0.1, 0.35, 0.8]), np.array([1.0, 3.0, 2.0]))
SCOPE = Scope({"q0": 2.0, "lambda": 3.0, "débit": 5.0}, {"ramp": RAMP, "stairs": Table(RAMP.times, RAMP.values, True)})
AT = {"x": 0.3, "y": 0.7, "z": 1.1, "t": 0.5, "slack": 1e-12}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-6", 1e-6),
        ("365*86400", 31536000),
        ("−2.5E−3", -2.5e-3),
        ("007", 7),
        ("10²³ * 10⁻²¹ * 2·x", 60),
        ("SIN(PI*T)", 1),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("8/4/2", 1),
        ("1 - 2 - 3", -4),
        ("q0 * lambda + débit", 11),
        ("SIN(PI*X)", math.sin(0.3 * math.pi)),
        ("heaviside(0) + min(x, y, z) + max(1, 2)", 2.8),
        ("ramp(0) + ramp(9) + ramp(0.225)", 5),
        ("stairs(0.35) + stairs(0.3499)", 4),
        ("+".join(["x"] * 900), 270),
    ],
)
def test_values(text, value):
    assert evaluate(parse_formula(text, SCOPE), AT) == pytest.approx(value, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("0.1 < x < 0.2", 0),
        ("x < 0.5 AND not y <= 0.7", 0),
        ("x > 1 or (y >= 0.7 and z != 1)", 1),
        ("x == 0.1 + 0.2", 1),
    ],
)
def test_conditions(text, truth):
    assert evaluate(parse_condition(text, SCOPE), AT) == truth


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').system('true')", "not allowed"),
        ("x.real", "not allowed"),
        ("[x for x in y]", "not allowed"),
        ("eval(1)", "unknown function"),
        ("9^9^9^9", "not finite"),
        ("1/0", "not finite"),
        ("1e999", "not finite"),
        ("8 MPa", "units"),
        ("2x", "operator is missing"),
        ("0,25", "point"),
        ("sinn(x)", "did you mean 'sin'"),
        ("q_0", "did you mean 'q0'"),
        ("sin(pi*t/T)", "unknown name 'T'"),
        ("0.1*T", "time is t"),
        ("2·5", "not allowed"),
        ("x > 1", "condition"),
        ("min(x)", "at least 2"),
        ("(" * 300 + "1" + ")" * 300, "nested deeper"),
        ("-" * 5000 + "1", "nested deeper"),
        ("1+" * 20000 + "1", "longer than"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, cause):
    with pytest.raises(FormulaError, match=cause):
        parse_formula(text, SCOPE)


def combine(children):
    binary = {"+": lambda a, b: a + b, "-": lambda a, b: a - b, "*": lambda a, b: a * b}
    return st.one_of(
        st.builds(
            lambda a, op, b: (f"({a[0]} {op} {b[0]})", binary[op](a[1], b[1])),
            children,
            st.sampled_from("+-*"),
            children,
        ),
        st.builds(lambda a, b: (f"{a[0]} / (2 + sin({b[0]}))", a[1] / (2 + math.sin(b[1]))), children, children),
        children.map(lambda a: (f"tanh({a[0]})^2", math.tanh(a[1]) ** 2)),
    )


LEAVES = st.sampled_from([(name, AT[name]) for name in "xyt"]) | st.floats(0, 2).map(lambda value: (repr(value), value))


@given(st.recursive(LEAVES, combine, max_leaves=12))
def test_any_formula_has_its_value_whole_and_separated(case):
    tree = parse_formula(case[0], SCOPE)
    terms, rest = separate(tree)
    assert evaluate(tree, AT) == pytest.approx(case[1], abs=1e-9)
    assert all(time.variables <= {"t"} and "t" not in space.variables for time, space in terms)
    assert sum(evaluate(a * b, AT) for a, b in terms) + evaluate(rest, AT) == pytest.approx(case[1], abs=1e-9)


PIECES = [*"()+-*/^,.<>= xyt019e", "**", "sin", "min", "ramp", "and", "not", "or", "1e308", "if", "−", "²", "\n", "//"]


@given(st.text(max_size=40) | st.lists(st.sampled_from(PIECES), max_size=25).map("".join))
def test_any_text_is_a_formula_or_is_refused(text):
    for read in (parse_formula, parse_condition):
        try:
            tree = read(text, SCOPE)
        except FormulaError as error:
            assert str(error)
        else:
            assert np.ndim(evaluate(tree, AT)) == 0


UNITS = Units("ft", "day", "psi")
MEASURED = replace(SCOPE, parameters={"m": 2.0}, units=UNITS, calendar=Calendar(datetime(2021, 1, 1), UNITS))
UNIT_PIECES = [" m", "km", "/day", " 1/Pa", "m3", "%", " per ", "sqrt", "2021-06-01", "1.6.2021", " 12:00", "10^", "-1"]


@given(st.lists(st.sampled_from(PIECES + 2 * UNIT_PIECES), max_size=12).map("".join), st.booleans())
def test_any_text_with_units_is_a_formula_or_is_refused(text, condition):
    try:
        tree = parse(f"x > 2{text}" if condition else f"2{text}", MEASURED, "xyzt", [LENGTH], condition).tree
    except FormulaError as error:
        assert str(error)
    else:
        assert np.ndim(evaluate(tree, AT)) == 0


LENGTHS = st.sampled_from(
    [("x", AT["x"]), ("6 in", 0.5), ("2yd", 6), ("30.48 cm", 1), ("1 ft/hr * t", 12), ("(3 + 0 m)", 3)]
)


def combine_lengths(children):
    return st.one_of(
        st.builds(lambda a, b: (f"({a[0]} - {b[0]})", a[1] - b[1]), children, children),
        st.builds(lambda a, b: (f"max({a[0]}, {b[0]})", max(a[1], b[1])), children, children),
        st.builds(lambda a, b: (f"{a[0]} * tanh(({b[0]}) / 2 ft)", a[1] * math.tanh(b[1] / 2)), children, children),
        children.map(lambda a: (f"sqrt(({a[0]})^2)", abs(a[1]))),
    )


@given(st.recursive(LENGTHS, combine_lengths, max_leaves=8))
def test_any_formula_of_lengths_is_a_length(case):
    assert evaluate(parse(case[0], MEASURED, "xt", [LENGTH]).tree, AT) == pytest.approx(case[1], abs=1e-9)
    with pytest.raises(FormulaError, match="but a time"):
        parse(f"1 ft + {case[0]}", MEASURED, "xt", [TIME])


@pytest.mark.parametrize(
    ("text", "means"),
    [
        ("t^5", [1 / 192, 63 / 192]),
        ("stairs(t)", [1.6, 2.6]),
        ("2 * stairs(t / 2)", [2, 4.4]),
        ("ramp(t)", [(0.1 + 0.5 + 0.15 * 17 / 6) * 2, (0.3 * 7 / 3 + 0.4) * 2]),
    ],
)
def test_step_means_are_exact(text, means):
    tree = parse_formula(text, SCOPE)
    data = Sampled(Formula(tree), np.zeros((1, 2)), step_means(np.array([0, 0.5, 1]), tree))
    assert [data.mean(step)[0] for step in (0, 1)] == pytest.approx(means, rel=1e-13)
