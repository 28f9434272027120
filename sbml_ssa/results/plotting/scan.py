"""A quantity against the values that a scan varied."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from sbml_ssa.model.names import closest, listed
from sbml_ssa.results.moments import Floats
from sbml_ssa.results.plotting import canvas, layers
from sbml_ssa.results.record import Quantity, is_ode
from sbml_ssa.results.series import NotKept, column_at

_MOST_CURVES, _MOST_MARKERS = 10, 30
#: A mean that was once this many times larger than at the start and the end is pointed out.
_PEAK_RATIO = 1.5


@dataclass(frozen=True)
class _Response:
    """One quantity over the points of a scan, at one time."""

    quantity: Quantity
    mean: xr.DataArray
    #: The band about the mean, if there are several runs.
    band: tuple[xr.DataArray, xr.DataArray] | None
    #: The highest mean at any output time, if the last time would hide it.
    peak: xr.DataArray | None


def scan_plot(
    dataset: xr.Dataset,
    names: str | Sequence[str] | None,
    time: float | None,
    ax: Axes | None,
    label: str | None,
) -> Axes:
    """Draw curves against one scanned value, or a heat map over two."""
    if not isinstance(dataset, xr.Dataset) or "provenance" not in dataset.attrs:
        raise ValueError(f"plot_scan needs the dataset of a scan, not {type(dataset).__name__}.")
    dataset, axes, fixed = _reduced(dataset)
    asked = [names] if isinstance(names, str) else names
    chosen = [_variable(dataset, name) for name in asked] if asked else default_variables(dataset)
    if len(axes) == 2 and asked and len(asked) > 1:
        raise ValueError("A heat map shows one quantity. Call plot_scan for each.")
    column = column_at(dataset["time"].values, time)
    most = len(asked) if asked else _MOST_CURVES if len(axes) == 1 else 1
    responses = [_response(each, column, find_peak=time is None) for each in chosen[:most]]

    ax = canvas.axes_or_new(ax)
    when, runs = float(dataset["time"][column]), dataset.sizes.get("run", 1)
    provenance = json.loads(dataset.attrs["provenance"]) | {"sbml": dataset.attrs.get("sbml", "")}
    what = "deterministic solution" if is_ode(provenance) else "one run"
    if len(axes) == 1:
        entries = _draw_curves(ax, dataset[axes[0]], responses)
        if responses[0].band is not None:
            what = canvas.describe_band("statistic" in dataset.dims, runs)
        ylabel = canvas.common_label([each.quantity for each in responses])
    else:
        entries = [_draw_map(ax, dataset[axes[0]], dataset[axes[1]], responses[0])]
        what = what if responses[0].band is None else f"mean of {runs:,} runs"
        if (peak := responses[0].peak) is not None:
            fixed.append(f"after a peak of up to {float(peak.max()):.3g}")
        ylabel = _axis_label(dataset[axes[1]])
    shown = ", ".join([f"{what} at time {when:g}", *fixed])
    xlabel = _axis_label(dataset[axes[0]])
    return layers.add(ax, layers.Layer(provenance, label, entries, shown, xlabel, ylabel, when))


def default_variables(dataset: xr.Dataset) -> list[xr.DataArray]:
    """What the user chose to observe. If nothing was chosen, the species that vary most."""
    every = _observed(dataset)
    if not every:
        raise ValueError("There is nothing to plot, because nothing was observed.")
    if json.loads(dataset.attrs["provenance"])["observe"] is not None:
        return every
    spans = {each.name: np.ptp(np.nan_to_num(_mean(each).values)) for each in every}
    varying = sorted((each for each in every if spans[each.name]), key=lambda it: -spans[it.name])
    return [each for each in varying if "is_amount" in each.attrs] or varying or every


def _observed(dataset: xr.Dataset) -> list[xr.DataArray]:
    variables = dataset.data_vars.values()
    return [it for it in variables if "observed" in it.attrs and "is_auxiliary" not in it.attrs]


def _variable(dataset: xr.Dataset, name: str) -> xr.DataArray:
    every = _observed(dataset)
    for attribute in ("observed", "sbml_id", "long_name"):
        found = [each for each in every if each.attrs.get(attribute) == name]
        if len(ids := dict.fromkeys(each.attrs.get("sbml_id", "") for each in found)) > 1:
            raise ValueError(f"{name!r} is the name of {listed(ids)}. Use one of these ids.")
        if found:
            return found[0]
    known = [each.attrs.get("long_name", each.attrs["observed"]) for each in every]
    near = closest(str(name), known)
    hint = f"Did you mean {listed(near)}?" if near else f"It has {listed(known) or 'none'}."
    raise NotKept(f"The scan has no quantity {name!r}. {hint}")


def _reduced(dataset: xr.Dataset) -> tuple[xr.Dataset, list[str], list[str]]:
    """The scan over its two longest axes at most, their names, and the values of the others."""
    if "time" not in dataset.dims:
        dataset = dataset.expand_dims("time")
    scanned = [str(name) for name in dataset.coords if name not in ("run", "statistic", "time")]
    if "point" in dataset.dims and len(scanned) > 1:  # a table, whose columns are coordinates
        scanned.remove("point")
    lengths = {name: len(np.unique(dataset[name])) for name in scanned if dataset[name].ndim}
    if not lengths:
        raise ValueError("This dataset has no scanned value. Plot a Result with its method plot.")
    longest = sorted(lengths, key=lambda name: -lengths[name])[:2]
    axes = [name for name in scanned if name in longest and lengths[name] > 1] or longest[:1]
    drawn = {dataset[name].dims[0] for name in axes}
    dataset = dataset.isel(
        {dataset[name].dims[0]: 0 for name in lengths} | dict.fromkeys(drawn, slice(None))
    )
    others = [dataset[name] for name in scanned if name not in axes]
    fixed = [
        f"{canvas.literal(_name(each))} = {each.values.flat[0]:g}"
        if len(np.unique(each)) == 1
        else f"any {canvas.literal(_name(each))}"
        for each in others
    ]
    return dataset, axes, fixed


def _mean(variable: xr.DataArray) -> xr.DataArray:
    if "statistic" in variable.dims:
        return variable.sel(statistic="mean", drop=True)
    return variable.mean("run", skipna=False) if "run" in variable.dims else variable


def _response(variable: xr.DataArray, column: int, find_peak: bool) -> _Response:
    now, attributes = variable.isel(time=column), variable.attrs
    mean, band, peak = _mean(now), None, None
    if "statistic" in now.dims:
        sd, least, most = (now.sel(statistic=name, drop=True) for name in ("sd", "min", "max"))
        if sd.notnull().any():
            band = (mean - sd).clip(min=least), (mean + sd).clip(max=most)
    elif now.sizes.get("run", 1) > 1:
        with np.errstate(invalid="ignore"):
            low, high = now.quantile([0.05, 0.95], "run", skipna=False)
        band = low, high
    if find_peak:
        course = _mean(variable)
        ends = [course.isel(time=0), mean if band is None else band[1]]
        if course.max() > _PEAK_RATIO * max(abs(each).max() for each in ends):
            peak = course.max("time")
    name, title = attributes["observed"], attributes.get("long_name", "")
    quantity = Quantity(
        name,
        attributes.get("sbml_id", ""),
        title,
        attributes.get("sbml_units", ""),
        is_amount="is_amount" in attributes,
    )
    return _Response(quantity, mean, band, peak)


def _draw_curves(
    ax: Axes, axis: xr.DataArray, responses: Sequence[_Response]
) -> list[layers.Entry]:
    order = np.argsort(axis.values)
    across = axis.values[order]
    names = canvas.legend_labels([each.quantity for each in responses])
    entries = []
    for each, name, colour in zip(responses, names, layers.unused_colours(ax), strict=False):
        style: dict[str, Any] = {"color": colour, "ms": 4}
        style["marker"] = "o" if len(across) <= _MOST_MARKERS else ""
        [line] = ax.plot(across, each.mean.values[order], **style)
        entries.append(layers.Entry(line, name, colour))
        if each.band is not None:
            low, high = (edge.values[order] for edge in each.band)
            ax.fill_between(across, low, high, color=colour, alpha=0.15, linewidth=0)
        if each.peak is not None:
            [line] = ax.plot(across, each.peak.values[order], linestyle=":", mfc="none", **style)
            entries.append(layers.Entry(line, f"{name} at its peak", colour))
    if _is_logarithmic(across):
        ax.set_xscale("log")
    return entries


def _draw_map(ax: Axes, x: xr.DataArray, y: xr.DataArray, response: _Response) -> layers.Entry:
    picture: Any
    if x.dims == y.dims:  # the rows of a table lie on no grid
        picture = ax.scatter(x.values, y.values, c=response.mean.values, linewidths=0)
    else:
        (xs, columns), (ys, rows) = (np.unique(each, return_index=True) for each in (x, y))
        values = response.mean.transpose(*y.dims, *x.dims).values[np.ix_(rows, columns)]
        picture = ax.pcolormesh(_cell_edges(xs), _cell_edges(ys), np.ma.masked_invalid(values))
    for letter, axis in (("x", x), ("y", y)):
        values = np.unique(axis)
        ax.set(**{f"{letter}scale": "log" if _is_logarithmic(values) else "linear"})
        if len(values) <= 8:
            getattr(ax, f"set_{letter}ticks")(values, [f"{value:.3g}" for value in values])
            getattr(ax, f"set_{letter}ticks")([], minor=True)
    ax.figure.colorbar(picture, ax=ax, label=canvas.axis_label(response.quantity))
    [key] = ax.plot([], [], " ")  # a legend cannot show a map, but shows its label
    return layers.Entry(key, canvas.legend_labels([response.quantity])[0], "black")


def _is_logarithmic(values: Floats) -> bool:
    """Whether increasing values are more evenly spaced in their logarithms."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 5 * values[0]:
        return False
    logarithms = np.log(values)
    return np.diff(logarithms).max() / np.ptp(logarithms) < np.diff(values).max() / np.ptp(values)


def _cell_edges(values: Floats) -> Floats:
    """Edges halfway between increasing values, on the scale of their axis."""
    is_logarithmic = _is_logarithmic(values)
    centres = np.log(values) if is_logarithmic else values
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    edges = (padded[:-1] + padded[1:]) / 2
    return np.exp(edges) if is_logarithmic else edges


def _name(axis: xr.DataArray) -> str:
    key = axis.attrs.get("sbml_id")
    if key and str(axis.name).rstrip("_") == f"{key}_0":
        return f"initial {axis.attrs.get('long_name', key)}"
    return str(axis.attrs.get("long_name", axis.name))


def _axis_label(axis: xr.DataArray) -> str:
    return canvas.with_units(_name(axis), axis.attrs.get("sbml_units", ""))
