"""The scores of a validation."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from sbml_ssa.results.moments import Floats
from sbml_ssa.results.plotting import canvas

_MOST_TICKS, _SCORE_LIMIT = 50, 3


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
