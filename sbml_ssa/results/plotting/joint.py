"""The joint distribution of two quantities over runs."""

import math

import numpy as np
from matplotlib.axes import Axes

from sbml_ssa.results.plotting import canvas, layers
from sbml_ssa.results.record import Record
from sbml_ssa.results.series import column_at, find

_MOST_DOTS = 20_000
#: In square points: the dot for one run, and the largest dot.
_AREA, _LARGEST_AREA = 10, 150


def joint(
    record: Record, x: str, y: str, time: float | None, ax: Axes | None, label: str | None
) -> Axes:
    """Draw a dot for each pair of values, whose area goes with the number of runs that have it."""
    across, up, column = find(record, x), find(record, y), column_at(record.time, time)
    pairs, when = (
        np.column_stack([it.runs()[:, column] for it in (across, up)]),
        record.time[column],
    )
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    if not len(pairs):
        raise ValueError(f"{x} and {y} are not both finite in any run at time {when:g}.")
    facts = [f"{record.runs:,} runs at time {when:g}"]
    if len(pairs) < record.runs:
        facts.append(f"{record.runs - len(pairs):,} not finite")
    if np.ptp(pairs, axis=0).all():
        facts.append(f"correlation {np.asarray(np.corrcoef(pairs.T))[0, 1]:.2f}")
    dots, counts = np.unique(pairs, axis=0, return_counts=True)
    if len(dots) > _MOST_DOTS:
        dots, counts = np.unique(pairs[:_MOST_DOTS], axis=0, return_counts=True)
        facts.append(f"{_MOST_DOTS:,} drawn")
    ax = canvas.axes_or_new(ax)
    colour = next(iter(layers.unused_colours(ax)))
    areas = counts * min(_AREA, _LARGEST_AREA / counts.max())
    alpha = min(max(20 / math.sqrt(len(dots)), 0.15), 0.7)
    ax.scatter(dots[:, 0], dots[:, 1], areas, color=colour, alpha=alpha, linewidths=0)
    key = ax.scatter([], [], 30, color=colour, linewidths=0)  # the others may be faint or tiny
    canvas.whole_ticks(ax.xaxis, dots[:, 0])
    canvas.whole_ticks(ax.yaxis, dots[:, 1])
    entry = layers.Entry(key, canvas.pair_label(across.quantity, up.quantity), colour)
    texts = ", ".join(facts), canvas.axis_label(across.quantity), canvas.axis_label(up.quantity)
    return layers.add(ax, layers.Layer(record.provenance, label, [entry], *texts, when))
