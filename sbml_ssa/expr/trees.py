"""Walks over expressions that visit a shared subexpression once.

Putting rules into one another shares subtrees, and sympy's own walks would take exponential time.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache, partial, reduce
from typing import Any, TypeVar

import numpy as np

from sbml_ssa.expr import algebra
from sbml_ssa.expr.lookup import Lookup
from sbml_ssa.expr.operations import Draw, Expr, is_number, key_of
from sbml_ssa.expr.roots import Root, nearest_root

T = TypeVar("T")


def nodes(*roots: Expr) -> Iterator[Expr]:
    """Every distinct node, children before their parents, in a reproducible order."""
    seen: set[Expr] = set()
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend((child, False) for child in reversed(node.args))


def fold(root: Expr, visit: Callable[[Expr, list[T]], T]) -> T:
    """The value of `visit(node, values of its children)` at the root."""
    values: dict[Expr, T] = {}
    for node in nodes(root):
        values[node] = visit(node, [values[child] for child in node.args])
    return values[root]


def keys(*roots: Expr) -> list[str]:
    """The keys of the symbols in the expressions."""
    return [key_of(node) for node in nodes(*roots) if node.is_Symbol]


def has_draw(root: Expr) -> bool:
    """Whether the expression calls a `distrib` function."""
    return any(isinstance(node, Draw) for node in nodes(root))


def size(root: Expr) -> int:
    """The number of nodes that the expression has when written out."""
    return fold(root, lambda node, sizes: 1 + sum(sizes))


def rebuild(node: Expr, args: Sequence[Expr]) -> Expr:
    """The node with other children."""
    if all(new is old for new, old in zip(args, node.args, strict=True)):
        return node
    if node.is_Add:
        return algebra.add(*args)
    if node.is_Mul:
        return algebra.product(*args)
    if node.is_Pow:
        return algebra.power(*args)
    return node.func(*args)


def substitute(root: Expr, replacements: Mapping[str, Expr]) -> Expr:
    """The expression with symbols replaced, all at once, by key."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        return replacements.get(key_of(node), node) if node.is_Symbol else rebuild(node, args)

    return fold(root, visit)


def fraction(node: Expr) -> tuple[list[Expr], list[Expr]]:
    """The factors above and below the line of a product, so that `n/10` is one division."""
    above: list[Expr] = []
    below: list[Expr] = []
    for factor in node.args if node.is_Mul else [node]:
        if factor.is_Rational and not factor.is_Integer:
            above += [algebra.number(factor.p)] if factor.p != 1 else []
            below.append(algebra.number(factor.q))
        elif factor.is_Pow and factor.exp.is_Integer and factor.exp < 0:
            below.append(factor.base if factor.exp == -1 else factor.base**-factor.exp)
        else:
            above.append(factor)
    return above, below


def solution(node: Root, *args: Any) -> Any:
    """The value of a `Root`, given those of its arguments, which may be arrays."""

    def one(guess: float, *others: float) -> float:
        known = {f"${index}": other for index, other in enumerate(others, 1)}
        return nearest_root(
            lambda z: float(evaluate(node.residual, {"$0": z, **known})), guess, node.is_amount
        )

    return np.vectorize(one, otypes=[float])(*args)[()]


def evaluate(
    root: Expr, values: Mapping[str, Any], draw: Callable[[Expr, list[Any]], Any] | None = None
) -> Any:
    """The value in doubles, where symbols stand for numbers or arrays.

    A `Draw` is what `draw(node, its parameters)` gives, or else NaN.
    """
    if root.is_Symbol:
        return values[key_of(root)]
    results: list[Any] = []
    with np.errstate(all="ignore"):
        for operation, operands in _steps(root):
            if isinstance(operation, str):
                results.append(values[operation])
            elif isinstance(operation, Draw):
                results.append(draw(operation, [results[k] for k in operands]) if draw else np.nan)
            else:
                results.append(operation(*[results[k] for k in operands]))
    return results[-1]


@lru_cache(maxsize=2**14)
def keys_of(root: Expr) -> tuple[str, ...]:
    """`keys` of one expression, remembered."""
    return tuple(keys(root))


@lru_cache(maxsize=2**14)
def _steps(root: Expr) -> list[tuple[Any, tuple[int, ...]]]:
    """A key, a draw or a numpy function for each step, with the earlier steps that it reads."""
    steps: list[tuple[Any, tuple[int, ...]]] = []
    known: dict[Expr, int] = {}

    def step(operation: Any, *operands: int) -> int:
        steps.append((operation, operands))
        return len(steps) - 1

    def index(node: Expr) -> int:
        if node not in known:
            known[node] = compute(node)
        return known[node]

    def product(factors: list[Expr]) -> int:
        return reduce(partial(step, np.multiply), map(index, factors or [algebra.ONE]))

    def compute(node: Expr) -> int:
        if is_number(node):
            return step(partial(np.float64, float(node)))
        if node.is_Symbol:
            return step(key_of(node))
        if node.is_Add:
            return reduce(partial(step, np.add), map(index, node.args))
        if node.is_Mul:
            above, below = fraction(node)
            return step(np.divide, product(above), product(below)) if below else product(above)
        if node.is_Pow:
            return step(np.float_power, *map(index, node.args))
        if isinstance(node, Draw):
            return step(node, *map(index, node.args[2:]))
        if isinstance(node, Lookup):
            return step(node.table, index(node.args[0]))
        if isinstance(node, Root):
            return step(partial(solution, node), *map(index, node.args))
        return step(node._imp_, *map(index, node.args))

    for node in nodes(root):
        index(node)
    return steps
