"""Giving the names in a formula their meaning, and putting functions and `rateOf` in."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from typing import NamedTuple

import libsbml

from sbml_ssa.errors import ModelError, UnsupportedError
from sbml_ssa.expr.algebra import FUNCTIONS
from sbml_ssa.expr.operations import DISTRIBUTIONS, TIME_KEY
from sbml_ssa.importer import limits
from sbml_ssa.importer.functions import Function, function_of
from sbml_ssa.importer.places import inside
from sbml_ssa.importer.syntax import Tree, too_deep
from sbml_ssa.model.names import closest

_ONE_PARAMETER = ("bernoulli", "chisquare", "exponential", "poisson", "rayleigh")
_CENTRED_BY_DEFAULT = ("cauchy", "laplace")
_NEVER_TRUNCATED = ("bernoulli", "uniform")


class Bound(NamedTuple):
    """What a local name stands for, and the number of nodes that this adds where it is used."""

    tree: Tree
    size: int = 0


class Scope:
    """Resolves the formulas of one model.

    A resolved tree holds keys in place of names, `("size", key)` for a compartment,
    `("draw", tag, distribution, *parameters)`, `(table, time)`, `("delay", value, lag)`,
    `("rate", formula)`, and otherwise only operators of `FUNCTIONS`.
    """

    def __init__(
        self,
        meanings: Mapping[str, Tree],
        definitions: Mapping[str, libsbml.FunctionDefinition],
        derivative: Callable[[Tree], Tree],
        has_delay: Callable[[], bool],
    ) -> None:
        """`derivative` takes the meaning of a name to the unresolved tree of its rate of change."""
        self.used: set[str] = set()
        #: The ids whose `rateOf` a `delay` may read.
        self.delayed_rates: set[str] = set()
        self._meanings = {**meanings, TIME_KEY: TIME_KEY}
        self._definitions = definitions
        self._derivative, self._has_delay = derivative, has_delay
        self._functions: dict[str, Function] = {}
        self._tags = count()
        self._open: list[str] = []
        self._may_draw = False
        self._nodes = self._growth = self._model_growth = 0

    def resolve(
        self, tree: Tree, local: Mapping[str, Bound] | None = None, *, may_draw: bool = False
    ) -> Tree:
        """The resolved tree. Local names hide the model's ids."""
        self._may_draw, self._growth = may_draw, 0
        resolved = self._visit(tree, local or {}, 0)
        if self._growth:
            self._model_growth += self._growth
            if self._model_growth > limits.MODEL_GROWTH:
                raise _grown("the model", limits.MODEL_GROWTH)
            _check_depth(resolved)
        return resolved

    def _visit(self, tree: Tree, local: Mapping[str, Bound], depth: int) -> Tree:
        self._nodes += 1
        if self._open:
            self._grow(1)
        if isinstance(tree, str):
            return self._name(tree, local)
        if not isinstance(tree, tuple):
            return tree
        if depth > limits.FORMULA_DEPTH:
            raise too_deep()
        operator, *operands = tree
        if operator == "call":
            return self._call(operands[0], operands[1:], local, depth + 1)
        operands = [self._visit(operand, local, depth + 1) for operand in operands]
        if operator in FUNCTIONS:
            _, least, most = FUNCTIONS[operator]
            if len(operands) < least or (most is not None and len(operands) > most):
                raise _wrong_count(operator, len(operands))
            return (operator, *operands)
        if operator == "rateOf":
            return self._rate_of(operands, depth + 1)
        if operator in DISTRIBUTIONS:
            return self._draw(operator, operands)
        return self._delay(operands)

    def _name(self, name: str, local: Mapping[str, Bound]) -> Tree:
        if name in local:
            tree, size = local[name]
            self._nodes += size
            self._grow(size)
            return tree
        if name not in self._meanings:
            raise unknown(name, [*local, *self._meanings])
        self.used.add(name)
        return self._meanings[name]

    def _call(
        self, name: str, operands: list[Tree], local: Mapping[str, Bound], depth: int
    ) -> Tree:
        if name not in self._definitions:
            raise unknown(name, list(self._definitions), "function")
        if name not in self._functions:
            with inside(f"function {name}"):
                self._functions[name] = function_of(self._definitions[name])
        parameters, body, table = self._functions[name]
        if table is not None and operands == [TIME_KEY]:
            return (table, TIME_KEY)
        if len(operands) != len(parameters):
            raise _wrong_count(name, len(operands))
        arguments = {}
        start = self._nodes
        for parameter, operand in zip(parameters, operands, strict=True):
            argument = self._visit(operand, local, depth)
            arguments[parameter] = Bound(argument, self._nodes - start - 1)
            self._nodes = start
        with self._putting_in(f"function {name}"):
            return self._visit(body, arguments, depth)

    def _rate_of(self, operands: list[Tree], depth: int) -> Tree:
        if len(operands) != 1:
            raise _wrong_count("rateOf", len(operands))
        target = operands[0]
        derivative = self._derivative(target)
        while isinstance(target, tuple):
            target = target[1]
        with self._putting_in(f"rateOf({target})"):
            rate = self._visit(derivative, {}, depth)
        if target == TIME_KEY or not self._has_delay():
            return rate
        self.delayed_rates.add(str(target))
        return ("rate", rate)

    def _delay(self, operands: list[Tree]) -> Tree:
        if len(operands) != 2:
            raise _wrong_count("delay", len(operands))
        if _has_draw(operands[0]) or _has_draw(operands[1]):
            raise UnsupportedError(
                "a distrib function inside delay has no meaning. Draw the value into a parameter"
            )
        return ("delay", *operands)

    def _draw(self, distribution: str, operands: list[Tree]) -> Tree:
        if not self._may_draw:
            raise UnsupportedError(
                f"the distrib function {distribution} has no meaning in a formula that holds at "
                "all times. Draw the value in an initial assignment or an event"
            )
        if distribution in _CENTRED_BY_DEFAULT and len(operands) == 1:
            operands = [0.0, *operands]
        plain = 1 if distribution in _ONE_PARAMETER else 2
        truncated = plain if distribution in _NEVER_TRUNCATED else plain + 2
        if len(operands) not in (plain, truncated):
            raise _wrong_count(distribution, len(operands))
        return (
            "draw",
            float(next(self._tags)),
            float(DISTRIBUTIONS.index(distribution)),
            *operands,
        )

    @contextmanager
    def _putting_in(self, what: str) -> Iterator[None]:
        if what in self._open:
            cycle = [*self._open[self._open.index(what) :], what]
            raise ModelError(f"{what} is defined by itself: {' -> '.join(cycle)}")
        self._open.append(what)
        yield
        self._open.pop()

    def _grow(self, nodes: int) -> None:
        self._growth += nodes
        if self._growth > limits.FORMULA_GROWTH:
            raise _grown("the formula", limits.FORMULA_GROWTH)


def unknown(name: str, known: list[str], kind: str = "id") -> ModelError:
    """The error for a name that the model does not define."""
    close = closest(name, [other for other in known if other != TIME_KEY])
    advice = f"Did you mean {close[0]!r}?" if close else "Define it, or correct the name"
    return ModelError(f"the {kind} {name!r} is not defined in the model. {advice}")


def _has_draw(tree: Tree) -> bool:
    return isinstance(tree, tuple) and (tree[0] == "draw" or any(map(_has_draw, tree[1:])))


def _wrong_count(function: str, given: int) -> ModelError:
    return ModelError(f"{function} cannot take {given} argument{'' if given == 1 else 's'}")


def _grown(what: str, limit: int) -> ModelError:
    return limits.exceeded(f"the growth of {what} as its functions are put in", limit, "nodes")


def _check_depth(tree: Tree) -> None:
    level = [tree]
    for _ in range(limits.FORMULA_DEPTH + 4):  # a concentration takes levels of its own
        level = [child for node in level if isinstance(node, tuple) for child in node[1:]]
        if not level:
            return
    raise too_deep()
