"""A model as a Markov chain: which slots make up a state, and the rates of its moves.

The other slots are the same in every cell. They are the constants, time, and what follows from
those, and they are kept in one vector `x`.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sbml_ssa.analysis.master import states as kernels
from sbml_ssa.analysis.master.bursts import moves_of
from sbml_ssa.analysis.master.scope import (
    check_definition,
    formula_reads,
    jump_reads,
    scope_of,
    too_many,
)
from sbml_ssa.analysis.master.states import Laws
from sbml_ssa.codegen.formulas import Formulas
from sbml_ssa.errors import SimulationError
from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.operations import Expr, number
from sbml_ssa.expr.shapes import placeholder
from sbml_ssa.expr.ties import WHOLE_PARTS
from sbml_ssa.locks import PREPARING
from sbml_ssa.lowering.events import held_key
from sbml_ssa.lowering.jumps import Kind
from sbml_ssa.lowering.layout import NONE, TIME, UNIT, Formula
from sbml_ssa.lowering.process import process_of
from sbml_ssa.lowering.roles import roles_of
from sbml_ssa.lowering.scale import initial_counts
from sbml_ssa.lowering.switches import Switch
from sbml_ssa.lowering.writer import SCALE_KEY
from sbml_ssa.model.elements import Definition, concentration_key
from sbml_ssa.model.memo import per_definition
from sbml_ssa.model.names import listed
from sbml_ssa.runtime.singularities import limit_finder

_LARGEST_RATE = 1e290
#: The most entries of the table of changes, which is dense.
_LARGEST_TABLE = 2_000_000
#: The chance of the burst sizes that are left out, and that where a rare target is sought.
_TAIL, _TAIL_FOR_TARGETS = 1e-20, 1e-40


class Chain:
    """The part of a model that the observed values, and the target if there is one, depend on."""

    def __init__(
        self, definition: Definition, scale: float, observed: Sequence[Expr], target: Expr | None
    ) -> None:
        check_definition(definition)
        process = self.process = process_of(definition, scale, observed, target)
        self.scale, self.target = scale, process.until
        wanted = formula_reads(process, self.target).union(
            *(formula_reads(process, r.formula) or {r.slot} for r in process.readings)
        )
        scope = self.scope = scope_of(definition, process, wanted - {NONE})
        self.jumps, self.events = scope.jumps, scope.events
        self.switches = [switch for switch in process.switches if switch.slot in scope.needed]
        self.rate_rules = [(slot, rate) for slot, rate in process.rates if slot in scope.needed]
        #: The slots that rate rules and flows change. They are the same in every cell.
        self.continuous = [slot for slot in process.continuous if slot in scope.needed]
        passing = {switch.slot for switch in self.switches}
        passing.update(slot for slot, _ in process.parts)
        passing.update(sample.slot for samples in process.samples.values() for sample in samples)
        #: The slot of each column of a state.
        self.slots = np.array(sorted(scope.random - passing), np.int64)
        self.keys = {slot: key for key, slot in process.layout.slots.items()}
        formulas = list(process.layout.formulas)
        for switch in self.switches:
            if switch.argument != NONE and not switch.is_kink:
                formulas[switch.formula] = _with_tie(switch, formulas)
        self.formulas = Formulas(formulas)
        #: `tail` is the greatest chance that a burst has a size which no move stands for.
        self.laws, self.tail = self._laws(definition.bursts)
        #: The channels whose rates change between jumps and breaks, and the others.
        self.varying = np.flatnonzero([jump.kind == Kind.VARYING for jump in self.jumps])
        self.steady = np.flatnonzero([jump.kind == Kind.STEADY for jump in self.jumps])
        reads = (jump_reads(process, self.jumps[j]) for j in self.steady)
        #: Whether a break may change a steady rate, without an event.
        self.steady_switches = not all(map(passing.isdisjoint, reads))
        #: The columns that conditions on both a state and the time read.
        self.timed_columns = self.columns_behind(set(self.laws.switches[:, 0].tolist()))
        self.is_autonomous = TIME not in scope.needed and not self.continuous
        self.is_autonomous &= all(event.delay == NONE for event in self.events.values())

    def _laws(self, bursts: Mapping[str, Any]) -> tuple[Laws, float]:
        column = {slot: k for k, slot in enumerate(self.slots.tolist())}
        if len(self.jumps) * len(column) > _LARGEST_TABLE:
            raise too_many(f"It has {len(column):,} species and {len(self.jumps):,} channels", 1)
        needs = np.full((len(self.jumps), len(column)), -np.inf)
        change = np.zeros_like(needs)
        for j, jump in enumerate(self.jumps):
            for table, amounts in ((needs, jump.guard), (change, jump.change)):
                for slot, amount in amounts:
                    if slot in column:
                        table[j, column[slot]] = amount
        ids, is_count = (
            [jump.channel for jump in self.jumps],
            np.isin(self.slots, self.process.counts),
        )
        tail = _TAIL if self.target == NONE else _TAIL_FOR_TARGETS
        channel, chance, change, tail = moves_of(ids, change, is_count, bursts, tail)
        local = [(s.slot, s.formula) for s in self.switches if s.slot in self.scope.random]
        alarms = [(e.trigger, e.held) for e in self.events.values() if e.held in column]
        alarms += [(self.target, NONE)] * (self.target != NONE)
        terms = [(*(jump.factors or [UNIT] * 3), jump.law) for jump in self.jumps]
        rows = self.formulas.slots
        laws = Laws(
            code=self.formulas.code,
            arguments=rows.items.ctypes.data + rows.items.itemsize * rows.start.astype(np.int64),
            slots=self.slots,
            switches=np.array(local, np.int64).reshape(-1, 2),
            terms=np.array(terms, np.int64).reshape(-1, 4),
            needs=needs,
            channel=channel,
            chance=chance,
            change=change,
            reverse=kernels.Index(change).find(-change),
            alarms=np.array(alarms, np.int64).reshape(-1, 2),
        )
        return laws, tail

    def vectors(
        self, definition: Definition, values: Mapping[str, Any], has_scale: bool, size: int = 1
    ) -> tuple[np.ndarray, list[str]]:
        """Rows of slots from values at time 0, and the species whose counts were rounded."""
        known = {**values, SCALE_KEY: self.scale}
        known |= {held_key(key): event.initial_value for key, event in definition.events.items()}
        for key, species in definition.species.items() if self.rate_rules else ():
            if concentration_key(key) in definition.rate_rules:
                known[concentration_key(key)] = np.divide(values[key], values[species.compartment])
        x, counts = self.process.layout.fill(known, size), self.process.counts
        x[[slot for slot in counts if slot not in self.scope.needed]] = 0.0
        x[counts], rounded = initial_counts(definition, x[counts], self.scale, has_scale)
        return np.ascontiguousarray(x.T), [k for k in roles_of(definition).counts if k in rounded]

    def values(self, formula: int, rows: np.ndarray) -> np.ndarray:
        """A formula's value on each row of slots."""
        out = np.empty(len(rows))
        kernels.evaluate(self.laws.code[formula], self.laws.arguments[formula], rows, out)
        return out

    def derivatives(self, row: np.ndarray) -> np.ndarray:
        """Those of the continuous slots, at one row of slots."""
        slopes = np.zeros(row.shape[1])
        for slot, formula in self.rate_rules:
            slopes[slot] = self.values(formula, row)[0]
        for flow in self.scope.flows:
            rate = (
                row[0, list(flow.factors)].prod() if flow.factors else self.values(flow.law, row)[0]
            )
            for slot, amount in flow.change:
                slopes[slot] += rate * amount
        return slopes[self.continuous]

    def rows(self, x: np.ndarray, states: np.ndarray) -> np.ndarray:
        """All slots of each state."""
        rows = np.repeat(x[None], len(states), axis=0)
        rows[:, self.slots] = states
        for slot, formula in self.laws.switches:
            rows[:, slot] = self.values(formula, rows)
        return rows

    def observed(self, x: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The observed values in molecules, as (states, observed)."""
        out = np.empty((len(states), len(self.process.readings)))
        for first in range(0, len(states), 2**14):
            rows = self.rows(x, states[first : first + 2**14])
            for slot, formula in self.process.parts:
                rows[:, slot] = self.values(formula, rows)
            for k, (slot, divisor, formula) in enumerate(self.process.readings):
                values = rows[:, slot] if formula == NONE else self.values(formula, rows)
                out[first : first + 2**14, k] = values * (self.scale / divisor)
        return out

    def rates(
        self,
        xs: np.ndarray,
        states: np.ndarray,
        channels: np.ndarray,
        *,
        limits: bool = True,
        guards: bool = True,
    ) -> np.ndarray:
        """Propensities as (vectors, states, channels), with NaN where a law has no value."""
        rates = np.empty((len(xs), len(states), len(channels)))
        laws = self.laws if guards else self.laws._replace(needs=self.laws.needs - np.inf)
        kernels.propensities(laws, xs.copy(), states, channels, rates)
        if limits and guards and rates.size and not rates.max() <= _LARGEST_RATE:
            self._take_limits(xs, states, channels, rates)
        return rates

    def _take_limits(
        self, xs: np.ndarray, states: np.ndarray, channels: np.ndarray, rates: np.ndarray
    ) -> None:
        x, limit = np.zeros(self.process.layout.size), np.zeros(1)
        with PREPARING:
            find = limit_finder(self.process, self.formulas, x, limit)
        for v, i, j in np.argwhere(~np.isfinite(rates)):
            if (law := self.jumps[channels[j]].law) != NONE:
                x[:] = self.rows(xs[v], states[i : i + 1])[0, : len(x)]
                find(law)
                rates[v, i, j] = limit[0]
        rates[~(np.abs(rates) <= _LARGEST_RATE)] = np.nan

    def require_numbers(self, rates: np.ndarray, states: np.ndarray, channels: np.ndarray) -> None:
        """Raise if one of these rates (states, channels) is not a number."""
        for i, j in np.argwhere(np.isnan(rates))[:1]:
            raise SimulationError(
                f"The law of {self.jumps[channels[j]].channel} is not a finite number"
                f"{self.where(states[i])}, which the model can reach."
            )

    def where(self, state: np.ndarray) -> str:
        """A state in words."""
        pairs = zip((self.keys[slot] for slot in self.slots), state, strict=True)
        values = [f"{key} = {value:.12g}" for key, value in pairs if not key.startswith("#")]
        return f" at {listed(values)}" * bool(values)

    def columns_read(self, channel: int | np.integer) -> Any:
        """The columns of a state that a channel's rate depends on."""
        return self.columns_behind(jump_reads(self.process, self.jumps[channel]))

    def forgotten_columns(self, x: np.ndarray) -> np.ndarray:
        """Which columns' initial counts cannot matter in the long run.

        Each of those species decays by itself, so it can reach zero from any state, and no other
        column is driven by them.
        """
        laws, decays = self.laws, np.zeros(len(self.slots), bool)
        for j, change in zip(laws.channel, laws.change, strict=True):
            if self.jumps[j].factors and change.sum() == -1 and np.count_nonzero(change) == 1:
                k = change.argmin()
                others = list(self.jumps[j].factors)
                if self.slots[k] in others and laws.needs[j].max() <= 1:
                    others.remove(self.slots[k])
                    is_alone = self.scope.random.isdisjoint(others)
                    is_alone &= bool((np.delete(laws.needs[j], k) <= 0).all())
                    decays[k] |= is_alone and x[others].prod() > 0
        drivers = np.unique(laws.channel[laws.change[:, ~decays].any(axis=1)])
        is_driven = any(decays[self.columns_read(j)].any() for j in drivers)
        return decays & (not is_driven and not len(laws.alarms))

    def columns_behind(self, slots: set[int]) -> np.ndarray:
        """The columns of a state that are among these slots, or that their switches read."""
        for slot, formula in self.laws.switches[::-1]:
            slots = slots | formula_reads(self.process, formula) if slot in slots else slots
        return np.flatnonzero([slot in slots for slot in self.slots])


def _with_tie(switch: Switch, formulas: Sequence[Formula]) -> Formula:
    """A condition's switch, which has its value on the threshold while it is within the slack."""
    shapes: list[Expr] = []
    slots: tuple[int, ...] = ()
    for shape, own in (formulas[k] for k in (switch.formula, switch.argument, switch.slack)):
        later = {placeholder(k).name: placeholder(len(slots) + k) for k in range(len(own))}
        shapes, slots = [*shapes, trees.substitute(shape, later)], slots + own
    step, argument, slack = shapes
    threshold = number(0)
    if switch.step in WHOLE_PARTS:
        threshold = algebra.apply("floor", algebra.add(argument, number(0.5)))
    gap = algebra.apply("fabs", algebra.subtract(argument, threshold))
    value = number(1) if switch.step == "less_equal" else threshold
    is_tied = algebra.apply("less_equal", gap, slack)
    return Formula(algebra.apply("choose", is_tied, value, step), slots)


@per_definition
def chain_of(
    definition: Definition, scale: float, observed: tuple[Expr, ...], target: Expr | None = None
) -> Chain:
    """The chain of a model."""
    return Chain(definition, scale, observed, target)
