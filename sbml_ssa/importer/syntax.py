"""From libSBML's syntax tree to plain tuples, which are quick to walk and can be hashed."""

import math
from typing import Any

import libsbml

from sbml_ssa.errors import ModelError
from sbml_ssa.expr.algebra import FUNCTIONS
from sbml_ssa.expr.operations import DISTRIBUTIONS, TIME_KEY
from sbml_ssa.importer import limits
from sbml_ssa.model.names import quoted

#: A literal, a name, or `(operator, *operands)`. An operator is a key of `FUNCTIONS`, one of
#: `DISTRIBUTIONS`, "delay", "rateOf", or "call", whose first operand is a function's id.
Tree = float | str | tuple[Any, ...]

#: The value that SBML fixes for its `avogadro` symbol. It is not the present SI value.
SBML_AVOGADRO = 6.02214179e23

_CONSTANTS: dict[int, Tree] = {
    libsbml.AST_NAME_TIME: TIME_KEY,
    libsbml.AST_NAME_AVOGADRO: SBML_AVOGADRO,
    libsbml.AST_CONSTANT_E: math.e,
    libsbml.AST_CONSTANT_PI: math.pi,
    libsbml.AST_CONSTANT_TRUE: 1.0,
    libsbml.AST_CONSTANT_FALSE: 0.0,
}
_OPERATORS: dict[int, str] = {
    **{
        getattr(libsbml, constant): name
        for name in (*FUNCTIONS, *DISTRIBUTIONS, "delay")
        for family in ("", "FUNCTION_", "LOGICAL_", "RELATIONAL_", "DISTRIB_FUNCTION_")
        if hasattr(libsbml, constant := f"AST_{family}{name.upper()}")
    },
    libsbml.AST_FUNCTION_RATE_OF: "rateOf",
}


def too_deep() -> ModelError:
    """The error for a formula with too many levels."""
    return limits.exceeded("the nesting of the formula", limits.FORMULA_DEPTH, "levels")


def formula_of(element: libsbml.SBase | None) -> Tree | None:
    """The tree of an element's formula, or None if there is no element or no formula."""
    node = element.getMath() if element is not None else None
    if node is not None:
        return tree_of(node)
    if element is not None and element.getLevel() == 1 and element.isSetFormula():
        raise ModelError(f"the formula {quoted(element.getFormula())} cannot be read")
    return None


def tree_of(node: libsbml.ASTNode, depth: int = 0) -> Tree:
    """The tree of a formula. A chain of sums, of products or of `otherwise` becomes one node."""
    kind = node.getType()
    if kind == libsbml.AST_NAME:
        return node.getName()
    if libsbml.AST_INTEGER <= kind <= libsbml.AST_RATIONAL:
        return _literal(node, kind)
    if kind in _CONSTANTS:
        return _CONSTANTS[kind]
    if depth > limits.FORMULA_DEPTH:
        raise too_deep()
    if kind == libsbml.AST_TIMES:
        return ("times", *_factors(node, depth + 1))
    if _is_sum(node, kind):
        return ("plus", *_terms(node, depth + 1))
    if kind == libsbml.AST_FUNCTION_PIECEWISE:
        return ("piecewise", *_pieces(node, depth + 1))
    operands = [tree_of(child, depth + 1) for child in children(node)]
    if kind == libsbml.AST_FUNCTION:
        return ("call", node.getName(), *operands)
    if kind not in _OPERATORS:
        name = node.getName() or node.getDefinitionURLString() or "unnamed"
        raise ModelError(f"the MathML element {name!r} is not part of SBML, or is out of place")
    return (_OPERATORS[kind], *operands)


def children(node: libsbml.ASTNode) -> list[libsbml.ASTNode]:
    """The operands of a node."""
    return [node.getChild(index) for index in range(node.getNumChildren())]


def _literal(node: libsbml.ASTNode, kind: int) -> Tree:
    if kind == libsbml.AST_INTEGER:
        return float(node.getInteger())
    if kind == libsbml.AST_RATIONAL:
        return ("divide", float(node.getNumerator()), float(node.getDenominator()))
    if kind == libsbml.AST_REAL_E and math.isfinite(node.getMantissa()):
        # getReal() multiplies by a power of ten, which makes 3e-1 into 0.30000000000000004.
        digits, _, exponent = repr(node.getMantissa()).partition("e")
        return float(f"{digits}e{int(exponent or 0) + node.getExponent()}")
    return node.getReal()


def _is_sum(node: libsbml.ASTNode, kind: int) -> bool:
    return kind == libsbml.AST_PLUS or (kind == libsbml.AST_MINUS and node.getNumChildren() == 2)


def _factors(root: libsbml.ASTNode, depth: int) -> list[Tree]:
    factors, pending = [], children(root)
    while pending:
        node = pending.pop()
        if node.getType() == libsbml.AST_TIMES:
            pending += children(node)
        else:
            factors.append(tree_of(node, depth))
    return factors[::-1]


def _terms(root: libsbml.ASTNode, depth: int) -> list[Tree]:
    terms: list[Tree] = []
    pending = [root]
    while pending:
        node = pending.pop()
        kind = node.getType()
        if not _is_sum(node, kind):
            terms.append(tree_of(node, depth))
        elif kind == libsbml.AST_PLUS:
            pending += children(node)
        else:
            terms.append(("minus", tree_of(node.getChild(1), depth)))
            pending.append(node.getChild(0))
    return terms[::-1]


def _pieces(node: libsbml.ASTNode, depth: int) -> list[Tree]:
    pieces = children(node)
    while len(pieces) % 2 and pieces[-1].getType() == libsbml.AST_FUNCTION_PIECEWISE:
        pieces += children(pieces.pop())
    return [tree_of(piece, depth) for piece in pieces]
