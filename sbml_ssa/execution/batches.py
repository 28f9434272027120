"""Computing consecutive items of a job, in the form in which they are kept."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from numpy.typing import NDArray

from sbml_ssa.execution.plan import Batch, Floats, Jumps, Plan
from sbml_ssa.execution.worker import Worker
from sbml_ssa.results.moments import Block, Tally

#: Called with the items done and the firings so far. It raises to stop the work.
Tick = Callable[[float, int], None]

#: A summary's runs pass through a buffer. It stays in the cache unless that would starve the lanes.
_CACHED_VALUES = 2**18
_MOST_VALUES = 2**21
_BATCHES_PER_CALL = 32


@dataclass(frozen=True, eq=False)
class RunBatch:
    """The outcome of consecutive items: `values`, or for a summary `blocks`."""

    first: int
    firings: NDArray[np.int64]
    stop_time: Floats
    #: (observed, items, times)
    values: Floats | None = None
    blocks: tuple[Block, ...] = ()
    jumps: tuple[Jumps, ...] = ()
    incidents: frozenset[tuple[str, str]] = frozenset()
    #: How long it took to compute.
    seconds: float = 0.0

    @property
    def end(self) -> int:
        """The item after the last."""
        return self.first + len(self.firings)


@dataclass(frozen=True, eq=False)
class Computer:
    """Computes pieces of one job, from any thread."""

    job: Plan
    simulator: Worker
    summary: bool

    def piece(self, first: int, count: int, tick: Tick, out: Floats | None = None) -> RunBatch:
        """Run `count` items. Their values go into `out`, if it is given."""
        start = time.perf_counter()
        if self.summary:
            piece = self._summarized(first, count, tick)
        else:
            batch = self.simulator.run(first, count, tick, out)
            piece = replace(_without_values(first, batch), values=batch.values)
        return replace(piece, seconds=time.perf_counter() - start)

    def _summarized(self, first: int, count: int, tick: Tick) -> RunBatch:
        calls = ceil(count / self._buffered_items())
        step = ceil(count / calls)
        buffer = np.empty((len(self.job.observed), step, len(self.job.times)))
        tally = Tally(self.job.runs)
        pieces = []
        done = firings = 0

        def tick_within(items: float, more_firings: int) -> None:
            tick(done + items, firings + more_firings)

        while size := min(step, count - done):
            batch = self.simulator.run(first + done, size, tick_within, buffer[:, :size])
            tally.add_values(batch.values, first + done)
            pieces.append(_without_values(first + done, batch))
            done += size
            firings += int(batch.firings.sum())
            tick(done, firings)
        return replace(join(pieces, self.job.runs), blocks=tuple(tally.blocks()))

    def _buffered_items(self) -> int:
        batch_size = self.simulator.batch_size
        per_batch = max(len(self.job.observed), 1) * len(self.job.times) * batch_size
        wanted = _BATCHES_PER_CALL if batch_size > 1 else 1
        return batch_size * max(
            _CACHED_VALUES // per_batch, min(wanted, _MOST_VALUES // per_batch), 1
        )


def join(pieces: Sequence[RunBatch], runs: int) -> RunBatch:
    """One piece for several that follow one another."""
    if len(pieces) == 1:
        return pieces[0]
    values = [piece.values for piece in pieces if piece.values is not None]
    return RunBatch(
        first=pieces[0].first,
        firings=np.concatenate([piece.firings for piece in pieces]),
        stop_time=np.concatenate([piece.stop_time for piece in pieces]),
        values=np.concatenate(values, axis=1) if values else None,
        blocks=tuple(Tally(runs, (block for piece in pieces for block in piece.blocks)).blocks()),
        jumps=tuple(jumps for piece in pieces for jumps in piece.jumps),
        incidents=frozenset().union(*(piece.incidents for piece in pieces)),
    )


def _without_values(first: int, batch: Batch) -> RunBatch:
    return RunBatch(
        first, batch.firings, batch.stop_time, jumps=batch.jumps, incidents=batch.incidents
    )
