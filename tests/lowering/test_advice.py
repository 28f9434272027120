"""The suggested scale, and the warnings about runs that depart from the ODE."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from build import model_from

import sbml_ssa as ssa
from sbml_ssa.api.model import definition_of
from sbml_ssa.execution import course
from sbml_ssa.execution.inspection.inspection import inspect
from sbml_ssa.lowering.chatter import repeated_by_noise

NANOMOLAR = Path(__file__).parents[1] / "faults" / "copasi-nanomolar.xml"
EPIDEMIC = "S + I => 2 I; 0.6*S*I; I => R; 0.1*I; S = 0.99; I = 4e-7; R = 0.01"


def told(model, **arguments):
    """The warnings of a call, or its refusal."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ssa.ModelWarning)
        try:
            return " ".join(ssa.simulate(model, seed=1, **arguments).provenance["warnings"])
        except ssa.ModelError as error:
            return str(error)


def advised_scales(message):
    found = re.findall(r'scale=("units"|[\d.]*\d(?:e[+-]\d+)?)', message)
    return {"units" if "units" in each else float(each) for each in found}


@pytest.mark.parametrize(
    ("text", "seed"),
    [
        (EPIDEMIC, 4e-7),
        ("S => E; 0.6*S*I; E => I; E; I => R; 0.1*I; S = 1; E = 0; I = 2e-6; R = 0", 2e-6),
        ("S + E => C; 1e5*S*E; C => E + P; 1e5*C; S = 2; E = 1e-6; C = 0; P = 0", 1e-6),
        ("N => 2 N; N; N => ; N^2; A => B; A; N = 1e-6; A = 1; B = 1", 1e-6),
    ],
)
def test_the_suggested_scale_keeps_a_seed(text, seed):
    model = model_from(text)
    (scale,) = advised_scales(told(model, t_end=100))
    for suggested in (scale, inspect(definition_of(model))["suggested_scale"]):
        assert 2 <= seed * suggested <= 30


def test_the_epidemic_mostly_happens_at_the_suggested_scale():
    """Four infected die out with chance 6^-4, so two of three runs do once in 500,000 seeds."""
    model = model_from(EPIDEMIC)
    (scale,) = advised_scales(told(model, t_end=60))
    result = ssa.simulate(model, t_end=60, runs=3, scale=scale, seed=1, until="R > 0.011")
    assert np.isfinite(result.stop_time).sum() >= 2


@pytest.mark.parametrize(
    ("text", "reached"),
    [
        ("=> X; 1; X => ; X; X = 1e-9", 1),
        ("=> X; 1e-6; X => ; X; X = 1e-12", 1e-6),
        ("A => B; A; A = 0.3; B = 1e-9", 0.3),
    ],
)
def test_the_suggested_scale_follows_the_course_and_not_a_residue(text, reached):
    (scale,) = advised_scales(told(model_from(text), t_end=10))
    assert 50 <= scale * reached <= 5000


def test_declared_units_are_suggested_where_they_give_practical_counts():
    """The count is Poisson(602), so the mean of 50 runs is within 20 but for 1 seed in 10^8."""
    model = ssa.load(NANOMOLAR)
    assert advised_scales(told(model, t_end=100)) == {"units"}
    assert advised_scales(told(model, t_end=100, scale=100)) == {"units"}
    assert inspect(definition_of(model))["suggested_argument"] == 'scale="units"'
    result = ssa.simulate(model, t_end=100, runs=50, scale="units", seed=1)
    assert result.counts("X")[:, -1].mean() == pytest.approx(602, abs=20)
    in_a_litre = model.with_values({"cell": 1})
    assert advised_scales(told(in_a_litre, t_end=100)) == {100}


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        ("substanceOnly species X = 0; => X; 1e-12", {}),
        ("=> X; 1e-12; X = 0", {"scale": 100, "observe": "[X]"}),
        ("=> X; 1e-12; X = 0", {"scale": 100, "keep": "summary", "runs": 3}),
        ("=> Y; 1e-12; Y => X; Y; X = 0; Y = 0", {"scale": 100, "observe": "X"}),
        ("=> X; k; X = 0; k = 0; at time > 0.5: k = 1e-12", {"scale": 100}),
        ("=> X; 1e-12; => Y; 1; X = 0; Y = 0", {"scale": 100}),
        ("S + X => 2 X; S*X; S => ; 0.1*S; S = 1; X = 1e-7", {"scale": 100}),
    ],
)
def test_a_run_that_stays_at_zero_while_the_ode_moves_warns(text, arguments):
    message = told(model_from(text), t_end=1, **arguments)
    assert re.search(r"\bX\b.* at zero", message)
    assert max(advised_scales(message)) >= 1e7


@pytest.mark.parametrize(
    "text",
    [
        "=> X; 0; X = 0",
        "X => ; X; => Y; 1; X = 0; Y = 0",
        "=> X; 1; X => Y; 1e9*X; X = 0; Y = 0",
        "substanceOnly species X = 1; X => ; 1e-12*X",
    ],
)
def test_a_zero_that_the_ode_shares_or_that_only_the_samples_show_does_not_warn(text):
    assert "at zero" not in told(model_from(text), t_end=1, scale=1000)


def test_an_ordinary_call_integrates_no_ode(monkeypatch):
    monkeypatch.setattr(course, "peaks_of", None)
    model = model_from(
        "compartment c = 1; species X in c = 0, Y in c = 0; => X; 20; X => ; X; Y => ; Y"
    )
    assert advised_scales(told(model, t_end=5)) == {100}
    assert told(model, t_end=5, scale=10) == ""


@pytest.mark.parametrize("start", [-4e-9, -1e-6])
@pytest.mark.parametrize("scale", [None, 1e9])
def test_a_residue_below_zero_is_no_molecules(start, scale):
    model = model_from(f"substanceOnly species A = 25, B = {start}; A => B; 0*A")
    with pytest.warns(ssa.ModelWarning, match="B were rounded"):
        assert not ssa.simulate(model, t_end=1, scale=scale)["B"].any()


@pytest.mark.parametrize(("a", "b", "scale"), [(25, -0.07, 1), (1e9, -3, 1), (3e-9, -2e-9, 1e11)])
def test_an_amount_that_is_really_negative_is_refused(a, b, scale):
    assert "cannot be negative" in told(
        model_from(f"A => B; A; A = {a}; B = {b}"), t_end=1, scale=scale
    )


BIRTH_DEATH = "=> X; 3; X => ; X; X = 0; A => B; A; A = 9; B = 0; n = 0; on = 1"


@pytest.mark.parametrize(
    "event",
    [
        "X > 2.8: n = n + 1",
        "X < 2.8: n = time",
        "X == 3: A = A + 1",
        "X == 0: n = n + 1",
        "X > 2.8: A = 9",
        "twice > 5: n = n + 1; twice := 2*X",
        "X > B: n = n + 1",
        "X > 2.8 && time > 1: n = n + 1",
        "X > 2.8 && n < 5: n = n + 1",
        "X > 2.8 || time > 9: n = n + 1",
        "X > 2.8: X = X + 1",
        "1 after X > 2.8: X = 0",
        "X > 2.8: on = 0; at time > 5: on = 1",
    ],
)
def test_an_event_that_noise_repeats_is_named(event):
    assert repeated_by_noise(definition_of(model_from(f"{BIRTH_DEATH}; E: at {event}"))) == ["E"]


@pytest.mark.parametrize(
    "event",
    [
        "time > 1: X = X + 1",
        "X > 2.8: X = 0, n = n + 1",
        "X > 2.8: X = X/2",
        "X < 1: X = 5",
        "X/on > 2.8: on = 2*on",
        "X > 2.8 && on == 1: on = 0, n = n + 1",
        "X > 2.8 && n < 1: n = n + 1",
        "X > 2.8: on = 0",
        "X > 4: on = 0; at X < 2: on = 1",
        "B > 3: n = n + 1",
        "A + B > 3: n = n + 1",
        "X > 2.8 && time == 4: n = n + 1",
        "Y < 1: n = n + 1; Y => 2 Y; Y; Y => ; Y; Y = 5",
    ],
)
def test_a_reset_a_switch_or_a_count_that_moves_one_way_is_not(event):
    assert repeated_by_noise(definition_of(model_from(f"{BIRTH_DEATH}; E: at {event}"))) == []


def test_only_a_noisy_run_warns_of_repeats():
    model = model_from(f"{BIRTH_DEATH}; tally: at X > 2.8: n = n + 1")
    assert "trigger of tally" in told(model, t_end=1, scale=1000)
    assert told(model, t_end=1, method="ode") == ""
