"""Results as columns, and columns as CSV."""

from __future__ import annotations

import csv
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np
from numpy.typing import NDArray

from sbml_ssa.results import frames
from sbml_ssa.results.moments import STATISTICS, Floats, statistics_of
from sbml_ssa.results.record import Record, distinct

if TYPE_CHECKING:
    import xarray as xr

Columns = Mapping[str, NDArray[Any]]

_CELLS_AT_ONCE, _LEAST_ROWS_AT_ONCE = 2**16, 16
_STARTS_OF_FORMULAS = ("=", "+", "-", "@", "\t", "\r", "\n")


def write_table(record: Record, stream: TextIO) -> None:
    """Write `time,X,...` for one run, and `time,X-mean,X-sd,...` for several."""
    columns: list[tuple[str, Floats]] = []
    for name, row in record.shown.items():
        values = record.values[row]
        if record.runs == 1:
            columns.append((name, values[0]))
        else:
            mean, sd, *_ = values if record.is_summary else statistics_of(values)
            columns += [(f"{name}-mean", mean), (f"{name}-sd", sd)]
    table = _named({"time": record.time}, columns)
    _write_rows(lambda rows: {name: table[name][rows] for name in table}, len(record.time), stream)


def write_dataset(dataset: xr.Dataset, stream: TextIO) -> None:
    """Write the tidy table of a scan."""
    write_tidy(frames.to_record(dataset), stream)


def write_tidy(record: Record, stream: TextIO) -> None:
    """Write the tidy table, a few rows at a time, so that it need not fit in memory."""
    _write_rows(partial(tidy_columns, record), tidy_length(record), stream)


def tidy_columns(record: Record, rows: slice = slice(None)) -> Columns:
    """A row for each point of a scan, each run unless it is a summary, and each time."""
    shape = _tidy_shape(record)
    *outer, time = np.unravel_index(np.arange(*rows.indices(math.prod(shape))), shape)
    axes = zip(record.axes.items(), outer, strict=False)
    keys: dict[str, NDArray[Any]] = {name: axis[at] for (name, axis), at in axes}
    keys |= {name: column[outer[0]] for name, column in record.columns.items()}
    if record.is_summary:
        columns = [
            (f"{name}-{statistic}", record.values[row][(*outer, index, time)])
            for name, row in record.shown.items()
            for index, statistic in enumerate(STATISTICS)
        ]
        return _named(keys | {"time": record.time[time]}, columns)
    keys |= {"run": record.first_run + outer[-1], "time": record.time[time]}
    if record.provenance["until"] is not None:
        keys["stop_time"] = record.stop_time[tuple(outer)]
    columns = [(name, record.values[row][(*outer, time)]) for name, row in record.shown.items()]
    return _named(keys, columns)


def tidy_length(record: Record) -> int:
    """The number of rows in the tidy table."""
    return math.prod(_tidy_shape(record))


def tidy_rows(record: Record) -> Iterator[tuple[Any, ...]]:
    """The rows of the tidy table, without its heading."""
    for arrays in _slices(partial(tidy_columns, record), tidy_length(record)):
        yield from zip(*(array.tolist() for array in arrays), strict=True)


def _slices(columns_of: Callable[[slice], Columns], count: int) -> Iterator[Iterable[NDArray[Any]]]:
    step = max(_CELLS_AT_ONCE // len(columns_of(slice(0))), _LEAST_ROWS_AT_ONCE)
    for first in range(0, count, step):
        yield columns_of(slice(first, first + step)).values()


def _tidy_shape(record: Record) -> tuple[int, ...]:
    return (*record.firings.shape[: -1 if record.is_summary else None], len(record.time))


def _write_rows(columns_of: Callable[[slice], Columns], count: int, stream: TextIO) -> None:
    """Write numbers with the fewest digits that read back exactly, under a row of names."""
    csv.writer(stream, lineterminator="\n").writerow(map(as_text, columns_of(slice(0))))
    for arrays in _slices(columns_of, count):
        cells = (map(repr, array.tolist()) for array in arrays)
        lines = "\n".join(map(",".join, zip(*cells, strict=True))) + "\n"
        stream.write(lines.replace(".0,", ",").replace(".0\n", "\n"))


def as_text(cell: str) -> str:
    """A user's text, marked so that a spreadsheet does not take it for a formula."""
    return f"'{cell}" if cell.lstrip(" ").startswith(_STARTS_OF_FORMULAS) else cell


def _named(keys: Columns, columns: Iterable[tuple[str, Floats]]) -> Columns:
    pairs = list(columns)
    names = distinct((name for name, _ in pairs), taken=keys)
    return {**keys, **{name: values for name, (_, values) in zip(names, pairs, strict=True)}}
