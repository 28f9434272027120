"""One thread's kernels and their memory, and the Python loop that serves them."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from itertools import compress
from types import TracebackType
from typing import Any, NamedTuple

import numpy as np

from sbml_ssa.codegen.compiled_model import CompiledModel
from sbml_ssa.driver.assembly import new_run
from sbml_ssa.driver.faults import explain, plug_in_error
from sbml_ssa.driver.items import UNLIMITED, Items, Pending
from sbml_ssa.driver.lanes import Lanes
from sbml_ssa.driver.outputs import Readings
from sbml_ssa.driver.run import Run
from sbml_ssa.jit.hook import RAISED, compiled
from sbml_ssa.jit.struct import assign
from sbml_ssa.locks import PREPARING
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.model.memo import no_collection
from sbml_ssa.runtime import status
from sbml_ssa.runtime.stream import EVENTS, JUMPS, key_of
from sbml_ssa.steppers.methods import Method

#: A kernel returns to Python about this often, for progress and Ctrl-C.
SECONDS_PER_TICK = 0.05
_LEAST_EFFORT, _FIRST_EFFORT, _MOST_EFFORT = 2**6, 2**12, 2**21


class Stopped(Exception):
    """Raised by a `tick` to end runs that are no longer wanted."""


class Kind(NamedTuple):
    """What a runner is made for, besides its model."""

    method: Method
    options: Mapping[str, Any]
    #: How many runs go at once in vector lanes, or 0.
    lanes: int
    keeps_jumps: bool
    #: What tells the options from others of the method. They need not be hashable.
    options_key: str


class Runner:
    """Does the `items` that it is given. As a context, it then goes back to the idle ones."""

    def __init__(self, model: CompiledModel, kind: Kind, idle: list["Runner"]) -> None:
        self._process, self._method, self._idle = model.process, kind.method, idle
        self._errors: list[BaseException] = []
        self._effort, self._effort_per_second = _FIRST_EFFORT, math.inf
        self._stream: tuple[int, int] | None = None
        self._max_firings: int | None = None
        self.items = Items(model.table(Readings), kind.keeps_jumps)
        self._runs = runs = [
            new_run(model, kind.method, kind.options, self.items, self._errors)
            for _ in range(kind.lanes or 1)
        ]
        for run in runs[1:]:  # so that one look tells what has happened in any of them
            run.net.blocked, run.limits.ran_backwards = (
                runs[0].net.blocked,
                runs[0].limits.ran_backwards,
            )
            run.integration.problem.kept_steps = runs[0].integration.problem.kept_steps
        self._lanes = Lanes(runs) if kind.lanes else None
        self._work = compiled((self._lanes or runs[0]).work)

    def __enter__(self) -> "Runner":
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if kind is Stopped:
            for run in self._runs:
                run.item = NONE
            self.take_logs(), self.take_incidents()
        if kind in (None, Stopped):  # after a fault, nobody knows what state it is in
            self.items._release()
            self._idle.append(self)

    def seed(self, seed: int, stage: int, max_firings: int | None) -> None:
        """Take the random streams and the limit of a plan."""
        if self._max_firings != max_firings:
            self._max_firings = max_firings
            self.items.max_firings = UNLIMITED if max_firings is None else max_firings
        if self._stream != (seed, stage):
            self._stream = seed, stage
            self.items.jump_key[:] = key_of(seed, JUMPS, stage)
            if self._process.events:
                self.items.event_key[:] = key_of(seed, EVENTS, stage)

    def make_room(self, pending: Pending) -> None:
        """Let each run hold as many pending events and delays as any item takes over."""
        most = int((pending.end - pending.first).max())
        for run in self._runs:
            run._grow(most)

    def perform(self, tick: Callable[[float, int], Any], start: float, interval: float) -> int:
        """Do the items that have been loaded, which begin at `start`, and return their firings."""
        if self._lanes:
            self._lanes._reset()
        last_tick = time.perf_counter()
        while (outcome := self._call(interval)) != status.FINISHED:
            run = self._runs[self._lanes.current if self._lanes else 0]
            if outcome == status.FULL:
                run._grow()
            elif outcome not in (status.GO, status.PAUSED) or self._errors:
                raise self._failure(outcome, run)
            if (now := time.perf_counter()) - last_tick > interval:
                last_tick = now
                tick(*self._progress(start, float(self.items.times[-1])))
        return self.items.fired

    def _call(self, interval: float) -> int:
        effort = int(max(min(self._effort, self._effort_per_second * interval), _LEAST_EFFORT))
        assign(self._runs[0].net, effort=effort)
        start = time.perf_counter()
        outcome = self._work(effort)
        if outcome == status.PAUSED:
            self._effort_per_second = effort / max(time.perf_counter() - start, 1e-9)
            self._effort = min(max(self._effort, 8 * effort), _MOST_EFFORT)
        return outcome

    def _progress(self, start: float, end: float) -> tuple[float, int]:
        run = self._runs[0]
        running = [] if run.item == NONE else [(run.net.x[TIME], run.jumps.firings)]
        if self._lanes:
            running = self._lanes._progress()
        shares = (min(max(now - start, 0.0) / (end - start or 1.0), 1.0) for now, _ in running)
        firings = self.items.fired + sum(firings for _, firings in running)
        return float(self.items.finished + sum(shares)), int(firings)

    def _failure(self, outcome: int, run: Run) -> BaseException:
        if not self._errors and outcome != RAISED:
            return explain(outcome, run, self._process, self._method)
        cause = self._errors[0] if self._errors else RuntimeError("its compiled code raised")
        return plug_in_error(self._method, cause) if isinstance(cause, Exception) else cause

    def take_logs(self) -> dict[str, np.ndarray]:
        """The rows of each log that has any."""
        logs = {"jumps": self.items.jump_log, "pending": self.items.pending_log}
        taken = {name: log._take() for name, log in logs.items() if log.size}
        if self._process.checks.slots:
            taken["violations"] = np.concatenate([run._violations._take() for run in self._runs])
        return taken

    def take_incidents(self) -> list[tuple[str, str]]:
        """What has happened since the last look that the user must be told, with repeats."""
        return list(self._incidents())

    def _incidents(self) -> Iterator[tuple[str, str]]:
        process, first = self._process, self._runs[0]
        for blocked in (
            (first.net.blocked, self._lanes._blocked) if self._lanes else (first.net.blocked,)
        ):
            if np.count_nonzero(blocked):
                yield from (("blocked", jump.channel) for jump in compress(process.jumps, blocked))
                blocked[:] = 0
        if process.backwards:
            laws = compress(process.backwards, first.limits.ran_backwards)
            yield from (("backwards", law) for law in laws)
            first.limits.ran_backwards[:] = 0
        for run in self._runs if process.switches else ():
            if run.event_queue.switches.root_finder.ever_inconclusive:
                run.event_queue.switches.root_finder.ever_inconclusive = False
                yield "inconclusive", ""


def prepare(model: CompiledModel, kind: Kind) -> None:
    """Make a runner, unless one is idle."""
    if not _idle(model, kind):
        with borrowed(model, kind):
            pass


def borrowed(model: CompiledModel, kind: Kind) -> Runner:
    """A runner that is idle, or else a new one."""
    idle = _idle(model, kind)
    try:
        return idle.pop()
    except IndexError:
        with PREPARING, no_collection():  # it packs the tables that runners share
            return Runner(model, kind, idle)


def _idle(model: CompiledModel, kind: Kind) -> list[Runner]:
    key: tuple[Any, ...] = (kind.method.name, kind.method._solver, kind[2:])
    return model.idle.setdefault(key, [])
