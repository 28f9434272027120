"""Probabilities of a distribution that defines only its density.

scipy would integrate afresh for each age, which takes minutes for one table and can miss the mass
altogether. Here the support is cut once into panels on which a Gauss rule is accurate.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_OFFSETS = 2.0 ** np.arange(-400, 200, 0.25)
_TOLERANCE = 1e-12
_NEGLIGIBLE = 1e-300
_MOST_LOST = 1e-8
_MOST_PANELS = 100_000
# Lobatto's nodes include a panel's ends, so a step of the density cannot hide beside one.
_NODES = np.array([-1, *np.polynomial.Legendre.basis(6).deriv().roots(), 1])
_WEIGHTS = 1 / (42 * np.polynomial.Legendre.basis(6)(_NODES) ** 2)


def with_probabilities(distribution: Any) -> Any:
    """The distribution, or a stand-in if it has no formula for its cdf."""
    from scipy.stats import rv_continuous

    has_formula = type(distribution.dist)._cdf is not rv_continuous._cdf
    return distribution if has_formula else _Integrated(distribution)


class _Integrated:
    """The methods of a frozen distribution that a table needs."""

    def __init__(self, distribution: Any) -> None:
        self.support, self.logpdf = distribution.support, distribution.logpdf
        self._pdf = distribution.pdf
        self._edges = self._panels()
        masses = self._mass(self._edges[:-1], self._edges[1:])
        self._before = np.append(0.0, np.cumsum(masses))
        self._after = np.append(np.cumsum(masses[::-1])[::-1], 0.0)
        if not abs(self._before[-1] - 1) < _MOST_LOST:
            raise ValueError(f"its density integrates to {self._before[-1]:.10g} and it has no cdf")

    def cdf(self, ages: Floats) -> Floats:
        edge = np.maximum(np.searchsorted(self._edges, ages, side="right") - 1, 0)
        return self._before[edge] + self._mass(np.minimum(self._edges[edge], ages), ages)

    def sf(self, ages: Floats) -> Floats:
        edge = np.minimum(np.searchsorted(self._edges, ages), len(self._edges) - 1)
        return self._after[edge] + self._mass(ages, np.maximum(self._edges[edge], ages))

    def logsf(self, ages: Floats) -> Floats:
        return np.log(self.sf(ages))

    def median(self) -> float:
        return float(np.interp(0.5, self._before, self._edges))

    def _mass(self, low: Floats, high: Floats) -> Floats:
        densities = self._pdf(low[:, None] + (high - low)[:, None] * (_NODES + 1) / 2)
        return np.where(np.isfinite(densities), densities, 0.0) @ _WEIGHTS * (high - low)

    def _panels(self) -> Floats:
        start, end = self.support()
        edges = np.unique(np.clip(np.append(start + _OFFSETS, end - _OFFSETS), start, end))
        edges = edges[np.isfinite(edges)]
        low, high = edges[:-1], edges[1:]
        while len(low):
            if len(edges) > _MOST_PANELS:
                raise ValueError("its density is too rough to be integrated")
            middle = (low + high) / 2
            mass = self._mass(low, middle) + self._mass(middle, high)
            rounding = 4 * np.spacing(high) / (high - low)
            allowed = mass * (_TOLERANCE + rounding) + _NEGLIGIBLE
            rough = (np.abs(mass - self._mass(low, high)) > allowed) & (rounding < 1)
            edges = np.append(edges, middle[rough])
            low, high = np.append(low[rough], middle[rough]), np.append(middle[rough], high[rough])
        return np.sort(edges)
