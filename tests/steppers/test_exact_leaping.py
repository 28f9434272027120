"""Exact leaps against closed forms and the master equation. See `goodness` for false alarms."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from build import model_from
from exact_methods import ignoring_model_warnings
from goodness import LEVEL, fit
from master_equation import Chain, distributions
from scenarios import SCENARIOS
from scipy import stats

import sbml_ssa as ssa
from sbml_ssa.api.model import definition_of
from sbml_ssa.codegen.compiled_model import compiled_model_for
from sbml_ssa.execution.arguments import Arguments
from sbml_ssa.execution.planning import Points, plan_of
from sbml_ssa.execution.worker import Worker
from sbml_ssa.jit.rows import WeightedRows
from sbml_ssa.runtime.delays import Delays
from sbml_ssa.runtime.jumps import JumpState
from sbml_ssa.runtime.state import RunState
from sbml_ssa.steppers import methods
from sbml_ssa.steppers.exact_leaping.box import Box
from sbml_ssa.steppers.exact_leaping.reach import FALL, RISE, Reach
from sbml_ssa.steppers.exact_leaping.stepper import ExactLeapingStepper
from sbml_ssa.steppers.exact_leaping.table import LeapTable, Tuning

pytestmark = ignoring_model_warnings
same = np.testing.assert_array_equal

#: It leaps from the second firing on, whatever that costs, and its leaps often run out of room.
EAGER = Tuning(first_review=1, firings_per_channel=0, least_count=0.0, margin=1.0, eagerness=1e4)
#: It also gives room to channels that change rare species.
RECKLESS = replace(EAGER, caution=0.0)


@pytest.fixture(autouse=True)
def _forced_methods(monkeypatch):
    for name, tuning in {"eager": EAGER, "reckless": RECKLESS, "biased": EAGER}.items():
        stepper = partial(ExactLeapingStepper, tuning=tuning)
        method = replace(ssa.methods()["exact-leaping"], name=name, _stepper=stepper)
        monkeypatch.setitem(methods._built_in(), name, method)


@pytest.fixture
def _boxes_without_width(monkeypatch):
    """The deliberate bias: propensities stay as they are for a whole leap, as in tau-leaping."""
    make = Box.__init__

    def make_narrow(box, *arguments):
        make(box, *arguments)
        box.reach = Reach(box.laws.jumps, box.table, EAGER)
        box.reach.changes = WeightedRows([[] for _ in box.rate])

    monkeypatch.setattr(Box, "__init__", make_narrow)


def simulate(model, method="eager", **arguments):
    model = model_from(model) if isinstance(model, str) else model
    return ssa.simulate(model, method=method, **({"seed": 1, "threads": 1} | arguments))


def agreement(sample, distribution):
    """The least p-value of a sample's shape, mean and spread, for counts of any size."""
    upper = distribution.cdf(sample)
    lower = distribution.cdf(sample - 1) if hasattr(distribution, "pmf") else upper
    z = stats.norm.ppf(np.random.default_rng(0).uniform(lower, upper).clip(1e-300, 1 - 1e-16))
    spread = stats.chi2(len(z))
    return min(
        stats.kstest(z, "norm").pvalue,
        2 * stats.norm.sf(abs(z.sum()) / np.sqrt(len(z))),
        2 * min(spread.cdf(z @ z), spread.sf(z @ z)),
    )


def _decay(n, t):
    return f"X => ; X;  X = {n}", stats.binom(n, np.exp(-t))


def _growth(n, t):
    return f"X => 2 X; X;  X = {n}", stats.nbinom(n, np.exp(-t), loc=n)


def _immigration(n, t):
    text = f"=> X; {n};  X => Y; X;  Y => ; 3*Y;  X = 0; Y = 0"
    return text, stats.poisson(n * (1 - np.exp(-t)))


def _exchange_by_formulas(n, t):
    """The total is constant, so each molecule switches by itself."""
    text = f"Y => X; 2*Y*sqrt((X + Y)/{n});  X => Y; {n}*X/(X + Y);  Y = {n}; X = 0"
    return text, stats.binom(n, 2 / 3 * (1 - np.exp(-3 * t)))


def _seasons(n, t):
    text = f"=> X; {n}*(1 + cos(9*time));  X => ; X;  X = 0"
    waves = (np.cos(9 * t) + 9 * np.sin(9 * t) - np.exp(-t)) / 82
    return text, stats.poisson(n * (1 - np.exp(-t) + waves))


def _ramp(n, t):
    """A rate rule drives the deaths, and an event halves its variable."""
    text = f"X => ; u*X;  X = {n};  u = 2;  u' = -u;  at time >= {t / 2}: u = u/2"
    return text, stats.binom(n, np.exp(-2 + np.exp(-t / 2) + np.exp(-t)))


#: Each count with a time and runs for which the bias of `_boxes_without_width` is 8 sigma or more.
SIZES = {10**3: (1.0, 4000), 10**6: (0.5, 1000), 10**9: (0.5, 300)}


under_each_size = pytest.mark.parametrize(
    ("case", "n"), [*((_decay, n) for n in SIZES), (_growth, 10**3), (_growth, 10**6)]
)


def closed_form_agreement(case, n, method):
    t, runs = SIZES[n]
    text, distribution = case(n, t)
    return agreement(simulate(text, method, times=[t], runs=runs)["X"][:, 0], distribution)


@under_each_size
def test_leaps_give_the_closed_form(case, n):
    assert closed_form_agreement(case, n, "eager") > LEVEL


@pytest.mark.usefixtures("_boxes_without_width")
@under_each_size
def test_biased_leaps_miss_the_closed_form(case, n):
    assert closed_form_agreement(case, n, "biased") < LEVEL


@pytest.mark.parametrize("case", [_immigration, _exchange_by_formulas, _seasons, _ramp])
@pytest.mark.parametrize(
    ("n", "t", "runs"), [(10**3, 1, 2000), (10**6, 0.3, 500), (10**9, 0.01, 100)]
)
def test_leaps_of_several_channels_give_the_closed_form(case, n, t, runs):
    text, distribution = case(n, t)
    assert agreement(simulate(text, times=[t], runs=runs)["X"][:, 0], distribution) > LEVEL


#: A gene that switches, and a product in the thousands that dimerises and represses itself.
GENE = """
Off => On; 2*Off;  On => Off; On*(X/1200)^2;  Off = 0; On = 1; X = 1000
=> X; 300 + 900*On/(1 + (X/1500)^2.5);  2 X => ; 0.0003*X*(X - 1)
"""
GENE_CHAIN = Chain((1, 1000), (2, 1500), lambda t, on, x: [
    ((1, x), 2 * (1 - on)), ((0, x), on * (x / 1200) ** 2),
    ((on, x + 1), 300 + 900 * on / (1 + (x / 1500) ** 2.5)), ((on, x - 2), 0.0003 * x * (x - 1)),
])  # fmt: skip


def test_leaps_beside_a_switching_gene_give_the_master_equation():
    times = [0.1, 0.6]
    result = simulate(GENE, times=times, runs=10_000)
    samples = np.stack([result["On"], result["X"]], axis=-1).swapaxes(0, 1)
    assert min(map(fit, samples, distributions(GENE_CHAIN, times))) > LEVEL


@pytest.mark.parametrize("name", SCENARIOS)
def test_reckless_leaps_at_small_counts_give_the_master_equation(name):
    scenario = SCENARIOS[name]
    fewer = replace(scenario, runs=scenario.runs // 4)
    vars(fewer)["model"] = scenario.model
    assert scenario.fit(fewer.simulate("reckless")) > LEVEL


@pytest.mark.parametrize(("n", "t", "runs"), [(10**5, 3.0, 1000), (10**8, 1.0, 100)])
def test_leaps_in_a_steady_state_give_the_closed_form(n, t, runs):
    """Gains and losses cancel, so a leap rests on the tail bound. The cumulants are 0, v, 0, v."""
    result = simulate(f"X => Y; X;  Y => X; Y;  X = {n}; Y = {n}", times=[t], runs=runs)
    moved = (1 - np.exp(-2 * t)) / 2
    law = stats.norm(n, np.sqrt(2 * n * moved * (1 - moved)))
    assert agreement(result["X"][:, 0], law) > LEVEL


@pytest.mark.parametrize("rates", [(30, 20), (1e3, 1e3), (1e6, 999e3), (1e6, 1e3)])
def test_a_count_leaves_its_reach_less_often_than_a_uniform_number_is_wrong(rates):
    """It is the chance to be past a line, at each of some times, by the Poisson distribution."""
    model = compiled_model_for(definition_of(model_from("=> X; 1;  X => ; X;  X = 1")), 1.0)
    jumps = JumpState(RunState(model), model.effects, model.table(Delays))
    reach = Reach(jumps, model.table(LeapTable, model), replace(EAGER, margin=1e4))
    reach.estimate(np.array(rates, float), 1.0)
    fall, rise = (reach.line(model.process.counts[0], way) for way in (FALL, RISE))
    for t in (0.01, 0.1, 0.25, 0.5, 1.0):
        gains, losses = (stats.poisson(rate * t) for rate in rates)
        lost = np.arange(losses.ppf(1e-40), losses.mean() + 20 * losses.std() + 50)
        assert losses.pmf(lost) @ gains.sf(lost + rise[0] + rise[1] * t) < 2.0**-53
        assert losses.pmf(lost) @ gains.cdf(np.ceil(lost - fall[0] - fall[1] * t) - 1) < 2.0**-53
    assert fall[0] + rise[0] + (fall[1] + rise[1]) / 4 < 9 * np.sqrt(sum(rates)) + 30


def test_the_states_within_one_leap_are_a_poisson_process():
    result = simulate(
        "=> X; 1e9;  => Y; 50;  X = 0; Y = 0", times=np.arange(1, 2001) * 1e-3, runs=2
    )
    assert agreement(np.diff(result["X"]).ravel(), stats.poisson(1e6)) > LEVEL
    assert agreement(np.diff(result["Y"]).ravel(), stats.poisson(0.05)) > LEVEL


@pytest.mark.parametrize("law", ["1 + 99*time", "100 - 99*time"])
@pytest.mark.parametrize("size", [1, 10**7])
def test_the_states_within_a_leap_follow_a_rate_that_rises_or_falls(law, size):
    """A rate that is linear in time has no candidates, so its leaps are long and steeply tilted."""
    times = np.arange(51) / 50
    result = simulate(f"=> X; {size}*({law});  X = 0", times=times, runs=4000 if size == 1 else 50)
    rates = size * eval(law, {"time": times})
    means = (rates[1:] + rates[:-1]) / 100
    gains = np.diff(result["X"])
    assert agreement(gains.ravel(), stats.poisson(np.tile(means, len(gains)))) > LEVEL
    assert agreement(gains.sum(axis=0), stats.poisson(means * len(gains))) > LEVEL


@pytest.mark.parametrize(
    ("law", "rate"),
    [
        ("abs(X - 3e4) + 2e3", lambda x: abs(x - 3e4) + 2e3),
        ("min(X, 5e4 - X/2)", lambda x: np.minimum(x, 5e4 - x / 2)),
        ("1e3*floor(X/1e3)", lambda x: 1e3 * np.floor(x / 1e3)),
        ("piecewise(X, X < 3e4, X/4)", lambda x: np.where(x < 3e4, x, x / 4)),
        ("3e4*tanh(X/3e4)", lambda x: 3e4 * np.tanh(x / 3e4)),
        ("2e4*(1.5 + sin(X/2e3))", lambda x: 2e4 * (1.5 + np.sin(x / 2e3))),
    ],
)
def test_leaps_pass_kinks_and_steps_at_the_right_pace(law, rate):
    """The time to a count is a sum of 40,000 exponential waits, and so is normal."""
    result = simulate(f"=> X; {law};  X = 1e4", times=[100], runs=1000, until="X >= 5e4")
    waits = 1 / rate(np.arange(1e4, 5e4))
    assert agreement(result.stop_time, stats.norm(waits.sum(), np.sqrt(waits @ waits))) > LEVEL


@pytest.mark.parametrize("n", [10**3, 10**8])
def test_until_and_events_find_the_very_firing(n):
    """The k-th of n deaths comes when the k-th least of n uniform numbers is 1 - exp(-t)."""
    deaths = n // 100
    law = stats.beta(deaths, n - deaths + 1)
    stopped = simulate(f"X => ; X; X = {n}", times=[1], runs=1000, until=f"X <= {n - deaths}")
    same(stopped["X"], n - deaths)
    assert agreement(-np.expm1(-stopped.stop_time), law) > LEVEL
    text = f"X => ; k*X; X = {n}; k = 1; T = 0;  at X == {n - deaths}: k = 0, T = time"
    frozen = simulate(text, times=[1], runs=1000, observe=["X", "T"])
    same(frozen["X"], n - deaths)
    same(frozen["T"][:, 0], stopped.stop_time)


def test_a_step_in_a_law_and_a_guard_stop_at_the_very_count():
    result = simulate(
        "=> X; piecewise(1e8, X < 12345678, 0);  2 Y => ; 1e8;  X = 0;  Y = 10000001",
        "auto",
        times=[1],
        runs=20,
    )
    same(result["X"], 12345678)
    same(result["Y"], 1)


def test_a_dose_and_a_step_in_time_come_within_a_leap():
    text = """
    X => ; piecewise(1, time < 0.01, 3)*X;  X = 1e8;  Y => ; Y;  Y = 1e8
    at time >= 0.005: Y = 2e8
    """
    result = simulate(text, "auto", times=[0.02], runs=200)
    assert agreement(result["X"][:, 0], stats.binom(10**8, np.exp(-0.04))) > LEVEL
    assert agreement(result["Y"][:, 0], stats.binom(2 * 10**8, np.exp(-0.015))) > LEVEL


def test_a_delay_ends_within_a_leap():
    """The switch closes at an exponential time plus the delay, and until then X arrives."""
    text = "close: Open => Shut; 1e3*Open;  => X; 1e12*(1 - Shut);  Open = 1; Shut = 0; X = 0"
    model = model_from(text).with_delay("close", 0.002, consume="net")
    result = simulate(model, "auto", times=[1], runs=500)
    assert agreement(result["X"][:, 0] / 1e12, stats.expon(0.002, 1e-3)) > LEVEL


def test_no_leap_passes_a_state_whose_rate_is_a_fault():
    with pytest.raises(ssa.SimulationError, match=r"X = (5e\+06|5,?000,?000)"):
        simulate("X => ; X;  => Y; 1/(X - 5e6)^2;  X = 1e7; Y = 0", "auto", t_end=2)


def test_the_limits_on_firings_and_counts_hold():
    model = model_from("X => ; X;  X = 1e8")
    firings = int(simulate(model, "auto", t_end=0.1).firings[0])
    assert simulate(model, "auto", t_end=0.1, max_firings=firings + 1).firings[0] == firings
    with pytest.raises(ssa.SimulationError, match="max_firings"):
        simulate(model, "auto", t_end=0.1, max_firings=firings - 1)
    with pytest.raises(ssa.SimulationError, match=r"2\^53"):
        simulate("=> X; 1e16;  X = 0", "auto", t_end=1)


NETWORK = "make: => X; 4e4/(1 + Y/2e4);  X => Y; 0.5*X;  Y => ; 0.3*Y;  X = 1e4;  Y = 1e4;  u = 1\n"
PATHS = {
    "plain": NETWORK,
    "events": NETWORK + "at X > 2e4: X = X/3;  at 0.3 after time > 0.5: Y = Y + poisson(900)",
    "a rare species": NETWORK + "=> G; 20;  G => ; 9*G;  => X; 3e3*G;  G = 0",
    "fractions": NETWORK + "X => 0.3 Y; 0.2*X",
    "a rate rule": NETWORK + "u' = 1 - u/5;  at u > 2: u = 0, X = X/2",
    "varying rates": NETWORK + "=> X; 9e3*(1 + sin(5*time))",
    "a driven rate": NETWORK + "Y => ; u*Y/9;  u' = 1;  at time > 0.7: u = 0",
    "an integrated rate": NETWORK + "=> G; u;  G => X; G;  G = 0;  u' = 9 - G",
    "delays": NETWORK + "slow: => 500 X; 30",
}


@pytest.mark.parametrize("name", PATHS)
def test_a_leaping_run_does_not_depend_on_what_is_asked_of_it(name):
    model = model_from(PATHS[name])
    model = model.with_delay("slow", 0.1) if name == "delays" else model

    def run(**changes):
        return simulate(model, **({"times": [0.5, 1, 2], "runs": 2} | changes))

    def state(result):
        return np.stack([result["X"], result["Y"]], axis=-1)

    plain, jumping = run(), run(keep="jumps")
    paths = state(plain)
    assert (paths != state(run(method="direct"))).any()
    same(state(jumping), paths)
    same(jumping.firings, plain.firings)
    same(state(run(times=np.arange(513) / 256))[:, [128, 256, 512]], paths)
    same(state(run(times=[0.5])), paths[:, :1])
    same(state(run(runs=12, threads=2))[:2], paths)
    same(state(run(runs=1, first_run=1)), paths[1:])

    stopped = run(until="Y >= 13000")
    seen = run(observe=["X", "Y", "peak(X - Y)", "peak(Y)", "firings(make)"])
    same(state(seen), paths)
    for index, stop in enumerate(stopped.stop_time):
        jumps = jumping.jumps(index)
        assert stop == jumps["time"][jumps["Y"] >= 13000].iloc[0]
        assert seen["peak(X - Y)"][index, -1] == (jumps["X"] - jumps["Y"]).max()
        assert seen["peak(Y)"][index, 1] == jumps["Y"][jumps["time"] <= 1].max()


def test_an_integral_a_count_of_firings_and_a_moving_threshold_see_every_jump():
    run = partial(simulate, model_from(NETWORK), times=[1])
    jumps = run(keep="jumps").jumps(0)
    seen = run(observe=["integral(X^2)", "firings(make)"])
    area = np.diff([*jumps["time"], 1]) @ jumps["X"] ** 2
    assert seen["integral(X^2)"][0, 0] == pytest.approx(area, rel=1e-12)
    assert seen["firings(make)"][0, 0] == (jumps["X"].diff() > 0).sum()
    crossed = jumps["X"] > 2e4 + 1e3 * jumps["time"]
    assert run(until="X > 2e4 + 1e3*time").stop_time[0] == jumps["time"][crossed].iloc[0]


def test_auto_gives_the_runs_of_direct_while_leaps_do_not_pay():
    text = "Off => On; 9e3*Off;  On => Off; 9e3*On;  => X; 2e4*On;  X => ; X"
    model = model_from(text + ";  Off = 1; On = 0; X = 1e4")
    auto, direct = (simulate(model, method, t_end=3, runs=9) for method in ("auto", "direct"))
    assert auto.firings.min() > 50_000
    same(auto["X"], direct["X"])


def test_auto_leaps_once_small_counts_have_grown():
    """A run has some 10^8 firings. From one individual, their number is geometric."""
    result = simulate("X => 2 X; X;  X = 1", "auto", times=[19], runs=40)
    assert result.provenance["method"] == "exact-leaping"
    assert agreement(result["X"][:, 0] * np.exp(-19), stats.expon()) > LEVEL


def test_a_later_stage_a_scan_and_drawn_values_leap():
    model = model_from("X => ; k*X;  X = 1e8;  k = 1")
    first = simulate(model, "auto", times=[0.01], runs=200)
    later = simulate(model.with_values({"k": 2}), "auto", times=[0.02], start=first)
    assert agreement(later["X"][:, 0], stats.binom(10**8, np.exp(-0.03))) > LEVEL
    points = ssa.scan(model, {"k": [0, 1]}, times=[0.01], runs=200, seed=1, keep="runs")
    same(points["X"].values[1], first["X"])
    drawn = model.with_values({"k": stats.uniform(1, 1)})
    drawn = simulate(drawn, "auto", times=[0.01], runs=200, observe=["X", "k"])
    law = stats.binom(10**8, np.exp(-0.01 * drawn["k"][:, 0]))
    assert agreement(drawn["X"][:, 0], law) > LEVEL


def test_the_progress_counts_a_leaping_run_once():
    definition, ticks = definition_of(model_from("X => ; X;  X = 1e14")), []
    plan = plan_of(definition, Arguments(1.0, seed=1), Points(), None, None)[0]
    Worker(plan).run(0, 1, lambda *progress: ticks.append(progress), seconds_per_tick=1e-4)
    done, firings = np.transpose(ticks)
    assert 0.9 < done.max() <= 1
    np.testing.assert_allclose(firings, -1e14 * np.expm1(-done), rtol=0.01, atol=1e11)


def test_a_checkpoint_keeps_its_method_where_auto_would_leap(tmp_path):
    run = partial(simulate, model_from("X => ; X;  X = 1e6"), times=[0.1], runs=3)
    direct = run(method="direct", options={"rtol": 1e-5}, checkpoint=tmp_path)
    for batch in tmp_path.glob("runs-*"):
        batch.unlink()
    resumed = run(method="auto", checkpoint=tmp_path)
    same(resumed["X"], direct["X"])
    assert resumed.provenance["method"] == "direct"
    assert resumed.provenance["options"]["rtol"] == 1e-5
    assert json.loads((tmp_path / "job.json").read_text())["job"]["method"] == "direct"
    assert (run(method="auto")["X"] != direct["X"]).any()
