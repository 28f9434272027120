"""`tau-leaping`: its speed and accuracy at a million molecules, and its bias on the DSMTS."""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

import sbml_ssa as ssa
from benchmarks.report import duration, figure, print_heading, print_table
from sbml_ssa.validation.stochastic import Problem, read_problem
from sbml_ssa.validation.suite import find_cases

_DSMTS_CASES = 39
_T_END = 10.0
#: The runs of a timed ensemble, for `auto` and for `tau-leaping`.
_EXACT_RUNS, _LEAPING_RUNS = 32, 2048


class Example(NamedTuple):
    """A model with one free count X, and each channel's change of X and propensity."""

    text: str
    changes: tuple[int, ...]
    rates: Callable[[Any], list[Any]]


EXAMPLES = {
    "Decay": Example("X => ; 0.3*X", (-1,), lambda x: [0.3 * x]),
    "Birth and death": Example("X => 2 X; X; X => ; 1.1*X", (1, -1), lambda x: [x, 1.1 * x]),
    "Immigration and death, steady": Example("=> X; 1e6; X => ; X", (1, -1), lambda x: [1e6, x]),
    "Isomerisation": Example("X -> Y; X - 2*Y; Y = 0", (-1, 1), lambda x: [x, 2 * (1e6 - x)]),
    "Dimerisation": Example(
        "2 X => Y; 1e-6*X*(X - 1)/2; Y => 2 X; Y; Y = 0",
        (-2, 2),
        lambda x: [1e-6 * x * (x - 1) / 2, (1e6 - x) / 2],
    ),
}


def moments(example: Example, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and sd by the linear noise approximation, which is exact for first-order laws."""
    changes = np.array(example.changes)

    def derivative(_: float, y: np.ndarray) -> list[float]:
        a = np.array(example.rates(y[0]))
        slope = changes @ np.subtract(example.rates(y[0] + 1), example.rates(y[0] - 1)) / 2
        return [changes @ a, 2 * slope * y[1] + changes**2 @ a]

    mean, variance = solve_ivp(derivative, (0, times[-1]), [1e6, 0], t_eval=times, rtol=1e-10).y
    return mean, np.sqrt(variance)


def seconds_per_run(model: ssa.Model, method: str, runs: int) -> float:
    """The least of five timings of the whole call, on one thread."""
    timings = []
    for seed in range(5):
        start = time.perf_counter()
        ssa.simulate(model, _T_END, runs=runs, seed=seed, method=method, threads=1, progress=False)
        timings.append(time.perf_counter() - start)
    return min(timings) / runs


def speed_row(name: str, model: ssa.Model) -> list[str]:
    """The two methods on one run, and in an ensemble."""
    exact, leaping = (seconds_per_run(model, method, 1) for method in ("auto", "tau-leaping"))
    each_exact = seconds_per_run(model, "auto", _EXACT_RUNS)
    each_leaping = seconds_per_run(model, "tau-leaping", _LEAPING_RUNS)
    return [
        name,
        *(duration(exact), duration(leaping), f"{figure(exact / leaping)}x"),
        *(duration(each_exact), duration(each_leaping), f"{figure(each_exact / each_leaping)}x"),
    ]


def summary(model: ssa.Model, times: np.ndarray, runs: int, **arguments: Any) -> ssa.Result:
    """The statistics of an ensemble."""
    arguments = {"method": "tau-leaping", "seed": 1, "progress": False, **arguments}
    return ssa.simulate(model, times=times, runs=runs, keep="summary", **arguments)


def worst(errors: np.ndarray) -> str:
    """The largest relative error, with its sign."""
    return f"{max(errors, key=abs):+.2%}"


def accuracy_row(name: str, model: ssa.Model, runs: int) -> list[str]:
    """The worst errors on a grid so coarse that it hardly shortens a leap."""
    times = _T_END * np.array([0.1, 0.3, 1.0])
    result, (mean, sd) = summary(model, times, runs), moments(EXAMPLES[name], times)
    return [name, worst(result.mean("X") / mean - 1), worst(result.sd("X") / sd - 1)]


def errors(problem: Problem, method: str, runs: int) -> np.ndarray:
    """The relative errors of the mean and of the sd, wherever the sd is not zero."""
    names = [answer.variable for answer in problem.answers]
    result = summary(problem.model, problem.times, runs, method=method, observe=names)
    found = np.hstack([[result.mean(name), result.sd(name)] for name in names])
    expected = np.hstack([[answer.mean, answer.sd] for answer in problem.answers])
    return found[:, expected[1] > 0] / expected[:, expected[1] > 0] - 1


def bias_rows(folder: Path, runs: int) -> Iterator[list[str]]:
    """For each case the worst errors over all variables and times. Those of `auto` are noise."""
    for case in find_cases(folder)[:_DSMTS_CASES]:
        problem = read_problem(case, ssa.load(case.models()[-1]))
        both = [*errors(problem, "tau-leaping", runs), *errors(problem, "auto", runs)]
        yield [case.name, *map(worst, both)]


def main(arguments: list[str] | None = None) -> None:
    """Print one table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["speed", "accuracy", "dsmts"])
    parser.add_argument("suite", nargs="?", type=Path, help="the test suite's stochastic cases")
    parser.add_argument("--runs", type=int, default=100_000, help="for accuracy and dsmts")
    given = parser.parse_args(arguments)
    if given.table == "dsmts" and given.suite is None:
        parser.error("dsmts needs the folder of the suite")
    warnings.simplefilter("ignore", ssa.ModelWarning)
    models = {name: ssa.load(f"{example.text}; X = 1e6\n") for name, example in EXAMPLES.items()}
    print_heading(f"tau-leaping: {given.table}")
    if given.table == "speed":
        methods = ["`auto`", "`tau-leaping`", "Ratio"]
        header = ["Model", f"One run: {methods[0]}", *methods[1:]]
        header += [f"Each of many: {methods[0]}", *methods[1:]]
        print_table(header, (speed_row(*pair) for pair in models.items()))
    elif given.table == "accuracy":
        rows = (accuracy_row(*pair, given.runs) for pair in models.items())
        print_table(["Model", "Mean", "Sd"], rows)
    else:
        header = ["Case", "Mean", "Sd", "Mean with `auto`", "Sd with `auto`"]
        print_table(header, bias_rows(given.suite, given.runs))


if __name__ == "__main__":
    main()
