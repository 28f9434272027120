"""Bounds on a law that varies in time, for thinning (Lewis and Shedler 1979).

A *forcing* is a largest part of a law that varies between jumps and reads no count. Two slots
hold bounds on it over a window of time. The law's own bounds are formulas of those slots and the
counts, so they hold throughout the window whatever fires.
"""

from collections.abc import Callable
from enum import Enum
from functools import lru_cache, reduce
from typing import NamedTuple

import sympy

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.algebra import ZERO, apply, product
from sbml_ssa.expr.operations import Expr, chain, key_of, name_of, ungrouped
from sbml_ssa.expr.shapes import placeholder, position
from sbml_ssa.lowering.signs import Sign, may_be_negative


class Role(Enum):
    """How an argument of a law changes."""

    CONSTANT = "never"
    LEVEL = "at events and switches"
    COUNT = "at jumps"
    FORCED = "between jumps"


class Part(NamedTuple):
    """A forcing."""

    shape: Expr
    #: Whether it is never negative, and whether a law divides by it plus some counts.
    is_plus: bool
    is_divisor: bool


class Enclosure(NamedTuple):
    """Shapes. After the law's own arguments come the least and greatest of each forcing."""

    lower: Expr
    upper: Expr
    forcings: tuple[Part, ...]


class _Range(NamedTuple):
    low: Expr
    high: Expr
    #: Whether `low` is never negative.
    plus: bool


class _Unbounded(Exception):
    """A count and a forcing meet in a function that has no simple bounds."""


@lru_cache(maxsize=4096)
def enclosure(shape: Expr, roles: tuple[Role, ...], signs: tuple[Sign, ...]) -> Enclosure | None:
    """The bounds on a law, or None if they cannot be written."""
    encloser = _Encloser(shape, roles, signs)
    try:
        lower, upper, _ = encloser.range_of(shape)
    except _Unbounded:
        return None
    parts = (Part(it, encloser.is_plus(it), it in encloser.divisors) for it in encloser.forcings)
    return Enclosure(lower, upper, tuple(parts))


class _Encloser:
    def __init__(self, shape: Expr, roles: tuple[Role, ...], signs: tuple[Sign, ...]) -> None:
        self._signs = signs
        self.forcings: dict[Expr, int] = {}
        self.divisors: set[Expr] = set()
        self._ranges: dict[Expr, _Range] = {}
        self._reads: dict[Expr, set[Role]] = {}
        for node in trees.nodes(shape):
            own = {roles[position(key_of(node))]} if node.is_Symbol else set()
            self._reads[node] = own.union(*(self._reads[child] for child in node.args))

    def is_plus(self, node: Expr) -> bool:
        return not may_be_negative(node, self._signs)

    def range_of(self, node: Expr) -> _Range:
        if node not in self._ranges:
            if Role.FORCED not in self._reads[node]:
                self._ranges[node] = self._steady(node)
            elif Role.COUNT not in self._reads[node]:
                self._ranges[node] = self._forcing(node)
            else:
                self._ranges[node] = self._mixed(node)
        return self._ranges[node]

    def _steady(self, node: Expr) -> _Range:
        return _Range(node, node, self.is_plus(node))

    def _forcing(self, node: Expr) -> _Range:
        first = len(self._signs) + 2 * self.forcings.setdefault(node, len(self.forcings))
        return _Range(placeholder(first), placeholder(first + 1), self.is_plus(node))

    def _mixed(self, node: Expr) -> _Range:
        name = "power" if node.is_Pow else name_of(node)
        if node.is_Add:
            return _each(algebra.add, self._grouped(node, sympy.Add), all)
        if node.is_Mul:
            return reduce(_times, self._grouped(node, sympy.Mul))
        if name == "power" and Role.FORCED not in self._reads[node.args[1]]:
            return self._power(*node.args)
        if name == "choose" and Role.FORCED not in self._reads[node.args[0]]:
            branches = list(map(self.range_of, node.args[1:]))
            return _each(lambda *sides: apply(name, node.args[0], *sides), branches, all)
        if name in ("maximum", "minimum"):
            sides = list(map(self.range_of, node.args))
            return _each(node.func, sides, any if name == "maximum" else all)
        if name == "fabs":
            return _magnitude(self.range_of(node.args[0]))
        if name in ("tanh", "atan"):
            return _each(node.func, [self.range_of(node.args[0])], all)
        if name == "exp" and self.is_plus(algebra.negate(node.args[0])):  # so it cannot overflow
            low, high, _ = self.range_of(node.args[0])
            return _Range(node.func(low), node.func(apply("minimum", high, ZERO)), True)
        if name == "group":
            return self.range_of(node.args[0])
        raise _Unbounded

    def _grouped(self, node: Expr, join: Callable[..., Expr]) -> list[_Range]:
        """The operands, where those without a count are one, and so are those without a forcing."""
        counted = [it for it in node.args if Role.COUNT in self._reads[it]]
        others = [it for it in node.args if it not in counted]
        mixed = [it for it in counted if Role.FORCED in self._reads[it]]
        steady = [it for it in counted if it not in mixed]
        ranges = list(map(self.range_of, mixed))
        if any(Role.FORCED in self._reads[it] for it in others):
            ranges.append(self._forcing(join(*others)))
        else:
            steady += others
        return [*ranges, self._steady(join(*steady))] if steady else ranges

    def _power(self, base: Expr, exponent: Expr) -> _Range:
        inside = self.range_of(base)
        if exponent.is_Integer and exponent % 2 == 0:
            inside = _magnitude(inside)
        low, high = algebra.power(inside.low, exponent), algebra.power(inside.high, exponent)
        if self.is_plus(exponent) and (inside.plus or exponent.is_Integer):
            return _Range(low, high, inside.plus)
        if self.is_plus(algebra.negate(exponent)) and self._stays_above_zero(ungrouped(base)):
            return _Range(high, low, True)
        raise _Unbounded

    def _stays_above_zero(self, node: Expr) -> bool:
        """Whether it is a constant or a forcing plus counts, as a saturating law divides by."""
        terms = node.args if node.is_Add else ()
        free = [term for term in terms if Role.COUNT not in self._reads[term]]
        is_forced = any(Role.FORCED in self._reads[term] for term in free)
        if is_forced:
            self.divisors.add(sympy.Add(*free))
        has_floor = is_forced or any(self._reads[term] <= {Role.CONSTANT} for term in free)
        return has_floor and all(map(self.is_plus, terms)) and self.range_of(node).plus


def _each(rising: Callable[..., Expr], ranges: list[_Range], plus: Callable[..., bool]) -> _Range:
    """The range of a function that rises in each of its arguments."""
    lows, highs, signs = zip(*ranges, strict=True)
    return _Range(rising(*lows), rising(*highs), plus(signs))


def _times(a: _Range, b: _Range) -> _Range:
    if (a.plus and b.plus) or (b.plus and b.low == b.high):
        return _Range(product(a.low, b.low), product(a.high, b.high), a.plus)
    corners = list(dict.fromkeys(product(p, q) for p in a[:2] for q in b[:2]))
    return _Range(chain("minimum", corners), chain("maximum", corners), False)


def _magnitude(a: _Range) -> _Range:
    if a.plus:
        return a
    least = chain("maximum", [a.low, algebra.negate(a.high), ZERO])
    return _Range(least, apply("maximum", algebra.negate(a.low), a.high), True)
