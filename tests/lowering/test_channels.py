"""Splitting and sign analysis: the channels of a law add up to it, and none is ever negative."""

from itertools import product

import numpy as np
import pytest
from build import model_from
from expressions import VARIABLES, expressions
from hypothesis import given, settings
from hypothesis import strategies as st

from sbml_ssa.api.model import definition_of
from sbml_ssa.expr import trees
from sbml_ssa.lowering.channels import channels_at
from sbml_ssa.lowering.signs import Sign, may_be_negative
from sbml_ssa.lowering.splitting import Sides, difference

A, B = (grid.ravel() for grid in np.meshgrid(*[np.array([0.0, 1, 2, 3, 7, 40])] * 2))
LAW_LIKE = [*["plus", "minus", "times"] * 2, "divide", "power", "piecewise", "lt", "max", "exp"]
VALUES = {
    Sign.WHOLE: [0, 1, 2, 3, 50],
    Sign.ONE: [1],
    Sign.PLUS: [0, 0.01, 0.5, 1, 2.5, 50],
    Sign.MINUS: [-0.01, -0.5, -1, -50],
    Sign.ANY: [-50, -1, -0.5, 0, 0.5, 1, 50],
}


def on_a_grid(expression, axes):
    """The values, with NaN wherever a step is not finite."""
    grid = dict(zip((each.name for each in VARIABLES), np.meshgrid(*axes, 1.0), strict=False))
    steps = [trees.evaluate(node, grid) for node in trees.nodes(expression)]
    *steps, _ = np.broadcast_arrays(*steps, grid[VARIABLES[0].name])
    return np.where(np.isfinite(steps).all(axis=0), steps[-1], np.nan)


@settings(max_examples=200)
@given(expressions(LAW_LIKE, leaves=8))
def test_forward_minus_reverse_is_the_law(law):
    lost, gained = (frozenset([each]) for each in VARIABLES[:2])
    parts = (difference(law, Sides(lost | gained, lost, gained, lost), True) or (law, 0 * law))[:2]
    axes = [np.array([0.25, 1, 2, 4.0])] * 3
    whole, forward, reverse = (on_a_grid(each, axes) for each in (law, *parts))
    errors = np.abs(forward - reverse - whole) - 1e-9 * (np.abs(forward) + np.abs(reverse))
    assert not (errors > 1e-12).any()


@settings(max_examples=200)
@given(expressions([*LAW_LIKE, "ln", "sin", "rem"]), st.tuples(*[st.sampled_from(Sign)] * 3))
def test_what_is_proved_not_negative_never_is(law, signs):
    values = on_a_grid(law, [np.array(VALUES[sign], float) for sign in signs])
    assert may_be_negative(law, signs) or not (values < 0).any()


def channels(law, arrow, scale=1.0, extra="", **options):
    model = model_from(f"R: A {arrow} B; {law}; A = 1; B = 1; k = 2; m = -3; {extra}", **options)
    values = {"A": A, "B": B, "k": 2.0, "m": -3.0}
    found = channels_at(definition_of(model), scale)
    return found[0].kind, [trees.evaluate(c.law.expression(), values) + 0 * A for c in found]


@pytest.mark.parametrize(
    ("law", "forward", "reverse"),
    [
        ("k*A - B", 2 * A, B),
        ("k*(A - B/5)/(1 + A + B)", 2 * A / (1 + A + B), 0.4 * B / (1 + A + B)),
        ("-k*(B - A)", 2 * A, 2 * B),
        ("m*(B - A)", 3 * A, 3 * B),
        ("k*A*(A - 1)/2 - B", A * (A - 1), B),
        ("k*(A - B) + (A - 4*B)/(1 + A)", 2 * A + A / (1 + A), 2 * B + 4 * B / (1 + A)),
        ("piecewise(A - B, A > 2, k)", np.where(A > 2, A, 2), np.where(A > 2, B, 0)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_reversible_law_is_split_as_its_author_meant(law, forward, reverse):
    kind, rates = channels(law, "->")
    assert kind == "split"
    np.testing.assert_allclose(rates, [forward, reverse], rtol=1e-13)


@pytest.mark.parametrize(
    ("law", "kind"),
    [
        ("k*A*(A - 1)*(A - 2)/6", "whole"),
        ("k*A^2/(k^2 + A^2)", "whole"),
        ("-m*A*exp(-B)", "whole"),
        ("(k - 1)*A", "whole"),
        ("(A - B)^2", "whole"),
        ("A*(A - 2)", "signed"),
        ("m*A", "signed"),
        ("ln(A + 0.5)", "signed"),
    ],
)
def test_only_a_law_that_may_be_negative_gets_a_channel_backwards(law, kind):
    assert channels(law, "=>")[0] == kind


@pytest.mark.parametrize(
    ("law", "extra"),
    [("k*A", "at (A > 3): k = k - 5"), ("k*A", "k' = -1"), ("A*(A - 1)", "=> 0.5 A; 1")],
)
def test_a_sign_that_may_change_later_is_not_trusted(law, extra):
    assert channels(law, "=>", extra=extra)[0] == "signed"


@pytest.mark.parametrize(
    ("law", "meaning"),
    [
        ("k*A*(A - 1)/2 - B", lambda a, b: a * (a - 1) - b),
        ("(A - 2)*(B - 3)", lambda a, b: (a - 2) * (b - 3)),
        ("A*(1 - A/5) + m*B", lambda a, b: a * (1 - a / 5) - 3 * b),
        ("sin(A) - cos(B)", lambda a, b: np.sin(a) - np.cos(b)),
        ("(A - B)/(A - 2.5)", lambda a, b: (a - b) / (a - 2.5)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_channels_are_never_negative_and_add_up_to_the_law_at_any_scale(law, meaning):
    for split, scale in product(["all", "none"], [1.0, 3.0]):
        _, (forward, reverse) = channels(law, "->", scale, split=split)
        assert min(forward.min(), reverse.min()) >= 0
        expected = scale * meaning(A / scale, B / scale)
        np.testing.assert_allclose(forward - reverse, expected, rtol=1e-12, atol=1e-12)
