"""Integration at extreme sizes, at the edges of domains, and long after the start.

See `goodness` for the false-alarm rate.
"""

import math
import warnings

import numpy as np
import pytest
from build import model_from
from exact_methods import ignoring_model_warnings
from goodness import assert_follows
from scipy import stats

import sbml_ssa as ssa

pytestmark = ignoring_model_warnings
both_integrators = pytest.mark.parametrize("method", ["ode", "direct"])

T = np.array([0.5, 2.0, 10.0, 100.0])
RISE = 1 - np.exp(-T)
LATE = np.maximum(T - 1, 0)

#: A model, and y at the times T in units of s.
SIZES = {
    "a rise from zero": ("y = 0; y' = s - y", RISE),
    "a fall from zero": ("y = 0; y' = -s - y", -RISE),
    "beside a variable of size 1": ("y = 0; y' = s - y; z = 1; z' = -z/1000", RISE),
    "fed by a variable of size 1": ("y = 0; y' = s*z - y; z = 1; z' = 0", RISE),
    "the second of a chain": ("x = 0; y = 0; x' = s - x; y' = x - y", RISE - T * np.exp(-T)),
    "a source that starts flat": ("y = 0; y' = s*time - y", T - RISE),
    "a wave": ("y = 0; y' = s*cos(time)", np.sin(T)),
    "an oscillator": ("y = 0; v = 0; y' = v; v' = s - y", 1 - np.cos(T)),
    "growth from a trickle": ("y = 0; y' = s + y/2", 2 * np.expm1(T / 2)),
    "a saturating loss": ("y = 0; y' = s - y^2/s", np.tanh(T)),
    "a source that an event opens": (
        "y = 0; k = 0; y' = k - y; at time >= 1: k = s",
        1 - np.exp(-LATE),
    ),
    "a source that opens in time": ("y = 0; y' = s*(time > 1) - y", 1 - np.exp(-LATE)),
    "a value that an event assigns": (
        "y = 1; y' = -y/10; at time >= 0.25: y = s",
        np.exp(-(T - 0.25) / 10),
    ),
}


def course(text, method, times, name="y", **arguments):
    result = ssa.simulate(
        model_from(text), times=times, method=method, observe=[name], seed=1, **arguments
    )
    return result[name][0]


@both_integrators
@pytest.mark.parametrize("s", [1e-18, 1e-60, 1e25])
@pytest.mark.parametrize("name", SIZES)
def test_a_variable_is_accurate_at_any_size(name, s, method):
    text, expected = SIZES[name]
    np.testing.assert_allclose(course(f"{text}; s = {s}", method, T) / s, expected, rtol=1e-4)


@both_integrators
def test_a_variable_that_falls_to_a_tiny_level_is_accurate_there(method):
    times = np.array([40, 50, 300])
    found = course("y = 1; y' = 1e-18 - y", method, times)
    np.testing.assert_allclose(found, 1e-18 + np.exp(-times), rtol=1e-3)


@pytest.mark.parametrize("volume", [1, 1e-15])
def test_species_in_moles_are_accurate(volume):
    text = f"""compartment c = {volume}; substanceOnly species M in c, P in c; M = 0; P = 0
        => M; 1e-21; M => ; M; => P; 50*M; P => ; P"""
    expected = 50e-21 * (RISE - T * np.exp(-T))
    np.testing.assert_allclose(course(text, "ode", T, "P"), expected, rtol=1e-5)


def test_a_tiny_variable_that_counts_drive_is_accurate():
    model = model_from("A => ; A; A = 1; y = 0; y' = 1e-18*(1 - A) - y; t0 = 0; t0' = A")
    result = ssa.simulate(model, times=[30], runs=20, seed=1, observe=["y", "t0"])
    np.testing.assert_allclose(result["y"], -1e-18 * np.expm1(result["t0"] - 30), rtol=1e-5)


def test_a_tiny_variable_sets_a_rate():
    model = model_from("=> X; 1e18*y; X = 0; y = 0; y' = 1e-18 - y")
    result = ssa.simulate(model, times=[50], runs=300, seed=1)
    assert_follows(result["X"][:, 0], stats.poisson(49))


@both_integrators
@pytest.mark.parametrize(
    "rule",
    [
        "sin(time)^2 + cos(time)^2 - 1",
        "(x + 0.1)*(x - 0.1) - x*x + 0.01",
        "x - z/3 - y",
    ],
)
def test_rounding_noise_is_not_chased(rule, method):
    text = f"y = 0; y' = {rule}; x = 1; x' = cos(time); z = 3; z' = 3*cos(time)"
    assert abs(course(text, method, [20])[0]) < 1e-7


#: A rate of births, an end time, and the integral of the rate.
EDGES = {
    "a tank that drains": ("H; H = 4; H' = -sqrt(H)", 10, 16 / 3),
    "the outflow of a tank": ("H^0.5; H = 4; H' = -H^0.5", 10, 4),
    "a tank with another power": ("H^n; H = 4; H' = -H^n; n = 0.7", 20, 4),
    "a tank that drains to a level": ("sqrt(H - 1); H = 5; H' = -sqrt(H - 1)", 10, 4),
    "a tank that fills to the brim": ("sqrt(4 - H); H = 0; H' = sqrt(4 - H)", 10, 4),
    "a decay under a power": ("6*u^1.5; u = 1; u' = -u", 500, 4),
    "a fast decay under a root": ("2000*sqrt(u); u = 1; u' = -1000*u", 5, 4),
    "an approach to 1": ("6*(1 - u)^1.5; u = 0; u' = 1 - u", 500, 4),
    "the second of two pools": (
        "3*C^1.5; G = 1; C = 0; G' = -50*G; C' = 50*G - 50*C",
        20,
        3 * math.gamma(2.5) / 1.5**2.5 / 50,
    ),
    "a sawtooth with a pole at 0": ("1 + 2*atan(tan(pi*time/4 - pi/2))/pi", 8, 8),
    "a sawtooth that starts past its pole": ("1 + 2*atan(tan(pi*time/4 + pi/2))/pi", 8, 8),
    "a sawtooth by the cotangent": ("1 - 2*atan(cot(pi*time/4))/pi", 8, 8),
    "a sawtooth of a clock": ("1 + 2*atan(tan(pi*c/4 - pi/2))/pi; c = 0; c' = 1", 8, 8),
    "a sawtooth with a distant origin": ("1 + 2*atan(tan(pi*(time + 4002)/4))/pi", 8, 8),
    "a sawtooth in a rate rule": (
        "u/8; u = 0; u' = 1 + 2*atan(tan(pi*time/4 - pi/2))/pi",
        4,
        2 / 3,
    ),
}


@pytest.mark.parametrize("name", EDGES)
def test_births_at_the_edge_of_a_domain_are_poisson(name):
    rate, t_end, integral = EDGES[name]
    result = ssa.simulate(model_from(f"X = 0; => X; {rate}"), times=[t_end], runs=100, seed=1)
    assert_follows(result["X"][:, 0], stats.poisson(integral))


@pytest.mark.parametrize("name", EDGES)
def test_ode_integrates_at_the_edge_of_a_domain(name):
    rate, t_end, integral = EDGES[name]
    assert course(f"X = 0; => X; {rate}", "ode", [t_end], "X")[0] == pytest.approx(integral, 1e-4)


@both_integrators
def test_a_root_of_a_drained_variable_can_be_observed(method):
    times = np.linspace(0, 10, 101)
    found = course("H = 4; H' = -y; y := sqrt(H)", method, times)
    np.testing.assert_allclose(found, np.maximum(2 - times / 2, 0), atol=1e-3)


@both_integrators
@pytest.mark.parametrize("rate", ["sqrt(u)", "u^1.5", "sqrt(u - 0.5)"])
def test_a_variable_that_really_leaves_a_domain_is_an_error(rate, method):
    with pytest.raises(ssa.SimulationError):
        course(f"X = 0; => X; {rate}; u = 1; u' = -1", method, [2], "X")


@pytest.mark.parametrize(("k", "when"), [(1e6, 3600), (1e9, 86400), (1e12, 1e6), (1e3, 1e9)])
def test_a_late_dose_into_a_fast_reaction_is_converted(k, when):
    text = f"A => B; {k}*A; A = 0; B = 0; at time >= {when}: A = 100"
    times = np.array([when - 1, when + max(1 / k, 1e-9 * when), when + 2])
    expected = -100 * np.expm1(-k * np.maximum(times - when, 0))
    np.testing.assert_allclose(course(text, "ode", times, "B"), expected, rtol=1e-5)


def test_repeated_doses_into_a_fast_binding_are_all_bound():
    text = """A + R => B; 1e7*A*R; A = 0; B = 0; R = 1000; next = 3600
        at time >= next: A = A + 100, next = next + 3600"""
    assert course(text, "ode", [20000], "B")[0] == pytest.approx(500)


def test_an_ode_scan_on_two_threads_leaves_the_warning_filters_alone():
    model = model_from("x = 1; v = 0; x' = v; v' = -k*x; k = 1")
    ssa.simulate(model, t_end=1, method="ode")
    with warnings.catch_warnings(record=True, action="always") as heard:
        filters = list(warnings.filters)
        for _ in range(2):
            ssa.scan(model, {"k": np.linspace(1, 2, 8)}, t_end=10, method="ode", threads=2)
        assert warnings.filters == filters
        warnings.warn("a later warning", stacklevel=1)
    assert "a later warning" in [str(warning.message) for warning in heard]
