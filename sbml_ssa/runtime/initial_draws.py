"""The values that a run draws before it starts. Each depends only on the seed and the run."""

import math
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbml_ssa.expr.operations import DISTRIBUTIONS, Expr
from sbml_ssa.runtime.stream import GIVEN_VALUES, INITIAL_VALUES, key_of, uniforms

#: scipy draws for a block of runs at once. Blocks double from the first size to the second, so
#: that a few runs cost little and many need few calls.
_SMALLEST_BLOCK, _LARGEST_BLOCK = 64, 8192


def drawn_values(
    distribution: Any, key: str, runs: NDArray[np.int64], seed: int, stage: int
) -> NDArray[np.float64]:
    """Each run's value of a quantity that has a scipy distribution."""
    purpose = (GIVEN_VALUES, stage, zlib.crc32(key.encode()))
    first, last = _block_of(int(runs.min())).start, int(runs.max())
    blocks, start = [], first
    while start <= last:
        block = _block_of(start)
        generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(*purpose, start)))
        blocks.append(distribution.rvs(len(block), random_state=generator))
        start = block.stop
    return np.concatenate(blocks, dtype=float)[runs - first]


def _block_of(run: int) -> range:
    size = min(max(1 << run.bit_length() >> 1, _SMALLEST_BLOCK), _LARGEST_BLOCK)
    return range(run - run % size, run - run % size + size)


class InitialDraws:
    """Makes the `distrib` calls of initial assignments, in order, for many runs at once."""

    def __init__(self, runs: NDArray[np.int64], seed: int, stage: int) -> None:
        self._runs, self._seed, self._stage, self._calls = runs, seed, stage, 0
        #: Why draws gave NaN, which is no fault if `piecewise` does not use them.
        self.complaints: list[str] = []

    def restarted(self) -> "InitialDraws":
        """The same draws, from the first."""
        return InitialDraws(self._runs, self._seed, self._stage)

    def __call__(self, node: Expr, parameters: list[Any]) -> NDArray[np.float64]:
        from sbml_ssa.runtime.distrib import quantile

        key = key_of(self._seed, INITIAL_VALUES, self._stage)
        name, drawn = DISTRIBUTIONS[int(node.args[1])], []
        for u, *given in np.broadcast(uniforms(key, self._runs, self._calls), *parameters):
            try:
                drawn.append(quantile(name, float(u), list(map(float, given))))
            except ValueError as error:
                drawn.append(math.nan)
                self.complaints.append(str(error))
        self._calls += 1
        return np.array(drawn)
