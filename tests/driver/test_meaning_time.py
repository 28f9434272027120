"""Rates that vary between jumps. See `goodness` for the false-alarm rate."""

import math
import warnings

import numpy as np
import pytest
from build import model_from
from exact_methods import ignoring_model_warnings, under_each_family
from goodness import assert_follows
from scipy import stats

import sbml_ssa as ssa

pytestmark = ignoring_model_warnings

ROOT_PI = math.sqrt(math.pi)
CLOCK = "c = 0;  c' = 1"

#: A rate of births, an end time, and the integral of the rate.
RATES = {
    "a narrow bell": ("3e4*exp(-((time - 37.3)/1e-4)^2)", 100, 3 * ROOT_PI),
    "a narrow bell on a level": ("0.02 + 3e4*exp(-((time - 37.3)/1e-4)^2)", 100, 2 + 3 * ROOT_PI),
    "a narrow bell on a slope": ("time/2500 + 3e4*exp(-(1e4*(time - 37))^2)", 100, 2 + 3 * ROOT_PI),
    "a narrow bell of a rate rule": (f"3e3*exp(-((c - 37.3)/1e-3)^2);  {CLOCK}", 100, 3 * ROOT_PI),
    "a narrow bell fed to a rate rule": (
        "u;  u = 0;  u' = 3e3*exp(-((time - 37.3)/1e-3)^2) - u",
        100,
        3 * ROOT_PI,
    ),
    "a narrow box fed to a rate rule": (
        "u;  u = 0;  u' = piecewise(4e6, time > 37.3 && time < 37.300001, 0) - u",
        100,
        4,
    ),
    "a narrow triangle": ("4e5*max(0, 1 - 1e5*abs(time - 37.3))", 100, 4),
    "a narrow box of a rate rule": (f"piecewise(4e4, c > 37 && c < 37.0001, 0);  {CLOCK}", 100, 4),
    "a train of narrow pulses": ("10*sin(time)^2000", 10 * math.pi, 100 * math.pi * 0.017839011),
    "a fast wave": ("4*sin(50*time)^2", math.pi, 2 * math.pi),
    "a long gap before a ramp": ("max(0, time - 1e6)", 1e6 + 3, 4.5),
    "a long gap after a decay": ("5*exp(-time)", 1e12, 5),
    "a long gap after a rate rule decays": ("u;  u = 5;  u' = -u", 1e3, 5),
    "a steep start": ("6*sqrt(time)", 1, 4),
    "a steep end": ("1/(1 - time)", 1 - 1e-3, math.log(1e3)),
    "tiny units of time": ("8e24*time", 1e-12, 4),
    "huge units of time": ("8e-24*time", 1e12, 4),
    "a rate rule in tiny units": ("5e15*u;  u = 1e-15;  u' = -u", 1, 5 * (1 - math.exp(-1))),
    "a rate rule that grows from almost nothing": (
        "u;  u = 1e-20;  u' = u",
        48,
        1e-20 * math.e**48,
    ),
}


def births(rate, t_end, runs, method):
    model = model_from(f"X = 0;  => X; {rate}")
    return ssa.simulate(model, times=[t_end], runs=runs, seed=1, method=method)["X"][:, 0]


@pytest.mark.parametrize("name", RATES)
def test_the_number_of_births_is_poisson_in_the_integral_of_the_rate(name):
    rate, t_end, integral = RATES[name]
    assert_follows(births(rate, t_end, 300, "auto"), stats.poisson(integral))


@pytest.mark.parametrize("name", RATES)
def test_ode_gives_the_integral_of_the_rate(name):
    rate, t_end, integral = RATES[name]
    assert births(rate, t_end, 1, "ode")[0] == pytest.approx(integral, rel=1e-3)


@under_each_family
@pytest.mark.parametrize(
    ("rate", "t_end", "integral"),
    [
        ("piecewise(4e6, time > 37.3 && time < 37.300001, 0)", 100, 4),
        ("piecewise(100, time - floor(time) < 0.01, 0)", 5, 5),
        ("floor(time)", 4.5, 8),
        ("2*(sin(time) > 0.5)", 2 * math.pi, 4 * math.pi / 3),
        ("piecewise(0, time < 1e9, 2)", 1e9 + 2, 4),
    ],
)
def test_a_rate_that_steps_is_followed(method, rate, t_end, integral):
    assert_follows(births(rate, t_end, 1000, method), stats.poisson(integral))


def test_a_stiff_rate_rule_gives_the_right_answer():
    # u stays within a microsecond of its target, so its integral is 3 t + sin(t).
    rate = "u;  u = 0;  u' = 1e6*(3 + cos(time) - u)"
    assert_follows(births(rate, 2, 40, "auto"), stats.poisson(6 + math.sin(2)))


def test_a_state_that_the_integrator_only_tries_gives_no_warning():
    """The first steps overshoot to a negative u, where the reaction would run backwards."""
    with warnings.catch_warnings(action="error", category=ssa.ModelWarning):
        assert births("u;  u = 0;  u' = 1e7*(2 - u)", 10, 5, "auto").any()


def test_a_drain_that_a_rate_rule_starts_warns_of_its_guard():
    with pytest.warns(ssa.ModelWarning, match="would have made a count negative"):
        ssa.simulate(model_from("X => ; u;  X = 0;  u = 0;  u' = 1"), 5)


def test_the_time_of_a_firing_has_the_distribution_of_its_hazard():
    model = model_from("X => ; 3*time^2*X;  X = 1")
    result = ssa.simulate(model, t_end=5, runs=20_000, seed=1, until="X == 0")
    assert_follows(result.stop_time, stats.weibull_min(3))


def test_a_hazard_follows_a_rate_rule_that_reactions_drive():
    # B can only go once A has, and then after a Rayleigh wait.
    model = model_from("A => ; A;  B => ; u*B;  A = 1;  B = 1;  u = 0;  u' = 1 - A")
    result = ssa.simulate(model, times=[50], runs=5000, seed=1, until="B == 0")
    assert_follows(result["u"][:, 0], stats.rayleigh())
    assert_follows(result.stop_time - result["u"][:, 0], stats.expon())


def test_a_rate_rule_is_sampled_accurately_between_jumps():
    model = model_from("=> X; 3*u^2;  X = 0;  u = 0;  v = 1;  u' = v;  v' = -u")
    result = ssa.simulate(model, t_end=20, points=401, runs=3, seed=1)
    np.testing.assert_allclose(result["u"], np.tile(np.sin(result.time), (3, 1)), atol=1e-4)


@pytest.mark.parametrize("rate", ["sqrt(1 - time)", "u;  u = 1;  u' = sqrt(1 - time)"])
def test_a_rate_that_becomes_undefined_between_jumps_is_an_error(rate):
    with pytest.raises(ssa.SimulationError):
        births(rate, 2, 1, "auto")
    assert births(rate, 0.999, 100, "auto").any()


def test_a_rate_rule_that_blows_up_is_an_error():
    with pytest.raises(ssa.SimulationError):
        births("1;  u = 1;  u' = u^2", 2, 1, "auto")
