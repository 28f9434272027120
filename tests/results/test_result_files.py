"""NetCDF and CSV files, and how they are written."""

import csv
import io
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from build import model_from
from command import columns_of
from ensembles import GROWING, assert_same

import sbml_ssa as ssa
from sbml_ssa.results import files
from sbml_ssa.results.tables import write_table

MODEL = ssa.example("birth_death")


def table_of(result):
    write_table(result._record, stream := io.StringIO())
    return list(csv.reader(io.StringIO(stream.getvalue())))


@pytest.mark.parametrize("observe", [None, []])
@pytest.mark.parametrize("keep", ["runs", "summary", "jumps"])
def test_netcdf_holds_everything(tmp_path, keep, observe):
    result = ssa.simulate(
        model_from(GROWING), 2, 5, runs=7, first_run=2, keep=keep, until="X > 9", observe=observe
    )
    result.save(tmp_path / "result.nc")
    loaded = ssa.load_result(tmp_path / "result.nc")
    assert_same(loaded, result)
    assert (loaded.provenance, repr(loaded)) == (result.provenance, repr(result))
    for name in ("[X]", "[Y]", "free protein") if observe is None else ():
        np.testing.assert_array_equal(loaded.mean(name), result.mean(name))
    if keep == "jumps":
        pd.testing.assert_frame_equal(loaded.jumps(6), result.jumps(6))


@pytest.mark.parametrize("keep", ["summary", "jumps"])
def test_plain_xarray_opens_a_file_whatever_things_are_called(tmp_path, keep):
    ids = ["time", "time_", "run", "statistic", "firings", "stop_time", "jump", "channel", "days"]
    text = ssa.simulate(model_from("; ".join(f"species s{i} = {i + 1}" for i in range(9))), 1)
    sbml = text.provenance["sbml"]
    for index, id in enumerate(ids):
        sbml = sbml.replace(f'"s{index}"', f'"{id}"')
    sbml = sbml.replace("<model ", '<model timeUnits="second" ').replace(
        'id="days"', 'id="days" name="a/b since 2000 µ"'
    )
    formulas = {
        "run/jump": 3 / 7,
        "[run] +\n1": 4,
        "run" + " + 0" * 200: 3,
        "run" + " + 0" * 201: 3,
    }
    expected = {id: index + 1 for index, id in enumerate(ids)} | formulas
    result = ssa.simulate(ssa.load(sbml), 1, 3, runs=2, observe=list(expected), keep=keep)
    result.save(tmp_path / "odd.nc")

    with xr.open_dataset(tmp_path / "odd.nc") as dataset:
        assert dataset.attrs["format_version"] == 2
        assert dataset.attrs["sbml"] == result.provenance["sbml"]
        assert json.loads(dataset.attrs["provenance"])["runs"] == 2
        assert dataset["time"].values.tolist() == [0, 0.5, 1]
        assert max(len(name.encode()) for name in dataset) <= 256
        found = dataset.filter_by_attrs(observed=lambda name: name is not None).values()
        assert {each.attrs["observed"]: each.values[0, 0] for each in found} == expected
    loaded = ssa.load_result(tmp_path / "odd.nc")
    assert {name: loaded.mean(name)[0] for name in loaded} == expected
    assert loaded.to_pandas()["time"].tolist()[:3] == [0, 0.5, 1]


def test_a_loaded_file_can_be_written_over(tmp_path):
    result = ssa.simulate(MODEL, 1, runs=3)
    result.save(path := tmp_path / "résultat 1.NC")
    ssa.load_result(str(path)).save(path)
    assert_same(ssa.load_result(path), result)


def test_what_is_not_a_result_is_refused_with_its_name(tmp_path):
    result = ssa.simulate(MODEL, 1, runs=3)
    result.save(tmp_path / "table.csv")
    result.save(tmp_path / "whole.nc")
    whole = (tmp_path / "whole.nc").read_bytes()
    (tmp_path / "cut.nc").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "empty.nc").touch()
    xr.Dataset({"X": ("time", [1.0])}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    for name in ("table.csv", "cut.nc", "empty.nc", "other.nc", "missing.nc"):
        with pytest.raises(ValueError, match=name):
            ssa.load_result(tmp_path / name)


def test_a_later_format_is_refused(tmp_path):
    later = ssa.simulate(MODEL, 1).to_xarray().assign_attrs(format_version=3)
    later.to_netcdf(tmp_path / "later.nc", engine="h5netcdf")
    with pytest.raises(ValueError, match=r"format version 3.*Upgrade"):
        ssa.load_result(tmp_path / "later.nc")


@pytest.mark.parametrize("part", [{"run": [2, 0]}, {"run": 1}, {"run": slice(1, None)}])
def test_a_file_whose_runs_were_picked_in_xarray_is_refused(tmp_path, part):
    dataset = ssa.simulate(MODEL, 1, runs=3, keep="jumps").to_xarray()
    dataset.isel(part).to_netcdf(tmp_path / "part.nc", engine="h5netcdf")
    with pytest.raises(ValueError, match="xarray"):
        ssa.load_result(tmp_path / "part.nc")


@pytest.mark.parametrize("keep", ["runs", "summary"])
def test_csv_is_the_tidy_table_at_full_precision(tmp_path, keep):
    observe = ["X", "X/7", "1e-300*X", "1e22*X", "ln(X)", "max(X, 1)", "X/X"]
    result = ssa.simulate(MODEL, 1, 8, runs=40, seed=1, observe=observe, keep=keep, until="X < 1")
    result.save(tmp_path / "result.csv")
    table = pd.DataFrame(columns_of((tmp_path / "result.csv").read_text()))
    pd.testing.assert_frame_equal(table, result.to_pandas().astype(float), check_exact=True)


def test_the_printed_table_has_one_run_or_the_mean_and_sd():
    one = ssa.simulate(MODEL, 1, 3, seed=1)
    assert table_of(one)[:2] == [["time", "X"], ["0", "2"]]
    assert table_of(ssa.simulate(MODEL, 1, 3, seed=1, keep="summary")) == table_of(one)
    many = ssa.simulate(MODEL, 1, 3, runs=9, seed=1)
    header, *rows = table_of(many)
    assert header == ["time", "X-mean", "X-sd"]
    np.testing.assert_array_equal(
        np.array(rows, float).T, [many.time, many.mean("X"), many.sd("X")]
    )


def test_names_stay_text_in_a_spreadsheet():
    model = model_from('species X = 1; X is "=SUM(A1)"')
    header, row, _ = table_of(ssa.simulate(model, 1, 2, observe=["=SUM(A1)", "-X", "min(X, 2)"]))
    assert header == ["time", "'=SUM(A1)", "'-X", "min(X, 2)"]
    assert row == ["0", "1", "-1", "1"]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (path := tmp_path / "result.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), files.atomic(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("result.csv", "old")]


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_writing_keeps_a_link_and_the_mode_of_its_file(tmp_path):
    (private := tmp_path / "private.csv").touch(mode=0o600)
    (link := tmp_path / "link.csv").symlink_to(private)
    ssa.simulate(MODEL, 1).save(link)
    assert link.is_symlink()
    assert private.read_text().startswith("run,time,X\n")
    assert private.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("name", "message"),
    [("no/such.nc", "no folder"), ("folder.nc", "is a folder"), ("x" * 300 + ".nc", "too long")],
)
def test_a_path_that_cannot_be_written_is_found_beforehand(tmp_path, name, message):
    (tmp_path / "folder.nc").mkdir()
    with pytest.raises(ValueError, match=message):
        files.check_writable(tmp_path / name)
    files.check_writable(tmp_path / "fine.nc")
    assert [path.name for path in tmp_path.iterdir()] == ["folder.nc"]


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"\.nc or \.csv"):
        ssa.simulate(MODEL, 1).save(tmp_path / "result.doc")


def test_a_table_needs_no_heavy_library():
    script = (
        "import sys, sbml_ssa as ssa\n"
        "from sbml_ssa.results.tables import write_table\n"
        "write_table(ssa.simulate(ssa.example('birth_death'), 1, runs=9)._record, sys.stderr)\n"
        "print(*{'pandas', 'xarray', 'matplotlib', 'scipy.stats', 'tqdm', 'dask'} & {*sys.modules})"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "X-mean" in done.stderr
    assert done.stdout.strip() == ""
