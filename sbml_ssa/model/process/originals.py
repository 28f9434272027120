"""Laws as they were written, which a kernel needs if their usual form is not a number.

A hoisted constant that has overflowed no longer says how large it was, and a switch does not say
what its condition will be an instant later.
"""

import math
from collections.abc import Iterable
from functools import lru_cache

from sbml_ssa.model.expressions import trees
from sbml_ssa.model.expressions.hoisting import hoisted
from sbml_ssa.model.expressions.operations import Expr, name_of
from sbml_ssa.model.expressions.shapes import Shaped, shaped
from sbml_ssa.model.initial import initial_values, inlined
from sbml_ssa.model.process.writer import Writer


def write_originals(writer: Writer, laws: Iterable[tuple[int, Shaped]]) -> dict[int, int]:
    """Add each law whose formula hides something, and return the new indices by the old."""
    definition, layout, originals = writer.definition, writer.layout, {}
    switches, values = {switch.slot for switch in writer.switches}, initial_values(definition)
    constant_rules = definition.rules.keys() - layout.slots.keys()
    undefined = {key for key in constant_rules if not math.isfinite(values[key])}
    for index, law in laws:
        if not undefined.isdisjoint(law.arguments):
            originals[index] = shaped(inlined(definition, law.expression()))
        elif not switches.isdisjoint(layout.formulas[index].slots) or _hoists_singularity(
            law.shape, tuple(argument in layout.slots for argument in law.arguments)
        ):
            originals[index] = law
    return {index: layout.number(layout.place_whole(law)) for index, law in originals.items()}


@lru_cache(maxsize=4096)
def _hoists_singularity(shape: Expr, varies: tuple[bool, ...]) -> bool:
    constants = [it for it in hoisted(shape, varies, True).sources if not isinstance(it, int)]
    return any(map(_may_be_singular, trees.nodes(*constants)))


def _may_be_singular(node: Expr) -> bool:
    if node.is_Pow:
        return not (node.base.is_Symbol and node.exp.is_Integer and abs(node.exp) <= 4)
    return name_of(node) not in (None, "group")
