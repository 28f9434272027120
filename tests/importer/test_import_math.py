"""MathML becomes the expression that SBML says it is, and laws share their shapes."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sbml_text import (
    at_start,
    decay,
    function,
    initial,
    parameters,
    reaction,
    read,
    reference,
    rule,
    sbml,
    species,
)

import sbml_ssa as ssa
from sbml_ssa.expr import trees
from sbml_ssa.expr.operations import DISTRIBUTIONS, TIME, Draw, symbol

CSYMBOL = (
    '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/{}">{}</csymbol>'
)
DISTRIB = (
    'xmlns:distrib="http://www.sbml.org/sbml/level3/version1/distrib/version1" '
    'distrib:required="true"'
)


def formula_of(formula, **parts):
    definition = read(
        sbml(**parts, Parameters=parameters(a=-7, b=3, y=0), Rules=rule("y", formula))
    )
    return definition, definition.rules["y"]


def value_of(formula, **parts):
    return at_start(*formula_of(formula, **parts))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("a - b - (a - b - 1)", 1),
        ("quotient(a, b)", -2),
        ("rem(a, b)", -1),
        ("root(b, a - 1)", -2),
        ("sqrt(b + 1)", 2),
        ("log(2, b + 5)", 3),
        ("log10(b + 97)", 2),
        ("ln(exponentiale)", 1),
        ("pow(b, 2) + b^2", 18),
        ("(a < b) + (a < 0) + true", 3),
        ("piecewise(1, a, 2)", 1),
        ("piecewise(1, a > 0, piecewise(2, b < 0, piecewise(3, b > 0, 4)))", 3),
        ("lt(a, b, 1)", 0),
        ("xor(a, b, b)", 1),
        ("implies(a > 0, false)", 1),
        ("min(b, a, 0) + max(a, b)", -4),
        ("factorial(b)", 6),
        ("sec(0) + cos(pi)", 0),
        ("exp(800 - 800.5 * b / 3)", math.exp(-0.5)),
        ("avogadro", 6.02214179e23),
        ("<apply><plus/></apply>", 0),
        ("<apply><times/></apply>", 1),
    ],
)
def test_operators(formula, expected):
    assert value_of(formula) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("mathml", "expected"),
    [
        ('<cn type="e-notation">3<sep/>-1</cn>', 0.3),
        ('<cn type="e-notation">1.1e-7<sep/>-300</cn>', 1.1e-307),
        ('<cn type="rational">1<sep/>3</cn>', 1 / 3),
        ('<cn type="integer">30000000000</cn>', 3e10),
        ("<cn>0.12345678901234568</cn>", 0.12345678901234568),
        ("<infinity/>", math.inf),
    ],
)
def test_numbers_keep_every_digit(mathml, expected):
    assert value_of(mathml) == expected


@pytest.mark.parametrize(
    "number", ["<cn>1,5</cn>", "<cn>2 x</cn>", "<cn></cn>", '<cn base="2">11</cn>']
)
def test_a_number_that_libsbml_would_misread_is_refused(number):
    with pytest.raises(ssa.ModelError, match="not a decimal number"):
        value_of(number)


def test_time_and_avogadro_are_known_by_their_type_not_their_name():
    assert formula_of(CSYMBOL.format("time", "a"))[1] == TIME
    assert value_of(CSYMBOL.format("avogadro", "a")) == 6.02214179e23


def test_zero_over_zero_stays_undefined_but_a_compartment_cancels():
    assert math.isnan(value_of("(a + 7) * b / (a + 7)"))
    assert read(decay("cell * k * X")).reactions["R"].law == symbol("k") * symbol("X")


def test_long_lists_keep_their_meaning():
    steps = ", ".join(f"{n}.5, y < {n}" for n in range(400))
    ramp = ", ".join(map(str, range(1, 100)))
    text = sbml(
        Parameters=parameters(y=0, table=0, top=0, rising=0),
        Rules=rule("table", f"piecewise({steps}, -1)")
        + rule("top", f"max({ramp}, y)")
        + rule("rising", f"lt({ramp.replace(' 49,', ' y,')})"),
    )
    rules = read(text).rules
    for y in (-1, 0, 17, 49, 99, 199, 200, 398, 399):
        found = [trees.evaluate(expression, {"y": y}) for expression in rules.values()]
        assert found == [y + 1.5 if y < 399 else -1, max(y, 99), y == 49]


def test_functions_bind_all_their_arguments_at_once_and_in_any_order_of_definition():
    functions = function("g", "lambda(a, b, f(b, a) * a)") + function("f", "lambda(a, b, a - b)")
    assert value_of("g(b, a)", FunctionDefinitions=functions) == (-7 - 3) * 3


def test_a_function_that_is_never_called_may_be_unusable():
    assert value_of("a", FunctionDefinitions=function("f", "lambda(x, delay(x, nothing))")) == -7


@pytest.mark.parametrize(
    ("functions", "message"),
    [
        (function("f", "lambda(x, g(x))") + function("g", "lambda(x, f(x))"), "defined by itself"),
        (function("f", "lambda(x, y, x)"), "f cannot take 1 argument"),
        ('<functionDefinition id="f"/>', "function f: it has no formula"),
        ("", "the function 'f' is not defined"),
    ],
)
def test_a_call_that_makes_no_sense_is_refused(functions, message):
    with pytest.raises(ssa.ModelError, match=f"assignment rule for y: .*{message}"):
        value_of("f(a)", FunctionDefinitions=functions)


def drawn(formula, **parts):
    text = sbml(
        root=DISTRIB, **parts, Parameters=parameters(y=0), InitialAssignments=initial("y", formula)
    )
    expression = read(text).initial_assignments["y"]
    return [node for node in trees.nodes(expression) if isinstance(node, Draw)]


def test_each_call_of_a_distribution_draws_once():
    functions = function("noise", "lambda(normal(0, 1))") + function("twice", "lambda(x, x * x)")
    assert len(drawn("normal(0, 1) - normal(0, 1)")) == 2
    assert len(drawn("noise() - noise()", FunctionDefinitions=functions)) == 2
    assert len(drawn("twice(noise())", FunctionDefinitions=functions)) == 1


def test_cauchy_with_one_argument_is_centred():
    assert drawn("cauchy(2)")[0].args[2:] == (0, 2)


def test_an_annotated_function_is_the_draw_that_it_stands_for():
    def annotated(topic):
        annotation = (
            '<annotation><distribution xmlns="http://sbml.org/annotations/distribution" '
            f'definition="http://en.wikipedia.org/wiki/{topic}"/></annotation>'
        )
        return drawn("f(1, 2)", FunctionDefinitions=function("f", "lambda(a, b, a)", annotation))

    (draw,) = annotated("Uniform_distribution_(continuous)")
    assert (DISTRIBUTIONS[draw.args[1]], *draw.args[2:]) == ("uniform", 1, 2)
    with pytest.raises(ssa.UnsupportedError, match="Beta_distribution"):
        annotated("Beta_distribution")


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("J: A => ; normal(1, 1); A = 1", "reaction J"),
        ("y := normal(1, 1)", "assignment rule for y"),
        ("y = 0; y' = normal(1, 1)", "rate rule for y"),
        ("y = 0; E: at normal(1, 1) > 1: y = 1", "event E: the trigger"),
    ],
)
def test_a_draw_is_refused_where_it_would_hold_at_all_times(text, place):
    with pytest.raises(ssa.UnsupportedError, match=f"{place}: the distrib function normal"):
        ssa.load(text)


def test_laws_of_one_form_share_one_shape():
    names = [f"X{index}" for index in range(20)]
    definition = read(
        decay(
            FunctionDefinitions=function("hill", "lambda(v, x, K, v * x^2 / (K + x^2))"),
            Species="".join(map(species, names)),
            Reactions="".join(
                reaction(
                    f"hill({n}.5, {x}, {n + 20})"
                    if n % 2
                    else f"{n}.5 * {x}^2 / ({n + 20} + {x}^2)",
                    reference(x),
                    key=f"R{n}",
                )
                for n, x in enumerate(names)
            ),
        )
    )
    assert len({id(each._rate.shape) for each in definition.reactions.values()}) == 1
    for n, each in enumerate(definition.reactions.values()):
        assert at_start(definition, each.law) == pytest.approx((n + 0.5) * 25 / (n + 45))


def test_a_whole_divisor_stays_exact_under_floor():
    definition = read(
        decay("floor(X / 49)", Species=species("X", 'initialAmount="49"', amounts=True))
    )
    assert at_start(definition, definition.reactions["R"].law) == 1


FORMULAS = st.recursive(
    st.sampled_from(["X", "k", "cell", "2", "0.25", "40", "1e12"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+*/"), inner)
        | st.builds("({}**{})".format, inner, st.sampled_from(["2", "0.5", "(-1)", "k"]))
    ),
    max_leaves=8,
)


@settings(max_examples=150)
@given(FORMULAS)
def test_a_law_has_the_value_that_python_gives_it(formula):
    try:
        expected = eval(formula, {"X": 5.0, "k": 3.0, "cell": 2.0})
    except OverflowError:
        expected = math.inf
    if 1e-100 < expected < 1e100:
        definition = read(decay(formula.replace("**", "^")))
        assert at_start(definition, definition.reactions["R"].law) == pytest.approx(expected, 1e-10)
