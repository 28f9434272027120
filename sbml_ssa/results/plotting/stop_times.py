"""The fraction of runs that have stopped by each time."""

import numpy as np
from matplotlib.axes import Axes

from sbml_ssa.results.plotting import canvas, layers
from sbml_ssa.results.record import Record
from sbml_ssa.results.series import NotKept

_MOST_STEPS = 2000


def stop_times(record: Record, ax: Axes | None, label: str | None) -> Axes:
    """Draw the distribution function of the stop times. Runs that never stop keep it below 1."""
    until = record.provenance["until"]
    if until is None:
        raise NotKept('This result has no stop times. Simulate with a condition: until="X == 0".')
    stops = np.sort(record.stop_time[~np.isnan(record.stop_time)])
    thinned = np.unique(stops[:: len(stops) // _MOST_STEPS + 1])
    first = min([record.time[0], *stops[:1]])
    times = np.concatenate([[first], thinned, record.time[-1:]])
    fractions = np.searchsorted(stops, times, side="right") / record.runs
    ax = canvas.axes_or_new(ax)
    colour, condition = next(iter(layers.unused_colours(ax))), canvas.literal(until, 40)
    [line] = ax.step(times, fractions, where="post", color=colour)
    ax.margins(x=0)
    ax.set_ylim(0, 1.02)
    shown = f"{len(stops):,} of {record.runs:,} runs reach {condition}"
    labels = canvas.with_units("time", record.time_units), "fraction of runs stopped"
    entries = [layers.Entry(line, condition, colour)]
    return layers.add(ax, layers.Layer(record.provenance, label, entries, shown, *labels))
