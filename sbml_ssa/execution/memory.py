"""Refusing a request that cannot fit in memory, with one that would."""

import math
from collections.abc import Callable

from sbml_ssa.driver.outputs import PER_RUN
from sbml_ssa.errors import SimulationError
from sbml_ssa.execution import machine
from sbml_ssa.execution.plan import Plan

#: Less than this is not worth asking the system about.
_ALWAYS_FITS = 2**26
#: Of the free memory, the part that a result may take.
_SHARE = 0.9
_BYTES_PER_RUN = 8 * len(PER_RUN)
#: The numbers of the runs, while they are made for a dataset or a file.
_BYTES_PER_NUMBER = 16


def check_fit(
    quantities: int,
    times: int,
    runs: int,
    points: int,
    state_size: int,
    summary: bool,
    threads: Callable[[], int],
) -> bool:
    """Raise a ValueError if the result of `runs` runs at each of `points` points is too large.

    It returns whether there is room for the end states too, each of about `state_size` values.
    """

    def need(runs: int, summary: bool) -> int:
        # A summary has four arrays for each point, three times over while they are put together,
        # and for each level of the tree that a thread is merging.
        rows = runs * points
        if summary:
            rows = 12 * points + 4 * min(threads(), rows) * runs.bit_length()
        return 8 * quantities * times * rows + (_BYTES_PER_RUN * points + _BYTES_PER_NUMBER) * runs

    needed, states = need(runs, summary), 2 * 8 * state_size * runs
    if needed + states < _ALWAYS_FITS:
        return True
    if needed <= (free := _SHARE * machine.free_memory()):
        return needed + states <= free
    if need(runs, summary=True) <= free:
        advice = 'keep="summary" would fit, and keeps the mean, sd, min and max.'
    else:
        fewer = (runs >> halvings for halvings in range(1, runs.bit_length()))
        fitting = next((count for count in fewer if need(count, summary) <= free), None)
        advice = f"runs={fitting} would fit, and first_run goes on from there." if fitting else ""
    raise ValueError(
        f"The result needs {_size(needed)} of memory, and {_size(free)} is free. {advice}"
        f"{' ' * bool(advice)}Fewer output times or observed quantities need less."
    )


def most_jumps(plan: Plan) -> float:
    """How many jumps fit in memory. Each is held up to three times while it is collected."""
    return _SHARE * machine.free_memory() / (3 * 8 * (len(plan.observed) + 3))


def too_many_jumps(firings: float) -> SimulationError:
    """The error for jumps that are about to fill the memory."""
    return SimulationError(
        f"The jumps will not fit in memory: there are {firings:,.0f} so far."
        ' keep="runs" records only the output times. Or use fewer runs or an earlier end.'
    )


def _size(size: float) -> str:
    units = ("MB", "GB", "TB", "PB")
    step = min(int(math.log10(max(size, 1e6)) / 3) - 2, len(units) - 1)
    return f"{size / 1000 ** (step + 2):,.1f} {units[step]}"
