"""A scan over `scale`. Each scale has its own jump process, so it is a study of its own."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from sbml_ssa.execution import memory
from sbml_ssa.execution.arguments import Arguments
from sbml_ssa.execution.collector import UNFINISHED
from sbml_ssa.execution.course import advised
from sbml_ssa.execution.ensemble import Interrupted
from sbml_ssa.execution.plan import Floats
from sbml_ssa.execution.planning import Earlier, Points, plan_of, threads_of
from sbml_ssa.execution.study import study
from sbml_ssa.model.elements import Definition
from sbml_ssa.results.files import as_path
from sbml_ssa.results.record import Provenance, Record

T = TypeVar("T")
#: The key of the last axis, which no id can be.
SCALE_AXIS = "#scale"


def study_of_scales(
    definition: Definition,
    arguments: Arguments,
    present: Callable[[Record], T],
    points: Points,
    earlier: Earlier | None,
    scales: Floats,
) -> T:
    """Like `study`, with one more axis. All scales have the same seed."""
    calls = [_at_scale(arguments, scale) for scale in scales.tolist()]
    for call in calls:  # so that no scale is refused after the others have run
        plan, quantities = plan_of(definition, call, points, earlier, None)
        advised(plan)
    rows = math.prod(points.shape) * (len(scales) + 1)
    sizes = len(quantities), len(plan.times), plan.runs, rows, 0
    memory.check_fit(*sizes, plan.keep == "summary", lambda: threads_of(arguments))
    stack, seed, finished = _Stack(scales, plan.runs), arguments.seed, 0
    try:
        for call in calls:
            study(definition, replace(call, seed=seed), stack.add, points, earlier)
            seed, finished = stack.provenances[0]["seed"], finished + plan.items
    except KeyboardInterrupt as stop:
        finished += stop.finished if isinstance(stop, Interrupted) else 0
        result = present(stack.record()) if finished else None
        raise Interrupted(result, finished, plan.items * len(scales)) from None
    return present(stack.record())


def _at_scale(arguments: Arguments, scale: float) -> Arguments:
    folder = arguments.checkpoint and as_path(arguments.checkpoint) / f"scale-{scale!r}"
    return replace(arguments, scale=scale, checkpoint=folder)


class _Stack:
    """The records of the scales so far, in arrays that have room for all."""

    def __init__(self, scales: Floats, runs: int) -> None:
        self._scales, self._runs = scales, runs
        self.provenances: list[Provenance] = []

    def add(self, record: Record) -> None:
        """Take in the next scale, which Ctrl-C may have cut short."""
        index = len(self.provenances)
        if index == 0:
            self._whole = self._blank(record)
        if record.runs == self._runs or not record.is_summary:
            self._whole.values[..., index, : record.values.shape[-2], :] = record.values
        for name, values in record.per_run.items():
            self._whole.per_run[name][..., index, : record.runs] = values
        self.provenances.append(record.provenance)

    def record(self) -> Record:
        """All scales. What is not finished is NaN."""
        provenance = _joined(self.provenances, self._scales.tolist(), self._runs)
        return replace(self._whole, describe=partial(Provenance, provenance))

    def _blank(self, first: Record) -> Record:
        points = (*first.firings.shape[:-1], len(self._scales))
        rows = first.values.shape[-2] if first.is_summary else self._runs
        return replace(
            first,
            values=np.full((len(first.quantities), *points, rows, len(first.time)), np.nan),
            per_run={
                name: np.full((*points, self._runs), np.nan if it.dtype.kind == "f" else UNFINISHED)
                for name, it in first.per_run.items()
            },
            axes={**first.axes, SCALE_AXIS: self._scales},
            end_states=None,
        )


def _joined(parts: Sequence[Provenance], scales: list[float], runs: int) -> Provenance:
    joined = Provenance(
        parts[0],
        scale=scales,
        runs=runs,
        warnings=list(dict.fromkeys(note for part in parts for note in part["warnings"])),
        interrupted=len(parts) < len(scales) or parts[-1]["interrupted"],
    )
    if len({part["method"] for part in parts}) > 1:
        options = parts[0]["options"].items()
        shared = {k: v for k, v in options if all(k in part["options"] for part in parts)}
        joined.update(method="auto", options=shared)
    return joined
