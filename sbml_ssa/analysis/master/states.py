"""Kernels that evaluate laws on states, look states up, and find new ones.

A state is a row of doubles. Only states that firings reach are ever listed, so whatever a model
conserves keeps the set small without being worked out.
"""

import math
from typing import NamedTuple

import numpy as np

from sbml_ssa.analysis.master.compiling import kernel
from sbml_ssa.jit.pointers import as_bits, call_for_float

#: In place of a state's index: it is not in the set, or the move cannot be made.
OUTSIDE, IMPOSSIBLE = -1, -2


class Laws(NamedTuple):
    """A chain as arrays. A *move* is one outcome of a firing: a burst has one for each size."""

    #: For each formula, the address of its code and that of its slots.
    code: np.ndarray
    arguments: np.ndarray
    #: The slot of each column of a state.
    slots: np.ndarray
    #: The slot and formula of each switch that reads the state.
    switches: np.ndarray
    #: For each channel, the three slots of mass action, and then a formula or -1.
    terms: np.ndarray
    #: For each channel and column, the least count that a firing needs.
    needs: np.ndarray
    #: For each move: its channel, its chance, its change, and a move that undoes it or -1.
    channel: np.ndarray
    chance: np.ndarray
    change: np.ndarray
    reverse: np.ndarray
    #: Formulas, each with the slot that it equals in a state where nothing is due, or -1 for zero.
    alarms: np.ndarray


@kernel
def _value(laws: Laws, formula: int, x: np.ndarray) -> float:
    return call_for_float(laws.code[formula], x.ctypes.data, laws.arguments[formula])


@kernel
def _load(laws: Laws, state: np.ndarray, x: np.ndarray) -> None:
    for k in range(len(state)):
        x[laws.slots[k]] = state[k]
    for s in range(len(laws.switches)):
        x[laws.switches[s, 0]] = _value(laws, laws.switches[s, 1], x)


@kernel
def _rate(laws: Laws, j: int, state: np.ndarray, x: np.ndarray) -> float:
    for k in range(len(state)):
        if state[k] < laws.needs[j, k]:
            return 0.0
    if laws.terms[j, 3] >= 0:
        return _value(laws, laws.terms[j, 3], x)
    return x[laws.terms[j, 0]] * x[laws.terms[j, 1]] * x[laws.terms[j, 2]]


@kernel
def evaluate(code: int, arguments: int, rows: np.ndarray, out: np.ndarray) -> None:
    """The value of one formula on each row of slots."""
    for i in range(len(rows)):
        out[i] = call_for_float(code, rows[i].ctypes.data, arguments)


@kernel
def propensities(
    laws: Laws, xs: np.ndarray, states: np.ndarray, channels: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out[vector, state, channel]`. This overwrites the states' slots in `xs`."""
    for v in range(len(xs)):
        x = xs[v]
        for i in range(len(states)):
            _load(laws, states[i], x)
            for j in range(len(channels)):
                out[v, i, j] = _rate(laws, channels[j], states[i], x)


@kernel
def _bucket(buckets: np.ndarray, states: np.ndarray, state: np.ndarray) -> int:
    """Where a state is in the hash table, or else the empty place where it belongs."""
    code = np.uint64(0)
    for k in range(len(state)):
        code = (code ^ as_bits(state[k] + 0.0)) * np.uint64(0x9E3779B97F4A7C15)
        code ^= code >> np.uint64(32)
    mask = len(buckets) - 1
    at = np.int64((code * np.uint64(0xBF58476D1CE4E5B9)) >> np.uint64(33)) & mask
    while buckets[at] != OUTSIDE:
        i, same = buckets[at], True
        for k in range(len(state)):
            same &= as_bits(states[i, k] + 0.0) == as_bits(state[k] + 0.0)
        if same:
            break
        at = (at + 1) & mask
    return int(at)


@kernel
def _enter(buckets: np.ndarray, states: np.ndarray, first: np.ndarray) -> None:
    for i in range(len(first)):
        at = _bucket(buckets, states, states[i])
        if buckets[at] == OUTSIDE:
            buckets[at] = i
        first[i] = buckets[at]


@kernel
def _find(buckets: np.ndarray, states: np.ndarray, wanted: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(wanted)):
        out[i] = buckets[_bucket(buckets, states, wanted[i])]


@kernel
def _targets(
    laws: Laws,
    buckets: np.ndarray,
    states: np.ndarray,
    possible: np.ndarray,
    target: np.ndarray,
    last: np.ndarray,
    out: np.ndarray,
) -> None:
    """In a sorted set, a move mostly leads just beyond where it `last` led, which saves a hash."""
    for i in range(len(states)):
        for move in range(len(laws.channel)):
            out[i, move] = IMPOSSIBLE
            if possible[i, laws.channel[move]]:
                guess, is_right = min(last[move] + 1, len(states) - 1), True
                for k in range(len(target)):
                    target[k] = states[i, k] + laws.change[move, k]
                    is_right &= target[k] == states[guess, k]
                out[i, move] = guess if is_right else buckets[_bucket(buckets, states, target)]
                if out[i, move] != OUTSIDE:
                    last[move] = out[i, move]


class Index:
    """A hash table of states. Of equal ones, it knows the first."""

    def __init__(self, states: np.ndarray, room: int = 0) -> None:
        self.states = np.ascontiguousarray(states)
        self.buckets = np.full(2 << (len(states) + room).bit_length(), OUTSIDE, np.int32)
        #: For each state, the index of the first that equals it.
        self.first = np.empty(len(states), np.int32)
        _enter(self.buckets, self.states, self.first)

    def find(self, wanted: np.ndarray) -> np.ndarray:
        """The index of each of these states, or OUTSIDE."""
        found = np.empty(len(wanted), np.int32)
        _find(self.buckets, self.states, np.ascontiguousarray(wanted), found)
        return found

    def targets(self, laws: Laws, possible: np.ndarray) -> np.ndarray:
        """Where each move leads from each state, given which channels can fire there."""
        found = np.empty((len(self.states), len(laws.channel)), np.int32)
        target, last = np.empty(len(laws.slots)), np.zeros(len(laws.channel), np.int64)
        _targets(laws, self.buckets, self.states, possible, target, last, found)
        return found


def distinct(states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different states, and for each state its index among those."""
    first = Index(states).first
    is_first = first == np.arange(len(first))
    return states[is_first], (np.cumsum(is_first) - 1)[first]


@kernel
def _push(scores: np.ndarray, items: np.ndarray, size: int, score: float, item: int) -> None:
    at = size
    while at > 0 and scores[(at - 1) >> 1] < score:
        scores[at], items[at] = scores[(at - 1) >> 1], items[(at - 1) >> 1]
        at = (at - 1) >> 1
    scores[at], items[at] = score, item


@kernel
def _pop(scores: np.ndarray, items: np.ndarray, size: int) -> None:
    score, item, at, size = scores[size - 1], items[size - 1], 0, size - 1
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and scores[child + 1] > scores[child]
        if scores[child] <= score:
            break
        scores[at], items[at], at = scores[child], items[child], child
    scores[at], items[at] = score, item


@kernel
def _explore(
    laws: Laws,
    xs: np.ndarray,
    buckets: np.ndarray,
    states: np.ndarray,
    box: np.ndarray,
    known: int,
    seeds: np.ndarray,
    haste: float,
    damping: float,
    heap: tuple[np.ndarray, np.ndarray],
    scratch: tuple[np.ndarray, np.ndarray],
) -> int:
    (scores, items), (rates, target) = heap, scratch
    moves, size, first_seed = len(laws.channel), 0, known - len(seeds)
    i = first_seed
    while known < len(states):
        if i < known:
            score = seeds[i - first_seed]
        elif size == 0:
            break
        else:
            score, parent, move = scores[0], items[0] // moves, items[0] % moves
            _pop(scores, items, size)
            size -= 1
            for k in range(len(target)):
                states[i, k] = states[parent, k] + laws.change[move, k]
            at, is_due = _bucket(buckets, states, states[i]), False
            _load(laws, states[i], xs[0])
            for a in range(len(laws.alarms)):
                quiet = xs[0, laws.alarms[a, 1]] if laws.alarms[a, 1] >= 0 else 0.0
                is_due |= _value(laws, laws.alarms[a, 0], xs[0]) != quiet
            for k in range(len(target)):
                is_due |= not box[0, k] <= states[i, k] <= box[1, k]
            if is_due or buckets[at] != OUTSIDE:
                continue
            buckets[at], known = i, known + 1
        for v in range(len(xs)):
            _load(laws, states[i], xs[v])
            for j in range(len(rates)):
                rates[j] = max(rates[j] if v else 0.0, _rate(laws, j, states[i], xs[v]))
        for move in range(moves):
            rate, back = rates[laws.channel[move]] * laws.chance[move], laws.reverse[move]
            for k in range(len(target)):
                target[k] = states[i, k] + laws.change[move, k]
            if 0.0 < rate < math.inf and size < len(scores):  # noqa: SIM102
                if buckets[_bucket(buckets, states, target)] == OUTSIDE:
                    against = haste + (rates[laws.channel[back]] if back >= 0 else 0.0)
                    share = min(rate / against, laws.chance[move])
                    _push(scores, items, size, score + math.log(share) - damping, i * moves + move)
                    size += 1
        i += 1
    return known


def explored(
    laws: Laws,
    xs: np.ndarray,
    within: tuple[np.ndarray, np.ndarray],
    seeds: np.ndarray,
    masses: np.ndarray,
    wanted: int,
    duration: float,
) -> np.ndarray:
    """The seeds, which are not yet known, and up to `wanted` new states beyond them.

    The most promising come first. A move keeps the share of its parent's mass that detailed
    balance would give it, or that fires within `duration`. This only guides the search: what a set
    misses is measured afterwards. Rates are the greatest over the vectors `xs`. `within` is the
    states that are known, and the box that new ones must lie in.
    """
    states, box = within
    known = np.concatenate([states, seeds])
    buckets = Index(known, wanted).buckets
    room = np.concatenate([known, np.empty((wanted, known.shape[1]))])
    capacity = (len(seeds) + wanted) * min(len(laws.channel), 16) + 16 * len(laws.channel)
    heap = np.empty(capacity), np.empty(capacity, np.int64)
    scratch = np.empty(len(laws.terms)), np.empty(known.shape[1])
    damping = min(1.0, 5.0 * len(seeds) / max(wanted, 1))
    size = _explore(
        laws,
        xs,
        buckets,
        room,
        box,
        len(known),
        np.log(masses),
        1 / duration,
        damping,
        heap,
        scratch,
    )
    return room[len(states) : size]
