"""`first_passage` by splitting, against formulas and the values that Storm gives.

A check allows twice the 95% interval, so all together fail for about one seed in 100.
"""

import json
import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from command import command
from scipy import stats
from standard_problems import FUTILE_CYCLE, PRODUCTION

import sbml_ssa as ssa

BIRTHS = "make: => X; k; X = 0; k = 2"


def split(model, condition, times=None, **arguments):
    model = ssa.load(model) if isinstance(model, str) else model
    arguments = {"method": "splitting", "rtol": 0.1, "seed": 1} | arguments
    return ssa.first_passage(model, condition, times, **arguments)


def assert_covers(found, exact, rtol=0.1):
    value = found["probability" if "probability" in found else "mean_time"].to_numpy()
    half = np.maximum(found.high.to_numpy() - value, value - found.low.to_numpy())
    assert found.attrs["method"] == "splitting"
    assert np.all(np.abs(value - exact) <= 2 * half)
    assert np.all(half <= rtol * value * (1 + 1e-9))


@pytest.mark.parametrize(
    ("text", "condition", "exact"),
    [(PRODUCTION, "X >= 75", 8.41706e-6), (FUTILE_CYCLE, "S5 <= 25", 1.738153e-7)],
)
def test_two_standard_rare_events(text, condition, exact):
    assert_covers(split(text, condition, [100]), exact)


def test_each_time_gets_its_precision_however_rare():
    times = np.array([0.2, 2, 10, 30])
    assert_covers(split(BIRTHS, "X >= 20", times), stats.poisson.sf(19, 2 * times))


def test_levels_that_a_jump_passes_at_once_and_a_condition_in_two_parts():
    found = split("=> 7 X; 1; => Y; 1; X = 0; Y = 0", "X > 40 && !(Y < 6)", [1])
    assert_covers(found, stats.poisson.sf(5, 1) ** 2)


def test_a_coordinate_of_the_users():
    found = split(BIRTHS, "X^2 == 225", [1], coordinate="X")
    assert_covers(found, stats.poisson.sf(14, 2))


def test_auto_splits_what_has_no_master_equation_and_copies_delays_in_flight():
    """Completions by time 3 are Poisson, and the coordinate counts those under way too."""
    model = ssa.load(BIRTHS).with_delay("make", stats.uniform(0, 2))
    found = split(model, "X >= 12", [3], method="auto", coordinate="X + firings(make)")
    assert_covers(found, stats.poisson.sf(11, 4))


def test_a_copy_keeps_its_drawn_value_and_its_pending_event():
    text = f"{BIRTHS}; c = 1; at 0.5 after time > 0.5: k = 0"
    model = ssa.load(text.replace("; k;", "; k*c;")).with_values({"c": stats.gamma(5, scale=0.2)})
    assert_covers(split(model, "X >= 11", [2]), stats.nbinom.sf(10, 5, 1 / 1.4))


def test_a_smooth_coordinate():
    """The area under a count that is 1 until it decays passes 15 if that takes so long."""
    found = split("X => ; X; X = 1; A' = X; A = 0", "A == 15", [20])
    assert_covers(found, math.exp(-15))


def test_what_is_certain_or_out_of_reach():
    certain = split(BIRTHS, "X >= 1", [0, 50])
    assert certain.probability.values.tolist() == pytest.approx([0, 1])
    assert 0.99 < certain.low[1] < 1
    with pytest.warns(ssa.ModelWarning, match="No replica reached"):
        never = split("X => Y; X; X = 3; Y = 0", "Y >= 4", [1])
    assert never.probability.item() == 0 and 0 < never.high.item() < 1e-3


def test_the_mean_time_of_plain_runs():
    assert_covers(split(BIRTHS, "X >= 10", rtol=0.02), 5, rtol=0.02)
    with pytest.warns(ssa.ModelWarning, match="infinite"):
        assert split("X => 2 X; X; X => ; X; X = 1", "X >= 5").mean_time == math.inf


def test_the_mean_time_of_a_rare_escape():
    """That of a birth-death chain is a sum over the steps up (Gardiner, section 11.4)."""
    steps, law = np.arange(5, 30), stats.poisson(5)
    exact = (law.cdf(steps) / (5 * law.pmf(steps))).sum()
    with pytest.warns(ssa.ModelWarning, match="assumes that it stays so"):
        assert_covers(split("=> X; 5; X => ; X; X = 5", "X >= 30", rtol=0.2), exact, rtol=0.25)


def test_threads_and_processes_give_the_same_answer():
    alone = split(BIRTHS, "X >= 12", [1], threads=1)
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        assert alone.identical(split(BIRTHS, "X >= 12", [1], executor=executor))
    assert alone.identical(split(BIRTHS, "X >= 12", [1], threads=2))


def test_ctrl_c_keeps_the_estimate_so_far(monkeypatch):
    from sbml_ssa.analysis.splitting import estimates

    def once(*arguments):
        monkeypatch.setattr(estimates, "sample", stop)
        sample(*arguments)

    def stop(*_):
        raise KeyboardInterrupt

    sample = estimates.sample
    monkeypatch.setattr(estimates, "sample", once)
    with pytest.raises(KeyboardInterrupt) as interrupted:
        split(BIRTHS, "X >= 12", [1], rtol=0.001)
    assert_covers(interrupted.value.result, stats.poisson.sf(11, 2), rtol=0.5)


def test_the_command_says_how_it_got_its_answer(tmp_path):
    flags = ("--times", 1, "--method", "splitting", "--seed", 4, "--rtol", 0.2, "--coordinate", "X")
    outcome = command("first-passage", "birth_death", "X >= 60", *flags, "-o", tmp_path / "a.nc")
    assert "splitting, 95% interval, seed 4" in outcome.err
    import xarray

    with xarray.open_dataset(tmp_path / "a.nc", engine="h5netcdf") as saved:
        assert json.loads(saved.attrs["provenance"])["coordinate"] == "X"
        exact = ssa.first_passage(ssa.example("birth_death"), "X >= 60", 1).probability.item()
        assert_covers(saved, exact, rtol=0.2)
