"""The compiled loop that merges runs up the tree of `moments`, with the arithmetic of `_merge`."""

from collections.abc import Callable

import numba
import numpy as np
from numpy.typing import NDArray

from sbml_ssa.jit.store import python_function

Floats = NDArray[np.float64]


def _compiled(function: Callable[..., None]) -> Callable[..., None]:
    values = numba.types.Array(numba.float64, 3, "C", readonly=True)
    stack, nodes = numba.float64[:, :, ::1], numba.float64[:, :, :, ::1]
    return python_function(function, numba.void(values, numba.int64, numba.float64, stack, nodes))


@_compiled
def merge_runs(values: Floats, first_run: int, narrow: float, stack: Floats, nodes: Floats) -> None:
    """Merge each group of (groups, runs, times), whose runs are numbered from `first_run`.

    The largest nodes go in order into `nodes`: (nodes, total/squares/low/high, groups, times).
    `stack` is room for (nodes on the way, total/squares/low/high, times).
    """

    def origin(low: float, high: float) -> float:
        return low if high - low < narrow * abs(low) else 0.0

    groups, runs, times = values.shape
    for group in range(groups):
        depth = row = 0
        while row < runs:
            run, top = values[group, row], stack[depth]
            size = 1 if (first_run + row) & 1 or row + 1 == runs else 2
            if size == 1:
                for time in range(times):
                    top[0, time] = run[time] - origin(run[time], run[time])
                    top[1, time] = 0.0
                    top[2, time] = top[3, time] = run[time]
            else:  # half of all merges are of two leaves, which need less work
                other = values[group, row + 1]
                for time in range(times):
                    top[2, time] = np.minimum(run[time], other[time])
                    top[3, time] = np.maximum(run[time], other[time])
                for time in range(times):
                    common = origin(top[2, time], top[3, time])
                    one, two = run[time] - common, other[time] - common
                    top[0, time] = one + two
                    top[1, time] = (one - two) * (one - two) * 0.5
            row += size
            # The top node is a right child if it ends at a multiple of twice its size.
            while 2 * size <= row and not (first_run + row) & size:
                left, right, weight = stack[depth - 1], stack[depth], 0.5 / size
                for time in range(times):
                    low = min(left[2, time], right[2, time])
                    common = origin(low, max(left[3, time], right[3, time]))
                    one = left[0, time] + size * (origin(left[2, time], left[3, time]) - common)
                    two = right[0, time] + size * (origin(right[2, time], right[3, time]) - common)
                    left[0, time] = one + two
                    gap = one - two
                    left[1, time] = gap * gap * weight + left[1, time] + right[1, time]
                for time in range(times):
                    left[2, time] = np.minimum(left[2, time], right[2, time])
                for time in range(times):
                    left[3, time] = np.maximum(left[3, time], right[3, time])
                depth, size = depth - 1, 2 * size
            depth += 1
        for node in range(depth):
            for field in range(4):
                for time in range(times):
                    nodes[node, field, group, time] = stack[node, field, time]
