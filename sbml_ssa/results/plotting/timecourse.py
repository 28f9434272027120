"""The plot of quantities against time."""

from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from sbml_ssa.results.moments import Floats
from sbml_ssa.results.plotting import canvas
from sbml_ssa.results.record import Record
from sbml_ssa.results.series import Series, find, shown_series

#: More colours than this cannot be told apart. Other quantities are grey, up to a limit.
_MOST_COLOURED, _MOST_GREY = 10, 200
_MOST_BANDS, _MOST_WITH_FAINT_RUNS, _FAINT_RUNS = 6, 3, 4
#: With fewer runs than this, quantiles say less than the runs themselves.
_LEAST_FOR_QUANTILES = 10
_MOST_JUMPS = 100_000
#: If one quantity is this many times larger than another, the axis is logarithmic.
_WIDE_RANGE = 100
_TAG = "sbml-ssa:"


def time_course(record: Record, names: str | Sequence[str] | None, ax: Axes | None) -> Axes:
    """Draw the named quantities, or else those that are worth seeing."""
    chosen = default_series(record) if names is None else _named_series(record, names)
    ax = canvas.axes_or_new(ax)
    is_overlay = bool(ax.get_title("left"))
    is_ode = record.provenance["method"] == "ode"
    drawn = {line.get_gid(): line.get_color() for line in ax.get_lines()}
    ranked = sorted(chosen, key=lambda each: (_tag(each) not in drawn, -_span(each)))
    coloured = [each for each in chosen if each in ranked[:_MOST_COLOURED]]

    palette = rcParams["axes.prop_cycle"].by_key().get("color", ["black"])
    unused = cycle([colour for colour in palette if colour not in drawn.values()] or palette)
    labels = canvas.legend_labels([each.quantity for each in coloured])
    has_dashes = is_ode and any(_tag(each) in drawn for each in coloured)
    for series, label in zip(coloured, labels, strict=True):
        is_known = is_ode and _tag(series) in drawn
        style = {"color": drawn[_tag(series)] if is_known else next(unused), "gid": _tag(series)}
        if is_known:
            _draw_overlay(ax, series, style)
            continue
        mark = "" if record.provenance["exact"] or not is_overlay else " (approximate)"
        _draw_centre(ax, series, {**style, "label": label + mark})
        if record.runs > 1 and not is_ode:
            _draw_spread(ax, series, style["color"], among=len(coloured))
    if others := ranked[_MOST_COLOURED:]:
        _draw_others(ax, others, labelled=not is_overlay)
    if has_dashes:
        ax.plot([], [], "--", color="black", linewidth=1.2, label="ODE (approximate)")
    if not is_overlay:
        _choose_scale(ax, coloured)
    if len(ax.get_legend_handles_labels()[0]) > 1:
        canvas.side_legend(ax)
    if has_dashes:  # the legend has said all that the title would
        return ax
    ax.margins(x=0)
    shown = _what_is_shown(record, len(coloured))
    xlabel = canvas.with_units("time", record.time_units)
    return canvas.finish(ax, record, shown, xlabel=xlabel, ylabel=_ylabel(chosen))


def path_of(series: Series, run: int) -> tuple[Floats, Floats]:
    """The times and values of one run: at every jump, if those were kept and are not too many."""
    record, values = series.record, series.of(series.record.values[:, run])
    if record.jumps is None or record.jumps.lengths[run] > _MOST_JUMPS:
        return record.time, values
    rows = record.jumps.rows(run)
    times = np.concatenate([record.jumps.time[rows], record.time])
    order = np.argsort(times, kind="stable")
    order = order[times[order] >= record.time[0]]
    return times[order], np.concatenate([series.of(record.jumps.values[:, rows]), values])[order]


def _named_series(record: Record, names: str | Sequence[str]) -> list[Series]:
    given = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not given:
        raise ValueError('Name at least one quantity to plot, as in plot(["X", "Y"]).')
    return [find(record, name) for name in given]


def default_series(record: Record) -> list[Series]:
    """What the user chose to observe. If nothing was chosen, the species that change."""
    every = shown_series(record)
    if not every:
        raise ValueError("There is nothing to plot, because nothing was observed.")
    if record.provenance["observe"] is not None:
        return every
    changing = [each for each in every if _span(each) > 0]
    return [each for each in changing if each.quantity.is_amount] or changing or every


def _tag(series: Series) -> str:
    return _TAG + (series.quantity.key or series.quantity.name)


def _span(series: Series) -> float:
    values = series.of(series.record.values)
    values = values[..., 2:, :] if series.record.is_summary else values  # the min and the max
    finite = np.isfinite(values)
    return max(
        values.max(where=finite, initial=-np.inf) - values.min(where=finite, initial=np.inf), 0
    )


def _draw_centre(ax: Axes, series: Series, style: dict[str, Any]) -> None:
    """One run as steps, or the mean of several."""
    record = series.record
    marker = "o" if len(record.time) == 1 else ""
    if record.runs == 1 and record.provenance["method"] != "ode":
        ax.step(*path_of(series, 0), where="post", linewidth=1.1, marker=marker, **style)
    else:
        ax.plot(record.time, series.statistic("mean"), marker=marker, zorder=3, **style)


def _draw_overlay(ax: Axes, series: Series, style: dict[str, Any]) -> None:
    """A darker dashed line, which shows even where it lies on the mean."""
    dark = tuple(0.55 * part for part in to_rgb(style["color"]))
    ax.plot(series.record.time, series.statistic("mean"), "--", color=dark, lw=1.2, zorder=4)


def _draw_spread(ax: Axes, series: Series, colour: Any, among: int) -> None:
    record = series.record
    if among > _MOST_BANDS:
        return
    is_few = not record.is_summary and record.runs < _LEAST_FOR_QUANTILES
    if not is_few:
        ax.fill_between(record.time, *band(series), color=colour, alpha=0.18, linewidth=0)
    if is_few or (not record.is_summary and among <= _MOST_WITH_FAINT_RUNS):
        for run in range(record.runs if is_few else _FAINT_RUNS):
            ax.step(*path_of(series, run), where="post", color=colour, alpha=0.35, linewidth=0.6)


def band(series: Series) -> tuple[Floats, Floats]:
    """The 5% and 95% quantiles. For a summary, one sd about the mean, within the min and max."""
    with np.errstate(invalid="ignore"):
        if not series.record.is_summary:
            low, high = np.quantile(series.runs(), [0.05, 0.95], axis=-2)
            return low, high
        mean, sd, least, most = np.moveaxis(series.of(series.record.values), -2, 0)
        return np.maximum(mean - sd, least), np.minimum(mean + sd, most)


def describe_band(record: Record) -> str:
    """What a mean with its `band` shows."""
    spread = "± sd" if record.is_summary else "and 5–95% range"
    return f"mean {spread} of {record.runs:,} runs"


def _draw_others(ax: Axes, others: Sequence[Series], labelled: bool) -> None:
    means = np.array([each.statistic("mean") for each in others[:_MOST_GREY]])
    lines = ax.plot(others[0].record.time, means.T, color="0.8", linewidth=0.6, zorder=1)
    if labelled:
        some = f"{_MOST_GREY} of " * (len(others) > _MOST_GREY)
        lines[0].set_label(f"{some}{len(others):,} that change less")


def _choose_scale(ax: Axes, coloured: Sequence[Series]) -> None:
    peaks = [np.abs(each.statistic("mean")).max() for each in coloured]
    visible = [peak for peak in peaks if 0 < peak < np.inf]
    if visible and max(visible) > _WIDE_RANGE * min(visible):
        floor = max(min(visible), max(visible) * 1e-8)
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(floor)))
        if ax.dataLim.ymin >= 0:
            ax.set_ylim(bottom=0)


def _what_is_shown(record: Record, quantities: int) -> str:
    if record.provenance["method"] == "ode":
        return "deterministic solution"
    if record.runs == 1:
        return f"one run, seed {record.provenance['seed']}"
    if quantities > _MOST_BANDS:
        return f"mean of {record.runs:,} runs"
    if not record.is_summary and record.runs < _LEAST_FOR_QUANTILES:
        return f"{record.runs} runs and their mean"
    return describe_band(record)


def _ylabel(chosen: Sequence[Series]) -> str:
    quantities = [each.quantity for each in chosen]
    if len(quantities) == 1:
        return canvas.axis_label(quantities[0])
    kinds = {
        "amount" if each.is_amount else "concentration" if each.key.startswith("[") else "value"
        for each in quantities
    }
    units = {each.units for each in quantities}
    kind = kinds.pop() if len(kinds) == 1 else "value"
    return canvas.with_units(kind, units.pop() if len(units) == 1 else "")
