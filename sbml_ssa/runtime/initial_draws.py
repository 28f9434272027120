"""The values that a run draws before it starts. Each depends only on the seed and the run."""

import math
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbml_ssa.expr.operations import DISTRIBUTIONS, Expr
from sbml_ssa.runtime.stream import GIVEN_VALUES, INITIAL_VALUES, key_of, uniforms

#: scipy draws for a block of runs at once. The first blocks end here, so that a few runs cost
#: little, and all later ones are as long as those together, so that many runs need few calls.
_FIRST_ENDS = (64, 1024, 4096, 16384)
_BLOCKS_KEPT = 8


class GivenDraws:
    """Each run's value of a quantity that has a scipy distribution."""

    def __init__(self, distribution: Any, key: str, seed: int, stage: int) -> None:
        self._distribution, self._seed = distribution, seed
        self._purpose = (GIVEN_VALUES, stage, zlib.crc32(key.encode()))
        #: The last blocks, by their first runs. Neighbouring tasks mostly share one.
        self._kept: dict[int, NDArray[np.float64]] = {}

    def of(self, runs: NDArray[np.int64]) -> NDArray[np.float64]:
        """The values of some runs."""
        first, last = _block_of(int(runs.min())).start, int(runs.max())
        blocks, start = [], first
        while start <= last:
            blocks.append(self._block(start))
            start += len(blocks[-1])
        return np.concatenate(blocks, dtype=float)[runs - first]

    def _block(self, start: int) -> NDArray[np.float64]:
        if (values := self._kept.get(start)) is None:
            seeds = np.random.SeedSequence(self._seed, spawn_key=(*self._purpose, start))
            generator = np.random.default_rng(seeds)
            values = self._distribution.rvs(len(_block_of(start)), random_state=generator)
            self._kept = dict([*self._kept.items(), (start, values)][-_BLOCKS_KEPT:])
        return values


def _block_of(run: int) -> range:
    size = _FIRST_ENDS[-1]
    first = (it for it in map(range, (0, *_FIRST_ENDS), _FIRST_ENDS) if run in it)
    return next(first, range(run - run % size, run - run % size + size))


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
