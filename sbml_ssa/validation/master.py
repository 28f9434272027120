"""The chemical master equation of a small jump process, solved on its reachable states."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

from sbml_ssa.execution.plan import Floats

State = tuple[int, ...]
#: Takes the counts, and gives each state that one jump leads to with the rate of that jump.
Jumps = Callable[..., Iterable[tuple[State, float]]]

_MOST_LOST = 1e-10


def moments(start: State, jumps: Jumps, most: State, times: Floats) -> tuple[Floats, Floats]:
    """The mean and standard deviation of each count, as (counts, times).

    Probability that flows past the counts in `most` is lost, and must be negligible.
    """
    states, generator = _explore(start, jumps, most)
    probability = np.eye(1, len(states))[0]
    means, variances = [], []
    for step in np.diff(times, prepend=0.0):
        probability = expm_multiply(generator * step, probability)
        means.append(probability @ states)
        variances.append(probability @ (states - means[-1]) ** 2)
    if 1 - probability.sum() > _MOST_LOST:
        raise ValueError(f"The counts go past {most} too often. Allow more states.")
    return np.transpose(means), np.sqrt(np.transpose(variances))


def _explore(start: State, jumps: Jumps, most: State) -> tuple[Floats, sparse.csr_array]:
    """The reachable states, `start` first, and the matrix A of dp/dt = A p."""
    states, index = [start], {start: 0}
    entries = []
    for source, state in enumerate(states):  # the list grows meanwhile
        for target, rate in jumps(*state):
            entries.append((-rate, source, source))
            if rate > 0 and all(map(int.__le__, target, most)):
                if target not in index:
                    index[target] = len(states)
                    states.append(target)
                entries.append((rate, index[target], source))
    rates, rows, columns = zip(*entries, strict=True)
    generator = sparse.csr_array((rates, (rows, columns)), shape=(len(states),) * 2, dtype=float)
    return np.array(states, dtype=float), generator
