"""From the arguments of `simulate` and `scan` to a plan."""

import math
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sbml_ssa.execution import machine, memory, observing
from sbml_ssa.execution.arguments import Arguments
from sbml_ssa.execution.checkpoint import Checkpoint
from sbml_ssa.execution.plan import Floats, Plan
from sbml_ssa.execution.stages.continuation import Continuation, continuation_of
from sbml_ssa.expr.ties import ROUNDING
from sbml_ssa.lowering.roles import roles_of
from sbml_ssa.model.edits import with_values
from sbml_ssa.model.elements import Definition
from sbml_ssa.results.record import Quantity, Record

#: A drawn seed survives a trip through JSON, whose numbers many readers take as doubles.
_BITS_OF_A_DRAWN_SEED = 53


@dataclass(frozen=True, eq=False)
class Points:
    """What a scan varies, by id or `[id]`: the axes of a grid, or the columns of a table."""

    values: Mapping[str, Floats] = field(default_factory=dict)
    is_table: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each dimension."""
        if not self.values:
            return ()
        return tuple(map(len, self.values.values()))[: 1 if self.is_table else None]

    def columns(self) -> dict[str, Floats]:
        """The value of each key at each point."""
        if self.is_table or not self.values:
            return dict(self.values)
        grids = np.meshgrid(*self.values.values(), indexing="ij")
        return {key: grid.ravel() for key, grid in zip(self.values, grids, strict=True)}


class Earlier(NamedTuple):
    """A result to go on from, and its model."""

    record: Record
    definition: Definition


def plan_of(
    definition: Definition,
    arguments: Arguments,
    points: Points,
    earlier: Earlier | None,
    checkpoint: Checkpoint | None,
) -> tuple[Plan, tuple[Quantity, ...]]:
    """The plan, and what the result will say of each thing that it observes."""
    if points.values:
        definition = with_values(definition, {key: it[0] for key, it in points.values.items()})
    runs, first_run, scale = arguments.runs or 1, arguments.first_run or 0, arguments.scale
    start = initial_time = arguments.start or 0.0
    continuation = None
    if earlier:
        continuation = _continuation(earlier, definition, points)
        runs, first_run = _runs_of(earlier.record, arguments)
        start, initial_time = continuation.states.time, continuation.states.initial_time
        scale = continuation.states.scale if scale is None else scale
        _check_scale(continuation, scale)
    times, summary = arguments.output_times(start), arguments.keep == "summary"
    _check_periods(definition, times)
    differing = (*definition.drawn, *(continuation.carried if continuation else ()))
    observed = observing.observed_by(
        arguments.observed, definition, summary and not points.values, differing
    )
    quantities = observed.quantities
    if points.values:  # a compartment's size may differ from point to point
        quantities = tuple(replace(quantity, size=None) for quantity in quantities)
    state_size = (
        0
        if summary or points.values
        else len(roles_of(definition).varying) + len(definition.events)
    )
    sizes = (len(quantities), len(times), runs, math.prod(points.shape))
    has_room = memory.check_fit(*sizes, state_size, summary, lambda: threads_of(arguments))
    seed, method, options = arguments.seed, arguments.method, dict(arguments.options or {})
    if checkpoint:
        seed, method, options = checkpoint.completed(seed, method, options)
    plan = Plan(
        definition=definition,
        times=times,
        observed=observed.expressions,
        seed=seed_or_drawn(seed),
        runs=runs,
        first_run=first_run,
        points=points.columns(),
        independent_points=points.is_table,
        method=method,
        options=options,
        scale=scale,
        until=None if arguments.until is None else observing.parsed(definition, arguments.until),
        max_firings=arguments.max_firings,
        keep=arguments.keep,
        initial_time=initial_time,
        continuation=continuation,
        keeps_end_states=has_room and state_size > 0,
    )
    return plan, quantities


def seed_or_drawn(seed: int | None) -> int:
    """The user's seed, or else a new one."""
    return secrets.randbits(_BITS_OF_A_DRAWN_SEED) if seed is None else seed


def threads_of(arguments: Arguments) -> int:
    """How many threads a call may use."""
    return arguments.threads or machine.usable_cores()


def _check_periods(definition: Definition, times: np.ndarray) -> None:
    for event in definition.events.values():
        if event.every is not None and event.every <= ROUNDING * abs(times[-1]):
            raise ValueError(
                f"The event {event.id} repeats every {event.every:g}, which cannot be told from no"
                f" time at all at time {times[-1]:g}. Give it a longer period."
            )


def _continuation(earlier: Earlier, definition: Definition, points: Points) -> Continuation:
    record = earlier.record
    if record.is_summary:
        raise _refusal('it is a summary, which holds no single runs. Simulate with keep="runs"')
    if stopped := np.count_nonzero(~np.isnan(record.stop_time)):
        raise _refusal(
            f"until stopped {stopped:,} of its runs before their end. Leave until out of that stage"
        )
    if record.end_states is None:
        raise _refusal(
            "it does not hold the states in which its runs ended. A file or a checkpoint of format"
            " version 1 has none, and nor has a result for which they did not fit in memory."
            " Simulate it again"
        )
    models = earlier.definition, definition
    return continuation_of(record.end_states, record.first_run, models, points.values)


def _runs_of(record: Record, arguments: Arguments) -> tuple[int, int]:
    """How many runs go on, and the number of the first."""
    end = record.first_run + record.runs
    first = record.first_run if arguments.first_run is None else arguments.first_run
    runs = max(end - first, 1) if arguments.runs is None else arguments.runs
    if first < record.first_run or first + runs > end:
        raise _refusal(
            f"it holds the runs {record.first_run:,} to {end - 1:,}, and not {first:,} to"
            f" {first + runs - 1:,}. Each run goes on from its own end, so leave runs and"
            " first_run out"
        )
    return runs, first


def _check_scale(continuation: Continuation, scale: float | str | None) -> None:
    if len(continuation.states.pending) and (scale or 1) != (continuation.states.scale or 1):
        raise _refusal(
            "it has events or delays pending, or a history, which hold only at its scale. Leave"
            " scale out"
        )


def _refusal(reason: str) -> ValueError:
    return ValueError(f"Cannot start from this result: {reason}.")
