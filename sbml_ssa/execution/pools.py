"""Where batches are computed: what a pool is, and the pool of local threads."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, Protocol

from sbml_ssa.driver.runner import Stopped
from sbml_ssa.execution.batches import RunBatch
from sbml_ssa.execution.plan import Floats
from sbml_ssa.execution.worker import Worker

#: The items done and the firings so far, for each running task that has said so.
Reports = list[tuple[float, int]]


class Pool(AbstractContextManager[Any], Protocol):
    """Workers for one job. Leaving its context stops their tasks."""

    #: How long a task should take, and how many to keep in flight for each worker.
    seconds_per_task: float
    tasks_per_worker: int

    def workers(self) -> int:
        """How many tasks can run at once just now."""

    def submit(self, items: range) -> Future[RunBatch]:
        """Start a task."""

    def reports(self, firsts: list[int]) -> Reports:
        """The latest news from the tasks that start at these items."""


class Threads:
    """Threads of this process, which share one worker and write straight into the result."""

    seconds_per_task = 0.25
    tasks_per_worker = 1

    def __init__(
        self,
        worker: Worker,
        out: Floats | None,
        workers: int,
        executor: ThreadPoolExecutor | None = None,
    ) -> None:
        self._worker, self._out, self._workers = worker, out, workers
        self._executor = executor or ThreadPoolExecutor(workers, thread_name_prefix="sbml-ssa")
        self._is_borrowed = executor is not None
        #: How many tasks may be writing into the result, and whether any more may begin.
        self._changes, self._busy, self._is_stopped = threading.Condition(), 0, False
        self._reports: dict[int, tuple[float, int]] = {}

    def __enter__(self) -> "Threads":
        return self

    def __exit__(self, *_: object) -> None:
        with self._changes:
            self._is_stopped = True
            self._changes.wait_for(lambda: not self._busy)
        if not self._is_borrowed:
            self._executor.shutdown()

    def workers(self) -> int:
        return self._workers

    def submit(self, items: range) -> Future[RunBatch]:
        return self._executor.submit(self._work, items)

    def reports(self, firsts: list[int]) -> Reports:
        return [report for first in firsts if (report := self._reports.get(first))]

    def _work(self, items: range) -> RunBatch:
        out = None if self._out is None else self._out[:, items.start : items.stop]
        tick = partial(self._tick, items.start)
        with self._changes:
            self._busy += 1
        try:
            tick(0, 0)
            return self._worker.run(items.start, len(items), tick, out)
        finally:
            self._reports.pop(items.start, None)
            with self._changes:
                self._busy -= 1
                self._changes.notify()

    def _tick(self, first: int, done: float, firings: int) -> None:
        if self._is_stopped:
            raise Stopped
        self._reports[first] = done, firings
