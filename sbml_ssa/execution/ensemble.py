"""Running all items of a job on a pool of workers."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import contextmanager, suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from sbml_ssa import interrupts
from sbml_ssa.errors import SimulationError, warn
from sbml_ssa.execution import memory
from sbml_ssa.execution.batches import RunBatch
from sbml_ssa.execution.checkpoint import Checkpoint
from sbml_ssa.execution.collector import Collector
from sbml_ssa.execution.pools import Pool
from sbml_ssa.execution.progress import Bar, Forecast, faster_ways
from sbml_ssa.execution.schedule import Schedule
from sbml_ssa.execution.worker import Worker

_SECONDS_BETWEEN_LOOKS = 0.05
_SECONDS_WITHOUT_WORKERS = 10.0
#: A task's outcome should not be larger than this, as it may have to travel.
_MOST_BYTES = 2**26


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a job. `result` holds its finished runs, or is None if there are none."""

    def __init__(self, result: Any = None, finished: int = 0, total: int = 0) -> None:
        news = f"{finished:,} of {total:,} runs were finished." if total else "It was cut short."
        kept = " The attribute `result` of this exception holds what is known."
        super().__init__(news + kept * (result is not None))
        self.result, self.finished, self.total = result, finished, total


class Ensemble:
    """Keeps a pool busy until the collector has all items. The caller's thread stores them."""

    def __init__(
        self,
        worker: Worker,
        collector: Collector,
        pool: Pool,
        checkpoint: Checkpoint | None,
        bar: Bar,
        first_task: int = 1,
    ) -> None:
        """Each worker's first task has about `first_task` items."""
        plan = worker.plan
        self._collector, self._pool, self._checkpoint = collector, pool, checkpoint
        item_bytes = 16 + (
            0 if plan.keep == "summary" else 8 * len(plan.observed) * len(plan.times)
        )
        self._schedule = Schedule(
            collector.gaps(),
            worker.batch_size,
            pool.seconds_per_task,
            most=_MOST_BYTES // item_bytes,
            first=first_task,
        )
        #: Threads that finish a task hand out the next, so the schedule and the tasks in flight
        #: have a lock. Nobody calls the pool while holding it, as the pool has locks of its own.
        self._scheduling, self._is_over = threading.Lock(), False
        self._bar = bar
        advise = partial(faster_ways, plan, pool.workers) if worker.counts else None
        self._forecast = Forecast(plan.items, plan.until is not None, worker.exact, advise)
        self._most_firings = memory.most_jumps(plan) if plan.keep == "jumps" else math.inf
        self._in_flight: dict[Future[RunBatch], range] = {}
        self._finished: SimpleQueue[Future[RunBatch]] = SimpleQueue()
        self._start = time.monotonic()
        self._next_look = 0.0
        self._has_warned_of_no_workers = False

    def run(self) -> None:
        """Return when all is done. After Ctrl-C, keep what is finished and raise it again."""
        with interrupts.deferred() as is_interrupted:  # or a batch could be left half stored
            try:
                with self._pool:
                    try:
                        self._loop(is_interrupted)
                    finally:
                        self._is_over = True
            finally:
                self._salvage()
                self._bar.close()
                if self._checkpoint:
                    self._checkpoint.flush()

    @property
    def _elapsed(self) -> float:
        return time.monotonic() - self._start

    def _loop(self, is_interrupted: Callable[[], bool]) -> None:
        self._submit()
        while self._in_flight:
            batch = self._next_batch()
            self._submit()  # before the batch is stored, so that no worker waits for that
            if batch:
                self._store(batch)
            if is_interrupted():
                raise KeyboardInterrupt
            if self._elapsed >= self._next_look or not self._in_flight:
                self._look()

    def _submit(self) -> None:
        workers = max(self._pool.workers(), 1)
        while items := self._next_task(workers):
            try:
                future = self._pool.submit(items)
            except Exception as error:  # it is raised in the caller's thread
                future = Future()
                future.set_exception(error)
            with self._scheduling:
                self._in_flight[future] = items
            future.add_done_callback(partial(self._task_ended, items))

    def _next_task(self, workers: int) -> range | None:
        with self._scheduling:
            has_room = len(self._schedule.running) < workers * self._pool.tasks_per_worker
            is_wanted = self._schedule.remaining and not self._is_over
            return self._schedule.take(workers, self._elapsed) if has_room and is_wanted else None

    def _task_ended(self, items: range, future: Future[RunBatch]) -> None:
        """This runs in a thread of the pool. The task stays in flight until it is through."""
        try:
            if future.cancelled() or future.exception():
                self._is_over = True
                return
            seconds = future.result().seconds
            with self._scheduling:
                self._schedule.timed(items, seconds)
            if self._pool.tasks_per_worker == 1:  # it has no task queued, and must not wait for one
                self._submit()
        finally:
            self._finished.put(future)

    def _next_batch(self) -> RunBatch | None:
        try:
            future = self._finished.get(timeout=_SECONDS_BETWEEN_LOOKS)
        except Empty:
            return None
        with self._scheduling:
            del self._in_flight[future]
        with _failures_of_workers():
            return future.result()

    def _store(self, batch: RunBatch) -> None:
        self._collector.add(batch)
        if self._checkpoint:
            self._checkpoint.add(batch)

    def _look(self) -> None:
        """See how far the work is, and tell the user."""
        elapsed = self._elapsed
        self._next_look = elapsed + _SECONDS_BETWEEN_LOOKS
        with self._scheduling:
            firsts = [items.start for items in self._in_flight.values()]
        running = self._pool.reports(firsts)
        done = self._collector.items + sum(report[0] for report in running)
        firings = self._collector.firings + sum(report[1] for report in running)
        if firings > self._most_firings:
            raise memory.too_many_jumps(firings)
        self._bar.show(elapsed, done, firings)
        if warning := self._forecast.warning(elapsed, done, firings):
            self._bar.clear()
            warn(warning)
        if self._checkpoint:
            self._checkpoint.flush_if_due(elapsed)
        is_waiting = elapsed > _SECONDS_WITHOUT_WORKERS and not self._pool.workers()
        if is_waiting and not self._has_warned_of_no_workers:
            self._has_warned_of_no_workers = True
            warn("The cluster has no workers. The simulation waits until one joins.")

    def _salvage(self) -> None:
        """Store the batches that were finished but not yet taken, and give up the others."""
        with self._scheduling:
            futures = list(self._in_flight)
        for future in futures:
            if not future.cancel() and future.done():
                with suppress(Exception, KeyboardInterrupt):
                    self._store(future.result())


@contextmanager
def _failures_of_workers() -> Iterator[None]:
    """Turn the loss of workers into an error that says what to do."""
    try:
        yield
    except (BrokenExecutor, CancelledError) as error:
        raise SimulationError(
            f"The executor failed: {str(error) or 'it cancelled a task'}. A worker may have run"
            " out of memory or time. With a checkpoint folder, a new call goes on from the"
            " finished runs."
        ) from error
