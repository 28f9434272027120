"""From a `<plot2D>` to a picture."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from sbml_ssa.results.moments import Floats
from sbml_ssa.results.plotting.curves import Axis, Curve, save_curves
from sbml_ssa.sedml.arrays import alike
from sbml_ssa.sedml.document import Node

_REFERENCES = {
    "curve": ("yDataReference",),
    "shadedArea": ("yDataReferenceFrom", "yDataReferenceTo"),
    "surface": ("yDataReference", "zDataReference"),
}
#: What a curve may ask for that is not drawn, and the values that ask for nothing.
_NOT_DRAWN = {
    "style": ("",),
    "type": ("", "points"),
    "yAxis": ("", "left"),
    **dict.fromkeys(("xErrorLower", "xErrorUpper", "yErrorLower", "yErrorUpper"), ("",)),
}


def draw(path: Path, plot: Node, curves: Sequence[Node], values: Mapping[Node, Floats]) -> None:
    """Draw some of the plot's curves, given the values of their data generators."""
    ignored = [
        attribute
        for attribute, plain in _NOT_DRAWN.items()
        if any(curve.get(attribute) not in plain for curve in curves)
    ]
    ignored += [curve.tag for curve in curves if curve.tag != "curve"]
    if ignored:
        plot.warn(f"{', '.join(dict.fromkeys(ignored))} is not supported; plain lines are drawn")
    lines = [
        Curve(
            curve.get("name") or _title(generator),
            *alike(curve, [values[_generator(curve, "x")], values[generator]]),
        )
        for curve in curves
        for generator in generators_of(curve)[1:]
    ]
    axes = (_axis(plot, curves, letter) for letter in "xy")
    save_curves(path, plot.get("name") or plot.id, lines, *axes)


def generators_of(shown: Node) -> list[Node]:
    """The data generators of a curve, a shaded area or a surface, starting with that for x."""
    if shown.tag not in _REFERENCES:
        raise shown.unsupported()
    attributes = ("xDataReference", *_REFERENCES[shown.tag])
    return [shown.referred(attribute, "DataGenerators") for attribute in attributes]


def _generator(curve: Node, letter: str) -> Node:
    return generators_of(curve)["xy".index(letter)]


def _title(generator: Node) -> str:
    return generator.get("name") or generator.id


def _axis(plot: Node, curves: Sequence[Node], letter: str) -> Axis:
    """Up to Version 3 the curves say whether an axis is logarithmic, and then the plot does."""
    titles = {_title(_generator(curve, letter)) for curve in curves}
    title = titles.pop() if len(titles) == 1 else ""
    log = any(curve.flag(f"log{letter.upper()}") for curve in curves)
    axis = plot.child(f"{letter}Axis")
    if axis is None:
        return Axis(title, log)
    low, high = (axis.number(end) if axis.get(end) else None for end in ("min", "max"))
    log = log or axis.get("type") == "log10"
    return Axis(axis.get("name") or title, log, low, high, axis.flag("reverse"))
