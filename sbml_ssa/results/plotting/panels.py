"""A picture of one or more plots of curves or surfaces, in a grid."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from sbml_ssa.results.plotting import canvas
from sbml_ssa.results.plotting.curves import Axis, Curve, add_legend, draw_curves
from sbml_ssa.results.plotting.surfaces import FLAT, Surface, draw_flat, draw_in_space

#: In inches: one place of a grid, and the least and greatest side of a picture.
_PLACE, _SIDES = (5.0, 3.4), (2.0, 60.0)


class Panel(NamedTuple):
    """A plot of either curves or surfaces."""

    title: str
    x: Axis
    y: Axis
    #: The right axis of curves, if they have one, or the height of surfaces.
    third: Axis | None = None
    curves: Sequence[Curve] = ()
    surfaces: Sequence[Surface] = ()
    has_legend: bool = True
    rows: slice = slice(0, 1)
    columns: slice = slice(0, 1)


def save_panel(path: Path, panel: Panel, width: float | None, height: float | None) -> None:
    """Draw one plot into a file. Its size is in inches."""
    size = (_side(width or canvas.SIZE[0]), _side(height or canvas.SIZE[1]))
    with canvas.saved_figure(path, size) as figure:
        _draw(figure, figure.add_gridspec()[0], panel)


def save_grid(path: Path, title: str, panels: Sequence[Panel], rows: int, columns: int) -> None:
    """Draw plots into one file, each in its rows and columns."""
    size = (_side(columns * _PLACE[0]), _side(rows * _PLACE[1]))
    with canvas.saved_figure(path, size) as figure:
        grid = figure.add_gridspec(rows, columns)
        for panel in panels:
            _draw(figure, grid[panel.rows, panel.columns], panel)
        figure.suptitle(canvas.literal(title, 100))


def _side(inches: float) -> float:
    return min(max(inches, _SIDES[0]), _SIDES[1])


def _draw(figure: Figure, place: SubplotSpec, panel: Panel) -> None:
    is_flat = all(surface.kind in FLAT for surface in panel.surfaces)
    ax = figure.add_subplot(place, projection=None if is_flat else "3d")
    height, entries = panel.third or Axis(""), []
    if panel.curves:
        entries = draw_curves(ax, panel.curves, panel.x, panel.y, panel.third)
    elif is_flat:
        draw_flat(ax, panel.surfaces, panel.x, panel.y, height)
    else:
        entries = draw_in_space(ax, panel.surfaces, (panel.x, panel.y, height))
    ax.set_title(canvas.literal(panel.title, 80), loc="left", fontsize="medium")
    if entries and panel.has_legend:
        add_legend(ax, entries, gap=0.16 if panel.third else 0.0)
