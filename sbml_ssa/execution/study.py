"""What `simulate` and `scan` share: doing a plan's runs, and making their record."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from time import perf_counter
from typing import TypeVar

import numpy as np

from sbml_ssa.driver.runner import Stopped
from sbml_ssa.errors import SimulationError, warn
from sbml_ssa.execution import executors
from sbml_ssa.execution.arguments import Arguments
from sbml_ssa.execution.checkpoint import Checkpoint
from sbml_ssa.execution.collector import Collected, Collector
from sbml_ssa.execution.course import advised, notes_on_zeros
from sbml_ssa.execution.ensemble import Ensemble, Interrupted
from sbml_ssa.execution.notes import notes_after, with_names
from sbml_ssa.execution.plan import Floats
from sbml_ssa.execution.planning import Earlier, Points, plan_of, threads_of
from sbml_ssa.execution.progress import Bar, notice_of_compiling
from sbml_ssa.execution.provenance import Call, call_of, former_hash, provenance_of
from sbml_ssa.execution.violations import notes_on_violations
from sbml_ssa.execution.worker import Worker
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.memo import per_definition
from sbml_ssa.results.record import EndStates, JumpLog, Quantity, Record
from sbml_ssa.runtime.log import CAUSE, ITEM, VALUES, WHEN

T = TypeVar("T")

#: Work that ends within this time is done in the caller's thread, with no pool. One thread gets
#: longer once it is known to need less.
_SECONDS_AT_ONCE, _SECONDS_ALONE = 0.002, 0.05
#: After a job of under this many seconds, the next of its size needs no small tasks to time it.
#: It begins with tasks of which so many make the job.
_SECONDS_IF_SHORT, _FIRST_TASKS_IF_SHORT = 1.0, 64
_MOST_ITEMS_AT_ONCE, _MOST_TIMINGS = 2**14, 64
_NO_POINTS = Points()
_NOTHING_PENDING = np.zeros((0, VALUES + 1))


def study(
    definition: Definition,
    arguments: Arguments,
    present: Callable[[Record], T],
    points: Points = _NO_POINTS,
    earlier: Earlier | None = None,
) -> T:
    """Do the runs, and present their record. After Ctrl-C, `Interrupted` carries that."""
    executors.check(arguments.executor)
    checkpoint = None if arguments.checkpoint is None else Checkpoint(arguments.checkpoint)
    plan, quantities = plan_of(definition, arguments, points, earlier, checkpoint)
    worker, collector = advised(plan), Collector(plan)
    call = call_of(worker, definition, arguments, points, earlier)
    notes = worker.notes + (plan.continuation.notes if plan.continuation else [])
    notes = with_names(notes, definition)

    def outcome() -> T:
        collected = collector.scan() if points.values else collector.ensemble()
        is_whole = collector.items == plan.items
        later = notes_after(collector.incidents) if collector.incidents else []
        if "violations" in collected.logs:
            runs = collector.items if points.values else collector.in_order
            later += notes_on_violations(plan, collected.logs["violations"], runs)
        if worker.counts and is_whole:
            later += notes_on_zeros(worker, collected.values, collector.firings)
        later = with_names(later, definition)
        for note in later:
            warn(note)
        return present(_record(worker, collected, quantities, call, notes + later, is_whole))

    with notice_of_compiling(arguments.progress):  # some kernels wait until a run needs them
        worker.compile()
        if checkpoint:
            checkpoint.resume(collector, provenance_of(call), partial(former_hash, definition))
            notes += checkpoint.notes
        for note in notes:
            warn(note)
        try:
            perform(worker, collector, arguments, checkpoint)
        except KeyboardInterrupt:
            finished = collector.items if points.values else collector.in_order
            raise Interrupted(outcome() if finished else None, finished, plan.items) from None
        except SimulationError as error:
            error.args = (*with_names([str(error)], definition), *error.args[1:])
            raise
    return outcome()


def perform(
    worker: Worker,
    collector: Collector,
    arguments: Arguments,
    checkpoint: Checkpoint | None,
    bar: Bar | None = None,
) -> None:
    """Do the items that the collector lacks, where the arguments say.

    Short work is done at once. If it turns out to be long, it is begun again on a pool.
    """
    plan, timings = worker.plan, _timings(worker.like)
    size = (worker.method, plan.items, len(plan.times), plan.times[-1] - plan.start_time)
    is_plain = checkpoint is None and arguments.executor is None and not arguments.progress
    is_alone = plan.items <= worker.batch_size or arguments.threads == 1
    allowed = _SECONDS_ALONE if is_alone and size in timings else _SECONDS_AT_ONCE
    if is_plain and plan.items <= _MOST_ITEMS_AT_ONCE and timings.get(size, 0.0) < allowed:
        deadline = perf_counter() + 1.5 * allowed

        def tick(done: float, firings: int) -> None:
            if perf_counter() > deadline:
                raise Stopped

        with suppress(Stopped):
            collector.add(worker.run(0, plan.items, tick, collector.values, 0.5 * allowed))
    if collector.items < plan.items:
        pool = executors.pool_for(
            arguments.executor, threads_of(arguments), worker, collector.values
        )
        bar = bar or Bar(arguments.progress, plan.items)
        is_short = is_plain and timings.get(size, _SECONDS_IF_SHORT) < _SECONDS_IF_SHORT
        first_task = max(plan.items // _FIRST_TASKS_IF_SHORT, 1) if is_short else 1
        Ensemble(worker, collector, pool, checkpoint, bar, first_task).run()
    if len(timings) > _MOST_TIMINGS:
        timings.clear()
    timings[size] = collector.seconds


@per_definition
def _timings(definition: Definition) -> dict[tuple[object, ...], float]:
    """How long the last call of each size took."""
    return {}


def _record(
    worker: Worker,
    collected: Collected,
    quantities: tuple[Quantity, ...],
    call: Call,
    notes: list[str],
    is_whole: bool,
) -> Record:
    plan, points, (values, arrays, logs) = worker.plan, call.points, collected
    states = arrays.pop("end_state", None)
    runs = len(arrays["firings"])
    axes: Mapping[str, np.ndarray] = points.values
    if points.values:
        runs, axes = plan.runs, {"point": np.arange(points.shape[0])} if points.is_table else axes
        values = values.reshape(len(quantities), *points.shape, *values.shape[2:])
        arrays = {name: array.reshape(*points.shape, runs) for name, array in arrays.items()}
    else:
        values = values[:, 0]
    return Record(
        time=plan.times,
        quantities=quantities,
        values=values,
        per_run=arrays,
        describe=partial(provenance_of, call, runs=runs, warnings=notes, interrupted=not is_whole),
        first_run=plan.first_run,
        is_summary=plan.keep == "summary",
        time_units=plan.definition.time_units,
        jumps=_jump_log(logs["jumps"], runs, worker.causes) if "jumps" in logs else None,
        end_states=end_states_of(worker, states, logs),
        axes=axes,
        columns=points.values if points.is_table else {},
    )


def _jump_log(rows: Floats, runs: int, causes: Sequence[str]) -> JumpLog:
    return JumpLog(
        lengths=np.bincount(rows[:, ITEM].astype(np.int64), minlength=runs),
        time=rows[:, WHEN].copy(),
        cause=rows[:, CAUSE].astype(np.int32),
        causes=tuple(causes),
        values=rows[:, VALUES:].T.copy(),
    )


def end_states_of(
    worker: Worker, values: Floats | None, logs: Mapping[str, Floats]
) -> EndStates | None:
    """The states in which runs have ended, from their array `end_state` and their logs."""
    plan, pending = worker.plan, logs.get("pending", _NOTHING_PENDING)
    if values is None or not plan.keeps_end_states:
        return None
    return EndStates(
        columns=worker.end_states.columns,
        values=values,
        pending=pending,
        causes=worker.causes if len(pending) else (),
        time=float(plan.times[-1]),
        initial_time=plan.initial_time,
        stage=plan.stage,
        scale=plan.scale if plan.scale is None or isinstance(plan.scale, str) else worker.scale,
    )
