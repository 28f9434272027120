"""Delayed reactions, against exact answers. See `goodness` for the false-alarm rate."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from build import model_from
from exact_methods import EXACT, ignoring_model_warnings, under_every_method
from goodness import LEVEL, assert_follows, fit
from scipy import integrate, stats

import sbml_ssa as ssa

pytestmark = ignoring_model_warnings

IMMIGRATION = "R: => X; 10;  X = 0"
GENE = "R: G => G + M; 4*G;  G = 1;  M = 0"
LIFETIME = stats.lognorm(0.8, scale=1.5)


def run(model, times, runs=4000, **arguments):
    return ssa.simulate(model, times=times, runs=runs, seed=1, **arguments)


def test_every_exact_method_handles_delays():
    assert all("delays" in ssa.methods()[name].handles for name in EXACT)


@under_every_method
def test_delayed_immigration_with_death(method):
    model = model_from(IMMIGRATION + ";  X => ; X").with_delay("R", 1.5)
    counts = run(model, [1.5, 2, 6], method=method)["X"]
    assert not counts[:, 0].any()
    assert_follows(counts[:, 1], stats.poisson(10 * -math.expm1(-0.5)))
    assert_follows(counts[:, 2], stats.poisson(10 * -math.expm1(-4.5)))


@under_every_method
def test_a_queue_with_lognormal_lifetimes(method):
    text = """
        arrive: => X + New; 10
        live: New => Due; 1e12*New
        leave: X + Due => ; 1e12*Due
        X = 0;  New = 0;  Due = 0
    """
    times = [1, 3, 10]
    counts = run(model_from(text).with_delay("live", LIFETIME), times, method=method)["X"]
    for time, column in zip(times, counts.T, strict=True):
        assert_follows(column, stats.poisson(10 * integrate.quad(LIFETIME.sf, 0, time)[0]))


@under_every_method
def test_net_losses_happen_at_the_firing_and_gains_a_delay_later(method):
    model = model_from("R: A => B; A;  A = 20;  B = 0").with_delay("R", 2)
    result = run(model, [0.5, 2.5], method=method)
    assert_follows(result["A"][:, 0], stats.binom(20, math.exp(-0.5)))
    np.testing.assert_array_equal(result["B"][:, 1], 20 - result["A"][:, 0])


@under_every_method
def test_a_gene_stays_free_while_it_is_transcribed(method):
    result = run(model_from(GENE).with_delay("R", 0.5), [1, 3], method=method)
    assert (result["G"] == 1).all()
    assert_follows(result["M"][:, 1], stats.poisson(4 * 2.5))


@under_every_method
def test_consuming_all_holds_the_gene(method):
    result = run(model_from(GENE).with_delay("R", 0.5, consume="all"), [3, 20], method=method)
    made = np.arange(1, 8)
    at_least = np.append(1, stats.gamma(made, scale=1 / 4).cdf(3 - 0.5 * made))
    assert fit(result["M"][:, :1], -np.diff(at_least)) > LEVEL
    assert_follows(result["G"][:, 1], stats.bernoulli(0.25 / (0.25 + 0.5)))


@under_every_method
def test_consuming_none_drops_the_completions_that_have_become_impossible(method):
    model = model_from("R: A => B; 3*A;  A = 1;  B = 0").with_delay("R", 2, consume="none")
    result = run(model, [2, 2.3, 20], method=method)
    assert (result["A"] + result["B"] == 1).all()
    assert (result["A"][:, 0] == 1).all()
    assert_follows(result["A"][:, 1], stats.bernoulli(math.exp(-3 * 0.3)))
    assert (result["B"][:, 2] == 1).all()
    assert_follows(result.firings - 1, stats.poisson(3 * 2))


@pytest.mark.parametrize(
    ("consume", "meanwhile"), [("net", [3, 1, 0]), ("all", [2, 0, 0]), ("none", [5, 1, 0])]
)
def test_what_each_mode_takes_at_the_firing(consume, meanwhile):
    text = "R: 3 A + E + $F => A + E + 2 B; k*E;  A = 5;  E = 1;  B = 0;  F = 1;  k = 1"
    model = model_from(text).with_delay("R", 100, consume).with_event("firings(R) > 0", {"k": 0})
    result = run(model, [99, 200], runs=10)
    for name, during, after in zip("AEBF", [*meanwhile, 1], [3, 1, 2, 1], strict=True):
        assert (result[name] == [during, after]).all()


@under_every_method
def test_completions_overtake_one_another(method):
    text = "slow: A => X; 1e9*A;  fast: B => Y; 1e3*B;  A = 30;  B = 5;  X = 0;  Y = 0"
    model = model_from(text).with_delay("slow", stats.uniform(1, 4)).with_delay("fast", 0.5)
    result = run(model, [0.9, 2, 4, 5.1], method=method)
    assert (result["Y"] == 5).all()
    assert (result["X"][:, [0, 3]] == [0, 30]).all()
    assert_follows(result["X"][:, 1], stats.binom(30, 0.25))
    assert_follows(result["X"][:, 2] - result["X"][:, 1], stats.binom(30, 0.5))


@pytest.mark.parametrize("delay", [2.0, stats.uniform(1.5, 1)], ids=["fixed", "random"])
def test_very_many_completions_may_be_pending(delay):
    model = model_from("R: A => B; 50*A;  A = 300000;  B = 0").with_delay("R", delay)
    result = run(model, [1.4, 2.01, 4], runs=2, threads=1)
    assert not result["A"].any()
    assert (result["B"][:, [0, 2]] == [0, 300_000]).all()
    share = -math.expm1(-0.5) if delay == 2.0 else 0.51 - 1 / 50
    lowest, highest = stats.binom(300_000, share).interval(1 - LEVEL)
    assert ((lowest <= result["B"][:, 1]) & (result["B"][:, 1] <= highest)).all()
    alone = run(model, [1.4, 2.01, 4], runs=1, first_run=1)  # with no room left from run 0
    np.testing.assert_array_equal(alone["B"][0], result["B"][1])


def test_a_delay_of_zero_is_the_plain_reaction():
    model = model_from(GENE).with_delay("R", 0, consume="all")
    result = run(model, [2])
    assert (result["G"] == 1).all()
    assert_follows(result["M"][:, 0], stats.poisson(8))


def test_only_the_named_direction_is_delayed():
    model = model_from("R: A -> B; 1e3*A - B;  A = 1;  B = 0").with_delay("R.reverse", 100)
    result = run(model, [1])
    assert not result["B"][result["A"] == 1].any()
    chance = 1e3 / 999 * math.exp(-1)
    assert_follows(result["B"][:, 0], stats.bernoulli(chance))


@under_every_method
def test_a_completion_triggers_an_event_at_its_own_time(method):
    text = IMMIGRATION + ";  when = 0;  at X >= 3: when = time"
    result = run(model_from(text).with_delay("R", 2), [7], method=method)
    assert_follows(result["when"][:, 0], stats.gamma(3, loc=2, scale=0.1))


@under_every_method
def test_events_leave_pending_completions_alone(method):
    text = "R: => X; k;  X = 0;  k = 10;  at time >= 3: X = 0, k = 0"
    result = run(model_from(text).with_delay("R", 2), [3, 4, 9], method=method)
    assert not result["X"][:, 0].any()
    assert_follows(result["X"][:, 1], stats.poisson(10))
    assert_follows(result["X"][:, 2], stats.poisson(20))


def test_an_event_can_make_a_completion_impossible():
    text = "R: A => B; A;  A = 5;  B = 0;  at time >= 1: A = 0"
    result = run(model_from(text).with_delay("R", 2, consume="none"), [9], runs=100)
    assert result.firings.any()
    assert not result["A"].any() and not result["B"].any()


@under_every_method
def test_until_stops_at_a_completion_and_abandons_the_rest(method):
    result = run(model_from(IMMIGRATION).with_delay("R", 2), [9], method=method, until="X >= 2")
    assert (result["X"] == 2).all()
    assert_follows(result.stop_time, stats.gamma(2, loc=2, scale=0.1))


def test_scale_multiplies_the_counts_and_leaves_the_delay():
    result = run(model_from("R: => X; 0.5;  X = 0").with_delay("R", 2), [2, 3], scale=40)
    assert not result["X"][:, 0].any()
    assert_follows(result.counts("X")[:, 1], stats.poisson(20))
    np.testing.assert_allclose(result["X"], result.counts("X") / 40)


def test_a_rate_that_varies_in_time_is_read_at_the_firing():
    model = model_from("R: => X; 4*time;  X = 0").with_delay("R", 1)
    assert_follows(run(model, [3])["X"][:, 0], stats.poisson(2 * 2**2))


def test_a_completion_changes_the_rate_of_a_rate_rule():
    text = "R: A => B; 1e12*A;  A = 1;  B = 0;  total = 0;  total' = B"
    total = run(model_from(text).with_delay("R", 2), [1, 5], runs=3)["total"]
    np.testing.assert_allclose(total, [[0, 3]] * 3, atol=1e-6)


def test_the_jumps_show_each_firing_and_each_completion():
    model = model_from("R: A => B; A;  A = 6;  B = 0").with_delay("R", 2)
    jumps = run(model, [50], runs=1, keep="jumps").jumps(0)
    fired, completed = jumps["time"][jumps["A"].diff() < 0], jumps["time"][jumps["B"].diff() > 0]
    assert len(jumps) == 1 + 2 * 6
    np.testing.assert_allclose(completed, fired + 2)


@under_every_method
def test_a_run_does_not_depend_on_the_output_times_or_on_other_runs(method):
    text = "R: => X; 10;  D: X => Y; X;  X = 0;  Y = 0"
    model = model_from(text).with_delay("R", LIFETIME).with_delay("D", 0.3)
    fine = run(model, np.linspace(0, 8, 257), runs=6, method=method, threads=1)
    coarse = run(model, [2, 4], runs=2, first_run=4, method=method)
    assert coarse["Y"].any()
    for name in "XY":
        np.testing.assert_array_equal(coarse[name], fine[name][4:, [64, 128]])


@pytest.mark.parametrize(
    "method", [name for name, method in ssa.methods().items() if "delays" not in method.handles]
)
def test_a_method_without_delays_names_one_that_works(method):
    model = model_from(IMMIGRATION).with_delay("R", 2)
    with pytest.raises(ssa.UnsupportedError, match="delay") as refusal:
        run(model, [3], method=method)
    advised = re.findall(r'method="([\w-]+)"', str(refusal.value))[-1]
    assert_follows(run(model, [3], method=advised)["X"][:, 0], stats.poisson(10))


def swings(model):
    """The least autocorrelation of the protein, and the greatest at a longer lag."""
    protein = run(model, np.arange(100, 4100), runs=1)["P"][0]
    correlations = [np.corrcoef(protein[:-lag], protein[lag:])[0, 1] for lag in range(10, 45)]
    return min(correlations), max(correlations[10:])


def test_the_manuals_gene_oscillates_with_its_delay_and_not_without():
    """Without a delay, each correlation is 0 with a standard error of about 0.025."""
    manual = (Path(__file__).parents[2] / "docs/delays.md").read_text(encoding="utf-8")
    gene = model_from(re.search(r'gene = ssa.load\("""(.*?)"""', manual, re.DOTALL)[1])
    trough, peak = swings(gene.with_delay("make", 10))
    assert trough < -0.7 and peak > 0.7
    assert np.abs(swings(gene)).max() < 0.2
