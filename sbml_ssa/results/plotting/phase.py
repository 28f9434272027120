"""The phase plane: one quantity against another, along the runs."""

import math

from matplotlib.axes import Axes

from sbml_ssa.results.plotting import canvas, layers
from sbml_ssa.results.plotting.time_course import path_of
from sbml_ssa.results.record import Record, is_ode
from sbml_ssa.results.series import find

_PATHS, _MOST_DOTS = 3, 5000


def phase_plane(record: Record, x: str, y: str, ax: Axes | None, label: str | None) -> Axes:
    """Draw the first few runs as paths, and a dot where each run ends."""
    across, up = find(record, x), find(record, y)
    xs, ys = across.runs(), up.runs()
    ax = canvas.axes_or_new(ax)
    colour = next(iter(layers.unused_colours(ax)))
    if is_ode(record.provenance):
        colours = [entry.colour for layer in layers.layers_of(ax) for entry in layer.entries]
        colour = colour if "black" in colours else "black"
        lines = ax.plot(xs[0], ys[0], "--", color=colour, linewidth=1.2, zorder=4)
        shown = "deterministic solution"
    else:
        paths = [(path_of(across, run)[1], path_of(up, run)[1]) for run in range(len(xs[:_PATHS]))]
        lines = [ax.plot(*path, color=colour, linewidth=0.8, alpha=0.6)[0] for path in paths]
        ends = xs[:_MOST_DOTS, -1], ys[:_MOST_DOTS, -1]
        alpha = max(min(8 / math.sqrt(len(ends[0])), 1), 0.1)
        ax.scatter(*ends, s=9, color=canvas.darker(colour), alpha=alpha, linewidths=0, zorder=3)
        many = f"{len(paths)} paths, and {len(ends[0]):,} runs"
        shown = f"{many if record.runs > 1 else 'one run, with a dot'} at time {record.time[-1]:g}"
    entry = layers.Entry(lines[0], canvas.pair_label(across.quantity, up.quantity), colour)
    labels = canvas.axis_label(across.quantity), canvas.axis_label(up.quantity)
    return layers.add(ax, layers.Layer(record.provenance, label, [entry], shown, *labels))
