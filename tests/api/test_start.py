"""Runs that start at another time, or go on from a result. See `goodness` for false alarms.

Each two-stage test saves and loads the first stage, and uses one seed for both.
"""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from build import model_from
from exact_methods import ignoring_model_warnings, under_each_family, under_every_method
from goodness import assert_follows
from scipy import stats

import sbml_ssa as ssa

pytestmark = ignoring_model_warnings

RUNS = 3000
BIRTH_DEATH = "make: => X; k;  lose: X => ; X;  X = 0;  k = 10"


@pytest.fixture
def staged(tmp_path):
    """Runs to each time in turn, through a file, and gives the last result."""

    def run(model, *times, later=None, runs=RUNS, **arguments):
        result = ssa.simulate(model, times=[times[0]], runs=runs, seed=1, **arguments)
        arguments.pop("scale", None)
        for time in times[1:]:
            result.save(tmp_path / "stage.nc")
            start = ssa.load_result(tmp_path / "stage.nc")
            result = ssa.simulate(later or start.model, time, 2, start=start, seed=1, **arguments)
        return result

    return run


def last(result, name="X"):
    return result[name][:, -1]


@under_every_method
def test_stages_with_one_seed_add_independent_numbers(staged, method):
    result = staged(model_from("=> X; 5;  X = 0"), 1, 2, 3, method=method)
    assert_follows(last(result), stats.poisson(15))
    assert_follows(last(result) - result["X"][:, 0], stats.poisson(5))


@pytest.mark.parametrize("method", ["direct", "tau-leaping"])
def test_the_scale_carries_over(staged, method):
    result = staged(model_from(BIRTH_DEATH), 1, 2, scale=300, method=method, runs=500)
    assert result.provenance["scale"] == 300
    assert_follows(result.counts("X")[:, -1], stats.poisson(3000 * (1 - math.exp(-2))))


def test_the_ode_goes_on(staged):
    result = staged(model_from(BIRTH_DEATH), 1, 2, method="ode", runs=1)
    assert last(result) == pytest.approx(10 * (1 - math.exp(-2)), rel=1e-6)


def test_exact_runs_go_on_from_the_ode_and_back():
    model = model_from(BIRTH_DEATH)
    settled = ssa.simulate(model, 40, runs=RUNS // 100, method="ode")
    noisy = ssa.simulate(model, 41, start=settled, scale=10, seed=1)
    assert (noisy.counts("X")[:, 0] == 100).all()
    smooth = ssa.simulate(model, 42, start=noisy, method="ode")
    assert last(smooth) == pytest.approx(10 + (last(noisy) - 10) / math.e, rel=1e-6)


@under_each_family
def test_a_pending_event_keeps_its_time_and_its_values(staged, method):
    text = "=> X; 4;  X = 0;  Y = 0;  Z = 0;  at 1 after time >= 0.5: Y = X, Z = time"
    result = staged(model_from(text), 1, 1.25, 2, method=method)
    assert_follows(last(result, "Y"), stats.poisson(2))
    assert (result["Y"][:, 0] == 0).all() and (last(result, "Z") == 0.5).all()


def test_pending_events_keep_their_order(staged):
    text = "n = 0; at 2 - time after time >= 0.25: n = 1;  at 2 - time after time >= 0.5: n = 2"
    assert (last(staged(model_from(text), 1, 3, runs=2), "n") == 2).all()


def test_a_pending_event_can_still_be_cancelled(staged):
    text = "n = 0;  at 2 after (time >= 0.5 && time < 1.5), persistent=false: n = 1"
    assert (last(staged(model_from(text), 1, 3, runs=2), "n") == 0).all()


@pytest.mark.parametrize("method", ["direct", "ode"])
@pytest.mark.parametrize(
    ("trigger", "count"),
    [
        ("time >= 1", 1),
        ("time > 1", 1),
        ("time == 1", 1),
        ("time > 0 and rem(time, 0.1) == 0", 35),
        ("time > 0 and ceil(time) == time", 3),
        ("sin(2*pi*time) >= 0 and time > 0.6", 3),
    ],
)
def test_an_event_at_the_end_of_a_stage_fires_once(trigger, count, method):
    model = model_from("n = 0;  => X; 1;  X = 0").with_event(trigger, {"n": "n + 1"})
    result = None
    for t_end in (0.3, 1, 2, 3, 3.55):
        result = ssa.simulate(model, t_end, 2, start=result, method=method, seed=1)
    assert last(result, "n") == count


@under_each_family
@pytest.mark.parametrize("delay", [1.5, stats.uniform(1, 1)], ids=["fixed", "random"])
def test_delays_in_flight_complete(staged, method, delay):
    model = model_from("make: => X; 100;  X = 0").with_delay("make", delay)
    assert_follows(last(staged(model, 1, 1.2, 3, method=method, runs=500)), stats.poisson(150))


@pytest.mark.parametrize("method", ["next-reaction", "modified-next-reaction"])
def test_a_clock_keeps_its_age(staged, method):
    wait = stats.gamma(8, scale=0.25)
    model = model_from("go: A => X; A;  A = 1;  X = 0").with_clock("go", wait, age=0.2)
    expected = 1 - wait.sf(2.2) / wait.sf(0.2)
    assert_follows(last(staged(model, 0.7, 1.5, 2, method=method)), stats.bernoulli(expected))


@pytest.mark.parametrize(("memory", "age"), [(True, 2), (False, 1)])
def test_a_clock_that_stands_still_between_stages(staged, memory, age):
    wait = stats.uniform(0, 4)
    text = "go: A => X; A*piecewise(0, time > 1 && time < 3, 1);  A = 1;  X = 0"
    result = staged(model_from(text).with_clock("go", wait, memory=memory), 2, 4)
    survival = wait.sf(2) if memory else wait.sf(age) ** 2
    assert_follows(last(result), stats.bernoulli(1 - survival))


def test_drawn_values_carry_over(staged):
    model = model_from("=> X; c;  X = 0;  c = 2*k;  k = 1").with_values({"k": stats.gamma(3)})
    first = ssa.simulate(model, 1, runs=RUNS, seed=1)
    result = staged(model, 1, 1.5, 2)
    np.testing.assert_array_equal(last(result, "k"), last(first, "k"))
    assert_follows(last(result), stats.nbinom(3, 1 / 5))


def test_the_models_own_draws_carry_over(staged):
    model = model_from("=> X; c;  X = 0;  c = a*k;  k = gamma(3, 1);  a = 1")
    result = staged(model, 1, 2, later=model.with_values({"a": 3}))
    assert last(result, "c") == pytest.approx(3 * last(result, "k"))
    assert_follows(last(result), stats.nbinom(3, 1 / 5))


@under_each_family
def test_a_rate_rule_goes_on(staged, method):
    model = model_from("=> X; u;  X = 0;  u' = -u/2;  u = 8")
    result = staged(model, 1, 3, method=method, runs=1000)
    assert last(result, "u") == pytest.approx(8 * math.exp(-1.5), rel=1e-6)
    assert_follows(last(result), stats.poisson(16 * (1 - math.exp(-1.5))))


def test_only_what_is_set_differently_changes(staged):
    model = model_from(
        "=> X; c;  => Y; 1;  X = 2*k;  Y = 0;  c = 3*k;  k = 1;  b = 0; at time > 0.5: b = 7"
    )
    result = staged(model, 1, 2, later=model.with_values({"k": 2, "Y": 50}))
    assert (result["Y"][:, 0] == 50).all() and (result["b"] == 7).all()
    assert_follows(last(result) - 2, stats.poisson(3 + 6))


@pytest.mark.parametrize(
    ("first", "second", "warning", "start"),
    [
        ({}, {"X": 0}, "sets X just as the result's model did", None),
        ({"X": 50}, {}, "set X, and this model does not", 0),
        ({"X": 50, "k": 1}, {"X": 50, "k": 2}, None, None),
        ({"X": 50}, {"X": 60}, None, 60),
        ({"k": 2}, {}, None, None),
    ],
)
def test_a_value_that_may_not_do_what_was_meant_is_warned_of(first, second, warning, start):
    model = model_from(BIRTH_DEATH)
    before = ssa.simulate(model.with_values(first), 1, runs=9, seed=1)
    after = ssa.simulate(model.with_values(second), 2, start=before, seed=1)
    assert (after["X"][:, 0] == (last(before) if start is None else start)).all()
    assert [warning in note for note in after.provenance["warnings"]] == [True] * bool(warning)


@pytest.mark.parametrize(
    "growth", ["V = 1;  V' = 3", "V := 1 + 3*time", "V = 1;  at time > 0.5: V = 4"]
)
def test_a_value_set_between_stages_uses_the_size_that_is_reached(staged, growth):
    model = ssa.load(
        f"compartment V;  {growth};  species X in V = 10, Y in V = 10, $S in V = 1, Z in V = 0\n"
        "Y' = 0;  X => ; 0;  => Z; S*V"
    )
    later, observe = model.with_values({"[X]": 5, "Y": 8, "[S]": 3}), ["X", "Y", "S"]
    result = staged(model, 1, 2, later=later, runs=2, scale=1, observe=observe)
    assert [result[key][0, 0] for key in observe] == pytest.approx([20, 8, 12])
    assert ssa.simulate(later, 3, start=result, observe=observe)["S"] == pytest.approx(12)
    first = ssa.simulate(model, 1, scale=1)
    doses = ssa.scan(model, {"[X]": [4, 8]}, 2, start=first, observe="X")
    assert doses["X"].values[:, 0, 0] == pytest.approx([16, 32])


def test_a_constant_whose_draw_reads_a_changed_value_is_drawn_anew(staged):
    model = model_from("=> X; c;  X = 0;  c = 2*k;  k = uniform(0, g);  g = 1")
    result = staged(model, 1, 2, later=model.with_values({"g": 5}))
    assert_follows(np.floor(last(result, "c")), stats.randint(0, 10))
    assert any("draws k anew" in note for note in result.provenance["warnings"])


def test_the_rows_of_a_table_take_the_cells_in_turn():
    model = model_from(BIRTH_DEATH).with_values({"k": 1000})
    first = ssa.simulate(model, 1, runs=4, seed=1)
    rows = ssa.scan(model, pd.DataFrame({"k": [1.0] * 6}), 2, start=first, runs=1)
    np.testing.assert_array_equal(rows["X"][:, 0, 0], last(first)[[0, 1, 2, 3, 0, 1]])


@pytest.mark.parametrize(
    ("text", "channel", "values"),
    [
        ("R: A -> X; k*X;  A = 0;  X = 5;  k = -1e6", "R.reverse", {"k": 0}),
        ("R: n A => m X; 1e6*A;  A = 2;  X = 0;  n = 2;  m = 3", "R", {"m": 5}),
        ("R: A => m X; 1e6*A;  A = 2;  X = 0;  n = 2;  m = n", "R", {"n": 5}),
    ],
)
def test_values_that_would_alter_delays_in_flight_are_refused(text, channel, values):
    model = model_from(text).with_delay(channel, 2)
    start = ssa.simulate(model, 1, seed=1)
    with pytest.raises(ValueError, match="in flight"):
        ssa.simulate(model.with_values(values), 3, start=start)
    with pytest.raises(ValueError, match="in flight"):
        ssa.scan(model, {key: [value] for key, value in values.items()}, 3, start=start)


@pytest.mark.parametrize("cut", [1, 2])
@pytest.mark.parametrize(
    ("text", "end"),
    [
        ("=> n X; 100;  X = 0;  d = 1;  n = 2*d;  at time > 0.5: d = 5", 800),
        ("=> n X; 100;  X = 0;  n = 2 + time", 800),
        ("-> X; (q - 1)*X/4;  X = 1000;  d = 0;  q = d;  at time > 0.5: d = 1", 1000 / math.e),
    ],
)
def test_a_constant_does_not_follow_the_value_that_a_variable_has_reached(staged, text, end, cut):
    result = staged(model_from(text), cut, 4, runs=400)
    assert abs(last(result).mean() - end) < 5 * last(result).std() / 20  # false alarms: 6e-7
    assert last(staged(model_from(text), cut, 4, runs=1, method="ode")) == pytest.approx(end)


@pytest.mark.parametrize("edit", ["with_values", "with_input"])
def test_constants_follow_a_drawn_value_that_is_fixed_later(staged, edit):
    model = model_from("=> X; k;  X = 0;  k = 10*u;  u = uniform(1, 2)")
    later = model.with_values({"u": 5}) if edit == "with_values" else model.with_input("u", 5)
    assert (staged(model, 1, 2, later=later, runs=3, observe="k")["k"] == 50).all()


def test_a_new_size_dilutes_what_no_reaction_changes_too(staged):
    model = ssa.load("compartment V = 1;  species X in V = 10, E in V = 10;  X => ; 0*E")
    result = staged(model, 1, 2, 3, later=model.with_values({"V": 4}), runs=2, scale=1)
    assert (result["X"] == 10).all() and (result["E"] == 10).all()


@pytest.mark.parametrize(
    "edit",
    [
        lambda model: model.with_input("k", "10*time"),
        lambda model: model.with_input("k", ([0, 9], [50, 50])),
        lambda model: model.without("P"),
        lambda model: model.with_reaction("P", "-> X", "2*k"),
    ],
)
def test_an_edit_that_would_rewrite_the_past_is_refused(edit):
    model = model_from("P: => X; k;  => Y; delay(P, 2);  X = 0;  Y = 0;  k = 10")
    first = ssa.simulate(model, 3, method="ode")
    with pytest.raises(ValueError, match="rewrite that past"):
        ssa.simulate(edit(model), 6, start=first, method="ode")
    stopped = ssa.simulate(model.with_values({"k": 0}), 6, 4, start=first, method="ode")
    assert stopped["Y"][0] == pytest.approx([30, 40, 50, 50])


def test_an_event_is_known_by_what_it_is_and_not_by_the_order_of_edits(staged):
    model = model_from("D = 0;  Y = 0;  n = 0;  E: at 5 after time >= 18: n = n + 1")
    dose, other = ("time >= 8", {"D": "D + 50"}), ("time >= 30", {"Y": "Y + 1"})
    later = model.with_event(*other).with_event(*dose)
    result = staged(model.with_event(*dose), 20, 40, later=later, runs=1)
    assert [last(result, key) for key in ("D", "Y", "n")] == [50, 1, 1]
    assert not result.provenance["warnings"]


def test_another_dose_keeps_the_schedule_and_a_spent_trigger_is_warned_of():
    def dosed(amount, **every):
        return model_from("D = 0").with_event("time >= 8", {"D": f"D + {amount}"}, **every)

    first = ssa.simulate(dosed(50, every=24), 50)
    second = ssa.simulate(dosed(100, every=24), times=[50, 55, 57, 75, 81], start=first)
    assert second["D"].tolist() == [[100, 100, 200, 200, 300]]
    with pytest.warns(ssa.ModelWarning, match="does not fire until its trigger has been false"):
        assert last(ssa.simulate(dosed(100), 60, start=ssa.simulate(dosed(50), 50)), "D") == 50


def test_firings_count_afresh_after_a_stage_that_did_not_count_them():
    model, result = model_from("R: => X; 100;  X = 0"), None
    for t_end, observe in enumerate([["firings(R)"], ["X"], ["X", "firings(R)"]], 1):
        result = ssa.simulate(model, t_end, start=result, observe=observe, seed=1)
    np.testing.assert_array_equal(result["firings(R)"], result["X"] - result["X"][:, :1])


def test_delays_in_flight_do_not_give_back_an_input_that_they_never_took():
    model = model_from("R: G => G + X; 100*G;  G = 5;  X = 0").with_delay("R", 2, consume="all")
    with pytest.raises(ValueError, match="give back G"):
        ssa.simulate(model, 4, start=ssa.simulate(model.with_input("G", 5), 1, seed=1))


@pytest.mark.parametrize("method", ["ode", "direct"])
@pytest.mark.parametrize("cut", [0.5, 1])
def test_the_time_before_the_start_is_still_read_in_a_later_stage(staged, method, cut):
    model = model_from("p = 5 + time;  => X; 1;  X = 0;  y := delay(p, 3)")
    assert last(staged(model, cut, 1.5, 2.5, method=method, runs=1), "y") == pytest.approx(4.5)
    first = ssa.simulate(model, cut, method=method)
    with pytest.raises(ValueError, match="rewrite that past"):
        ssa.simulate(model.with_values({"p": 30}), 2, start=first, method=method)


def test_the_time_before_a_negative_start_is_read_from_the_initial_assignment():
    model = model_from("p = 5 + time;  y := delay(p, 3)")
    ssa.simulate(model, 1, method="ode")
    assert last(ssa.simulate(model, -9, start=-10, method="ode"), "y") == pytest.approx(-7)


@pytest.mark.parametrize("size", ["2 + 0*time", "time", ([1, 5], [2, 2])])
def test_an_input_is_not_read_at_a_time_before_it_was_given(staged, size):
    model = ssa.load("compartment c = 1;  species $B in c = 4, A in c = 0;  => A; B*c;  j = 2*c")
    later, observe = model.with_input("c", size), ["B", "j"]
    result = staged(model, 1, 2, 3, later=later, runs=1, method="ode", observe=observe)
    assert (result["B"] == 4).all() and (result["j"] == 2).all()


def test_a_concentration_that_is_given_with_a_new_size_holds():
    model = ssa.load("compartment c = 1;  species $B in c = 4, A in c = 0;  => A; B*c")
    arguments = {"method": "ode", "observe": "[B]"}
    first = ssa.simulate(model, 1, **arguments)
    both = ssa.simulate(model.with_values({"c": 2, "[B]": 4}), 2, start=first, **arguments)
    diluted = ssa.simulate(model.with_values({"c": 2}), 2, start=first, **arguments)
    refilled = ssa.simulate(diluted.model.with_values({"[B]": 1}), 3, start=diluted, **arguments)
    assert [last(it, "[B]") for it in (both, diluted, refilled)] == [4, 2, 1]


def test_a_burst_cannot_be_added_to_firings_in_flight():
    model = model_from("R: => X; 100;  X = 0").with_delay("R", 2)
    with pytest.raises(ValueError, match="in flight"):
        ssa.simulate(model.with_burst("R", stats.geom(0.5)), 4, start=ssa.simulate(model, 1))


def test_a_variable_that_becomes_a_constant_keeps_its_value():
    text = "=> Y; r;  r := 2*k;  Y = 0;  k = 0;  => X; 0; X = 0"
    result = ssa.simulate(
        model_from(f"{text}; at time > 0.5: k = poisson(3)"), 0.5001, runs=RUNS, seed=1
    )
    drawn = last(result, "k")
    for t_end in (1, 1.5):
        result = ssa.simulate(model_from(text), t_end, start=result, seed=1)
    np.testing.assert_array_equal(last(result, "k"), drawn)
    assert_follows(last(result, "Y")[drawn == 2], stats.poisson(4))


def test_a_carried_value_may_turn_a_law_negative():
    text = "=> X; k;  X = 100;  k = 0"
    first = ssa.simulate(model_from(f"{text}; at time >= 1: k = -4"), 1, runs=RUNS, seed=1)
    assert_follows(
        100 - last(ssa.simulate(model_from(text), 2, start=first, seed=1)), stats.poisson(4)
    )


def test_an_event_can_be_added_after_settling():
    model = model_from(BIRTH_DEATH)
    settled = ssa.simulate(model, 20, runs=50, seed=1)
    dosed = ssa.simulate(model.with_event("time >= 20", {"X": "X + 100"}), 21, start=settled)
    np.testing.assert_array_equal(dosed["X"][:, 0], last(settled) + 100)


def test_a_run_does_not_depend_on_which_others_go_on():
    model = model_from(BIRTH_DEATH).with_delay("make", 0.3).with_values({"k": stats.uniform(5, 9)})
    first = ssa.simulate(model, 1, runs=200, first_run=7, seed=1)
    every = ssa.simulate(model, 2, start=first, seed=2)
    some = ssa.simulate(model, 2, start=first, seed=2, first_run=100, runs=3)
    assert every.provenance["first_run"] == 7 and every.time[0] == 1
    np.testing.assert_array_equal(some["X"], every["X"][93:96])


def test_a_scan_goes_on_from_a_result():
    model = model_from(BIRTH_DEATH)
    first = ssa.simulate(model, 1, runs=6, seed=1)
    grid = ssa.scan(model, {"k": [0, 30]}, 2, start=first, seed=2)
    table = ssa.scan(model, pd.DataFrame({"k": [0, 30]}), 2, start=first, seed=2, runs=3)
    alone = ssa.simulate(model.with_values({"k": 30}), 2, start=first, seed=2)
    np.testing.assert_array_equal(grid["X"][1], alone["X"])
    np.testing.assert_array_equal(table["X"][1], alone["X"][3:])


@pytest.mark.parametrize("method", ["direct", "next-reaction", "rssa", "tau-leaping"])
@pytest.mark.parametrize("start", [-5, 1000])
def test_the_initial_values_hold_at_the_start(method, start):
    text = (
        f"=> X; 3*(time - {start})^2;  X = 0;  c = time;  n = 0;  at time >= {start + 1}: n = time"
    )
    model = model_from(text)
    arguments = {"start": start, "observe": ["X", "c", "n"], "seed": 1}
    result = ssa.simulate(model, start + 2, 5, runs=500, method=method, **arguments)
    np.testing.assert_array_equal(result.time, start + np.arange(5) / 2)
    assert (result["c"] == start).all() and (result["n"][0] == [0, 0, *[start + 1] * 3]).all()
    assert_follows(last(result), stats.poisson(8))
    ode = ssa.simulate(model, start + 2, 5, method="ode", **arguments)
    assert last(ode) == pytest.approx(8, rel=1e-6)


def test_a_law_of_time_runs_backwards_before_zero():
    model = model_from("=> X; 2*time;  X = 100")
    ssa.simulate(model, 1)
    result = ssa.simulate(model, 0, start=-3, runs=500, seed=1)
    assert_follows(100 - last(result), stats.poisson(9))


def test_periodic_doses_cross_zero():
    model = model_from("n = 0").with_event("rem(time, 0.5) == 0", {"n": "n + 1"})
    assert last(ssa.simulate(model, 1.2, start=-2.2), "n") == 7


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ({"keep": "summary"}, {}, "summary"),
        ({"until": "X >= 1"}, {}, "until stopped"),
        ({}, {"runs": 6}, "holds the runs 0 to 4"),
        ({}, {"t_end": 1}, "after the start at 1"),
        ({}, {"t_end": None, "times": [0.5, 2]}, "before the start"),
        ({}, {"scale": 2}, "only at its scale"),
        ({}, {"model": model_from("make: => Y; 1;  Y = 0")}, "variables do not match"),
        ({}, {"model": model_from(BIRTH_DEATH)}, "in flight"),
    ],
)
def test_what_cannot_go_on_is_refused(first, second, message):
    model = model_from(BIRTH_DEATH).with_delay("make", 0.5)
    start = ssa.simulate(model, 1, runs=5, seed=1, **first)
    with pytest.raises(ValueError, match=message):
        ssa.simulate(**{"model": model, "t_end": 2, "start": start, **second})


def test_a_version_1_file_is_refused():
    start = ssa.load_result(Path(__file__).parents[1] / "stored" / "version-1" / "jumps.nc")
    with pytest.raises(ValueError, match=r"version 1|until stopped"):
        ssa.simulate(start.model, 100, start=start)


def test_a_checkpoint_keeps_the_end_states_and_knows_its_start(tmp_path):
    model = model_from(BIRTH_DEATH).with_delay("make", 0.5)
    results = [ssa.simulate(model, 1, runs=20, seed=1, checkpoint=tmp_path / "a") for _ in range(2)]
    one, other = (
        ssa.simulate(model, 2, start=it, seed=1, checkpoint=tmp_path / "b") for it in results
    )
    np.testing.assert_array_equal(one["X"], ssa.simulate(model, 2, start=results[1], seed=1)["X"])
    np.testing.assert_array_equal(one["X"], other["X"])
    with pytest.raises(ValueError, match="its start"):
        start = ssa.simulate(model, 1, runs=20, seed=2)
        ssa.simulate(model, 2, start=start, seed=1, checkpoint=tmp_path / "b")


def test_a_loaded_result_has_its_model_with_the_edits(tmp_path):
    model = (
        ssa.load(BIRTH_DEATH + "\n", combinatorial=True)
        .with_values({"k": stats.rv_discrete(values=([5, 20], [0.5, 0.5])), "X": stats.poisson(3)})
        .with_event("time >= 1", {"X": "2*X"})
        .with_delay("make", stats.gamma(2, scale=0.1), consume="none")
        .with_clock("lose", stats.weibull_min(2), memory=True)
    )
    result = ssa.simulate(model, 2, runs=9, seed=1)
    result.save(tmp_path / "a.nc")
    again = ssa.simulate(ssa.load_result(tmp_path / "a.nc").model, 2, runs=9, seed=1)
    assert result.model is model and again.provenance == result.provenance
    np.testing.assert_array_equal(again["X"], result["X"])


def test_a_distribution_that_no_file_can_hold_is_not_guessed(tmp_path):
    own = stats.rv_histogram(([1, 3], [1, 2, 3]), density=False)
    model = model_from(BIRTH_DEATH).with_values({"k": own})
    ssa.simulate(model, 1, runs=9, seed=1).save(tmp_path / "a.nc")
    loaded = ssa.load_result(tmp_path / "a.nc")
    with pytest.raises(ValueError, match="not one of scipy's own"):
        _ = loaded.model
    np.testing.assert_array_equal(
        last(ssa.simulate(model, 2, start=loaded), "k"), last(loaded, "k")
    )
