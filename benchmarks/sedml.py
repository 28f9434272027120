"""Published SED-ML archives: whether each runs whole, and its ODE tasks against roadrunner.

An archive agrees if every data generator of its outputs that needs only ODE tasks does. Points at
which roadrunner disagrees with itself at another tolerance, as in chaos, are left out and counted.
Every second archive is run, unless `--every` is given.
"""

import sys
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from zipfile import ZipFile

import h5py
import numpy as np

from benchmarks.report import add_data_flag, is_wanted, parser_for, print_heading, print_table
from benchmarks.sedml_reference import Experiment, NoReference
from sbml_ssa.sedml.run import run_archive

#: The largest difference allowed, as a share of the data generator's largest value.
TOLERANCE = 1e-3
_RTOLS = (1e-11, 1e-8)


class Outcome(NamedTuple):
    """What became of one archive."""

    failures: list[str]
    #: Whether curves were left out because their measurements are not in the archive.
    lacks_data: bool
    seconds: float
    #: For each data generator that has a reference, its largest relative difference.
    differences: dict[str, float]
    points: int
    unsure_points: int

    @property
    def worst(self) -> float:
        return max(self.differences.values(), default=0.0)


def outcome_of(path: Path) -> Outcome:
    """Run an archive, and compare what it writes."""
    with TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        start = time.process_time()
        failures = run_archive(path, folder)
        seconds = time.process_time() - start
        lacks_data = any("for want of their data" in str(each.message) for each in heard)
        differences, points, unsure = {}, 0, 0
        for location, rows in _written(Path(folder, "reports.h5")).items():
            for id, ours, theirs, rough in _with_references(path, location, rows):
                size = np.abs(theirs[np.isfinite(theirs)]).max(initial=0) or 1.0
                is_sure = np.abs(theirs - rough) <= TOLERANCE / 10 * size
                if is_sure.mean() < 0.99:  # once two paths have parted, they meet only by chance
                    is_sure = np.logical_and.accumulate(is_sure)
                gaps = np.abs(ours - theirs)[is_sure] if ours.shape == theirs.shape else np.inf
                differences[id] = np.max(np.nan_to_num(gaps, nan=np.inf), initial=0) / size
                points, unsure = points + is_sure.size, unsure + int((~is_sure).sum())
    return Outcome(failures, lacks_data, seconds, differences, points, unsure)


def _written(path: Path) -> dict[str, dict[str, np.ndarray]]:
    """By SED-ML file, the values of each data set and of each plot's data generators."""
    found: dict[str, dict[str, np.ndarray]] = {}

    def add(uri: str, array: h5py.HLObject) -> None:
        if isinstance(array, h5py.Dataset):
            rows = found.setdefault(uri.rpartition("/")[0], {})
            ids, shapes = array.attrs["sedmlDataSetIds"], array.attrs["sedmlDataSetShapes"]
            for id, shape, row in zip(ids, shapes, array[:], strict=True):
                if shape:
                    rows[id] = row[tuple(slice(int(n)) for n in shape.split(","))].ravel()

    if path.exists():
        with h5py.File(path) as file:
            file.visititems(add)
    return found


def _with_references(path: Path, location: str, rows: dict[str, np.ndarray]) -> list[tuple]:
    with ZipFile(path) as archive:
        fine, rough = (Experiment(archive, location, rtol) for rtol in _RTOLS)
        reports = [each for each in fine.sedml.getListOfOutputs() if each.isSedReport()]
        sets = {s.getId(): s.getDataReference() for r in reports for s in r.getListOfDataSets()}
        found = []
        for id, ours in rows.items():
            generator = fine.sedml.getDataGenerator(sets.get(id, id))
            try:
                theirs = fine.values(generator)
                ours = ours[~np.isnan(ours)] if ours.size > theirs.size else ours  # padding
                found.append((id, ours, theirs, rough.values(generator)))
            except NoReference:
                continue
        return found


def main(arguments: list[str] | None = None) -> bool:
    """Print the table for the folder `sedml-test-suite` of the data."""
    parser = parser_for(__doc__)
    add_data_flag(parser)
    parser.add_argument("--every", type=int, default=2, help="1 runs all archives")
    options = parser.parse_args(arguments)
    found = (options.data / "sedml-test-suite").rglob("*")
    paths = sorted(path for path in found if path.suffix in (".omex", ".sedx"))
    paths = paths if options.only else paths[:: options.every]
    outcomes: list[Outcome] = []

    def row(path: Path) -> list[str]:
        outcomes.append(each := outcome_of(path))
        state = each.failures[0] if each.failures else "lacks data" if each.lacks_data else "whole"
        difference = f"{each.worst:.1g}" if each.differences else "no ODE task"
        return [path.name, state, f"{each.seconds:.1f}", difference, str(each.unsure_points)]

    print_heading("SED-ML archives", ["libroadrunner"])
    header = ("Archive", "Run", "CPU seconds", "Difference", "Points left out")
    print_table(header, (row(path) for path in paths if is_wanted(path.name, options.only)))
    compared = [each for each in outcomes if each.differences]
    agreeing = sum(each.worst <= TOLERANCE for each in compared)
    print(
        f"\n{sum(not each.failures for each in outcomes)} of {len(outcomes)} run without a fault, "
        f"{sum(each.lacks_data for each in outcomes)} of them without their measurements. "
        f"{agreeing} of {len(compared)} with ODE tasks agree, in "
        f"{sum(each.points - each.unsure_points for each in compared):,} of "
        f"{sum(each.points for each in compared):,} points."
    )
    return agreeing == len(compared) and not any(each.failures for each in outcomes)


if __name__ == "__main__":
    sys.exit(not main())
