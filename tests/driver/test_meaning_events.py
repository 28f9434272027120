"""Events among reactions. See `goodness` for the false-alarm rate."""

import math

import numpy as np
import pytest
from build import model_from
from exact_methods import ignoring_model_warnings, under_each_family, under_every_method
from goodness import assert_follows
from scipy import stats

import sbml_ssa as ssa

pytestmark = ignoring_model_warnings

#: Firings that the events do not depend on, so that the solver is at work meanwhile.
NOISE = "=> Noise; 5;  Noise = 0\n"


def run(text, times, runs=20, **arguments):
    return ssa.simulate(model_from(text), times=times, runs=runs, seed=1, **arguments)


def assert_always(values, expected, **tolerances):
    np.testing.assert_allclose(values, np.broadcast_to(expected, values.shape), **tolerances)


@under_each_family
def test_a_sample_shows_the_state_after_all_that_happens_at_its_time(method):
    text = NOISE + "p = 0;  at time >= 0, t0=false: p = 1;  at time >= 1: p = 2;  at p == 2: p = 3"
    assert_always(run(text, [0, 1 - 1e-12, 1], method=method)["p"], [1, 1, 3])


@under_every_method
def test_an_event_on_a_count_fires_at_the_time_of_the_jump(method):
    text = "=> X; 4;  X = 0;  when = 0;  seen = 0;  at X >= 3: when = time, seen = X"
    result = run(text, [9], runs=3000, method=method)
    assert_follows(result["when"][:, 0], stats.gamma(3, scale=1 / 4))
    assert_always(result["seen"], 3)


@under_every_method
def test_a_state_that_lasts_for_an_instant_triggers_its_event(method):
    text = "=> F; 3;  F => ; 1e18*F;  F = 0;  n = 0;  at F > 0: n = n + 1"
    assert_follows(run(text, [1], runs=3000, method=method)["n"][:, 0], stats.poisson(3))


@under_each_family
def test_one_event_may_have_many_executions_pending(method):
    text = """
        => X; 100;  X = 0;  seen = 0;  done = 0
        at X > seen: seen = X
        at 0.75 after X > seen, fromTrigger=false: done = done + 1
    """
    assert_follows(run(text, [1], runs=300, method=method)["done"][:, 0], stats.poisson(25))


@under_each_family
@pytest.mark.parametrize(("persistent", "chance"), [("true", 1.0), ("false", math.exp(-1))])
def test_a_reaction_cancels_an_execution_unless_it_is_persistent(method, persistent, chance):
    text = f"""
        X => ; 2*X;  X = 1;  p = 0
        at 0.5 after X > 0, t0=false, persistent={persistent}: p = 1
    """
    assert_follows(run(text, [1], runs=3000, method=method)["p"][:, 0], stats.bernoulli(chance))


@pytest.mark.parametrize(("from_trigger", "mean"), [("true", 5), ("false", 15)])
def test_values_come_from_the_trigger_time_or_the_execution(from_trigger, mean):
    text = NOISE + f"p = 0;  at 2 after time >= 1, fromTrigger={from_trigger}: p = Noise"
    assert_follows(run(text, [4], runs=3000)["p"][:, 0], stats.poisson(mean))


def test_a_delay_is_evaluated_when_the_event_triggers():
    text = NOISE + "when = 0;  at Noise after time >= 1, fromTrigger=false: when = time"
    assert_follows(run(text, [40], runs=1000)["when"][:, 0] - 1, stats.poisson(5))


def test_all_values_of_an_event_are_computed_before_any_is_stored():
    result = run("A => B; 0;  A = 1;  B = 2;  at time >= 1: A = B, B = A", [1])
    assert_always(np.hstack([result["A"], result["B"]]), [2, 1])


def test_priorities_are_evaluated_again_after_each_execution():
    text = """
        order = 0;  rank = 1
        at time >= 1, priority=2, fromTrigger=false: order = 10*order + 3
        at time >= 1, priority=rank, fromTrigger=false: order = 10*order + 2
        at time >= 1, priority=3, fromTrigger=false: order = 10*order + 1, rank = 9
    """
    assert_always(run(NOISE + text, [1])["order"], 123)


def test_events_of_equal_priority_run_in_a_uniformly_random_order():
    events = (f"at time >= 1, priority=1: last = {number}" for number in range(3))
    result = run(NOISE + "last = -1\n" + "\n".join(events), [1], runs=5000)
    assert_follows(result["last"][:, 0], stats.randint(0, 3))


def test_a_long_cascade_unfolds_within_one_instant_and_an_endless_one_is_an_error():
    text = """
        n = 0;  up = 0
        ping: at time >= 1 && up == 0 && n < {}: up = 1, n = n + 1
        pong: at up == 1: up = 0
    """
    assert_always(run(NOISE + text.format(200), [1], runs=2)["n"], 200)
    with pytest.raises(ssa.SimulationError, match=r"ping|pong"):
        run(NOISE + text.format(1e300), [1], runs=1)


@under_every_method
def test_a_new_size_keeps_amounts_and_changes_the_rates(method):
    text = """
        compartment c = 1;  species S in c = 6, X in c = 0
        S => S + X; S
        at time >= 1: c = 3
    """
    result = run(text, [2], runs=3000, method=method, observe=["X", "S", "[S]"])
    assert_always(np.hstack([result["S"], result["[S]"]]), [6, 2])
    assert_follows(result["X"][:, 0], stats.poisson(6 + 2))


@under_each_family
def test_an_event_may_change_a_stoichiometry(method):
    text = "=> n X; 3;  X = 0;  n = 1;  at time >= 1: n = 100"
    hundreds, ones = np.divmod(run(text, [3], runs=3000, method=method)["X"][:, 0], 100)
    assert_follows(ones, stats.poisson(3))
    assert_follows(hundreds, stats.poisson(6))


@under_each_family
def test_frequent_events_do_not_bias_the_waits(method):
    text = "=> X; k;  X = 0;  k = 1;  n = 1;  at time >= n/64: n = n + 1, k = 4 - k"
    assert_follows(run(text, [1], runs=1000, method=method)["X"][:, 0], stats.poisson(2))


@under_each_family
def test_a_trigger_may_compare_time_with_a_count(method):
    text = "X => ; 0.5*X;  X = 1;  when = 0;  at time >= 1 + 2*X: when = time"
    when = run(text, [5], runs=3000, method=method)["when"][:, 0]
    assert_follows(when == 1, stats.bernoulli(1 - math.exp(-0.5)))
    assert_follows(when == 3, stats.bernoulli(math.exp(-1.5)))
    assert_follows(when[(when != 1) & (when != 3)], stats.truncexpon(1, loc=1, scale=2))


@pytest.mark.parametrize("method", ["auto", "ode"])
@pytest.mark.parametrize(
    ("trigger", "first", "count"),
    [
        ("time == 37.3", 37.3, 1),
        ("time > 37.3 && time < 37.3 + 1e-9", 37.3, 1),
        ("abs(time - 37.3) < 1e-6", 37.3 - 1e-6, 1),
        ("(time - 37.3)^2 < 1e-10", 37.3 - 1e-5, 1),
        ("exp(-((time - 37.3)/1e-4)^2) > 0.5", 37.3 - 1e-4 * math.sqrt(math.log(2)), 1),
        ("sin(time) > 1 - 1e-9", math.asin(1 - 1e-9), 16),
        ("time - floor(time/7)*7 > 6.9999", 6.9999, 14),
        ("clock > 37.3 && clock < 37.3001", 37.3, 1),
        ("abs(clock - 37.3) < 1e-4", 37.3 - 1e-4, 1),
        ("wave > 0.9999", math.asin(0.9999), 16),
    ],
)
def test_a_trigger_that_holds_briefly_is_not_stepped_over(method, trigger, first, count):
    rules = {"clock": "clock = 0;  clock' = 1", "wave": "wave = 0;  v = 1;  wave' = v;  v' = -wave"}
    text = f"""
        X => ; 0.01*X;  X = 3;  n = 0;  first = 0
        {"".join(rule for name, rule in rules.items() if name in trigger)}
        at {trigger}: n = n + 1, first = piecewise(time, n == 0, first)
    """
    result = run(text, [100], runs=1, method=method)
    assert result["n"][0, 0] == count
    assert result["first"][0, 0] == pytest.approx(first, abs=1e-3 if "wave" in trigger else 1e-8)


@pytest.mark.parametrize("method", ["auto", "ode"])
@pytest.mark.parametrize(
    ("trigger", "count"),
    [
        ("u - time/4 > 3", 1),
        ("rising + falling > 2.2", 1),
        ("sin(time) + cos(time) > 1.3", 16),
        ("sin(time)*cos(time) > 0.4999", 32),
        ("time^2 - 74*time + 1369 < 0.01", 1),
    ],
)
def test_an_event_fires_once_for_each_crossing_though_rounding_flickers(method, trigger, count):
    text = f"""
        u = 0;  u' = 0.3 + 0.01*u
        rising = 0;  rising' = 0.05*(3 - rising);  falling = 2;  falling' = -0.03*falling
        n = 0;  at {trigger}: n = n + 1
    """
    assert run(text, [100], runs=1, method=method)["n"][0, 0] == count


@under_each_family
def test_a_rate_rule_integrates_a_count_between_its_jumps(method):
    text = "X => ; 2*X;  X = 3;  total = 0;  total' = X"
    assert_follows(run(text, [20], runs=2000, method=method)["total"][:, 0], stats.gamma(3, 0, 0.5))


@under_each_family
def test_a_trigger_on_a_rate_rule_that_reactions_drive_is_located(method):
    text = "X => ; X;  X = 1;  u = 0;  u' = X*(1 + u);  when = 0;  at u >= 1: when = time"
    when = run(text, [2], runs=2000, method=method)["when"][:, 0]
    assert_follows(when > 0, stats.bernoulli(0.5))
    assert_always(when[when > 0], math.log(2), rtol=1e-5)


def test_many_executions_keep_their_order_and_cancelled_ones_drop_out():
    rng = np.random.default_rng(1)
    starts, delays, lengths = rng.integers(1, 12, (3, 60)).tolist()
    ranks = rng.permutation(60).tolist()
    events = [
        f"at {delays[k]} after time >= {starts[k]} && time < {starts[k] + lengths[k] + 0.5}, "
        f"persistent=false, fromTrigger=false{f', priority={ranks[k]}' if k % 2 else ''}: "
        f"n = n + 1, place{k} = n + 1;  place{k} = 0"
        for k in range(60)
    ]
    result = run("n = 0\n" + "\n".join(events), [30], runs=2)
    order = sorted(
        (k for k in range(60) if delays[k] <= lengths[k]),
        key=lambda k: (starts[k] + delays[k], -ranks[k] if k % 2 else 1, starts[k], k),
    )
    expected = [order.index(k) + 1 if k in order else 0 for k in range(60)]
    assert_always(np.hstack([result[f"place{k}"] for k in range(60)]), expected)
