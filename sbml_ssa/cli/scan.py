"""`sbml-ssa scan`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from sbml_ssa.cli import flags, forms
from sbml_ssa.cli.console import say
from sbml_ssa.cli.inputs import ModelFlags, executor_at, merged, run_settings
from sbml_ssa.cli.outputs import check_outputs, deliver

if TYPE_CHECKING:
    from xarray import Dataset

Vary = Annotated[
    list[str],
    flags.flag(
        "--vary",
        "NAME=LIST",
        "What to vary: k=0.1,0.2 or k=START:STOP:COUNT[:log]. Repeat it for a grid.",
    ),
]


def scan(
    source: flags.Source,
    vary: Vary,
    t_end: flags.TEnd = None,
    points: flags.Points = None,
    times: flags.Times = None,
    runs: flags.Runs = 1,
    seed: flags.Seed = None,
    output: flags.Output = None,
    plot: flags.Plot = None,
    values: flags.Set = None,
    scale: flags.Scale = None,
    method: flags.Method = "auto",
    option: flags.Option = None,
    observe: flags.Observe = None,
    keep: flags.Keep = None,
    until: flags.Until = None,
    event: flags.Event = None,
    delay: flags.Delay = None,
    clock: flags.Clock = None,
    split: flags.Split = "declared",
    combinatorial: flags.Combinatorial = False,
    first_run: flags.FirstRun = 0,
    max_firings: flags.MaxFirings = None,
    threads: flags.Threads = None,
    scheduler: flags.Scheduler = None,
    checkpoint: flags.Checkpoint = None,
    progress: flags.Progress = None,
) -> None:
    """Simulate a model over a grid of parameters or initial values.

    --runs is the number of runs at each point. Without -o it prints tidy CSV.
    """
    grid = merged("--vary", vary, forms.axis)
    settings = run_settings(
        t_end=t_end, points=points, times=times, option=option, observe=observe, scale=scale
    )
    model = ModelFlags(source, values, event, delay, clock, split, combinatorial)
    check_outputs(model.path, output, plot)
    settings["keep"] = keep or "runs"

    def compute() -> "Dataset":
        from sbml_ssa.engine.scan import scan

        loaded = model.load()
        with executor_at(scheduler) as executor:
            return scan(
                loaded,
                grid,
                runs=runs,
                seed=seed,
                first_run=first_run,
                method=method,
                until=until,
                max_firings=max_firings,
                threads=threads,
                executor=executor,
                checkpoint=checkpoint,
                progress=progress,
                **settings,
            )

    deliver(compute, lambda dataset: _write(dataset, output, plot), checkpoint)


def _write(dataset: "Dataset", output: Path | None, plot: Path | None) -> None:
    from sbml_ssa.results.files import atomic_text, data_format
    from sbml_ssa.results.frames import to_record
    from sbml_ssa.results.netcdf import save_dataset
    from sbml_ssa.results.record import describe_method
    from sbml_ssa.results.tables import write_dataset

    provenance = to_record(dataset).provenance
    say(f"Scanned with {describe_method(provenance)}, seed {provenance['seed']}")
    try:
        if output is None:
            write_dataset(dataset, sys.stdout)
        elif data_format(output) == "netcdf":
            save_dataset(dataset, output)
        else:
            with atomic_text(output) as stream:
                write_dataset(dataset, stream)
    finally:  # the plot is wanted even if a reader such as `head` has left
        if plot:
            from sbml_ssa.results.plots import save_scan_plot

            save_scan_plot(dataset, plot)
