"""A picture of labelled curves that come from anywhere, such as a SED-ML plot."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sbml_ssa.results.moments import Floats
from sbml_ssa.results.plotting import canvas

_MOST_IN_LEGEND = 18


class Curve(NamedTuple):
    """Two arrays of one shape. Each run along their last dimension is a line."""

    label: str
    x: Floats
    y: Floats


class Axis(NamedTuple):
    """An axis. An end that is None follows the data."""

    label: str
    log: bool = False
    low: float | None = None
    high: float | None = None
    reverse: bool = False


def save_curves(path: Path, title: str, curves: Sequence[Curve], x: Axis, y: Axis) -> None:
    """Draw the curves, each in one colour, into a file."""
    with canvas.saved_figure(path) as figure:
        ax = figure.subplots()
        for index, curve in enumerate(curves):
            points = curve.y.shape[-1]
            ax.plot(
                _one_line(curve.x),
                _one_line(curve.y),
                color=f"C{index % 10}",
                linestyle=("-", "--", ":", "-.")[index // 10 % 4],
                linewidth=1.5 if curve.y.size == points else 0.6,
                marker="o" if points == 1 else "",
                label=canvas.literal(curve.label) if index < _MOST_IN_LEGEND else None,
            )
        for letter, axis in (("x", x), ("y", y)):
            ax.set(**{f"{letter}scale": "log" if axis.log else "linear"})
            ax.set(**{f"{letter}lim": (axis.low, axis.high)})
            getattr(ax, f"{letter}axis").set_inverted(axis.reverse)
        canvas.label_axes(
            ax, xlabel=canvas.literal(x.label, 60), ylabel=canvas.literal(y.label, 60)
        )
        ax.set_title(canvas.literal(title, 80), loc="left", fontsize="medium")
        unlisted = len(curves) - _MOST_IN_LEGEND
        canvas.side_legend(ax, title=f"{unlisted:,} more not listed" if unlisted > 0 else None)


def _one_line(values: Floats) -> Floats:
    """The runs end to end, with a NaN after each, where the pen lifts."""
    runs = values.reshape(-1, values.shape[-1])
    return np.column_stack([runs, np.full(len(runs), np.nan)]).ravel()
