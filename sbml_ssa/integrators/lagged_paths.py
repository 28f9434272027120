"""Delay equations: the lagged values of continuous variables, within and over a step.

This is the method of steps with dense output as the history (Bellen and Zennaro 2003). A lagged
value has a slot among the continuous variables, but it is not integrated. At a trial state it is
read from the history, and over an accepted step it is interpolated, so that all which reads the
step's polynomials can read it too.
"""

import math

import numpy as np

from sbml_ssa.integrators.dense_output import TERMS
from sbml_ssa.integrators.integration import Integration
from sbml_ssa.jit.hook import compiled
from sbml_ssa.jit.rows import Rows, integers
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.lowering.process import Process
from sbml_ssa.runtime import status
from sbml_ssa.runtime.history import LENGTH, SMOOTH, VALUE
from sbml_ssa.runtime.state import RunState

#: The fractions of a step at which it is interpolated, and then those at which that is checked.
_NODES = np.append((1 - np.cos(np.linspace(0, np.pi, TERMS))) / 2, [0.2, 0.5, 0.8])
_SAMPLES = len(_NODES)
#: A step may look back over this many pieces, so that no pulse in them is missed.
_MOST_PIECES = 12.0
#: Rounding moves the times that a fit rests on by this fraction.
_CLOCK_ERROR = 2.0**-48


class LaggedTable(Struct):
    """A process's series and lagged values, with one array for each field."""

    def __init__(self, process: Process) -> None:
        series, lagged = process.series, process.lagged
        self.size = len(lagged)
        self.formula = integers([it.formula for it in series])
        self.flowing_slot = integers([it.flowing_slot for it in series])
        self.slot = integers([it.slot for it in lagged])
        self.series = integers([it.series for it in lagged])
        self.lag = integers([it.lag for it in lagged])
        self.written_lag = integers([it.written_lag for it in lagged])
        self.is_sound = integers([it.is_sound for it in lagged])
        self.steady_lag = integers([it.steady_lag for it in lagged])
        self.since = integers([it.since for it in lagged])
        self.until = integers([it.until for it in lagged])
        self.has_begun = integers([it.has_begun for it in lagged])
        self.has_passed = integers([it.has_passed for it in lagged])
        #: The series, and the lagged values, that are continuous.
        self.paths = Rows([np.flatnonzero(self.flowing_slot != NONE).tolist()])
        self.flowing = Rows([np.flatnonzero(self.flowing_slot[self.series] != NONE).tolist()])


class Cursors(Struct):
    """Where each lagged value is in its series: from the piece `low`, and before the break `high`.

    While no break lies ahead, `high` is the last piece that has been looked at.
    """

    def __init__(self, net: RunState, table: LaggedTable) -> None:
        self.net, self.table, self.history = net, table, net.history
        self.low, self.high, self.piece = (np.zeros(table.size, np.int64) for _ in range(3))

    def when(self, k: int) -> float:
        """The time that a lagged value shows. A lag below zero is for the driver to refuse."""
        slot, x = self.table.steady_lag[k], self.net.x
        lag = self.net.value(self.table.lag[k]) if slot == NONE else x[slot]
        return x[TIME] - lag if lag > 0.0 else x[TIME]

    @inline
    def is_latest(self, k: int) -> bool:
        """Whether no break lies between a lagged value and the present."""
        return self.net.x[self.table.until[k]] == math.inf

    def recorded(self, k: int, when: float) -> float:
        """The history at a time. Beyond a break it goes on smoothly from the side it is on."""
        history, s, is_latest = self.history, self.table.series[k], self.is_latest(k)
        bottom = max(self.low[k], history.first[s])
        top = history.last[s] if is_latest else self.high[k] - 1
        piece = max(min(self.piece[k], top), bottom)
        while piece < top and history.start(s, piece + 1) <= when:
            piece += 1
        while piece > bottom and history.start(s, piece) > when:
            piece -= 1
        self.piece[k] = piece
        is_ahead = is_latest and when > history.start(s, piece)
        return history.value(s, piece, when, math.inf if is_ahead else 1.0)


class LaggedPaths(Struct):
    """Wraps the integrator's step, and serves its right-hand side and its gauge of roughness."""

    def __init__(self, integration: Integration, cursors: Cursors) -> None:
        self.net, self.dense, self.tolerance = (
            integration.net,
            integration.dense,
            integration.tolerance,
        )
        self.y, self.pulses = integration.problem.y, integration.problem.pulses
        self.cursors, self.table, self.history = cursors, cursors.table, cursors.history
        self.integrate = compiled(integration.step)
        self.nodes = _NODES
        self.to_powers = np.linalg.inv(np.vander(_NODES[:TERMS], increasing=True)).copy()
        size = self.table.size
        self.samples, self.fits = np.zeros((size, _SAMPLES)), np.zeros((size, TERMS))
        #: For each, the error of what the right-hand side saw, and the pieces that were passed.
        self.gap, self.passed = np.zeros(size), np.zeros(size, np.int64)
        #: The end of the step that was fitted, and a lagged value that found no history in it.
        self.fitted_to, self.lost = math.nan, NONE

    def load(self, _: int) -> int:
        """Give the lagged values of the trial state."""
        for k in self.table.flowing.row(0):
            self.net.x[self.table.slot[k]] = self.estimate(k, self.cursors.when(k))
        return status.GO

    def estimate(self, k: int, when: float) -> float:
        """A lagged value. Within the step, the last piece is bent to meet the trial state."""
        value, start, x = self.cursors.recorded(k, when), self.dense.start, self.net.x
        if when < start or not self.cursors.is_latest(k):
            return value
        s = self.table.series[k]
        present = x[self.table.flowing_slot[s]]
        if when >= x[TIME]:
            return present
        foreseen = self.history.value(s, self.history.last[s], x[TIME], math.inf)
        return value + (when - start) / (x[TIME] - start) * (present - foreseen)

    def sample(self, n: int) -> None:
        """Find the lagged values at a node of the step."""
        dense, table, cursors = self.dense, self.table, self.cursors
        dense.move_to(min(dense.start + self.nodes[n] * (dense.end - dense.start), dense.end))
        for k in table.flowing.row(0):
            s, when, before = table.series[k], cursors.when(k), cursors.piece[k]
            value = seen = self.estimate(k, when)
            if when >= dense.start and cursors.is_latest(k):
                i = table.flowing_slot[s] - dense.first
                value = dense.reading(i, dense.at(i, dense.fraction(when))[0])
            self.net.x[table.slot[k]] = self.samples[k * _SAMPLES + n] = value
            self.gap[k] = max(self.gap[k], abs(seen - value)) if n else 0.0
            if n < TERMS:
                self.passed[k] = self.passed[k] + abs(cursors.piece[k] - before) if n else 0
            if when < self.history.start(s, self.history.first[s]) - 1e-9 * abs(dense.end):
                self.lost = k

    def fit(self, _: int) -> int:
        """Interpolate the lagged values over the step, and tell the gauge how well that went."""
        self.fitted_to, self.lost, worst = self.dense.end, NONE, 0.0
        blur = _CLOCK_ERROR * abs(self.dense.end) / (self.dense.end - self.dense.start)
        for n in range(_SAMPLES):
            self.sample(n)
        for k in self.table.flowing.row(0):
            first, error, size, spread = self.samples[k * _SAMPLES], self.gap[k], 0.0, 0.0
            for power in range(TERMS):
                total = 0.0
                for n in range(1, TERMS):
                    change = self.samples[k * _SAMPLES + n] - first
                    total += self.to_powers[power * TERMS + n] * change
                self.fits[k * TERMS + power] = total if power else first
            for n in range(TERMS, _SAMPLES):
                value, exact = 0.0, self.samples[k * _SAMPLES + n]
                for power in range(TERMS - 1, -1, -1):
                    value = value * self.nodes[n] + self.fits[k * TERMS + power]
                error, size = max(error, abs(value - exact)), max(size, abs(exact))
                spread = max(spread, abs(exact - first))
            allowed = 0.1 * self.tolerance.margin(self.table.slot[k] - self.dense.first, size)
            allowed += blur * spread
            worst = max(worst, (error / allowed) ** (1.0 / TERMS), self.passed[k] / _MOST_PIECES)
            self.net.effort -= 8
        self.pulses.lagged_roughness = worst
        return status.GO

    def step(self, _: int) -> int:
        """Take a step, draw the lagged values over it, and add it to the history."""
        net, dense, table, history = self.net, self.dense, self.table, self.history
        if not history.has_room():
            return status.FULL
        self.fitted_to = math.nan
        outcome = self.integrate.call(0)
        if outcome != status.GO:
            return outcome
        if self.fitted_to != dense.end:
            self.fit(0)
            net.x[TIME] = dense.start
            for i in range(dense.size):
                net.x[dense.first + i] = dense.reading(i, self.y[i])
        if self.lost != NONE:
            net.fault = self.lost
            return status.NO_HISTORY
        for k in table.flowing.row(0):
            self.draw(k)
        for s in table.paths.row(0):
            row, i = history.add(s, dense.start, 0.0, SMOOTH), table.flowing_slot[s] - dense.first
            for power in range(TERMS):
                history.rows[row + VALUE + power] = dense.coefficients[i * TERMS + power]
            history.rows[row + LENGTH] = dense.end - dense.start
        for k in range(table.size):
            history.note_lag(table.series[k], dense.start - self.cursors.when(k))
        history.forget(dense.start)
        return status.GO

    def draw(self, k: int) -> None:
        """Put a fit in the path. It starts where the last one was left, and never turns to mend
        the difference, since either could make a trigger that has just flipped flip back.
        """
        i, change = self.table.slot[k] - self.dense.first, 0.0
        coefficients = self.dense.coefficients
        for power in range(1, TERMS):
            coefficients[i * TERMS + power] = self.fits[k * TERMS + power]
            change += self.fits[k * TERMS + power]
        coefficients[i * TERMS], error = self.y[i], self.fits[k * TERMS] - self.y[i]
        coefficients[i * TERMS + 1] += math.copysign(min(abs(error), 0.5 * abs(change)), error)
