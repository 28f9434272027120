"""All that `inspect` and a notebook say about a model, as data that JSON can hold."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from sbml_ssa.errors import ModelError, SSAError, UnsupportedError
from sbml_ssa.execution.course import scale_for_course
from sbml_ssa.execution.inspection.pilot import trial_plan
from sbml_ssa.execution.inspection.workload import alternatives, workload
from sbml_ssa.execution.selection import choose, refusals
from sbml_ssa.lowering.choices import choices_of
from sbml_ssa.lowering.listing import listing
from sbml_ssa.lowering.molecules import for_scale
from sbml_ssa.lowering.roles import random_keys, roles_of
from sbml_ssa.lowering.scale import (
    NeedsScale,
    initial_counts,
    resolve_scale,
    scale_argument,
    suggest_scale,
)
from sbml_ssa.lowering.views import headline
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.initial import initial_values
from sbml_ssa.steppers.methods import methods

Report = dict[str, Any]
#: If a run takes more seconds than this, faster ways are tried.
_SLOW = 2.0


def inspect(
    definition: Definition, scale: float | str | None = None, t_end: float | None = None
) -> Report:
    """Describe the model. What would stop a run is listed under `problems`, and not raised."""
    definition = for_scale(definition, scale)
    factor, given = resolve_scale(definition, scale), scale is not None
    suggested = suggest_scale(definition) if t_end is None else scale_for_course(definition, t_end)
    problems = []
    try:
        counts, rounded = _counts(definition, factor, given)
    except NeedsScale as error:
        counts, rounded = {}, []
        problems.append(str(NeedsScale(error.problem, scale_argument(definition, suggested or 1))))
    except ModelError as error:
        counts, rounded = {}, []
        problems.append(str(error))
    workable = suggested if problems and not given else scale
    refused: dict[str, str | None] = {}
    auto = work = None
    try:
        refused = refusals(definition, workable)
        auto = _usable(choose(definition, workable), refused)
        if t_end is not None:
            work = _work(definition, t_end, workable)
    except SSAError as error:
        problems.append(str(error))
    return {
        "id": definition.id,
        "name": definition.name,
        "summary": headline(definition),
        "scale": factor,
        "suggested_scale": suggested,
        "suggested_argument": suggested and scale_argument(definition, suggested),
        **listing(definition, factor, counts),
        "choices": [asdict(choice) for choice in choices_of(definition, factor, given, rounded)],
        "methods": [
            {"name": name, "exact": methods()[name].exact, "applies": not why, "refusal": why}
            for name, why in refused.items()
        ],
        "auto": auto,
        "work": work,
        "problems": list(dict.fromkeys(problems)),
    }


def _counts(
    definition: Definition, scale: float, given: bool
) -> tuple[dict[str, float], list[str]]:
    """The initial counts that are not random, and the species that rounding changed."""
    ids, values = roles_of(definition).counts, initial_values(definition)
    random = set(random_keys(definition))
    amounts = np.array([0.0 if id in random else values[id] for id in ids]).reshape(len(ids), 1)
    counts, rounded = initial_counts(definition, amounts, scale, given)
    known = zip(ids, counts[:, 0].tolist(), strict=True)
    return {id: count for id, count in known if id not in random}, rounded


def _usable(method: str, refused: dict[str, str | None]) -> str:
    if reason := refused[method]:
        raise UnsupportedError(reason)
    return method


def _work(definition: Definition, t_end: float, scale: float | str | None) -> dict[str, Any]:
    plan = trial_plan(definition, t_end, "auto", scale)
    found = workload(plan)
    others = alternatives(plan, found.seconds) if found.seconds > _SLOW else None
    return {
        "t_end": t_end,
        "scale": resolve_scale(definition, scale),
        "firings": found.firings if math.isfinite(found.firings) else None,
        "seconds": found.seconds if math.isfinite(found.seconds) else None,
        "basis": found.basis,
        "alternatives": None if others is None else [asdict(it) for it in others],
    }
