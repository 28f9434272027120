"""The cost of a firing with a delay or a clock, against a plain one.

In each model every reaction has the delay or the clock. A completion does not count as a firing,
so a delayed firing is charged for both.
"""

from collections.abc import Iterator

from scipy import stats

import sbml_ssa as ssa
from benchmarks import report
from benchmarks.ours import nanoseconds_per_firing, runner

BASELINE = "modified-next-reaction"
_METHODS = (BASELINE, "next-reaction")
_FIRINGS = 2e6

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
    baseline = None
    for name, model in models():
        if baseline is None or report.is_wanted(name, only):
            t_end = _FIRINGS / len(model.reactions)
            costs = [nanoseconds_per_firing(runner(model, method), t_end) for method in _METHODS]
            baseline = baseline or costs[0]
            yield [name, *(f"{cost:.0f} ns ({cost / baseline:.1f}x)" for cost in costs)]


def main(arguments: list[str] | None = None) -> None:
    """Print the table."""
    options = report.parser_for(__doc__).parse_args(arguments)
    report.print_heading("Delays and clocks")
    print(f"Time per firing on a ring of four reactions, and its ratio to plain `{BASELINE}`:\n")
    header = ["Every reaction", *(f"`{method}`" for method in _METHODS)]
    report.print_table(header, _lines(options.only))


if __name__ == "__main__":
    main()
