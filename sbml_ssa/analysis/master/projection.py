"""A probability distribution on a set of states that follows it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbml_ssa.analysis.master.chain import Chain
from sbml_ssa.analysis.master.events import ARRIVED, FAULTY, SETTLED, Branches, Events
from sbml_ssa.analysis.master.generator import LOST, TARGET, Generator, Shifts
from sbml_ssa.analysis.master.linear import System
from sbml_ssa.analysis.master.scope import too_many
from sbml_ssa.analysis.master.states import OUTSIDE, Index, distinct, explored
from sbml_ssa.errors import SimulationError
from sbml_ssa.execution.notes import notes_after

#: By default a set may have this many states, if they fit in this many bytes.
_MOST_STATES, _MOST_BYTES = 2_000_000, 1e9
#: It takes as long to find a few states as this many, and a set this small is never pruned.
_LEAST_GROWTH, _SMALL_SET = 96, 1500
#: The seeds of growth are the exits that hold all but this share of what is lost.
_UNSEEDED = 1e-3


@dataclass(frozen=True)
class Watch:
    """A limit on the size of the set, and what to tell of the share that is done and the size."""

    max_states: int | None = None
    report: Callable[[float, int], None] = lambda done, states: None
    #: The most work for one solution in time, in nanoseconds of a typical core.
    max_work: float = math.inf


class Projection:
    """States, their probabilities, and an account of the probability that is not among them."""

    def __init__(
        self, chain: Chain, x: np.ndarray, watch: Watch, shifts: Shifts | None = None
    ) -> None:
        self.chain, self.events, self.watch = chain, Events(chain), watch
        #: The slots that all cells share.
        self.x = self.events.extended(x)
        extra = ((0, 0), (0, len(self.x) - len(x)))
        self.shifts = shifts and shifts._replace(changes=np.pad(shifts.changes, extra))
        per_state = 150 + 40 * len(chain.slots) + 80 * len(chain.laws.channel)
        self.limit = watch.max_states or min(_MOST_STATES, int(_MOST_BYTES / per_state))
        self.states = x[None, chain.slots]
        #: The probabilities and their derivatives. The rows LOST and TARGET are kept at zero.
        self.vector = np.zeros((1 + (len(shifts.steps) if shifts else 0), 3))
        self.vector[0, 0] = 1.0
        #: What has left the set, what has arrived in the target, and the error of the steps.
        self.lost = self.arrived = self.error = 0.0
        #: The relative rounding error of all of these.
        self.rounding = 0.0
        self.largest = 1
        #: The least and greatest values that matter in each column. Beyond them is the target.
        self.box = np.array([[-np.inf], [np.inf]]).repeat(len(chain.slots), axis=1)

    @property
    def probabilities(self) -> np.ndarray:
        """The probability of each state."""
        return self.vector[0, :LOST]

    @property
    def spent(self) -> float:
        """A bound on the total absolute error, but for rounding."""
        return self.lost + self.error

    @cached_property
    def system(self) -> System:
        """The generator on the present states."""
        return System(Generator(self.events, self.x, self.states, self.box, self.shifts))

    def outdate(self) -> None:
        """The states or the rates have changed."""
        vars(self).pop("system", None)

    def accept(self, vector: np.ndarray, error: float, terms: int) -> None:
        """Go on from the result of a step. No probability is further from the truth at zero."""
        self.lost += abs(vector[0, LOST])
        self.arrived += vector[0, TARGET]
        self.error += error
        self.rounding += 2 * terms * np.finfo(float).eps
        vector[:, LOST:] = 0.0
        np.maximum(vector[0], 0.0, out=vector[0])
        self.vector = vector

    def settle(self, allowed: float, timed: bool = True) -> None:
        """Do all that is due at this instant. A fault less likely than `allowed` is lost."""
        is_held = (self.vector[:, :LOST] != 0).any(axis=0)
        held = self.vector[:, :LOST][:, is_held]
        branches = self.events.settle(self.x, self.states[is_held], timed)
        masses = held[:, branches.origin] * branches.chance
        self._require_sound(branches, masses[0], allowed)
        is_state = branches.fate == SETTLED
        self.arrived += masses[0, branches.fate == ARRIVED].sum()
        self.lost += masses[0, ~is_state & (branches.fate != ARRIVED)].sum()
        states, kind = distinct(branches.states[is_state])
        self.x = branches.x
        if len(states) > self.limit:
            raise too_many(f"An event leads to {len(states):,} of them", len(states))
        self.replace(
            states, np.array([np.bincount(kind, m[is_state], len(states)) for m in masses])
        )

    def _require_sound(self, branches: Branches, masses: np.ndarray, allowed: float) -> None:
        faulty = np.where(branches.fate >= FAULTY, masses, 0.0)
        if faulty.sum() > allowed:
            worst = faulty.argmax()
            raise SimulationError(self.events.explain(branches.fate[worst], branches.states[worst]))

    def replace(self, states: np.ndarray, columns: np.ndarray) -> None:
        """Take other states. `columns` has the vector's entries for the first of them."""
        vector = np.zeros((len(columns), len(states) + 2))
        vector[:, : columns.shape[1]] = columns
        if states.size:  # neighbours come close in memory if the widest column changes slowest
            order = np.lexsort(states.T[np.argsort(np.ptp(states, axis=0), kind="stable")])
            states, vector[:, :LOST] = states[order], vector[:, order]
        self.states, self.vector = np.ascontiguousarray(states), vector
        self.largest = max(self.largest, len(states))
        self.outdate()

    def include(self, states: np.ndarray) -> None:
        """Add states that are known to be wanted, if nothing is due in them."""
        if len(self.chain.laws.alarms) or not len(states):
            return
        new = self._with_rates(self.x[None], states[Index(self.states).find(states) == OUTSIDE])
        if len(new) and len(new) + len(self.states) <= self.limit:
            self.replace(np.concatenate([self.states, new]), self.vector[:, :LOST])

    def incidents(self, least: float = 1e-6) -> list[str]:
        """What a run would warn of, if it happens in states of more than this probability."""
        chain, found = self.chain, set()
        states = self.states[self.probabilities > least]
        for j, jump in enumerate(chain.jumps):
            channel, is_short = np.array([j]), (states < chain.laws.needs[j]).any(axis=1)
            if chain.rates(self.x[None], states[is_short], channel, guards=False).sum() > 0:
                found.add(("blocked", jump.channel))
            is_signed = jump.channel in chain.process.backwards
            if is_signed and chain.rates(self.x[None], states, channel).sum() > 0:
                found.add(("backwards", jump.channel))
        return notes_after(found)

    def regrow(
        self,
        xs: np.ndarray,
        occupancy: np.ndarray,
        duration: float,
        allowed: float,
        growth: float,
        traffic: np.ndarray | None = None,
    ) -> bool:
        """Add states where a step has lost more than `allowed`, about `growth` times as many.

        With `traffic`, which is how much passes through each state, the least used are dropped.
        Returns False if no state would help.
        """
        seeds, masses = self._seeds(xs, occupancy, allowed)
        if not len(seeds):
            return False
        self.outdate()
        kept = self._most_used(traffic, 0.1 * allowed)
        size = int(kept.sum())
        room = self.limit - size
        if room < max(0.02 * size, 1):
            raise too_many(f"It has reached {size:,} of them, and needs more", size)
        wanted = min(int(max(growth * size, _LEAST_GROWTH, len(seeds))), room)
        seeds, masses = seeds[:wanted], masses[:wanted]
        known = self.states, self.box
        new = explored(
            self.chain.laws, xs.copy(), known, seeds, masses, wanted - len(seeds), duration
        )
        self.lost += self.probabilities[~kept].sum()
        states = np.concatenate([self.states[kept], self._with_rates(xs, new)])
        self.replace(states, self.vector[:, :LOST][:, kept])
        return True

    def prune(self, traffic: np.ndarray, allowed: float, least_share: float) -> None:
        """Drop the least used states, if they are at least this share of all."""
        kept = self._most_used(traffic, allowed)
        if kept.mean() <= 1 - least_share:
            self.lost += self.probabilities[~kept].sum()
            self.replace(self.states[kept], self.vector[:, :LOST][:, kept])

    def _most_used(self, traffic: np.ndarray | None, allowed: float) -> np.ndarray:
        kept = np.ones(len(self.states), bool)
        if traffic is not None and len(kept) > _SMALL_SET:
            order = np.argsort(traffic)
            kept[order[: np.searchsorted(np.cumsum(traffic[order]), allowed)]] = False
        return kept

    def _with_rates(self, xs: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The states in which every law has a value."""
        rates = self.chain.rates(xs, states, np.arange(len(self.chain.jumps)))
        return states[~np.isnan(rates).any(axis=(0, 2))]

    def _seeds(
        self, xs: np.ndarray, occupancy: np.ndarray, allowed: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The states outside that most has gone to, in that order, and how much."""
        chain = self.chain
        source, move, masses = self.system.generator.exits(xs, occupancy)
        order = np.argsort(-masses)
        rest = np.cumsum(masses[order][::-1])[::-1]
        order = order[rest > min(_UNSEEDED * masses.sum(), 0.05 * allowed)][: self.limit]
        states, masses = self.states[source[order]] + chain.laws.change[move[order]], masses[order]
        if len(chain.laws.alarms):
            branches = self.events.settle(self.x, states, timed=False)
            masses = masses[branches.origin] * branches.chance
            self._require_sound(branches, masses, 0.3 * allowed)
            is_new = (branches.fate == SETTLED) & (Index(self.states).find(branches.states) < 0)
            states, masses = branches.states[is_new], masses[is_new]
        states, kind = distinct(states)
        masses = np.bincount(kind, masses, len(states))
        channels = np.arange(len(chain.jumps))
        rates = chain.rates(xs, states, channels).max(axis=0, initial=0.0)
        is_faulty = np.isnan(rates).any(axis=1)
        order = np.argsort(-masses)
        if masses[is_faulty].sum() > 0.3 * allowed:
            chain.require_numbers(rates[order], states[order], channels)
        order = order[~is_faulty[order] & (masses[order] > 0)]
        return states[order], masses[order]
