"""Ensembles against expected means and standard deviations."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sbml_ssa.api.model import Model, definition_of
from sbml_ssa.api.simulate import simulate
from sbml_ssa.errors import ModelError
from sbml_ssa.execution.plan import Floats
from sbml_ssa.expr import trees
from sbml_ssa.expr.operations import DISTRIBUTIONS, Draw
from sbml_ssa.validation.outcome import Outcome, Status
from sbml_ssa.validation.scores import (
    FALSE_ALARM_RATE,
    Score,
    p_value,
    score,
    score_mean,
    score_median,
)
from sbml_ssa.validation.suite import Case


@dataclass(frozen=True, eq=False)
class Answer:
    """What is expected of one variable at each time."""

    variable: str
    mean: Floats
    sd: Floats | None
    #: The two are those of the variable's logarithm, wherever the variable is not zero.
    of_logarithm: bool = False
    #: The variable has no mean, and `mean` holds its median.
    is_median: bool = False

    def scores(self, values: Floats) -> Iterator[Score]:
        """The score at each time, of values that are (runs, times)."""
        if self.of_logarithm:
            with np.errstate(invalid="ignore"):
                values = np.log(np.where(values == 0, 1.0, values))
        if self.sd is None:
            return map(score_median if self.is_median else score_mean, values.T, self.mean)
        return map(score, values.T, self.mean, self.sd)


@dataclass(frozen=True, eq=False)
class Problem:
    """A model with its answers, and the ranges outside which Z and Y count as misses."""

    suite: str
    name: str
    model: Model
    times: Floats
    answers: Sequence[Answer]
    z_range: Sequence[float] = (-3, 3)
    y_range: Sequence[float] = (-5, 5)


def read_problem(case: Case, model: Model) -> Problem:
    """A case of the stochastic suite, with one of its models."""
    columns = case.expected("output")
    answers = []
    for label in [name.removesuffix("-mean") for name in columns if name.endswith("-mean")]:
        logarithm = re.fullmatch(r"ln\((\w+)\)", label)
        variable = case.observed(logarithm[1] if logarithm else label, model)
        mean, sd = columns[f"{label}-mean"], columns.get(f"{label}-sd")
        answers.append(Answer(variable, mean, sd, bool(logarithm), _draws_whole_cauchy(model)))
    if not answers:
        raise ModelError(f"The settings in {case.folder} list no mean under 'output'.")
    ranges = case.numbers("meanRange", 2), case.numbers("sdRange", 2)
    return Problem(case.suite, case.name, model, case.times(), answers, *ranges)


def _draws_whole_cauchy(model: Model) -> bool:
    """Whether an event draws from a Cauchy distribution that is not truncated."""
    events = definition_of(model).events.values()
    return any(
        isinstance(node, Draw)
        and DISTRIBUTIONS[int(node.args[1])] == "cauchy"
        and len(node.args[2:]) <= 2
        for node in trees.nodes(*(value for event in events for _, value in event.assignments))
    )


def check_ensemble(
    problem: Problem, method: str, runs: int, seed: int, threads: int | None
) -> Outcome:
    """Simulate the problem and judge the runs."""
    result = simulate(
        problem.model,
        times=problem.times,
        runs=runs,
        seed=seed,
        method=method,
        observe=[answer.variable for answer in problem.answers],
        threads=threads,
        progress=False,
    )
    scores = tuple(
        each for answer in problem.answers for each in answer.scores(result[answer.variable])
    )
    p = p_value(scores)
    parts = [
        _misses("Z", [each.z for each in scores], problem.z_range),
        _misses("Y", [each.y for each in scores], problem.y_range),
        f"corrected Y {_worst([each.corrected_y for each in scores])}",
        f"p {p:.1g}",
    ]
    if broken := sum(each.evidence == np.inf for each in scores):
        parts.append(f"({broken} points are not finite, or differ from a certain value)")
    status: Status = "passed" if p >= FALSE_ALARM_RATE else "wrong"
    return Outcome(problem.suite, problem.name, method, status, "  ".join(parts), scores)


def _misses(name: str, scores: Sequence[float], allowed: Sequence[float]) -> str:
    defined = [value for value in scores if not np.isnan(value)]
    misses = sum(not allowed[0] < value < allowed[1] for value in defined)
    return f"{name} misses {misses:>2}/{len(defined):<3} worst {_worst(defined)}"


def _worst(scores: Sequence[float]) -> str:
    defined = [value for value in scores if not np.isnan(value)]
    return f"{max(defined, key=abs):+5.1f}" if defined else "    -"
