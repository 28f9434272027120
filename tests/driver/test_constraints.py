"""A violated constraint gives one warning, with its time and its runs, and changes nothing."""

import math
import re
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sbml_text as text
from numpy.testing import assert_array_equal
from scipy import stats

import sbml_ssa as ssa

MESSAGE = '<message><p xmlns="http://www.w3.org/1999/xhtml">Too <b>full</b> {0}</p></message>'
FOUND = re.compile(
    r"constraint (\w+) was violated in ([\d,]+) of ([\d,]+) runs?, first at time ([\d.e+-]+\d|\d)"
)


def model(*conditions, start=0, k=10, g=1, **parts):
    """X arrives at the rate k, and each turns into Y at the rate g."""
    return ssa.load(
        text.sbml(
            Compartments=text.CELL,
            Species=text.species("X", f'initialAmount="{start}"', amounts=True)
            + text.species("Y", 'initialAmount="0"', amounts=True),
            Parameters=text.parameters(k=k, g=g, v=1),
            Constraints="".join(
                f'<constraint id="c{n}">{text.math(each)}{MESSAGE}</constraint>'
                for n, each in enumerate(conditions)
            ),
            Reactions=text.reaction("k", "", text.reference("X"), key="arrive")
            + text.reaction("g * X", text.reference("X"), text.reference("Y"), key="turn"),
            **parts,
        )
    )


def heard(call, *arguments, **options):
    """What a call returns, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call(*arguments, **{"seed": 1, "t_end": 5} | options)
    return result, [str(each.message) for each in caught]


def violations(*arguments, call=ssa.simulate, **options):
    """Each warning's constraint, the runs that violated it, all runs, and the time."""
    found = [FOUND.search(note) or note for note in heard(call, *arguments, **options)[1]]
    return [(it[1], *(float(it[n].replace(",", "")) for n in (2, 3, 4))) for it in found]


def about(time):
    return pytest.approx(time, rel=1e-4)


def test_the_warning_has_the_message_and_the_provenance_has_the_warning():
    result, (note,) = heard(ssa.simulate, model("X < 3", "X < 1000"))
    assert '"Too full {0}"' in note and "in 1 of 1 run," in note
    assert note in result.provenance["warnings"]


@pytest.mark.parametrize("method", ["auto", "direct", "next-reaction"])
def test_no_firing_between_output_times_is_missed(method):
    """`until` is told the opposite, and finds the same runs and the same time."""
    call = {"runs": 200, "points": 2, "method": method}
    stops = heard(ssa.simulate, model(), until="X >= 17", **call)[0].stop_time
    count = np.isfinite(stops).sum()
    assert 10 < count < 190
    assert violations(model("X < 17"), **call) == [("c0", count, 200, about(np.nanmin(stops)))]


def test_exact_leaps_neither_miss_a_violation_nor_change_for_it():
    call = {"runs": 20, "points": 2, "t_end": 2, "method": "exact-leaping"}
    plain = model(start=200_000, k=200_000)
    stops = heard(ssa.simulate, plain, until="X >= 200600", **call)[0].stop_time
    result, (note,) = heard(ssa.simulate, model("X < 200600", start=200_000, k=200_000), **call)
    count, time = FOUND.search(note).group(2, 4)
    assert (int(count), float(time)) == (np.isfinite(stops).sum(), about(np.nanmin(stops)))
    assert_array_equal(result["X"], heard(ssa.simulate, plain, **call)[0]["X"])


def test_the_number_of_runs_is_that_of_a_poisson_process():
    """A correct count is outside the interval with chance 1e-6."""
    ((_, count, runs, _),) = violations(model("X <= 55", g=0), runs=4000, keep="summary")
    low, high = stats.binom(runs, stats.poisson(50).sf(55)).interval(1 - 1e-6)
    assert runs == 4000 and low <= count <= high


@pytest.mark.parametrize("method", ["auto", "direct", "next-reaction", "tau-leaping", "ode"])
@pytest.mark.parametrize("condition", ["Y < 9000", "time < 1.234", "X < 9000 - 1000 * time"])
def test_no_trajectory_changes(method, condition):
    call = {"runs": 3, "points": 4, "method": method}
    plain, _ = heard(ssa.simulate, model(k=5000), **call)
    watched, (note,) = heard(ssa.simulate, model(condition, k=5000), **call)
    assert FOUND.search(note).group(2, 3) == ("3", "3")
    assert_array_equal(watched["X"], plain["X"])
    assert_array_equal(watched["Y"], plain["Y"])


@pytest.mark.parametrize("condition", ["Y < 9", "time < 1.234", "X < 9 * v"])
@pytest.mark.parametrize("law", ["10 * (1 + sin(time))", "10 + 10 * v"])
def test_nor_does_one_whose_rates_vary(law, condition):
    rules = text.rule("v", "-v", "rateRule") + text.rule("k", law)
    plain, _ = heard(ssa.simulate, model(Rules=rules), runs=20)
    watched, (note,) = heard(ssa.simulate, model(condition, Rules=rules), runs=20)
    assert FOUND.search(note).group(2, 3) == ("20", "20")
    assert_array_equal(watched["X"], plain["X"])
    assert_array_equal(watched["Y"], plain["Y"])


@pytest.mark.parametrize(
    ("condition", "method", "time"),
    [
        ("X < 5", "ode", math.log(2)),
        ("abs(X - 5) > 0.001", "ode", -math.log(0.5001)),
        ("time < 1.5 || time > 1.5001", "auto", 1.5),
        ("v > 0.5", "auto", math.log(2)),
        ("k < 5", "auto", 0),
        ("Y > 0", "ode", 0),
        ("turn < 5", "ode", math.log(2)),
    ],
)
def test_the_time_is_located(condition, method, time):
    found = violations(model(condition, Rules=text.rule("v", "-v", "rateRule")), method=method)
    assert found == [("c0", 1, 1, about(time))]


def test_a_leap_is_checked_at_its_end():
    found = violations(model("X < 5e5", k=1e6), method="tau-leaping", points=2)
    assert found == [("c0", 1, 1, pytest.approx(math.log(2), abs=0.1))]


@pytest.mark.parametrize("method", ["auto", "ode"])
@pytest.mark.parametrize("condition", ["X + Y == 10", "Y <= 10 && X >= 0", "!(v < 0)", "true"])
def test_the_error_of_the_integrator_violates_nothing(condition, method):
    decaying = model(condition, start=10, k=0, Rules=text.rule("v", "-v", "rateRule"))
    assert heard(ssa.simulate, decaying, t_end=200, method=method)[1] == []


def test_a_concentration_may_decay_to_nothing():
    decaying = text.decay(Constraints=f"<constraint>{text.math('X >= 0')}</constraint>")
    assert heard(ssa.simulate, ssa.load(decaying), t_end=200, method="ode")[1] == []


def test_an_event_can_violate_one_or_save_it():
    assert violations(model("X < 99").with_event("time >= 2", {"X": 99}))[0][3] == 2
    assert violations(model("X < 5").with_event("X >= 5", {"X": 0}), runs=20) == []


def test_each_has_one_warning_and_the_earliest_comes_first():
    found = violations(model("time < 3", "sin(9 * time) < 0.5"), runs=2)
    assert found == [("c1", 2, 2, about(math.pi / 54)), ("c0", 2, 2, 3)]
    notes = heard(ssa.simulate, model(*["X > 0"] * 13))[1]
    assert len(notes) == 11 and "c10, c11, c12" in notes[-1]


def test_it_reads_the_models_units_at_any_scale():
    assert violations(model("X < 15"), scale=1000, method="direct") == []
    assert violations(model("X < 5"), scale=1000)[0][3] == pytest.approx(math.log(2), abs=0.1)


def test_each_stage_counts_anew():
    first, _ = heard(ssa.simulate, model("time > 1 && time < 7"), runs=2)
    assert violations(first.model, start=first, t_end=6) == []
    assert violations(first.model, start=first, t_end=8) == [("c0", 2, 2, 7)]


@pytest.mark.parametrize("keep", ["runs", "summary"])
def test_a_scan_names_the_point(keep):
    _, (note,) = heard(ssa.scan, model("time * k < 7"), {"k": [1, 4, 2]}, runs=5, keep=keep)
    assert "in 10 of 15 runs, first at time 1.75 with k = 4:" in note


def test_batches_workers_and_checkpoints_give_the_same_warning(tmp_path):
    watched, call = model("X < 17"), {"runs": 3000}
    expected = violations(watched, threads=1, **call)
    with ThreadPoolExecutor(3) as executor:
        assert violations(watched, executor=executor, **call) == expected
    for _ in range(2):
        notes = heard(ssa.simulate, watched, checkpoint=tmp_path / "kept", **call)[1]
        (found,) = filter(None, map(FOUND.search, notes))
        assert (int(found[2].replace(",", "")), float(found[4])) == expected[0][1::2]


def test_sensitivity_and_splitting_name_a_constraint_that_their_runs_violate():
    full = model("X < 3", "X < 1000")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ssa.sensitivity(full, "k", t_end=5, points=2, runs=64, seed=1)
        ssa.first_passage(full, "X >= 14", [2], method="splitting", rtol=0.2, seed=1)
    assert [str(it.message).split(".")[0] for it in caught] == [
        "Some runs violated the constraint c0"
    ] * 2
