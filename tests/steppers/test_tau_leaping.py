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
from scipy.linalg import expm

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


@pytest.mark.parametrize(
    "name", ["decay", "growth", "steady state", "dimerisation", "modifier", "predator and prey"]
)
def test_mean_and_sd_are_right_when_close_output_times_make_the_leaps_explicit(name):
    text, t_end, *process = MILLIONS[name]
    result = leap(text, t_end, runs=20_000, points=41)
    mean, sd = linear_noise(*process, result.time[10::10])
    assert_near(result["X"][:, 10::10], mean, sd, mean_bias=0.0003)


def test_a_smaller_epsilon_lessens_the_bias():
    def bias(epsilon):
        result = leap(DECAY.replace("1e6", "1e12"), 4, options={"epsilon": epsilon}, runs=1000)
        return abs(result["X"][:, -1].mean() / (1e12 * np.exp(-4)) - 1)

    assert bias(0.02) < bias(0.4) / 5


def test_the_bias_is_like_the_sd_however_large_the_counts():
    sample, p = leap(DECAY.replace("1e6", "1e15"), 2, runs=500)["X"][:, -1], np.exp(-2)
    sd = np.sqrt(1e15 * p * (1 - p))
    assert_near(sample, 1e15 * p, sd, mean_bias=2 * sd / (1e15 * p))


def test_a_fast_exchange_keeps_its_noise_without_setting_the_step():
    """A and B are Poisson. Leaps as short as the exchange would take 10^9 of them."""
    text = "A => B; 1e8*A; B => A; 1e8*B; => A; 1e6; B => ; 2*B; A = 0; B = 0"
    result = leap(text, 5, runs=5000)
    mean = 5e5 * (1 - np.exp(-result.time[1:]))
    assert_near(result["A"][:, 1:], mean, np.sqrt(mean))
    assert_near((result["A"] - result["B"])[:, 1:], 0 * mean, np.sqrt(2 * mean))


def test_a_fast_reaction_relaxes_from_afar_and_conserves():
    result = leap("A => B; 3e6*A; B => A; 1e6*B; A = 1e6; B = 0", 1, runs=5000)
    assert_near(result["A"][:, 1:], 2.5e5, np.sqrt(1e6 * 3 / 16))
    assert (result["A"] + result["B"] == 1e6).all()


def test_a_fast_law_of_either_sign_is_followed():
    """X is held at 1e6 e^-t, so the law turns round with every fluctuation."""
    result = leap("=> X; 1e6*sin(Y/1e6 - X/1e6)*1e6; Y => ; Y; X = 1e6; Y = 1e6", 2, runs=2000)
    p = np.exp(-result.time[1:])
    assert_near(result["X"][:, 1:], 1e6 * p, np.sqrt(1e6 * p * (1 - p)))


@pytest.mark.parametrize(
    ("forcing", "t_end"), [("1 + sin(5*time)", 3), ("1 + 50*exp(-((time - 2.6)/0.01)^2)", 3)]
)
def test_a_forced_immigration_leaps_and_is_poisson(forcing, t_end):
    def rate(time):
        return eval(forcing.replace("^", "**"), {"time": time, **vars(np)}) * np.exp(time - t_end)

    mean = 1e9 * quad(rate, 0, t_end, points=[2.6])[0]
    result = leap(f"=> X; 1e9*({forcing}); X => ; X; X = 0", t_end, runs=2000, points=2)
    assert_near(result["X"][:, -1], mean, np.sqrt(mean), mean_bias=0.001)


def test_noise_about_a_centre_is_not_damped():
    """The mean course stands still, so only the eigenvalues show the oscillation."""
    text = "X => 2 X; X; X + Y => 2 Y; 1e-8*X*Y; Y => ; Y; X = 1e8; Y = 1e8"
    process = [1e8, 1e8], [[1, -1, 0], [0, 1, -1]], lambda x, y: [x, 1e-8 * x * y, y]
    result = leap(text, 20, runs=3000)
    assert_near(result["X"][:, 1:], *linear_noise(*process, result.time[1:]), sd_bias=0.01)


def test_a_rare_enzyme_is_averaged_and_still_binomial():
    """Each of 5 molecules makes a product in a cycle of mean 1/2e8 + 1/3e8, 10^9 times in all."""
    result = leap("E => C; 2e8*E; C => E + P; 3e8*C; E = 5; C = 0; P = 0", 1, runs=4000, points=2)
    assert_follows(result["C"][:, -1], stats.binom(5, 0.4))
    cycle, variance = 1 / 2e8 + 1 / 3e8, 1 / 4e16 + 1 / 9e16
    assert_near(result["P"][:, -1], 5 / cycle, np.sqrt(5 * variance / cycle**3), mean_bias=1e-6)


def test_short_lived_intermediates_are_poisson():
    text = """
        => A; 3e7; A => B; 1e9*A; B => C; 1e8*B; B => D; 2e8*B; C => ; 2e6*C; D => ; 1e6*D
        A = 0; B = 0; C = 0; D = 0
    """
    result = leap(text, 1, runs=3000, points=2)
    for name, mean in {"A": 0.03, "B": 0.1, "C": 5, "D": 20}.items():
        assert_follows(result[name][:, -1], stats.poisson(mean))


@pytest.mark.parametrize(
    ("text", "process"),
    [
        (  # bursts of ten, from a messenger that is averaged
            "=> X; 1e9*M; X => ; 2*X; => M; 3e4; M => ; 1e8*M; X = 0; M = 0",
            (
                [0, 0], [[1, -1, 0, 0], [0, 0, 1, -1]],
                lambda x, m: [1e9 * m, 2 * x, 3e4, 1e8 * m],
            ),
        ),
        (  # a gene that switches some hundred times, one firing at a time
            "=> X; 2e7*G; X => ; 3*X; F => G; 200*F; G => F; 300*G; X = 0; F = 1; G = 0",
            (
                [0, 0], [[1, -1, 0, 0], [0, 0, 1, -1]],
                lambda x, g: [2e7 * g, 3 * x, 200 * (1 - g), 300 * g],
            ),
        ),
    ],
)  # fmt: skip
def test_a_rare_species_hands_its_noise_to_an_abundant_one(text, process):
    result = leap(text, 1, runs=5000, points=2)
    assert_near(result["X"][:, 1:], *linear_noise(*process, result.time[1:]), sd_bias=0.01)


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("=> X; 1e4; X => ; 1e4*X; => P; 1e3*X^2; X = 1", 2e3),  # and not 1e3
        ("F => G; 1e4*F; G => F; 1e4*G; => P; 1e5*F*G + 10*F; F = 1; G = 0", 5),  # never both
    ],
)
def test_a_rare_species_is_not_taken_at_its_mean_in_a_law_that_is_not_linear(text, rate):
    sample = leap(f"{text}; P = 0; => Y; 1e9; Y = 0", 1, runs=100, points=2)["P"][:, -1]
    assert sample.mean() == pytest.approx(rate, abs=5.5 * np.sqrt(2 * rate / 100))


def equilibrium(channels, states=200):
    """The counts and their stationary chances, for (step, rate as a function of the count)."""
    n, generator = np.arange(states), np.zeros((states, states))
    for step, rate in channels:
        is_possible = (n + step >= 0) & (n + step < states)
        generator[n[is_possible], n[is_possible] + step] += (rate(n) + 0 * n)[is_possible]
    generator -= np.diag(generator.sum(axis=1))
    generator[:, 0] = 1
    return n, np.linalg.solve(generator.T, np.eye(states)[0])


@pytest.mark.parametrize("size", [0.5, 4, 40])
@pytest.mark.parametrize(
    ("law", "step", "rate"),
    [
        ("X*(X - 1)", 2, lambda n: n * (n - 1)),
        ("X^2", 2, lambda n: n**2 * (n >= 2)),
        ("X*(X - 1)*(X - 2)", 3, lambda n: n * (n - 1) * (n - 2)),
        ("9*X/(3 + X)", 1, lambda n: 9 * n / (3 + n)),
    ],
)
def test_a_law_that_is_not_linear_is_averaged_over_a_rare_species(law, step, rate, size):
    """Two ways compete for X. Its 10^10 firings in each run could not be made singly."""
    text = f"=> X; 1e10*{size}; X => Q; 1e10*X; {step} X => P; 1e10*{law}; X = 0; P = 0; Q = 0"
    result = leap(text, 1, runs=600, points=2)
    n, chance = equilibrium([(1, lambda n: size), (-1, lambda n: n), (-step, rate)])
    bias = 0.0125 if (step, size) == (1, 40) else 0.002  # a law that is linear to ε/4 is left so
    np.testing.assert_allclose(result["P"][:, -1], 1e10 * chance @ rate(n), rtol=bias)
    np.testing.assert_allclose(result["Q"][:, -1], 1e10 * chance @ n, rtol=bias)
    chance = np.where(chance > 1e-14, chance, 0)
    assert_follows(result["X"][:, -1], stats.rv_discrete(values=(n, chance / chance.sum())))


def test_an_average_follows_the_slow_species_that_feeds_it():
    """X is made in proportion to S, which falls to a twentieth. P is the integral of a mean."""
    text = "S => ; S; => X; 100*S; X => ; 1e8*X; 2 X => P; 1e8*X*(X - 1); S = 1e7; X = 0; P = 0"

    def pairs(time):
        made = 10 * np.exp(-time)
        n, chance = equilibrium(
            [(1, lambda n: made), (-1, lambda n: n), (-2, lambda n: n * (n - 1))], 30
        )
        return 1e8 * chance @ (n * (n - 1))

    result = leap(text, 3, runs=20, points=2)
    np.testing.assert_allclose(result["P"][:, -1], quad(pairs, 0, 3)[0], rtol=0.01)


DIMERS = "=> X; 2e7; 2 X => ; 1e6*X*(X - 1); X => ; 1e6*X; X = 3; P = 0"
SWITCH = "Off => G; Off; G => Off; G; Off = 1; G = 0"


@pytest.mark.parametrize(
    ("more", "law", "chances"),
    [
        ("=> S; 1e6; S = 0", "1e-6*S*X*(X - 1)", lambda t: [(1, lambda n: t * n * (n - 1))]),
        ("", "90*X/(X + 1 + 50*time)", lambda t: [(1, lambda n: 90 * n / (n + 1 + 50 * t))]),
        (SWITCH, "G*X*(X - 1)", lambda t: [(-np.expm1(-2 * t) / 2, lambda n: n * (n - 1))]),
        (
            SWITCH, "40*X/(X + 1 + 30*G)",
            lambda t: [
                ((1 + side * np.exp(-2 * t)) / 2, lambda n, k=k: 40 * n / (n + k))
                for side, k in ((1, 1), (-1, 31))
            ],
        ),
    ],
)  # fmt: skip
def test_an_average_holds_while_the_rest_of_its_law_changes(more, law, chances):
    n, chance = equilibrium([(1, lambda n: 20), (-1, lambda n: n), (-2, lambda n: n * (n - 1))], 40)
    mean = quad(lambda t: sum(p * chance @ rate(n) for p, rate in chances(t)), 0, 2)[0]
    sample = leap(f"{DIMERS}; => P; {law}\n{more}", 2, runs=2000, points=2)["P"][:, -1]
    assert sample.mean() == pytest.approx(mean, abs=0.01 * mean + 5.5 * sample.std() / 2000**0.5)


def test_molecules_that_are_released_together_may_react_together():
    """Most triples that T gives back form T again at once."""
    text = "=> X; 3e3; X => ; 1e4*X; 3 X => T; 3e3*X^3; T => 3 X; 20*T; X = 0; T = 0"
    x, t = np.indices((11, 45)).reshape(2, -1)
    rates = np.zeros((len(x), len(x)))
    channels = [(1, 0, 3e3 + 0 * x), (-1, 0, 1e4 * x), (-3, 1, 3e3 * x**3), (3, -1, 20 * t)]
    for dx, dt, rate in channels:
        (inside,) = np.nonzero((x + dx >= 0) & (x + dx < 11) & (t + dt >= 0) & (t + dt < 45))
        rates[inside, inside + 45 * dx + dt] = rate[inside]
    chances = (
        expm(0.5 * (rates - np.diag(rates.sum(axis=1))))[0].reshape(11, 45).sum(axis=0).clip(0)
    )
    sample = leap(text, 0.5, runs=1000, points=2)["T"][:, -1]
    assert_follows(sample, stats.rv_discrete(values=(np.arange(45), chances / chances.sum())))


def test_the_noise_of_constant_laws_is_reflected_at_zero():
    """X is the distance from zero of a walk of sd 1000."""
    sample = leap("=> X; 5e5; X => ; 5e5; X = 1000", 1, runs=2500, points=2)["X"][:, -1]
    law = stats.foldnorm(1, scale=1000)
    assert sample.mean() == pytest.approx(law.mean(), abs=5.5 * law.std() / 50)


def test_a_rare_species_with_two_peaks_is_not_averaged():
    """It starts in the lower peak, and ends in the upper one in a share of the runs."""
    text = """
        => X; 4e3; X => ; 2e3*X; => X; 5e4*X^6/(12^6 + X^6); => Y; 1e9; X = 2; Y = 0
    """
    n, rates = np.arange(90), np.zeros((90, 90))
    rates[n[:-1], n[1:]] = (4e3 + 5e4 * n**6.0 / (12**6 + n**6.0))[:-1]
    rates[n[1:], n[:-1]] = 2e3 * n[1:]
    high = expm(1.0 * (rates - np.diag(rates.sum(axis=1))))[2, 11:].sum()
    assert 0.05 < high < 0.95
    result = leap(text, 1, runs=500, points=2)
    assert stats.binomtest((result["X"][:, -1] > 10).sum(), 500, high).pvalue > 1e-6


def test_a_rare_species_with_a_saturating_law_is_averaged():
    """X is Poisson but for a millionth. Its 10^10 firings in each run could not be made singly."""
    result = leap("=> X; 5e9; X => P; 1e17*X/(1e7 + X); X = 0; P = 0", 1, runs=2000, points=2)
    assert_follows(result["X"][:, -1], stats.poisson(0.5))


def test_noise_does_not_carry_a_count_past_a_pole():
    """The law stops X at 100,000. Past 100,005 it would be positive again."""
    text = "=> X; 1e6*(1e5 - X)/(100005 - X); X => ; 9*X; X = 9e4"
    assert leap(text, 0.3, runs=100, points=7)["X"].max() <= 1e5


def test_a_burst_takes_only_a_molecule_that_is_there():
    model = model_from("=> M; 300; M => ; 1e4*M; R: M => P; 300*M; => Y; 1e9; M = 0; P = 0; Y = 0")
    bursting = model.with_burst("R", stats.geom(0.1))
    result = leap(bursting, 1, runs=300, points=2, observe=["peak(-M)", "firings(R)"])
    assert result["peak(-M)"].max() == 0
    assert_follows(result["firings(R)"][:, -1], stats.poisson(300 * 300 / 10300))


def test_a_rare_pool_in_fast_exchange_dies_out_as_it_should():
    """A and B each relax at once, but their sum is a critical branching process of rate 1."""
    text = "A => B; 1e8*A; B => A; 1e8*B; A => 2 A; 2*A; B => ; 2*B; A = 2; B = 0"
    result = leap(text, 1, runs=1500, points=2)
    is_extinct = result["A"][:, -1] + result["B"][:, -1] == 0
    assert stats.binomtest(is_extinct.sum(), 1500, 0.25).pvalue > 1e-6


def test_a_rate_rule_and_a_count_feed_back_on_each_other():
    text = "=> X; 2e9/(1 + v^2); X => ; X; v' = 2*(X/1e9 - v); v = 0; X = 0"

    def slopes(_, y):
        return [2 / (1 + y[1] ** 2) - y[0], 2 * (y[0] - y[1])]

    result = leap(text, 3, runs=2)
    x, v = solve_ivp(slopes, (0, 3), [0, 0], t_eval=result.time, rtol=1e-9).y
    np.testing.assert_allclose([result["X"][0] / 1e9, result["v"][0]], [x, v], rtol=0.002)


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

    definition = definition_of(model_from("=> X; 1e9*(1 + sin(time)); X => ; X; X = 1e9"))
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


def test_leaps_that_bursts_cut_short_leave_a_driven_flow_unbiased():
    """The mean of a linear model is its ODE's. 3% is five standard errors and a bias of 1%."""
    text = "make: => A; 8; A => B; A; B => B + C; B; A = 0; B = 0; C = 0"
    model = ssa.load(text).with_burst("make", stats.geom(0.5)).with_continuous("C")
    result = ssa.simulate(model, times=[0.5], runs=3000, seed=1, scale=30, method="tau-leaping")
    assert result.mean("C")[0] == pytest.approx(16 * (0.125 - 0.5 + 1 - np.exp(-0.5)), rel=0.03)
