"""Running statistics that do not depend on how the runs were shared out.

The runs of an ensemble are the leaves of one fixed binary tree: runs 0 and 1 merge, then 2 and 3,
then those two pairs, and so on. Whoever holds some runs merges as far up as they can. Each node
comes from the same two children by the same arithmetic, so the root is always the same to the bit.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from sbml_ssa import interrupts

Floats = NDArray[np.float64]

STATISTICS = ("mean", "sd", "min", "max")

#: Values whose range is less than this part of their size are summed as distances from the least.
#: Their own sum would round away the digits in which they differ.
NARROW = 2.0**-20


@dataclass(frozen=True, eq=False)
class Moments:
    """What is kept of some runs. The arrays are (quantities, points, times)."""

    runs: int
    #: The sum of the distances from `origin`.
    total: Floats
    #: The sum of squared deviations from the mean.
    squares: Floats
    low: Floats
    high: Floats

    @classmethod
    def from_total(
        cls, runs: int, total: Floats, squares: Floats, low: Floats, high: Floats
    ) -> "Moments":
        """The moments of runs whose values add up to `total`."""
        with np.errstate(all="ignore"):
            return cls(runs, total - runs * _origin(low, high), squares, low, high)

    def total_from(self, origin: Floats) -> Floats:
        """The sum of the distances from another origin."""
        return self.total + self.runs * (_origin(self.low, self.high) - origin)

    @property
    def arrays(self) -> tuple[Floats, ...]:
        """The fields after `runs`."""
        return self.total, self.squares, self.low, self.high

    def statistics(self) -> Floats:
        """The `STATISTICS`, as (quantities, points, statistics, times)."""
        with np.errstate(all="ignore"):
            mean = _origin(self.low, self.high) + self.total / self.runs
            mean = np.clip(mean, self.low, self.high)
            # Runs that all agree have no spread, whatever rounding did to their total.
            sd = np.sqrt(np.where(self.low == self.high, 0, self.squares) / (self.runs - 1))
        # Adding zero drops the sign of a zero, on which libraries' minima disagree.
        return np.stack([mean, sd, self.low, self.high], axis=-2) + 0.0


@dataclass(frozen=True, eq=False)
class Block:
    """A node of the tree, or the roots of several points' trees, and the items that it covers."""

    first: int
    end: int
    moments: Moments


class Tally:
    """Blocks that may come in any order, merged as soon as their siblings are there."""

    def __init__(self, runs: int, blocks: Iterable[Block] = ()) -> None:
        self._runs = runs
        self._by_first: dict[int, Block] = {}
        self._by_end: dict[int, Block] = {}
        for block in blocks:
            self.add(block)

    def add(self, block: Block) -> None:
        """Take in a block that overlaps no other."""
        while sibling := self._sibling(block):
            del self._by_first[sibling.first], self._by_end[sibling.end]
            left, right = (sibling, block) if sibling.first < block.first else (block, sibling)
            block = Block(left.first, right.end, _merge(left.moments, right.moments))
        self._by_first[block.first] = self._by_end[block.end] = block

    def add_values(self, values: Floats, first: int) -> None:
        """Take in consecutive items, given as (quantities, items, times)."""
        for start, points, runs in _segments(first, values.shape[1], self._runs):
            part = values[:, start - first :][:, : points * runs]
            grouped = part.reshape(len(values), points, runs, values.shape[2])
            nodes = _nodes(grouped, start % self._runs)
            if runs == self._runs:
                self.add(Block(start, start + points * runs, root(nodes)))
                continue
            for node in nodes:
                self.add(Block(start, start + node.runs, node))
                start += node.runs

    def blocks(self) -> list[Block]:
        """All that has been taken in, in order."""
        return [self._by_first[first] for first in sorted(self._by_first)]

    def _sibling(self, block: Block) -> Block | None:
        if (left := self._by_end.get(block.first)) and self._are_siblings(left, block):
            return left
        if (right := self._by_first.get(block.end)) and self._are_siblings(block, right):
            return right
        return None

    def _are_siblings(self, left: Block, right: Block) -> bool:
        run = right.first % self._runs
        size = run & -run
        complete = right.moments.runs == size or right.end % self._runs == 0
        return left.moments.runs == size and complete


def root(nodes: Sequence[Moments]) -> Moments:
    """The root above the largest nodes that cover runs from 0 on."""
    return reduce(lambda right, left: _merge(left, right), reversed(nodes))


def statistics_of(values: Floats) -> Floats:
    """The `STATISTICS` of (runs, times), exactly as a summary of those runs gives them."""
    tally = Tally(len(values))
    tally.add_values(values[np.newaxis], 0)
    return tally.blocks()[0].moments.statistics()[0, 0]


def _merge(left: Moments, right: Moments) -> Moments:
    """The update of Chan, Golub and LeVeque, on totals, which are exact for whole numbers."""
    runs = left.runs + right.runs
    low, high = np.minimum(left.low, right.low), np.maximum(left.high, right.high)
    with np.errstate(all="ignore"):
        origin = _origin(low, high)
        left_total, right_total = left.total_from(origin), right.total_from(origin)
        difference = left_total * (right.runs / left.runs) - right_total
        weight = left.runs / (right.runs * runs)
        squares = difference * difference * weight + left.squares + right.squares
        return Moments(runs, left_total + right_total, squares, low, high)


def _origin(low: Floats, high: Floats) -> Floats:
    return np.where(high - low < NARROW * np.abs(low), low, 0.0)


def _segments(first: int, count: int, runs: int) -> Iterator[tuple[int, int, int]]:
    """Cut items into (first item, points, runs of each): whole points, or a part of one."""
    end = first + count
    while first < end:
        points = 0 if first % runs else (end - first) // runs
        length = min(end - first, runs - first % runs)
        yield first, max(points, 1), length
        first += max(points, 1) * length


def _nodes(values: Floats, first_run: int) -> list[Moments]:
    """The largest nodes within (quantities, points, runs, times), in order."""
    quantities, points, runs, times = values.shape
    if runs == 1:  # which needs no compiler
        run = values[:, :, 0].copy()
        return [Moments.from_total(1, run, np.zeros_like(run), run, run)]
    with interrupts.deferred():
        from sbml_ssa.results.reduction import merge_runs

    sizes = list(_sizes(first_run, first_run + runs))
    groups = np.ascontiguousarray(values).reshape(quantities * points, runs, times)
    nodes = np.empty((len(sizes), 4, len(groups), times))
    merge_runs(groups, first_run, NARROW, np.empty((2 * runs.bit_length(), 4, times)), nodes)
    arrays = nodes.reshape(len(sizes), 4, quantities, points, times)
    return [Moments(size, *node) for size, node in zip(sizes, arrays, strict=True)]


def _sizes(run: int, end: int) -> Iterator[int]:
    """The sizes of the largest nodes in a range. A node starts at a multiple of its size."""
    while run < end:
        largest = 1 << ((end - run).bit_length() - 1)
        size = min(largest, run & -run or largest)
        yield size
        run += size
