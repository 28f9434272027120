"""Reading a net kinetic law as a forward rate minus a reverse rate."""

from collections.abc import Set

import sympy

from sbml_ssa.model.expressions import algebra, trees
from sbml_ssa.model.expressions.algebra import ZERO
from sbml_ssa.model.expressions.operations import Expr, name_of

Parts = tuple[Expr, Expr]


def difference(law: Expr, species: Set[Expr], own: Set[Expr]) -> Parts | None:
    """The forward and reverse parts of a law, or None if it is no difference.

    A difference must involve one of the `species`. Of several factors that are differences, the
    one with most of the reaction's `own` reactants and products is taken.
    """
    parts: dict[Expr, Parts | None] = {}
    for node in trees.nodes(law):
        parts[node] = _parts(node, parts, species, own)
    return parts[law]


def _parts(
    node: Expr, known: dict[Expr, Parts | None], species: Set[Expr], own: Set[Expr]
) -> Parts | None:
    if node.is_Add:
        return _of_sum(node, known) if species & _symbols(node) else None
    if node.is_Mul:
        return _of_product(node, known, own)
    if name_of(node) == "group":
        return known[node.args[0]]
    if name_of(node) == "choose" and (known[node.args[1]] or known[node.args[2]]):
        yes, no = (known[branch] or (branch, ZERO) for branch in node.args[1:])
        return node.func(node.args[0], yes[0], no[0]), node.func(node.args[0], yes[1], no[1])
    return None


def _of_sum(node: Expr, known: dict[Expr, Parts | None]) -> Parts | None:
    minus = [term for term in node.args if term.as_coeff_Mul()[0] < 0]
    if 0 < len(minus) < len(node.args):
        pairs = [(ZERO, algebra.negate(t)) if t in minus else (t, ZERO) for t in node.args]
    elif any(known[term] for term in node.args):  # a sum of net rates
        pairs = [known[term] or (term, ZERO) for term in node.args]
    else:
        return None
    return algebra.add(*(pair[0] for pair in pairs)), algebra.add(*(pair[1] for pair in pairs))


def _of_product(node: Expr, known: dict[Expr, Parts | None], own: Set[Expr]) -> Parts | None:
    found = {
        factor: parts
        for factor in node.args
        if (parts := known[factor]) and not _counts_pairs(parts, node)
    }
    if not found:
        return None
    chosen = max(found, key=lambda factor: len(own & _symbols(factor)))
    common = sympy.Mul(*(factor for factor in node.args if factor is not chosen))
    forward, reverse = found[chosen]
    if common.as_coeff_Mul()[0] < 0:
        common, forward, reverse = algebra.negate(common), reverse, forward
    return algebra.product(common, forward), algebra.product(common, reverse)


def _counts_pairs(parts: Parts, product: Expr) -> bool:
    """Whether the factor is the X - 1 of X*(X - 1), which counts pairs and is no reverse rate."""
    above = set(trees.fraction(parts[0])[0])
    return bool(parts[1].is_Integer) and above <= set(product.args)


def _symbols(node: Expr) -> set[Expr]:
    return {child for child in trees.nodes(node) if child.is_Symbol}
