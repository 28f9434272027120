"""`sbml-ssa distribution` and `sbml-ssa first-passage`, and what commands that answer share."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sbml_ssa.cli import flags, forms
from sbml_ssa.cli.console import say
from sbml_ssa.cli.inputs import ModelFlags, parsed
from sbml_ssa.cli.job import executor_at
from sbml_ssa.cli.outputs import check_outputs

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Start = Annotated[
    str | None,
    flags.flag(
        "--start", "stationary", "Begin from the stationary distribution of the rates at 0."
    ),
]
MaxStates = Annotated[
    int | None, flags.count("--max-states", "The most states to hold. The default is 2e6 or 1 GB.")
]
_Species = Annotated[
    flags.Texts,
    flags.flag("--species", "NAMES", "Whose counts, such as 'M,P'. By default, all that react."),
]
_Tolerance = Annotated[
    float, flags.flag("--tolerance", "NUMBER", "The most total error. The default is 1e-6.")
]
_Times = Annotated[
    str | None, flags.flag("--times", "LIST", "The times: 5,10 or START:STOP:COUNT[:log].")
]
_Condition = Annotated[
    str, typer.Argument(metavar="CONDITION", help="Such as 'X >= 75'.", show_default=False)
]
_Method = Annotated[
    str, flags.flag("--method", "NAME", "auto (default), master-equation or splitting.")
]
_Coordinate = Annotated[
    str | None,
    flags.flag("--coordinate", "FORMULA", "For splitting: what rises on the way to the condition."),
]
_Rtol = Annotated[
    float, flags.flag("--rtol", "NUMBER", "The relative error allowed. The default is 0.05.")
]


@dataclass(frozen=True)
class AnswerFlags:
    """The flags that say what becomes of an answer."""

    output: flags.Output = None
    plot: flags.Plot = None
    max_states: MaxStates = None
    progress: flags.Progress = None

    def arguments(self, model: ModelFlags) -> dict[str, Any]:
        """Check the paths, and give the arguments that all answers take."""
        check_outputs(model.path, self.output, self.plot)
        return {"scale": model.molecules, "max_states": self.max_states, "progress": self.progress}


def distribution(
    model: ModelFlags,
    answer: AnswerFlags,
    species: _Species = None,
    times: _Times = None,
    tolerance: _Tolerance = 1e-6,
    start: Start = None,
) -> None:
    """Solve the master equation for the probability of each count.

    Without --times it is the stationary distribution. Without -o it prints CSV, with a row for each
    time and counts whose probability is not zero.
    """
    import json

    from sbml_ssa.api.distribution import distribution

    names = [part for text in species or () for part in forms.parts(text) if part] or None
    arguments = {**answer.arguments(model), "tolerance": tolerance, "start": start}
    array = distribution(model.load(), names, parsed("--times", times, forms.series), **arguments)
    kind = "estimated at" if times is None or start else "at most"
    states = json.loads(array.attrs["provenance"])["states"]
    say(f"master equation, {states:,} states, total error {kind} {float(array['error'].max()):.2g}")
    try:
        write_answer(array.to_dataset(promote_attrs=True), _nonzero(array), answer.output)
    finally:  # the plot is wanted even if a reader such as `head` has left
        if answer.plot:
            from sbml_ssa.results.plotting.answers import save_distribution

            save_distribution(array, answer.plot)


def _nonzero(array: "xr.DataArray") -> "pd.DataFrame":
    import pandas as pd

    places = array.to_numpy().nonzero()
    columns = {d: array[d].to_numpy()[at] for d, at in zip(array.dims, places, strict=True)}
    return pd.DataFrame({**columns, "probability": array.to_numpy()[places]})


def first_passage(
    model: ModelFlags,
    condition: _Condition,
    answer: AnswerFlags,
    times: _Times = None,
    method: _Method = "auto",
    rtol: _Rtol = 0.05,
    coordinate: _Coordinate = None,
    seed: flags.Seed = None,
    threads: flags.Threads = None,
    scheduler: flags.Scheduler = None,
) -> None:
    """Find the probability that a condition has held by each time, however small it is.

    Without --times it is the mean time until the condition first holds. Without -o it prints CSV.
    """
    from sbml_ssa.api.first_passage import first_passage
    from sbml_ssa.execution.ensemble import Interrupted

    arguments = {**answer.arguments(model), "method": method, "rtol": rtol, "seed": seed}
    arguments |= {"coordinate": coordinate, "threads": threads}
    at, loaded = parsed("--times", times, forms.series), model.load()
    try:
        with executor_at(scheduler) as executor:
            dataset = first_passage(loaded, condition, at, **arguments, executor=executor)
    except Interrupted as stop:
        if stop.result is not None:
            _deliver_passage(stop.result, answer)
        raise
    _deliver_passage(dataset, answer)


def _deliver_passage(dataset: "xr.Dataset", answer: AnswerFlags) -> None:
    import json

    seed = json.loads(dataset.attrs["provenance"]).get("seed")
    say(f"method {dataset.attrs['method']}" + f", 95% interval, seed {seed}" * (seed is not None))
    has_times = "time" in dataset.dims
    table = dataset if has_times else dataset.expand_dims("row")
    try:
        write_answer(dataset, table.to_dataframe().reset_index(drop=not has_times), answer.output)
    finally:
        if answer.plot:
            from sbml_ssa.results.plotting.answers import save_passage

            save_passage(dataset, answer.plot)


def write_answer(dataset: "xr.Dataset", table: "pd.DataFrame", output: Path | None) -> None:
    """Write the dataset as NetCDF, or else the table as CSV or Excel."""
    from sbml_ssa.results.files import atomic_text
    from sbml_ssa.results.netcdf import save_dataset
    from sbml_ssa.results.tables import as_text

    texts = table.rename(columns=as_text)
    for column in texts.select_dtypes(exclude="number"):
        texts[column] = texts[column].map(as_text)
    if output is None:
        texts.to_csv(sys.stdout, index=False, lineterminator="\n")
    elif output.suffix.lower() == ".csv":
        with atomic_text(output) as stream:
            texts.to_csv(stream, index=False, lineterminator="\n")
    elif output.suffix.lower() == ".xlsx":
        from sbml_ssa.results.workbook import save_table

        save_table(table, dataset.attrs["provenance"], output)
    else:
        save_dataset(dataset, output)
