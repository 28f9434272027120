"""From a `<style>`, with those that it is based on, to the settings of a curve or an axis."""

import re
from typing import Any

from sbml_ssa.errors import ModelError
from sbml_ssa.importer.limits import exceeded
from sbml_ssa.results.plotting.curves import Style
from sbml_ssa.sedml import limits
from sbml_ssa.sedml.document import Node

PIXELS_PER_INCH = 96
_POINTS_PER_PIXEL = 72 / PIXELS_PER_INCH
_COLOUR = re.compile(r"#?([0-9A-Fa-f]{6}(?:[0-9A-Fa-f]{2})?)")
_LINES = {
    "none": "none",
    "solid": "-",
    "dash": "--",
    "dot": ":",
    "dashDot": "-.",
    "dashDotDot": (0, (5, 1.5, 1, 1.5, 1, 1.5)),
}
_MARKERS = {
    "none": "",
    "square": "s",
    "circle": "o",
    "diamond": "D",
    "xCross": "x",
    "plus": "+",
    "star": "*",
    "triangleUp": "^",
    "triangleDown": "v",
    "triangleLeft": "<",
    "triangleRight": ">",
    "hDash": "_",
    "vDash": "|",
}
#: For each field of a Style, the element and the attribute that give it.
_FIELDS = {
    "linestyle": ("line", "type"),
    "color": ("line", "color"),
    "linewidth": ("line", "thickness"),
    "marker": ("marker", "type"),
    "markersize": ("marker", "size"),
    "markerfacecolor": ("marker", "fill"),
    "markeredgecolor": ("marker", "lineColor"),
    "markeredgewidth": ("marker", "lineThickness"),
    "fill": ("fill", "color"),
}


def style_of(owner: Node) -> Style:
    """The style that a curve, a surface or an axis refers to. A faulty one changes no number."""
    try:
        return _inherited(owner)
    except ModelError as fault:
        owner.warn(f"it is drawn without its style: {fault}")
        return Style()


def _inherited(owner: Node) -> Style:
    settings: dict[str, Any] = {}
    attribute = "style"
    for _ in range(limits.CHAIN):
        if not owner.get(attribute):
            return Style(**settings)
        owner, attribute = owner.referred(attribute, "Styles"), "baseStyle"
        for field, (tag, name) in _FIELDS.items():
            if (part := owner.child(tag)) and part.get(name) and field not in settings:
                settings[field] = _setting(part, name)
    raise exceeded(f"the chain of base styles of {owner}", limits.CHAIN, "styles")


def _setting(part: Node, attribute: str) -> Any:
    if attribute == "type":
        kinds: dict[str, Any] = _LINES if part.tag == "line" else _MARKERS
        return kinds[part.choice("type", tuple(kinds))]
    if attribute in ("size", "thickness", "lineThickness"):
        return max(part.number(attribute), 0) * _POINTS_PER_PIXEL
    if (digits := _COLOUR.fullmatch(part.get(attribute))) is None:
        raise part.error(
            f"{attribute} must be like FF8000 or FF800080, not {part.get(attribute)!r}"
        )
    return f"#{digits[1]}"
