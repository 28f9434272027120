"""The figures that `run` and `scan` save."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from xarray import Dataset

    from sbml_ssa.api.result import Result

_MOST_PANELS = 6


def save_plot(result: "Result", path: Path) -> None:
    """Save the time course, and under it the stop times if runs could stop."""
    from sbml_ssa.results.plotting import canvas

    has_stops = result.provenance["until"] is not None and len(result.firings) > 1
    width, height = canvas.SIZE
    with canvas.saved_figure(path, (width, height * (1.7 if has_stops else 1))) as figure:
        panels = figure.subplots(1 + has_stops, squeeze=False)[:, 0]
        result.plot(ax=panels[0])
        if has_stops:
            result.plot_stop_times(ax=panels[1])


def save_scan_plot(dataset: "Dataset", path: Path) -> None:
    """Save a panel of `plot_scan` for each of the first few quantities."""
    from sbml_ssa.results.plotting import canvas, scan

    every = scan.default_variables(dataset)
    shown = every[:_MOST_PANELS]
    columns = min(len(shown), 2)
    rows = math.ceil(len(shown) / columns)
    with canvas.saved_figure(
        path, (canvas.SIZE[0] + 5 * (columns - 1), 0.8 + 3.4 * rows)
    ) as figure:
        for index, variable in enumerate(shown, 1):
            ax = figure.add_subplot(rows, columns, index)
            scan.scan_plot(dataset, variable.attrs["observed"], None, ax, None)
        if len(every) > len(shown):
            figure.suptitle(f"{len(shown)} of {len(every):,} quantities", fontsize="medium")
