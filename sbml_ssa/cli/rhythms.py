"""`sbml-ssa periods`, `spectrum` and `autocorrelation`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sbml_ssa.cli import flags
from sbml_ssa.cli.console import say
from sbml_ssa.cli.outputs import check_outputs

if TYPE_CHECKING:
    from pandas import DataFrame
    from xarray import DataArray

    from sbml_ssa.api.result import Result
    from sbml_ssa.results.plotting.canvas import Axes


@dataclass(frozen=True)
class RhythmFlags:
    """Which quantity of which result to look at, and where the answer goes."""

    file: Annotated[Path, typer.Argument(metavar="FILE.nc", help="What run saved.")]
    name: Annotated[str, typer.Argument(metavar="NAME", help="The quantity.")]
    after: Annotated[
        float | None, flags.flag("--after", "TIME", "Use the runs from this time on.")
    ] = None
    output: flags.Output = None
    plot: flags.Plot = None

    def load(self) -> "Result":
        """Check the paths, and read the result."""
        from sbml_ssa import Result, load_result

        check_outputs(self.file, self.output, self.plot, "result")
        if not isinstance(result := load_result(self.file), Result):
            raise ValueError(f"{self.file} holds a scan. Give a file that run saved.")
        return result


def periods(given: RhythmFlags) -> None:
    """List each cycle of an oscillation in a saved result."""
    result = given.load()
    cycles = result.periods(given.name, given.after)
    if len(cycles) > 1:
        period = cycles["period"]
        say(f"{len(cycles):,} cycles, with mean period {period.mean():g} and sd {period.std():.3g}")
    if given.plot:
        from sbml_ssa.results.plotting.rhythms import draw_periods

        with _axes(given.plot) as ax:
            draw_periods(ax, cycles, result._record.time_units)
    _write(cycles, given.output)


def spectrum(given: RhythmFlags) -> None:
    """Give the power spectrum of a quantity in a saved result."""
    _deliver(given.load().spectrum(given.name, given.after), given)


def autocorrelation(given: RhythmFlags) -> None:
    """Give the autocorrelation of a quantity in a saved result."""
    _deliver(given.load().autocorrelation(given.name, given.after), given)


def _deliver(function: "DataArray", given: RhythmFlags) -> None:
    if given.plot:
        from sbml_ssa.results.plotting.rhythms import draw_function

        with _axes(given.plot) as ax:
            draw_function(ax, function)
    _write(function.to_dataframe(), given.output)


@contextmanager
def _axes(path: Path) -> Iterator["Axes"]:
    from sbml_ssa.results.plotting.canvas import saved_figure

    with saved_figure(path) as figure:
        yield figure.subplots()


def _write(table: "DataFrame", output: Path | None) -> None:
    from sbml_ssa.results.saving import save_frame, write_frame

    if output is None:
        write_frame(table, sys.stdout)
    else:
        save_frame(table, output)
