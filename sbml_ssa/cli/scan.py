"""`sbml-ssa scan`."""

import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from sbml_ssa.cli import flags, forms
from sbml_ssa.cli.console import say
from sbml_ssa.cli.figures import save_scan_plot
from sbml_ssa.cli.inputs import ModelFlags, merged, parsed
from sbml_ssa.cli.job import JobFlags, perform

if TYPE_CHECKING:
    from xarray import Dataset

Vary = Annotated[
    list[str] | None,
    flags.flag(
        "--vary",
        "NAME=LIST",
        "What to vary: k=0.1,0.2 or k=START:STOP:COUNT[:log]. Repeat it for a grid.",
    ),
]


Table = Annotated[
    Path | None,
    flags.flag(
        "--table", "FILE", "In place of --vary: a CSV or Excel file with a point in each row."
    ),
]


def scan(job: JobFlags, model: ModelFlags, vary: Vary = None, table: Table = None) -> None:
    """Simulate a model over a grid or a table of parameters or initial values.

    --runs is the number of runs at each point. --scale may be a list too, such as 0.1,1,10.
    Without -o it prints tidy CSV.
    """
    from sbml_ssa.api.scan import scan

    scales: dict[str, Any] = {}
    if model.scale and ("," in model.scale or ":" in model.scale):
        scales = {"scale": parsed("--scale", model.scale, forms.series) or []}
        model = replace(model, scale=None)
    if (vary and table) or not (vary or table or scales):
        raise ValueError(
            "Say what to scan, with either --vary NAME=LIST or --table FILE, or with --scale LIST."
        )
    grid = merged("--vary", vary, forms.axis)
    perform(
        model,
        job,
        lambda loaded, arguments: scan(loaded, table or grid, **arguments | scales),
        _write,
        save_scan_plot,
        math.prod(map(len, [*grid.values(), *scales.values()])),
    )


def _write(dataset: "Dataset", output: Path | None) -> None:
    from sbml_ssa.results.frames import to_record
    from sbml_ssa.results.record import describe_method
    from sbml_ssa.results.saving import save_record
    from sbml_ssa.results.tables import write_tidy

    record = to_record(dataset)
    say(f"Scanned with {describe_method(record.provenance)}, seed {record.provenance['seed']}")
    if output is None:
        write_tidy(record, sys.stdout)
    else:
        save_record(record, output)
