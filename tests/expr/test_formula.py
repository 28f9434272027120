"""The formulas that users type, and the names in them."""

import math

import pytest
from build import model_from
from hypothesis import given
from hypothesis import strategies as st

from sbml_ssa.api.model import definition_of
from sbml_ssa.expr import trees
from sbml_ssa.expr.operations import TIME, TIME_KEY, symbol
from sbml_ssa.expr.parser import MAX_DEPTH, MAX_LENGTH
from sbml_ssa.expr.printing import formula_text
from sbml_ssa.model import names
from sbml_ssa.model.formulas import parse_formula

MODEL = definition_of(
    model_from("""
        compartment cell = 4; species X in cell, Y in cell, s3 in cell, s4 in cell, s5 in cell
        bind: X -> Y; rate*X - Y
        decay: Y => ; Y
        X = 3; Y = 1; s3 = 0; s4 = 0; s5 = 0; rate = 2; Pi = 7; lambda_ = 1
        X is "LacI protein"; s3 is "X-Y"; s4 is "twin"; s5 is "twin"; rate is "Y"
        decay is "Mos-P"
    """)
)
VALUES = {"X": 12.0, "Y": 5.0, "cell": 4.0, "rate": 2.0, "Pi": 7.0, TIME_KEY: 1.5}


def value(text):
    return trees.evaluate(parse_formula(text, MODEL), VALUES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("X", 12),
        ("[X]", 3),
        ("[ X ] * cell", 12),
        ("1 + 2*3 - 4/8", 6.5),
        ("X - Y - 1", 6),
        ("X / 2 / 3 * Y", 10),
        ("-Y^2", -25),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("3e-1 + .5 + 1.", 1.8),
        ("time", 1.5),
        ("log(X)", math.log(12)),
        ("ln(X) - log10(1000) + log2(8)", math.log(12)),
        ("sqrt(X + 4) + abs(-Y) + ceil(time) + floor(time)", 12),
        ("min(X, Y, 9) + max(X, 20, Y)", 25),
        ("rem(-7, 3) + quotient(-7, 3)", -3),
        ("piecewise(1, X < Y, 2, X > Y, 3)", 2),
        ("Y < X <= 12", 1),
        ("Y < X < 6", 0),
        ("not X == 0", 1),
        ("X > 1 or Y > 9 and false", 1),
        ("!(X > 1) || X != 12 && true", 0),
        ("2 * (X > Y)", 2),
        ("Pi", 7),
        ("pi", math.pi),
        ("LacI protein", 12),
        ("[LacI protein] + 'LacI protein'", 15),
        ("(X-Y)", 7),
        ("1/0", math.inf),
    ],
)
def test_meaning(text, expected):
    assert value(text) == pytest.approx(expected)


def test_zero_over_zero_is_not_cancelled():
    assert math.isnan(value("(Y - 5)/(Y - 5)"))


def test_firings_are_counted_by_channel():
    assert parse_formula("firings(bind.reverse)", MODEL) == symbol("firings(bind.reverse)")
    assert parse_formula("firings('Mos-P')", MODEL) == symbol("firings(decay)")


def test_an_id_wins_over_a_name():
    assert names.resolve("Y", MODEL) == "Y"


def test_an_id_may_be_time():
    text = model_from("J: => clock; 1; clock = 0")._definition.source.replace("clock", "time")
    definition = definition_of(model_from(text))
    assert parse_formula("time", definition) == symbol("time")
    assert parse_formula("time()", definition) == TIME != symbol("time")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" ", "empty"),
        ("X +", "at the end: Expected a number"),
        ("(X + 1", r"at the end: Expected '\)'"),
        ("2 X", "character 3: Expected an operator"),
        ("X = 0", "character 3.*Compare with =="),
        ("X + rat", "character 5.*Did you mean rate"),
        ("x", "Did you mean X"),
        ("[X", "never closed"),
        ("[rate]", "rate is not a species"),
        ("twin", "name of s4, s5"),
        ("X-Y", "both a formula and the name of s3"),
        ("sqr(X)", "no function 'sqr'. Did you mean sqrt"),
        ("log(2, X)", "log takes 1 argument, not 2"),
        ("firings(X)", "no reaction 'X'"),
        ("__import__('os').getcwd()", "has no meaning"),
    ],
)
def test_mistakes_are_explained(text, message):
    with pytest.raises(ValueError, match=message):
        parse_formula(text, MODEL)


@pytest.mark.parametrize("opening", ["(", "-", "not ", "exp(", "2^"])
def test_depth_is_limited(opening):
    def nested(depth):
        return opening * depth + "X" + ")" * (depth * opening.count("("))

    assert "X" in trees.keys(parse_formula(nested(MAX_DEPTH), MODEL))
    with pytest.raises(ValueError, match="nested more than"):
        parse_formula(nested(5000), MODEL)


def test_long_formulas_stay_shallow():
    assert value(" or ".join(f"X == {n}" for n in range(1500))) == 1
    with pytest.raises(ValueError, match="characters"):
        parse_formula("X" + "+X" * MAX_LENGTH, MODEL)


FORMULAS = st.recursive(
    st.sampled_from(["X", "Y", "time", "2.0", "0.1", "3.5e-3"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds("({} / (1 + abs({})))".format, inner, inner),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
        st.builds("-{}**2".format, inner.map("sin({})".format)),
    ),
    max_leaves=8,
)


@given(FORMULAS)
def test_agrees_with_python_and_is_printed_back(text):
    expected = eval(text, {**VALUES, "time": 1.5, "sin": math.sin})
    assert value(text) == pytest.approx(expected, abs=1e-9)
    assert value(f"({formula_text(parse_formula(text, MODEL))})") == pytest.approx(
        expected, abs=1e-9
    )


@given(st.text("XY[]()+-*/^<>=!,.019e' \n\0é", max_size=12))
def test_any_text_is_a_formula_or_a_value_error(text):
    try:
        expression = parse_formula(text, MODEL)
    except ValueError as error:
        assert "\n" not in str(error)
    else:
        assert set(trees.keys(expression)) <= {*VALUES, "s3"}
