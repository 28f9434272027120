"""Reading a net kinetic law as a forward rate minus a reverse rate.

A minus sign alone does not make a reverse: `k*(1 - I/(K + I))` and `k*A^2 - k*A` run one way. So
each negative term is judged by how it responds to the reaction's own species. All else takes
made-up values, so the verdict depends on the shape of the law and not on a model's values.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.algebra import ZERO
from sbml_ssa.expr.operations import Expr, name_of

_PROBES = 16
_SCARCE, _PLENTY = 1e-12, 1e12
#: A term responds to a species if going to one of those amounts changes it by this factor.
_MUCH = 1e3
_DEEPEST = 24
#: The states at which terms are tried. Those in `_WHOLE` have whole counts.
_USUAL, _FEW_LOST, _FEW_TAKEN, _FEW_GAINED, _MANY_GAINED, _NO_LOST, _MANY_LOST = range(7)
_WHOLE = [_USUAL, _MANY_GAINED, _NO_LOST, _MANY_LOST]


class Sides(NamedTuple):
    """What the symbols of a law are to its reaction."""

    species: frozenset[Expr]
    #: Those of which a firing leaves fewer, and more.
    lost: frozenset[Expr] = frozenset()
    gained: frozenset[Expr] = frozenset()
    #: The reactants that are not also products.
    taken: frozenset[Expr] = frozenset()
    #: Whether no product is counted, so that a reverse would draw on the surroundings.
    is_outflow: bool = False


class Difference(NamedTuple):
    """A law as `forward - reverse`."""

    forward: Expr
    reverse: Expr
    #: Whether it may as well be what is left of a pool or a capacity, as in `k*(total - X)`.
    doubtful: bool = False


@lru_cache(maxsize=4096)
def difference(law: Expr, sides: Sides, lenient: bool = False) -> Difference | None:
    """The forward and reverse parts of a law, or None if it has no real reverse.

    With `lenient`, a law without one is split at any difference of species that can be negative.
    """
    if not any(node.is_Add for node in trees.nodes(law)):
        return None
    with np.errstate(all="ignore"):
        found = _Search(law, sides, False).split(law, (), 1, 0)
        return found or (_Search(law, sides, True).split(law, (), 1, 0) if lenient else None)


class _Search:
    """Goes down through factors, brackets and branches to the sums of a law."""

    def __init__(self, law: Expr, sides: Sides, lenient: bool) -> None:
        self.sides, self.lenient = sides, lenient
        self.random = np.random.default_rng(0)
        self.states = {key: self._amounts(sympy.Symbol(key)) for key in trees.keys(law)}
        self.known: dict[tuple[Expr, int], Difference | None] = {}

    def split(
        self, node: Expr, outer: tuple[Expr, ...], sign: int, depth: int
    ) -> Difference | None:
        """The parts of `sign * node`, which the law multiplies by the `outer` factors."""
        if (node, sign) not in self.known and depth < _DEEPEST:
            self.known[node, sign] = self._split(node, outer, sign, depth + 1)
        return self.known.get((node, sign))

    def _split(
        self, node: Expr, outer: tuple[Expr, ...], sign: int, depth: int
    ) -> Difference | None:
        if node.is_Add and not self.sides.species.isdisjoint(trees.nodes(node)):
            terms = [_signed(term, sign) for term in node.args]
            if found := self._of_terms(terms, outer):
                return found
            nets = [self.split(term, outer, sign, depth) for term in node.args]
            return _joined(algebra.add, nets, terms)
        if node.is_Mul:
            return self._of_product(node, outer, sign, depth)
        if name_of(node) == "group":
            return self.split(node.args[0], outer, sign, depth)
        if name_of(node) == "choose":
            test, *branches = node.args
            nets = [self.split(branch, outer, sign, depth) for branch in branches]
            wholes = [_signed(branch, sign) for branch in branches]
            return _joined(lambda *parts: node.func(test, *parts), nets, wholes)
        return None

    def _of_product(
        self, node: Expr, outer: tuple[Expr, ...], sign: int, depth: int
    ) -> Difference | None:
        """Of several factors that are differences, that with most of the own species is split."""
        if node.as_coeff_Mul()[0] < 0:
            coefficient, rest = node.as_coeff_Mul()
            factors, sign = (-coefficient, *sympy.Mul.make_args(rest)), -sign
        else:
            factors = node.args
        own = self.sides.lost | self.sides.gained
        candidates = [factor for factor in factors if not (factor.is_Atom or factor.is_Pow)]
        for factor in sorted(candidates, key=lambda f: -len(own.intersection(trees.nodes(f)))):
            others = tuple(other for other in factors if other is not factor)
            found = self.split(factor, (*outer, *others), sign, depth)
            if found and not _counts_pairs(found, others):
                common = sympy.Mul(*others)
                forward, reverse = (algebra.product(common, part) for part in found[:2])
                return Difference(forward, reverse, found.doubtful)
        return None

    def _of_terms(self, terms: list[Expr], outer: tuple[Expr, ...]) -> Difference | None:
        minus = [term for term in terms if term.as_coeff_Mul()[0] < 0]
        plus = [term for term in terms if term not in minus]
        if not (plus and minus):
            return None
        values = {term: self._values(term) for term in terms}
        ahead, behind = (np.sum([values[t] for t in part], axis=0) for part in (plus, minus))
        total, size = ahead + behind, np.abs(list(values.values())).sum(axis=0)
        is_negative = (total < -1e-9 * size) | (total == -np.inf)
        common = np.prod([self._values(factor) for factor in outer], axis=0)
        if self.lenient:
            back = minus if is_negative.any() else []
        elif is_negative[_WHOLE].any():
            back = self._reverse_terms(plus, minus, values, common)
        else:
            back = []
        # Either way round, since a negative constant may turn the law.
        if not back and any(map(_follows_both_sides, (behind / ahead, ahead / behind))):
            back = minus
        if not back:
            return None
        forward = algebra.add(*(term for term in terms if term not in back))
        reverse = algebra.add(*map(algebra.negate, back))
        is_driven = _grows(behind / ahead, _USUAL, _FEW_LOST)
        return Difference(forward, reverse, not is_driven and self._is_share(reverse, forward))

    def _reverse_terms(
        self,
        plus: list[Expr],
        minus: list[Expr],
        values: dict[Expr, np.ndarray],
        common: np.ndarray,
    ) -> list[Expr]:
        """The terms that make up the reverse, such as both of `kr*B - kr*B^2`."""
        rates = {term: value * common for term, value in values.items()}
        needs_reactant = {term: _grows(rate, _FEW_TAKEN, _USUAL) for term, rate in rates.items()}
        needs_product = {
            term: any(
                _grows(each, _FEW_GAINED, state)
                for each in (rates[term], values[term])
                for state in (_USUAL, _MANY_GAINED)
            )
            for term in rates
        }
        corrections = [
            term
            for term in plus
            if needs_product[term] and not needs_reactant[term]
            if any(needs_reactant[other] for other in plus)
        ]
        leading = [term for term in plus if term not in corrections]
        forward = sum(values[term] for term in leading)

        def is_reverse(term: Expr) -> bool:
            ratio = values[term] / forward
            is_driven = _grows(ratio, _USUAL, _FEW_LOST)
            if not needs_product[term]:
                # In kf*A - kr*(total - A), the bracket stands for the product.
                stands_in = self.sides.is_outflow or _turns(values[term], _FEW_LOST, _MANY_LOST)
                return is_driven and stands_in and not needs_reactant[term]
            if is_driven:
                return True
            if needs_reactant[term]:
                return False  # as in A*(1 - B/most)
            if _turns(rates[term], _FEW_GAINED, _MANY_GAINED) and len(values) == 2:
                return False  # as in (1 - B)/(K + 1 - B)
            return _grows(ratio, _USUAL, _MANY_GAINED) or not _is_multiple(term, leading)

        found = [term for term in minus if is_reverse(term)]
        return found and found + corrections

    def _is_share(self, reverse: Expr, forward: Expr) -> bool:
        """Whether the ratio is a product over constants, with no rate constant of its own."""
        above, below = trees.fraction(sympy.Mul(reverse, sympy.Pow(forward, -1)))
        is_bare = len(above) == 1 and above[0] in self.sides.gained and not self.sides.is_outflow
        return is_bare and self.sides.species.isdisjoint(trees.nodes(*below))

    def _amounts(self, symbol: Expr) -> np.ndarray:
        """The values of a symbol, as (states, probes)."""
        if symbol not in self.sides.species:
            return np.tile(3 ** self.random.uniform(-0.7, 1, _PROBES), (7, 1))
        amounts = np.tile(self.random.integers(1, 4, _PROBES).astype(float), (7, 1))
        if symbol in self.sides.lost:
            amounts[[_FEW_LOST, _NO_LOST, _MANY_LOST]] = [[_SCARCE], [0.0], [_PLENTY]]
        if symbol in self.sides.taken:
            amounts[_FEW_TAKEN] = _SCARCE
        if symbol in self.sides.gained:
            amounts[[_FEW_GAINED, _MANY_GAINED]] = [[_SCARCE], [_PLENTY]]
        return amounts

    def _values(self, expression: Expr) -> np.ndarray:
        """The values as (states, probes). A comparison holds at only some of the probes."""

        def unconditional(node: Expr, args: list[Expr]) -> Expr:
            if name_of(node) not in ("less", "less_equal", "equal"):
                return trees.rebuild(node, args)
            key = f"?{len(self.states)}"
            self.states[key] = self.random.integers(0, 2, _PROBES).astype(float)
            return sympy.Symbol(key)

        values = trees.evaluate(trees.fold(expression, unconditional), self.states)
        return np.broadcast_to(values, (7, _PROBES))


def _grows(values: np.ndarray, first: int, second: int) -> bool:
    """Whether the values are much larger in the second state than in the first."""
    return bool(np.any(np.abs(values[second]) > _MUCH * np.abs(values[first])))


def _turns(values: np.ndarray, first: int, second: int) -> bool:
    """Whether the values have another sign in the second state than in the first."""
    return bool(np.any(values[first] * values[second] < 0))


def _follows_both_sides(ratio: np.ndarray) -> bool:
    """Whether a ratio behaves as products over reactants."""
    return _grows(ratio, _USUAL, _FEW_LOST) and _grows(ratio, _FEW_GAINED, _USUAL)


def _is_multiple(term: Expr, terms: list[Expr]) -> bool:
    """Whether the term has all the factors of one of the others, as `v*f` has those of `v`."""
    factors = {*sympy.Mul.make_args(algebra.negate(term)), algebra.ONE}
    return any(factors.issuperset(sympy.Mul.make_args(other)) for other in terms)


def _counts_pairs(parts: Difference, others: tuple[Expr, ...]) -> bool:
    """Whether the factor is the X - 1 of X*(X - 1), which counts pairs and is no reverse rate."""
    above = set(trees.fraction(parts.forward)[0])
    return bool(parts.reverse.is_Integer) and above <= set(others)


def _signed(node: Expr, sign: int) -> Expr:
    return node if sign > 0 else algebra.negate(node)


def _joined(
    join: Callable[..., Expr], nets: list[Difference | None], wholes: list[Expr]
) -> Difference | None:
    """The terms of a sum or the branches of a choice, of which some may be net rates."""
    if not any(nets):
        return None
    parts = [net or Difference(whole, ZERO) for net, whole in zip(nets, wholes, strict=True)]
    forwards, reverses, doubts = zip(*parts, strict=True)
    return Difference(join(*forwards), join(*reverses), any(doubts))
