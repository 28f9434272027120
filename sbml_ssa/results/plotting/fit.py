"""The histograms of some data under the distributions that were fitted to it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sbml_ssa.results.plotting import canvas

#: A panel leaves out the fitted tails that hold less than this.
_TAIL = 1e-3
_MOST_BINS = 40


class Comparison(NamedTuple):
    """One species' counts in one group of cells, and the model's probabilities from zero up."""

    species: str
    group: str
    counts: np.ndarray
    weights: np.ndarray
    probabilities: np.ndarray


def draw_fit(panels: Sequence[Comparison], title: str, figure: Figure | None = None) -> Figure:
    """Draw each group's histogram under its fitted distribution."""
    columns = min(math.ceil(math.sqrt(len(panels))), 6)
    rows = math.ceil(len(panels) / columns)
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(layout="constrained")
    figure.set_size_inches(
        max(2.8 * columns, canvas.SIZE[0]), max(2.2 * rows + 0.6, canvas.SIZE[1])
    )
    for index, panel in enumerate(panels):
        ax = figure.add_subplot(rows, columns, index + 1)
        _draw_panel(ax, panel)
        if index % columns == 0:
            ax.set_ylabel("probability")
    figure.axes[0].legend(frameon=False, fontsize="small")
    figure.suptitle(canvas.literal(title, 100), fontsize="medium")
    return figure


def _draw_panel(ax: Axes, panel: Comparison) -> None:
    below = np.cumsum(panel.probabilities)
    first, last = np.searchsorted(below, below[-1] * np.array([_TAIL, 1 - _TAIL]))
    first, last = int(min(first, panel.counts.min())), int(max(last, panel.counts.max()))
    cells = panel.weights.sum()
    width = math.ceil((last - first + 1) / min(max(2 * math.sqrt(cells), 20), _MOST_BINS))
    edges = np.arange(first, last + width + 1, width) - 0.5
    seen = np.histogram(panel.counts, edges, weights=panel.weights)[0] / (cells * width)
    counts = np.arange(len(panel.probabilities))
    fitted = np.histogram(counts, edges, weights=panel.probabilities)[0] / width
    ax.stairs(seen, edges, fill=True, color="0.75", label="data")
    ax.stairs(fitted, edges, baseline=None, color="C3", linewidth=1.5, label="fit")
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    canvas.label_axes(ax, xlabel=canvas.literal(panel.species))
    heading = f"{panel.group}{', ' * bool(panel.group)}{cells:,.0f} cell{'s' * int(cells != 1)}"
    ax.set_title(canvas.literal(heading, 40), loc="left", fontsize="small")
