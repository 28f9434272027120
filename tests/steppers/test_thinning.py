"""Forced laws against closed forms. See `goodness` for the false-alarm rate."""

import math
import warnings

import numpy as np
import pytest
from build import model_from
from exact_methods import ignoring_model_warnings, under_every_method
from goodness import LEVEL, assert_follows, fit
from scipy import integrate, stats

import sbml_ssa as ssa

pytestmark = ignoring_model_warnings

WAVE = "u = 0;  v = 1;  u' = v;  v' = -u"


def counts(text, t_end, runs=4000, name="X", **arguments):
    result = ssa.simulate(model_from(text), times=[t_end], runs=runs, seed=1, **arguments)
    return result[name][:, 0]


def integral(function, end):
    return integrate.quad(function, 0, end, limit=500)[0]


@under_every_method
def test_forced_births_and_deaths_are_poisson(method):
    text = "=> X; 40*(1 + sin(3*time));  X => ; (1 + 0.9*cos(time))*X;  X = 0"

    def survivors(t):
        return 40 * (1 + math.sin(3 * t)) * math.exp(t - 4 + 0.9 * (math.sin(t) - math.sin(4)))

    assert_follows(counts(text, 4, 2000, method=method), stats.poisson(integral(survivors, 4)))


@pytest.mark.parametrize("method", ["auto", "tau-leaping"])
def test_a_condition_that_flips_right_after_time_zero(method):
    text = "=> X; 9*exp(-time) + piecewise(2, time > 0, 0);  X = 0"
    assert_follows(counts(text, 1, method=method), stats.poisson(2 + 9 * (1 - math.exp(-1))))


#: A rate that may read the steady count A = 3, and the same in Python.
RATES = {
    "9*exp(-time/2)": lambda t: 9 * math.exp(-t / 2),
    "4*time^2.5/(2 + time^2.5)": lambda t: 4 * t**2.5 / (2 + t**2.5),
    "3 + 3*tanh(2 - time)": lambda t: 3 + 3 * math.tanh(2 - t),
    "ln(1 + time)*A": lambda t: 3 * math.log1p(t),
    "abs(A*cos(time) - 1)": lambda t: abs(3 * math.cos(t) - 1),
    "(A - 2*time)^2": lambda t: (3 - 2 * t) ** 2,
    "max(0, (A - 5)*sin(time))": lambda t: max(0, -2 * math.sin(t)),
    "min(A, time)*(A + sin(time))": lambda t: min(3, t) * (3 + math.sin(t)),
    "max(0, (A - time)*(sin(time) - A/4))": lambda t: max(0, (3 - t) * (math.sin(t) - 0.75)),
    "9*A*time/(2 + A + time)": lambda t: 27 * t / (5 + t),
    "9*(A*time)^2.5/(30 + (A*time)^2.5)": lambda t: 9 * (3 * t) ** 2.5 / (30 + (3 * t) ** 2.5),
    "piecewise(time, A > 2, sqrt(1 - time))": lambda t: t,
    "piecewise(sqrt(2 - time), time < 2, rem(time, 1))": lambda t: (
        (2 - t) ** 0.5 if t < 2 else t % 1
    ),
    "3*time/(1 - exp(-time))": lambda t: 3 * t / -math.expm1(-t),
    "2 + 9*sin(time - 2)/(time - 2)": lambda t: 2 + 9 * np.sinc((t - 2) / math.pi),
    "5*time^500/(2^500 + time^500)": lambda t: 5 * stats.logistic.cdf(500 * math.log(t / 2)),
    "9*exp(-A*time/4) + tanh(A*time)": lambda t: 9 * math.exp(-0.75 * t) + math.tanh(3 * t),
    "9*A/(time^2 + A)": lambda t: 27 / (t**2 + 3),
    "9*u^0.5;  u = 0;  u' = w^6;  w = 0;  w' = 0.4": lambda t: 9 * (0.4**6 * t**7 / 7) ** 0.5,
    "exp(A*sin(time))": lambda t: math.exp(3 * math.sin(t)),
    f"A*(1 + u);  {WAVE}": lambda t: 3 + 3 * math.sin(t),
    "9*A/c;  compartment c = 1;  c' = c": lambda t: 27 * math.exp(-t),
    "k*time;  k = 1;  at time >= 2: k = 3": lambda t: t if t < 2 else 3 * t,
}


@pytest.mark.parametrize("rate", RATES)
def test_births_are_poisson_in_the_integral_of_any_rate(rate):
    text = f"substanceOnly species A = 3;  A => ; 0;  X = 0;  => X; {rate}"
    assert_follows(counts(text, 5, 2000), stats.poisson(integral(RATES[rate], 5)))


def test_many_tight_windows_leave_no_bias():
    """The mean is checked to 1e-3 of itself."""
    mean = 1e5 * (3 + 0.5 * (1 - math.cos(3)))
    assert_follows(
        counts("=> X; 1e5*(1 + 0.5*sin(time));  X = 0", 3, 100, method="direct"),
        stats.poisson(mean),
    )


def test_a_window_that_was_chosen_at_a_count_of_zero_is_given_up():
    text = """
        A = 0;  A => A + X; A*3e4*exp(-((time - 1e3)/1e-4)^2);  A => ; 0;  X = 0
        at time >= 1: A = 1
    """
    assert_follows(counts(text, 2e3, 200, max_firings=100), stats.poisson(3 * math.sqrt(math.pi)))


def test_a_law_that_changes_sign_runs_both_ways():
    text = "=> X; 20*sin(time);  X = 1000"
    assert_follows(counts(text, 2 * math.pi), _shifted_difference(1000, 40, 40))


def _shifted_difference(start, gains, losses):
    values = np.arange(start - 200, start + 200)
    return stats.rv_discrete(values=(values, stats.skellam(gains, losses, loc=start).pmf(values)))()


def test_only_a_guard_that_overrules_the_law_itself_warns():
    text = "X => ; 50*max(0, {} - time)*max(0, time - 3);  X = 0"
    with warnings.catch_warnings(action="error", category=ssa.ModelWarning):
        counts(text.format(3), 9, 50)
    with pytest.warns(ssa.ModelWarning, match="would have made a count negative"):
        assert not counts(text.format(9), 9, 50).any()


def test_rejected_candidates_are_not_firings():
    model = model_from("=> X; 5*sin(time)^20;  X = 0")
    for runs in (1, 40):
        result = ssa.simulate(model, times=[30], runs=runs, seed=1)
        np.testing.assert_array_equal(result.firings, result["X"][:, 0])
        ssa.simulate(model, times=[30], runs=runs, seed=1, max_firings=result.firings.max() + 1)


def test_a_forced_channel_may_have_a_delay():
    model = model_from("make: => X; 6*time;  X = 0").with_delay("make", 1.0)
    assert_follows(ssa.simulate(model, times=[3], runs=2000, seed=1)["X"][:, 0], stats.poisson(12))


@pytest.mark.parametrize("forcing", ["u := sin(time)", WAVE])
def test_a_forced_run_goes_on_from_a_result(forcing):
    model = model_from(f"=> X; 5*(1 + u);  X = 0;  {forcing}")
    first = ssa.simulate(model, times=[2], runs=3000, seed=1)
    later = ssa.simulate(model, times=[5], start=first, seed=1)
    assert_follows(later["X"][:, 0], stats.poisson(5 * (6 - math.cos(5))))


@pytest.mark.parametrize("forcing", ["u := sin(time)", "u := sin(time)/time", WAVE])
def test_a_path_depends_on_neither_lanes_nor_outputs_nor_its_end(forcing):
    text = f"=> X; 300*(1 + u);  X => Y; X*exp(-u);  2 Y => ; 40*u^2;  X = 0;  Y = 0;  {forcing}"

    def paths(runs, times=(1, 3, 7), **arguments):
        arguments = {"times": times, "runs": runs, "seed": 1, "method": "direct", **arguments}
        names = ["X", "Y", "u", "peak(X)", "integral(Y)"]
        result = ssa.simulate(model_from(text), observe=names, **arguments)
        return np.array([result[name][:2, np.isin(times, (1, 3, 7))] for name in names])

    scalar = paths(2, until="time > 50 + X")  # which lanes cannot do
    for other in (paths(2), paths(5), paths(40), paths(40, np.arange(1, 73) / 8)):
        np.testing.assert_array_equal(other, scalar)


@pytest.mark.parametrize("rtol", [1e-5, 1e-8])
def test_rules_that_only_force_keep_their_tolerance_between_long_steps(rtol):
    text = f"=> X; 9*(1 + u)*w;  X = 0;  {WAVE};  w = 1;  w' = w*(1 - w/9)"
    result = ssa.simulate(model_from(text), 20, points=997, runs=2, options={"rtol": rtol})
    time = np.tile(result.time, (2, 1))
    np.testing.assert_allclose(result["u"], np.sin(time), rtol=0, atol=10 * rtol)
    np.testing.assert_allclose(result["w"], 9 / (1 + 8 * np.exp(-time)), rtol=10 * rtol)


def test_a_stiff_rule_may_force():
    text = "=> X; 9*u;  X = 0;  u = 5;  u' = 1e7*(1 + sin(time) - u)"
    assert_follows(counts(text, 3, 300), stats.poisson(9 * (4 - math.cos(3))))


def test_a_run_takes_over_only_the_steps_that_it_would_make_itself():
    """Both points start with the same value and length, and differ only in a constant."""
    model = model_from("=> X; 30*u;  X = 0;  u = 1;  u' = -k*u;  k = 1;  at X > 9: k = 2*k")
    arguments = {"times": [0.2, 2], "runs": 12, "seed": 1, "threads": 1}
    scan = ssa.scan(model, {"k": [1, 0.5, 1.5]}, **arguments)
    for point, k in enumerate([1, 0.5, 1.5]):
        alone = ssa.simulate(model.with_values({"k": k}), **arguments | {"runs": 1}, first_run=11)
        np.testing.assert_array_equal(scan["u"][point, 11], alone["u"][0])
        is_early = scan["X"][point, :, 0].values <= 9
        np.testing.assert_allclose(scan["u"][point, is_early, 0], math.exp(-0.2 * k), rtol=1e-7)


def test_a_law_that_a_count_drives_through_a_rate_rule():
    """After an exponential wait T, the rate rises as 4 (time - T)."""
    text = "G => ; G;  G = 1;  u = 0;  u' = 1 - G;  => X; 4*u;  X = 0"
    nodes, weights = np.polynomial.legendre.leggauss(60)
    waits, values = 1.5 * (nodes + 1), np.arange(70)
    given = stats.poisson.pmf(values[:, None], 2 * (3 - waits) ** 2)
    chances = given @ (1.5 * weights * np.exp(-waits)) + math.exp(-3) * (values == 0)
    assert fit(counts(text, 3)[:, None], chances) > LEVEL


def test_until_stops_at_the_first_forced_birth():
    model = model_from("=> X; 3*time^2;  X = 0")
    result = ssa.simulate(model, t_end=9, runs=4000, seed=1, until="X >= 1")
    assert_follows(result.stop_time, stats.weibull_min(3))


def test_an_event_on_a_count_changes_the_forcing():
    """The second birth comes at the rate 2 time, as the first did, but from a later start."""
    model = model_from("=> X; 2*(time - t0);  X = 0;  t0 = 0;  at X >= 1: t0 = time")
    result = ssa.simulate(model, t_end=20, runs=4000, seed=1, until="X >= 2")
    assert_follows(result.stop_time - result["t0"][:, -1], stats.weibull_min(2))


def test_each_point_of_a_scan_has_its_own_forcing():
    model, amplitudes = model_from("=> X; 9*(1 + a*sin(time));  X = 0;  a = 1"), [-1, 0, 0.5, 1]
    scanned = ssa.scan(model, {"a": amplitudes}, times=[3], runs=1000, seed=1, keep="runs")
    for a in amplitudes:
        mean = 9 * (3 + a * (1 - math.cos(3)))
        assert_follows(scanned["X"].sel(a=a).values.ravel(), stats.poisson(mean))


def test_each_run_may_draw_its_own_forcing():
    model = model_from("=> X; w*exp(-w*time);  X = 0;  w = 1")
    model = model.with_values({"w": stats.loguniform(0.01, 100)})
    result = ssa.simulate(model, t_end=5000, runs=4000, seed=1, until="X >= 1", observe=["X", "w"])
    waits = (result.stop_time * result["w"][:, 0])[~np.isnan(result.stop_time)]
    assert_follows(-np.expm1(-waits), stats.truncexpon(1))
    assert stats.binomtest(len(waits), 4000, 1 - math.exp(-1)).pvalue > LEVEL


@pytest.mark.parametrize("hold", [False, True])
def test_a_long_noisy_table_gives_its_area(hold):
    times, values = np.linspace(0, 5, 20_001), np.random.default_rng(1).exponential(6, 20_001) ** 2
    model = model_from("=> X; u;  X = 0;  u = 1").with_input("u", (times, values), hold=hold)
    area = values[:-1].sum() / 4000 if hold else integrate.trapezoid(values, times)
    assert_follows(
        ssa.simulate(model, times=[5], runs=1000, seed=1)["X"][:, 0], stats.poisson(area)
    )


def test_paired_runs_share_their_candidates():
    model = model_from("=> X; k*(1 + sin(time));  X = 0;  k = 10")
    arguments = {"times": [20], "runs": 500, "seed": 1, "method": "modified-next-reaction"}
    low, high = (ssa.simulate(model.with_values({"k": k}), **arguments)["X"] for k in (10, 10.01))
    assert np.var(high - low) < 0.05 * 2 * np.var(low)


def test_a_law_may_end_with_the_run_but_not_before():
    text = "=> X; 9*sqrt(1 - time);  X = 0"
    assert_follows(counts(text, 1, 1000), stats.poisson(6))
    with pytest.raises(ssa.SimulationError):
        counts(text, 1.001, 1)


@pytest.mark.parametrize("rate", ["1/(1 - time)", "1/(1 - time)^2", "abs(tan(2*time))"])
def test_a_pole_is_an_error(rate):
    with pytest.raises(ssa.SimulationError):
        counts(f"=> X; {rate};  X = 0", 2, 1)
