"""Putting batches together, in whatever order they come."""

from typing import NamedTuple

import numpy as np

from sbml_ssa.execution.batches import RunBatch, concatenated
from sbml_ssa.execution.plan import Floats, Plan
from sbml_ssa.results.moments import STATISTICS, Tally, root

#: In place of a whole number, such as the firings, of a run that a scan did not finish.
UNFINISHED = -1


class Collected(NamedTuple):
    """The outcome of a plan."""

    #: (observed, points, runs or statistics, times)
    values: Floats
    #: As in a `RunBatch`.
    arrays: dict[str, np.ndarray]
    logs: dict[str, Floats]


class Collector:
    """The finished items of a plan."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self._total = plan, plan.items
        shape = (len(plan.observed), self._total, len(plan.times))
        #: Where the values go, unless only a summary is kept.
        self.values = None if plan.keep == "summary" else np.empty(shape)
        self._tally = Tally(plan.runs)
        self._arrays: dict[str, np.ndarray] | None = None
        self._logs: dict[int, dict[str, Floats]] = {}
        #: The ends of the batches after the first gap, by their first items.
        self._ahead: dict[int, int] = {}
        #: How many items come before the first gap.
        self.in_order = 0
        self.items = self.firings = 0
        self.seconds = 0.0
        self.incidents: set[tuple[str, str]] = set()

    def add(self, batch: RunBatch) -> None:
        """Take in a batch that overlaps no other."""
        items = slice(batch.first, batch.end)
        if self.values is not None and not _shares_memory(self.values, batch.values):
            self.values[:, items] = batch.values
        for block in batch.blocks:
            self._tally.add(block)
        self._add_arrays(batch, items)
        if batch.logs:
            self._logs[batch.first] = dict(batch.logs)
        self.incidents |= batch.incidents
        self.items += items.stop - items.start
        self.firings += batch.total_firings
        self.seconds += batch.seconds
        self._ahead[items.start] = items.stop
        while self.in_order in self._ahead:
            self.in_order = self._ahead.pop(self.in_order)

    def _add_arrays(self, batch: RunBatch, items: slice) -> None:
        """An array that any batch lacks, as those of an older checkpoint may, is not kept."""
        if items.stop - items.start == self._total:
            self._arrays = dict(batch.arrays)
            return
        if self._arrays is None:
            self._arrays = {
                name: np.empty((self._total, *array.shape[1:]), array.dtype)
                for name, array in batch.arrays.items()
            }
        for name, whole in list(self._arrays.items()):
            if name in batch.arrays and batch.arrays[name].shape[1:] == whole.shape[1:]:
                whole[items] = batch.arrays[name]
            else:
                del self._arrays[name]

    def gaps(self) -> list[range]:
        """The items that are still missing."""
        firsts = sorted(self._ahead)
        starts = [self.in_order, *(self._ahead[first] for first in firsts)]
        return list(filter(None, map(range, starts, [*firsts, self._total])))

    def ensemble(self) -> Collected:
        """The runs before the first gap. Later ones are left out, as they are the quick ones."""
        runs = self.in_order
        if self.values is None:
            nodes = [block.moments for block in self._tally.blocks() if block.end <= runs]
            values = root(nodes).statistics()
        else:
            values = self.values[:, np.newaxis, :runs]
        arrays, logs = self._arrays or {}, self._logs
        if runs < self._total:
            arrays = {name: array[:runs] for name, array in arrays.items()}
            logs = {first: rows for first, rows in logs.items() if first < runs}
        return Collected(values, dict(arrays), _in_order(logs))

    def scan(self) -> Collected:
        """All points. What is not finished is NaN, and so is the summary of a point with a gap."""
        plan, arrays = self.plan, self._arrays or {}
        points = self._total // plan.runs
        for gap in self.gaps():
            for array in arrays.values():
                array[gap.start : gap.stop] = np.nan if array.dtype.kind == "f" else UNFINISHED
            if self.values is not None:
                self.values[:, gap.start : gap.stop] = np.nan
        if self.values is None:
            values = np.full((len(plan.observed), points, len(STATISTICS), len(plan.times)), np.nan)
            for block in self._tally.blocks():
                if block.moments.runs == plan.runs:
                    whole = slice(block.first // plan.runs, block.end // plan.runs)
                    values[:, whole] = block.moments.statistics()
        else:
            values = self.values.reshape(len(plan.observed), points, plan.runs, len(plan.times))
        return Collected(values, arrays, _in_order(self._logs))


def _in_order(logs: dict[int, dict[str, Floats]]) -> dict[str, Floats]:
    return concatenated([logs[first] for first in sorted(logs)]) if logs else {}


def _shares_memory(whole: Floats, part: Floats | None) -> bool:
    return part is whole or np.may_share_memory(whole, part)
