"""The figures that the command writes to files."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from sbml_ssa.results import frames
from sbml_ssa.results.moments import Floats
from sbml_ssa.results.plotting import canvas, timecourse
from sbml_ssa.results.record import Record
from sbml_ssa.results.series import Series

if TYPE_CHECKING:
    import xarray as xr

    from sbml_ssa.api.result import Result

_MOST_PANELS, _MOST_CURVES, _MOST_TICKS = 6, 8, 50
_SCORE_LIMIT = 3


def save_plot(result: Result, path: str | Path) -> None:
    """Save the time course, and under it the stop times if runs could stop."""
    has_stops = result.provenance["until"] is not None and len(result.firings) > 1
    width, height = canvas.SIZE
    with canvas.saved_figure(path, (width, height * (1.7 if has_stops else 1))) as figure:
        panels = figure.subplots(1 + has_stops, squeeze=False)[:, 0]
        result.plot(ax=panels[0])
        if has_stops:
            result.plot_stop_times(ax=panels[1])


def save_scan_plot(dataset: xr.Dataset, path: str | Path) -> None:
    """Save a panel for each quantity: its last value against the longest axis of the scan.

    The second longest axis gives the curves, and any others stay at their first values.
    """
    record = frames.at_last_time(frames.to_record(dataset))
    every = timecourse.default_series(record)
    shown = every[:_MOST_PANELS]
    axes = sorted(record.axes, key=lambda name: -len(record.axes[name]))
    columns = 1 if len(shown) == 1 else 2
    rows = math.ceil(len(shown) / columns)
    size = (canvas.SIZE[0] + 2 * (columns - 1), 1.2 + 3 * rows)
    with canvas.saved_figure(path, size) as figure:
        for index, series in enumerate(shown):
            ax = figure.add_subplot(rows, columns, index + 1)
            _draw_response(ax, series, axes)
            if len(axes) > 1 and index == min(columns, len(shown)) - 1:
                canvas.side_legend(ax, title=canvas.literal(axes[1]))
        spread = timecourse.describe_band(record) if record.runs > 1 else "one run"
        facts = [f"{spread} at time {record.time[0]:g}"]
        facts += [f"{canvas.literal(name)} = {record.axes[name][0]:g}" for name in axes[2:]]
        if len(every) > len(shown):
            facts.append(f"{len(shown)} of {len(every):,} quantities")
        figure.suptitle(canvas.title(record, ", ".join(facts)), fontsize="medium")


def plot_scores(scores: Sequence[tuple[str, Floats, Floats]], path: str | Path) -> None:
    """Save the Z and corrected Y scores of a validation, with a strip for each (label, Z, Y)."""
    width = min(max(0.22 * len(scores) + 2, canvas.SIZE[0]), 14)
    with canvas.saved_figure(path, (width, 6.5)) as figure:
        panels = figure.subplots(2, sharex=True)
        _draw_scores(panels[0], [z for _, z, _ in scores], "Z (mean)")
        _draw_scores(panels[1], [y for _, _, y in scores], "corrected Y (variance)")
        ticks = range(0, len(scores), math.ceil(len(scores) / _MOST_TICKS) or 1)
        labels = [canvas.literal(scores[tick][0], 48) for tick in ticks]
        panels[1].set_xticks(ticks, labels, rotation=90, fontsize="x-small")


def _draw_response(ax: Axes, series: Series, axes: Sequence[str]) -> None:
    record = series.record
    across = record.axes[axes[0]]
    order = np.argsort(across)
    levels = record.axes[axes[1]] if len(axes) > 1 else np.zeros(1)
    picked = np.unique(np.linspace(0, len(levels) - 1, _MOST_CURVES).round().astype(int))
    for index, shade in zip(picked, np.linspace(0, 0.85, len(picked)), strict=True):
        fixed = {name: index if name == axes[1] else 0 for name in axes[1:]}
        curve = replace(series, record=_along(record, fixed))
        values = curve.of(curve.record.values)[order, :, 0]
        means = values[:, 0] if record.is_summary else values.mean(axis=1)
        colour = colormaps["viridis"](shade) if len(picked) > 1 else "C0"
        marker = "o" if len(across) <= 30 else ""
        ax.plot(across[order], means, color=colour, marker=marker, ms=4, label=f"{levels[index]:g}")
        if record.runs > 1:
            low, high = (edge[order, 0] for edge in timecourse.band(curve))
            ax.fill_between(across[order], low, high, color=colour, alpha=0.15, linewidth=0)
    if across.min() > 0 and np.median(across) < across.max() / 5:
        ax.set_xscale("log")
    canvas.label_axes(ax, xlabel=canvas.literal(axes[0]), ylabel=canvas.axis_label(series.quantity))


def _along(record: Record, fixed: dict[str, int]) -> Record:
    """The values of a scan with some of its axes fixed."""
    where = (slice(None), *(fixed.get(name, slice(None)) for name in record.axes))
    return replace(record, values=record.values[where])


def _draw_scores(ax: Axes, strips: Sequence[Floats], name: str) -> None:
    values = np.concatenate([np.empty(0), *strips])
    places = [index + np.linspace(-0.3, 0.3, len(strip)) for index, strip in enumerate(strips)]
    across = np.concatenate([np.empty(0), *places])
    far = 3 * _SCORE_LIMIT
    is_off = np.abs(values) > far
    is_miss = (np.abs(values) > _SCORE_LIMIT) & ~is_off
    is_hit = np.abs(values) <= _SCORE_LIMIT
    ax.plot(across[is_hit], values[is_hit], ".", ms=2, alpha=0.5, rasterized=True)
    ax.plot(across[is_miss], values[is_miss], ".", ms=4, color="C3")
    if is_off.any():
        edge = np.sign(values[is_off]) * far
        ax.plot(across[is_off], edge, "x", ms=5, color="C3", label=f"beyond ±{far}")
        canvas.side_legend(ax)
    for limit in (-_SCORE_LIMIT, _SCORE_LIMIT):
        ax.axhline(limit, color="0.4", linewidth=0.8, linestyle="--")
    canvas.label_axes(ax, ylabel=name, xlim=(-1, len(strips)))
