"""Scans over parameters and initial values."""

import io
import itertools

import numpy as np
import pandas as pd
import pytest
from build import model_from
from command import columns_of
from ensembles import GROWING, assert_same, interrupted, small_tasks

import sbml_ssa as ssa
from sbml_ssa.execution.worker import Worker
from sbml_ssa.results.netcdf import save_dataset
from sbml_ssa.results.tables import write_dataset

MODEL = ssa.example("birth_death")
GRID = {"birth_rate": [2, 0.5, 1], "X": [1, 10]}
SETTINGS = {"t_end": 1, "points": 4, "runs": 21, "seed": 5}


def assert_each_point_is_its_own_simulation(model, grid, **settings):
    dataset = ssa.scan(model, grid, **settings)
    dimensions = dataset["firings"].dims[:-1]
    for values in itertools.product(*grid.values()):
        point = dataset.sel(dict(zip(dimensions, values, strict=True)))
        alone = ssa.simulate(model.with_values(dict(zip(grid, values, strict=True))), **settings)
        for name in [*alone, "firings", "stop_time"]:
            np.testing.assert_array_equal(point[name], alone.to_xarray()[name])
    return dataset


@pytest.mark.parametrize("runs", [1, 21])
@pytest.mark.parametrize(("keep", "rows"), [("runs", "run"), ("summary", "statistic")])
def test_each_point_equals_its_own_simulation(keep, rows, runs):
    settings = SETTINGS | {"runs": runs, "first_run": 3, "until": "X == 0", "observe": ["X", "X/7"]}
    with small_tasks():
        dataset = assert_each_point_is_its_own_simulation(MODEL, GRID, keep=keep, **settings)
    assert dataset["X"].dims == ("birth_rate", "X_0", rows, "time")
    assert dataset["birth_rate"].values.tolist() == [2, 0.5, 1]


def test_initial_assignments_and_concentrations_follow_the_scanned_values():
    model = model_from(
        "compartment V = 1; species A in V = 3; substanceOnly species B in V = 2*n\n"
        "A => B; V*A\nB => ; B/n\nn = 1"
    )
    grid = {"n": [2, 5], "V": [1, 3], "[A]": [4, 7]}
    dataset = assert_each_point_is_its_own_simulation(model, grid, scale=2, **SETTINGS)
    start = dataset.sel({"n": 5, "V": 3, "[A]_0": 7, "time": 0, "run": 0})
    assert (start["A"], start["B"]) == (21, 10)


def test_a_dimension_never_takes_the_name_of_something_else():
    dataset = ssa.scan(model_from(GROWING), {"V": [1], "k": [2], "free protein": [3]}, 1)
    assert dataset["V"].dims == ("V_0", "k", "X_0", "run", "time")
    model = model_from("substanceOnly species X = 1, X_0 = 2; => X; run; run = 1")
    dataset = ssa.scan(model, {"X": [5], "run": [0]}, 1)
    assert dataset["X"].dims == ("X_0_", "run_", "run", "time")
    assert (dataset["X"] == 5).all() & (dataset["X_0"] == 2).all()


def test_a_scan_builds_one_simulator(monkeypatch):
    built, build = [], Worker.__init__
    monkeypatch.setattr(Worker, "__init__", lambda *args: built.append(build(*args)))
    assert ssa.scan(MODEL, {"death_rate": np.linspace(1, 2, 200)}, 1)["X"].shape == (200, 1, 101)
    assert len(built) == 1


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({}, "what to scan"),
        (["X"], "what to scan"),
        ({"X": 3}, "list of numbers"),
        ({"X": []}, "list of numbers"),
        ({"X": [1, np.nan]}, "finite"),
        ({"birth_rte": [1]}, "Did you mean birth_rate"),
        ({"X": [1], "[X]": [1]}, "both set X"),
        ({"cell": [1, 0]}, "must be positive"),
    ],
)
def test_a_bad_grid_is_a_value_error(grid, message):
    with pytest.raises(ValueError, match=message):
        ssa.scan(MODEL, grid, 1)


def test_a_scan_refuses_to_keep_jumps():
    with pytest.raises(ValueError, match="cannot keep jumps"):
        ssa.scan(MODEL, GRID, 1, keep="jumps")


def test_a_bad_value_at_a_later_point_is_refused_as_it_would_be_alone():
    with pytest.raises(ssa.ModelError, match="X"):
        ssa.scan(MODEL, {"X": [1, 2, -3]}, 1)


@pytest.mark.parametrize("keep", ["runs", "summary"])
def test_ctrl_c_keeps_the_finished_points(keep):
    settings = SETTINGS | {"keep": keep, "threads": 1}
    with small_tasks():
        partial = interrupted(lambda: ssa.scan(MODEL, GRID, **settings), at=40).result
    whole = ssa.scan(MODEL, GRID, **settings)
    finished = partial["firings"] >= 0
    kept = finished if keep == "runs" else finished.all("run")
    assert kept.any() and not kept.all()
    np.testing.assert_array_equal(partial["X"], whole["X"].where(kept))


@pytest.mark.parametrize("keep", ["runs", "summary"])
def test_a_scan_survives_its_files(tmp_path, keep):
    dataset = ssa.scan(MODEL, GRID, keep=keep, **SETTINGS)
    save_dataset(dataset, tmp_path / "scan.nc")
    assert_same(ssa.load_result(tmp_path / "scan.nc"), dataset)

    write_dataset(dataset, stream := io.StringIO())
    table = pd.DataFrame(columns_of(stream.getvalue()))
    keys = {"birth_rate": 0.5, "X_0": 10, "time": 1}
    rows = table.set_index(list(keys)).sort_index().loc[[tuple(keys.values())]]
    columns = ["X"] if keep == "runs" else ["X-mean", "X-sd", "X-min", "X-max"]
    np.testing.assert_array_equal(rows[columns].to_numpy().ravel(), dataset["X"].sel(keys))


@pytest.mark.parametrize("rates", [[1, -1], [-1, 1]])
def test_constraints_keep_their_numbers_at_points_with_other_channels(rates):
    model = ssa.load("""
        substanceOnly species X = 1000; R: -> X; 100*a; a = 1
        constraint: X > 0; constraint: X > 990; constraint: X < 5000
    """)
    with pytest.warns(ssa.ModelWarning) as caught:
        ssa.scan(model, {"a": rates}, times=[1], seed=1)
    (violated,) = (str(it.message) for it in caught if "violated" in str(it.message))
    assert "1 of 2 runs" in violated and "a = -1" in violated
