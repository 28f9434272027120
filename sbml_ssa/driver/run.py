"""The loop that takes one run from its start to its last sample."""

import math

from sbml_ssa.codegen.effects import FLOW, SOLVER, VARYING
from sbml_ssa.driver.events import EventQueue
from sbml_ssa.driver.limits import Limits
from sbml_ssa.driver.next_stop import NextStop
from sbml_ssa.driver.outputs import Items, Log
from sbml_ssa.jit.hook import Hook, compiled
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.runtime import status
from sbml_ssa.runtime.jumps import JumpState


class Run(Struct):
    """A run between two calls. It can stop anywhere, and going on redraws nothing.

    It alternates between *settling* an instant (switches, events, `until`) and *moving* on to the
    next jump, sample or horizon that needs its attention.
    """

    def __init__(
        self,
        jumps: JumpState,
        event_queue: EventQueue,
        next_stop: NextStop,
        items: Items,
        burst: Hook,
    ) -> None:
        process = jumps.net.tables._process
        self.net, self.jumps, self.event_queue, self.next_stop = (
            jumps.net,
            jumps,
            event_queue,
            next_stop,
        )
        self.store, self.flow = event_queue.store, next_stop.flow
        self.items, self.log, self.limits = items, Log(items.readings), Limits(jumps)
        self.until = process.until
        self.has_events = bool(process.events or process.switches)
        self.has_stops = bool(process.switches or next_stop.flows)
        self.fire = burst
        self.settle_one = compiled(event_queue.settle) if self.has_events else Hook()
        self.plan = compiled(next_stop.plan) if self.has_stops else Hook()
        varying = process.steady < len(process.jumps) and not process.deterministic
        self.choose = compiled(self.flow.choose) if varying else Hook()
        #: The log's causes are the rows of changes, then the events, then the start.
        self.first_event = len(jumps.net.tables.changes.start) - 1
        #: The item in hand, if any, and its next sample.
        self.item, self.sample = NONE, 0
        self.settled = self.planned = False
        #: The time of the continuous variables. The inner loop leaves them behind.
        self.moved_to = 0.0
        #: Whether to return YIELDED as soon as a vector lane could take over.
        self.yields = False

    def work(self, _: int) -> int:
        """Do the items that are left."""
        while self.item != NONE or self.begin():
            outcome = self.advance(0)
            if outcome != status.FINISHED:
                return outcome
            if self.log.kept:
                return status.LOGGED
        return status.FINISHED

    def begin(self) -> bool:
        """Start the next item, if there is one."""
        items, net = self.items, self.net
        if items.taken == items.count:
            return False
        item = self.item = items.taken
        items.taken += 1
        first = items.start_row[item] * items.start_size
        slots = items.start_size - self.flow.path.size
        for slot in range(slots):
            net.x[slot] = items.starts[first + slot]
        for i in range(self.flow.path.size):
            self.flow.atol[i] = items.starts[first + slots + i]
        net.stream.restart(items.run[item])
        net.effort -= 8 + (slots >> 4)
        self.jumps.restart()
        self.limits.restart()
        if self.has_events:
            self.event_queue.draws.stream.restart(items.run[item])
            self.event_queue.restart()
            self.event_queue.switches.restart()
        if self.next_stop.flows:
            self.flow.restart()
        self.sample, self.settled, self.log.size, self.moved_to = 0, False, 0, 0.0
        self.log.note(self.first_event + self.event_queue.table.size, net)
        return True

    def advance(self, _: int) -> int:
        """Go on until the run ends, fails, or needs Python."""
        completions, outcome = self.jumps.completions, status.GO
        while outcome == status.GO:
            if self.log.size == self.log.capacity or completions.size == completions.capacity:
                return status.FULL
            if self.net.effort <= 0:
                return status.PAUSED
            self.net.effort -= 1
            outcome = self.move() if self.settled else self.settle()
        return outcome

    def settle(self) -> int:
        """Do one more of the things that happen at this instant."""
        net, store = self.net, self.store
        if self.has_events:
            outcome = self.settle_one.call(0)
            if outcome == status.EXECUTED:
                self.log.note(self.first_event + self.event_queue.last, net)
                self.jumps.allowance = 0
                return status.GO
            if outcome != status.GO:
                return outcome
        if self.until != NONE and net.value(self.until) != 0.0:
            self.items.stop_time[self.items.place[self.item]] = net.x[TIME]
            while self.sample < self.items.points:
                self.record()
            return self.finish()
        self.jumps.disturbed |= store.touched & SOLVER != 0
        self.flow.stale |= store.touched & FLOW != 0
        store.touched, self.settled, self.planned = 0, True, False
        return status.GO

    def move(self) -> int:
        """Let the solver fire up to the next sample or horizon, and deal with what stopped it."""
        jumps, items = self.jumps, self.items
        if not self.planned and self.has_stops:
            outcome = self.plan.call(0)
            if outcome != status.GO:
                return outcome
        self.planned = True
        stop, due = self.stop_time(), items.due[self.sample]
        jumps.limit = min(stop, due)
        if self.yields:
            jumps.allowance = 0
        outcome = self.fire.call(0)
        if outcome == status.REACHED:
            return self.arrive(stop) if stop <= due else self.take_sample()
        if outcome == status.EXHAUSTED:
            outcome = self.limits.renew()
            return status.YIELDED if outcome == status.GO and self.yields else outcome
        if outcome == status.SPECIAL:
            time, row = jumps.first(jumps.time, jumps.channel)
            self.move_to(time)
            return self.jump(row)
        if outcome == status.ALARMED:
            self.move_to(self.net.x[TIME])
            self.settled = False
        return status.GO if outcome in (status.ALARMED, status.PAUSED) else outcome

    @inline
    def stop_time(self) -> float:
        """When the driver must next act, samples aside."""
        return min(self.next_stop.time, self.event_queue.next_time)

    def move_to(self, time: float) -> None:
        """Bring time and the continuous variables up to date."""
        if time != self.moved_to:  # or the path would undo what events have assigned
            self.flow.path.move_to(time)
        self.net.x[TIME] = self.moved_to = time

    def arrive(self, time: float) -> int:
        """Go to the next stop."""
        self.move_to(time)
        self.planned = False
        self.settled = time < min(self.next_stop.flip, self.event_queue.next_time)
        if time == self.next_stop.firing:
            is_exhausted = self.jumps.firings >= self.jumps.allowance
            outcome = self.limits.renew() if is_exhausted else status.GO
            row = self.choose.call(0) if outcome == status.GO else NONE
            return outcome if row == NONE else self.jump(row)
        return status.GO if self.settled else self.limits.note_stop(time)

    def jump(self, row: int) -> int:
        """Make a jump that the inner loop cannot."""
        net, jumps = self.net, self.jumps
        flags = jumps.effects.of_row[row]
        if flags & VARYING:
            outcome = self.change_variably(row)
            if outcome != status.GO:
                return outcome
        jumps.commit(net.x[TIME], row)
        if flags & SOLVER or not net.channels <= row < jumps.channels:
            jumps.drawn, jumps.unreported = False, row
        self.store.touched |= flags & FLOW
        self.settled = False
        self.log.note(row, net)
        return status.GO

    def change_variably(self, j: int) -> int:
        """Make the part of a channel's change whose stoichiometry varies."""
        net, varying, after = self.net, self.flow.field.table.varying, self.limits.scratch
        for entry in varying.entries(j):
            slot = varying.slot[entry]
            after[slot] = net.x[slot] + net.value(int(varying.amount[entry]))
            if not -1e-9 < after[slot] < math.inf:
                net.fault, net.fault_value = j, after[slot] - net.x[slot]
                return status.BAD_STOICHIOMETRY
        for entry in varying.entries(j):
            self.store.set(varying.slot[entry], max(after[varying.slot[entry]], 0.0))
        self.jumps.allowance = 0
        return status.GO

    def take_sample(self) -> int:
        """Record the state at the next output time."""
        time = self.items.times[self.sample]
        self.move_to(max(time, self.net.x[TIME]))
        self.net.x[TIME] = time
        self.record()
        self.net.x[TIME] = self.moved_to
        return self.finish() if self.sample == self.items.points else status.GO

    def record(self) -> None:
        """Write the next sample."""
        items = self.items
        at = items.place[self.item] * items.item_stride + self.sample
        items.record(at, self.net)
        self.sample += 1

    def finish(self) -> int:
        """End the run."""
        outcome = self.limits.close()
        if outcome != status.GO:
            return outcome
        items = self.items
        items.firings[items.place[self.item]] = self.jumps.firings
        items.finished, items.fired = items.finished + 1, items.fired + self.jumps.firings
        self.item = NONE
        return status.FINISHED
