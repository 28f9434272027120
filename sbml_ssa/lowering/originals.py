"""Laws as they were written, which a kernel needs if their usual form is not a number.

A hoisted constant that has overflowed no longer says how large it was, a switch does not say what
its condition will be an instant later, and the margin for rounding widens a gap between pieces.
"""

import math
from collections.abc import Iterable
from functools import lru_cache

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.hoisting import constant_values, hoisted
from sbml_ssa.expr.operations import Expr, name_of
from sbml_ssa.expr.shapes import Shaped, shaped
from sbml_ssa.lowering.writer import Writer
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.initial import initial_values, inlined
from sbml_ssa.model.memo import per_definition


def write_originals(writer: Writer, laws: Iterable[tuple[int, Shaped]]) -> dict[int, int]:
    """Add each law whose formula hides something, and return the new indices by the old."""
    definition, layout, originals = writer.definition, writer.layout, {}
    switches, undefined = {switch.slot for switch in writer.switches}, _undefined_rules(definition)
    for index, law in laws:
        if not undefined.isdisjoint(law.arguments):
            originals[index] = shaped(inlined(definition, law.expression()))
        elif (
            not switches.isdisjoint(layout.formulas[index].slots)
            or _doubtful(writer, law)
            or _has_gap(law.shape)
        ):
            originals[index] = law
    return {index: layout.number(layout.place_whole(law)) for index, law in originals.items()}


def has_undefined_constant(writer: Writer, law: Shaped) -> bool:
    """Whether a hoisted constant is no number, although the law may have a limit."""
    definition = writer.definition
    if definition.rules and not _undefined_rules(definition).isdisjoint(law.arguments):
        return True
    if not (doubtful := _doubtful(writer, law)):
        return False
    values = initial_values(definition)
    return not all(
        math.isfinite(constant_values(it, [law.arguments], values)[0, 0]) for it in doubtful
    )


@per_definition
def _undefined_rules(definition: Definition) -> frozenset[str]:
    values = initial_values(definition)
    return frozenset(key for key in definition.rules if not math.isfinite(values[key]))


@lru_cache(maxsize=4096)
def _has_gap(shape: Expr) -> bool:
    return any(node == algebra.NAN for node in trees.nodes(shape))


def _doubtful(writer: Writer, law: Shaped) -> list[Expr]:
    """The hoisted constants of a law that may overflow or be 0/0."""
    slots = writer.layout.slots
    return _doubtful_constants(law.shape, tuple([argument in slots for argument in law.arguments]))


@lru_cache(maxsize=4096)
def _doubtful_constants(shape: Expr, varies: tuple[bool, ...]) -> list[Expr]:
    constants = [it for it in hoisted(shape, varies, True).sources if not isinstance(it, int)]
    return [it for it in constants if any(map(_may_be_singular, trees.nodes(it)))]


def _may_be_singular(node: Expr) -> bool:
    if node.is_Pow:
        return not (node.base.is_Symbol and node.exp.is_Integer and abs(node.exp) <= 4)
    return name_of(node) not in (None, "group")
