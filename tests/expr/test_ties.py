"""Steps whose two sides are equal but for rounding: periods, thresholds and strict relations."""

import numpy as np
import pytest
from build import model_from
from exact_methods import ignoring_model_warnings

import sbml_ssa as ssa

pytestmark = ignoring_model_warnings

exactly_and_by_ode = pytest.mark.parametrize("method", ["direct", "ode"])

#: Each holds when `u` is a multiple of T, and only then or for a while from then.
MULTIPLES = [
    "rem(u, T) == 0",
    "u % T <= 0",
    "!rem(u, T)",
    "rem(u/T, 1) == 0",
    "rem(rem(u, 3*T), T) == 0",
    "floor(u/T) == u/T",
    "ceil(u/T) == u/T",
    "ceil(u/T)*T <= u",
    "floor(u/T) == ceil(u/T)",
    "u - T*floor(u/T) == 0",
    "quotient(u, T)*T == u",
    "floor(u*(1/T) + 0.5)*T == u",
    "abs(u/T - floor(u/T + 0.5)) <= 0",
    "!(ceil(u/T) > u/T)",
    "exp(u/T - floor(u/T)) == 1",
    "sin(pi*u/T) == 0",
    "tan(pi*u/T) == 0",
    "abs(sin(pi*u/T)) <= 0",
    "sin(pi*u/T)^2 == 0",
    "cos(2*pi*u/T) == 1",
    "cos(2*pi*u/T) >= 1",
]


def counters(triggers, options=""):
    events = (
        f"n{k} = 0;  at {trigger}{options}: n{k} = n{k} + 1" for k, trigger in enumerate(triggers)
    )
    return "\n".join(events)


def counted(text, triggers, times, method, **values):
    model = model_from(f"{text}\n{counters(triggers)}").with_values(values)
    result = ssa.simulate(model, times=times, method=method, seed=1)
    return {trigger: result[f"n{k}"][0].tolist() for k, trigger in enumerate(triggers)}


@pytest.mark.parametrize(
    ("period", "offset", "periods"),
    [(1 / 24, 0, 1200), (0.1, 0, 60), (24, 0, 60), (0.7, 0.3, 60), (0.1, -1000, 60), (3e-7, 0, 60)],
)
def test_every_spelling_of_a_period_fires_once_at_each_multiple(period, offset, periods):
    triggers = [f"time > first && ({spelling})" for spelling in MULTIPLES]
    first, multiples = max(offset, 0), np.array([0, 0.5, 1, 1.5, 2, 3, 7, periods - 0.5, periods])
    if offset < 0:  # the instants are known only as well as time + 1000 is
        multiples = np.floor(multiples) + 0.5
    times = first + period * np.unique(multiples)
    text = "T = 1;  t0 = 0;  first = 0;  u := time - t0"
    found = counted(text, triggers, times, "direct", T=period, t0=offset, first=first)
    assert found == dict.fromkeys(triggers, np.floor(np.unique(multiples)).tolist())


@exactly_and_by_ode
@pytest.mark.parametrize("clock", ["u := time", "u = 0;  u' = 1"])
def test_periods_are_kept_among_reactions_and_on_a_clock_variable(method, clock):
    spellings = MULTIPLES if ":=" in clock else MULTIPLES[:12]
    triggers = [f"u > 0 && ({spelling})" for spelling in spellings]
    found = counted(
        f"=> X; 9;  X => ; X;  X = 0;  T = 0.1;  {clock}", triggers, [0.05, 3.05], method
    )
    assert found == {trigger: [0, 30] for trigger in triggers}


def test_the_ends_of_a_course_of_doses_are_strict_or_not_as_written():
    ends = {"time >= 0.3 && time <= 0.7": 5, "time > 0.3 && time < 0.7": 3}
    triggers = {f"{end} && ({s})": [doses] for end, doses in ends.items() for s in MULTIPLES}
    assert counted("T = 0.1;  u := time", list(triggers), [2], "direct") == triggers


@exactly_and_by_ode
@pytest.mark.parametrize("instant", [5, 0.3, 0.7, 1e6 / 3])
def test_a_strict_relation_is_still_false_at_its_own_time(method, instant):
    holds_at = {
        "time > T": 0,
        "T < time": 0,
        "!(time <= T)": 0,
        "time/T > 1": 0,
        "max(time - T, 0) > 0": 0,
        "ceil(time/T) >= 2": 0,
        "time >= T": 1,
        "3*time >= 3*T": 1,
        "floor(time/T) > 0": 1,
    }
    text = f"=> X; 1/T;  X = 0;  T = 1\n{counters(holds_at)}\n"
    text += "\n".join(f"r{k} := piecewise(1, {test}, 0)" for k, test in enumerate(holds_at))
    text += "\nlate = 0;  at 9*T after time > T: late = 1"
    text += "\nprompt = 0;  at 9*T after time >= T: prompt = 1"
    model = model_from(text).with_values({"T": instant})
    for rounded in (np.nextafter(instant, 0), instant, np.nextafter(instant, np.inf)):
        times = np.array([0.5, 1, 1.5, 10, 11]) * rounded
        result = ssa.simulate(model, times=times, runs=9, method=method, seed=1)
        for k, (test, holds) in enumerate(holds_at.items()):
            for name in (f"n{k}", f"r{k}"):
                assert (result[name][:, :3] == [0, holds, 1]).all(), (name, test)
        assert (result["late"][:, 3:] == [0, 1]).all() and (result["prompt"][:, 3:] == 1).all()


#: Each first holds when the concentration A has reached 30.
THRESHOLDS = [
    "A >= 30",
    "A == 30",
    "!(A < 30)",
    "A - K >= 0",
    "2*(A - 29.9) >= 0.2",
    "A/K >= 1",
    "floor(A/K) > 0",
    "A > 0 && rem(A, K) == 0",
    "abs(A - K) <= 0",
    "A^2 >= 900",
]
VOLUMES = [(0.1, 1), (0.7, 1), (1.1, 1), (1.1, 3), (1, 0.7), (1e-15, 1.1e15), (2.3, 10)]


@pytest.mark.parametrize(("method", "runs"), [("direct", 1), ("direct", 9), ("rssa", 1)])
@pytest.mark.parametrize(("volume", "scale"), VOLUMES)
def test_a_law_stops_at_the_whole_count_on_its_threshold(method, runs, volume, scale):
    tests = [*THRESHOLDS, "A > 30", "ceil(A/K) > 1"]
    text = "compartment c = 1;  K = 30\n" + "\n".join(
        f"species A{k} in c = 0;  => A{k}; piecewise(0, {test.replace('A', f'A{k}')}, c)"
        for k, test in enumerate(tests)
    )
    model = model_from(text).with_values({"c": volume})
    result = ssa.simulate(model, times=[1e4], runs=runs, method=method, scale=scale, seed=1)
    count = round(30 * volume * scale)
    found = {test: set(result.counts(f"A{k}")[:, 0]) for k, test in enumerate(tests)}
    assert found == {test: {count + (test not in THRESHOLDS)} for test in tests}


@pytest.mark.parametrize(("volume", "scale"), VOLUMES)
def test_triggers_until_and_observed_formulas_meet_a_threshold_at_its_count(volume, scale):
    events = (f"n{k} = 0;  at {test}: n{k} = A" for k, test in enumerate(THRESHOLDS))
    text = "compartment c = 1;  K = 30;  species A in c = 0;  => A; c\n" + "\n".join(events)
    tests = ["[A] == 30", "[A] > 30", "[A] < 30"]
    seen = [f"n{k}" for k in range(len(THRESHOLDS))]
    result = ssa.simulate(
        model_from(text).with_values({"c": volume}),
        times=[1e4],
        runs=9,
        scale=scale,
        seed=1,
        until="[A] >= 30",
        observe=["A", *tests, *seen],
    )
    assert (result.counts("A") == round(30 * volume * scale)).all()
    assert [set(result[test][:, 0]) for test in tests] == [{1}, {0}, {0}]
    np.testing.assert_allclose([result[name] for name in seen], 30)


def test_a_root_of_the_excess_over_a_threshold_is_zero_on_it():
    text = (
        "compartment c = 1.1;  species A in c;  A = 30;  A => ; piecewise(sqrt(A - 30), A >= 30, 0)"
    )
    assert ssa.simulate(model_from(text), times=[9], seed=1).counts("A")[0, 0] == 33


def test_large_counts_still_differ_by_one():
    model = model_from("=> X; 1;  X = 4e15;  K = 4e15 + 5")
    assert ssa.simulate(model, times=[99], until="X >= K", seed=1)["X"][0, 0] == 4e15 + 5


@pytest.mark.parametrize(("method", "runs"), [("direct", 1), ("direct", 9), ("rssa", 1)])
@pytest.mark.parametrize(
    ("step", "first", "steps"), [(0.1, 1, 10), (0.1, 3000, 30_000), (1 / 3, 7, 21), (0.35, 7, 20)]
)
def test_fractional_steps_add_up_exactly(method, runs, step, first, steps):
    model = model_from(f"{step!r} A => {step!r} B + C; A;  A = {first};  B = 0;  C = 0")
    result = ssa.simulate(model, times=[1e3], runs=runs, method=method, seed=1)
    assert [set(result[name][:, 0]) for name in "ABC"] == [{0}, {first}, {steps}]


def test_ten_tenths_that_events_add_meet_a_threshold_of_one():
    text = "p = 0;  when = 0;  at rem(time, 1) == 0: p = p + 0.1;  at p >= 1: when = time"
    assert ssa.simulate(model_from(text), times=[20])["when"][0, 0] == 10
