"""One thread's kernels and their memory, and the Python loop that serves them."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import numpy as np

from sbml_ssa.compiler.bounds import Bounds
from sbml_ssa.compiler.lanes.step import step_function
from sbml_ssa.compiler.network import Network
from sbml_ssa.engine.driver import status
from sbml_ssa.engine.driver.agenda import Agenda
from sbml_ssa.engine.driver.burst import Burst
from sbml_ssa.engine.driver.draws import Draws
from sbml_ssa.engine.driver.effects import ANY, Store
from sbml_ssa.engine.driver.field import Field
from sbml_ssa.engine.driver.flow import Flow
from sbml_ssa.engine.driver.horizon import Horizon
from sbml_ssa.engine.driver.interpreted import Relay
from sbml_ssa.engine.driver.jumps import Jumps
from sbml_ssa.engine.driver.lanes import Lanes
from sbml_ssa.engine.driver.leaping import Leaping
from sbml_ssa.engine.driver.limits import UNLIMITED
from sbml_ssa.engine.driver.locator import Locator
from sbml_ssa.engine.driver.lsoda import Lsoda
from sbml_ssa.engine.driver.output import Items
from sbml_ssa.engine.driver.path import Path
from sbml_ssa.engine.driver.run import Run
from sbml_ssa.engine.driver.switches import Switches
from sbml_ssa.engine.faults import explain, plug_in_error
from sbml_ssa.engine.job import Job
from sbml_ssa.engine.job import Jumps as KeptJumps
from sbml_ssa.engine.program import Program
from sbml_ssa.engine.selection import automatic, method_named
from sbml_ssa.model.memo import no_collection
from sbml_ssa.model.process.layout import NONE, TIME
from sbml_ssa.native.hook import RAISED, Hook, compiled
from sbml_ssa.solvers.direct import Direct
from sbml_ssa.solvers.registry import TOLERANCES, Method
from sbml_ssa.streams.stream import EVENTS, JUMPS, Stream, key_of

#: A kernel is given as much effort as takes about this long, and never more than `_MOST_EFFORT`.
_SECONDS_PER_CALL = 0.05
_LEAST_EFFORT, _MOST_EFFORT = 2**6, 2**21


class Runner:
    """Does items with one method. With a width, that is `direct` in vector lanes."""

    def __init__(
        self, program: Program, method: Method, options: Mapping[str, Any], width: int, runs: int
    ) -> None:
        self._program, self._method, self._options = program, method, options
        self._errors: list[BaseException] = []
        self._effort = 2**12
        self.items = Items(program.readings)
        self.runs = [self._new_run(yields=width > 0) for _ in range(runs)]
        self._lanes = (
            Lanes(self.runs, width, step_function(program.process, width)) if width else None
        )
        self._work = compiled((self._lanes or self.runs[0]).work)

    def _new_run(self, yields: bool) -> Run:
        program, process = self._program, self._program.process
        net = Network(program.tables)
        jumps = Jumps(net, program.effects, program.delays)
        needs_bounds = bool(process.switches or program.field.gauges)
        path = Path(net, Bounds(program.tables.formulas, net.x, process.continuous, needs_bounds))
        path.bounds.of.ranged[TIME] = 1
        switches = Switches(
            net, program.switches, Store(net, program.effects), Locator(net, program.switches, path)
        )
        agenda = Agenda(program.events, switches, Draws(net, Stream(), self._errors))
        flow = Flow(Field(net, program.field, path), float(self._options["rtol"]), program.flows)
        inner_loop = self._inner_loop(jumps, switches.store)
        run = Run(jumps, agenda, Horizon(switches, flow, program.flows), self.items, inner_loop)
        run.yields = yields
        return run

    def _inner_loop(self, jumps: Jumps, store: Store) -> Hook:
        if self._method.name != "tau-leaping":
            return self._burst(jumps, self._method, self._options)
        exact = method_named(automatic(self._program))
        burst = self._burst(jumps, exact, exact.options)
        return compiled(Leaping(jumps, store, burst, self._options["epsilon"]).fire)

    def _burst(self, jumps: Jumps, method: Method, options: Mapping[str, Any]) -> Hook:
        solver = method._solver or Direct  # `ode` leaves it no channel
        make = partial(solver, **{k: v for k, v in options.items() if k not in TOLERANCES})
        try:
            made = make(jumps.net) if solver.compiled else Relay(jumps.net, make, self._errors)
            return compiled(Burst(jumps, made).fire)
        except Exception as error:
            raise plug_in_error(method, error) from error

    def prepare(self, job: Job) -> None:
        """Take a job's seed and limits, and forget the incidents of earlier work."""
        keys = key_of(job.seed, JUMPS), key_of(job.seed, EVENTS)
        for run in self.runs:
            run.net.stream.key[:], run.agenda.draws.stream.key[:] = keys
            run.limits.max_firings = UNLIMITED if job.max_firings is None else job.max_firings
            run.net.blocked[:], run.limits.ran_backwards[:] = 0, 0
            run.agenda.switches.locator.ever_baffled = False
            run.log.kept = job.keep_jumps
            run.jumps.special = run.jumps.special & ~ANY | ANY * job.keep_jumps
        if self._lanes:
            self._lanes._blocked[:] = 0

    def perform(self, tick: Callable[[float, int], Any], logs: list[KeptJumps]) -> None:
        """Do the items that have been loaded. If jumps are kept, each run's go to `logs`."""
        if self._lanes:
            self._lanes._reset()
        last_tick = time.perf_counter()
        while (outcome := self._call()) != status.FINISHED:
            run = self.runs[self._lanes.current if self._lanes else 0]
            if outcome == status.STEP:
                outcome = self._lsoda.step(
                    self._last_time if self._program.process.deterministic else np.inf
                )
            if outcome == status.FULL:
                for buffer in (run.log, run.agenda, run.jumps.completions):
                    buffer._grow()
            elif outcome == status.LOGGED:
                rows = run.log.rows[: run.log.size]
                logs.append(
                    KeptJumps(rows[:, 0].copy(), rows[:, 1].astype(np.int32), rows[:, 2:].copy())
                )
                run.log.size = 0
            elif outcome not in (status.GO, status.PAUSED) or self._errors:
                raise self._failure(outcome, run)
            if (now := time.perf_counter()) - last_tick > _SECONDS_PER_CALL:
                last_tick = now
                tick(*self._progress())

    def _call(self) -> int:
        start, self.runs[0].net.effort = time.perf_counter(), self._effort
        outcome = self._work(self._effort)
        if outcome == status.PAUSED:
            factor = min(_SECONDS_PER_CALL / max(time.perf_counter() - start, 1e-9), 8.0)
            self._effort = int(min(max(self._effort * factor, _LEAST_EFFORT), _MOST_EFFORT))
        return outcome

    @cached_property
    def _lsoda(self) -> Lsoda:
        return Lsoda(self.runs[0].flow)

    @property
    def _last_time(self) -> float:
        return float(self.items.times[-1]) * (1 + 1e-12) + 1e-250

    def _progress(self) -> tuple[float, int]:
        run, end = self.runs[0], self._last_time
        running = (
            self._lanes._progress()
            if self._lanes
            else [(run.net.x[TIME], run.jumps.firings)] * (run.item != NONE)
        )
        done = self.items.finished + sum(min(time / end, 1.0) for time, _ in running)
        return float(done), int(self.items.fired + sum(firings for _, firings in running))

    def _failure(self, outcome: int, run: Run) -> BaseException:
        if self._errors and not isinstance(self._errors[0], Exception):
            return self._errors[0]
        if self._errors or outcome == RAISED:
            cause = (
                self._errors[0]
                if self._errors
                else RuntimeError("its compiled code raised an exception")
            )
            error = plug_in_error(self._method, cause)
            error.__cause__ = cause
            return error
        return explain(outcome, run, self._program.process)

    def incidents(self) -> set[tuple[str, str]]:
        """What has happened since `prepare` that the user must be told."""
        process = self._program.process
        blocked = sum(run.net.blocked != 0 for run in self.runs) + (
            self._lanes._blocked != 0 if self._lanes else 0
        )
        backwards = sum(run.limits.ran_backwards != 0 for run in self.runs)
        baffled = (
            {("baffled", "")}
            if any(run.agenda.switches.locator.ever_baffled for run in self.runs)
            else set()
        )
        return (
            baffled
            | {("blocked", process.jumps[j].channel) for j in np.flatnonzero(blocked)}
            | {
                ("backwards", channel)
                for channel, did in zip(process.backwards, np.atleast_1d(backwards), strict=False)
                if did
            }
        )


@contextmanager
def runner_for(
    program: Program, method: Method, options: Mapping[str, Any], items: int, lanes: bool
) -> Iterator[Runner]:
    """Borrow a runner. One that was stopped in mid-run is not used again."""
    width = program.lane_width(items) if lanes else 0
    runs = min(width, items) if 0 < items < 3 and lanes else max(width, 1)
    idle = program.idle.setdefault((method._solver, repr(options), width, runs), [])
    with program.lock, no_collection():
        runner = idle.pop() if idle else Runner(program, method, options, width, runs)
    yield runner
    idle.append(runner)
