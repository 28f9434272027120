"""Names with signs in them, which a formula could take for arithmetic."""

import re

import pytest
from build import model_from

from sbml_ssa.api.model import definition_of
from sbml_ssa.expr import trees
from sbml_ssa.model.formulas import parse_formula

NAMES = {
    "a": "Grb2", "b": "SOS", "c": "Grb2-SOS", "d": "STAT", "e": "STAT*", "f": "14-3-3",
    "g": "Grb2/SOS", "h": "Mos-P", "i": "Grb2-SOS-STAT", "j": "(STAT)", "k": "Grb2 + SOS",
}  # fmt: skip
VALUES = {id: 2.0**index for index, id in enumerate(NAMES)}


@pytest.fixture(scope="module")
def value():
    text = "\n".join(f'species {id} = 1; {id} is "{name}"' for id, name in NAMES.items())
    definition = definition_of(model_from(text))
    return lambda formula: trees.evaluate(parse_formula(formula, definition), VALUES)


@pytest.mark.parametrize(
    ("formula", "with_quotes", "meant"),
    [
        ("Grb2-SOS > 3", '"Grb2-SOS" > 3', 1),
        ("2*(Grb2-SOS)", '2*("Grb2-SOS")', 8),
        ("STAT* + STAT", '"STAT*" + STAT', 24),
        ("STAT*-STAT", '"STAT*"-STAT', 8),
        ("14-3-3 + 1", '"14-3-3" + 1', 33),
        ("max(Grb2/SOS, Grb2-SOS)", 'max("Grb2/SOS", "Grb2-SOS")', 64),
        ("Grb2-SOS-STAT + 1", '"Grb2-SOS-STAT" + 1', 257),
        ("(STAT) + 1", '"(STAT)" + 1', 513),
        ("Grb2 + SOS > 9", '"Grb2 + SOS" > 9', 1),
        ("Mos-P + 1", '"Mos-P" + 1', 129),
        ("STAT + STAT*", 'STAT + "STAT*"', 24),
    ],
)
def test_a_name_among_arithmetic_is_refused_with_the_quotes_that_settle_it(
    value, formula, with_quotes, meant
):
    with pytest.raises(ValueError, match=re.escape(with_quotes)):
        value(formula)
    assert value(with_quotes) == meant


@pytest.mark.parametrize(
    ("formula", "meant"),
    [
        ("Grb2 - SOS", -1),
        ("(Grb2-SOS)", -1),
        ("a-b", -1),
        ("STAT*2", 16),
        ("114-3-3", 108),
        ("14-3-30", -19),
        ("Grb2+SOS", 3),
    ],
)
def test_a_formula_with_one_reading_is_arithmetic(value, formula, meant):
    assert value(formula) == meant


@pytest.mark.parametrize("formula", ["max(a)", "min(a + b)", "1 + max(a)"])
def test_the_extreme_of_one_value_says_that_it_is_not_the_peak(value, formula):
    with pytest.raises(ValueError, match="not the peak"):
        value(formula)
