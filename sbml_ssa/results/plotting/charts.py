"""Plots across the runs of a result: a histogram, a phase plane and the stop times."""

import math
from numbers import Real

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sbml_ssa.results.moments import Floats
from sbml_ssa.results.plotting import canvas
from sbml_ssa.results.plotting.timecourse import path_of
from sbml_ssa.results.record import Record
from sbml_ssa.results.series import NotKept, find

_MOST_BINS = 80
_PATHS, _MOST_DOTS, _MOST_STEPS = 3, 5000, 2000


def histogram(record: Record, name: str, time: float | None, ax: Axes | None) -> Axes:
    """Draw the fraction of runs at each value of a quantity."""
    series, column = find(record, name), _column(record.time, time)
    values = series.runs()[:, column]
    finite = values[np.isfinite(values)]
    if not finite.size:
        raise ValueError(f"{name} is not finite in any run at time {record.time[column]:g}.")
    counts, edges = np.histogram(finite, _edges(finite))
    ax = canvas.axes_or_new(ax)
    when = f"at time {record.time[column]:g}"
    label = f"{canvas.legend_labels([series.quantity])[0]} {when}"
    ax.stairs(counts / len(values), edges, fill=True, alpha=0.7, label=label)
    if np.all(finite % 1 == 0):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    lost = f", {len(values) - len(finite):,} not finite" * (len(finite) < len(values))
    shown = f"{record.runs:,} runs {when}{lost}"
    xlabel = canvas.axis_label(series.quantity)
    return canvas.finish(ax, record, shown, xlabel=xlabel, ylabel="fraction of runs")


def phase_plane(record: Record, x: str, y: str, ax: Axes | None) -> Axes:
    """Draw the first few runs as paths, and a dot where each run ends."""
    across, up = find(record, x), find(record, y)
    xs, ys = across.runs(), up.runs()
    ax = canvas.axes_or_new(ax)
    if record.provenance["method"] == "ode":
        ax.plot(xs[0], ys[0], "--", color="black", linewidth=1.2, zorder=4, label="ODE")
        shown = "deterministic solution"
    else:
        paths = min(record.runs, _PATHS)
        for run in range(paths):
            ax.plot(path_of(across, run)[1], path_of(up, run)[1], linewidth=0.7, alpha=0.7)
        ends = xs[:_MOST_DOTS, -1], ys[:_MOST_DOTS, -1]
        alpha = max(min(8 / math.sqrt(len(ends[0])), 1), 0.1)
        ax.scatter(*ends, s=9, color="0.2", alpha=alpha, linewidths=0, zorder=3)
        many = (
            f"{paths} paths, and {len(ends[0]):,} runs"
            if record.runs > 1
            else "one run, with a dot"
        )
        shown = f"{many} at time {record.time[-1]:g}"
    xlabel, ylabel = canvas.axis_label(across.quantity), canvas.axis_label(up.quantity)
    return canvas.finish(ax, record, shown, xlabel=xlabel, ylabel=ylabel)


def stop_times(record: Record, ax: Axes | None) -> Axes:
    """Draw the distribution function of the stop times. Runs that never stop keep it below 1."""
    until = record.provenance["until"]
    if until is None:
        raise NotKept('This result has no stop times. Simulate with a condition: until="X == 0".')
    stops = np.sort(record.stop_time[~np.isnan(record.stop_time)])
    thinned = np.unique(stops[:: len(stops) // _MOST_STEPS + 1])
    times = np.concatenate([[0], thinned, record.time[-1:]])
    fractions = np.searchsorted(stops, times, side="right") / record.runs
    ax = canvas.axes_or_new(ax)
    condition = canvas.literal(until, 40)
    ax.step(times, fractions, where="post", label=condition)
    ax.margins(x=0)
    ax.set_ylim(0, 1.02)
    shown = f"{len(stops):,} of {record.runs:,} runs reach {condition}"
    xlabel = canvas.with_units("time", record.time_units)
    return canvas.finish(ax, record, shown, xlabel=xlabel, ylabel="fraction of runs stopped")


def _column(times: Floats, time: float | None) -> int:
    if time is None:
        return len(times) - 1
    if isinstance(time, bool) or not isinstance(time, Real) or not math.isfinite(time):
        raise ValueError(f"time must be one of the output times, not {time!r}.")
    nearest = int(np.abs(times - time).argmin())
    if not math.isclose(times[nearest], time):
        raise NotKept(
            f"{time:g} is not an output time. The nearest is {float(times[nearest])!r}."
            f" To record it, simulate with times=[{time:g}]."
        )
    return nearest


def _edges(values: Floats) -> Floats:
    """Bins that each hold equally many of the possible values, if those lie on a lattice."""
    distinct = np.unique(values)
    wanted = min(max(round(2 * math.sqrt(len(values))), 10), _MOST_BINS)
    step = np.diff(distinct).min() if len(distinct) > 1 else max(abs(distinct[0]) * 1e-6, 1.0)
    places = (distinct - distinct[0]) / step
    if not np.allclose(places, np.rint(places), rtol=0, atol=1e-3):
        return np.linspace(distinct[0], distinct[-1], wanted + 1)
    if step > 1 and np.all(distinct % 1 == 0) and len(distinct) < 3:
        step, places = 1.0, distinct - distinct[0]
    possible = round(places[-1]) + 1
    per_bin = math.ceil(possible / wanted)
    return distinct[0] + step * (np.arange(math.ceil(possible / per_bin) + 1.0) * per_bin - 0.5)
