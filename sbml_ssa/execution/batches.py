"""What a worker hands back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sbml_ssa.execution.plan import Floats
from sbml_ssa.results.moments import Block, Tally


@dataclass(frozen=True, eq=False)
class RunBatch:
    """The outcome of consecutive items: `values`, or for a summary `blocks`, and named arrays."""

    first: int
    #: Each has a row for each item. See `driver.outputs`.
    arrays: Mapping[str, np.ndarray]
    #: (observed, items, times)
    values: Floats | None = None
    blocks: tuple[Block, ...] = ()
    #: The rows of each `runtime.log.Log`, in the order of their items.
    logs: Mapping[str, Floats] = field(default_factory=dict)
    #: What happened that the user must be told, as (cause, channel). See `notes.notes_after`.
    incidents: frozenset[tuple[str, str]] = frozenset()
    #: How long it took to compute.
    seconds: float = 0.0

    @property
    def firings(self) -> np.ndarray:
        """The number of firings in each run."""
        return self.arrays["firings"]

    @property
    def total_firings(self) -> int:
        """Their sum. For a few runs Python adds them sooner than numpy starts."""
        firings = self.firings
        return sum(firings.tolist()) if len(firings) < 64 else int(firings.sum())

    @property
    def end(self) -> int:
        """The item after the last."""
        return self.first + len(self.firings)


def join(batches: Sequence[RunBatch], runs: int) -> RunBatch:
    """One batch for several that follow one another."""
    if len(batches) == 1:
        return batches[0]
    values = [batch.values for batch in batches if batch.values is not None]
    return RunBatch(
        first=batches[0].first,
        arrays=concatenated([batch.arrays for batch in batches]),
        values=np.concatenate(values, axis=1) if values else None,
        blocks=tuple(Tally(runs, (block for batch in batches for block in batch.blocks)).blocks()),
        logs=concatenated([batch.logs for batch in batches]),
        incidents=frozenset().union(*(batch.incidents for batch in batches)),
    )


def concatenated(parts: Sequence[Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """For each name, the rows that all parts have under it."""
    if len(parts) == 1:
        return dict(parts[0])
    names = dict.fromkeys(name for part in parts for name in part)
    return {name: np.concatenate([part[name] for part in parts if name in part]) for name in names}
