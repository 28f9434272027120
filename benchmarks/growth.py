"""How the time grows when one part of a model or a call becomes ten times as large.

Each time is of loading and a first call, so nothing but the kernels is cached. Ten times the size
should take at most 15 times as long.
"""

import sys
import time
from collections.abc import Callable, Iterator

import numpy as np

import sbml_ssa as ssa
from benchmarks import report

MOST_GROWTH = 15
_REPEATS = 2
_DECAY = "substanceOnly species X = 10;  X => ; 0.1*X;  => X; 1\n"


def timed_events(size: int) -> None:
    """Doses, each with its own event."""
    events = "\n".join(f"at time >= {k + 1}: X = X + {k % 7 + 1}" for k in range(size))
    ssa.simulate(ssa.load(_DECAY + events + "\n"), t_end=size, runs=10, threads=1)


def pending_events(size: int) -> None:
    """One delayed event, which is triggered this many times before it is first executed."""
    text = f"""
        substanceOnly species X = 0;  => X; {size};  seen = 0;  done = 0
        at X > seen: seen = X
        at 1 after X > seen, fromTrigger=false: done = done + 1
    """
    ssa.simulate(ssa.load(text), t_end=2, runs=10, threads=1)


def chained_rules(size: int) -> None:
    """Assignment rules that each read the last, and are all observed."""
    rules = "\n".join(f"r{k + 1} := r{k}/(1 + r{k}) + 0.{k + 1}1*X" for k in range(size))
    ssa.simulate(ssa.load(f"{_DECAY}r0 := X\n{rules}\n"), t_end=10, runs=10, threads=1)


def observed_formulas(size: int) -> None:
    """Formulas given to `observe`."""
    observe = [f"X/(X + {k + 1})" for k in range(size)]
    ssa.simulate(ssa.load(_DECAY), t_end=10, runs=10, threads=1, observe=observe)


def _piecewise(size: int, piece: Callable[[int], str]) -> None:
    pieces = ", ".join(f"{piece(k)}, time < {k + 1}" for k in range(size))
    model = ssa.load(f"{_DECAY}u := piecewise({pieces}, 0);  => X; u\n")
    ssa.simulate(model, t_end=size, runs=10, threads=1)


def steps(size: int) -> None:
    """A rate that is a `piecewise` of constants."""
    _piecewise(size, lambda k: f"{k % 7 + 1}.{k}")


def ramps(size: int) -> None:
    """A rate that is a `piecewise` of straight lines."""
    _piecewise(size, lambda k: f"{k % 7 + 1}.{k} + 0.{k + 1}*(time - {k})")


def scan_points(size: int) -> None:
    """A scan over an initial amount."""
    ssa.scan(ssa.load(_DECAY), {"X": np.arange(size)}, times=[0.01], threads=1)


#: The work, and the larger of its two sizes.
WORKS: dict[str, tuple[Callable[[int], None], int]] = {
    "timed events": (timed_events, 5000),
    "pending delayed events": (pending_events, 40_000),
    "chained rules, all observed": (chained_rules, 150),
    "observed formulas": (observed_formulas, 2000),
    "pieces that are steps": (steps, 2000),
    "pieces that are ramps": (ramps, 2000),
    "points of a scan over an initial amount": (scan_points, 300_000),
}


def _seconds(work: Callable[[int], None], size: int) -> float:
    """The least of a few times. Each has a slightly different size, so that no code is reused."""
    times = []
    for repeat in range(_REPEATS):
        start = time.process_time()
        work(size + repeat)
        times.append(time.process_time() - start)
    return min(times)


def _lines(only: list[str] | None, growths: list[float]) -> Iterator[list[str]]:
    for name, (work, size) in WORKS.items():
        if report.is_wanted(name, only):
            work(max(size // 200, 3))
            small, large = _seconds(work, size // 10), _seconds(work, size)
            growths.append(large / small)
            times = map(report.duration, (small, large))
            yield [name, f"{size:,}", *times, f"{large / small:.1f}x"]


def main(arguments: list[str] | None = None) -> bool:
    """Print the table, and return whether nothing grows too fast."""
    options = report.parser_for(__doc__).parse_args(arguments)
    report.print_heading("Growth with size")
    growths: list[float] = []
    header = ["What grows", "Size", "A tenth of it", "All of it", "Growth"]
    report.print_table(header, _lines(options.only, growths))
    return all(growth <= MOST_GROWTH for growth in growths)


if __name__ == "__main__":
    sys.exit(not main())
