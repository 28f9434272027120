"""Solving (I - γ A) y = b for a generator A, by the cheapest of three methods."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal

import numpy as np

from sbml_ssa.analysis.master.banded import BandFactors, Ordering
from sbml_ssa.analysis.master.compiling import kernel
from sbml_ssa.analysis.master.generator import Generator, Steady, Varying
from sbml_ssa.analysis.master.products import add_sources

Method = Literal["band", "sparse", "iterative"]

#: A band this narrow is not worth reordering.
_NARROW = 8
#: Factors may take this many bytes, or else this many for each transition.
_SMALL_FACTORS, _BYTES_PER_TRANSITION = 2**25, 120
#: Where iterations fail, they may take this many.
_LARGEST_FACTORS = 1e9
_MOST_ITERATIONS = 1000
#: The share of the dropped fill that incomplete factors move to the diagonal.
_RELAXATION = 0.85


class NotSolved(Exception):
    """The iterations have not converged, or the factors are singular."""


@kernel
def _add_exits(
    steady: Steady, varying: Varying, rates: np.ndarray, gamma: float, v: np.ndarray
) -> None:
    n = v.shape[1] - 2
    for row in range(len(v)):
        for i in range(n, n + 2):
            for k in range(steady.start[i], steady.start[i + 1]):
                v[row, i] += gamma * steady.rates[0, k] * v[row, steady.source[k]]
    for k in range(len(varying.source)):
        if varying.target[k] >= n:
            flow = gamma * rates[varying.entry[k]] * varying.chance[k]
            for row in range(len(v)):
                v[row, varying.target[k]] += flow * v[row, varying.source[k]]


@kernel
def _factor_incompletely(
    start: np.ndarray, column: np.ndarray, values: np.ndarray, diagonal: np.ndarray, at: np.ndarray
) -> None:
    """Relaxed ILU(0) of the transposed matrix, whose rows sum to at least 1."""
    for i in range(len(diagonal)):
        for k in range(start[i], start[i + 1]):
            at[column[k]] = k
            if column[k] == i:
                diagonal[i] = k
        for k in range(start[i], diagonal[i]):
            pivot = diagonal[column[k]]
            values[k] *= values[pivot]
            for other in range(pivot + 1, start[column[k] + 1]):
                if at[column[other]] >= start[i]:
                    values[at[column[other]]] -= values[k] * values[other]
                else:
                    values[diagonal[i]] -= _RELAXATION * values[k] * values[other]
        values[diagonal[i]] = 1.0 / values[diagonal[i]]


@kernel
def _precondition(
    start: np.ndarray, column: np.ndarray, values: np.ndarray, diagonal: np.ndarray, y: np.ndarray
) -> None:
    for i in range(len(y)):
        value = y[i] = y[i] * values[diagonal[i]]
        for k in range(np.uint64(diagonal[i] + 1), np.uint64(start[i + 1])):
            y[column[k]] -= values[k] * value
    for i in range(len(y) - 1, -1, -1):
        value = y[i]
        for k in range(np.uint64(start[i]), np.uint64(diagonal[i])):
            y[column[k]] -= values[k] * value


class System:
    """The linear systems of one generator, and what they would cost in nanoseconds."""

    def __init__(self, generator: Generator) -> None:
        self.generator, self.size = generator, generator.size
        self.transitions = len(generator.steady.source) + len(generator.varying.source)

    @cached_property
    def ordering(self) -> Ordering:
        """The order of the states that gives the narrowest band."""
        from scipy.sparse import csgraph, csr_array

        source, target = self.generator.links()
        source, target = (part[target < self.size].view(np.int32) for part in (source, target))

        def band_of(rank: np.ndarray) -> Ordering:
            apart = rank[target] - rank[source]
            return Ordering(rank, int(apart.max(initial=0)), -int(apart.min(initial=0)))

        bands = [band_of(np.arange(self.size, dtype=np.int32))]
        if min(bands[0][1:]) > _NARROW or max(bands[0][1:]) > _NARROW**2:
            graph = csr_array((np.ones(len(source), bool), (target, source)), (self.size,) * 2)
            order = csgraph.reverse_cuthill_mckee(graph)
            bands.append(band_of(np.argsort(order).astype(np.int32)))
        return min(bands, key=lambda band: (band[1] + 1) * (band[2] + 1))

    @property
    def is_ordered(self) -> bool:
        """Whether the costs can be had without first finding the ordering."""
        return "ordering" in vars(self)

    def costs(self, stiffness: float, solves: float) -> dict[Method, float]:
        """For the methods that fit in memory. `stiffness` is γ times the largest rate."""
        n, (_, lower, upper) = self.size, self.ordering
        room = max(_SMALL_FACTORS, _BYTES_PER_TRANSITION * self.transitions)
        iterations = min(4 + 1.5 * math.sqrt(stiffness), 4 + lower + upper, 300)
        costs: dict[Method, float] = {
            "iterative": 3e5 + 150 * self.transitions
            + solves * iterations * (5e4 + 20 * n + 5 * self.transitions)
        }  # fmt: skip
        if self.band_bytes <= room:
            costs["band"] = 1e4 + n * (20 + 0.3 * lower * upper + 2 * (lower + upper))
            costs["band"] += solves * (5e3 + n * (10 + 0.5 * (lower + upper)))
        front, entries = min(lower, upper) + 1, self._sparse_entries
        if 12 * entries <= room:
            costs["sparse"] = 3e5 + 1500 * n + 40 * entries + 3 * front**3
            costs["sparse"] += solves * (1e4 + 3 * entries)
        return costs

    @property
    def band_bytes(self) -> int:
        """The memory that the band would take."""
        return 8 * self.size * (sum(self.ordering[1:]) + 1)

    @property
    def _sparse_entries(self) -> float:
        """About how many entries sparse factors have, from the width of the set."""
        front = min(self.ordering[1:]) + 1
        return 4 * front**2 + 5.5 * self.size * math.log2(front) + self.transitions

    def can_use_band(self) -> bool:
        """Whether the band, which keeps all digits at any γ, can be had with an effort."""
        _, lower, upper = self.ordering
        return self.band_bytes <= _LARGEST_FACTORS and self.size * lower * upper <= 3e10

    def can_use_sparse(self) -> bool:
        """Whether sparse factors can be had with an effort."""
        return 12 * self._sparse_entries <= _LARGEST_FACTORS and min(self.ordering[1:]) <= 3000

    def cheapest(self, stiffness: float, solves: float) -> Method:
        """The method that should take least time."""
        costs = self.costs(stiffness, solves)
        return min(costs, key=costs.__getitem__)


class Resolvent:
    """(I - γ A)⁻¹. With `drained`, whatever enters that state is taken out at once."""

    def __init__(
        self,
        system: System,
        method: Method,
        gamma: float,
        table: np.ndarray,
        drained: int | None = None,
    ) -> None:
        self.system, self.method, self.gamma, self.table = system, method, gamma, table
        self.generator = system.generator
        factorise = {"band": self._band, "sparse": self._sparse, "iterative": self._iterative}
        self._solve = factorise[method](drained)

    def solve(self, v: np.ndarray, tolerance: float) -> np.ndarray:
        """Overwrite a vector with the solution. Iterations aim at a residual of `tolerance`."""
        self.solve_rows(v[:1], tolerance)
        if len(v) > 1:
            generator = self.generator
            add_sources(generator.steady, generator.varying, self.table, v[0], self.gamma, v)
            self.solve_rows(v[1:], tolerance)
        return v

    def solve_rows(self, v: np.ndarray, tolerance: float) -> None:
        """Overwrite each row with its own solution."""
        self._solve(v, tolerance)
        _add_exits(self.generator.steady, self.generator.varying, self.table[0], self.gamma, v)

    def _band(self, drained: int | None) -> Callable[[np.ndarray, float], None]:
        drain = None if drained is None else (drained, self._drain())
        ordering = self.system.ordering
        return BandFactors(self.generator, ordering, self.gamma, self.table[0], drain).solve

    def _drain(self) -> float:
        return self.gamma * self.generator.outflow(self.table[0]).max()

    def _matrix(self, drained: int | None) -> Any:
        from scipy.sparse import csc_array, csr_array, diags_array

        generator, n = self.generator, self.system.size
        (start, source, rates, _), varying = generator.steady, generator.varying
        parts = (
            rates[0, : start[n]],
            source[: start[n]].view(np.int32),
            start[: n + 1].view(np.int32),
        )
        inflow = csr_array(parts, (n, n)).tocsc()
        if len(varying.source):
            flows = self.table[0, varying.entry] * varying.chance
            places = varying.target.view(np.int32), varying.source.view(np.int32)
            inflow += csc_array((flows, places), (n + 2, n))[:n]
        inflow.sum_duplicates()
        inflow.data *= -self.gamma
        diagonal = 1 + self.gamma * generator.outflow(self.table[0])[:n]
        if drained is not None:
            diagonal[drained] += self._drain()
        matrix = inflow + diags_array(diagonal, format="csc")
        matrix.sort_indices()
        return matrix

    def _sparse(self, drained: int | None) -> Callable[[np.ndarray, float], None]:
        from scipy.sparse.linalg import splu

        try:
            options = {"SymmetricMode": True}
            factors = splu(
                self._matrix(drained), "MMD_AT_PLUS_A", 0.0, panel_size=1, options=options
            )
        except RuntimeError as error:
            raise NotSolved from error

        def solve(v: np.ndarray, _: float) -> None:
            v[:, :-2] = factors.solve(v[:, :-2].T).T

        return solve

    def _iterative(self, drained: int | None) -> Callable[[np.ndarray, float], None]:
        from scipy.sparse.linalg import LinearOperator, bicgstab

        matrix, n = self._matrix(drained), self.system.size
        start, column = matrix.indptr.astype(np.int32), matrix.indices.astype(np.uint32)
        factors = start, column, matrix.data.copy(), np.zeros(n, np.int32)
        _factor_incompletely(*factors, np.full(n, -1, np.int32))

        def precondition(b: np.ndarray) -> np.ndarray:
            y = b.copy()
            _precondition(*factors, y)
            return y

        inverse = LinearOperator((n, n), precondition, dtype=float)

        def solve(v: np.ndarray, tolerance: float) -> None:
            for b in v[:, :-2]:
                if not (size := np.linalg.norm(b)):
                    continue
                # scipy's tests for a breakdown are absolute. A restart gets over one.
                unit, rtol = b / size, min(max(tolerance / math.sqrt(n) / size, 1e-14), 1e-2)
                y = unit
                for _ in range(8):
                    y, failure = bicgstab(
                        matrix, unit, y, rtol=rtol, maxiter=_MOST_ITERATIONS, M=inverse
                    )
                    if failure >= 0:
                        break
                if failure or not np.isfinite(y).all():
                    raise NotSolved
                b[:] = y * size

        return solve
