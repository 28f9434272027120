"""The warnings about constraints that runs have violated."""

from collections.abc import Mapping

import numpy as np

from sbml_ssa.driver.constraints import CONSTRAINT, RUNS
from sbml_ssa.execution.plan import Floats, Plan
from sbml_ssa.messages import listed
from sbml_ssa.runtime.log import ITEM, WHEN

_MOST_WARNINGS, _LONGEST_MESSAGE = 10, 1000


def notes_on_violations(plan: Plan, log: Floats, runs: int) -> list[str]:
    """One for each constraint, the earliest first, from the log of so many runs."""
    log = log[np.lexsort((log[:, CONSTRAINT], log[:, ITEM], log[:, WHEN]))]
    indices = list(dict.fromkeys(log[:, CONSTRAINT].astype(int).tolist()))
    notes = [_note(plan, log[log[:, CONSTRAINT] == k], runs) for k in indices[:_MOST_WARNINGS]]
    if others := [plan.definition.constraints[k].name for k in indices[_MOST_WARNINGS:]]:
        notes.append(f"More constraints were violated later: {listed(others)}.")
    return notes


def violations_as_incidents(plan: Plan, logs: Mapping[str, Floats]) -> set[tuple[str, str]]:
    """Only which constraints were violated, for an analysis whose runs the user does not see."""
    indices = set(logs["violations"][:, CONSTRAINT].tolist()) if "violations" in logs else set()
    return {("violated", plan.definition.constraints[int(k)].name) for k in indices}


def _note(plan: Plan, rows: Floats, runs: int) -> str:
    constraint = plan.definition.constraints[int(rows[0, CONSTRAINT])]
    point = int(rows[0, ITEM]) // plan.runs
    values = listed(f"{key} = {column[point]:g}" for key, column in plan.points.items())
    message = "".join(filter(str.isprintable, constraint.message))
    message = message[:_LONGEST_MESSAGE] + "..." * (len(message) > _LONGEST_MESSAGE)
    return (
        f"The constraint {constraint.name} was violated in {int(rows[:, RUNS].sum()):,} of "
        f"{runs:,} run{'s' * (runs != 1)}, first at time {rows[0, WHEN]:.5g}"
        + (f" with {values}" if values else "")
        + (f': "{message}"' if message else ".")
        + " The model does not claim to hold after that."
    )
