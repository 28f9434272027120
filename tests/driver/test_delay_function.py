"""SBML's `delay` function, against closed forms and the method of steps.

The statistical checks have the level of `goodness`, and there are about 60 of them.
"""

import math

import numpy as np
import pytest
from build import model_from
from exact_methods import ignoring_model_warnings, under_every_method
from goodness import assert_follows
from scipy import stats
from scipy.integrate import solve_ivp

import sbml_ssa as ssa
from sbml_ssa.execution import worker

pytestmark = ignoring_model_warnings
both_kinds = pytest.mark.parametrize("method", ["ode", "direct"])

ECHO = "=> X; 4; X => ; X; X = 3; lag = 0.75; seen := delay(X, lag)"
#: A gene is lost at rate 1, and makes Y at the rate 3 by its state of 2 time units ago.
LATE_GENE = "G => ; G; => Y; k * delay(G, lag); G = 1; Y = 0; k = 3; lag = 2"
FEEDBACK = "=> P; 20 / (1 + (delay(P, 3) / 10)^4); P => ; P / 2; P = 2"


def course(text, name, times, method="ode", **arguments):
    model = model_from(text) if isinstance(text, str) else text
    return ssa.simulate(model, times=times, method=method, observe=[name], **arguments)[name][0]


def linear_solution(t, rate, lag):
    """The solution of x'(t) = rate * x(t - lag) that is 1 before the start."""
    terms = range(int(t / lag) + 2)
    return sum((rate * (t - (k - 1) * lag)) ** k / math.factorial(k) for k in terms)


def by_steps(derivative, first, lag, times):
    """The method of steps, by scipy, where `derivative` takes the present and the lagged state."""
    pieces, y = [lambda t: np.array(first, float)], first
    for k in range(math.ceil(times[-1] / lag)):
        solution = solve_ivp(
            lambda t, y: derivative(y, pieces[-1](t - lag)),
            (k * lag, (k + 1) * lag),
            y,
            "DOP853",
            dense_output=True,
            rtol=1e-11,
            atol=1e-13,
        )
        pieces.append(solution.sol)
        y = solution.y[:, -1]
    return np.array([pieces[math.ceil(t / lag)](t) for t in times]).T


def assert_late_gene(sample, rate=3, lag=2):
    """Y is Poisson in the lag plus the gene's life: a Poisson number plus a geometric one."""
    counts = np.arange(200)
    pmf = np.convolve(
        stats.poisson(rate * lag).pmf(counts), stats.geom(1 / (1 + rate), -1).pmf(counts)
    )
    assert_follows(sample, stats.rv_discrete(values=(counts, pmf[:200] / pmf[:200].sum())))


@under_every_method
def test_a_delayed_law_has_its_closed_form(method):
    result = ssa.simulate(
        model_from(LATE_GENE), times=[1.5, 60], runs=20_000, seed=1, method=method
    )
    assert_follows(result["Y"][:, 0], stats.poisson(4.5))
    assert_late_gene(result["Y"][:, 1])


def test_each_jump_arrives_after_exactly_the_lag():
    model, times = model_from(ECHO), np.arange(0, 200, 2.0**-6)
    result = ssa.simulate(model, times=times, runs=3, seed=1, observe=["X", "seen"])
    assert (result["seen"][:, :48] == 3).all()
    assert (result["seen"][:, 48:] == result["X"][:, :-48]).all()


@pytest.mark.parametrize(
    ("formula", "shown"),
    [
        ("delay(X, 1 + sin(3 * time))", lambda t, x: t - 1 - np.sin(3 * t)),
        ("delay(X, piecewise(0.5, time < 7.01, 4))", lambda t, x: t - np.where(t < 7.01, 0.5, 4)),
        ("delay(X, X / 3)", lambda t, x: t - x(t) / 3),
        ("delay(X, 0)", lambda t, x: t),
        ("delay(delay(X, abs(time) / 2), 1)", lambda t, x: (t - 1) / 2),
        ("delay(X, delay(X, 1) / 3)", lambda t, x: t - x(t - 1) / 3),
    ],
)
def test_a_varying_lag_shows_the_logged_path(formula, shown):
    model = model_from(f"=> X; 4; X => ; X; X = 3; seen := {formula}")
    times = np.linspace(0, 20, 801)
    result = ssa.simulate(model, times=times, seed=2, observe=["X", "seen"], keep="jumps")
    jumps = result.jumps(0)

    def x(t):
        return jumps["X"].to_numpy()[np.maximum(np.searchsorted(jumps["time"], t, "right") - 1, 0)]

    assert (result["seen"][0] == x(shown(times, x))).all()


def test_a_lag_that_varies_in_a_law():
    # The gene's state of half the time ago lasts twice as long, so Y is geometric with mean 6.
    model = model_from(LATE_GENE.replace("G, lag", "G, time / 2"))
    assert_follows(
        ssa.simulate(model, times=[90], runs=5000, seed=1)["Y"][:, 0], stats.geom(1 / 7, -1)
    )


def test_the_past_of_a_variable_that_counts_drive():
    # The integral of u is the life of G, so Y is geometric, and it begins after the lag.
    model = model_from("G => ; G; u' = G - u; => Y; 3 * delay(u, 2); G = 1; u = 0; Y = 0")
    result = ssa.simulate(model, times=[2, 40], runs=3000, seed=1, observe=["Y"])
    assert not result["Y"][:, 0].any()
    assert_follows(result["Y"][:, 1], stats.geom(1 / 4, -1))


def test_a_delayed_feedback_tends_to_its_delay_equation():
    model, times = model_from(FEEDBACK), np.linspace(0, 20, 41)
    (exact,) = by_steps(lambda p, old: 20 / (1 + (old / 10) ** 4) - p / 2, [2.0], 3, times)
    np.testing.assert_allclose(course(model, "P", times), exact, rtol=5e-6)
    errors = []
    for scale in (10, 1000):
        result = ssa.simulate(model, times=times, runs=8, seed=1, scale=scale)
        errors.append(np.sqrt(np.mean((result["P"] - exact) ** 2)))
    assert errors[1] < 0.3 * errors[0] and errors[1] < 0.02 * exact.max()


@both_kinds
@pytest.mark.parametrize(("lag", "t_end"), [(1, 8), (0.3, 3), (0.01, 1)])
def test_a_linear_delay_equation(method, lag, t_end):
    times = np.linspace(0, t_end, 17)
    found = course(f"x = 1; x' = -delay(x, {lag})", "x", times, method)
    np.testing.assert_allclose(found, [linear_solution(t, -1, lag) for t in times], atol=5e-7)


@both_kinds
@pytest.mark.parametrize("lag", [0, 1e-9])
def test_steps_may_be_far_longer_than_the_lag(method, lag):
    found = course(f"x = 1; lag = {lag}; x' = -delay(x, lag)", "x", [1, 5], method)
    np.testing.assert_allclose(found, np.exp([-1, -5]), rtol=2e-6)


@both_kinds
def test_a_lag_that_vanishes_at_the_start(method):
    """The pantograph equation has a power series."""
    exact = sum(3**k / math.factorial(k) / 2 ** (k * (k - 1) // 2) for k in range(30))
    assert course("x = 1; x' = delay(x, time / 2)", "x", [3], method) == pytest.approx(exact, 1e-6)


@both_kinds
def test_a_lag_that_depends_on_the_state(method):
    """x'(t) = x(t) x(log x(t)) / t from x(1) = 1 has kinks at e and e^2 (Neves 1975)."""
    text = "x = 1; x' = x * delay(x, time - ln(x)) / time"
    found = course(text, "x", [2, 5, 10], method, start=1)
    exact = [2, math.exp(5 / math.e), (math.e / (3 - math.log(10))) ** math.e]
    np.testing.assert_allclose(found, exact, rtol=2e-6)


@both_kinds
def test_a_lag_that_holds_the_past_still_on_a_kink(method):
    text = "x = 0; x' = 1; seen := delay(x, delay(x, 1))"
    assert course(text, "seen", [0.5, 1, 2, 50], method) == pytest.approx([0.5, 1, 1, 1])


@both_kinds
def test_an_old_pulse_is_not_stepped_over(method):
    text = "x = 0; y = 0; x' = -50 * x; y' = 50 * delay(x, 1000); at time >= 3: x = 2"
    assert course(text, "y", [1002.9, 5000], method) == pytest.approx([0, 2], rel=1e-6)
    text = "x = 0; y = 0; x' = exp(-(time - 20)^2) - x; y' = delay(x, 1000)"
    assert course(text, "y", [5000], method) == pytest.approx(math.sqrt(math.pi), rel=1e-6)


@both_kinds
@pytest.mark.parametrize(("late", "rtol"), [(1e3, 1e-8), (1e6, 1e-8), (1, 1e-13)])
def test_a_rise_from_zero_that_is_finer_than_the_clock(method, late, rtol):
    text = f"x = 0; y = 0; k = 0; x' = k * (1 - x); y' = delay(x, 2); at time >= {late}: k = 1"
    arguments = {"method": method, "options": {"rtol": rtol}}
    result = ssa.simulate(model_from(text), times=[late + 3], **arguments)
    assert result["y"][0, 0] == pytest.approx(math.exp(-1), rel=1000 * rtol)
    assert len(result._record.end_states.pending) < 50_000


@both_kinds
def test_an_event_is_timed_by_the_past_and_fires_once(method):
    text = """x = 0; t = 0; n = 0; old = 0; z = 0; x' = cos(time); z' = n
        at delay(x, 2) > 0.5: t = time, n = n + 1, old = delay(x, 2.25)"""
    found = [course(text, name, [5], method)[0] for name in ("t", "n", "old")]
    assert found == pytest.approx([2 + math.pi / 6, 1, math.sin(math.pi / 6 - 0.25)], rel=1e-6)


@both_kinds
def test_rules_and_initial_assignments_hold_before_the_start(method):
    text = """a = 5; b = 2 * time + a; c := time^2 + a; a' = 1; b' = 0; first = delay(b + c, 3)
        seen := delay(100 * a + 10 * b + c, 2)"""
    assert course(text, "seen", [0, 1, 2, 3], method) == pytest.approx([519, 536, 555, 657])
    assert course(text, "first", [1], method) == pytest.approx(13)
    assert course(text, "seen", [-1, 1], method, start=-1) == pytest.approx([504, 536])


def test_a_rate_is_zero_before_the_start():
    text = (
        "x = 1; x' = 3; r := rateOf(x); first = delay(r, 1) + 10 * delay(r, 0); seen := delay(r, 1)"
    )
    assert course(text, "seen", [0, 0.5, 1.5]) == pytest.approx([0, 0, 3])
    assert course(text, "first", [1]) == pytest.approx(30)
    with pytest.raises(ssa.UnsupportedError, match="rateOf x before the start"):
        model_from(text.replace("x = 1", "x = time"))


def test_a_concentration_is_that_of_its_own_time():
    text = "compartment c = 1; c' = 1; species S in c = 6; seen := delay(S, 1)"
    assert course(text, "seen", [0.5, 3]) == pytest.approx([6, 2])


def test_edits_may_call_delay_and_are_exported():
    model = model_from("x = 0; x' = 1; y = 0; z = 0").with_input("y", "delay(x, 2)")
    model = model.with_reaction("R", "-> P", "delay(y, 1)", new={"P": 0})
    model = model.with_event("delay(x, 1) > 3", {"z": "delay(x^2, 0.5)"})
    for each in (model, ssa.load(model.to_sbml())):
        assert [course(each, name, [7])[0] for name in "yPz"] == pytest.approx([5, 8, 12.25])
    for arguments in ({"observe": ["delay(x, 1)"]}, {"until": "delay(x, 1) > 2"}):
        with pytest.raises(ValueError, match="delay can only be a part of the model"):
            ssa.simulate(model, 1, **arguments)
    with pytest.raises(ValueError, match="delay cannot hold a draw or firings"):
        model.with_event("delay(firings(R), 1) > 3", {"z": 1})


def test_the_propensities_read_the_given_counts_for_the_past():
    assert model_from(LATE_GENE).propensities(scale=10)(0, [5, 0]) == pytest.approx([5, 15])


def test_a_trigger_may_compare_a_count_with_its_past():
    text = "G => ; G; G = 1; lost = 0; seen = 0; at G < delay(G, 2): lost = time"
    model = model_from(f"{text}; at G + delay(G, 2) < 1: seen = time")
    for each in (model, model.with_hysteresis(0.01)):
        result = ssa.simulate(each, times=[50], runs=200, seed=1, observe=["lost", "seen"])
        assert_follows(result["lost"][:, 0], stats.expon())
        np.testing.assert_allclose(result["seen"], result["lost"] + 2)


def test_a_sensitivity_to_the_lag():
    found = ssa.sensitivity(model_from(LATE_GENE), "lag", times=[60], runs=20_000, seed=1)["Y"]
    mean, error = (found.sel(statistic=name).item() for name in ("mean", "mean_error"))
    assert abs(mean - 3) < 5 * error < 2


def test_a_scan_over_the_lag():
    model = model_from("x = 1; lag = 1; x' = -delay(x, lag)")
    found = ssa.scan(model, {"lag": [0.5, 1, 2]}, times=[4], method="ode")["x"].values.ravel()
    np.testing.assert_allclose(found, [linear_solution(4, -1, d) for d in (0.5, 1, 2)], atol=1e-6)


def test_a_run_goes_on_through_a_file(tmp_path):
    model = model_from(LATE_GENE)
    ssa.simulate(model, times=[2.5], runs=20_000, seed=1).save(tmp_path / "first.nc")
    result = ssa.simulate(model, times=[60], start=ssa.load_result(tmp_path / "first.nc"), seed=1)
    assert_late_gene(result["Y"][:, 0])


def test_a_delay_equation_goes_on_through_a_file(tmp_path):
    model = model_from("x = 1; x' = -delay(x, 1)")
    ssa.simulate(model, times=[1.7], method="ode").save(tmp_path / "first.nc")
    found = course(model, "x", [2.2, 6], start=ssa.load_result(tmp_path / "first.nc"))
    np.testing.assert_allclose(found, [linear_solution(t, -1, 1) for t in (2.2, 6)], atol=5e-7)


def test_a_constant_that_a_later_stage_changes_keeps_its_past():
    model = model_from("y = 0; k = 1; y' = delay(k, 2)")
    first = ssa.simulate(model, times=[5], method="ode")
    assert course(model.with_values({"k": 0}), "y", [6, 10], start=first) == pytest.approx([6, 7])


@pytest.mark.parametrize("lag", ["0.75", "1 + sin(time) / 2"])
@pytest.mark.parametrize("method", ["ode", "direct"])
def test_the_history_is_as_long_as_the_lag(lag, method):
    model = model_from(f"=> X; 20 + 9 * cos(3 * time); X => ; X; X = 20; seen := delay(X, {lag})")
    short, long = (
        len(ssa.simulate(model, times=[t], seed=1, method=method)._record.end_states.pending)
        for t in (10, 1000)
    )
    assert 5 < long < 4 * short


def test_a_later_stage_cannot_look_back_further_than_was_kept(monkeypatch):
    model = model_from(ECHO)
    first = ssa.simulate(model, times=[20], runs=4, seed=1)
    with pytest.raises(ssa.SimulationError, match=r"delay\(X, lag\) looks further back"):
        ssa.simulate(model.with_values({"lag": 10}), times=[21], start=first)
    with pytest.raises(ValueError, match="the past of lag, of which the result has no history"):
        ssa.simulate(model_from(ECHO.replace("(X, ", "(X * lag, ")), times=[21], start=first)
    with pytest.raises(ssa.SimulationError, match="past of X, which was continuous"):
        ssa.simulate(model, times=[21], start=ssa.simulate(model, times=[20], method="ode"))
    monkeypatch.setattr(worker, "_HISTORY_ROWS", 4)
    with pytest.raises(ssa.SimulationError, match="too many runs"):
        ssa.simulate(model, times=[21], start=ssa.simulate(model, times=[20], runs=4, seed=1))


@both_kinds
def test_a_negative_lag_is_refused_when_it_comes(method):
    text = "x = 0; x' = 1; seen := delay(x, 3 - time)"
    assert course(text, "seen", [2.9], method) == pytest.approx(2.8)
    with pytest.raises(ssa.SimulationError, match=r"time 3: the lag of delay\(x, 3 - time\)"):
        course(text, "seen", [4], method)


def test_what_cannot_run_it_says_so():
    model = model_from(LATE_GENE)
    with pytest.raises(ssa.UnsupportedError, match="delay function, which tau-leaping"):
        ssa.simulate(model, 1, method="tau-leaping")
    with pytest.raises(ssa.UnsupportedError, match="delay function"):
        ssa.distribution(model, "Y", times=[1])
    with pytest.raises(ssa.UnsupportedError, match="inside delay"):
        model_from("var x; x = 1; 0 = delay(x, 1) + x - time")
