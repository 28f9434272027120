"""Magnitudes and domains at which floating point could silently give another answer."""

import pytest
from build import model_from
from goodness import assert_follows
from scipy import stats

import sbml_ssa as ssa

IN_A_CELL = "compartment c = 1e-15; species S in c; S = 1e-9; K = 1e-9; S => ; 0; P = 0"


@pytest.mark.parametrize("n", [2, 4, 5, 13, 16, 20])
def test_a_steep_hill_law_in_a_tiny_volume_is_half_at_its_threshold(n):
    model = model_from(f"{IN_A_CELL}; => P; S^{n} / (K^{n} + S^{n})")
    assert ssa.simulate(model, t_end=1, method="ode")["P"][0, -1] == pytest.approx(0.5)


@pytest.mark.parametrize("n", [4, 13, 16])
def test_a_steep_hill_law_at_avogadros_scale_is_half_at_its_threshold(n):
    model = model_from(f"{IN_A_CELL}; rate := (S/K)^{n} / (1 + (S/K)^{n})")
    result = ssa.simulate(model, t_end=1, scale=1e26, observe=["rate"])
    assert result["rate"][0, -1] == pytest.approx(0.5)


def test_combinatorial_reaches_a_fifth_power_of_a_concentration():
    text = "compartment c = 2; species X in c; 5 X => ; X^5; X = 3"
    propensity = model_from(text, combinatorial=True).propensities()
    assert propensity(0, [6])[0] == pytest.approx(6 * 5 * 4 * 3 * 2 / 2**5)


@pytest.mark.parametrize(
    ("trigger", "expected"), [("!(sqrt(5 - time) >= 0)", 5), ("(time - 5)^k < -1", 4)]
)
def test_a_trigger_fires_at_the_edge_of_a_domain(trigger, expected):
    model = model_from(f"n = 0; k = -3; at ({trigger}): n = time")
    assert ssa.simulate(model, t_end=10, observe=["n"])["n"][0, -1] == pytest.approx(expected)


def test_a_compartment_that_shrinks_below_zero_is_an_error():
    model = model_from("compartment c = 1; c' = -1; => X; 10 * c; X = 0")
    with pytest.raises(ssa.SimulationError, match="compartment c"):
        ssa.simulate(model, t_end=5, seed=1)


def test_a_thinned_rate_may_be_too_fast_for_the_clock():
    model = model_from("F = 0; => F; 4; gone: F => ; 1e18 * F * (1 + 1e-9 * time)")
    result = ssa.simulate(model, times=[5], runs=2000, seed=1, observe=["F", "firings(gone)"])
    assert not result["F"].any()
    assert_follows(result["firings(gone)"][:, 0], stats.poisson(20))


def test_an_integrated_rate_too_fast_for_the_clock_is_an_error():
    model = model_from("F = 0; => F; 4; F => ; 1e18 * F * exp(1e-9 * F * sin(time))")
    with pytest.raises(ssa.SimulationError, match="integrator cannot go on"):
        ssa.simulate(model, t_end=20, seed=1)
