"""`tau-leaping` against formulas and the linear noise approximation.

At a million molecules that approximation is right to about a millionth. Each bound is the bias
that is allowed plus at least 5.5 standard errors, so a false alarm anywhere has a chance below
1e-5.
"""

import numpy as np
import pytest
from build import model_from
from exact_methods import ignoring_model_warnings
from goodness import assert_follows
from scipy import stats
from scipy.integrate import quad, solve_ivp

import sbml_ssa as ssa
from sbml_ssa.api.model import definition_of
from sbml_ssa.execution.plan import Plan
from sbml_ssa.execution.worker import Worker

pytestmark = ignoring_model_warnings

DECAY = "R: X => ; k*X; k = 1; X = 1e6"


def leap(text, t_end, **arguments):
    model = model_from(text) if isinstance(text, str) else text
    arguments = {"seed": 1, "threads": 1, "points": 3, **arguments}
    return ssa.simulate(model, t_end, method="tau-leaping", **arguments)


def assert_near(sample, mean, sd, mean_bias=0.003, sd_bias=0.005):
    """For a nearly normal sample of (runs, ...)."""
    error = 5.5 / np.sqrt(len(sample))
    assert np.all(np.abs(sample.mean(axis=0) - mean) <= mean_bias * np.abs(mean) + error * sd)
    np.testing.assert_allclose(sample.std(axis=0), sd, rtol=sd_bias + error / np.sqrt(2))


def linear_noise(start, changes, rates, times):
    """The mean and sd of the first species, given the (species, channels) matrix of changes."""
    changes, size = np.array(changes, float), len(start)

    def derivative(_, y):
        x, covariance = y[:size], y[size:].reshape(size, size)
        slopes = np.array([np.imag(rates(*(x + 1e-20j * step))) for step in np.eye(size)]) * 1e20
        spread, a = changes @ slopes.T @ covariance, np.array(rates(*x))
        return [*changes @ a, *(spread + spread.T + changes * a @ changes.T).ravel()]

    first = [*start, *np.zeros(size**2)]
    y = solve_ivp(derivative, (0, times[-1]), first, "LSODA", times, rtol=1e-9).y
    return y[0], np.sqrt(y[size])


MILLIONS = {
    "decay": (DECAY, 5, [1e6], [[-1]], lambda x: [x]),
    "growth": ("X => 2 X; X; X = 1e6", 5, [1e6], [[1]], lambda x: [x]),
    "steady state": ("=> X; 1e6; X => ; X; X = 1e6", 8, [1e6], [[1, -1]], lambda x: [1e6, x]),
    "isomerisation": (
        "X -> Y; X - 2*Y; X = 1e6; Y = 3e5", 3,
        [1e6, 3e5], [[-1, 1], [1, -1]], lambda x, y: [x, 2 * y],
    ),
    "dimerisation": (
        "2 X => Y; 1e-6*X*(X - 1)/2; Y => 2 X; Y; X = 1e6; Y = 1e5", 3,
        [1e6, 1e5], [[-2, 2], [1, -1]], lambda x, y: [1e-6 * x * (x - 1) / 2, y],
    ),
    "modifier": (
        "=> X; M; M => ; 3*M; X = 0; M = 1e6", 1,
        [0, 1e6], [[1, 0], [0, -1]], lambda x, m: [m, 3 * m],
    ),
    "saturation": (
        "X => ; 5e5*X/(2e5 + X); X = 1e6", 3,
        [1e6], [[-1]], lambda x: [5e5 * x / (2e5 + x)],
    ),
    "steep feedback": (
        "=> X; 2e6/(1 + (X/1e6)^20); X => ; X; X = 9e5", 0.6,
        [9e5], [[1, -1]], lambda x: [2e6 / (1 + (x / 1e6) ** 20), x],
    ),
    "predator and prey": (
        "X => 2 X; X; X + Y => 2 Y; 1e-6*X*Y; Y => ; Y; X = 1.5e6; Y = 1e6", 6,
        [1.5e6, 1e6], [[1, -1, 0], [0, 1, -1]], lambda x, y: [x, 1e-6 * x * y, y],
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", MILLIONS)
def test_mean_and_sd_are_right_when_no_output_time_shortens_the_leaps(name):
    text, t_end, *process = MILLIONS[name]
    result = leap(text, t_end, runs=20_000)
    assert_near(result["X"][:, 1:], *linear_noise(*process, result.time[1:]))


def test_the_bias_falls_with_the_square_of_epsilon():
    def bias(epsilon):
        result = leap(DECAY.replace("1e6", "1e15"), 4, options={"epsilon": epsilon}, points=2)
        return result["X"][0, -1] / (1e15 * np.exp(-4)) - 1

    for epsilon in (0.1, 0.02):  # each leap multiplies by 1 - ε + ε²/2
        assert bias(epsilon) == pytest.approx(4 * epsilon**2 / 6, rel=0.15)


def test_a_step_in_a_law_is_not_leapt_over():
    """X falls at rate 1 to half, at a time of variance 1e-6, and at rate 1.1 from there."""
    result = leap("X => ; piecewise(X, X > 5e5, 1.1*X); X = 1e6", 0.8, runs=10_000, points=2)
    left = np.exp(-1.1 * (0.8 - np.log(2)))
    sd = np.sqrt(5e5 * left * (1 - left) + (1.1 * 5e5 * left) ** 2 * 1e-6)
    assert_near(result["X"][:, -1], 5e5 * left, sd)


def test_few_molecules_are_simulated_exactly():
    result = leap("=> X; 5; X => ; X; X = 0", 1, runs=50_000, points=21)
    assert_follows(result["X"][:, -1], stats.poisson(5 * (1 - np.exp(-1))))


def test_no_firing_is_lost_where_exact_steps_are_reviewed():
    result = leap(
        "=> X; 500; X => ; 1000*X; X = 0", 1, runs=4000, observe=["firings(_J0)"], points=101
    )
    assert_follows(result["firings(_J0)"][:, -1], stats.poisson(500))


def test_a_rare_species_follows_an_abundant_one_that_changes():
    """Each of 8 molecules survives with the chance exp(-∫ 1e-6 X)."""
    result = leap(DECAY + "; G => ; 1e-6*G*X; G = 8", 1, runs=100_000, points=2)
    assert_follows(result["G"][:, -1], stats.binom(8, np.exp(np.exp(-1) - 1)))


def test_extinction_comes_at_the_right_time():
    result = leap(DECAY.replace("1e6", "1e4"), 60, runs=5000, until="X == 0")
    assert_follows((1 - np.exp(-result.stop_time)) ** 1e4, stats.uniform())
    assert (result.firings == 1e4).all()


@pytest.mark.parametrize("epsilon", [0.05, 0.99])
def test_no_count_is_ever_negative_or_lost(epsilon):
    text = """
        A => B; 3000; 3 B => C; 0.01*B^3; A + C => D; A*C; B => A; B
        A = 5000; B = 0; C = 0; D = 0
    """
    result = leap(text, 3, runs=300, points=7, options={"epsilon": epsilon})
    a, b, c, d = counts = np.array([result[name] for name in "ABCD"])
    assert counts.min() == 0
    assert (counts == np.round(counts)).all()
    assert (a + b + 3 * c + 4 * d == 5000).all()


def test_a_leap_that_would_pass_zero_is_taken_back():
    """With this epsilon a leap takes nearly all that is left on average, so it often takes more."""
    result = leap("X => ; 1e3; X = 60", 1, runs=2000, options={"epsilon": 0.99}, points=2)
    assert (result["X"][:, -1] == 0).all()
    assert (result.firings == 60).all()


def test_a_drain_stops_at_zero_with_the_warning_of_exact_methods():
    with pytest.warns(ssa.ModelWarning, match="R was positive"):
        assert leap("R: X => ; 1e9; X = 1e9", 2)["X"][0, -1] == 0


@pytest.mark.parametrize("until", ["X == 500000", "X <= 500000", "firings(R) >= 500000"])
def test_until_stops_at_the_very_firing(until):
    result = leap(DECAY, 5, runs=2000, until=until)
    waits = 1 / np.arange(500_001, 1_000_001)
    assert (result["X"][:, -1] == 500_000).all()
    assert_near(result.stop_time, waits.sum(), np.sqrt(waits @ waits))


def test_an_event_on_a_count_fires_each_time_at_its_threshold():
    text = "X => ; X; X = 1e9; n = 0; low = 0; at (X <= 5e8): X = 1e9, n = n + 1, low = low + X"
    result = leap(text, 10, runs=20)
    assert (result["n"][:, -1] == 14).all()  # once in each half-life
    assert (result["low"][:, -1] == 14 * 5e8).all()


def test_a_dose_comes_at_its_time():
    result = leap("X => ; X; X = 0; at (time >= 0.77): X = 1e6", 2, runs=5000)
    p = np.exp(0.77 - result.time[1:])
    assert_near(result["X"][:, 1:], 1e6 * p, np.sqrt(1e6 * p * (1 - p)))


def test_a_rate_rule_integrates_a_count_that_leaps():
    result = leap(DECAY.replace("1e6", "1e12") + "; total' = X; total = 0", 2, runs=3)
    expected = np.tile(1e12 * (1 - np.exp(-result.time)), (3, 1))
    np.testing.assert_allclose(result["total"], expected, rtol=0.003)


def test_a_rate_that_varies_with_time_fires_among_leaps():
    result = leap(DECAY + "; => Y; 2e-5*X*time; Y = 0", 1, runs=2000)
    assert_follows(result["Y"][:, -1], stats.poisson(quad(lambda t: 20 * t * np.exp(-t), 0, 1)[0]))


def test_max_firings_is_met_exactly():
    assert leap(DECAY, 60, max_firings=10**6 + 1).firings[0] == 10**6
    with pytest.raises(ssa.SimulationError, match=r"max_firings \(1,000,000\)"):
        leap(DECAY, 60, max_firings=10**6)
    with pytest.raises(ssa.SimulationError, match=r"time 0\.69.*max_firings"):
        leap(DECAY, 60, max_firings=500_000)


def test_a_count_past_2_to_the_53_is_an_error():
    with pytest.raises(ssa.SimulationError, match=r"time 22\.9.*X has reached 2\^53"):
        leap("X => 2 X; X; X = 1e6", 100)


def test_a_rate_that_is_not_a_number_is_an_error():
    with pytest.raises(ssa.SimulationError, match="reaction R is nan"):
        leap("R: X => ; 1e6 + sqrt(X - 5e5); X = 1e6", 0.8)


def test_a_run_depends_only_on_its_seed_and_number():
    model = model_from("=> X; k; 2 X => ; 1e-4*X*(X - 1); k = 1e4; X = 0")
    whole = leap(model, 2, runs=40, threads=2)["X"]
    assert len(np.unique(whole[:, -1])) > 20
    np.testing.assert_array_equal(leap(model, 2, runs=3, first_run=30)["X"], whole[30:33])
    scan = ssa.scan(model, {"k": [5, 1e4]}, 2, points=3, runs=40, seed=1, method="tau-leaping")
    np.testing.assert_array_equal(scan["X"].sel(k=1e4), whole)


def test_an_endless_run_can_be_interrupted():
    def tick(done, firings):
        raise KeyboardInterrupt

    definition = definition_of(model_from(MILLIONS["steady state"][0]))
    job = Plan(definition, np.array([0, 1e12]), (), seed=1, method="tau-leaping")
    with pytest.raises(KeyboardInterrupt):
        Worker(job).run(0, 1, tick)


def test_delays_clocks_and_kept_jumps_are_refused():
    model = model_from(DECAY)
    for changed in (model.with_delay("R", 1.0), model.with_clock("R", stats.gamma(2))):
        with pytest.raises(ssa.UnsupportedError, match=r"tau-leaping cannot run\. Use method="):
            leap(changed, 1)
    with pytest.raises(ValueError, match="no single jumps"):
        ssa.simulate(model, 1, method="tau-leaping", keep="jumps")


@pytest.mark.parametrize("epsilon", [0, 1, -0.1, np.nan, None, "0.1"])
def test_a_bad_epsilon_is_refused(epsilon):
    with pytest.raises(ValueError, match="epsilon must be a number"):
        leap(DECAY, 1, options={"epsilon": epsilon})
