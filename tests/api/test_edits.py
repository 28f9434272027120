"""`with_values`, `with_event`, `with_delay` and `with_clock`, and the record that they leave."""

import json
import math

import numpy as np
import pytest
from build import model_from
from scipy import stats

import sbml_ssa as ssa
from sbml_ssa.api.model import definition_of
from sbml_ssa.model.initial import initial_values

MODEL = model_from("""
    compartment cell = 2; species X in cell, Y in cell
    swap: X -> Y; k*X - Y
    decay: Y => ; twice*Y
    X = 3; Y = 5*k; k = 1; twice = 2*k; total := X + Y
    k is "rate constant"; decay is "turnover"
""")


def start(model):
    return initial_values(definition_of(model))


def test_initial_assignments_follow_a_value_and_the_old_model_stays():
    changed = MODEL.with_values({"rate constant": np.float32(4)})
    assert (changed.parameters["twice"].value, start(changed)["Y"]) == (8, 40)
    assert (MODEL.parameters["twice"].value, start(MODEL)["Y"]) == (2, 10)


def test_a_value_replaces_its_own_assignment():
    changed = MODEL.with_values({"twice": 7, "Y": 1}).with_values({"k": 4})
    assert (start(changed)["twice"], start(changed)["Y"]) == (7, 1)


@pytest.mark.parametrize(
    ("values", "amount"),
    [
        ({"X": 10}, 10),
        ({"[X]": 10}, 20),
        ({"cell": 5}, 15),
        ({"X": 10, "cell": 5}, 10),
        ({"[X]": 10, "cell": 5}, 50),
    ],
)
def test_amounts_and_concentrations(values, amount):
    assert start(MODEL.with_values(values))["X"] == amount


def test_a_local_parameter_is_apart_from_the_global_that_it_hides():
    text = definition_of(model_from("J: => X; k; K: => X; k; X = 0; k = 1")).source
    local = '<listOfLocalParameters><localParameter id="k" value="2"/></listOfLocalParameters>'
    model = ssa.load(text.replace("</kineticLaw>", f"{local}</kineticLaw>", 1))
    assert model.with_values({"J.k": 5}).propensities()(0, [0]).tolist() == [5, 1]
    assert model.with_values({"k": 5}).propensities()(0, [0]).tolist() == [2, 5]


def test_reactions_are_shared_and_not_copied():
    assert definition_of(MODEL.with_values({"k": 2})).reactions is definition_of(MODEL).reactions


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"total": 1}, "assignment rule"),
        ({"twise": 1}, "Did you mean twice"),
        ({"swap": 1}, "is a reaction.*instead: k"),
        ({"X": 1, "[X]": 2}, "both set X"),
        ({"cell": 0}, "must be positive"),
        ({"k": math.nan}, "finite number"),
        ({"k": "2"}, "finite number"),
        ({"k": [2]}, "finite number"),
        ({"k": 10**400}, "finite number"),
        ({1: 1}, "as a string"),
        ([("k", 1)], "must be a mapping"),
    ],
)
def test_bad_values(values, message):
    with pytest.raises(ValueError, match=message):
        MODEL.with_values(values)


def test_events_fire_at_their_time_and_may_fire_at_the_start():
    model = (
        model_from("compartment cell = 2; species X in cell = 0, Y in cell = 0; J: X => ; 0")
        .with_event("time >= 0", {"Y": 7})
        .with_event("time >= 2", {"[X]": "[X] + Y", "Y": "X"})
    )
    result = ssa.simulate(model, times=[0, 1.9, 2], scale=1, seed=1)
    assert list(model.events) == ["event_1", "event_2"]
    assert (result["X"].tolist(), result["Y"].tolist()) == ([[0, 0, 14]], [[7, 7, 0]])


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda m: m.with_event("time > 1", {}), "at least one"),
        (lambda m: m.with_event("time > 1", {"total": 0}), "assignment rule"),
        (lambda m: m.with_event(10, {"X": 0}), "formula as a string"),
        (lambda m: m.with_delay("X", 1), "no reaction 'X'"),
        (lambda m: m.with_delay("decay.reverse", 1), "only runs forwards"),
        (lambda m: ssa.simulate(m, 1, observe="firings(decay.reverse)"), "only runs forwards"),
        (lambda m: m.with_delay("decay", -1), "negative"),
        (lambda m: m.with_delay("decay", math.inf), "finite"),
        (lambda m: m.with_delay("decay", 1, consume="some"), "consume must be"),
        (lambda m: m.with_delay("decay", stats.norm(5)), "negative time"),
        (lambda m: m.with_delay("decay", stats.poisson(5)), "continuous"),
        (lambda m: m.with_clock("decay", 2.0), "continuous"),
        (lambda m: m.with_clock("decay", stats.gamma), "with its parameters"),
        (lambda m: m.with_clock("decay", stats.gamma(-1)), "outside their range"),
        (lambda m: m.with_clock("decay", stats.gamma([1, 2])), "one number"),
        (lambda m: m.with_clock("decay", stats.expon(), memory="no"), "True or False"),
        (lambda m: m.with_clock("decay", stats.uniform(0, 2), age=2), "must be under 2"),
    ],
)
def test_bad_additions(edit, message):
    with pytest.raises(ValueError, match=message):
        edit(MODEL)


def test_edits_are_replayed_from_json():
    edited = definition_of(
        MODEL.with_values({"[X]": np.int64(4), "twice": 0.1})
        .with_event("[X] < 1", {"X": "X + 2", "k": 0})
        .with_delay("swap.reverse", 2, consume="all")
        .with_delay("swap", stats.lognorm(0.5, 1, 3))
        .with_clock("turnover", stats.gamma(4, scale=0.5), memory=True, age=1)
    )
    model = MODEL
    for edit in json.loads(json.dumps(edited.edits)):  # as the manual's page on files says
        for key, value in edit.items():
            if key in ("delay", "dist") and isinstance(value, dict):
                edit[key] = getattr(stats, value["name"])(**value["parameters"])
        model = getattr(model, edit.pop("edit"))(**edit)
    again = definition_of(model)
    assert again.edits == edited.edits
    assert (again.events, initial_values(again)) == (edited.events, initial_values(edited))
    assert again.delays["swap.reverse"] == edited.delays["swap.reverse"]
    assert again.delays["swap"].duration.median() == pytest.approx(4)
    clock = again.clocks["decay"]
    assert (clock.distribution.mean(), clock.memory, clock.age) == (2, True, 1)


def test_a_users_own_distribution_is_told_apart():
    def edits(weights):
        histogram = stats.rv_histogram((weights, [0, 1, 2]), density=True)
        return definition_of(MODEL.with_delay("decay", histogram)).edits

    assert edits([1, 1]) == edits([1, 1]) != edits([1, 2])
