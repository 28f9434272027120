"""`--start`, `--table` and drawn values mean what they mean in Python."""

import numpy as np
import pandas as pd
from command import command
from scipy import stats

import sbml_ssa as ssa

MODEL = ssa.example("birth_death")
RUNS = ("--runs", 5, "--seed", 1)


def test_a_run_goes_on_from_a_file(tmp_path):
    first, second = tmp_path / "first.nc", tmp_path / "second.nc"
    command("run", "birth_death", "--t-end", 1, *RUNS, "-o", first)
    later = ("--set", "birth_rate=0.5", "--t-end", 2, "--seed", 1)
    assert command("run", "birth_death", *later, "--start", first, "-o", second)[0] == 0
    settled = ssa.simulate(MODEL, 1, runs=5, seed=1)
    expected = ssa.simulate(MODEL.with_values({"birth_rate": 0.5}), 2, start=settled, seed=1)
    assert np.array_equal(ssa.load_result(second)["X"], expected["X"])


def test_a_run_starts_at_a_negative_time():
    columns = command("run", "birth_death", "--t-end", 1, "--start", -1, "--seed", 1).columns()
    assert columns["time"][0] == -1
    assert np.array_equal(columns["X"], ssa.simulate(MODEL, 1, start=-1, seed=1)["X"][0])


def test_a_start_that_is_neither_a_time_nor_a_file_is_named():
    outcome = command("run", "birth_death", "--t-end", 1, "--start", "soon")
    assert outcome[0] != 0
    assert "soon" in outcome.err


def test_each_run_draws_a_value_that_is_set_to_a_distribution(tmp_path):
    flags = ("--set", "birth_rate=lognorm(0.3),X=poisson(mu=9)", "--t-end", 1, *RUNS)
    assert command("run", "birth_death", *flags, "-o", tmp_path / "cells.nc")[0] == 0
    cells = MODEL.with_values({"birth_rate": stats.lognorm(0.3), "X": stats.poisson(9)})
    expected = ssa.simulate(cells, 1, runs=5, seed=1)
    assert np.array_equal(ssa.load_result(tmp_path / "cells.nc")["X"], expected["X"])


def test_a_scan_takes_its_points_from_a_table(tmp_path):
    table, path = pd.DataFrame({"birth_rate": [0.5, 2], "X": [3, 7]}), tmp_path / "points.csv"
    table.to_csv(path, sep=";", decimal=",", index=False)
    flags = ("--t-end", 1, *RUNS, "--table", path, "-o", tmp_path / "scan.nc")
    assert command("scan", "birth_death", *flags)[0] == 0
    expected = ssa.scan(MODEL, table, 1, runs=5, seed=1)
    assert np.array_equal(ssa.load_result(tmp_path / "scan.nc")["X"], expected["X"])
