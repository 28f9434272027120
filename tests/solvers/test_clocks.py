"""Non-exponential clocks, against exact answers. See `goodness` for the false-alarm rate."""

import math
import re

import numpy as np
import pytest
from build import model_from
from exact_methods import ignoring_model_warnings
from goodness import LEVEL, assert_follows, fit
from scipy import integrate, special, stats

import sbml_ssa as ssa

pytestmark = ignoring_model_warnings

WITH_CLOCKS = ["next-reaction", "modified-next-reaction"]
under_both_methods = pytest.mark.parametrize("method", WITH_CLOCKS)

ONCE = "R: A => B; k*A;  A = 1;  B = 0;  k = 1"
RENEWAL = "R: => N; 1;  N = 0"
GAMMA = stats.gamma(4, scale=0.5)
WEIBULL = stats.weibull_min(2)  # its cumulative hazard is the square of the age


def run(model, times, runs=10_000, **arguments):
    return ssa.simulate(model, times=times, runs=runs, seed=1, **arguments)


def firing_times(model, method, runs=10_000):
    return run(model, [1e9], runs, method=method, until="B > 0").stop_time


def assert_hazard(times, cumulative_hazard):
    """The hazard that a correct clock has used when it fires is a unit exponential."""
    assert_follows(cumulative_hazard(times), stats.expon())


def renewals(shape, scale, time):
    """The distribution of the count of a gamma renewal process."""
    at_least = stats.gamma(shape * np.arange(1, 60), scale=scale).cdf(time)
    return -np.diff(np.append(1, at_least))


@under_both_methods
def test_a_gamma_renewal_process(method):
    model = model_from(RENEWAL).with_clock("R", stats.gamma(2.5, scale=0.4))
    counts = run(model, [1, 8], method=method)["N"]
    assert fit(counts[:, :1], renewals(2.5, 0.4, 1)) > LEVEL
    assert fit(counts[:, 1:], renewals(2.5, 0.4, 8)) > LEVEL


@under_both_methods
@pytest.mark.parametrize(
    "law",
    [stats.lognorm(1), stats.uniform(1, 2), stats.gamma(0.3), stats.pareto(2.5), stats.expon(1, 2)],
    ids=lambda law: law.dist.name,
)
def test_the_wait_follows_the_distribution(method, law):
    assert_follows(firing_times(model_from(ONCE).with_clock("R", law), method), law)


@under_both_methods
def test_competing_weibull_clocks(method):
    first, second = stats.weibull_min(3, scale=1.2), stats.weibull_min(0.7, scale=2)
    model = model_from("R1: A => B + Won; A;  R2: A => B; A;  A = 1;  B = 0;  Won = 0")
    model = model.with_clock("R1", first).with_clock("R2", second)
    result = run(model, [99], method=method, until="B > 0")
    assert_hazard(result.stop_time, lambda t: -first.logsf(t) - second.logsf(t))
    chance = integrate.quad(lambda t: first.pdf(t) * second.sf(t), 0, np.inf)[0]
    assert_follows(result["Won"][:, 0], stats.bernoulli(chance))


@under_both_methods
def test_an_erlang_clock_matches_its_chain_of_steps(method):
    decay = ";  N => ; 0.3*N"
    chain = "P => Q; 6*P;  Q => S; 6*Q;  S => P + N; 6*S;  P = 1;  Q = 0;  S = 0;  N = 0"
    clock = model_from(RENEWAL + decay).with_clock("R", stats.erlang(3, scale=1 / 6))
    counts = [
        np.clip(run(model, [4], 20_000, method=method, first_run=first)["N"][:, 0], 2, 8)
        for model, first in ((clock, 0), (model_from(chain + decay), 20_000))
    ]
    table = [np.bincount(column.astype(int))[2:] for column in counts]
    assert stats.chi2_contingency(table).pvalue > LEVEL


@under_both_methods
def test_exponential_clocks_match_the_plain_model(method):
    model = model_from("R1: => X; 6;  R2: X => ; 2*X;  X = 0")
    model = model.with_clock("R1", stats.expon()).with_clock("R2", stats.expon(scale=4))
    counts = run(model, [3], method=method)["X"][:, 0]
    assert_follows(counts, stats.poisson(12 * -math.expm1(-1.5)))


@under_both_methods
def test_the_law_multiplies_the_hazard_and_a_firing_restarts_the_age(method):
    model = model_from("R: A => B; A;  A = 3;  B = 0;  first = 0;  at B > 0: first = time")
    result = run(model.with_clock("R", WEIBULL), [99], method=method, until="B > 1")
    first = result["first"][:, 0]
    assert_hazard(first, lambda t: 3 * t**2)
    assert_hazard(result.stop_time - first, lambda t: 2 * t**2)


@under_both_methods
def test_an_event_changes_the_law_during_a_wait_and_the_draw_is_kept(method):
    def hazard(age):
        return -GAMMA.logsf(age)

    def with_change(t):
        return hazard(np.minimum(t, 1)) + 3 * np.maximum(hazard(t) - hazard(1), 0)

    model = model_from(ONCE).with_clock("R", GAMMA)
    same, tripled = (firing_times(model.with_event("time >= 1", {"k": k}), method) for k in (1, 3))
    assert_hazard(tripled, with_change)
    np.testing.assert_allclose(with_change(tripled), hazard(same), rtol=1e-6)


@under_both_methods
def test_a_reaction_changes_the_law_during_a_wait(method):
    text = """
        R: A => B; (0.2 + 2*On)*A;  Off => On; Off
        A = 1;  B = 0;  On = 0;  Off = 1;  switch = 1e9;  at On > 0: switch = time
    """
    result = run(model_from(text).with_clock("R", WEIBULL), [99], method=method, until="B > 0")
    switch = result["switch"][:, 0]
    assert_hazard(result.stop_time, lambda t: 0.2 * t**2 + 2 * np.maximum(t**2 - switch**2, 0))


@under_both_methods
def test_a_law_that_changes_many_times_in_a_wait(method):
    """The law flickers between 1 and 3 so fast that it acts as 2."""
    text = (
        "R: A => B; (1 + 2*On)*A;  Off -> On; 200*Off - 200*On;  A = 1;  B = 0;  On = 0;  Off = 1"
    )
    times = firing_times(model_from(text).with_clock("R", GAMMA), method, runs=3000)
    assert_hazard(times, lambda t: -2 * GAMMA.logsf(t))


#: Ways to make R impossible from time 0.5 to time 2.
PAUSES = {
    "the law is zero": ONCE + ";  at time >= 0.5: k = 0;  at time >= 2: k = 1",
    "a reactant is missing": """
        R: A => B; 1;  A = 1;  B = 0;  at time >= 0.5: A = 0;  at time >= 2: A = 1
    """,
    "reactions take and return it": """
        R: A => B; A;  A + Take => ; 1e12*A*Take;  Give => A; 1e12*Give
        A = 1;  B = 0;  Take = 0;  Give = 0;  at time >= 0.5: Take = 1;  at time >= 2: Give = 1
    """,
}


@under_both_methods
@pytest.mark.parametrize("pause", PAUSES)
@pytest.mark.parametrize("memory", [False, True], ids=["reset", "memory"])
def test_memory_against_reset(method, pause, memory):
    times = firing_times(model_from(PAUSES[pause]).with_clock("R", WEIBULL, memory), method)
    assert not ((times > 0.5001) & (times < 2)).any()
    age = 0.5 if memory else 0
    assert_hazard(times, lambda t: np.where(t < 2, t**2, 0.5**2 + (t - 2 + age) ** 2 - age**2))


@under_both_methods
def test_a_clock_that_starts_late_starts_at_age_zero(method):
    model = model_from(ONCE).with_values({"k": 0}).with_event("time >= 3", {"k": 1})
    times = firing_times(model.with_clock("R", GAMMA), method)
    assert_follows(times - 3, GAMMA)


@under_both_methods
def test_the_initial_age_counts_for_the_first_wait_only(method):
    model = model_from(RENEWAL + ";  first = 0;  at N > 0: first = time")
    result = run(model.with_clock("R", GAMMA, age=1.5), [99], method=method, until="N > 1")
    first = result["first"][:, 0]
    assert_hazard(first, lambda t: GAMMA.logsf(1.5) - GAMMA.logsf(1.5 + t))
    assert_follows(result.stop_time - first, GAMMA)


@under_both_methods
@pytest.mark.parametrize(("age", "rate"), [(1000, 1), (0, 1e-6), (0, 1e12), (50, 1e-3)])
def test_far_tails(method, age, rate):
    def hazard(age):
        late = -special.log_ndtr(-age) - math.log(2)
        return np.where(age < 1e-8, age * math.sqrt(2 / math.pi), late)

    model = model_from(ONCE).with_values({"k": rate}).with_clock("R", stats.halfnorm(), age=age)
    assert_hazard(firing_times(model, method), lambda t: rate * (hazard(age + t) - hazard(age)))


@under_both_methods
def test_a_bounded_clock_fires_by_the_end_of_its_support_however_small_its_law(method):
    model = model_from(ONCE + ";  at time >= 2: k = 2e-3").with_values({"k": 1e-3})
    times = firing_times(model.with_clock("R", stats.uniform(1, 2)), method, runs=1000)
    assert ((times > 1) & (times <= 3)).all()
    assert np.median(times) == pytest.approx(3)


@under_both_methods
def test_a_clock_and_a_delay_on_one_reaction(method):
    model = model_from(RENEWAL).with_clock("R", GAMMA).with_delay("R", 3)
    assert fit(run(model, [10], method=method)["N"], renewals(4, 0.5, 7)) > LEVEL


@under_both_methods
def test_a_law_that_varies_between_jumps_is_never_frozen(method):
    model = model_from("R: A => B; 3*time*A;  A = 1;  B = 0").with_clock("R", WEIBULL)
    with pytest.raises(ssa.UnsupportedError, match="R"):
        firing_times(model, method)


@under_both_methods
def test_a_run_does_not_depend_on_the_output_times_or_on_other_runs(method):
    model = model_from("R1: => X; 3;  R2: X => Y; X;  X = 0;  Y = 0")
    model = model.with_clock("R1", GAMMA, age=1).with_clock("R2", WEIBULL, memory=True)
    fine = run(model, np.linspace(0, 32, 257), runs=6, method=method, threads=1)
    coarse = run(model, [8, 16], runs=2, first_run=4, method=method)
    assert coarse["Y"].any()
    for name in "XY":
        np.testing.assert_array_equal(coarse[name], fine[name][4:, [64, 128]])


def test_auto_picks_a_method_with_clocks():
    assert_follows(firing_times(model_from(ONCE).with_clock("R", GAMMA), "auto"), GAMMA)


@pytest.mark.parametrize("method", [name for name in ssa.methods() if name not in WITH_CLOCKS])
def test_a_method_without_clocks_names_one_that_works(method):
    model = model_from(ONCE).with_clock("R", GAMMA)
    with pytest.raises(ssa.UnsupportedError, match="clock") as refusal:
        firing_times(model, method)
    assert re.findall(r'method="([\w-]+)"', str(refusal.value))[-1] in WITH_CLOCKS


def test_clocks_refuse_any_scale_but_one():
    model = model_from(ONCE).with_clock("R", GAMMA)
    with pytest.raises(ssa.UnsupportedError, match="scale"):
        run(model, [1], scale=10)
    assert_follows(run(model, [2], scale=1)["B"][:, 0], stats.bernoulli(GAMMA.cdf(2)))
