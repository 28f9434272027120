"""Rewriting SBML's `delay` in terms of *lagged values*, each of which is one quantity's past.

`delay(f(x, time), lag)` is `f(delay(x, lag), time - lag)`, and nested calls add their lags. So a
run needs only the history of the quantities themselves. That includes the constants, because a
later stage may change them.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.operations import TIME, TIME_KEY, Expr, Past, Rate, key_of, symbol
from sbml_ssa.model.elements import Definition, concentration_key
from sbml_ssa.model.initial import initial_formulas, inlined
from sbml_ssa.model.past import in_time, reads_past, with_rates

#: A quantity that is 0 before the start of the first stage, and 1 from then on.
STARTED_KEY = "#started"
#: The key of a lagged value spells a lag of up to this many nodes.
_LONGEST_SPELLED = 20


class Lag(NamedTuple):
    """The value of the key `source`, `lag` ago. The lag may read other lagged values."""

    source: str
    lag: Expr


class Lags:
    """Names the lagged values of one model."""

    def __init__(self, definition: Definition, rules: Mapping[str, Expr]) -> None:
        """`rules` has the model's own, and those of amounts whose concentrations are stored."""
        self._definition, self._rules = definition, rules
        self._known: dict[str, Lag] = {}
        self._keys: dict[Lag, str] = {}
        self._before: dict[str, Expr] | None = None

    def resolved(self, expression: Expr) -> Expr:
        """An expression that has its varying rules put in, with no call of `delay`."""

        def visit(node: Expr, args: list[Expr]) -> Expr:
            if isinstance(node, Past):
                return self._earlier(args[0], with_rates(args[1]))
            return trees.rebuild(node, args)

        return trees.fold(expression, visit) if reads_past(expression) else expression

    def read_by(self, expressions: Iterable[Expr]) -> dict[str, Lag]:
        """The lagged values that the expressions need, each after those that its lag reads."""
        needed = set(trees.keys(*expressions))
        for key, (_, lag) in reversed(self._known.items()):
            needed.update(trees.keys(lag) if key in needed else ())
        return {key: lag for key, lag in self._known.items() if key in needed}

    def _earlier(self, expression: Expr, lag: Expr, is_before_start: bool = False) -> Expr:
        def visit(node: Expr, args: list[Expr]) -> Expr:
            if isinstance(node, Rate):
                return algebra.apply("choose", self._symbol(STARTED_KEY, lag), *args, algebra.ZERO)
            if not node.is_Symbol:
                return trees.rebuild(node, args)
            if (key := key_of(node)) == TIME_KEY:
                return algebra.subtract(TIME, lag)
            if key in self._known:
                source, inner = self._known[key]
                return self._symbol(source, algebra.add(lag, self._earlier(inner, lag)))
            recorded = self._symbol(key, lag)
            if is_before_start or key not in self._prehistory():
                return recorded
            before = self._earlier(self._prehistory()[key], lag, True)
            return algebra.apply("choose", self._symbol(STARTED_KEY, lag), recorded, before)

        return trees.fold(expression, visit)

    def _symbol(self, source: str, lag: Expr) -> Expr:
        if (entry := Lag(source, lag)) not in self._keys:
            spelled = str(lag) if trees.size(lag) <= _LONGEST_SPELLED else "..."
            key = f"delay({source}, {spelled})"
            key += f"#{len(self._known)}" if key in self._known else ""
            self._keys[entry], self._known[key] = key, entry
        return symbol(self._keys[entry])

    def _prehistory(self) -> dict[str, Expr]:
        """The initial assignments that read time, in terms of it and of what has a history."""
        if self._before is None:
            definition, formulas = self._definition, initial_formulas(self._definition)
            stored = {k: rule for k, rule in self._rules.items() if k not in definition.rules}
            formulas = formulas | {
                concentration_key(key): algebra.divide(
                    symbol(key), symbol(definition.species[key].compartment)
                )
                for key in stored
                if key in definition.initial_assignments
            }
            self._before = {
                key: self._without_rules(formula, stored)
                for key, formula in in_time(formulas).items()
                if key not in self._rules and key not in definition.reactions
            }
        return self._before

    def _without_rules(self, formula: Expr, stored: Mapping[str, Expr]) -> Expr:
        """What does not read time is the same at all times before the start, so no lag matters."""
        formula = trees.substitute(inlined(self._definition, formula), stored)
        return trees.fold(
            inlined(self._definition, formula),
            lambda node, args: args[0] if isinstance(node, Past) else trees.rebuild(node, args),
        )
