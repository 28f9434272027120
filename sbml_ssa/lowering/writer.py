"""From a model's expressions to the formulas of its process."""

from collections.abc import Sequence, Set
from functools import lru_cache, partial
from typing import Literal, NamedTuple

from sbml_ssa.expr import algebra, ties, trees
from sbml_ssa.expr.lookup import Lookup, Table, within_piece
from sbml_ssa.expr.operations import (
    DISTRIBUTIONS,
    TIME,
    TIME_KEY,
    Draw,
    Expr,
    name_of,
    symbol,
)
from sbml_ssa.expr.shapes import Argument, Shaped, position, shaped
from sbml_ssa.lowering.channels import fractional_species
from sbml_ssa.lowering.layout import Formula, Layout
from sbml_ssa.lowering.pieces import Tabulator, has_many_pieces, in_parts
from sbml_ssa.lowering.roles import in_variables, roles_of
from sbml_ssa.lowering.switches import BREAKS, Switch, switched
from sbml_ssa.model.elements import Definition

SCALE_KEY = "#scale"

#: What a formula is for, which decides its switches. A "value" is only ever read at an instant.
Purpose = Literal["value", "condition", "propensity", "thinned", "derivative"]
#: A larger whole number is data, so that a thousand doses share their machine code.
_LARGEST_IN_CODE = 4


class Sample(NamedTuple):
    """A `distrib` call, whose result goes to a slot before the formula that holds it is read."""

    slot: int
    distribution: str
    parameters: tuple[int, ...]


class Variables(NamedTuple):
    """The keys of a process's variables, in the order of their slots."""

    #: Species in molecules, and the firings so far of channels that jump.
    counts: Sequence[str]
    counters: Sequence[str]
    #: The same two where they flow. Such a species is never negative.
    amounts: Sequence[str]
    totals: Sequence[str]
    continuous: Sequence[str]
    discrete: Sequence[str]


class _Kind(NamedTuple):
    """All that the ties in a step depend on, of one of its arguments."""

    varies: bool
    flows: bool
    is_whole: bool


class Writer:
    """Writes formulas in counts, with rules put in, and collects their switches and draws."""

    def __init__(self, definition: Definition, scale: float, variables: Variables) -> None:
        roles = roles_of(definition)
        self.definition, self.scale = definition, scale
        self.layout = Layout([key for group in variables for key in group])
        self.switches: list[Switch] = []
        #: The draws that a formula needs, inner ones first.
        self.samples: dict[int, list[Sample]] = {}
        self.counts = frozenset(variables.counts)
        #: The keys that firings change by whole steps.
        self.counted = self.counts.union(variables.counters)
        # Species that flow often sit at a threshold, so their steps are left to the error control.
        self._integrated = frozenset([*variables.amounts, *variables.totals, *roles.uncounted])
        self._continuous = self._integrated.union(variables.continuous)
        self.flowing = self._continuous | {TIME_KEY}
        self.flowing_slots = frozenset(self.layout.slots[key] for key in self.flowing)
        #: Those of the species that reactions change.
        self.species_slots = frozenset(self.layout.slots[k] for k in roles.counts + roles.uncounted)
        self._held: dict[tuple[Expr, bool, bool], Expr] = {}
        #: The keys whose values are whole numbers.
        self._whole = set(self.counted - fractional_species(definition))
        self._tabulator = Tabulator(self.counted | self._continuous, self._hold_level)
        self._levels: dict[Expr, Expr] = {}
        #: Slots, each with a part of the observed formulas. They are computed in this order.
        self.parts: list[tuple[int, int]] = []
        self._parts: dict[Expr, Expr] = {}
        self._rules_in_parts: dict[str, Expr] = {}

    def in_counts(self, expression: Expr) -> Expr:
        """An expression of the model, in terms of the process's variables."""
        expression = in_variables(self.definition, expression)
        if self.scale == 1 or not self.counts:
            return expression
        read = self.counts.intersection(trees.keys(expression))
        return trees.substitute(expression, {k: symbol(k) / symbol(SCALE_KEY) for k in read})

    def formula(self, expression: Expr, purpose: Purpose = "value") -> int:
        """Add an expression of the model, and return its index."""
        return self.add(self.prepared(self.in_counts(expression), purpose))

    def observed(self, expression: Expr) -> int:
        """Add an observed expression. The long parts of it and of its rules become `parts`."""
        known, rules, ruled = (
            self._rules_in_parts,
            self.definition.rules,
            roles_of(self.definition).ruled,
        )
        waiting = [(key, False) for key in trees.keys(expression)]
        while waiting:
            key, is_ready = waiting.pop()
            if is_ready:
                known[key] = in_parts(trees.substitute(rules[key], known), self._hold_part)
            elif key in ruled and key in rules and key not in known:
                waiting += [(key, True), *((read, False) for read in trees.keys(rules[key]))]
        return self.formula(in_parts(trees.substitute(expression, known), self._hold_part))

    def _hold_part(self, part: Expr) -> Expr:
        if part not in self._parts:
            key = f"#part{len(self.parts)}"
            self.parts.append((self.layout.variable(key), self.formula(part)))
            self._parts[part] = symbol(key)
        return self._parts[part]

    def add(self, expression: Expr) -> int:
        """Add an expression of the process's variables, and return its index."""
        samples: list[Sample] = []

        def visit(node: Expr, args: list[Expr]) -> Expr:
            if not isinstance(node, Draw):
                return trees.rebuild(node, args)
            key = f"#draw{self.layout.size}"
            slot = self.layout.variable(key)
            samples.append(
                Sample(slot, DISTRIBUTIONS[int(args[1])], tuple(map(self.add, args[2:])))
            )
            return symbol(key)

        index = self._place(shaped(trees.fold(expression, visit), _LARGEST_IN_CODE))
        if samples:
            self.samples[index] = samples
        return index

    def _place(self, formula: Shaped) -> int:
        return self.layout.number(self.layout.place(formula))

    def law(self, law: Shaped, purpose: Purpose) -> Formula:
        """Place a law that is in the process's variables."""
        return self.layout.place(self.with_switches(law, purpose), one_coefficient=True)

    def with_switches(self, law: Shaped, purpose: Purpose) -> Shaped:
        """A law as `prepared` makes it, but without sympy if it has no step."""
        flows = not self.flowing.isdisjoint(law.arguments)
        if _has_steps(law.shape) or (flows and _has_breaks(law.shape)):
            return shaped(self.prepared(law.expression(), purpose))
        return law

    def prepared(self, expression: Expr, purpose: Purpose) -> Expr:
        """The expression in terms of switches, and with ties. A condition becomes 1 or 0.

        A "thinned" law keeps its kinks and tables, since bounds need no smoothness.
        """
        if purpose == "value":
            return self._tolerant(expression, frozenset())
        no_steps = self._integrated if purpose == "derivative" else frozenset()
        no_kinks = {"propensity": frozenset(), "thinned": self.flowing}.get(
            purpose, self._continuous
        )
        if purpose == "condition":
            expression = algebra.apply("negation", algebra.apply("negation", expression))
        elif has_many_pieces(expression):
            expression = self._tabulator.tabulated(expression)
        if purpose != "thinned":
            expression = trees.fold(expression, self._in_pieces)
        hold = partial(self._hold, purpose == "condition")
        expression = switched(expression, self.flowing, hold, no_steps, no_kinks)
        return self._tolerant(expression, self.flowing)

    def _hold_level(self, level: Expr) -> Expr:
        """The symbol of a switch that holds a value which only other switches and events change."""
        if level not in self._levels:
            inner = trees.fold(level, self._in_pieces)
            inner = switched(inner, self.flowing, partial(self._hold, False))
            formula = self.add(self._tolerant(inner, self.flowing))
            key = f"#switch{len(self.switches)}"
            self.switches.append(Switch(self.layout.variable(key), formula, "choose", False))
            self._levels[level] = symbol(key)
        return self._levels[level]

    def _in_pieces(self, node: Expr, args: list[Expr]) -> Expr:
        is_input = isinstance(node, Lookup) and args[0] == TIME
        return within_piece(node, self._hold_piece) if is_input else trees.rebuild(node, args)

    def _hold_piece(self, number: Expr, ends: Table) -> Expr:
        if (number, False, False) not in self._held:
            key = f"#switch{len(self.switches)}"
            slot = self.layout.variable(key)
            self._held[number, False, False] = symbol(key)
            end = self.add(Lookup(ends, symbol(key)))
            self.switches.append(Switch(slot, self.add(number), "lookup", False, end=end))
        return self._held[number, False, False]

    def _tolerant(self, expression: Expr, exact: Set[str]) -> Expr:
        varies, is_whole = self.layout.slots.__contains__, self._whole.__contains__
        return ties.tolerant(expression, varies, is_whole, exact)

    def _hold(self, in_condition: bool, step: Expr, is_kink: bool) -> Expr:
        if (step, is_kink, in_condition) not in self._held:
            key = f"#switch{len(self.switches)}"
            slot = self.layout.variable(key)
            self._held[step, is_kink, in_condition] = symbol(key)
            self._whole.add(key)
            shape, arguments = shaped(step, _LARGEST_IN_CODE)
            shapes = _switch_shapes(shape, tuple(map(self._kind, arguments)), in_condition)
            formula, *tie = (self._place(Shaped(it, arguments)) for it in shapes)
            self.switches.append(Switch(slot, formula, str(name_of(step)), is_kink, *tie))
            return symbol(key)
        return self._held[step, is_kink, in_condition]

    def _kind(self, argument: Argument) -> _Kind:
        if not isinstance(argument, str):
            return _Kind(False, False, argument.is_integer())
        return _Kind(
            argument in self.layout.slots, argument in self.flowing, argument in self._whole
        )


@lru_cache(maxsize=4096)
def _switch_shapes(step: Expr, kinds: tuple[_Kind, ...], in_condition: bool) -> tuple[Expr, ...]:
    """A `Switch`'s formula, and in a condition also its argument and its slack."""
    flowing = {key for key in trees.keys(step) if kinds[position(key)].flows}
    step = ties.tolerant(
        step,
        lambda key: kinds[position(key)].varies,
        lambda key: kinds[position(key)].is_whole,
        flowing,
    )
    return (step, *ties.argument_and_slack(step)) if in_condition else (step,)


_has_steps = lru_cache(maxsize=4096)(ties.has_steps)


@lru_cache(maxsize=4096)
def _has_breaks(shape: Expr) -> bool:
    return any(name_of(node) in BREAKS or isinstance(node, Lookup) for node in trees.nodes(shape))
