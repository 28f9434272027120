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
#: A task of fewer seconds than this costs more to set up than it evens out.
_SHORTEST = 0.003
#: A worker takes this part of its share at once. The rest makes up for workers' unequal speeds.
_PART_OF_SHARE = 0.75
#: One process hands out the tasks of all workers, so with many workers they must be longer.
_MOST_TASKS_PER_SECOND = 100


class Schedule:
    """Hands out items in order, in tasks that are long enough to be cheap and short enough to lose.

    Tasks shrink towards the end, so that all workers finish together, as in the *factoring* of
    Hummel, Schonberg and Flynn (1992). It uses the clock, which is why no result may depend on
    where a task starts.
    """

    def __init__(
        self, gaps: Iterable[range], batch_size: int, seconds: float, most: int, first: int = 1
    ) -> None:
        """Aim at tasks of `seconds`, in whole batches, and of at most `most` items.

        Until a task has been timed, each has about `first` items.
        """
        self._gaps = deque(gaps)
        self._total = self.remaining = sum(map(len, self._gaps))
        self._batch_size, self._seconds, self._most = batch_size, seconds, most
        self._last, self._rate = first, 0.0
        #: The tasks that have not ended, each with the time at which it was handed out.
        self.running: dict[range, float] = {}

    def timed(self, items: range, seconds: float) -> None:
        """Learn from a finished task."""
        del self.running[items]
        self._last, self._rate = len(items), len(items) / max(seconds, 1e-6)

    def take(self, workers: int, elapsed: float) -> range:
        """The items of the next task."""
        least = min(self._batch_size, ceil(self._total / workers))
        size = min(self._wanted(workers, elapsed), self._share(workers, elapsed), self._most)
        gap = self._gaps.popleft()
        items = gap[: least * ceil(max(int(size), 1) / least)]
        too_few = max(least // 4, min(self._rate * _SHORTEST / 2, len(items) // 4))
        if len(gap) - len(items) <= too_few and len(gap) <= self._most + least:
            items = gap
        if rest := gap[len(items) :]:
            self._gaps.appendleft(rest)
        self.remaining -= len(items)
        self.running[items] = elapsed
        return items

    def _share(self, workers: int, elapsed: float) -> float:
        """The most that one worker may take, if it is not to finish after the others."""
        left = float(self.remaining)
        if len(self.running) < workers:  # the task starts at once, beside what is left of those
            for items, since in self.running.items():
                left += max(len(items) - self._rate * (elapsed - since), 0.0)
        share, fewest = ceil(left / workers), self._rate * _SHORTEST
        if workers == 1 or share < 2 * workers * fewest:  # threads set their tasks up in turn
            return max(share, fewest)
        return min(share, max(share * _PART_OF_SHARE, _BATCHES_WANTED * (self._batch_size - 1)))

    def _wanted(self, workers: int, elapsed: float) -> float:
        if not self._rate:
            return self._last
        bearable = self._rate * min(elapsed * _PART_OF_ELAPSED, _LONGEST)
        for_lanes = min(_BATCHES_WANTED * (self._batch_size - 1), bearable)
        for_time = self._rate * max(self._seconds, workers / _MOST_TASKS_PER_SECOND)
        return min(max(for_time, for_lanes), _GROWTH * self._last)
