"""How many items to give to the next task."""

from collections import deque
from collections.abc import Iterable
from math import ceil

#: A task may be this many times larger than the last one that was timed.
_GROWTH = 64
#: Lanes idle at the end of a task. With this many batches in it, they do so for little of its time.
_BATCHES_WANTED = 16
#: To reach that, a task may take this part of the time so far, but no longer than `_LONGEST`.
_PART_OF_ELAPSED = 0.5
_LONGEST = 60.0
#: A task of fewer seconds than this costs more than it evens out.
_SHORTEST = 0.008
#: One process hands out the tasks of all workers, so with many workers they must be longer.
_MOST_TASKS_PER_SECOND = 100


class Schedule:
    """Hands out items in order, in tasks that are long enough to be cheap and short enough to lose.

    It uses the clock, which is why no result may depend on where a task starts.
    """

    def __init__(self, gaps: Iterable[range], batch_size: int, seconds: float, most: int) -> None:
        """Aim at tasks of `seconds`, in whole batches, and of at most `most` items."""
        self._gaps = deque(gaps)
        self._total = self.remaining = sum(map(len, self._gaps))
        self._batch_size, self._seconds, self._most = batch_size, seconds, most
        self._last, self._rate = 0, 0.0

    @property
    def knows_pace(self) -> bool:
        """Whether a task has been timed that had several batches."""
        return self._last > _BATCHES_WANTED * self._batch_size

    def expect_short(self) -> None:
        """Start with larger tasks, since a job like this one has taken little time."""
        self._last = self._total // _GROWTH**2
        self._rate = self._last * _GROWTH / self._seconds

    def timed(self, items: int, seconds: float) -> None:
        """Learn from a finished task."""
        self._last, self._rate = items, items / max(seconds, 1e-6)

    def take(self, workers: int, elapsed: float) -> range:
        """The items of the next task."""
        least = min(self._batch_size, ceil(self._total / workers))
        # Tasks shrink towards the end, so that all workers finish together.
        share = ceil(self.remaining / workers)
        if workers > 1:
            share = min(share, max(share // 2, _BATCHES_WANTED * (self._batch_size - 1)))
        share = max(share, int(self._rate * _SHORTEST))
        size = max(min(int(self._wanted(workers, elapsed)), share, self._most), 1)
        gap = self._gaps.popleft()
        items = gap[: least * ceil(size / least)]
        if len(gap) - len(items) <= least // 4:  # too few to be worth a task
            items = gap
        if rest := gap[len(items) :]:
            self._gaps.appendleft(rest)
        self.remaining -= len(items)
        return items

    def _wanted(self, workers: int, elapsed: float) -> float:
        bearable = self._rate * min(elapsed * _PART_OF_ELAPSED, _LONGEST)
        for_lanes = min(_BATCHES_WANTED * (self._batch_size - 1), bearable)
        for_time = self._rate * max(self._seconds, workers / _MOST_TASKS_PER_SECOND)
        return min(max(for_time, for_lanes), _GROWTH * self._last)
