"""From a `<plot2D>`, a `<plot3D>` or a `<figure>` to a picture."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from sbml_ssa.importer.limits import exceeded
from sbml_ssa.results.moments import Floats
from sbml_ssa.results.plotting.curves import BARS, Axis, Curve, Style
from sbml_ssa.results.plotting.panels import Panel, save_grid, save_panel
from sbml_ssa.results.plotting.surfaces import FLAT, KINDS, Surface
from sbml_ssa.sedml import limits
from sbml_ssa.sedml.arrays import Labelled, alike
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.styles import PIXELS_PER_INCH, style_of
from sbml_ssa.sedml.targets import TIME, id_in_document

#: The values of data generators.
Values = Mapping[Node, Labelled]

_REFERENCES = {
    "curve": ("xDataReference", "yDataReference"),
    "shadedArea": ("xDataReference", "yDataReferenceTo", "yDataReferenceFrom"),
    "surface": ("xDataReference", "yDataReference", "zDataReference"),
}
_ERRORS = ("xErrorLower", "xErrorUpper", "yErrorLower", "yErrorUpper")


def generators_of(shown: Node) -> dict[str, Node]:
    """The data generators of a curve, a shaded area or a surface, by the attribute for each."""
    attributes = (*_REFERENCES[shown.tag], *filter(shown.get, _ERRORS))
    return {attribute: shown.referred(attribute, "DataGenerators") for attribute in attributes}


def panel_of(plot: Node, parts: Sequence[Node], values: Values) -> Panel:
    """The plot with some of its curves or surfaces."""
    parts = sorted(parts, key=lambda part: part.number("order") if part.get("order") else math.inf)
    has_legend = plot.flag("legend") or not plot.get("legend")
    title, x = plot.get("name") or plot.id, _axis(plot, "xAxis", parts, 0)
    if plot.tag == "plot3D":
        surfaces = [_surface(part, values) for part in parts]
        if len({surface.kind in FLAT for surface in surfaces}) > 1:
            plot.warn("its contours and heat maps are drawn as surfaces, beside the others")
        y, z = _axis(plot, "yAxis", parts, 1), _axis(plot, "zAxis", parts, 2)
        return Panel(title, x, y, z, surfaces=surfaces, has_legend=has_legend)
    y = _axis(plot, "yAxis", [part for part in parts if not _is_right(part)], 1)
    on_right = list(filter(_is_right, parts))
    right = _axis(plot, "rightYAxis", on_right, 1) if on_right else None
    return Panel(title, x, y, right, [_curve(part, values) for part in parts], (), has_legend)


def draw_plot(path: Path, plot: Node, panel: Panel) -> None:
    """Draw a plot at the size that it asks for."""
    sides = ("width", "height")
    width, height = (plot.number(s) / PIXELS_PER_INCH if plot.get(s) else None for s in sides)
    save_panel(path, panel, width, height)


def draw_figure(path: Path, figure: Node, panels: Mapping[Node, Panel]) -> None:
    """Draw a figure, given the panels of some of its subplots."""
    rows, columns = figure.count("numRows"), figure.count("numCols")
    if max(rows, columns) > limits.FIGURE_SIDE:
        raise exceeded(f"the size of {figure}", limits.FIGURE_SIDE, "rows or columns")
    placed = [
        panel._replace(rows=_span(part, "row", rows), columns=_span(part, "col", columns))
        for part, panel in panels.items()
    ]
    save_grid(path, figure.get("name") or figure.id, placed, rows, columns)


def _span(subplot: Node, attribute: str, places: int) -> slice:
    first = subplot.count(attribute) - 1
    stop = first + (subplot.count(f"{attribute}Span") if subplot.get(f"{attribute}Span") else 1)
    if not 0 <= first < stop <= places:
        raise subplot.error(f"its {attribute} and {attribute}Span must lie within 1 to {places}")
    return slice(first, stop)


def _curve(part: Node, values: Values) -> Curve:
    arrays = _arrays(part, values)
    x, y, *y_from = (arrays[attribute] for attribute in _REFERENCES[part.tag])
    kind = "area" if y_from else part.choice("type", ("points", *BARS))
    style = style_of(part)
    if not part.get("style") and kind == "points" and _is_measured(_generator(part, 1)):
        style = Style(linestyle="none", marker="o", markersize=3.5)
    errors = (_errors(part, arrays, letter) for letter in "xy")
    y_from_or_none = y_from[0] if y_from else None
    return Curve(_label(part, 1), x, y, kind, style, _is_right(part), y_from_or_none, *errors)


def _surface(part: Node, values: Values) -> Surface:
    x, y, z = _arrays(part, values).values()
    return Surface(_label(part, 2), x, y, z, part.choice("type", KINDS), style_of(part))


def _arrays(part: Node, values: Values) -> dict[str, Floats]:
    """The part's arrays in one shape, less the last dimensions along which none of them varies.

    So the steady states or single steps of a scan are joined into a line.
    """
    generators = generators_of(part)
    arrays = np.array(alike(part, [values[each].array for each in generators.values()]))
    arrays = arrays.reshape(len(arrays), *(length for length in arrays.shape[1:] if length > 1))
    while arrays.ndim > 2 and np.array_equal(arrays[..., 1:], arrays[..., :-1], equal_nan=True):
        arrays = arrays[..., 0]
    return dict(zip(generators, map(np.atleast_1d, arrays), strict=True))


def _errors(part: Node, arrays: Mapping[str, Floats], letter: str) -> Floats | None:
    names = (f"{letter}ErrorLower", f"{letter}ErrorUpper")
    if arrays.keys().isdisjoint(names):
        return None
    errors = np.array([arrays.get(name, np.zeros_like(arrays["xDataReference"])) for name in names])
    if (errors < 0).any():
        raise part.error("its errors are distances from the points, so none may be negative")
    return errors


def _is_right(part: Node) -> bool:
    return part.choice("yAxis", ("left", "right")) == "right"


def _is_measured(generator: Node) -> bool:
    sources = generator.document.members["DataSources"]
    return {id_in_document(each) in sources for each in generator.listed("Variables")} == {True}


def _generator(part: Node, coordinate: int) -> Node:
    return part.referred(_REFERENCES[part.tag][coordinate], "DataGenerators")


def _label(part: Node, coordinate: int) -> str:
    return part.get("name") or _title(_generator(part, coordinate))


def _title(generator: Node) -> str:
    """The name of a generator or, if it is only the time, that word, or else its id."""
    symbols = [each.get("symbol") for each in generator.listed("Variables")]
    is_plain = generator.element.find("{*}math/{*}ci") is not None
    is_time = is_plain and symbols in (["urn:sedml:symbol:time"], [TIME])
    return generator.get("name") or ("time" if is_time else generator.id)


def _axis(plot: Node, tag: str, parts: Sequence[Node], coordinate: int) -> Axis:
    """Up to Version 3 the curves say whether an axis is logarithmic, and then the plot does."""
    titles = {_title(_generator(part, coordinate)) for part in parts}
    title = titles.pop() if len(titles) == 1 else ""
    log = any(part.flag(f"log{'XYZ'[coordinate]}") for part in parts)
    axis = plot.child(tag)
    if axis is None:
        return Axis(title, log)
    low, high = (axis.number(end) if axis.get(end) else None for end in ("min", "max"))
    if axis.get("type"):
        log = axis.choice("type", ("linear", "log10", "log")) != "linear"
    flags = axis.flag("reverse"), axis.flag("grid")
    return Axis(axis.get("name") or title, log, low, high, *flags, style_of(axis))
