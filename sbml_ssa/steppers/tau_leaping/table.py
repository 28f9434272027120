"""A process as a leap sees it: variables, the rates that move them, and what must be watched."""

import math
from collections.abc import Container, Iterable
from itertools import combinations

import numpy as np

from sbml_ssa.expr.tapes import Op, Step, tape_of
from sbml_ssa.integrators.pulses import pulsing
from sbml_ssa.integrators.sparse_lu import Pattern
from sbml_ssa.jit.rows import Rows, WeightedRows, integers
from sbml_ssa.jit.struct import Struct, inline, jitable
from sbml_ssa.lowering.layout import NONE, TIME, Formula
from sbml_ssa.lowering.process import Process

#: A rate that reads more variables than this is tested for curvature in each, but not in each pair.
_MOST_PAIRED = 16
#: A large count less so many molecules is as good as the count.
_FEW = 4.0


@jitable
@inline
def is_step(op: int) -> bool:
    """Whether an operation is a condition or a rounding."""
    return Op.FLOOR <= op <= Op.SIGN or Op.LESS <= op <= Op.NEGATION


class TauLeapTable(Struct):
    """The *variables* are the slots that move, numbered from 0.

    The *rates* are the channels that fire, then those that flow, and then the rate rules.
    """

    def __init__(self, process: Process) -> None:
        jumps, layout, formulas = process.jumps, process.layout, process.layout.formulas
        changes = [jump.change for jump in jumps] + [((slot, 1.0),) for slot, _ in process.rates]
        slots = sorted({slot for row in changes for slot, _ in row}.union(process.continuous))
        index = {slot: k for k, slot in enumerate(slots)}
        self.variables, self.slot = len(slots), integers(slots)
        self.rates, self.channels, self.laws = len(changes), process.firing, len(jumps)
        #: The variable in each slot, or NONE.
        self.variable = integers([index.get(slot, NONE) for slot in range(layout.size)])

        def variables_in(some: Iterable[int]) -> list[int]:
            return sorted({index[slot] for slot in some if slot in index})

        rate_formulas = [jump.law for jump in jumps] + [formula for _, formula in process.rates]
        rate_slots = [
            jumps[r].factors if formula == NONE else formulas[formula].slots
            for r, formula in enumerate(rate_formulas)
        ]
        reads = [variables_in(some) for some in rate_slots]
        moves = [[(index[slot], amount) for slot, amount in row if amount] for row in changes]
        self.formula, self.reads = integers(rate_formulas), Rows(reads)
        self.reads_time = integers([TIME in some for some in rate_slots])
        #: A law of either sign fires forwards or backwards. For each such channel, the other one.
        self.partner = np.full(self.rates, NONE, np.int32)
        numbers = {jump.channel: j for j, jump in enumerate(jumps)}
        for key in process.backwards:
            if (forward := numbers.get(key.removesuffix(".reverse"), NONE)) not in (
                NONE,
                numbers[key],
            ):
                self.partner[forward], self.partner[numbers[key]] = numbers[key], forward
        self.is_backward = integers([0] * self.rates)
        self.is_backward[[numbers[key] for key in process.backwards]] = 1
        #: Their `slot`s are variables.
        self.changes = WeightedRows(moves)
        guards = [variables_in(slot for slot, _ in jump.guard) for jump in jumps]
        guards += [[]] * len(process.rates)
        readers: list[list[int]] = [[] for _ in slots]
        changers: list[list[tuple[int, float]]] = [[] for _ in slots]
        for r in range(self.rates):
            for k in {*reads[r], *guards[r]}:
                readers[k].append(r)
            for k, amount in moves[r]:
                changers[k].append((r, amount))
        #: For each variable the rates that read it, and those that change it, with the amounts.
        self.readers, self.changers = Rows(readers), WeightedRows(changers)
        #: For each count the largest change that a firing makes, and 0 for a continuous variable.
        self.step = np.array([max((abs(v) for _, v in row), default=0.0) for row in changers])
        self.step[variables_in(process.continuous)] = 0.0
        #: For each rate, the variables in which it may not be linear.
        self.curved = Rows(
            [
                sorted(
                    {*guards[r], *(k for k in reads[r] if f != NONE or _is_squared(it, slots[k]))}
                )
                for r, (f, it) in enumerate(zip(rate_formulas, rate_slots, strict=True))
            ]
        )
        products = [
            [slot for slot in it if slot in index] if f == NONE else _factors(formulas[f], index)
            for f, it in zip(rate_formulas, rate_slots, strict=True)
        ]
        #: Whether each rate is like mass action, and then the slots that it is a product of.
        self.is_product = np.array([it is not None for it in products], np.int8)
        self.factors = Rows([it or [] for it in products])
        self._lay_out_jacobian(reads, moves)

        switches = [variables_in(formulas[it.formula].slots) for it in process.switches]
        on_state = [s for s, read in enumerate(switches) if read]
        steps = [process.switches[s] for s in on_state if not process.switches[s].is_kink]
        #: The switches that read a variable, and the slots of the kinks among them.
        self.state_switches = Rows([on_state])
        self.kinks = Rows([[it.slot for s in on_state if (it := process.switches[s]).is_kink]])
        self.is_timed = integers([not read for read in switches])
        #: The formulas that must keep their value during a leap: the other switches, each with its
        #: slot, and the alarm, with NONE.
        held = [(it.formula, it.slot) for it in steps]
        held += [(process.alarm, NONE)] * (process.alarm != NONE)
        self.conditions, self.alarm = len(held), process.alarm
        self.condition = integers([formula for formula, _ in held])
        self.condition_slot = integers([slot for _, slot in held])
        laws = sorted(set(rate_formulas) - {NONE})
        #: The rates' formulas that may have a pulse, and those that may have a step.
        self.pulsing = Rows([pulsing(layout, laws, {TIME, *slots})])
        self.may_pulse = np.isin(self.formula, self.pulsing.items).astype(np.int8)
        moving = set(slots)
        breaks = {f: _breaks(formulas[f], moving) for f in laws}
        self.stepping = Rows([[f for f in laws if breaks[f][0]]])
        #: Those that divide by something that moves.
        self.dividing = Rows([[f for f in laws if breaks[f][1]]])
        #: All of the three kinds.
        self.uneven = Rows(
            [sorted({*self.pulsing.items, *self.stepping.items, *self.dividing.items})]
        )
        self.is_decisive = np.zeros(len(slots), np.int8)
        self.is_decisive[variables_in(s for f, _ in held for s in formulas[f].slots)] = 1
        #: Whether anything but the output depends on a variable.
        self.matters = self.is_decisive | np.array([bool(row) for row in readers], np.int8)
        #: A flow whose stoichiometry varies has no fixed change, so it is left to the integrator.
        self.can_leap = process.firing > 0 and not any(
            jump.varying_change for jump in jumps[process.firing :]
        )

    def _lay_out_jacobian(
        self, reads: list[list[int]], moves: list[list[tuple[int, float]]]
    ) -> None:
        """A *slope* is the derivative of a rate by a variable, numbered as in `reads.items`."""
        slopes = [(r, k) for r, row in enumerate(reads) for k in row]
        entries = {(i, k) for r, k in slopes for i, _ in moves[r]}
        pattern = self.pattern = Pattern(self.variables, entries)
        #: For each slope, the positions in the Jacobian that it adds to, with their factors.
        self.terms = WeightedRows(
            [[(pattern._position(i, k), v) for i, v in moves[r]] for r, k in slopes]
        )
        #: For each slope, by how much its rate changes its own variable.
        self.own_change = np.array([dict(moves[r]).get(k, 0.0) for r, k in slopes])

        def position(i: int, k: int) -> int:
            return pattern._position(i, k) if (i, k) in entries else NONE

        #: For each rate and each pair that it reads: both, and where each acts on the other.
        self.pairs = Rows(
            [
                [
                    item
                    for i, k in combinations(row if len(row) <= _MOST_PAIRED else (), 2)
                    for item in (i, k, position(i, k), position(k, i))
                ]
                for row in reads
            ]
        )
        #: About how many single firings cost as much as a leap.
        elimination = int((np.diff(pattern.columns.start).astype(float) ** 2).sum())
        self.cost = 30.0 + (40.0 * len(reads) + elimination) / math.sqrt(16.0 + len(reads))


def _breaks(formula: Formula, moving: set[int]) -> tuple[bool, bool]:
    """Whether it has a condition or a rounding of something that moves, and a division by one."""
    moves: list[bool] = []
    steps = divides = False
    for step in tape_of(formula.shape):
        is_moving = step.op == Op.ARGUMENT and formula.slots[int(step.value)] in moving
        moves.append(is_moving or any(moves[k] for k in step.operands))
        steps |= moves[-1] and is_step(step.op)
        divides |= step.op == Op.DIVIDE and moves[step.operands[1]]
    return steps, divides


def _factors(formula: Formula, moving: Container[int]) -> list[int] | None:
    """The moving slots in a product such as k X (X - 1) Y, with repeats, or None if it is none."""
    tape = tape_of(formula.shape)
    found: list[list[int]] = []
    for op, operands, value, _ in tape:
        inner = [found[k] for k in operands]
        if op == Op.ARGUMENT:
            found.append([slot for slot in [formula.slots[int(value)]] if slot in moving])
        elif op == Op.SQUARE:
            found.append(2 * inner[0])
        elif (
            not any(inner)
            or op == Op.MULTIPLY
            or (op == Op.DIVIDE and not inner[1])
            or (op == Op.ADD and _is_shifted_argument([tape[k] for k in operands]))
        ):
            found.append([slot for slots in inner for slot in slots])
        else:
            return None
    return found[-1]


def _is_shifted_argument(terms: list[Step]) -> bool:
    argument, shift = sorted(terms)
    return (argument.op, shift.op) == (Op.ARGUMENT, Op.LITERAL) and abs(shift.value) <= _FEW


def _is_squared(factors: Iterable[int], slot: int) -> bool:
    return list(factors).count(slot) > 1
