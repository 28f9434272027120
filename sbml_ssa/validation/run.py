"""Runs the chosen cases under the chosen methods."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from sbml_ssa.api.load import load
from sbml_ssa.errors import SSAError
from sbml_ssa.steppers.methods import methods as known_methods
from sbml_ssa.validation.examples import PROCESSES, example_problem
from sbml_ssa.validation.outcome import Outcome, from_error, without_model_warnings
from sbml_ssa.validation.semantic import check_time_course
from sbml_ssa.validation.stochastic import check_ensemble, read_problem
from sbml_ssa.validation.suite import Case, find_cases

#: With fewer runs than this, hardly any fault could fail a case.
FEWEST_RUNS = 100


@dataclass(frozen=True)
class _Example:
    name: str
    suite: str = "examples"


def validate(
    path: Path | None = None,
    methods: Sequence[str] = (),
    *,
    runs: int = 10_000,
    seed: int = 1,
    cases: Sequence[str] = (),
    threads: int | None = None,
) -> Iterator[Outcome]:
    """Check the SBML Test Suite's cases under `path`, or else the shipped models.

    Without `methods`, semantic cases run under `ode` and all others under `auto`. `cases` holds
    names, numbers, or ranges such as "1-39". A bad argument is a `ValueError`.
    """
    if runs < FEWEST_RUNS:
        raise ValueError(f"{runs} runs are too few to show a fault. Use {FEWEST_RUNS} or more.")
    choices = ["auto", *known_methods()]
    if unknown := [method for method in methods if method not in choices]:
        raise ValueError(f"There is no method {unknown[0]!r}. Choose from {', '.join(choices)}.")
    found: Sequence[Case | _Example] = find_cases(path) if path else list(map(_Example, PROCESSES))
    checked = False
    for case in _select(found, cases):
        for method in _methods_for(case.suite, methods):
            with without_model_warnings():
                outcome = _check(case, method, runs, seed, threads)
            if outcome:
                checked = True
                yield outcome
    if not checked:
        raise ValueError(
            "These methods apply to none of these cases. Stochastic cases need a method other than "
            "ode, and semantic cases with reactions need ode."
        )


def _methods_for(suite: str, asked: Sequence[str]) -> list[str]:
    if suite == "semantic":
        return list(dict.fromkeys(asked or ["ode"]))
    return [method for method in dict.fromkeys(asked or ["auto"]) if method != "ode"]


def _check(
    case: Case | _Example, method: str, runs: int, seed: int, threads: int | None
) -> Outcome | None:
    try:
        if isinstance(case, _Example):
            return check_ensemble(example_problem(case.name), method, runs, seed, threads)
        model = load(case.models()[-1])
        if case.suite == "stochastic":
            return check_ensemble(read_problem(case, model), method, runs, seed, threads)
        return check_time_course(case, model, method, seed)
    except SSAError as error:
        return from_error(case.suite, case.name, method, error)


def _select(found: Sequence[Case | _Example], wanted: Sequence[str]) -> list[Case | _Example]:
    names = [case.name for case in found]
    for pattern in wanted:
        if not any(_matches(name, pattern) for name in names):
            there = ", ".join(names) if len(names) <= 10 else f"{min(names)} to {max(names)}"
            raise ValueError(f"There is no case {pattern!r}. The cases are {there}.")
    return [
        case for case in found if not wanted or any(_matches(case.name, each) for each in wanted)
    ]


def _matches(name: str, pattern: str) -> bool:
    first, _, last = pattern.partition("-")
    if name.isdecimal() and first.isdecimal() and (last or first).isdecimal():
        return int(first) <= int(name) <= int(last or first)
    return name == pattern
