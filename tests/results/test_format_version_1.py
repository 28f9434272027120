"""Files of format version 1, which every later version must read. Never write them again.

They hold five runs, numbered from 10, in which three molecules of `X` decay in a volume of 2 until
none is left. `X` is reported at scale 10, and the scan starts from one or three molecules.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
from ensembles import assert_same_values, watching_runs

import sbml_ssa as ssa

STORED = Path(__file__).parents[1] / "stored" / "version-1"


def test_runs_with_jumps():
    result = ssa.load_result(STORED / "jumps.nc")
    assert result.time.tolist() == [0, 0.5, 1, 100]
    assert result.to_xarray()["run"].values.tolist() == [10, 11, 12, 13, 14]
    assert result.firings.tolist() == [3] * 5
    np.testing.assert_array_equal(result["[decaying protein]"], result["X"] / 2)
    for run in range(5):
        jumps = result.jumps(run)
        assert jumps["X"].tolist() == [0.3, 0.2, 0.1, 0]
        assert jumps["channel"].tolist()[1:] == ["decay"] * 3
        assert jumps["time"].iloc[-1] == result.stop_time[run]
        left = [(jumps["time"] > time).sum() for time in result.time]
        assert result.counts("X")[run].tolist() == left
    assert list(ssa.load(result.provenance["sbml"]).reactions) == ["decay"]


def test_a_summary():
    summary, runs = (ssa.load_result(STORED / name) for name in ("summary.nc", "jumps.nc"))
    for name in ("X", "X/2"):
        np.testing.assert_allclose(summary.mean(name), runs[name].mean(0), atol=1e-15)
        np.testing.assert_allclose(summary.sd(name), runs[name].std(0, ddof=1), atol=1e-15)


def test_a_scan():
    scan, runs = (ssa.load_result(STORED / name) for name in ("scan.nc", "jumps.nc"))
    assert (scan["firings"].sel(X_0=0.1) == 1).all()
    np.testing.assert_array_equal(scan["X"].sel(X_0=0.3), runs["X"])


@pytest.mark.filterwarnings("ignore:The checkpoint was begun by")
@pytest.mark.parametrize("keep", ["jumps", "summary"])
def test_a_checkpoint(tmp_path, keep):
    stored = ssa.load_result(STORED / f"{keep}.nc")
    provenance = stored.provenance
    folder = shutil.copytree(STORED / f"{keep}-checkpoint", tmp_path / "folder")
    names = ("times", "runs", "first_run", "method", "observe", "scale", "keep", "until")
    arguments = {name: provenance[name] for name in names}
    with watching_runs(lambda *_: pytest.fail("a stored run was done again")):
        result = ssa.simulate(ssa.load(provenance["sbml"]), checkpoint=folder, **arguments)
    assert_same_values(result, stored)


@pytest.mark.filterwarnings("ignore:The checkpoint was begun by")
def test_a_checkpoint_of_a_model_whose_flattened_text_now_keeps_its_annotations(tmp_path):
    folder = shutil.copytree(STORED / "submodel-checkpoint", tmp_path / "folder")
    model, arguments = ssa.load(STORED / "submodel.xml"), {"times": [0, 100], "runs": 5}
    with watching_runs(lambda *_: pytest.fail("a stored run was done again")):
        assert ssa.simulate(model, checkpoint=folder, **arguments)["X"].tolist() == [[3, 0]] * 5
    with pytest.raises(ValueError, match="different job"):
        ssa.simulate(model.with_values({"X": 4}), checkpoint=folder, **arguments)
