"""The distribution of a quantity over runs."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import StepPatch

from sbml_ssa.results.moments import Floats
from sbml_ssa.results.plotting import canvas, layers
from sbml_ssa.results.record import Record
from sbml_ssa.results.series import column_at, find

#: For the range of one histogram, and for that of all on one axes.
_MOST_BINS, _MOST_SHARED_BINS = 80, 1000


def histogram(
    record: Record, name: str, time: float | None, ax: Axes | None, label: str | None
) -> Axes:
    """Draw the density of a quantity. All histograms on the axes get the same bins."""
    series, column = find(record, name), column_at(record.time, time)
    values, when = series.runs()[:, column], record.time[column]
    finite = values[np.isfinite(values)]
    if not finite.size:
        raise ValueError(f"{name} is not finite in any run at time {when:g}.")
    ax = canvas.axes_or_new(ax)
    colour = next(iter(layers.unused_colours(ax)))
    bars = ax.stairs([0], finite[[0, 0]], fill=True, facecolor=to_rgba(colour, 0.4), lw=1)
    bars.set_edgecolor(colour)
    entry = layers.Entry(bars, canvas.legend_labels([series.quantity])[0], colour, finite)
    earlier = (entry for layer in layers.layers_of(ax) for entry in layer.entries)
    _fill_bins(ax, [it for it in (*earlier, entry) if isinstance(it.artist, StepPatch)])
    lost = f", {len(values) - len(finite):,} not finite" * (len(finite) < len(values))
    shown = f"{record.runs:,} runs at time {when:g}{lost}"
    labels = canvas.axis_label(series.quantity), "probability density"
    return layers.add(ax, layers.Layer(record.provenance, label, [entry], shown, *labels, when))


def _fill_bins(ax: Axes, entries: Sequence[layers.Entry]) -> None:
    samples = [entry.data for entry in entries]
    edges = _edges(samples)
    nudge = 1e-9 * (edges[1] - edges[0])  # a finer lattice may have values on the edges
    for entry in entries:
        assert isinstance(entry.artist, StepPatch)
        counts, _ = np.histogram(entry.data + nudge, edges)
        used = np.flatnonzero(counts)
        first, end = used[0], used[-1] + 1
        density = counts / len(entry.data) / np.diff(edges)
        entry.artist.set_data(density[first:end], edges[first : end + 1])
    ax.relim()
    ax.autoscale_view()
    canvas.whole_ticks(ax.xaxis, np.concatenate(samples))


def _edges(samples: Sequence[Floats]) -> Floats:
    """Bins that each hold equally many of the possible values, if those lie on a lattice."""
    low, high = float(min(map(np.min, samples))), float(max(map(np.max, samples)))
    widths = (np.ptp(values) / _bins_wanted(len(values)) for values in samples)
    width = max(*widths, (high - low) / _MOST_SHARED_BINS)
    lattices = [(step, values[0]) for values in samples if (step := _lattice(values))]
    if lattices:
        step, point = max(lattices)
        low = point - step * math.ceil((point - low) / step - 0.5) - step / 2
        width = step * math.ceil(width / step + 1e-9)
    else:
        width = max(width, (high - low) / 10 * all(np.ptp(each) == 0 for each in samples))
        width = width or max(abs(low) * 1e-6, 1.0)
        low -= width / 2
    return low + width * np.arange(math.floor((high - low) / width + 1e-6) + 2)


def _bins_wanted(runs: int) -> int:
    return min(max(round(2 * math.sqrt(runs)), 10), _MOST_BINS)


def _lattice(values: Floats) -> float | None:
    """The step between the possible values, if they seem to have one."""
    distinct = np.unique(values)
    if len(distinct) == 1:
        return None
    step = np.diff(distinct).min()
    places = (distinct - distinct[0]) / step
    is_regular = np.allclose(places, np.rint(places), rtol=0, atol=1e-3)
    if np.all(distinct % 1 == 0) and (len(distinct) < 3 or not is_regular):
        return 1.0
    return step if is_regular else None
