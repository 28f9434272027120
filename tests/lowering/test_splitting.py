"""Which laws have a real reverse, and what a user is told where that is in doubt."""

from pathlib import Path

import numpy as np
import pytest
from build import model_from

import sbml_ssa as ssa
from sbml_ssa.api.model import definition_of
from sbml_ssa.lowering.channels import doubts_of

VALUES = "k = 2; j = 3; K = 5; T = 40; f = 0.8; n = 2.5"
COUNTS = {"A": 7.0, "B": 4.0, "I": 9.0}
A, B, INHIBITOR = COUNTS.values()
SHARE = 5 / (5 + INHIBITOR)
ROOT = np.sqrt((3 + A + 5) ** 2 - 4 * 3 * A)


def built(reaction, **options):
    return model_from(
        f"substanceOnly species A = 7, B = 4, I = 9; R: {reaction}; I => ; I; {VALUES}", **options
    )


def rates(model):
    values = model.propensities()(0, [COUNTS[key] for key in model.species])
    found = dict(zip(model.channels, values, strict=True))
    return [found["R"], found.get("R.reverse", 0.0)]


def doubts(model):
    return [kind for kind, ids in doubts_of(definition_of(model))._asdict().items() if ids]


@pytest.mark.parametrize(
    ("reaction", "rate"),
    [
        ("-> B; k*(1 - I/(K + I))", 2 * SHARE),
        ("-> B; k - k*I/(K + I)", 2 * SHARE),
        ("-> B; k*(1 - B/(K + B))", 2 * 5 / (5 + B)),
        ("-> B; k*(1 - B^n/(K^n + B^n))", 2 / (1 + (B / 5) ** 2.5)),
        ("A -> ; k*A*(1 - I/(K + I))", 2 * A * SHARE),
        ("A -> B; k*A - k*A*B/(K + B)", 2 * A * 5 / (5 + B)),
        ("A -> A + B; k*A*(1 - I/(K + I))", 2 * A * SHARE),
        ("A -> B; k*(1 - exp(-A/K))", 2 * (1 - np.exp(-A / 5))),
        ("2 A -> B; k*A^2 - k*A", 2 * A * (A - 1)),
        ("2 A -> ; k*(A*A - A)/2", A * (A - 1)),
        ("2 A -> B; 0.5*A^2 - 0.5*A", A * (A - 1) / 2),
        ("2 A -> A; k*A^2 - k*A", 2 * A * (A - 1)),
        ("2 A -> 3 A; k*A*(A - 1)", 2 * A * (A - 1)),
        ("3 A -> B; k*(A^3 - 3*A^2 + 2*A)/6", A * (A - 1) * (A - 2) / 3),
        ("A -> B; k*(j + A + K - sqrt((j + A + K)^2 - 4*j*A))/2", 8 + A - ROOT),
        ("A -> ; k*(j + A + K) - k*((j + A + K)^2 - 4*j*A)^0.5", 2 * (8 + A - ROOT)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_one_way_law_has_one_channel_whatever_its_flag(reaction, rate):
    for arrow in ("->", "=>"):
        model = built(reaction.replace("->", arrow))
        assert "R.reverse" not in model.channels
        assert rates(model) == pytest.approx([rate, 0])
        assert doubts(model) == []


@pytest.mark.parametrize(
    ("reaction", "rate"),
    [
        ("-> B; k*(1 - f*I/(K + I))", 2 * (1 - 0.8 * (1 - SHARE))),
        ("-> B; k - k*f*B/(K + B)", 2 * (1 - 0.8 * B / (5 + B))),
        ("-> B; k*(T - B)/(K + T - B)", 72 / 41),
        ("A -> B; k*A - f*A", 1.2 * A),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_law_that_its_values_keep_positive_is_not_split(reaction, rate):
    model = built(reaction)
    assert rates(model) == pytest.approx([rate, 0])
    assert doubts(model) == []


@pytest.mark.parametrize(
    ("reaction", "forward", "reverse"),
    [
        ("A -> B; k*A*(1 - B/(A*K))", 2 * A, 2 * B / 5),
        ("A -> B; k*A^2/(K + A^2)*(1 - B/(A*j))", 2 * A**2 / 54, 2 * A * B / 162),
        ("A -> B; (1 - I/(K + I))*(k*A - j*B)", 2 * A * SHARE, 3 * B * SHARE),
        ("A -> B; k*A - k*A*I/(K + I) - j*B", 2 * A * SHARE, 3 * B),
        ("2 A -> B; k*A^2 - k*A - j*B", 2 * A * (A - 1), 3 * B),
        ("A -> 2 B; k*A - j*B^2 + j*B", 2 * A, 3 * B * (B - 1)),
        ("A -> B; k*A - j*(T - A)", 2 * A, 3 * (40 - A)),
        ("A -> B; k*A - j*B*(time < 100)*(I > 2)", 2 * A, 3 * B),
        ("A + I -> B + I; I*(k*A - j*B)", 2 * A * INHIBITOR, 3 * B * INHIBITOR),
        ("A + B -> 2 B; B*(k*A - j*B)", 2 * A * B, 3 * B * B),
        ("2 A -> A; k*A^2 - j*A", 2 * A * A, 3 * A),
        ("-> B; k - j*B", 2, 3 * B),
        ("-> B; k - j*B/(K + B)", 2, 3 * B / (5 + B)),
        ("B -> 2 B; k*B - j*B", 2 * B, 3 * B),
        ("A -> ; k*(A - K)", 2 * A, 10),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_real_reverse_is_split_off_without_doubt(reaction, forward, reverse):
    model = built(reaction)
    assert rates(model) == pytest.approx([forward, reverse])
    assert doubts(model) == []


@pytest.mark.parametrize(
    ("reaction", "forward", "reverse"),
    [
        ("A -> B; k*(A - K)", 2 * A, 10),
        ("A -> B; k*A*(1 - B/T)", 2 * A, 2 * A * B / 40),
        ("-> B; k*(1 - I/T)", 2, 2 * INHIBITOR / 40),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_law_in_doubt_runs_at_its_net_rate_and_warns_unless_all_is_split(
    reaction, forward, reverse
):
    assert rates(built(reaction)) == pytest.approx([forward - reverse, 0])
    with pytest.warns(ssa.ModelWarning, match=r'law of R is declared reversible.*split="all"'):
        ssa.simulate(built(reaction), t_end=1e-9, seed=1)
    assert rates(built(reaction, split="all")) == pytest.approx([forward, reverse])


def test_a_difference_that_may_be_a_pool_is_split_with_a_warning():
    model = built("-> B; k*(T - B)")
    assert rates(model) == pytest.approx([80, 2 * B])
    with pytest.warns(ssa.ModelWarning, match="law of R .* left of a pool"):
        ssa.simulate(model, t_end=1e-9, seed=1)


@pytest.mark.parametrize(("order", "ways"), [(1, 4), (2, 12), (3, 24), (5, 0), (2.5, 32), (0.5, 2)])
def test_combinatorial_takes_an_order_from_a_parameter(order, ways):
    model = ssa.load(
        Path(__file__).parents[1] / "faults" / "pair-order-given-as-parameter.xml",
        combinatorial=True,
    ).with_values({"n": order})
    assert model.propensities()(0, [4, 0]) == pytest.approx([0.1 * ways])
    assert model.propensities(8)(0, [4, 0]) == pytest.approx([0.1 * ways * 8 ** (1 - order)])


@pytest.mark.parametrize("law", ["c*k*X^n", "c*k*X*X^(n - 1)", "c*k*pow(2*X, n)/4"])
def test_an_order_from_a_parameter_holds_in_a_volume_and_in_a_scan(law):
    text = f"compartment c = 2; species X in c = 1; 2 X => ; {law}; k = 1; n = 2"
    model = model_from(text, combinatorial=True)
    assert model.propensities()(0, [4]) == pytest.approx([2 * 12 / 4])
    left = ssa.scan(model, {"n": [2, 3]}, times=[1e3], scale=1, seed=1)["X"]
    assert left.values.ravel().tolist() == [0, 2]
