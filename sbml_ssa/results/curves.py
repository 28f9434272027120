"""A picture of labelled curves that come from anywhere, such as a SED-ML plot."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sbml_ssa.results.files import atomic
from sbml_ssa.results.moments import Floats

_MOST_IN_LEGEND = 25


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
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context({"text.usetex": False}):
        figure = Figure(figsize=(8, 4.5), layout="constrained")
        ax = figure.subplots()
        lines = []
        for index, curve in enumerate(curves):
            repeats = curve.y.size // curve.y.shape[-1]
            lines += ax.plot(
                _one_line(curve.x),
                _one_line(curve.y),
                color=f"C{index % 10}",
                linestyle=("-", "--", ":", "-.")[index // 10 % 4],
                linewidth=1.5 if repeats == 1 else 0.6,
                marker="o" if curve.y.shape[-1] == 1 else "",
            )
        ax.set_title(title, parse_math=False)
        ax.set_xlabel(x.label, parse_math=False)
        ax.set_ylabel(y.label, parse_math=False)
        ax.set(xscale="log" if x.log else "linear", yscale="log" if y.log else "linear")
        ax.set(xlim=(x.low, x.high), ylim=(y.low, y.high))
        ax.xaxis.set_inverted(x.reverse)
        ax.yaxis.set_inverted(y.reverse)
        labels = [curve.label for curve in curves][:_MOST_IN_LEGEND]
        legend = figure.legend(
            lines[: len(labels)], labels, loc="outside right upper", frameon=False, fontsize="small"
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
        with atomic(path) as temporary:
            figure.savefig(temporary)


def _one_line(values: Floats) -> Floats:
    """The runs end to end, with a NaN after each, where the pen lifts."""
    runs = values.reshape(-1, values.shape[-1])
    return np.column_stack([runs, np.full(len(runs), np.nan)]).ravel()
