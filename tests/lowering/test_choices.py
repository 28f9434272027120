"""The list of choices that set a model's noise."""

import pytest
from build import model_from

import sbml_ssa as ssa
from sbml_ssa.api.model import definition_of
from sbml_ssa.lowering.choices import choices_of


def touched(text, **options):
    model = model_from(f"substanceOnly species A = 10, B = 10; {text}", **options)
    return {it.topic: it.ids for it in choices_of(definition_of(model), 1.0, False, []) if it.ids}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("J: A => B; A", {}),
        ("J: A -> B; 2*A - B", {"split": ("J",)}),
        ("J: A -> B; A", {"one way": ("J",)}),
        ("J: A => B; 2*A - B", {"net rate": ("J",), "not split": ("J",)}),
        ("J: A => ; 3", {"guard": ("J",)}),
        ("J: A => ; A/(1 + A)", {}),
        ("J: 2 A => B; A*(A - 1)/2", {}),
        ("J: 2 A => B; A^2", {"guard": ("J",), "powers": ("J",)}),
        ("J: A => B; A^2/(1 + A^2)", {}),
        ("J: A => 0.5 B; A", {"fractions": ("B",)}),
        ("J: A => B; A; E: at time > 1: A = A/2", {"events": ("A",)}),
        ("J: A => B; k^2*A; k' = 1; k = 1", {"rate rules": ("k",)}),
        ("J: A => B; k^2*A; k = uniform(1, 2)", {"draws": ("k",)}),
    ],
)
def test_each_choice_names_what_it_touches(text, expected):
    assert touched(text) == expected


def test_options_of_load_change_the_choices():
    assert touched("J: A => B; 2*A - B", split="all") == {"split": ("J",)}
    assert touched("J: A -> B; 2*A - B", split="none") == {"net rate": ("J",)}
    assert touched("J: 2 A => B; A^2", combinatorial=True) == {"powers": ("J",)}


def test_the_scale_is_always_told():
    def told(model, scale, given):
        return choices_of(definition_of(model), scale, given, [])[0].text

    assert "is one molecule" in told(ssa.example("birth_death"), 1.0, False)
    diluted = model_from("J: A => ; A; A = 2.5")
    assert "look like concentrations" in told(diluted, 1.0, False)
    assert "is 100 molecules" in told(diluted, 100.0, True)
    assert "look like concentrations" not in told(diluted, 100.0, True)
