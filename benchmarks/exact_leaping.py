"""Exact leaping against `batss` and `direct`, and what `auto` costs where leaps gain nothing."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import sbml_ssa as ssa
from benchmarks.report import duration, figure, is_wanted, parser_for, print_heading, print_table
from benchmarks.turns import cores, keep_to

LOTKA_VOLTERRA = "R => 2 R; R;  R + F => 2 F; R*F/n;  F => ; F;  n = 1e8; R = n/2; F = n/2\n"
SIR = "S + I => 2 I; 3*S*I/n;  I => R; I;  n = 1e9; S = n - 20; I = 20; R = 0\n"
GENE = """
Off => On; Off;  On => Off; On;  => M; 50*On;  M => ; M;  => P; 20*M;  P => ; 0.1*P
Off = 0; On = 1; M = 10; P = 0
"""
_GOAL_OVER_BATSS, _GOAL_OVER_DIRECT = 15.0, 20.0
_POINTS = 101


def timed(model: ssa.Model, t_end: float, method: str = "auto", runs: int = 1) -> tuple:
    """The seconds of a whole call on one thread, and its result."""
    start = time.process_time()
    result = ssa.simulate(model, t_end, _POINTS, method=method, runs=runs, seed=1, threads=1)
    return time.process_time() - start, result


def least(call: Callable[[], tuple], repeats: int = 3) -> tuple:
    """The quickest of some calls. The first may compile."""
    return min((call() for _ in range(repeats)), key=lambda outcome: outcome[0])


def batss_run(n: float) -> tuple[float, float]:
    """The seconds that `batss` simulates for, and the prey at the end."""
    import batss

    prey, predator = batss.species("R F")
    reactions = [prey >> 2 * prey, prey + predator >> 2 * predator, predator >> None]
    start = {prey: int(n / 2), predator: int(n / 2)}
    simulation = batss.Simulation(start, reactions, volume=n, seed=1)
    began = time.process_time()
    simulation.run(10.0, history_interval=10.0 / (_POINTS - 1), timer=False)
    return time.process_time() - began, float(simulation.config_dict[prey])


def lotka_volterra(met: list[bool]) -> None:
    """One run at each size. The prey at the end must be that of the ODE, but for the noise."""
    model = ssa.load(LOTKA_VOLTERRA)
    limit = ssa.simulate(model, 10, method="ode")["R"][0, -1] / 1e8

    def rows() -> Iterator[list[str]]:
        for power in range(4, 11):
            n = 10.0**power
            seconds, result = least(partial(timed, model.with_values({"n": n}), 10))
            ends, cells = [result["R"][0, -1]], ["", ""]
            if power <= 8:
                theirs, end = least(partial(batss_run, n), 3 if power < 7 else 1)
                ends, cells = [*ends, end], [duration(theirs), f"{figure(theirs / seconds)}x"]
                met.append(power < 8 or theirs >= _GOAL_OVER_BATSS * seconds)
            agrees = all(abs(end / n - limit) < 100 / math.sqrt(n) for end in ends)
            met.append(agrees)
            per_firing = figure(1e9 * seconds / result.firings[0])
            yield [f"10^{power}", duration(seconds), per_firing, *cells, "yes" if agrees else "NO"]

    print(f"Lotka-Volterra to t = 10. The goal at 10^8 is a lead of {_GOAL_OVER_BATSS:g}x.\n")
    print_table(["n", "`auto`", "ns per firing", "batss", "Lead", "Near the ODE"], rows())


def epidemic(met: list[bool], is_full: bool) -> None:
    """From 20 cases among 10^9. The share that is ever infected solves 1 - z = exp(-3 z)."""
    model, final = ssa.load(SIR), 0.9404797907
    seconds, result = least(partial(timed, model, 40))
    smaller = model if is_full else model.with_values({"n": 1e8})
    timed(smaller, 1, "direct")
    singly, other = timed(smaller, 40, "direct")
    singly *= 1 if is_full else result.firings[0] / other.firings[0]
    agrees = abs(result["R"][0, -1] / 1e9 - final) < 1e-4
    met += [agrees, singly >= _GOAL_OVER_DIRECT * seconds]
    print(f"An SIR epidemic among 10^9. The goal is a lead of {_GOAL_OVER_DIRECT:g}x.\n")
    row = [f"{result.firings[0]:.3g}", duration(seconds), duration(singly) + "†" * (not is_full)]
    row += [f"{figure(singly / seconds)}x", "yes" if agrees else "NO"]
    print_table(["Firings", "`auto`", "`direct`", "Lead", "Final size right"], [row])
    if not is_full:
        print("† Timed among 10^8, and scaled by the firings. `--full` runs all of it.\n")


def small_counts() -> None:
    """`auto` and `direct` in turns, up to and through the counts at which leaps begin to pay."""
    prey, gene = ssa.load(LOTKA_VOLTERRA), ssa.load(GENE)
    works = [("A gene, one short run", gene, 1, 1), ("A gene", gene, 100, 256)]
    for n, runs in ((1e3, 256), (1e4, 64), (3e4, 32), (1e5, 32), (1e4, 1), (1e5, 1)):
        works.append((f"Lotka-Volterra, n = {n:,.0f}", prey.with_values({"n": n}), 10, runs))

    def rows() -> Iterator[list[str]]:
        for name, model, t_end, runs in works:
            rounds = [
                [timed(model, t_end, method, runs)[0] for method in ("auto", "direct")]
                for _ in range(4 if runs > 1 else 20)
            ]
            auto, direct = np.min(rounds, axis=0)
            yield [name, str(runs), duration(auto), duration(direct), f"{auto / direct:.2f}"]

    print("Where leaps gain little or nothing.\n")
    print_table(["Model", "Runs", "`auto`", "`direct`", "Ratio"], rows())


def main(arguments: list[str] | None = None) -> bool:
    """Print the tables, and return whether the goals are met and the answers right."""
    parser = parser_for(__doc__)
    parser.add_argument("--full", action="store_true", help="run the whole epidemic by `direct`")
    given, met = parser.parse_args(arguments), list[bool]()
    keep_to(cores()[-1:])
    print_heading("Exact leaping", ["batss"])
    for name, part in {
        "lotka-volterra": partial(lotka_volterra, met),
        "sir": partial(epidemic, met, given.full),
        "small": small_counts,
    }.items():
        if is_wanted(name, given.only):
            part()
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
