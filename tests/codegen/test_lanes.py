"""Vector lanes give the scalar kernel's runs bit for bit, with the same warnings and errors."""

import re
import warnings
from functools import partial

import numpy as np
import pytest
import xarray
from build import model_from
from scipy import stats

import sbml_ssa as ssa
from sbml_ssa.driver import lanes
from sbml_ssa.execution import worker

WIDTHS = [2, 4, 8, 32]
BIRTH_DEATH = "birth: X => 2 X; k*X; death: X => ; 1.1*X; X = 20; k = 1"

#: The model, the arguments of `simulate`, and a part of the warning that it must give.
CASES = {
    "mass action": (BIRTH_DEATH, {}, None),
    "one channel that dies out": ("X => ; 2*X; X = 9", {}, None),
    "guards": ("2 X => Y; X^2; drain: Y => ; 3; => X; 4; X = 7; Y = 0", {}, "drain"),
    "a signed law": ("R: => X; 10 - X; => X; 5; X = 0", {}, "backwards"),
    "a split law": ("X -> Y; (3*X - Y)/(1 + X + Y); X = 30; Y = 0", {}, None),
    "Hill laws": (
        "=> X; 40/(1 + (Y/5)^n); => Y; 9*X^m/(9 + X^m); X => ; X; Y => ; Y*exp(-X/30)\n"
        "X = 0; Y = 0; n = 4; m = 1.5",
        {},
        None,
    ),
    "fractions and a scale": ("X => 0.5 Y; X; Y => ; Y^2; X = 3; Y = 0", {"scale": 10}, "fraction"),
    "state events": (BIRTH_DEATH + "; at (X > 24): X = X/2; at 1 after (X < 15): k = 2", {}, None),
    "time events": (BIRTH_DEATH + "; at (time > 1): X = 30; at (sin(9*time) > 0): X = 9", {}, None),
    "a law that steps": ("=> X; piecewise(20, time > 1.3, 0); X => ; X; X = 0", {}, None),
    "draws": (BIRTH_DEATH + "; k = uniform(0.5, 1); at (X < 9): X = poisson(20)", {}, None),
    "until": (BIRTH_DEATH, {"until": "X < 10 or firings(birth) == 40 or time > 2.5"}, None),
    "formulas": (BIRTH_DEATH, {"observe": ["X*time", "ln(X - 15)", "firings(death)", "k"]}, None),
    "uneven times": (BIRTH_DEATH, {"t_end": None, "times": [0.5, 0.5001, 3], "first_run": 7}, None),
    "many channels": (
        "; ".join(f"X{k} => X{(k + 1) % 19}; {k + 1}/7*X{k}; X{k} = 3" for k in range(19)),
        {},
        None,
    ),
    "pauses": ("=> X; 2e3; X => ; X; X = 0", {"points": 2}, None),
}  # fmt: skip


def at_width(width, study):
    """What `study()` gives with this many lanes, or with none, and its warnings."""
    widths, write = [], lanes.step_function
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        patch.setattr(worker, "lane_width", lambda *_: width)
        patch.setattr(lanes, "step_function", lambda p, w: widths.append(w) or write(p, w))
        outcome = study()
    assert set(widths) == {width} - {0}
    return outcome, [str(warning.message) for warning in caught]


def simulate(model, **arguments):
    arguments = {"t_end": 3, "runs": 70, "seed": 1, "max_firings": 10**6, **arguments}
    return ssa.simulate(model, method="direct", threads=1, **arguments)


@pytest.mark.parametrize("law", ["4", "4 + 3*sin(5*time)"])
def test_lanes_repeat_the_scalar_runs_with_bursts(law):
    text = f"X => ; X; make: => X; {law}; copy: X => X + Y; X/9; X = 0; Y = 0; at X > 30: X = 5"
    model = model_from(text).with_burst("make", stats.geom(0.2, loc=-1))
    study = partial(simulate, model.with_burst("copy", stats.poisson(2)), observe=["X", "peak(Y)"])
    expected, _ = at_width(0, study)
    for width in (2, 8):
        found, _ = at_width(width, study)
        for key in expected:
            np.testing.assert_array_equal(found[key], expected[key])
        np.testing.assert_array_equal(found.firings, expected.firings)


@pytest.mark.parametrize("name", CASES)
def test_lanes_repeat_the_scalar_runs(name):
    text, arguments, warning = CASES[name]
    study = partial(simulate, model_from(text), **arguments)
    expected, said = at_width(0, study)
    assert warning is None or warning in " ".join(said)
    for width in WIDTHS:
        found, also_said = at_width(width, study)
        for key in expected:
            np.testing.assert_array_equal(found[key], expected[key])
        np.testing.assert_array_equal(found.firings, expected.firings)
        np.testing.assert_array_equal(found.stop_time, expected.stop_time)
        assert also_said == said


def test_an_idle_lane_gives_no_warning():
    """Its counts are zero, where this law would be overruled."""
    model = model_from("X => ; 1; X = 1000")
    assert at_width(8, lambda: simulate(model, runs=3))[1] == []


@pytest.mark.parametrize("runs", [1, 5])
def test_lanes_repeat_a_scan_whose_points_have_different_channels(runs):
    model = model_from("R: => X; k; X => ; X^n; X = 9; k = 1; n = 1")
    points = {"k": [-2, 0, 1, 30], "n": [1, 1.5], "X": [0, 12]}

    def scan():
        return ssa.scan(model, points, t_end=2, runs=runs, seed=1, method="direct", threads=1)

    expected, said = at_width(0, scan)
    for width in (2, 8):
        found, also_said = at_width(width, scan)
        xarray.testing.assert_equal(found, expected)
        assert also_said == said


@pytest.mark.parametrize(
    ("text", "arguments", "cause"),
    [
        ("R: => X; sqrt(9.5 - X); X = 0", {"t_end": 99}, "R is nan"),
        ("R: => X; 1/(9 - X)^2; X = 0", {"t_end": 1e6}, "R is inf"),
        (BIRTH_DEATH, {"max_firings": 17}, "max_firings"),
        ("=> 1e15 X; 9; X = 0", {"t_end": 99}, r"2\^53"),
        ("X => ; X; X = 9; at (X < 8): X = X - 20", {"t_end": 99}, "-13 molecules"),
    ],
)
def test_lanes_fail_as_the_scalar_kernel_does(text, arguments, cause):
    model = model_from(text)

    def message(**which):
        with pytest.raises(ssa.SimulationError, match=cause) as caught:
            simulate(model, **arguments, **which)
        return str(caught.value)

    for width in (2, 8):  # any lane may be the first to fail
        found, _ = at_width(width, message)
        run = int(re.search(r"run (\d+)", found)[1])
        assert at_width(0, lambda run=run: message(first_run=run, runs=1))[0] == found
