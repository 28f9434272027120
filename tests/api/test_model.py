"""`Model`: its mappings, its matrix, its propensities and its dependency graph."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from build import model_from

import sbml_ssa as ssa
from sbml_ssa.api.model import definition_of
from sbml_ssa.model.formulas import parse_formula

BINDING = """
    compartment cell = 2
    species A in cell, B in cell, C in cell, $S in cell
    bind: A + B -> C; cell*(on*A*B - off*C)
    make: S => 2 A; cell*supply*S
    leak: B => ; 0.25
    A = 5; B = 3; C = 0; S = 4; on = 0.3; off = 0.7; supply = 1.5
"""


@pytest.fixture(scope="module")
def binding():
    return model_from(BINDING)


def test_parts_are_in_file_order(binding):
    assert list(binding.species) == ["A", "B", "C", "S"]
    assert list(binding.reactions) == ["bind", "make", "leak"]
    assert binding.channels == ("bind", "bind.reverse", "make", "leak")
    assert "4 species, 3 reactions, 3 parameters" in repr(binding)


def test_nothing_can_be_changed(binding):
    for table in ("species", "parameters", "compartments", "reactions", "events"):
        with pytest.raises(TypeError):
            getattr(binding, table)["new"] = None
    with pytest.raises(AttributeError, match="with_values"):
        binding.channels = ()
    with pytest.raises(AttributeError):
        binding.parameters["on"].value = 1


def test_a_model_can_be_pickled(binding):
    dosed = binding.with_event("time > 1", {"A": "max(A, 9)"})
    copy = pickle.loads(pickle.dumps(dosed))
    assert copy.reactions["bind"].law == binding.reactions["bind"].law
    assert dict(copy.events) == dict(dosed.events)


def test_stoichiometry(binding):
    expected = [[-1, 1, 2, 0], [-1, 1, 0, -1], [1, -1, 0, 0], [0, 0, 0, 0]]
    assert binding.stoichiometry.toarray().tolist() == expected


def test_a_model_without_reactions_has_empty_views():
    model = model_from("species X = 1")
    assert model.stoichiometry.shape == (1, 0)
    assert model.propensities()(0, [1]).shape == (0,)
    assert dict(model.dependency_graph()) == {}


@pytest.mark.parametrize("scale", [1, 50])
def test_propensities_are_the_laws_in_counts(binding, scale):
    a, b, c, s = counts = [7, 2, 3, 8]
    expected = [0.3 * a * b / (2 * scale), 0.7 * c, 1.5 * s, 0.25 * scale]
    assert binding.propensities(scale)(0, counts) == pytest.approx(expected, rel=1e-14)


def test_a_channel_that_would_go_below_zero_has_no_propensity(binding):
    assert binding.propensities()(0, [7, 0, 3, 8])[3] == 0


def test_propensities_check_the_counts(binding):
    with pytest.raises(ValueError, match="each of the 4 species"):
        binding.propensities()(0, [1, 2])


def test_propensities_read_time_and_rules_and_keep_every_digit():
    model = model_from("""
        J: => X; drive; K: => X; 0.125; L: => X; floor(X/49)
        drive := 2 + sin(time)*half; half := X/2; X = 0
    """)
    model = ssa.load(definition_of(model).source.replace("0.125", "0.12345678901234566"))
    rates = dict(zip(model.channels, model.propensities()(0.5, [49]), strict=True))
    assert rates["J"] == pytest.approx(2 + math.sin(0.5) * 24.5)
    assert (rates["K"], rates["L"]) == (0.12345678901234566, 1)


def test_propensities_read_a_concentration_with_a_rate_rule_from_its_count():
    model = model_from("""
        compartment cell = 4; species X in cell, S in cell
        J: => X; 3*S; S' = -S; S = 1; X = 0
    """)
    assert model.propensities(10)(0, [0, 200])[0] == pytest.approx(10 * 3 * 200 / 10 / 4)


def test_ids_may_be_python_names():
    text = model_from("J: AAA => ; BBB*AAA*exp(CCC); AAA = 1; BBB = 2; CCC = 0")._definition.source
    for stand_in, id in {"AAA": "lambda", "BBB": "exp", "CCC": "t"}.items():
        text = text.replace(stand_in, id)
    assert ssa.load(text).propensities()(9, [3]).tolist() == [6]


def test_rules_that_share_much_are_not_written_out():
    rules = "".join(f"r{n + 1} := r{n}\n" for n in range(40))
    chain = definition_of(model_from(f"J: => X; abs(r40); X = 0; r0 := X\n{rules}"))
    doubled = {f"r{n + 1}": parse_formula(f"sin(r{n}) + cos(r{n})", chain) for n in range(40)}
    model = ssa.Model(replace(chain, rules={**chain.rules, **doubled}))
    expected = 2.0
    for _ in range(40):
        expected = math.sin(expected) + math.cos(expected)
    assert model.propensities()(0, [2]) == pytest.approx([abs(expected)])


def test_dependencies_of_each_direction_and_of_the_guard(binding):
    assert dict(binding.dependency_graph()) == {
        "bind": ("bind", "bind.reverse", "leak"),
        "bind.reverse": ("bind", "bind.reverse", "leak"),
        "make": ("bind",),
        "leak": ("bind", "leak"),
    }


def test_dependencies_follow_laws_and_not_lists_of_reactants():
    graph = model_from("""
        a: => X; 1
        b: => Y; 1/(1 + total)
        c: => Z; 2*b
        d: G => G + Z; G
        total := 2*inner; inner := X; X = 0; Y = 0; Z = 0; G = 1
    """).dependency_graph()
    assert dict(graph) == {"a": ("b", "c"), "b": (), "c": (), "d": ()}
    assert "e" not in graph


def test_the_graph_covers_every_propensity_that_a_firing_changes():
    model = ssa.example("repressilator")
    rates, graph = model.propensities(), model.dependency_graph()
    state = np.arange(len(model.species)) + 20.0
    for channel, change in zip(model.channels, model.stoichiometry.toarray().T, strict=True):
        changed = rates(0, state + change) != rates(0, state)
        assert graph[channel] == tuple(np.array(model.channels)[changed])


def test_a_model_is_not_built_by_hand():
    with pytest.raises(ValueError, match="load"):
        ssa.Model("birth_death.xml")
