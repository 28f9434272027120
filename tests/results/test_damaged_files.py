"""Damaged results, full disks, scarce memory, closed pipes and contested checkpoints."""

import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from build import model_from
from command import command
from ensembles import GROWING, assert_same
from processes import output_of

import sbml_ssa as ssa
from sbml_ssa.execution.checkpoint import Checkpoint

MODEL = ssa.example("birth_death")
STORED = Path(__file__).parents[1] / "stored" / "version-1"
posix = pytest.mark.skipif(os.name != "posix", reason="needs limits and pipes")

#: Zeroes each stretch of a file in turn. It runs apart, because a hang in HDF5 cannot be stopped.
DAMAGE = """
import sys, pathlib, xarray as xr, sbml_ssa as ssa
whole, copy, length, step = *map(pathlib.Path, sys.argv[1:3]), *map(int, sys.argv[3:])
content, expected = whole.read_bytes(), ssa.load_result(whole).to_xarray()
for start in range(0, len(content), step):
    damaged = (content[:start] + bytes(length) + content[start + length :])[: len(content)]
    copy.write_bytes(damaged)
    try:
        print("same" if ssa.load_result(copy).to_xarray().identical(expected) else "wrong")
    except ValueError as error:
        print("refused" if "copy.nc is damaged" in str(error) else error)
"""


@pytest.fixture
def saved(tmp_path):
    result = ssa.simulate(model_from(GROWING), 2, 21, runs=30, seed=1, keep="jumps")
    result.save(tmp_path / "whole.nc")
    return tmp_path / "whole.nc"


def test_damage_anywhere_is_refused(saved):
    outcomes = output_of(DAMAGE, saved, saved.with_name("copy.nc"), 4096, 509).split()
    assert {"refused"} <= set(outcomes) <= {"refused", "same"}


def test_a_damaged_file_of_version_1_does_not_hang(tmp_path):
    outcomes = output_of(DAMAGE, STORED / "jumps.nc", tmp_path / "copy.nc", 512, 701).split()
    assert {"refused"} <= set(outcomes) <= {"refused", "same", "wrong"}  # it has no checksums


@pytest.mark.parametrize(
    "part", ["X", "time", "firings", "jump_time", "jump_state", "X:long_name", ":sbml"]
)
def test_a_changed_array_or_attribute_is_named(saved, part):
    name, _, attribute = part.partition(":")
    with h5py.File(saved, "r+") as file:
        if attribute:
            file[name or "/"].attrs[attribute] += " "
        else:
            file[name][0] += 1
    with pytest.raises(ValueError, match=f"checksum is wrong for {part}"):
        ssa.load_result(saved)


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_other_tools_read_a_file_and_may_add_to_it(tmp_path, engine):
    result = ssa.simulate(model_from(GROWING), 1, 3, runs=2, observe=["[X]", "0*ln(0*X)"])
    result.save(tmp_path / "saved.nc")
    dataset = xr.load_dataset(tmp_path / "saved.nc", engine=engine)
    np.testing.assert_array_equal(dataset["[X]"], result["[X]"])
    dataset.assign_attrs(note="mine").to_netcdf(tmp_path / "noted.nc", engine="h5netcdf")
    result.to_xarray().to_netcdf(tmp_path / "own.nc", engine="h5netcdf")
    for name in ("noted.nc", "own.nc"):
        assert_same(ssa.load_result(tmp_path / name), result)


FULL_DISK = """
import os, resource, sys, sbml_ssa as ssa
result, path = ssa.load_result(sys.argv[1]), sys.argv[2]
result.save(path)
old, unlimited = open(path, "rb").read(), resource.getrlimit(resource.RLIMIT_FSIZE)
for room in [*range(0, len(old), len(old) // 9), len(old) - 1]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, unlimited[1]))
    try:
        result.save(path)
    except OSError as error:
        print(error.filename == path and open(path, "rb").read() == old)
    else:
        print("saved")
resource.setrlimit(resource.RLIMIT_FSIZE, unlimited)
result.save(path)
print(open(path, "rb").read() == old, len(os.listdir(os.path.dirname(path))) == 2)
"""


@posix
@pytest.mark.parametrize("name", ["out.nc", "out.csv"])
def test_a_full_disk_is_an_error_that_loses_nothing(saved, name):
    assert set(output_of(FULL_DISK, saved, saved.with_name(name)).split()) == {"True"}


def peak_bytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_scan_is_written_without_a_copy(tmp_path):
    def scan(runs):
        flags = f"--vary X=0,1 --observe X,2*X --t-end 1e-9 --points 1000 --runs {runs}"
        assert command("scan", "birth_death", *flags.split(), "-o", tmp_path / "s.nc").status == 0

    scan(20)
    assert peak_bytes(lambda: scan(1000)) < 1.3 * (2 * 2 * 1000 * 1000 * 8)


def test_a_csv_file_is_written_without_a_copy(tmp_path, monkeypatch):
    monkeypatch.setattr("sbml_ssa.results.tables._CELLS_AT_ONCE", 512)
    result = ssa.simulate(MODEL, 1e-9, 500, runs=200)
    result.save(tmp_path / "out.csv")
    assert peak_bytes(lambda: result.save(tmp_path / "out.csv")) < result["X"].nbytes / 2


@posix
def test_the_command_writes_its_file_when_nobody_reads_its_messages(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    flags = ["--t-end", "1", "--runs", "20", "--progress", "-o", tmp_path / "out.nc"]
    run = [sys.executable, "-m", "sbml_ssa", "run", "birth_death", *flags]
    status = subprocess.run(run, stdout=writer, stderr=writer, check=False).returncode
    os.close(writer)
    assert status == 0
    assert ssa.load_result(tmp_path / "out.nc")["X"].shape == (20, 101)


@pytest.mark.parametrize("has_links", [True, False])
def test_only_one_of_two_jobs_gets_a_new_checkpoint_folder(tmp_path, monkeypatch, has_links):
    def no_links(*_):
        raise PermissionError

    resume = Checkpoint.resume

    def after_a_rival(*arguments):
        monkeypatch.setattr(Checkpoint, "resume", resume)
        ssa.simulate(MODEL, 1, runs=3, seed=1, checkpoint=tmp_path)
        return resume(*arguments)

    monkeypatch.setattr(Checkpoint, "resume", after_a_rival)
    if not has_links:
        monkeypatch.setattr(os, "link", no_links)
    with pytest.raises(ValueError, match="different job: its seed is 1 there and 2 here"):
        ssa.simulate(MODEL, 1, runs=3, seed=2, checkpoint=tmp_path)
    assert ssa.simulate(MODEL, 1, runs=3, checkpoint=tmp_path).provenance["seed"] == 1
