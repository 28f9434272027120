"""What all plots share: figures that need no display, and labels that stay text."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from sbml_ssa.results import files
from sbml_ssa.results.record import Quantity, Record, describe_method

SIZE = (7.5, 4.2)
_DOTS_PER_INCH = 150
_LONGEST_LABEL = 32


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


def title(record: Record, shown: str) -> str:
    """The model and the method, then what is shown."""
    model = literal(record.provenance["model"], 40)
    method = literal(describe_method(record.provenance), 60)
    return f"{model}{', ' * bool(model)}{method}\n{shown}"


def finish(ax: Axes, record: Record, shown: str, **labels: Any) -> Axes:
    """Label the axes. A plot that was there first keeps its labels, but says what is not exact."""
    heading, method = ax.get_title("left"), literal(describe_method(record.provenance), 60)
    if not heading:
        heading = title(record, shown)
        label_axes(ax, **labels)
    elif not record.provenance["exact"] and method not in heading:
        heading += f", with {method}"
    ax.set_title(heading, loc="left", fontsize="medium")
    return ax


def label_axes(ax: Axes, **labels: Any) -> None:
    """Set labels, and leave only the two lines of the frame that have ticks."""
    ax.set(**labels)
    ax.spines[["top", "right"]].set_visible(False)


def side_legend(ax: Axes, **settings: Any) -> None:
    """A legend beside the axes, where it hides nothing."""
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small", **settings)
