"""SBML's events on many states at once. Where a run would draw, a state branches."""

from typing import NamedTuple

import numpy as np

from sbml_ssa.analysis.master.chain import Chain
from sbml_ssa.analysis.master.scope import WHOLE_DRAWS, refuse, too_many
from sbml_ssa.analysis.master.states import distinct
from sbml_ssa.lowering.events import ANY_VALUE
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.lowering.scale import LARGEST_COUNT

#: What becomes of a branch: it is a state, it is too improbable to follow, or it is in the target.
#: From FAULTY on, the number says which event has gone wrong.
SETTLED, NEGLECTED, ARRIVED, FAULTY = range(4)
#: Each row of slots ends with these.
_ORIGIN, _CHANCE, _FATE = -3, -2, -1
_LONGEST_CASCADE = 1000
_NEGLIGIBLE = 1e-40
_MOST_ROWS, _MOST_BRANCHES = 2**12, 2**23


class Branches(NamedTuple):
    """For each outcome: the index of the state that it comes from, its chance, fate and state."""

    origin: np.ndarray
    chance: np.ndarray
    fate: np.ndarray
    states: np.ndarray
    #: The slots that all cells share, afterwards.
    x: np.ndarray
    #: The `timed_columns` of the states on the way. The outcomes hold until a switch flips in one.
    passed: np.ndarray


class Events:
    """Executes what is due at an instant.

    A waiting execution is held in further slots of `x`: its time, its place in line, its values.
    """

    def __init__(self, chain: Chain) -> None:
        self.chain, self.events = chain, list(chain.events.values())
        self.ids, size, count = list(chain.events), chain.process.layout.size, len(self.events)
        self.due = size + np.arange(count)
        self.place = self.due + count
        widths = [len(event.assignments) for event in self.events]
        self.values = size + 2 * count + np.cumsum([0, *widths])
        assigned = {each.slot for event in self.events for each in event.assignments}
        self._shared = sorted(assigned - chain.scope.random)

    def extended(self, x: np.ndarray) -> np.ndarray:
        """A vector of slots, with no execution waiting."""
        x = np.concatenate([x, np.zeros(self.values[-1] - len(x))])
        x[self.due] = np.inf
        return x

    def explain(self, fate: int, state: np.ndarray) -> str:
        """What has gone wrong in a faulty branch."""
        return (
            f"Event {self.ids[fate - FAULTY]} fails{self.chain.where(state)}, which the model can"
            " reach: it gives a negative count, has a bad delay or draw, or never stops firing."
        )

    def settle(self, x: np.ndarray, states: np.ndarray, timed: bool = True) -> Branches:
        """All that the states may become at this instant.

        Without `timed`, the events that do not depend on the state are left alone.
        """
        parts, after, passed = [], None, list[np.ndarray]()
        for first in range(0, max(len(states), 1), _MOST_ROWS):
            some = states[first : first + _MOST_ROWS]
            rows = self.chain.rows(np.concatenate([x, [0.0, 1.0, SETTLED]]), some)
            rows[:, _ORIGIN] = first + np.arange(len(some))
            rows = self._cascade(rows, timed, passed)
            sound = rows[rows[:, _FATE] == SETTLED]
            if after is None and len(sound):
                after = sound[0, :_ORIGIN].copy()
            if after is not None and (sound[:, self._shared] != after[self._shared]).any():
                refuse("Events of equal priority set a parameter in a random order")
            if self.chain.target != NONE:
                has_arrived = self.chain.values(self.chain.target, rows) != 0
                rows[has_arrived & (rows[:, _FATE] == SETTLED), _FATE] = ARRIVED
            parts.append(rows[:, [_ORIGIN, _CHANCE, _FATE, *self.chain.slots]])
            self._check_size(sum(map(len, parts)) // 4)
        table = np.concatenate(parts)
        origin, fate = table[:, 0].astype(np.int64), table[:, 2].astype(np.int64)
        outcomes = np.ascontiguousarray(table[:, 3:])
        shared = x if after is None else after
        return Branches(origin, table[:, 1], fate, outcomes, shared, np.concatenate(passed))

    def _check_size(self, branches: int) -> None:
        if branches > _MOST_BRANCHES:
            raise too_many(f"The draws of its events have {branches:,} outcomes", branches)

    def _cascade(self, rows: np.ndarray, timed: bool, passed: list[np.ndarray]) -> np.ndarray:
        chain, done, watched = self.chain, [], self.chain.slots[self.chain.timed_columns]
        tested = [
            e for e, event in enumerate(self.events) if timed or event.held in chain.scope.random
        ]
        for _ in range(_LONGEST_CASCADE):
            passed.append(distinct(rows[:, watched])[0] if len(watched) else np.zeros((0, 0)))
            for switch in chain.switches:
                rows[:, switch.slot] = chain.values(switch.formula, rows)
            for e in tested:
                rows = self._test(e, rows)
            is_busy = (rows[:, self.due] <= rows[:, [TIME]]).any(axis=1)
            is_busy &= rows[:, _FATE] == SETTLED
            done.append(rows[~is_busy])
            if not is_busy.any():
                return np.concatenate(done)
            rows, chosen = self._choose(rows[is_busy])
            rows = np.concatenate([self._execute(e, rows[chosen == e]) for e in np.unique(chosen)])
            if len(rows) > len(chosen) or len(chosen) > is_busy.sum():
                rows = _merged(rows)
        rows[:, _FATE] = FAULTY + chosen[0]
        return np.concatenate([*done, rows])

    def _test(self, e: int, rows: np.ndarray) -> np.ndarray:
        event, due = self.events[e], self.due[e]
        was, holds = rows[:, event.held].copy(), self.chain.values(event.trigger, rows)
        rows[:, event.held] = holds
        if not event.persistent:
            rows[holds < was, due] = np.inf
        is_new = (holds > was) & (rows[:, _FATE] == SETTLED)
        if not is_new.any():
            return rows
        new = rows[is_new]
        if (new[:, due] < np.inf).any():
            refuse(f"Event {self.ids[e]} is triggered again while it waits")
        delay = np.zeros(len(new)) if event.delay == NONE else self.chain.values(event.delay, new)
        new[~(delay >= 0), _FATE] = FAULTY + e
        new[:, due] = new[:, TIME] + delay
        new[:, self.place[e]] = new[:, self.place].max(axis=1) + 1
        return np.concatenate(
            [rows[~is_new], self._evaluate(e, new) if event.early_values else new]
        )

    def _choose(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The event of highest priority, each of equals in turn. Those with none come last."""
        for e, event in enumerate(self.events):
            rows = self._draw(e, event.priority, rows)
        is_due = rows[:, self.due] <= rows[:, [TIME]]
        priority = np.full(is_due.shape, -np.inf)
        for e, event in enumerate(self.events):
            if event.priority != NONE:
                priority[:, e] = self.chain.values(event.priority, rows)
        priority[~is_due | np.isnan(priority)] = -np.inf
        highest = priority.max(axis=1, keepdims=True)
        places = np.where(is_due, rows[:, self.place], np.inf)
        is_first = places == places.min(axis=1, keepdims=True)
        wins = np.where(highest > -np.inf, priority == highest, is_first)
        rows[:, _CHANCE] /= wins.sum(axis=1)
        which, chosen = np.nonzero(wins)
        return rows[which], chosen

    def _evaluate(self, e: int, rows: np.ndarray) -> np.ndarray:
        for k, assignment in enumerate(self.events[e].assignments):
            rows = self._draw(e, assignment.value, rows)
            rows[:, self.values[e] + k] = self.chain.values(assignment.value, rows)
        return rows

    def _execute(self, e: int, rows: np.ndarray) -> np.ndarray:
        event = self.events[e]
        rows = rows if event.early_values else self._evaluate(e, rows)
        for at, assignment in enumerate(event.assignments, self.values[e]):
            rows[:, at] *= self.chain.values(assignment.factor, rows)
            if assignment.holds != ANY_VALUE:
                is_count = (rows[:, at] > -1e-9) & (rows[:, at] <= LARGEST_COUNT)
                rows[~is_count & (rows[:, _FATE] == SETTLED), _FATE] = FAULTY + e
                rows = _rounded(rows, at)
        is_sound = rows[:, _FATE] == SETTLED
        for at, assignment in enumerate(event.assignments, self.values[e]):
            rows[is_sound, assignment.slot], rows[:, at] = rows[is_sound, at], 0.0
        rows[:, self.due[e]], rows[:, self.place[e]] = np.inf, 0.0
        return rows

    def _draw(self, e: int, formula: int, rows: np.ndarray) -> np.ndarray:
        """A row for each outcome of the draws that a formula holds."""
        for sample in self.chain.process.samples.get(formula, ()):
            given = np.column_stack([self.chain.values(each, rows) for each in sample.parameters])
            kinds, kind = distinct(given)
            tables = [_outcomes(sample.distribution, parameters) for parameters in kinds]
            sizes = np.array([len(table) for table in tables])
            self._check_size(sizes[kind].sum())
            rows = np.repeat(rows, sizes[kind], axis=0)
            drawn = np.concatenate([tables[k] for k in kind])
            rows[:, sample.slot] = drawn[:, 0]
            rows[:, _CHANCE] *= drawn[:, 1]
            rows[np.isinf(drawn[:, 0]), _FATE] = NEGLECTED
        return rows


def _merged(rows: np.ndarray) -> np.ndarray:
    """One row for equal branches, so that a cascade of draws does not multiply them."""
    chances, rows[:, _CHANCE] = rows[:, _CHANCE].copy(), 0.0
    rows, kind = distinct(rows)
    rows[:, _CHANCE] = np.bincount(kind, chances)
    return rows


def _rounded(rows: np.ndarray, at: int) -> np.ndarray:
    """A fraction of a molecule is its chance of being one."""
    value = np.where(rows[:, _FATE] == SETTLED, np.maximum(rows[:, at], 0.0), 0.0)
    is_whole = np.abs(value - np.rint(value)) <= 4 * np.spacing(value)
    rows[:, at] = np.where(is_whole, np.rint(value), np.floor(value))
    fraction = np.where(is_whole, 0.0, value - rows[:, at])
    up = rows[~is_whole]
    up[:, at] += 1.0
    up[:, _CHANCE] *= fraction[~is_whole]
    rows[:, _CHANCE] *= 1.0 - fraction
    return np.concatenate([rows, up])


def _outcomes(name: str, parameters: np.ndarray) -> np.ndarray:
    """Rows of a value and its chance. Infinity stands for the far tails, and NaN for no draw."""
    from scipy import stats

    own, bounds = np.split(parameters, [WHOLE_DRAWS[name]])
    family = getattr(stats, {"binomial": "binom", "geometric": "geom"}.get(name, name))
    mean, variance = family.stats(*own)
    if not np.isfinite(mean):
        return np.array([[np.nan, 1.0]])
    least, greatest = bounds if len(bounds) else (0.0, np.inf)
    centre, reach = (
        min(max(mean, least), greatest),
        (95 if name == "geometric" else 14) * np.sqrt(variance) + 70,
    )
    if reach > _MOST_BRANCHES:
        raise too_many(f"A draw from {name} has {2 * reach:.1g} outcomes", 0)
    values = np.arange(
        np.ceil(max(least, centre - reach, 0)), min(greatest, centre + reach) // 1 + 1
    )
    chances = family.pmf(values, *own)
    if not chances.sum() > 0:
        return np.array([[np.nan, 1.0]])
    chances /= chances.sum()
    is_kept = chances >= _NEGLIGIBLE
    table = np.column_stack([values, chances])[is_kept]
    rest = chances[~is_kept].sum()
    return np.vstack([table, [np.inf, rest]]) if rest else table
