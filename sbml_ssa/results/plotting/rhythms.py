"""The plots of periods, a spectrum and an autocorrelation."""

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from sbml_ssa.results.plotting import canvas


def draw_periods(ax: Axes, cycles: pd.DataFrame, time_units: str) -> None:
    """Draw a dot for each cycle."""
    ax.plot(cycles["period"], cycles["amplitude"], ".", alpha=0.5)
    canvas.label_axes(ax, xlabel=canvas.with_units("period", time_units), ylabel="amplitude")


def draw_function(ax: Axes, function: xr.DataArray) -> None:
    """Draw a spectrum on logarithmic axes, or an autocorrelation up to half of its longest lag."""
    axis = function[function.dims[0]]
    if axis.name == "frequency":
        ax.plot(axis[1:], function[1:], linewidth=1)
        ax.set(xscale="log", yscale="log" if (function[1:] > 0).any() else "linear")
    else:
        ax.axhline(0, color="0.7", linewidth=0.8)
        ax.plot(axis[: len(axis) // 2 + 1], function[: len(axis) // 2 + 1])
    xlabel = canvas.with_units(str(axis.name), axis.attrs.get("sbml_units", ""))
    canvas.label_axes(ax, xlabel=xlabel, ylabel=canvas.literal(function.attrs["long_name"], 60))
