"""Saving a record or a table in the format that a file's name asks for."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from sbml_ssa.results import files, frames, tables
from sbml_ssa.results.record import Record

if TYPE_CHECKING:
    import pandas as pd


def save_record(record: Record, path: str | Path) -> None:
    """Write all of a result or a scan as NetCDF, or its tidy table as CSV or Excel."""
    match files.data_format(path):
        case "netcdf":
            from sbml_ssa.results.netcdf import save_dataset

            save_dataset(frames.to_dataset(record, with_end_states=True), path)
        case "excel":
            from sbml_ssa.results.workbook import save_workbook

            save_workbook(record, path)
        case _:
            with files.atomic_text(path) as stream:
                tables.write_tidy(record, stream)


def save_frame(frame: pd.DataFrame, path: str | Path) -> None:
    """Write a table of numbers. Its index is a column, if it has a name."""
    match files.data_format(path):
        case "netcdf":
            from sbml_ssa.results.netcdf import save_dataset

            save_dataset(frame.to_xarray(), path)
        case "excel":
            from sbml_ssa.results.workbook import check_size, save_sheets

            flat = frame.reset_index(drop=frame.index.name is None)
            check_size(len(flat), len(flat.columns), path)
            save_sheets({"data": [list(flat), *flat.itertuples(index=False)]}, path)
        case _:
            with files.atomic_text(path) as stream:
                write_frame(frame, stream)


def write_frame(frame: pd.DataFrame, stream: TextIO) -> None:
    """Write such a table as CSV."""
    frame.to_csv(stream, index=frame.index.name is not None, lineterminator="\n")
