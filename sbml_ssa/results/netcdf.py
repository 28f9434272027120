"""Results in NetCDF files."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from sbml_ssa.results import files, frames
from sbml_ssa.results.record import distinct
from sbml_ssa.results.result import Result

if TYPE_CHECKING:
    import xarray as xr

#: NetCDF allows names of 256 bytes. This leaves room for `distinct`.
_LONGEST_NAME = 200


def save_dataset(dataset: xr.Dataset, path: str | Path) -> None:
    """Write the dataset of a result or a scan."""
    unfit = [name for name in map(str, dataset.variables) if _legal(name) != name]
    legal = distinct(map(_legal, unfit), taken=map(str, dataset.variables))
    renamed = dataset.rename(dict(zip(unfit, legal, strict=True)))
    with files.atomic(path) as temporary:
        renamed.to_netcdf(temporary, engine="h5netcdf")


def load_result(path: str | Path) -> Result | xr.Dataset:
    """Read a NetCDF file that `Result.save` or the command wrote. A scan's gives its dataset."""
    import xarray as xr

    file = files.as_path(path)
    if not file.is_file():
        raise ValueError(f"Cannot read {path}: there is no such file.")
    try:
        with xr.open_dataset(file, engine="h5netcdf", cache=False) as dataset:
            version = dataset.attrs["format_version"]
            record = frames.to_record(dataset) if version == frames.FORMAT_VERSION else None
    except PermissionError as error:
        raise ValueError(f"Cannot read {path}: permission denied.") from error
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise ValueError(
            f"{path} is damaged, or is not a .nc file as sbml-ssa writes them. Open other NetCDF"
            " files with xarray, a .csv file with pandas, and a model with load."
        ) from error
    if record is None:
        raise ValueError(
            f"{path} has format version {version}, and this sbml-ssa reads version"
            f" {frames.FORMAT_VERSION}. Upgrade sbml-ssa, or open the file with xarray."
        )
    return frames.to_dataset(record) if record.axes else Result(record)


def _legal(name: str) -> str:
    """A name that NetCDF can hold. The variable's attribute `observed` keeps the original."""
    printable = "".join(letter if letter.isprintable() else " " for letter in name)
    short = printable.replace("/", "÷").encode()[:_LONGEST_NAME].decode(errors="ignore").strip()
    return short if short.strip(".") else f"_{short}"
