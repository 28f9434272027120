"""The generator of a chain on a finite set of states, and its derivatives by parameters.

Two more rows collect what leaves the set and what arrives in the target. So the full outflow stays
on the diagonal, and both amounts keep their digits however small they are.
"""

from typing import NamedTuple

import numpy as np

from sbml_ssa.analysis.master.events import ARRIVED, SETTLED, Events
from sbml_ssa.analysis.master.states import IMPOSSIBLE, OUTSIDE, Index, distinct

#: The rows after those of the states, counted from the end.
LOST, TARGET = -2, -1


class Shifts(NamedTuple):
    """For central differences of the rates: changes of `x`, up and then down for each parameter."""

    changes: np.ndarray
    steps: np.ndarray


class Steady(NamedTuple):
    """Transitions by the row that they lead to. Row 0 of the rates is followed by derivatives."""

    start: np.ndarray
    source: np.ndarray
    rates: np.ndarray
    outflow: np.ndarray


class Varying(NamedTuple):
    """Transitions whose rate is an entry of a table that depends on time, times a chance."""

    source: np.ndarray
    target: np.ndarray
    entry: np.ndarray
    chance: np.ndarray


class Generator:
    """All transitions from a set of states, from now until the next break."""

    def __init__(
        self,
        events: Events,
        x: np.ndarray,
        states: np.ndarray,
        box: np.ndarray,
        shifts: Shifts | None,
    ) -> None:
        chain = self.chain = events.chain
        self.events, self.x, self.states, self.box, self.shifts = events, x, states, box, shifts
        self.size = n = len(states)
        #: As in `Branches`: the states outside the set that transitions pass through.
        self.passed = np.zeros((0, len(chain.timed_columns)))
        rates = np.zeros((1 + (len(shifts.steps) if shifts else 0), n, len(chain.jumps)))
        rates[:, :, chain.steady] = self._with_slopes(x[None], states, chain.steady)[0]
        possible = (rates[0] > 0) | (rates[1:] != 0).any(axis=0)  # a rate of zero may have a slope
        for j in chain.varying:
            possible[:, j] = (states >= chain.laws.needs[j]).all(axis=1)
        source, move, target, chance = self._transitions(possible)
        channel = chain.laws.channel.astype(np.int32)[move]
        is_lost = target == n
        self._exits = source[is_lost], move[is_lost]
        if chain.events:  # which may give one move several outcomes
            pairs = distinct(np.column_stack(self._exits).astype(float))[0].astype(np.int64)
            self._exits = pairs[:, 0], pairs[:, 1]
        del move, is_lost

        varies = np.isin(channel, chain.varying)
        #: For each varying channel, a state of each kind that its law tells apart.
        self.patterns, entries = self._tabulate()
        entry = entries[np.searchsorted(chain.varying, channel[varies]), source[varies]]
        self.varying = Varying(
            source[varies].view(np.uint32), target[varies].view(np.uint32), entry, chance[varies]
        )
        order = np.flatnonzero(~varies)
        order = order[np.argsort(target[order], kind="stable")]
        start = np.searchsorted(target[order], np.arange(n + 3)).astype(np.uint32)
        source = source[order]
        values = np.ascontiguousarray(rates[:, source, channel[order]])
        values *= chance[order]
        outflow = np.array([np.bincount(source, row, n + 2) for row in values], float)
        self.steady = Steady(start, source.view(np.uint32), values, outflow)

    def _transitions(self, possible: np.ndarray) -> tuple[np.ndarray, ...]:
        """The source, move, row and chance of each transition that changes the state."""
        laws, index, n = self.chain.laws, Index(self.states), self.size
        targets = index.targets(laws, possible)
        source, move = (each.astype(np.int32) for each in np.nonzero(targets != IMPOSSIBLE))
        target, chance = targets[source, move], laws.chance[move]
        if len(laws.alarms):
            out = np.flatnonzero(target == OUTSIDE)
            raw = self.states[source[out]] + laws.change[move[out]]
            branches = self.events.settle(self.x, raw, timed=False)
            self.passed = branches.passed
            rows = np.where(branches.fate == SETTLED, index.find(branches.states), OUTSIDE)
            rows[branches.fate == ARRIVED] = n + 1
            inside = np.flatnonzero(target != OUTSIDE)
            picked = np.concatenate([inside, out[branches.origin]])
            source, move, chance = source[picked], move[picked], chance[picked]
            chance[len(inside) :] *= branches.chance
            target = np.concatenate([target[inside], rows])
        elif np.isfinite(self.box).any():
            out = np.flatnonzero(target == OUTSIDE)
            raw = self.states[source[out]] + laws.change[move[out]]
            target[out[((raw < self.box[0]) | (raw > self.box[1])).any(axis=1)]] = n + 1
        target[target == OUTSIDE] = n
        changes = target != source
        parts = source, move, target, chance
        return parts if changes.all() else tuple(part[changes] for part in parts)

    def _tabulate(self) -> tuple[list[np.ndarray], np.ndarray]:
        """For each varying channel, the states that it can tell apart, and each state's entry."""
        patterns: list[np.ndarray] = []
        entries = np.empty((len(self.chain.varying), self.size), np.uint32)
        for row, j in enumerate(self.chain.varying):
            kind = distinct(self.states[:, self.chain.columns_read(j)])[1]
            entries[row] = kind + sum(map(len, patterns))
            patterns.append(self.states[np.unique(kind, return_index=True)[1]])
        return patterns, entries

    def table(self, xs: np.ndarray) -> np.ndarray:
        """The varying rates and their derivatives, as (vectors, 1 + parameters, entries)."""
        if not self.patterns:
            return np.zeros((len(xs), len(self.steady.rates), 0))
        parts = [
            self._with_slopes(xs, states, self.chain.varying[row : row + 1])[..., 0]
            for row, states in enumerate(self.patterns)
        ]
        return np.concatenate(parts, axis=2) if len(parts) > 1 else parts[0]

    def _with_slopes(self, xs: np.ndarray, states: np.ndarray, channels: np.ndarray) -> np.ndarray:
        """Rates as (vectors, 1 + parameters, states, channels)."""
        rates = self.chain.rates(xs, states, channels)
        if rates.size and not rates.min() >= 0:
            self.chain.require_numbers(rates.min(axis=0), states, channels)
            rates = np.maximum(rates, 0.0)  # a kink is passed by a rounding error
        if self.shifts is None:
            return rates[:, None]
        shifted = (xs[:, None] + self.shifts.changes).reshape(-1, xs.shape[1])
        shape = len(xs), 2, len(self.shifts.steps), *rates.shape[1:]
        sides = self.chain.rates(shifted, states, channels, limits=False).reshape(shape)
        slopes = 0.5 * (sides[:, 0] - sides[:, 1])
        if not np.isfinite(slopes).all():  # a law may be undefined beyond its kink
            one_sided = np.where(
                np.isfinite(sides[:, 0]), sides[:, 0] - rates[:, None], rates[:, None] - sides[:, 1]
            )
            slopes = np.where(np.isfinite(slopes), slopes, np.nan_to_num(one_sided, posinf=0.0))
        return np.concatenate([rates[:, None], slopes / self.shifts.steps[:, None, None]], axis=1)

    def outflow(self, table: np.ndarray) -> np.ndarray:
        """Each row's total rate, given the varying ones by entry."""
        if not len(table):
            return self.steady.outflow[0]
        source, _, entry, chance = self.varying
        return self.steady.outflow[0] + np.bincount(source, table[entry] * chance, self.size + 2)

    def exits(self, xs: np.ndarray, occupancy: np.ndarray) -> tuple[np.ndarray, ...]:
        """The source and move of each way out of the set, and about how much has taken it."""
        source, move = self._exits
        laws, border = self.chain.laws, np.unique(source)
        rates = self.chain.rates(xs, self.states[border], np.arange(len(laws.terms))).max(axis=0)
        rate = rates[np.searchsorted(border, source), laws.channel[move]] * laws.chance[move]
        return source, move, np.abs(occupancy[source]) * rate

    def links(self) -> tuple[np.ndarray, np.ndarray]:
        """The source and row of all transitions, the steady ones first."""
        rows = np.repeat(np.arange(self.size + 2, dtype=np.uint32), np.diff(self.steady.start))
        return (
            np.concatenate([self.steady.source, self.varying.source]),
            np.concatenate([rows, self.varying.target]),
        )
