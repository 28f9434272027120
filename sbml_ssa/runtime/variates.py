"""Draws of the `distrib` functions in kernels. Each takes a time that no parameter makes long."""

import math

import numpy as np

from sbml_ssa.expr.operations import DISTRIBUTIONS
from sbml_ssa.jit.struct import jitable
from sbml_ssa.runtime.poisson import poisson, probability
from sbml_ssa.runtime.stream import Stream

(
    NORMAL, UNIFORM, BERNOULLI, BINOMIAL, CAUCHY, CHISQUARE, EXPONENTIAL,
    GAMMA, LAPLACE, LOGNORMAL, POISSON, RAYLEIGH, GEOMETRIC,
) = range(len(DISTRIBUTIONS))  # fmt: skip

#: The least mean for which the constants of the transformed rejection hold.
_LARGE_MEAN = 10.0


@jitable
def variate(stream: Stream, family: int, a: float, b: float) -> float:
    """A draw from a family with one or two parameters, or NaN if they make no sense."""
    if not (math.isfinite(a) and math.isfinite(b)):
        return math.nan
    if family == UNIFORM:
        return a + (b - a) * stream.uniform() if a <= b else math.nan
    if family in (NORMAL, LOGNORMAL, CAUCHY, LAPLACE):
        value = a + b * _standard(stream, family) if b >= 0.0 else math.nan
        return np.exp(value) if family == LOGNORMAL else value
    if family == BERNOULLI:
        return 1.0 * (stream.uniform() < a) if 0.0 <= a <= 1.0 else math.nan
    if family == BINOMIAL:
        is_valid = 0.0 <= a == np.floor(a) and 0.0 <= b <= 1.0
        return binomial(stream, a, b) if is_valid else math.nan
    if family == POISSON:
        return poisson(stream, a) if 0.0 <= a <= 2.0**53 else math.nan
    if not a > 0.0:
        return math.nan
    if family == GEOMETRIC:
        return max(np.ceil(stream.exponential() / -np.log1p(-a)), 1.0) if a <= 1.0 else math.nan
    if family == EXPONENTIAL:
        return stream.exponential() / a
    if family == RAYLEIGH:
        return a * math.sqrt(2.0 * stream.exponential())
    shape, scale = (0.5 * a, 2.0) if family == CHISQUARE else (a, b)
    return scale * gamma(stream, shape) if scale > 0.0 else math.nan


@jitable
def _standard(stream: Stream, family: int) -> float:
    if family == CAUCHY:
        return math.tan(math.pi * (stream.uniform() - 0.5))
    if family == LAPLACE:
        return math.copysign(stream.exponential(), stream.uniform() - 0.5)
    return normal(stream)


@jitable
def normal(stream: Stream) -> float:
    """A standard normal number (Box and Muller 1958)."""
    return math.sqrt(2.0 * stream.exponential()) * math.cos(math.pi * stream.uniform())


@jitable
def gamma(stream: Stream, shape: float) -> float:
    """A gamma number of scale 1 (Marsaglia and Tsang, ACM Trans. Math. Softw. 26, 363, 2000)."""
    boost = math.exp(-stream.exponential() / shape) if shape < 1.0 else 1.0
    d = shape + (shape < 1.0) - 1.0 / 3.0
    c = 1.0 / math.sqrt(9.0 * d)
    while True:
        x = normal(stream)
        y = c * x
        if y > -1.0:
            excess = y * (3.0 + y * (3.0 + y))  # v - 1, which a large shape would round away
            if -stream.exponential() < 0.5 * x * x + d * (3.0 * math.log1p(y) - excess):
                return boost * d * (1.0 + y) ** 3


@jitable
def binomial(stream: Stream, trials: float, chance: float) -> float:
    """A binomial number, as a double, with no normal approximation."""
    p = min(chance, 1.0 - chance)
    if trials * p >= _LARGE_MEAN:
        k = _binomial_by_rejection(stream, trials, p)
    else:
        k = _binomial_by_inversion(stream, trials, p)
    return k if p == chance else trials - k


@jitable
def _binomial_by_inversion(stream: Stream, n: float, p: float) -> float:
    left, k, term = stream.uniform(), 0.0, math.exp(n * math.log1p(-p))
    while left > term > 1e-17 and k < n:  # rounding may leave the sum of all terms short of 1
        left, k = left - term, k + 1.0
        term *= (n - k + 1.0) / k * p / (1.0 - p)
    return k


@jitable
def _binomial_by_rejection(stream: Stream, n: float, p: float) -> float:
    """The transformed rejection with a squeeze of Hörmann (J. Stat. Comput. Simul. 46, 101, 1993).

    The chance of k is in proportion to that of k and n - k in two Poisson laws, whose digits last.
    """
    mean, deviation = n * p, math.sqrt(n * p * (1.0 - p))
    b = 1.15 + 2.53 * deviation
    a = 0.0248 * b + 0.01 * p - 0.0873
    whole, mode = np.floor(mean), np.floor(mean + p)
    while True:
        u, v = stream.uniform() - 0.5, stream.uniform()
        edge = 0.5 - abs(u)
        k = whole + np.floor((2.0 * a / edge + b) * u + (mean - whole + 0.5))
        if edge >= 0.07 and v <= 0.92 - 4.2 / b:
            return k
        if 0.0 <= k <= n:
            height = v * (2.83 + 5.1 / b) * deviation / (a / (edge * edge) + b)
            highest = probability(mode, mean) * probability(n - mode, n - mean)
            if height * highest <= probability(k, mean) * probability(n - k, n - mean):
                return k
