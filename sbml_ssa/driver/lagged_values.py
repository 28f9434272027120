"""SBML's `delay` at an instant: recording what has changed, and moving the lagged values on.

A jump of a count is a piece of its history, and arrives in each lagged value at exactly its lag
later. A break of a continuous variable arrives likewise. It restarts the integrator, and leaves a
break of the next order.
"""

import math

import numpy as np

from sbml_ssa.codegen.bounds import Bounds
from sbml_ssa.codegen.compiled_model import CompiledModel
from sbml_ssa.codegen.effects import FLOW, differ
from sbml_ssa.driver.history_transfer import HistoryTransfer
from sbml_ssa.driver.run import Run
from sbml_ssa.driver.switches import Switches
from sbml_ssa.expr.ties import ROUNDING
from sbml_ssa.integrators.lagged_paths import Cursors, LaggedPaths, LaggedTable
from sbml_ssa.jit.hook import Hook, compiled, deferred
from sbml_ssa.jit.rows import integers
from sbml_ssa.jit.struct import Struct
from sbml_ssa.lowering.lags import STARTED_KEY
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.lowering.process import Process
from sbml_ssa.runtime import status
from sbml_ssa.runtime.history import JUMP, KINK, SMOOTH
from sbml_ssa.runtime.state import RunState

#: In place of an order: the integrator need not restart.
_NO_BREAK = SMOOTH + 1


def add_history(run: Run, model: CompiledModel, errors: list[BaseException]) -> None:
    """Make a run keep its history, by wrapping the hooks that settle, step and store."""
    cursors, integration = Cursors(run.net, model.table(LaggedTable)), run.integration
    transfer = HistoryTransfer(run.net, run.items, run.store_pending)
    run.store_pending = deferred(lambda: compiled(transfer.store), errors)
    restore = deferred(lambda: compiled(transfer.restore), errors)
    run.settle_one = compiled(LaggedValues(run, cursors, restore).settle)
    if len(cursors.table.paths.items):
        paths = LaggedPaths(integration, cursors)
        integration.rhs.load_lagged = compiled(paths.load)
        integration.problem.pulses.fit_lagged = compiled(paths.fit)
        run.next_stop.step = compiled(paths.step)


class LaggedValues(Struct):
    """Brings the lagged values up to date before any trigger is tested."""

    def __init__(self, run: Run, cursors: Cursors, restore: Hook) -> None:
        net, process = run.net, run.net._process
        self.net, self.store, self.items, self.limits = net, run.store, run.items, run.limits
        self.integration, self.settle_events, self.restore = (
            run.integration,
            run.settle_one,
            restore,
        )
        self.cursors, self.table, self.history = cursors, cursors.table, net.history
        self.started = next((s for s, it in enumerate(process.series) if it.key == STARTED_KEY), -1)
        formulas, switches = process.layout.formulas, {it.slot for it in process.switches}
        self.has_switches = any(switches.intersection(formulas[k].slots) for k in self.table.lag)
        refresher = _Refresher(run.event_queue.switches)
        self.refresh = compiled(refresher.refresh) if self.has_switches else Hook()
        self.has_paths = bool(len(self.table.paths.items))
        self.bounds, self.lag_varies = _lag_bounds(process, net)
        #: The lowest order of the breaks that the arrivals at this instant make.
        self.order = _NO_BREAK
        self.is_fresh = self.has_moved = False

    def settle(self, _: int) -> int:
        """Do what `EventQueue.settle` does, with the lagged values of this instant."""
        outcome, is_tested = self.begin() if self.history.fresh_item != NONE else status.GO, False
        while outcome == status.GO:
            if not self.history.has_room():
                return status.FULL
            self.has_moved = False
            self.record()
            if self.has_switches:
                self.refresh.call(0)
            for k in range(self.table.size):
                self.update(k)
            if self.has_moved and (self.has_paths or self.has_switches):
                is_tested = False
            elif is_tested:
                break
            else:
                outcome, is_tested = self.check(), True
                outcome = self.settle_events.call(0) if outcome == status.GO else outcome
                if not self.has_paths:
                    break
        if outcome == status.GO:
            self.integration.stale |= self.order != _NO_BREAK
            self.order = _NO_BREAK
            self.history.forget(self.net.x[TIME])
        return outcome

    def begin(self) -> int:
        """Take over an earlier stage's history, or else let the initial values have always held."""
        history, table, cursors = self.history, self.table, self.cursors
        for s in range(history.size):
            history.clear(s)
        outcome = self.restore.call(history.fresh_item) if self.items.has_pending else status.GO
        if outcome != status.GO:
            return outcome
        for s in range(history.size):
            if history.last[s] < 0:
                value = 0.0 if s == self.started else self.net.value(table.formula[s])
                history.add(s, -math.inf, value, JUMP)
        for k in range(table.size):
            cursors.low[k] = cursors.high[k] = cursors.piece[k] = 0
        atol, first = self.integration.tolerance.atol, self.integration.dense.first
        for k in table.flowing.row(0):
            atol[table.slot[k] - first] = atol[table.flowing_slot[table.series[k]] - first]
        history.fresh_item, self.is_fresh, self.order = NONE, True, _NO_BREAK
        return status.GO

    def record(self) -> None:
        """Start a piece for each quantity that has jumped, or whose path breaks here."""
        net, table, history, now = self.net, self.table, self.history, self.net.x[TIME]
        if self.has_paths and (self.integration.stale or self.store.touched & FLOW):
            self.order = min(self.order, KINK)
        for s in range(history.size):
            slot = table.flowing_slot[s]
            if slot == NONE:
                value = net.value(table.formula[s])
                if differ(value, history.value(s, history.last[s], now, 0.0)):
                    history.add(s, now, value, JUMP)
            elif self.order != _NO_BREAK:
                change = abs(net.x[slot] - history.value(s, history.last[s], now, 0.0))
                is_jump = change > 1e-4 * self.margin(slot, net.x[slot])
                history.add(s, now, net.x[slot], JUMP if is_jump else self.order)

    def margin(self, slot: int, value: float) -> float:
        """How far the integrator's errors may have carried a continuous variable."""
        return self.integration.tolerance.margin(slot - self.integration.dense.first, value)

    def update(self, k: int) -> None:
        """Take a lagged value across the breaks that it has reached, and give it its value."""
        net, table, history, cursors = self.net, self.table, self.history, self.cursors
        s, slot, low = table.series[k], table.slot[k], cursors.low
        crossed = _NO_BREAK
        if table.steady_lag[k] != NONE:
            lag = net.value(table.lag[k])
            crossed = JUMP if differ(lag, net.x[table.steady_lag[k]]) else crossed
            self.set(table.steady_lag[k], lag)
        self.find_breaks(k)
        while not cursors.is_latest(k) and net.value(table.has_passed[k]) != 0.0:
            low[k], crossed = cursors.high[k], min(crossed, history.order(s, cursors.high[k]))
            self.find_breaks(k)
            if history.start(s, low[k]) < net.x[TIME] and table.steady_lag[k] != NONE:
                self.limits.chatter = 0  # the arrivals are as dense as the jumps were
        while low[k] > history.first[s] and net.value(table.has_begun[k]) == 0.0:
            cursors.high[k], crossed = low[k], min(crossed, history.order(s, low[k]))
            low[k] -= 1
            while low[k] > history.first[s] and history.order(s, low[k]) >= SMOOTH:
                low[k] -= 1
            self.find_breaks(k)
        when = cursors.when(k)
        value = cursors.recorded(k, when)
        history.note_lag(s, net.x[TIME] - when)
        if table.flowing_slot[s] == NONE:
            self.set(slot, value)
            return
        self.order = min(self.order, crossed + 1)
        is_jump = self.is_fresh or crossed == JUMP or history.start(s, low[k]) == net.x[TIME]
        if abs(value - net.x[slot]) > (1e-4 if is_jump else 1.0) * self.margin(slot, value):
            self.set(slot, value)
            self.integration.dense.draw_line(slot - self.integration.dense.first, value, 0.0)

    def find_breaks(self, k: int) -> None:
        """Put the times of the breaks on both sides of a lagged value in their slots."""
        history, cursors, s = self.history, self.cursors, self.table.series[k]
        low = cursors.low[k] = max(cursors.low[k], history.first[s])
        high = max(cursors.high[k], low)
        while high < history.last[s] and (high == low or history.order(s, high) >= SMOOTH):
            high += 1
        cursors.high[k], is_break = high, high > low and history.order(s, high) < SMOOTH
        since, now = history.start(s, low), self.net.x[TIME]
        if self.table.steady_lag[k] == NONE and since > -math.inf:
            # A lag may grow as fast as time. Errors must not then take it to and fro over a break.
            is_jump = history.order(s, low) == JUMP
            error = 0.0 if is_jump else 10.0 * self.integration.tolerance.rtol * (now - since)
            since -= error + ROUNDING * abs(now)
        self.set(self.table.since[k], since)
        self.set(self.table.until[k], history.start(s, high) if is_break else math.inf)

    def set(self, slot: int, value: float) -> None:
        """Give a slot a value, and note whether that has changed it."""
        self.has_moved |= differ(self.net.x[slot], value)
        self.store.set(slot, value)

    def check(self) -> int:
        """See that each lag is sound, and within the history."""
        net, table, history = self.net, self.table, self.history
        for k in range(table.size):
            if net.value(table.is_sound[k]) == 0.0:
                net.fault, net.fault_value = k, net.value(table.lag[k])
                return status.BAD_LAG
            s = table.series[k]
            if history.start(s, history.first[s]) > -math.inf and not net.value(table.has_begun[k]):
                net.fault = k
                return status.NO_HISTORY
        if self.is_fresh:
            self.find_reach()
        return status.GO

    def find_reach(self) -> None:
        """Bound how far back each series will ever be read in this run."""
        table, history, self.is_fresh = self.table, self.history, False
        for s in range(history.size):
            history.reach[s], history.is_bounded[s] = 0.0, 1
        for k in range(table.size):
            s, longest = table.series[k], self.net.value(table.written_lag[k])
            if self.lag_varies[k]:
                longest = self.bounds.enclose(table.written_lag[k])[1]
            if longest < math.inf:
                history.reach[s] = max(history.reach[s], longest)
            else:
                history.is_bounded[s] = 0
                history.note_lag(s, self.net.value(table.lag[k]))


class _Refresher(Struct):
    """For lags that read switches, which must then be up to date first."""

    def __init__(self, switches: Switches) -> None:
        self.switches = switches

    def refresh(self, _: int) -> int:
        self.switches.refresh()
        return status.GO


def _lag_bounds(process: Process, net: RunState) -> tuple[Bounds, np.ndarray]:
    """Bounds over all states that a run may have, and for each lag whether it needs them."""
    layout = process.layout
    positive, fixed = {*process.counts, *process.amounts}, set(layout.constant_slots)
    for lagged in process.lagged:
        read = layout.formulas[process.series[lagged.series].formula].slots
        if process.series[lagged.series].key == STARTED_KEY or not positive.isdisjoint(read):
            positive.add(lagged.slot)
        elif fixed.issuperset(read):
            fixed.add(lagged.slot)
    reads = [set(layout.formulas[it.written_lag].slots) - fixed for it in process.lagged]
    ranged = sorted(set().union(*reads))
    bounds = Bounds(net.tables.formulas, net.x, ranged, bool(ranged))
    bounds.low[ranged] = [0.0 if slot in positive else -math.inf for slot in ranged]
    bounds.high[ranged] = math.inf
    return bounds, integers(list(map(bool, reads)))
