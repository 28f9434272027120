"""The numbers of an output, in `reports.h5` and as CSV."""

import csv
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import h5py
import numpy as np

from sbml_ssa.results.files import atomic_text
from sbml_ssa.results.moments import Floats
from sbml_ssa.results.tables import as_text
from sbml_ssa.sedml.arrays import stacked
from sbml_ssa.sedml.document import Node

_TYPES = {"report": "SedReport", "plot2D": "SedPlot2D", "plot3D": "SedPlot3D"}


class Row(NamedTuple):
    """A data set of a report, or a data generator of a plot. One that failed has no values."""

    id: str
    name: str
    label: str
    values: Floats | None


def store(file: h5py.File, output: Node, rows: Sequence[Row]) -> None:
    """Add one array, at `<location of the document>/<id of the output>`."""
    uri = PurePosixPath(output.document.location, output.id)
    values = stacked([np.empty(0) if row.values is None else row.values for row in rows])
    array = file.create_dataset(str(uri), data=values, compression="gzip")
    array.attrs.update(
        {
            "_type": _TYPES[output.tag],
            "uri": str(uri),
            "sedmlId": output.id,
            **({"sedmlName": output.get("name")} if output.get("name") else {}),
            "sedmlDataSetIds": [row.id for row in rows],
            "sedmlDataSetNames": [row.name for row in rows],
            "sedmlDataSetLabels": [row.label for row in rows],
            "sedmlDataSetDataTypes": ["__None__" if r.values is None else "float64" for r in rows],
            "sedmlDataSetShapes": [
                "" if row.values is None else ",".join(map(str, row.values.shape)) for row in rows
            ],
        }
    )
    for group in map(str, uri.parents[:-1]):
        file[group].attrs.update({"uri": group, "combineArchiveLocation": group})


def write_csv(path: Path, rows: Sequence[Row]) -> None:
    """Write a line for each time course: its label, with its indices if repeated, then numbers."""
    present = [(row.label, row.values) for row in rows if row.values is not None]
    width = max(values.shape[-1] for _, values in present)
    with atomic_text(path) as stream:
        writer = csv.writer(stream, lineterminator="\n")
        for label, values in present:
            padding = [""] * (width - values.shape[-1])
            for index in np.ndindex(values.shape[:-1]):
                indices = f"[{','.join(map(str, index))}]" if index else ""
                writer.writerow([as_text(label + indices), *values[index].tolist(), *padding])
