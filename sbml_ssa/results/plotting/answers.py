"""Plots of distributions and first passages."""

from __future__ import annotations

import json
import math
from numbers import Real
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sbml_ssa.results.plotting import canvas

#: A plot leaves out the tails that hold less than this.
_UNSEEN = 1e-4
_MOST_CURVES, _MOST_PANELS = 8, 6


def draw_distribution(
    array: xr.DataArray, time: float | None, ax: Axes | None, label: str | None
) -> Axes:
    """Draw a density in the model's units: a line for one species, and a heat map for two."""
    if not isinstance(array, xr.DataArray) or "error" not in array.coords:
        raise ValueError(f"Expected what distribution gives, not {type(array).__name__}.")
    facts = json.loads(array.attrs.get("provenance", "{}"))
    scale = facts.get("scale", 1.0)
    array = _at_time(array, time)
    if not 1 <= array.ndim <= 2:
        raise ValueError(
            f"A plot shows one or two species, not {array.ndim}. Sum over the others first, as in"
            " probabilities.sum('X', keep_attrs=True)."
        )
    array = _trimmed(array)
    when = f"at time {float(array['time']):g}" if "time" in array.coords else "stationary"
    edges = [(np.append(array[d], array[d][-1] + 1) - 0.5) / scale for d in array.dims]
    units = "molecules" if scale == 1 else ""
    labels = [canvas.with_units(array[d].attrs.get("long_name", str(d)), units) for d in array.dims]
    density = array.to_numpy() * scale**array.ndim
    quantity = "probability" if scale == 1 else "probability density"
    ax = canvas.axes_or_new(ax)
    is_first = not ax.has_data()
    if array.ndim == 1:
        text = canvas.literal(label) if label else f"master equation, {when}"
        colour = f"C{len(ax.patches) % 10}"
        ax.stairs(
            density, edges[0], baseline=None, linewidth=1.5, color=colour, label=text, zorder=3
        )
        ax.set_ylim(bottom=0, auto=True)
        if label or not is_first:
            ax.legend(frameon=False, fontsize="small")
    else:
        mesh = ax.pcolormesh(*edges, density.T, cmap="Blues", vmin=0, rasterized=True, zorder=0)
        ax.figure.colorbar(mesh, ax=ax, label=quantity)
    if is_first:
        canvas.label_axes(ax, xlabel=labels[0], ylabel=[*labels, quantity][1])
        for axis in (ax.xaxis, ax.yaxis)[: array.ndim * (scale == 1)]:
            axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        _entitle(ax, facts, f"{when}, error {float(array['error']):.1g}")
    return ax


def _entitle(ax: Axes, facts: dict, shown: str) -> None:
    parts = (canvas.literal(facts.get(key) or "", 40) for key in ("model", "method"))
    ax.set_title(f"{', '.join(filter(None, parts))}\n{shown}", loc="left", fontsize="medium")


def _at_time(array: xr.DataArray, time: float | None) -> xr.DataArray:
    times = np.atleast_1d(array["time"]) if "time" in array.coords else np.zeros(0)
    is_it = np.isclose(times, time, atol=0) if isinstance(time, Real) else np.zeros(0, bool)
    if time is not None and not is_it.any():
        known = ", ".join(f"{each:g}" for each in times[:12]) or "none, since it is stationary"
        raise ValueError(f"{time!r} is not a time of the distribution. It has {known}.")
    index = -1 if time is None else int(is_it.argmax())
    return array.isel(time=index) if "time" in array.dims else array


def _trimmed(array: xr.DataArray) -> xr.DataArray:
    kept = {}
    for dimension in array.dims:
        below = array.sum([d for d in array.dims if d != dimension]).cumsum().to_numpy()
        first, last = np.searchsorted(below, below[-1] * np.array([_UNSEEN, 1 - _UNSEEN]))
        kept[dimension] = slice(max(first - 1, 0), last + 2)
    return array.isel(kept)


def save_distribution(array: xr.DataArray, path: str | Path) -> None:
    """Save a heat map of two species at the last time, or else each species at a few times."""
    species = [d for d in array.dims if d != "time"]
    if len(species) == 2:
        with canvas.saved_figure(path) as figure:
            draw_distribution(array, None, figure.subplots(), None)
        return
    shown, (width, height) = species[:_MOST_PANELS], canvas.SIZE
    times = array["time"].to_numpy() if "time" in array.dims else np.zeros(0)
    times = times[times > 0] if len(times) > 1 else times
    picked = np.unique(np.linspace(len(times) - 1, 0, min(len(times), _MOST_CURVES)).round())
    with canvas.saved_figure(path, (width, height * (0.4 + 0.6 * len(shown)))) as figure:
        for name, ax in zip(shown, figure.subplots(len(shown), squeeze=False)[:, 0], strict=True):
            marginal = array.sum([d for d in species if d != name], keep_attrs=True)
            if len(picked) < 2:
                draw_distribution(marginal, None, ax, None)
                continue
            for time, shade in zip(
                times[picked.astype(int)], np.linspace(0, 0.85, len(picked)), strict=True
            ):
                draw_distribution(marginal, time, ax, f"time {time:g}")
                ax.patches[-1].set_edgecolor(colormaps["viridis"](shade))
            canvas.side_legend(ax)
            error = float(array["error"].max())
            _entitle(ax, json.loads(array.attrs["provenance"]), f"error at most {error:.1g}")


def save_passage(dataset: xr.Dataset, path: str | Path) -> None:
    """Save the probability against time, or the mean time, between the bounds."""
    facts = json.loads(dataset.attrs["provenance"])
    condition, low, high = canvas.literal(facts["condition"], 40), dataset["low"], dataset["high"]
    with canvas.saved_figure(path) as figure:
        ax = figure.subplots()
        if "mean_time" in dataset:
            value = float(dataset["mean_time"])
            if math.isfinite(float(high)):
                ax.errorbar(
                    [value], [0], xerr=[[value - float(low)], [float(high) - value]], fmt="o"
                )
            canvas.label_axes(ax, xlabel="mean time", yticks=[], xlim=(0, None))
            _entitle(ax, facts, f"mean time until {condition}: {value:.4g}")
            return
        times, chance = dataset["time"], dataset["probability"].to_numpy()
        ax.plot(times, chance, marker="o" if len(times) <= 30 else "", ms=4)
        ax.fill_between(times, low, high, alpha=0.25, linewidth=0)
        if 0 < chance.max() < 0.01 and len(times) > 1:
            ax.set_yscale("log", nonpositive="mask")
            ax.set_ylim(
                max(chance[chance > 0].min() / 2, 1e-6 * chance.max()), 2 * float(high.max())
            )
        xlabel = canvas.with_units("time", times.attrs.get("sbml_units", ""))
        canvas.label_axes(ax, xlabel=xlabel, ylabel="probability")
        _entitle(ax, facts, f"{condition} has held")
