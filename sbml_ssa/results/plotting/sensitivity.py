"""The plot of sensitivities."""

from pathlib import Path

import numpy as np
import xarray as xr

from sbml_ssa.results.plotting import canvas

_MOST_ROWS = 6


def save_sensitivity(dataset: xr.Dataset, path: str | Path) -> None:
    """Save a row for each quantity, with the derivatives of its mean and of its sd against time.

    Each is multiplied by its parameter's value, so that parameters in different units compare.
    """
    shown, times = list(dataset.data_vars.values())[:_MOST_ROWS], dataset["time"]
    width, height = canvas.SIZE
    with canvas.saved_figure(path, (1.3 * width, height * (0.3 + 0.5 * len(shown)))) as figure:
        rows = figure.subplots(len(shown), 2, sharex=True, squeeze=False)
        for array, row in zip(shown, rows, strict=True):
            name = canvas.literal(array.attrs["long_name"])
            for statistic, ax in zip(("mean", "sd"), row, strict=True):
                ax.axhline(0, color="0.8", linewidth=0.8)
                for own in array:
                    factor, label = float(own["value"]) or 1.0, own["parameter"].item()
                    label += " (per unit)" * (own["value"].item() == 0)
                    value = factor * own.sel(statistic=statistic).to_numpy()
                    margin = 1.96 * np.abs(factor * own.sel(statistic=f"{statistic}_error"))
                    marker = "o" if len(times) <= 30 else ""
                    ax.plot(times, value, marker=marker, ms=4, label=canvas.literal(label))
                    ax.fill_between(times, value - margin, value + margin, alpha=0.25, linewidth=0)
                canvas.label_axes(ax, ylabel=f"{statistic} of {name}")
        for ax in rows[-1]:
            ax.set_xlabel(canvas.with_units("time", times.attrs.get("sbml_units", "")))
        canvas.side_legend(rows[0, 1])
        figure.suptitle("Derivative times the parameter, with 95% intervals", fontsize="medium")
