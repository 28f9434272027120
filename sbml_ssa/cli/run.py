"""`sbml-ssa run`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from sbml_ssa.cli.console import say
from sbml_ssa.cli.figures import save_plot
from sbml_ssa.cli.inputs import ModelFlags
from sbml_ssa.cli.job import JobFlags, perform

if TYPE_CHECKING:
    from sbml_ssa.api.result import Result


def run(job: JobFlags, model: ModelFlags) -> None:
    """Simulate a model.

    Without -o it prints CSV: the values of one run, or the mean and sd of several. Ctrl-C writes
    the runs that have finished.
    """
    from sbml_ssa.api.simulate import simulate

    if job.keep is None and (job.runs or 1) > 1 and not (job.output or job.plot or job.checkpoint):
        job = replace(job, keep="summary")  # only the mean and sd are printed
    perform(model, job, lambda loaded, arguments: simulate(loaded, **arguments), _write, save_plot)


def _write(result: "Result", output: Path | None) -> None:
    from sbml_ssa.results.files import atomic_text, data_format
    from sbml_ssa.results.tables import write_table

    say(result._headline() + _stop_times(result))
    has_jumps = result.provenance["keep"] == "jumps"
    if output is None and has_jumps:
        _write_jumps(result, sys.stdout)
    elif output is None:
        write_table(result._record, sys.stdout)
    elif has_jumps and data_format(output) == "csv":
        with atomic_text(output) as stream:
            _write_jumps(result, stream)
    else:
        result.save(output)


def _stop_times(result: "Result") -> str:
    import numpy as np

    times = result.stop_time[~np.isnan(result.stop_time)]
    if len(times) < 2:
        return "".join(f" at time {time:g}" for time in times)
    return f" at times from {times.min():g} to {times.max():g}, with mean {times.mean():g}"


def _write_jumps(result: "Result", stream: TextIO) -> None:
    """Write a row for each jump: its run, time and channel, and the state after it."""
    from sbml_ssa.results.record import distinct
    from sbml_ssa.results.tables import as_text

    for row, number in enumerate(result._record.run_numbers):
        jumps = result.jumps(row)
        jumps.columns = [as_text(name) for name in distinct(jumps.columns, taken=["run"])]
        jumps.insert(0, "run", number)
        jumps.to_csv(stream, header=row == 0, index=False, lineterminator="\n")
