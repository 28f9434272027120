"""What libSBML's flattening would lose: a submodel's defaults, and the clock of its `rateOf`."""

from collections.abc import Callable
from typing import TypeAlias

import libsbml

from sbml_ssa.errors import UnsupportedError
from sbml_ssa.importer.functions import annotated_meaning
from sbml_ssa.importer.syntax import children
from sbml_ssa.importer.units import Units

_RATE_OF = "http://www.sbml.org/sbml/symbols/rateOf"
#: libSBML multiplies the lag of a `delay` by the time conversion factors, so `delay(MARK, 1)`
#: comes out of flattening with their product. `rateOf(x)` goes through it as `MARK(x)`, because
#: libSBML converts no formula that holds the rateOf of a converted quantity.
_MARK = "sbml_ssa_time_conversion"
_SIZES = {1: "Length", 2: "Area", 3: "Volume"}

_Node: TypeAlias = libsbml.ASTNode


def keep_defaults(model: libsbml.Model) -> None:
    """Write the model's conversion factor and units on each part that takes them from it."""
    for species in model.getListOfSpecies():
        if model.isSetConversionFactor() and not species.isSetConversionFactor():
            species.setConversionFactor(model.getConversionFactor())
        if model.isSetSubstanceUnits() and not species.isSetSubstanceUnits():
            species.setSubstanceUnits(model.getSubstanceUnits())
    for compartment in model.getListOfCompartments():
        size = _SIZES.get(compartment.getSpatialDimensionsAsDouble())
        if size and not compartment.isSetUnits():
            compartment.setUnits(getattr(model, f"get{size}Units")())


def keep_extent(main: libsbml.Model, inner: list[libsbml.Model]) -> None:
    """Give a main model that declares no extent units those on which its submodels agree."""
    declaring = [model for model in inner if model.isSetExtentUnits()]
    sizes = {Units(model).molecules(model.getExtentUnits()) for model in declaring}
    if main.isSetExtentUnits() or len(sizes) != 1:
        return
    name = declaring[0].getExtentUnits()
    if (definition := declaring[0].getUnitDefinition(name)) is not None:
        name = f"{declaring[0].getId()}__extent"
        copy = main.createUnitDefinition()
        copy.setId(name)
        for unit in definition.getListOfUnits():
            new = copy.createUnit()
            for attribute in ("Kind", "Scale", "Multiplier"):
                getattr(new, f"set{attribute}")(getattr(unit, f"get{attribute}")())
            new.setExponent(unit.getExponentAsDouble())
    main.setExtentUnits(name)


def mark_rates(model: libsbml.Model) -> None:
    """Give each `rateOf` a factor, which flattening makes the length of this model's time unit."""
    derivatives = set()
    for function in model.getListOfFunctionDefinitions():
        if annotated_meaning(function) == "rateOf":
            derivatives.add(function.getId())

    def is_rate(node: _Node) -> bool:
        is_call = node.getType() == libsbml.AST_FUNCTION and node.getName() in derivatives
        return is_call or node.getType() == libsbml.AST_FUNCTION_RATE_OF

    def marked(node: _Node) -> _Node | None:
        if not is_rate(node):
            return None
        if node.getType() == libsbml.AST_FUNCTION_RATE_OF:
            node = _applied(libsbml.AST_FUNCTION, *children(node))
            node.setName(_MARK)
        return _applied(libsbml.AST_TIMES, node, libsbml.parseL3Formula(f"delay({_MARK}, 1)"))

    for function in model.getListOfFunctionDefinitions():
        if function.isSetMath() and _rewritten(function.getMath(), marked) is not None:
            raise UnsupportedError(
                f"function {function.getId()} holds rateOf, which is not supported together with "
                "a timeConversionFactor. Write rateOf where the function is called"
            )
    _rewrite_all(model, marked)


def has_rates(text: str) -> bool:
    """Whether SBML text may hold a `rateOf`."""
    return _RATE_OF in text or "annotations/symbols" in text


def settle_rates(model: libsbml.Model) -> None:
    """In the flat model, put the time factors in, and move conversion factors out of `rateOf`."""

    def settled(node: _Node) -> _Node | None:
        kind, operands = node.getType(), children(node)
        if kind == libsbml.AST_FUNCTION_DELAY and operands and operands[0].getName() == _MARK:
            return operands[1].deepCopy()
        is_marked = kind == libsbml.AST_FUNCTION and node.getName() == _MARK
        is_rate = is_marked or kind == libsbml.AST_FUNCTION_RATE_OF
        return rate_of(operands[0]) if is_rate and len(operands) == 1 else None

    def rate_of(target: _Node) -> _Node:
        if target.getType() == libsbml.AST_DIVIDE and target.getNumChildren() == 2:
            top, factor = children(target)
            names = [each.getName() for each in (factor, *_descendants(factor)) if each.isName()]
            if all((found := model.getParameter(name)) and found.getConstant() for name in names):
                return _applied(libsbml.AST_DIVIDE, rate_of(top), factor)
        rate = libsbml.parseL3Formula("rateOf(x)")
        rate.replaceChild(0, target.deepCopy(), True)
        return rate

    _rewrite_all(model, settled)


def _descendants(node: _Node) -> list[_Node]:
    found = children(node)
    for each in found:
        found += children(each)
    return found


def _applied(kind: int, *operands: _Node) -> _Node:
    node = _Node(kind)
    for operand in operands:
        node.addChild(operand.deepCopy())
    return node


def _rewrite_all(model: libsbml.Model, rewrite: Callable[[_Node], _Node | None]) -> None:
    for element in model.getListOfAllElements():
        math = element.getMath() if hasattr(element, "getMath") else None
        if math is not None and (new := _rewritten(math, rewrite)) is not None:
            element.setMath(new)


def _rewritten(math: _Node, rewrite: Callable[[_Node], _Node | None]) -> _Node | None:
    """A copy with the nodes that `rewrite` gives in place of others, or None if it gives none."""
    holder = _applied(libsbml.AST_PLUS, math)
    changed = False
    for parent in reversed([holder, *_descendants(holder)]):
        for index, child in enumerate(children(parent)):
            if (new := rewrite(child)) is not None:
                parent.replaceChild(index, new, True)
                changed = True
    return holder.getChild(0).deepCopy() if changed else None
