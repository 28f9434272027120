"""Results as columns, and columns as CSV."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np
from numpy.typing import NDArray

from sbml_ssa.results import frames
from sbml_ssa.results.moments import STATISTICS, Floats, statistics_of
from sbml_ssa.results.record import Record, distinct

if TYPE_CHECKING:
    import xarray as xr

    from sbml_ssa.results.result import Result

Columns = Mapping[str, NDArray[Any]]

_CELLS_AT_ONCE = 2**16
_STARTS_OF_FORMULAS = ("=", "+", "-", "@", "\t", "\r", "\n")


def write_table(result: Result, stream: TextIO) -> None:
    """Write `time,X,...` for one run, and `time,X-mean,X-sd,...` for several."""
    record = result._record
    columns: list[tuple[str, Floats]] = []
    for name, row in record.shown.items():
        values = record.values[row]
        if record.runs == 1:
            columns.append((name, values[0]))
        else:
            mean, sd, *_ = values if record.is_summary else statistics_of(values)
            columns += [(f"{name}-mean", mean), (f"{name}-sd", sd)]
    write_columns(_named({"time": record.time}, columns), stream)


def write_dataset(dataset: xr.Dataset, stream: TextIO) -> None:
    """Write the tidy table of a scan."""
    write_columns(tidy_columns(frames.to_record(dataset)), stream)


def tidy_columns(record: Record) -> Columns:
    """A row for each point of a scan, each run unless it is a summary, and each time."""
    runs = {} if record.is_summary else {"run": record.run_numbers}
    levels: Columns = {**record.axes, **runs, "time": record.time}
    grids = np.meshgrid(*levels.values(), indexing="ij")
    keys = {name: grid.ravel() for name, grid in zip(levels, grids, strict=True)}
    if record.is_summary:
        columns = [
            (f"{name}-{statistic}", record.values[row, ..., index, :].ravel())
            for name, row in record.shown.items()
            for index, statistic in enumerate(STATISTICS)
        ]
    else:
        columns = [(name, record.values[row].ravel()) for name, row in record.shown.items()]
        if record.provenance["until"] is not None:
            keys["stop_time"] = np.repeat(record.stop_time.ravel(), len(record.time))
    return _named(keys, columns)


def write_columns(columns: Columns, stream: TextIO) -> None:
    """Write numbers with the fewest digits that read back exactly, under a row of names."""
    csv.writer(stream, lineterminator="\n").writerow(map(as_text, columns))
    arrays = list(columns.values())
    step = max(_CELLS_AT_ONCE // len(arrays), 1)
    for first in range(0, len(arrays[0]), step):
        cells = (map(repr, array[first : first + step].tolist()) for array in arrays)
        lines = "\n".join(map(",".join, zip(*cells, strict=True))) + "\n"
        stream.write(lines.replace(".0,", ",").replace(".0\n", "\n"))


def as_text(cell: str) -> str:
    """A user's text, marked so that a spreadsheet does not take it for a formula."""
    return f"'{cell}" if cell.lstrip(" ").startswith(_STARTS_OF_FORMULAS) else cell


def _named(keys: Columns, columns: Iterable[tuple[str, Floats]]) -> Columns:
    pairs = list(columns)
    names = distinct((name for name, _ in pairs), taken=keys)
    return {**keys, **{name: values for name, (_, values) in zip(names, pairs, strict=True)}}
