"""Advancing several searches or profiles to their ends, here, on threads or on a cluster.

A job holds all of its state, so its path does not depend on where or in what stretches it runs.
"""

import pickle
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, Protocol, Self, TypeVar

from sbml_ssa.analysis.fitting.problem import Problem, Tick
from sbml_ssa.driver.runner import Stopped
from sbml_ssa.errors import SimulationError
from sbml_ssa.version import VERSION

#: How long a job runs before it is looked at, on a thread and in another process.
_SECONDS_HERE, _SECONDS_ELSEWHERE = 0.1, 2.0


class Job(Protocol):
    """Work that goes on one evaluation at a time."""

    @property
    def is_over(self) -> bool:
        """Whether it is at its end."""

    def advanced(self, problem: Problem, tick: Tick) -> Self:
        """The job after one more evaluation."""


J = TypeVar("J", bound=Job)


def finish(problem: Problem, jobs: list[J], threads: int, executor: Any, show: Tick) -> None:
    """Advance each job to its end. The list always has the latest of each, even after Ctrl-C."""
    if executor is None and min(threads, len(jobs)) == 1:
        for k in range(len(jobs)):
            while not jobs[k].is_over:
                jobs[k] = jobs[k].advanced(problem, show)
                show()
        return
    with _submitting(problem, threads, executor) as submit:
        running = {submit(job): k for k, job in enumerate(jobs) if not job.is_over}
        try:
            while running:
                for future in wait(running, 0.2, FIRST_COMPLETED).done:
                    jobs[k := running.pop(future)] = future.result()
                    if not jobs[k].is_over:
                        running[submit(jobs[k])] = k
                show()
        finally:
            for future in running:
                future.cancel()


@contextmanager
def _submitting(problem: Problem, threads: int, executor: Any) -> Iterator[Callable[..., Future]]:
    """What starts a stretch of a job."""
    if executor is not None and type(executor) is not ThreadPoolExecutor:
        pool = executor if isinstance(executor, Executor) else executor.get_executor(pure=False)
        packed = pickle.dumps(problem)
        yield lambda job: pool.submit(_elsewhere, VERSION, packed, job)
        return
    pool, stopped = executor or ThreadPoolExecutor(threads, "sbml-ssa"), threading.Event()

    def tick() -> None:
        if stopped.is_set():
            raise Stopped

    try:
        yield lambda job: pool.submit(_stretch, problem, _SECONDS_HERE, tick, job)
    finally:
        stopped.set()
        if executor is None:
            pool.shutdown()


def _stretch(problem: Problem, seconds: float, tick: Tick, job: J) -> J:
    end = time.monotonic() + seconds
    job = job.advanced(problem, tick)
    while not job.is_over and time.monotonic() < end:
        job = job.advanced(problem, tick)
    return job


def _elsewhere(version: str, problem: bytes, job: J) -> J:
    if version != VERSION:
        raise SimulationError(
            f"A worker has sbml-ssa {VERSION}, but this fit was started with {version}. Install"
            " the same version everywhere, and restart the workers."
        )
    return _stretch(_unpacked(problem), _SECONDS_ELSEWHERE, lambda: None, job)


@lru_cache(maxsize=2)
def _unpacked(problem: bytes) -> Problem:
    """A problem, which keeps its compiled laws from one stretch to the next."""
    return pickle.loads(problem)
