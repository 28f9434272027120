"""The loop that takes one run from its start to its last sample."""

from sbml_ssa.codegen.effects import ANY, FLOW, SOLVER, VARYING
from sbml_ssa.driver.changes import OtherChanges
from sbml_ssa.driver.constraints import Violations
from sbml_ssa.driver.events import EventQueue
from sbml_ssa.driver.items import Items
from sbml_ssa.driver.limits import Limits
from sbml_ssa.driver.next_stop import NextStop
from sbml_ssa.driver.transfer import Transfer
from sbml_ssa.jit.hook import Hook, compiled, deferred
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.runtime import status
from sbml_ssa.runtime.jumps import CURRENT, STARTED, JumpState

#: What a run is doing: the things that happen at one instant, going on to the next, or ending.
SETTLING, MOVING, ENDING = range(3)


class Run(Struct):
    """A run between two calls. It can stop anywhere, and going on redraws nothing.

    It alternates between *settling* an instant (switches, events, `until`) and *moving* on to the
    next jump, sample or stop that needs its attention.
    """

    def __init__(
        self,
        jumps: JumpState,
        event_queue: EventQueue,
        next_stop: NextStop,
        items: Items,
        stepper: Hook,
        errors: list[BaseException],
    ) -> None:
        net, process = jumps.net, jumps.net._process
        self.net, self.jumps, self.event_queue, self.next_stop = net, jumps, event_queue, next_stop
        self.store, self.integration = event_queue.store, next_stop.integration
        self.items, self.limits, self.stepper = items, Limits(jumps, items), stepper
        self.until = process.until
        self.has_events = bool(process.events or process.switches)
        self.has_stops = bool(process.switches or next_stop.flows or next_stop.thins)
        self.settle_one = compiled(event_queue.settle) if self.has_events else Hook()
        self.start_events = compiled(event_queue.restart) if self.has_events else Hook()
        self.start_flows = compiled(self.integration.start) if next_stop.flows else Hook()
        self.plan = compiled(next_stop.plan) if self.has_stops else Hook()
        self._violations, self.has_constraints = Violations(net, items), bool(process.checks.slots)
        self.check = compiled(self._violations.check) if self.has_constraints else Hook()
        self.start_checks = compiled(self._violations.restart) if self.has_constraints else Hook()
        varying = process.steady < process.firing
        self.choose = compiled(self.integration.choose) if varying else Hook()
        is_plain = not process.firing or not (jumps.effects.of_row & VARYING).any()
        self.other_changes = Hook() if is_plain else compiled(OtherChanges(jumps, self.store).make)
        self.store_pending = deferred(lambda: compiled(Transfer(net, items).store), errors)
        self.restore_pending = deferred(lambda: compiled(Transfer(net, items).restore), errors)
        #: A log's causes are the rows of changes, then the events, then the start.
        self.first_event = len(net.tables.changes.start) - 1
        #: The item in hand, if any, and its next sample.
        self.item, self.sample = NONE, 0
        #: What it is doing, and whether `next_stop` holds for the present state.
        self.phase, self.planned = SETTLING, False
        #: The time of the continuous variables. The stepper leaves them behind.
        self.moved_to = 0.0
        #: Whether to return YIELDED as soon as a vector lane could take over.
        self.yields = False
        #: For `tau-leaping`: what moves the run instead of the stepper, from each review on.
        self.has_leaps, self.leaps = False, Hook()
        if items.keeps_jumps:
            jumps.special |= ANY

    def _grow(self, room: int = 0) -> None:
        """Make room where a kernel found none, and for so many more pending events or delays."""
        self.items.jump_log._grow()
        self.items.pending_log._grow()
        self.net.history._grow()
        self.net.pending_delays._grow(room + 1)
        if events := self.event_queue.table.size:
            self.net.pending_events._grow(room + events)

    def work(self, _: int) -> int:
        """Do the items that are left."""
        items = self.items
        while self.item != NONE or items.taken < items.count:
            if items.keeps_jumps and not items.jump_log.has_room(1):
                return status.FULL
            outcome = self.begin() if self.item == NONE else self.advance()
            if outcome != status.GO:
                return outcome
        return status.FINISHED

    def begin(self) -> int:
        """Start the next item."""
        items, net = self.items, self.net
        item = self.item = items.taken
        items.taken += 1
        items.fill(item, net.x)
        for i in range(self.integration.dense.size):
            self.integration.tolerance.atol[i] = items.tolerance(item, i)
        net.stream.restart(items.run[item])
        net.effort -= 8 + (items.size >> 4)
        self.jumps.restart()
        self.limits.restart()
        net.history.fresh_item = item
        if self.has_events:
            self.start_events.call(items.run[item])
        if self.has_constraints:
            self.start_checks.call(item)
        if self.next_stop.flows:
            self.start_flows.call(0)
        self.sample, self.phase, self.moved_to = 0, SETTLING, net.x[TIME]
        self.jumps.note_state(STARTED)
        items.note_jump(item, self.first_event + self.event_queue.table.size, net)
        return self.restore_pending.call(item) if items.has_pending else status.GO

    def advance(self) -> int:
        """Do the next thing, unless Python is needed first."""
        net = self.net
        if net.pending_delays.size == net.pending_delays.capacity:
            return status.FULL
        if net.effort <= 0:
            return status.PAUSED
        net.effort -= 1
        if self.phase == MOVING:
            return self.move()
        return self.settle() if self.phase == SETTLING else self.finish()

    def settle(self) -> int:
        """Do one more of the things that happen at this instant."""
        net, store = self.net, self.store
        if self.has_events:
            outcome = self.settle_one.call(0)
            self.jumps.note_state(CURRENT)
            if outcome == status.EXECUTED:
                self.items.note_jump(self.item, self.first_event + self.event_queue.last, net)
                self.jumps.recheck_limits()
                return status.GO
            if outcome != status.GO:
                return outcome
        if self.has_constraints:
            self.check.call(self.item)
        if self.until != NONE and net.value(self.until) != 0.0:
            self.items.stop_time[self.items.place[self.item]] = net.x[TIME]
            while self.sample < self.items.points:
                self.record()
            return status.GO
        if store.touched & SOLVER:
            self.jumps.note_disturbance()
        self.integration.stale |= store.touched & FLOW != 0
        store.touched, self.phase, self.planned = 0, MOVING, False
        return status.GO

    def move(self) -> int:
        """Let the solver fire up to the next sample or stop, and deal with what stopped it."""
        jumps, items = self.jumps, self.items
        if self.has_leaps and (jumps.is_leaping or jumps.firings > jumps.next_review):
            return self.leap()
        if not self.planned and self.has_stops:
            outcome = self.plan.call(0)
            if outcome != status.GO:
                return outcome
        self.planned = True
        stop, due = self.stop_time(), items.due[self.sample]
        jumps.limit = min(stop, due)
        if self.yields and not jumps.is_leaping:
            jumps.allow(0)  # so that the stepper only draws the firing that a lane will make
        outcome = self.stepper.call(0)
        if outcome == status.REACHED:
            return self.arrive(stop) if stop <= due else self.take_sample()
        if outcome == status.EXHAUSTED:
            outcome = self.limits.renew()
            yields = outcome == status.GO and self.yields and not jumps.is_leaping
            return status.YIELDED if yields else outcome
        if outcome == status.SPECIAL:
            time, row = jumps.first(jumps.time, jumps.channel)
            self.move_to(time)
            return self.jump(row)
        if outcome == status.ALARMED:
            self.move_to(self.net.x[TIME])
            self.phase = SETTLING
        return status.GO if outcome in (status.ALARMED, status.PAUSED) else outcome

    def leap(self) -> int:
        """Let approximate leaps go as far as they can, and deal with what stopped them."""
        outcome = self.leaps.call(0)
        if outcome == status.REACHED:
            return self.take_sample()
        return self.jump(self.jumps.channel) if outcome == status.SPECIAL else outcome

    @inline
    def stop_time(self) -> float:
        """When the driver must next act, samples aside."""
        return min(self.next_stop.time, self.event_queue.next_time)

    def move_to(self, time: float) -> None:
        """Bring time and the continuous variables up to date."""
        if time != self.moved_to:  # or the path would undo what events have assigned
            self.integration.dense.move_to(time)
        self.net.x[TIME] = self.moved_to = time
        self.jumps.note_state(CURRENT)

    def arrive(self, time: float) -> int:
        """Go to the next stop."""
        self.move_to(time)
        self.planned = False
        is_quiet = time < min(self.next_stop.flip, self.event_queue.next_time)
        self.phase = MOVING if is_quiet else SETTLING
        if time == self.next_stop.firing:
            is_exhausted = self.jumps.firings >= self.jumps.allowance
            outcome = self.limits.renew() if is_exhausted else status.GO
            row = self.choose.call(0) if outcome == status.GO else NONE
            return outcome if row == NONE else self.jump(row)
        return status.GO if is_quiet else self.limits.note_stop(time)

    def jump(self, row: int) -> int:
        """Make a jump that the inner loop cannot."""
        net, jumps = self.net, self.jumps
        flags = jumps.effects.of_row[row]
        if flags & VARYING:
            outcome = self.other_changes.call(row)
            if outcome != status.GO:
                return outcome
        jumps.commit(net.x[TIME], row)
        if flags & SOLVER or not net.channels <= row < jumps.channels:
            jumps.note_jump(row)
        self.store.touched |= flags & FLOW
        self.phase = SETTLING
        self.items.note_jump(self.item, row, net)
        return status.GO

    def take_sample(self) -> int:
        """Record the state at the next output time."""
        time = self.items.times[self.sample]
        self.move_to(max(time, self.net.x[TIME]))
        self.net.x[TIME] = time
        if self.has_constraints:
            self.check.call(self.item)
        self.record()
        self.net.x[TIME] = self.moved_to
        return status.GO

    def record(self) -> None:
        """Write the next sample."""
        self.items.record(self.item, self.sample, self.net)
        self.sample += 1
        if self.sample == self.items.points:
            self.phase = ENDING

    def finish(self) -> int:
        """End the run, and write what is recorded once for each."""
        items, net, place = self.items, self.net, self.items.place[self.item]
        outcome = self.limits.close()
        if items.end_size and net.pending_delays.size + net.pending_events.size + net.history.size:
            outcome = self.store_pending.call(self.item) if outcome == status.GO else outcome
        if outcome != status.GO:
            return outcome
        net.ages.bring_up_to_date()
        for k in range(items.end_size):
            items.end_state[place * items.end_stride + k] = net.x[items.end_slots[k]]
        items.firings[place] = self.jumps.firings
        items.finished, items.fired = items.finished + 1, items.fired + self.jumps.firings
        self.item = NONE
        return status.GO
