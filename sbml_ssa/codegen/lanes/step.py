"""The vector code that draws and makes firings."""

import math
from collections.abc import Hashable, Iterable, Iterator
from functools import lru_cache, reduce
from itertools import accumulate
from operator import mul, or_

from llvmlite import ir

from sbml_ssa.codegen.emit import emit
from sbml_ssa.codegen.lanes.block import (
    AHEAD,
    EXPONENTIAL,
    GENERATOR,
    LEFT,
    LIMIT,
    NEXT_CHANNEL,
    NEXT_TIME,
    STATE,
    STEPS,
    STOP,
    UNDRAWN,
    UNIFORM,
    WORDS,
    Block,
    Blueprint,
    Path,
)
from sbml_ssa.codegen.lanes.sampling import records_samples, take_samples
from sbml_ssa.codegen.lanes.thinning import Candidate, decide
from sbml_ssa.codegen.random_bits import minus_log, to_uniform, xoshiro
from sbml_ssa.codegen.tables import LARGEST_PROPENSITY, SUMMED_TOGETHER
from sbml_ssa.expr.tapes import tape_of
from sbml_ssa.expr.ties import ROUNDING
from sbml_ssa.jit.machine_code import MachineCode, register_width
from sbml_ssa.jit.values import BIT, INT64, Value, loop_while
from sbml_ssa.lowering.jumps import NEAR_A_PART
from sbml_ssa.lowering.layout import NONE, TIME, UNIT
from sbml_ssa.lowering.process import Process
from sbml_ssa.lowering.thinning import REJECTIONS_KEY


def blueprint_of(process: Process, path: Path) -> Blueprint:
    """What lanes need of a process."""
    return Blueprint(
        jumps=tuple(process.jumps),
        formulas=tuple(process.layout.formulas),
        readings=tuple(process.readings) if records_samples(process) else None,
        updates=tuple(process.updates),
        alarm=process.watch,
        rejections=process.layout.slots.get(REJECTIONS_KEY, NONE),
        slots=process.layout.size,
        path=path,
    )


@lru_cache(maxsize=64)
def step_function(plan: Blueprint, width: int) -> MachineCode:
    """The code of the lanes' function, `step`.

    It takes a block and the mask of the lanes in use. It returns the mask of those that need the
    scalar driver, as soon as there is one or its steps are used up.
    """
    return MachineCode(_Writer(plan, width).module)


class _Writer:
    """The rows that change stay in registers, as far as they fit."""

    def __init__(self, plan: Blueprint, width: int) -> None:
        self.plan, self.module = plan, ir.Module()
        kind = ir.FunctionType(INT64, [INT64.as_pointer(), INT64])
        function = ir.Function(self.module, kind, "step")
        function.attributes.add("nounwind")  # llvmlite writes no `alignstack` by itself
        function.attributes.alignstack = 64  # or each spilt register would straddle two cache lines
        builder = self.builder = ir.IRBuilder(function.append_basic_block())
        block = self.block = Block(builder, function.args[0], width)
        self.active = Value(builder, function.args[1])

        rows = (NEXT_TIME, *(STATE + slot for slot in sorted(plan.changed_slots() - {TIME})))
        self.rows = {row: block.load(row) for row in rows}
        channel, left = block.load(NEXT_CHANNEL, INT64), block.load(LEFT, INT64)
        rejected, channels = None, len(plan.jumps)
        if plan.rejections != NONE:
            is_rejected = channel.compare(">=", channels)
            rejected = is_rejected.select(1.0, 0.0)
            channel = is_rejected.select(channel - channels, channel)
        self.fire((channel.compare("==", j) for j in range(channels)), rejected)
        block.store(LEFT, left := channel.compare(">=", 0).select(left - 1, left))
        # All lanes fire at every step, so one counter serves for the steps and for what is LEFT.
        steps = block.load(STEPS, INT64, 0)
        self.last_step = left.least().at_most(steps)
        ahead = self.draw_ahead(steps.alike(GENERATOR * width))
        forever = steps.alike(1, BIT)
        loop_while(lambda *_: forever, self.step, steps.alike(0), ahead, *self.rows.values())
        builder.unreachable()

    def draw_ahead(self, generator: Value) -> Value:
        """Draw the next step's two numbers early, so that they are made while samples are taken.

        The words at `generator` stay, for the scalar driver. This returns where the next ones are.
        It does one register's worth at a time, because all at once would not fit in registers.
        """
        width, ahead = self.block.width, self.swapped(generator)
        for lane in range(0, width, part := min(width, register_width())):
            block = self.block.moved(lane, part)
            before, after = block.moved(generator), block.moved(ahead)
            first, *words = xoshiro(*(before.load(row, INT64) for row in range(WORDS)))
            second, *words = xoshiro(*words)
            for row, word in enumerate(words):
                after.store(row, word)
            block.store(EXPONENTIAL, minus_log(to_uniform(first)))
            block.store(UNIFORM, to_uniform(second))
        return ahead

    def swapped(self, generator: Value) -> Value:
        """The other of the two places for the generator's words."""
        return (GENERATOR + AHEAD) * self.block.width - generator

    def step(self, done: Value, generator: Value, *values: Value) -> tuple[Value, ...]:
        """Choose a firing in each lane, take the samples before it, and make it."""
        rows = self.rows = dict(zip(self.rows, values, strict=True))
        builder, block, now = self.builder, self.block, rows[NEXT_TIME]
        if self.plan.alarm != NONE:
            self.leave_if(self.formula(self.plan.alarm).compare("!=", 0.0), done, generator)

        faults: list[Value] = []
        known: dict[Hashable, Value] = {}
        weights = [self.propensity(j, faults, known) for j in range(len(self.plan.jumps))]
        sums = _partial_sums(weights)
        if faults:
            self.leave_if(reduce(or_, faults), done, generator)
        rows[NEXT_TIME] = now + block.load(EXPONENTIAL) / sums[-1]
        target = block.load(UNIFORM) * sums[-1]
        attention = rows[NEXT_TIME].compare(">", block.load(LIMIT)).mask() & self.active
        ahead = self.draw_ahead(generator)
        rejected, undecided = self.thin(weights, _first_above(sums, target))
        if any(jump.burst for jump in self.plan.jumps):  # the scalar driver draws its size
            choices = zip(self.plan.jumps, _first_above(sums, target), strict=True)
            bursting = reduce(or_, (chosen for jump, chosen in choices if jump.burst))
            undecided |= bursting.mask() & self.active

        pause = done.compare(">=", self.last_step) | undecided.compare("!=", 0)
        with builder.if_then((attention.compare("!=", 0) | pause).ir, likely=False):
            self.store_state()
            waiting = rows[NEXT_TIME].compare(">", block.load(STOP)).mask() & self.active
            if self.plan.readings is not None:
                take_samples(block, self.plan, attention)
            with builder.if_then((waiting.compare("!=", 0) | pause).ir, likely=False):
                channel = _chosen(sums, target)
                if rejected is not None:
                    channel = rejected.compare("!=", 0.0).select(channel + len(sums), channel)
                self.store_progress(done, generator, now, channel)
                exhausted = block.load(LEFT, INT64).compare("<=", 0).mask()
                builder.ret((waiting | undecided | exhausted).ir)
        self.fire(_first_above(sums, target), rejected)
        return done + 1, ahead, *rows.values()

    def thin(self, weights: list[Value], choices: Iterable[Value]) -> tuple[Value | None, Value]:
        """What `decide` says of the chosen channels, if any is thinned."""
        if self.plan.rejections == NONE:
            return None, self.active.alike(0)
        channels = zip(self.plan.jumps, choices, weights, strict=True)
        candidates = [
            Candidate(it.envelope, chosen, a) for it, chosen, a in channels if it.envelope
        ]
        left = self.slot(self.plan.rejections)
        return decide(candidates, self.slot, self.formula, left, self.active)

    def leave_if(self, needs_driver: Value, done: Value, generator: Value) -> None:
        """Return, with nothing drawn, if any lane needs the scalar driver before its next draw."""
        lanes, now = needs_driver.mask() & self.active, self.rows[NEXT_TIME]
        with self.builder.if_then(lanes.compare("!=", 0).ir, likely=False):
            self.store_state()
            self.store_progress(done, self.swapped(generator), now, now.alike(UNDRAWN, INT64))
            self.builder.ret(lanes.ir)

    def fire(self, choices: Iterable[Value], rejected: Value | None) -> None:
        """Make each channel's change in the lanes that have chosen it, and not rejected it."""
        if rejected is not None:
            self.rows[STATE + self.plan.rejections] -= rejected
        for jump, chosen in zip(self.plan.jumps, choices, strict=True):
            parts, made, counter = dict(jump.parts), chosen, NONE
            if jump.envelope and rejected is not None:
                made, counter = chosen & rejected.compare("==", 0.0), jump.envelope.counter
            for slot, amount in jump.change:
                count = self.rows[STATE + slot]
                after = _in_parts(count + amount, parts[slot]) if slot in parts else count + amount
                self.rows[STATE + slot] = (chosen if slot == counter else made).select(after, count)
        for slot, formula in self.plan.updates:
            self.rows[STATE + slot] = self.formula(formula)

    def store_state(self) -> None:
        """Write back the counts, and the time of the next firing."""
        for row, value in self.rows.items():
            self.block.store(row, value)

    def store_progress(self, done: Value, generator: Value, now: Value, channel: Value) -> None:
        """Write back all else that has changed."""
        block = self.block
        block.store(STATE + TIME, now)
        block.store(NEXT_CHANNEL, channel)
        block.store(LEFT, block.load(LEFT, INT64) - done.repeated(block.width))
        block.store(STEPS, block.load(STEPS, INT64, 0) - done - 1, 0)
        for row in range(WORDS):
            block.store(GENERATOR + row, block.moved(generator).load(row, INT64))

    def propensity(self, j: int, faults: list[Value], known: dict[Hashable, Value]) -> Value:
        """A channel's guarded law. What it shares with earlier laws is `known`."""
        jump = self.plan.jumps[j]
        if jump.law == NONE:
            a = reduce(
                mul, map(self.slot, [slot for slot in jump.factors if slot != UNIT] or [UNIT])
            )
        else:
            shape, slots = self.plan.formulas[jump.law]
            known |= {slot: self.slot(slot) for slot in slots if slot not in known}
            a = emit(tape_of(shape), lambda k: known[slots[k]], self.rows[NEXT_TIME], known=known)
        if jump.guard:
            short = reduce(or_, (self.slot(slot).compare("<", need) for slot, need in jump.guard))
            overruled = (short & a.compare(">", 0.0)).mask() & self.active
            row = self.plan.rows
            self.block.store(row, self.block.load(row, INT64, j) | overruled, j)
            a = short.select(0.0, a)
        if jump.law != NONE:
            faults.append(~(a.compare(">=", 0.0) & a.compare("<=", LARGEST_PROPENSITY)))
        return a

    def formula(self, index: int, time: Value | None = None) -> Value:
        """A formula's value. At a given time, its functions of time are only approximated."""
        shape, slots = self.plan.formulas[index]
        varying = (TIME, *self.plan.path.slots)
        rough = {k: self.at(slot, time) for k, slot in enumerate(slots) if time and slot in varying}
        example = self.rows[NEXT_TIME]
        return emit(tape_of(shape), lambda k: rough.get(k) or self.slot(slots[k]), example, rough)

    def at(self, slot: int, time: Value) -> Value:
        """Time or a continuous variable at a time, or NaN where the scalar driver must say."""
        if slot == TIME:
            return time
        path, first, load = self.plan.path, STATE + self.plan.slots, self.block.load
        theta = (time - load(first)) / load(first + 1)
        first += 2 + path.terms * path.slots.index(slot)
        terms = map(load, reversed(range(first, first + path.terms)))
        value = reduce(lambda higher, term: higher * theta + term, terms)
        return value.compare("<", 0.0).select(math.nan, value) if slot in path.rooted else value

    def slot(self, slot: int) -> Value:
        row = NEXT_TIME if slot == TIME else STATE + slot
        return self.rows.get(row) or self.block.load(row)


def _in_parts(count: Value, parts: float) -> Value:
    """A count as `JumpState.round_to_parts` leaves it."""
    whole = (count * parts + 0.5).intrinsic("floor")
    gap = (count * parts - whole).intrinsic("fabs")
    return gap.compare("<=", NEAR_A_PART + ROUNDING * whole).select(whole / parts, count)


def _partial_sums(weights: list[Value]) -> list[Value]:
    """The sum up to each channel, as `solvers.searches.linear` makes it."""
    sums = list(accumulate(weights[:SUMMED_TOGETHER]))
    for first in range(SUMMED_TOGETHER, len(weights), SUMMED_TOGETHER):
        sums += [sums[-1] + part for part in accumulate(weights[first:][:SUMMED_TOGETHER])]
    return sums


def _chosen(sums: list[Value], target: Value) -> Value:
    """For each lane, the first channel whose sum is above the target."""
    channel = target.alike(0, INT64)
    for j, total in enumerate(sums[:-1]):
        channel = total.compare("<=", target).select(j + 1, channel)
    return channel


def _first_above(sums: list[Value], target: Value) -> Iterator[Value]:
    """For each channel, the lanes in which its sum is the first one above the target."""
    passed = target.alike(1, BIT)
    for total in sums[:-1]:
        reached = total.compare("<=", target)
        yield passed ^ reached  # the sums never fall, so `reached` implies `passed`
        passed = reached
    yield passed
