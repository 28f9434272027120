"""Poisson numbers of any mean up to 2^52, with no normal approximation."""

import math

import numpy as np

from sbml_ssa.jit.struct import inline, jitable
from sbml_ssa.runtime.stream import Stream

#: The least mean for which the constants of the transformed rejection hold.
_LARGE_MEAN = 10.0
#: From this count on, four terms of Stirling's series give log k! to 1e-14.
_STIRLING = 16
_LOG_FACTORIAL = np.array([math.lgamma(k + 1) for k in range(_STIRLING)])


@jitable
@inline
def poisson(stream: Stream, mean: float) -> float:
    """A Poisson number, as a double. A mean that is not positive gives 0."""
    if mean >= _LARGE_MEAN:
        return _by_rejection(stream, mean)
    return _by_inversion(stream, mean) if mean > 0.0 else 0.0


@jitable
def _by_inversion(stream: Stream, mean: float) -> float:
    left, k, p = stream.uniform(), 0.0, math.exp(-mean)
    while left > p > 1e-17:  # rounding may leave the sum of all terms just short of 1
        left, k = left - p, k + 1.0
        p *= mean / k
    return k


@jitable
def _by_rejection(stream: Stream, mean: float) -> float:
    """The transformed rejection with a squeeze of Hörmann (Insur. Math. Econ. 12, 39, 1993)."""
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = 0.02483 * b - 0.059
    whole = np.floor(mean)  # kept apart, so that a huge mean does not round the offset
    while True:
        u, v = stream.uniform() - 0.5, stream.uniform()
        edge = 0.5 - abs(u)
        k = whole + np.floor((2.0 * a / edge + b) * u + (mean - whole + 0.43))
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2.0):
            return k
        if k >= 0.0 and (edge >= 0.013 or v <= edge):
            height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)
            if height <= probability(k, mean):
                return k


@jitable
def probability(k: float, mean: float) -> float:
    """The chance of k. In `k log(mean) - mean - log k!`, a huge mean would cancel every digit."""
    if k < _STIRLING:
        return math.exp(k * math.log(mean) - mean - _LOG_FACTORIAL[int(k)])
    excess, r = k - mean, 1.0 / (k * k)
    series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r / 1680))) / k
    return math.exp(excess - k * math.log1p(excess / mean) - series) / math.sqrt(2.0 * math.pi * k)
