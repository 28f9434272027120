"""The cost of a firing with a delay or a clock, against a plain one.

In each model every reaction has the delay or the clock. A completion does not count as a firing,
so a delayed firing is charged for both.
"""

from collections.abc import Iterator

import numpy as np
from scipy import stats

import sbml_ssa as ssa
from benchmarks import report
from benchmarks.ours import runner
from benchmarks.work import Run

BASELINE = "modified-next-reaction"
_METHODS = (BASELINE, "next-reaction")
_FIRINGS, _ROUNDS = 1e6, 6

# Each reaction changes the next one's law, so that clocks must carry over their unspent draws.
_RING = """
    substanceOnly species A = 100, B = 100, C = 100, D = 100
    R1: A => B; k * A
    R2: B => C; k * B
    R3: C => D; k * C
    R4: D => A; k * D
    k = 0.01
"""
#: Times are in units of a plain reaction's mean wait, so a delay of 30 keeps about 100 pending.
_DELAYS = {
    "fixed delay": 30.0,
    "gamma delay": stats.gamma(4, scale=7.5),
    "lognormal delay": stats.lognorm(0.5, scale=27),
}
_CLOCKS = {
    "exponential clock": stats.expon(),
    "Weibull clock": stats.weibull_min(2.5),
    "gamma clock": stats.gamma(4, scale=0.25),
    "lognormal clock": stats.lognorm(0.5),
}


def models() -> Iterator[tuple[str, ssa.Model]]:
    """The plain ring, and the ring with each kind of waiting time."""
    plain = ssa.load(_RING)
    yield "plain", plain
    for add, kinds in ((ssa.Model.with_delay, _DELAYS), (ssa.Model.with_clock, _CLOCKS)):
        for name, waiting_time in kinds.items():
            model = plain
            for reaction in plain.reactions:
                model = add(model, reaction, waiting_time)
            yield name, model


def _lines(only: list[str] | None) -> Iterator[list[str]]:
    """The least cost over several rounds, because the machine's speed drifts between them."""
    wanted = [(name, m) for name, m in models() if name == "plain" or report.is_wanted(name, only)]
    runs = [[runner(model, method) for method in _METHODS] for _, model in wanted]
    rounds = [[[_cost(run) for run in row] for row in runs] for _ in range(_ROUNDS)]
    costs = np.min(rounds, axis=0)
    for (name, _), row in zip(wanted, costs, strict=True):
        yield [name, *(f"{cost:.0f} ns ({cost / costs[0, 0]:.1f}x)" for cost in row)]


def _cost(run: Run) -> float:
    sample = run(1, _FIRINGS / 4, 1)  # four reactions, each about once per unit of time
    return 1e9 * sample.seconds / sample.firings


def main(arguments: list[str] | None = None) -> None:
    """Print the table."""
    options = report.parser_for(__doc__).parse_args(arguments)
    report.print_heading("Delays and clocks")
    print(f"Time per firing on a ring of four reactions, and its ratio to plain `{BASELINE}`:\n")
    header = ["Every reaction", *(f"`{method}`" for method in _METHODS)]
    report.print_table(header, _lines(options.only))


if __name__ == "__main__":
    main()
