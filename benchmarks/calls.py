"""Short calls with changed values against roadrunner, and runs that each have their own values."""

from collections.abc import Callable
from functools import partial
from itertools import count
from statistics import harmonic_mean

import numpy as np
import pandas as pd
from scipy import stats

import sbml_ssa as ssa
from benchmarks.report import figure, print_heading, print_table
from benchmarks.turns import cores, keep_to, median_round, seconds_of
from sbml_ssa.importer.load import example_path

_T_END, _POINTS, _RUNS = 5, 11, 100_000


def short_calls(runs: int) -> list[str]:
    """Each call has a new value and a new seed, as in an optimiser."""
    import roadrunner

    model, calls = ssa.example("gene_expression"), count()
    peer = roadrunner.RoadRunner(str(example_path("gene_expression")))
    peer.setIntegrator("gillespie")
    peer.integrator.variable_step_size = False

    def ours() -> None:
        call = next(calls)
        changed = model.with_values({"k_m": 2 + 1e-9 * call})
        ssa.simulate(changed, _T_END, _POINTS, runs=runs, seed=call, threads=1)

    def theirs() -> None:
        peer["k_m"] = 2 + 1e-9 * next(calls)
        for _ in range(runs):
            peer.reset()
            peer.simulate(0, _T_END, _POINTS)

    keep_to(cores()[:1])
    own, other = median_round(lambda: [seconds_of(ours, 50), seconds_of(theirs, 1 + 100 // runs)])
    return [
        f"{runs:,}",
        f"{figure(own * 1e6)} µs",
        f"{figure(other * 1e6)} µs",
        figure(own / other),
    ]


def own_values(name: str, study: Callable[..., object], plain: Callable[..., object]) -> list[str]:
    """The time against that of plain runs, and the gain of a second thread."""
    first, second = pair = cores()[:2]

    def on(some: list[int], call: Callable[..., object]) -> float:
        keep_to(some)
        return seconds_of(partial(call, threads=len(some)))

    own, other = median_round(lambda: [on([first], study), on([first], plain)])
    one, two = median_round(
        lambda: [harmonic_mean([on([first], study), on([second], study)]), on(pair, study)]
    )
    return [name, f"{figure(own * 1e3)} ms", figure(own / other), f"{figure(one / two)}x"]


def main() -> None:
    """Print the tables."""
    print_heading("Short calls, and runs with their own values", ["libroadrunner"])
    print_table(["Runs", "sbml-ssa", "roadrunner", "Ratio"], map(short_calls, (1, 100)))
    model = ssa.example("gene_expression")
    arguments = {"t_end": _T_END, "points": _POINTS, "seed": 1, "observe": ["M", "P"]}
    plain = partial(ssa.simulate, model, runs=_RUNS, **arguments)
    drawn = model.with_values({"k_m": stats.gamma(20, scale=0.1), "k_p": stats.lognorm(0.1, 0, 5)})
    random = np.random.default_rng(1)
    table = pd.DataFrame({"k_m": random.gamma(20, 0.1, _RUNS), "k_p": random.gamma(50, 0.1, _RUNS)})
    studies = {
        "Two drawn parameters": partial(ssa.simulate, drawn, runs=_RUNS, **arguments),
        "A table of two columns": partial(ssa.scan, model, table, **arguments),
    }
    print_table(
        ["100,000 runs", "Time", "Against plain runs", "Two threads"],
        (own_values(name, study, plain) for name, study in studies.items()),
    )


if __name__ == "__main__":
    main()
