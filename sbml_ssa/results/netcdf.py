"""Results in NetCDF files."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from sbml_ssa import interrupts
from sbml_ssa.model.names import listed
from sbml_ssa.results import checksums, files, frames, hdf5
from sbml_ssa.results.record import Record, distinct

if TYPE_CHECKING:
    import xarray as xr

#: NetCDF allows names of 256 bytes. This leaves room for `distinct`.
_LONGEST_NAME = 200


@interrupts.finishing_imports
def save_dataset(dataset: xr.Dataset, path: str | Path) -> None:
    """Write the dataset of a result or a scan."""
    import h5netcdf
    from xarray.backends import H5NetCDFStore

    unfit = [name for name in map(str, dataset.variables) if _legal(name) != name]
    legal = distinct(map(_legal, unfit), taken=map(str, dataset.variables))
    renamed = dataset.rename(dict(zip(unfit, legal, strict=True)))
    checked = checksums.with_checksums(renamed)
    with (
        files.atomic(path) as temporary,
        interrupts.deferred(),  # to HDF5, Ctrl-C would be a failed write
        hdf5.sealed_file(temporary) as stream,
        h5netcdf.File(stream, "w", decode_vlen_strings=True) as file,
    ):
        checked.dump_to_store(H5NetCDFStore(file, mode="w"))


def read_record(path: str | Path) -> Record:
    """The result or the scan in a file."""
    file = files.as_path(path)
    if not file.is_file():
        raise ValueError(f"Cannot read {path}: there is no such file.")
    try:
        return _read(file)
    except _Refusal as refusal:
        raise ValueError(f"{path} {refusal}") from None
    except PermissionError as error:
        raise ValueError(f"Cannot read {path}: permission denied.") from error
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, AttributeError) as error:
        raise ValueError(
            f"{path} is damaged, or is not a .nc file as sbml-ssa writes them. Open other NetCDF"
            " files with xarray, a .csv file with pandas, and a model with load."
        ) from error


class _Refusal(Exception):
    """What is wrong with a file, as the rest of a sentence that starts with its name."""


def _read(file: Path) -> Record:
    import xarray as xr

    if not hdf5.is_safe_to_open(file):
        raise _Refusal("is damaged: it is not as it was written. Use a copy, or simulate again.")
    with xr.open_dataset(file, engine="h5netcdf", cache=False) as dataset:
        if (version := dataset.attrs["format_version"]) not in range(1, frames.FORMAT_VERSION + 1):
            raise _Refusal(
                f"has format version {version}, and this sbml-ssa reads up to version"
                f" {frames.FORMAT_VERSION}. Upgrade sbml-ssa, or open the file with xarray."
            )
        if changed := checksums.changed_parts(dataset):
            raise _Refusal(
                f"is damaged or was edited: the checksum is wrong for {listed(changed)}. Use a"
                " copy, or open an edited file with xarray."
            )
        return frames.to_record(dataset)


def _legal(name: str) -> str:
    """A name that NetCDF can hold. The variable's attribute `observed` keeps the original."""
    printable = "".join(letter if letter.isprintable() else " " for letter in name)
    short = printable.replace("/", "÷").encode()[:_LONGEST_NAME].decode(errors="ignore").strip()
    return short if short.strip(".") else f"_{short}"
