"""Solving (I - γ A) y = b where the states are in an order that makes A a band."""

from typing import Any, NamedTuple

import numpy as np

from sbml_ssa.analysis.master.compiling import inlined, kernel, summing_kernel
from sbml_ssa.analysis.master.generator import Generator, Steady, Varying

#: A sum along a band of up to this many diagonals is too short for vector registers.
_NARROW = 24
_ONE = np.uint64(1)


class Ordering(NamedTuple):
    """Each state's place in the band, and the diagonals below and above the main one."""

    rank: np.ndarray
    lower: int
    upper: int


class BandFactors:
    """The factors of I - γ A. `drain` is a state, and a further outflow from it times γ."""

    def __init__(
        self,
        generator: Generator,
        ordering: Ordering,
        gamma: float,
        rates: np.ndarray,
        drain: tuple[int, float] | None,
    ) -> None:
        self._ordering = rank, lower, upper = ordering
        band = np.zeros((len(rank) + lower, lower + upper + 1))
        excess = np.ones(len(rank) + upper)
        _fill_band(generator.steady, generator.varying, rates, gamma, rank, lower, band, excess)
        if drain:
            excess[rank[drain[0]]] += drain[1]
        self._band = band.ravel()
        _factor_band(self._band, excess, len(rank), lower, upper)

    def solve(self, v: np.ndarray, _: float) -> None:
        """Overwrite each row with its solution."""
        rank, lower, upper = self._ordering
        lanes = 1 if len(v) < 3 else -(-len(v) // 4) * 4
        narrow = _solve_narrow if lower + upper <= _NARROW else _solve_wide
        solve = _solve_together if lanes > 1 else narrow
        solve(self._band, rank, lower, upper, np.zeros((len(rank) + lower + upper) * lanes), v)


@kernel
def _fill_band(
    steady: Steady,
    varying: Varying,
    rates: np.ndarray,
    gamma: float,
    rank: np.ndarray,
    lower: int,
    band: np.ndarray,
    excess: np.ndarray,
) -> None:
    n = len(rank)
    for i in range(n + 2):
        for k in range(steady.start[i], steady.start[i + 1]):
            j = rank[steady.source[k]]
            if i < n:
                band[rank[i], np.uint64(lower + j - rank[i])] += gamma * steady.rates[0, k]
            else:
                excess[j] += gamma * steady.rates[0, k]
    for k in range(len(varying.source)):
        i, j = varying.target[k], rank[varying.source[k]]
        flow = gamma * rates[varying.entry[k]] * varying.chance[k]
        if i < n:
            band[rank[i], np.uint64(lower + j - rank[i])] += flow
        else:
            excess[j] += flow


@summing_kernel
def _factor_band(band: np.ndarray, excess: np.ndarray, n: int, lower: int, upper: int) -> None:
    """Elimination without subtraction (Grassmann, Taksar and Heyman 1985).

    The band holds minus the entries. A pivot is its column's sum, and is stored as its inverse.
    """
    below, above = np.uint64(lower), np.uint64(upper)
    down = below + above
    for k in range(np.uint64(n)):
        diagonal = k * (down + _ONE) + below
        pivot = excess[k]
        for i in range(_ONE, below + _ONE):
            pivot += band[diagonal + i * down]
        inverse = 1.0 / pivot
        kept = excess[k] * inverse
        for j in range(_ONE, above + _ONE):
            excess[k + j] += kept * band[diagonal + j]
        for i in range(_ONE, below + _ONE):
            at = diagonal + i * down
            if band[at] != 0.0:
                share = band[at] = band[at] * inverse
                for j in range(_ONE, above + _ONE):
                    band[at + j] += share * band[diagonal + j]
        band[diagonal] = inverse


@summing_kernel
def _solve_wide(
    band: np.ndarray, rank: np.ndarray, lower: int, upper: int, y: np.ndarray, v: np.ndarray
) -> None:
    n, below, above = np.uint64(len(rank)), np.uint64(lower), np.uint64(upper)
    width = below + above + _ONE
    for row in range(len(v)):
        b = v[row]
        for i in range(len(rank)):
            y[below + np.uint64(rank[i])] = b[i]
        for k in range(n):
            total = y[k + below]
            for j in range(below):
                total += band[k * width + j] * y[k + j]
            y[k + below] = total
        for back in range(n):
            at = n - _ONE - back
            total = y[at + below]
            for j in range(above):
                total += band[at * width + below + above - j] * y[at + below + above - j]
            y[at + below] = total * band[at * width + below]
        for i in range(len(rank)):
            b[i] = y[below + np.uint64(rank[i])]


@kernel
def _solve_narrow(
    band: np.ndarray, rank: np.ndarray, lower: int, upper: int, y: np.ndarray, v: np.ndarray
) -> None:
    """As `_solve_wide`, but the newest entry, for which each row must wait, stays in a register."""
    n, below, above = np.uint64(len(rank)), np.uint64(lower), np.uint64(upper)
    width = below + above + _ONE
    for row in range(len(v)):
        b, newest = v[row], 0.0
        for i in range(len(rank)):
            y[below + np.uint64(rank[i])] = b[i]
        for k in range(n if lower else np.uint64(0)):
            total = y[k + below]
            for j in range(below - _ONE):
                total += band[k * width + j] * y[k + j]
            y[k + below] = newest = total + band[k * width + below - _ONE] * newest
        for back in range(n):
            at = n - _ONE - back
            total, diagonal = y[at + below], at * width + below
            for j in range(_ONE, above):
                total += band[diagonal + above + _ONE - j] * y[at + below + above + _ONE - j]
            if upper:
                total += band[diagonal + _ONE] * newest
            y[at + below] = newest = total * band[diagonal]
        for i in range(len(rank)):
            b[i] = y[below + np.uint64(rank[i])]


@inlined
def _add_four(
    band: np.ndarray, first: Any, count: Any, y: np.ndarray, at: Any, lanes: Any, to: Any, by: float
) -> None:
    """Add a row of the band times `y` from `at` to four neighbours in `y`, and scale them."""
    one, two, three = _ONE, np.uint64(2), np.uint64(3)
    a, b, c, d = y[to], y[to + one], y[to + two], y[to + three]
    for j in range(count):
        entry, here = band[first + j], at + j * lanes
        a, b = a + entry * y[here], b + entry * y[here + one]
        c, d = c + entry * y[here + two], d + entry * y[here + three]
    y[to], y[to + one], y[to + two], y[to + three] = a * by, b * by, c * by, d * by


@kernel
def _solve_together(
    band: np.ndarray, rank: np.ndarray, lower: int, upper: int, y: np.ndarray, v: np.ndarray
) -> None:
    """All rows in one pass over the band. `y` holds their entries for one state side by side."""
    n, below, above = np.uint64(len(rank)), np.uint64(lower), np.uint64(upper)
    width, lanes = below + above + _ONE, np.uint64(len(y) // (len(rank) + lower + upper))
    for i in range(n):
        for row in range(np.uint64(len(v))):
            y[(below + np.uint64(rank[i])) * lanes + row] = v[row, i]
    for k in range(n):
        for lane in range(np.uint64(0), lanes, np.uint64(4)):
            to = (k + below) * lanes + lane
            _add_four(band, k * width, below, y, k * lanes + lane, lanes, to, 1.0)
    for back in range(n):
        state = n - _ONE - back
        diagonal = state * width + below
        for lane in range(np.uint64(0), lanes, np.uint64(4)):
            to = (state + below) * lanes + lane
            _add_four(band, diagonal + _ONE, above, y, to + lanes, lanes, to, band[diagonal])
    for i in range(n):
        for row in range(np.uint64(len(v))):
            v[row, i] = y[(below + np.uint64(rank[i])) * lanes + row]
