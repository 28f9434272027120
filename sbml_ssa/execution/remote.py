"""What runs in another process. `work` keeps its place and its first argument in every version."""

import pickle
import socket
import time
import zlib
from dataclasses import replace
from typing import TYPE_CHECKING, Protocol

from sbml_ssa.errors import SimulationError
from sbml_ssa.locks import PREPARING
from sbml_ssa.version import VERSION

if TYPE_CHECKING:
    from sbml_ssa.execution.batches import RunBatch
    from sbml_ssa.execution.worker import Worker

_SECONDS_BETWEEN_REPORTS = 0.3
_MOST_JOBS = 4

#: The latest jobs, compiled for this process, by token.
_workers: dict[str, "Worker"] = {}


class Line(Protocol):
    """A task's line back to the process that started the job. It is sent with each task."""

    @property
    def token(self) -> str:
        """What tells this job from all others."""

    def fetch(self) -> bytes:
        """The job, as `pack` made it."""

    def report(self, first: int, done: float, firings: int) -> None:
        """Say how far a task is. Raises `Stopped` if it is no longer wanted."""


def pack(worker: "Worker") -> bytes:
    """What a worker needs to compile the job for its own processor."""
    plan = worker.plan
    slim = replace(plan, definition=replace(plan.definition, source="", former_source=None))
    return zlib.compress(pickle.dumps((type(worker), slim)), level=1)


def work(version: str, pickled_line: bytes, first: int, count: int) -> "RunBatch":
    """Compute a batch. Nothing is unpickled until the versions are known to agree."""
    if version != VERSION:
        raise SimulationError(
            f"A worker on {socket.gethostname()} has sbml-ssa {VERSION}, but this job was started"
            f" with {version}. Install the same version everywhere, and restart the workers."
        )
    line: Line = pickle.loads(pickled_line)
    worker = _worker(line)
    due = time.monotonic() + _SECONDS_BETWEEN_REPORTS

    def tick(done: float, firings: int) -> None:
        nonlocal due
        if (now := time.monotonic()) >= due:
            due = now + _SECONDS_BETWEEN_REPORTS
            line.report(first, done, firings)

    return worker.run(first, count, tick)


def _worker(line: Line) -> "Worker":
    with PREPARING:
        worker = _workers.pop(line.token, None)
        if worker is None:
            worker_class, plan = pickle.loads(zlib.decompress(line.fetch()))
            worker = worker_class(plan)
        _workers[line.token] = worker
        if len(_workers) > _MOST_JOBS:
            del _workers[next(iter(_workers))]
    return worker
