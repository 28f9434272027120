"""The plot of quantities against time."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sbml_ssa.results.moments import Floats
from sbml_ssa.results.plotting import canvas, layers
from sbml_ssa.results.record import Record, is_ode
from sbml_ssa.results.series import Series, find, shown_series

#: More colours than this cannot be told apart. Other quantities are grey, up to a limit.
_MOST_COLOURED, _MOST_GREY = 10, 200
_MOST_BANDS, _MOST_WITH_FAINT_RUNS, _FAINT_RUNS = 6, 3, 4
#: With fewer runs than this, quantiles say less than the runs themselves.
_LEAST_FOR_QUANTILES = 10
_MOST_JUMPS = 100_000
#: If one quantity is this many times larger than another, the axis is logarithmic.
_WIDE_RANGE = 100
#: A quantile copies its values.
_VALUES_AT_ONCE = 2**22
_TAG, _ODE = "sbml-ssa:", "ODE (approximate)"


def time_course(
    record: Record, names: str | Sequence[str] | None, ax: Axes | None, label: str | None
) -> Axes:
    """Draw the named quantities, or else those that are worth seeing."""
    chosen = default_series(record) if names is None else _named_series(record, names)
    ax = canvas.axes_or_new(ax)
    earlier = layers.layers_of(ax)
    drawn = {entry.artist.get_gid() for layer in earlier for entry in layer.entries}
    ranked = sorted(chosen, key=lambda each: (_tag(each) not in drawn, -_span(each)))
    coloured = [each for each in chosen if each in ranked[:_MOST_COLOURED]]
    is_smooth = is_ode(record.provenance)
    is_dashed = is_smooth and any(not is_ode(layer.provenance) for layer in earlier)

    sampled = _colours_of_runs(earlier, record) if is_smooth and label is None else {}
    own = [each for each in coloured if _tag(each) not in sampled]
    legend = canvas.legend_labels([each.quantity for each in own])
    entries, details = [], []
    for series, name, colour in zip(own, legend, layers.unused_colours(ax), strict=False):
        style = {"color": colour, "gid": _tag(series), "linestyle": "--" if is_dashed else "-"}
        entries.append(layers.Entry(_draw_centre(ax, series, style), name, colour))
        if record.runs > 1 and not is_smooth:
            details += _draw_spread(ax, series, colour, among=len(coloured))
    if len(own) < len(coloured):
        _draw_over_runs(ax, [each for each in coloured if each not in own], sampled)
    if others := ranked[_MOST_COLOURED:]:
        _draw_others(ax, others, labelled=not earlier)
    if not earlier:
        _choose_scale(ax, coloured)
    ax.margins(x=0)
    if not entries:  # the legend says all that the title would
        canvas.side_legend(ax)
        return ax
    xlabel = canvas.with_units("time", record.time_units)
    ylabel = canvas.common_label([each.quantity for each in chosen])
    texts = _what_is_shown(record, len(coloured)), xlabel, ylabel
    return layers.add(ax, layers.Layer(record.provenance, label, entries, *texts, details=details))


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


def _draw_centre(ax: Axes, series: Series, style: dict[str, Any]) -> Line2D:
    """One run as steps, or the mean of several."""
    record = series.record
    marker = "o" if len(record.time) == 1 else ""
    if record.runs == 1 and not is_ode(record.provenance):
        return ax.step(*path_of(series, 0), where="post", linewidth=1.1, marker=marker, **style)[0]
    return ax.plot(record.time, series.statistic("mean"), marker=marker, zorder=3, **style)[0]


def _colours_of_runs(earlier: Sequence[layers.Layer], ode: Record) -> dict[str | None, Any]:
    """The colour of each quantity that the axes show for random runs of the ODE's model."""
    return {
        entry.artist.get_gid(): entry.colour
        for layer in earlier
        for entry in layer.entries
        if not is_ode(layer.provenance)
        and layer.provenance["model_hash"] == ode.provenance["model_hash"]
    }


def _draw_over_runs(ax: Axes, solved: Sequence[Series], colours: dict[str | None, Any]) -> None:
    """Darker dashed lines, which show even where they lie on the means."""
    for series in solved:
        dark = canvas.darker(colours[_tag(series)])
        ax.plot(series.record.time, series.statistic("mean"), "--", color=dark, lw=1.2, zorder=4)
    if _ODE not in ax.get_legend_handles_labels()[1]:
        ax.plot([], [], "--", color="black", linewidth=1.2, label=_ODE)


def _draw_spread(ax: Axes, series: Series, colour: Any, among: int) -> list[Artist]:
    """Draw a band, or a few runs. Give those runs that only illustrate a band."""
    record = series.record
    if among > _MOST_BANDS:
        return []
    is_few = not record.is_summary and record.runs < _LEAST_FOR_QUANTILES
    if not is_few:
        ax.fill_between(record.time, *_band(series), color=colour, alpha=0.18, linewidth=0)
    lines: list[Artist] = []
    if is_few or (not record.is_summary and among <= _MOST_WITH_FAINT_RUNS):
        for run in range(record.runs if is_few else _FAINT_RUNS):
            lines += ax.step(*path_of(series, run), where="post", color=colour, alpha=0.35, lw=0.6)
    return [] if is_few else lines


def _band(series: Series) -> tuple[Floats, Floats]:
    """The 5% and 95% quantiles. For a summary, one sd about the mean, within the min and max."""
    with np.errstate(invalid="ignore"):
        if not series.record.is_summary:
            runs = series.runs()
            parts = np.array_split(runs, min(runs.size // _VALUES_AT_ONCE + 1, runs.shape[1]), 1)
            low, high = np.hstack([np.quantile(part, [0.05, 0.95], axis=0) for part in parts])
            return low, high
        mean, sd, least, most = series.of(series.record.values)
        return np.maximum(mean - sd, least), np.minimum(mean + sd, most)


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
    if is_ode(record.provenance):
        return "deterministic solution"
    if record.runs == 1:
        return f"one run, seed {record.provenance['seed']}"
    if quantities > _MOST_BANDS:
        return f"mean of {record.runs:,} runs"
    if not record.is_summary and record.runs < _LEAST_FOR_QUANTILES:
        return f"{record.runs} runs and their mean"
    return canvas.describe_band(record.is_summary, record.runs)
