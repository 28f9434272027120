"""`tau-leaping`: its speed and accuracy on large, stiff and forced models, and on the DSMTS."""

import argparse
import math
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import sbml_ssa as ssa
from benchmarks.report import add_data_flag, duration, figure, print_heading, print_table
from sbml_ssa.validation.stochastic import Problem, read_problem
from sbml_ssa.validation.suite import find_cases

_DSMTS_CASES = 39
_T_END = 10.0
#: The runs of a timed ensemble, for `auto` and for `tau-leaping`.
_EXACT_RUNS, _LEAPING_RUNS = 32, 512
_REPEATS = 3
FORCED = "=> X; 1e6*(1 + 0.5*sin(time)); X => ; X; X = 0\n"
#: `direct` makes at most about this many firings of a run. Its time is scaled up from there.
_MOST_FIRINGS = 3e7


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


def seconds_per_run(model: ssa.Model, method: str, runs: int, t_end: float = _T_END) -> float:
    """The least of some timings of the whole call, on one thread."""
    timings = []
    for seed in range(_REPEATS):
        start = time.process_time()
        ssa.simulate(model, t_end, runs=runs, seed=seed, method=method, threads=1, progress=False)
        timings.append(time.process_time() - start)
    return min(timings) / runs


def exchange_means(times: np.ndarray) -> np.ndarray:
    """Those of A and B in `fast-exchange`, which are Poisson."""
    rates = np.array([[-1e5, 1e5], [1e5, -1e5 - 2]])
    steady = np.linalg.solve(rates, [-1e6, 0])
    return np.array([steady - expm(rates * time) @ steady for time in times]).T


def forced_means(times: np.ndarray) -> np.ndarray:
    """That of X in `FORCED`, which is Poisson."""
    wave = np.sin(times) - np.cos(times) + np.exp(-times)
    return np.array([1e6 * (1 - np.exp(-times) + 0.25 * wave)])


def against_direct(
    name: str, model: ssa.Model, t_end: float, means: Callable[..., Any]
) -> list[str]:
    """The ratios of the times, alone and in an ensemble, and the worst errors at 100 times."""
    result, shorter = summary(model, np.linspace(0, t_end, 101)[1:], 10_000, threads=1), t_end
    call = {"seed": 1, "method": "tau-leaping", "progress": False}
    firings = part = ssa.simulate(model, t_end, **call).firings[0]
    while part > _MOST_FIRINGS:
        shorter /= 2
        part = ssa.simulate(model, shorter, **call).firings[0]
    cells = [name]
    for exact_runs, leaping_runs in ((1, 1), (_EXACT_RUNS, _LEAPING_RUNS)):
        exact = seconds_per_run(model, "direct", exact_runs, shorter) * firings / part
        leaping = seconds_per_run(model, "tau-leaping", leaping_runs, t_end)
        cells += [duration(exact) + "†" * (shorter < t_end), duration(leaping)]
        cells.append(f"{figure(exact / leaping)}x")
    expected = means(result.time)
    found = np.array([[result.mean(key), result.sd(key)] for key in model.species])
    errors = found[:, 0] / expected - 1, found[:, 1] / np.sqrt(expected) - 1
    return [*cells, *(worst(it.ravel()) for it in errors)]


def against_copasi(path: Path) -> Iterator[list[str]]:
    """Ten years of measles by both programs' tau-leaping, with the infected at the end."""
    import basico

    model, runs, t_end = ssa.load(path), 32, 10.0
    basico.load_model_from_string(model.to_sbml())
    basico.set_model_unit(quantity_unit="#")
    for key in model.species:  # as counts, whatever the change of the unit has made of them
        start = ssa.simulate(model, times=[0], method="ode", observe=key)[key].item()
        basico.set_species(key, exact=True, initial_particle_number=start)
    infected, least = [], math.inf
    for seed in range(runs):
        start = time.process_time()
        settings = {"intervals": 100, "use_seed": True, "seed": seed + 1, "max_steps": 10**9}
        table = basico.run_time_course(duration=t_end, method="tauleap", **settings)
        least = min(least, time.process_time() - start)
        infected.append(table["I"].iloc[-1])
    ours = seconds_per_run(model, "tau-leaping", 1, t_end)
    result = summary(model, np.linspace(0, t_end, 101), runs, threads=1)
    yield ["COPASI", duration(least), "1x", f"{np.mean(infected):,.0f} ± {np.std(infected):,.0f}"]
    spread = f"{result.mean('I')[-1]:,.0f} ± {result.sd('I')[-1]:,.0f}"
    yield ["sbml-ssa", duration(ours), f"{figure(least / ours)}x", spread]


def print_stiff_and_forced(problems: Path) -> None:
    """The goals are 200 times `direct`, 1% in the mean, 5% in the sd, and COPASI's speed."""
    exchange = ssa.load(problems / "fast-exchange.ant")
    header = ["Model", "One run: `direct`", "`tau-leaping`", "Ratio"]
    header += ["Each of many: `direct`", "`tau-leaping`", "Ratio", "Mean", "Sd"]
    cases = [
        ("Fast exchange, to t = 10", exchange, 10.0, exchange_means),
        ("Forced immigration, to t = 10", ssa.load(FORCED), 10.0, forced_means),
    ]
    print_table(header, (against_direct(*case) for case in cases))
    print("† Scaled up by the firings from a shorter run. The errors are the worst at 100 times,")
    print("from 10,000 runs, so noise alone gives about 2% in the sd.\n")
    header = ["Seasonal measles", "One run", "Speed", "Infected after ten years (32 runs)"]
    print_table(header, against_copasi(problems / "seasonal-measles.ant"))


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
    parser.add_argument("table", nargs="?", default="speed", choices=["speed", "accuracy", "dsmts"])
    add_data_flag(parser, required=False)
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
        if given.data:
            print_stiff_and_forced(given.data / "problems")
    elif given.table == "accuracy":
        rows = (accuracy_row(*pair, given.runs) for pair in models.items())
        print_table(["Model", "Mean", "Sd"], rows)
    else:
        header = ["Case", "Mean", "Sd", "Mean with `auto`", "Sd with `auto`"]
        print_table(header, bias_rows(given.suite, given.runs))


if __name__ == "__main__":
    main()
