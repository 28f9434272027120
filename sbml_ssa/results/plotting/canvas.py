"""What all plots share: figures that need no display, and labels that stay text."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sbml_ssa.results import files
from sbml_ssa.results.moments import Floats
from sbml_ssa.results.record import Quantity

SIZE = (7.5, 4.2)
_DOTS_PER_INCH = 150
_LONGEST_LABEL = 32
_STEPS = (1, 2, 5, 10)


def axes_or_new(ax: Axes | None) -> Axes:
    """The user's axes, or those of a new pyplot figure, which a notebook shows."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=SIZE, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise ValueError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    return ax


@contextmanager
def saved_figure(path: str | Path, size: tuple[float, float] = SIZE) -> Iterator[Figure]:
    """A figure that is written to `path` at the end, in the format that its suffix names."""
    kind = files.as_path(path).suffix.lower().removeprefix(".")
    if kind not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"Cannot tell the format of {path}. End its name with .png, .svg or .pdf.")
    figure = Figure(figsize=size, layout="constrained")
    yield figure
    with files.atomic(path) as temporary:
        figure.savefig(temporary, format=kind, dpi=_DOTS_PER_INCH)


def literal(text: str, longest: int = _LONGEST_LABEL) -> str:
    """A user's text on one short line, which matplotlib neither typesets nor leaves out."""
    line = " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
    short = line if len(line) <= longest else line[: longest - 1] + "…"
    return " " * short.startswith("_") + short.replace("$", r"\$")


def with_units(name: str, units: str) -> str:
    """An axis label."""
    return literal(name, 60) + (f" ({literal(units)})" if units else "")


def axis_label(quantity: Quantity) -> str:
    """The SBML name of a quantity, or else what the user called it, and its units."""
    return with_units(quantity.title or quantity.name, quantity.units)


def legend_labels(quantities: Sequence[Quantity]) -> list[str]:
    """SBML names, with the id where the name alone would not tell two quantities apart."""
    labels = [literal(quantity.title or quantity.name) for quantity in quantities]
    return [
        f"{label} ({literal(quantity.name)})" if labels.count(label) > 1 else label
        for label, quantity in zip(labels, quantities, strict=True)
    ]


def pair_label(x: Quantity, y: Quantity) -> str:
    """The legend's name for one quantity against another."""
    return " against ".join(legend_labels([y, x]))


def common_label(quantities: Sequence[Quantity]) -> str:
    """The label of an axis that shows all of these."""
    if len(quantities) == 1:
        return axis_label(quantities[0])
    kinds = {
        "amount" if each.is_amount else "concentration" if each.key.startswith("[") else "value"
        for each in quantities
    }
    units = {each.units for each in quantities}
    kind = kinds.pop() if len(kinds) == 1 else "value"
    return with_units(kind, units.pop() if len(units) == 1 else "")


def describe_band(is_summary: bool, runs: int) -> str:
    """What a mean with its band shows."""
    return f"mean {'± sd' if is_summary else 'and 5–95% range'} of {runs:,} runs"


def darker(colour: Any) -> tuple[float, ...]:
    """A shade that shows on top of a colour."""
    return tuple(0.55 * part for part in to_rgb(colour))


def whole_ticks(axis: Axis, values: Floats) -> None:
    """Put ticks only at whole numbers, if the values are all such."""
    if axis.get_scale() == "linear":
        is_whole = bool(np.all(values % 1 == 0))
        axis.set_major_locator(MaxNLocator("auto", integer=is_whole, min_n_ticks=1, steps=_STEPS))


def label_axes(ax: Axes, **labels: Any) -> None:
    """Set labels, and leave only the two lines of the frame that have ticks."""
    ax.set(**labels)
    ax.spines[["top", "right"]].set_visible(False)


def side_legend(ax: Axes, **settings: Any) -> None:
    """A legend beside the axes, where it hides nothing."""
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small", **settings)
