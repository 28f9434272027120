"""Labelled surfaces and curves in space, and their flat views: contours and heat maps."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.patches import Patch
from matplotlib.tri import Triangulation

from sbml_ssa.results.moments import Floats
from sbml_ssa.results.plotting import canvas
from sbml_ssa.results.plotting.curves import Axis, Style, one_line, set_axis

FLAT = ("contour", "heatMap")
KINDS = ("parametricCurve", "surfaceMesh", "surfaceContour", "bar", *FLAT)


class Surface(NamedTuple):
    """Three arrays of one shape: a grid if they have two dimensions, and otherwise points."""

    label: str
    x: Floats
    y: Floats
    z: Floats
    kind: str = "parametricCurve"
    style: Style = Style()

    @property
    def is_grid(self) -> bool:
        return self.z.ndim == 2 and bool(np.isfinite([self.x, self.y]).all())

    def points(self) -> Floats:
        """The x, y and z of the points that have all three."""
        points = np.reshape([self.x, self.y, self.z], (3, -1))
        return points[:, np.isfinite(points).all(axis=0)]

    def triangles(self) -> tuple[Triangulation, Floats]:
        """The triangles between the points, and the points' heights."""
        x, y, z = self.points()
        try:
            return Triangulation(x, y), z
        except (RuntimeError, ValueError):
            raise ValueError(f"the x and y of {self.label} span no area to draw over") from None


def draw_flat(ax: Axes, surfaces: Sequence[Surface], x: Axis, y: Axis, z: Axis) -> None:
    """Draw contours and heat maps, seen from above."""
    for surface in surfaces:
        norm = (LogNorm if z.log else Normalize)(z.low, z.high)
        if surface.is_grid:
            heat, lines, data = ax.pcolormesh, ax.contour, (surface.x, surface.y, surface.z)
        else:
            heat, lines, data = ax.tripcolor, ax.tricontour, surface.triangles()  # type: ignore[assignment]
        if surface.kind == "heatMap":
            drawn = heat(*data, cmap=_colours(surface.style), norm=norm, rasterized=True)
            ax.figure.colorbar(drawn, ax=ax, label=canvas.literal(z.label or surface.label, 60))
        else:
            style = surface.style
            contours = lines(*data, colors=style.color, linewidths=style.linewidth, norm=norm)
            ax.clabel(contours, fontsize="small")
    set_axis(ax, "x", x, "bottom")
    set_axis(ax, "y", y, "left")


def draw_in_space(
    ax: Any, surfaces: Sequence[Surface], axes: Sequence[Axis]
) -> list[tuple[Any, str]]:
    """Draw on three-dimensional axes, and give the entries of the legend."""
    entries = []
    for index, surface in enumerate(surfaces):
        x, y, z = map(_placed, (surface.x, surface.y, surface.z), axes)
        entries.append((_draw(ax, surface._replace(x=x, y=y, z=z), index), surface.label))
    for letter, axis in zip("xyz", axes, strict=True):
        ends = zip((axis.low, axis.high), getattr(ax, f"get_{letter}lim")(), strict=True)
        limits = [found if end is None else _placed(end, axis) for end, found in ends]
        label = canvas.literal(f"log10 {axis.label}" if axis.log else axis.label, 40)
        ax.set(**{f"{letter}lim": limits, f"{letter}label": label})
        getattr(ax, f"{letter}axis").set_inverted(axis.reverse)
        getattr(ax, f"{letter}axis").get_major_locator().set_params(nbins=4)  # or they overlap
    ax.set_box_aspect(None, zoom=0.88)  # or the label of z is cut off
    return entries


def _placed(values: Any, axis: Axis) -> Any:
    """Axes in space are linear, so a logarithmic one shows the logarithm."""
    return np.log10(np.where(np.greater(values, 0), values, np.nan))[()] if axis.log else values


def _draw(ax: Any, surface: Surface, index: int) -> Any:
    style, grid = surface.style, (surface.x, surface.y, surface.z)
    line, face = style.line(index, surface.z), style.face(index)
    if surface.kind == "parametricCurve":
        return ax.plot(*map(one_line, grid), **line)[0]
    if surface.kind == "bar":
        x, y, z = surface.points()
        dx, dy = (0.8 * min(np.diff(np.unique(each)), default=1) for each in (x, y))
        ax.bar3d(x - dx / 2, y - dy / 2, 0, dx, dy, z, color=face)
    elif surface.kind == "surfaceMesh":
        edges = {key: line[key] for key in ("linewidth", "linestyle")}
        if surface.is_grid:
            return ax.plot_wireframe(*grid, color=line["color"], **edges)
        ax.plot_trisurf(*surface.triangles(), color=(0, 0, 0, 0), edgecolor=line["color"], **edges)
        return Patch(fill=False, edgecolor=line["color"])
    else:
        draw, data = (ax.plot_surface, grid) if surface.is_grid else (ax.plot_trisurf, None)
        draw(*(data or surface.triangles()), color=face, edgecolor=style.color or "none")
    return Patch(color=face)


def _colours(style: Style) -> Any:
    if style.fill is None:
        return "viridis"
    return LinearSegmentedColormap.from_list("fill", ["white", style.fill])
