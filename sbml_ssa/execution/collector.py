"""Putting pieces together, in whatever order they come."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sbml_ssa.execution.batches import RunBatch
from sbml_ssa.execution.plan import Floats, Jumps, Plan
from sbml_ssa.results.moments import STATISTICS, Tally, root
from sbml_ssa.results.record import JumpLog

#: The firings of a run that an interrupted scan did not finish.
UNFINISHED = -1


@dataclass(frozen=True, eq=False)
class Arrays:
    """What a `Record` holds, with all points of a scan along one dimension."""

    #: (observed, points, runs or statistics, times)
    values: Floats
    #: (points, runs)
    firings: NDArray[np.int64]
    stop_time: Floats
    jumps: JumpLog | None = None


class Collector:
    """The finished items of a job."""

    def __init__(self, job: Plan, summary: bool) -> None:
        self._job = job
        shape = (len(job.observed), job.items, len(job.times))
        #: Where the values go, unless only a summary is kept.
        self.values = None if summary else np.empty(shape)
        self._tally = Tally(job.runs)
        self._firings = np.empty(job.items, np.int64)
        self._stop_time = np.empty(job.items)
        self._jumps: dict[int, Jumps] = {}
        #: The ends of the pieces after the first gap, by their first items.
        self._ahead: dict[int, int] = {}
        #: How many items come before the first gap.
        self.in_order = 0
        self.items = 0
        self.firings = 0
        self.incidents: set[tuple[str, str]] = set()

    def add(self, piece: RunBatch) -> None:
        """Take in a piece that overlaps no other."""
        items = slice(piece.first, piece.end)
        if self.values is not None and not np.may_share_memory(self.values, piece.values):
            self.values[:, items] = piece.values
        for block in piece.blocks:
            self._tally.add(block)
        self._firings[items] = piece.firings
        self._stop_time[items] = piece.stop_time
        self._jumps.update(enumerate(piece.jumps, piece.first))
        self.incidents |= piece.incidents
        self.items += piece.end - piece.first
        self.firings += int(piece.firings.sum())
        self._ahead[piece.first] = piece.end
        while self.in_order in self._ahead:
            self.in_order = self._ahead.pop(self.in_order)

    def gaps(self) -> list[range]:
        """The items that are still missing."""
        firsts = sorted(self._ahead)
        starts = [self.in_order, *(self._ahead[first] for first in firsts)]
        return list(filter(None, map(range, starts, [*firsts, self._job.items])))

    def ensemble(self, causes: Sequence[str]) -> Arrays:
        """The runs before the first gap. Later ones are left out, as they are the quick ones."""
        runs = self.in_order
        if self.values is None:
            nodes = [block.moments for block in self._tally.blocks() if block.end <= runs]
            values = root(nodes).statistics()
        else:
            values = self.values[:, np.newaxis, :runs]
        jumps = [self._jumps[run] for run in range(runs)] if self._job.keep_jumps else None
        return Arrays(
            values,
            self._firings[np.newaxis, :runs],
            self._stop_time[np.newaxis, :runs],
            _jump_log(jumps, causes) if jumps else None,
        )

    def scan(self) -> Arrays:
        """All points. What is not finished is NaN, and so is the summary of a point with a gap."""
        job = self._job
        points = job.items // job.runs
        for gap in self.gaps():
            self._firings[gap.start : gap.stop] = UNFINISHED
            self._stop_time[gap.start : gap.stop] = np.nan
            if self.values is not None:
                self.values[:, gap.start : gap.stop] = np.nan
        if self.values is None:
            values = np.full((len(job.observed), points, len(STATISTICS), len(job.times)), np.nan)
            for block in self._tally.blocks():
                if block.moments.runs == job.runs:
                    whole = slice(block.first // job.runs, block.end // job.runs)
                    values[:, whole] = block.moments.statistics()
        else:
            values = self.values.reshape(len(job.observed), points, job.runs, len(job.times))
        shape = (points, job.runs)
        return Arrays(values, self._firings.reshape(shape), self._stop_time.reshape(shape))


def _jump_log(runs: Sequence[Jumps], causes: Sequence[str]) -> JumpLog:
    return JumpLog(
        lengths=np.array([len(run.time) for run in runs], np.int64),
        time=np.concatenate([run.time for run in runs]),
        cause=np.concatenate([run.cause for run in runs]),
        causes=tuple(causes),
        values=np.concatenate([run.values for run in runs]).T,
    )
