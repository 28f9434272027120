"""One thread's kernels and their memory, and the Python loop that serves them."""

import time
import weakref
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from itertools import compress
from typing import Any

import numpy as np

from sbml_ssa.codegen.compiled_model import CompiledModel
from sbml_ssa.codegen.effects import ANY
from sbml_ssa.codegen.lanes.step import step_function
from sbml_ssa.driver.assembly import Options, new_run
from sbml_ssa.driver.faults import explain, plug_in_error
from sbml_ssa.driver.lanes import Lanes
from sbml_ssa.driver.limits import UNLIMITED
from sbml_ssa.driver.outputs import Items
from sbml_ssa.driver.run import Run
from sbml_ssa.execution.plan import Jumps, Plan
from sbml_ssa.jit.hook import RAISED, compiled
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.model.memo import no_collection
from sbml_ssa.runtime import status
from sbml_ssa.runtime.stream import EVENTS, JUMPS, key_of
from sbml_ssa.solvers.registry import Method

#: A kernel is given as much effort as takes about this long, and never more than `_MOST_EFFORT`.
_SECONDS_PER_CALL = 0.05
_LEAST_EFFORT, _MOST_EFFORT = 2**6, 2**21


class Runner:
    """Does items with one method. With a width, that is `direct` in vector lanes."""

    def __init__(
        self, program: CompiledModel, method: Method, options: Options, width: int
    ) -> None:
        self._process, self._method = program.process, method
        self._errors: list[BaseException] = []
        self._effort = 2**12
        self._job: weakref.ref[Plan] | None = None
        self.items = Items(program.readings)
        self._runs = [
            new_run(program, method, options, self.items, self._errors) for _ in range(width or 1)
        ]
        self._lanes = Lanes(self._runs, step_function(self._process, width)) if width else None
        self._work = compiled((self._lanes or self._runs[0]).work)

    def prepare(self, job: Plan) -> None:
        """Take a new job's seed and limits, and forget the incidents of the last."""
        if self._job and self._job() is job:
            return
        self._job = weakref.ref(job)
        keys = key_of(job.seed, JUMPS), key_of(job.seed, EVENTS)
        for run in self._runs:
            run.net.stream.key[:], run.event_queue.draws.stream.key[:] = keys
            run.limits.max_firings = UNLIMITED if job.max_firings is None else job.max_firings
            run.net.blocked[:], run.limits.ran_backwards[:] = 0, 0
            run.event_queue.switches.root_finder.ever_inconclusive = False
            run.log.kept = job.keep_jumps
            run.jumps.special = run.jumps.special & ~ANY | ANY * job.keep_jumps

    def perform(self, tick: Callable[[float, int], Any], logs: list[Jumps]) -> None:
        """Do the items that have been loaded. If jumps are kept, each run's go to `logs`."""
        if self._lanes:
            self._lanes._reset()
        last_tick, end = time.perf_counter(), float(self.items.times[-1]) * (1 + 1e-12) + 1e-250
        while (outcome := self._call()) != status.FINISHED:
            run = self._runs[self._lanes.current if self._lanes else 0]
            if outcome == status.FULL:
                for buffer in (run.log, run.event_queue, run.jumps.completions):
                    buffer._grow()
            elif outcome == status.LOGGED:
                logs.append(Jumps(*run.log._take()))
            elif outcome not in (status.GO, status.PAUSED) or self._errors:
                raise self._failure(outcome, run)
            if (now := time.perf_counter()) - last_tick > _SECONDS_PER_CALL:
                last_tick = now
                tick(*self._progress(end))

    def _call(self) -> int:
        start, self._runs[0].net.effort = time.perf_counter(), self._effort
        outcome = self._work(self._effort)
        if outcome == status.PAUSED:
            factor = min(_SECONDS_PER_CALL / max(time.perf_counter() - start, 1e-9), 8.0)
            self._effort = int(min(max(self._effort * factor, _LEAST_EFFORT), _MOST_EFFORT))
        return outcome

    def _progress(self, end: float) -> tuple[float, int]:
        run = self._runs[0]
        running = [] if run.item == NONE else [(run.net.x[TIME], run.jumps.firings)]
        if self._lanes:
            running = self._lanes._progress()
        done = self.items.finished + sum(min(time / end, 1.0) for time, _ in running)
        return float(done), int(self.items.fired + sum(firings for _, firings in running))

    def _failure(self, outcome: int, run: Run) -> BaseException:
        if not self._errors and outcome != RAISED:
            return explain(outcome, run, self._process, self._method)
        cause = self._errors[0] if self._errors else RuntimeError("its compiled code raised")
        return plug_in_error(self._method, cause) if isinstance(cause, Exception) else cause

    def incidents(self) -> Iterator[tuple[str, str]]:
        """What has happened in this job that the user must be told, with repeats."""
        process, runs = self._process, self._runs
        blocked: list[np.ndarray] = [run.net.blocked for run in runs]
        blocked += [self._lanes._blocked] if self._lanes else []
        for j in np.flatnonzero(np.any(blocked, axis=0)).tolist():
            yield "blocked", process.jumps[j].channel
        if process.backwards:
            ran_backwards = np.any([run.limits.ran_backwards for run in runs], axis=0)
            yield from (("backwards", law) for law in compress(process.backwards, ran_backwards))
        if process.switches and any(
            run.event_queue.switches.root_finder.ever_inconclusive for run in runs
        ):
            yield "baffled", ""


@contextmanager
def runner_for(
    program: CompiledModel, method: Method, options: Options, items: int, lanes: bool
) -> Iterator[Runner]:
    """Borrow a runner. One that was stopped in mid-run is not used again."""
    width = program.lane_width(items) if lanes else 0
    purpose: Hashable = (method.name, id(method._solver), repr(options), width)
    idle = program.idle.setdefault(purpose, [])
    with program.lock, no_collection():
        runner = idle.pop() if idle else Runner(program, method, options, width)
    yield runner
    idle.append(runner)
