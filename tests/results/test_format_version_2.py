"""Files of format version 2, which every later version must read. Never write them again.

Four runs, numbered from 10, have reached time 1. Three molecules of `A` have left at once, and
become `B` at time 5. An event will set `n` to 7 at time 3.5. `y` grows at a rate `c` that each run
drew, and `past` is what `y` was two units of time before.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
from ensembles import assert_same_values, watching_runs

import sbml_ssa as ssa

STORED = Path(__file__).parents[1] / "stored" / "version-2"


def assert_goes_on(result):
    observe = ["B", "n", "past", "peak(A)"]
    later = ssa.simulate(result.model, times=[2.5, 4, 6], start=result, observe=observe)
    assert later["B"].tolist() == [[0, 0, 3]] * 4
    assert later["n"].tolist() == [[0, 7, 7]] * 4
    assert (later["peak(A)"] == 3).all()
    np.testing.assert_allclose(later["past"], result["c"][:, :1] * [0.5, 2, 4], rtol=1e-6)


def test_runs_go_on_from_a_file():
    result = ssa.load_result(STORED / "stage.nc")
    assert result["A"].tolist() == [[3, 0]] * 4 and (result["top"] == 3).all()
    assert len(set(result["c"][:, 0])) == 4
    assert_goes_on(result)


@pytest.mark.filterwarnings("ignore:The checkpoint was begun by")
def test_runs_go_on_from_a_checkpoint(tmp_path):
    stored = ssa.load_result(STORED / "stage.nc")
    folder = shutil.copytree(STORED / "checkpoint", tmp_path / "folder")
    arguments = {key: stored.provenance[key] for key in ("times", "runs", "first_run", "observe")}
    with watching_runs(lambda *_: pytest.fail("a stored run was done again")):
        result = ssa.simulate(stored.model, checkpoint=folder, **arguments)
    assert_same_values(result, stored)
    assert_goes_on(result)


def test_a_scan_of_a_table():
    scan = ssa.load_result(STORED / "table.nc")
    assert scan["X_0"].values.tolist() == [1, 3]
    assert scan["firings"].values.tolist() == [[1, 1], [3, 3]]
    assert scan["X"].sel(point=1).values.tolist() == [[3, 0]] * 2
