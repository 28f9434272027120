"""The models in cases/, each made after a fault that was reported in another simulator.

A correct method fails one of these tests with probability under `FALSE_ALARM_RATE`, which is 1e-5.
"""

import json
from functools import cache
from pathlib import Path

import pytest
from exact_methods import ignoring_model_warnings, under_every_method

import sbml_ssa as ssa
from sbml_ssa.validation.scores import FALSE_ALARM_RATE, p_value, score

FOLDER = Path(__file__).parents[1] / "cases"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


@cache
def model(name):
    return ssa.load(FOLDER / f"{name}.xml")


@ignoring_model_warnings
@under_every_method
@pytest.mark.parametrize("name", EXPECTED)
def test_a_case_has_its_expected_means_and_standard_deviations(name, method):
    case = EXPECTED[name]
    times = sorted({point["t"] for point in case["expect"]})
    result = ssa.simulate(
        model(name),
        times=times,
        scale=case.get("scale"),
        observe=sorted({point["id"] for point in case["expect"]}),
        method=method,
        runs=5000,
        seed=1,
    )
    scores = [
        score(result[point["id"]][:, times.index(point["t"])], point["mean"], point["sd"])
        for point in case["expect"]
    ]
    assert p_value(scores) >= FALSE_ALARM_RATE, scores
