"""Poisson numbers in a third of the time of `runtime.poisson`, for loops that do little else.

They are exact too. The other sampler stays, since released seeds must give the runs that they did.
"""

import math

import numpy as np

from sbml_ssa.codegen.random_bits import U, minus_log, to_uniform
from sbml_ssa.jit.struct import inline, jitable
from sbml_ssa.runtime.poisson import probability
from sbml_ssa.runtime.stream import Stream

#: The least mean for which the constants of Ahrens and Dieter hold.
_LARGE_MEAN = 10.0
_LAYERS = 256
_TAIL = 3.6541528853610088  # where the base layer ends, for 256 layers of equal area


def _ziggurat() -> tuple[np.ndarray, np.ndarray]:
    """The right edge of each layer under exp(-x²/2), from the base up, and the density there."""
    base = math.exp(-0.5 * _TAIL**2)
    area = _TAIL * base + math.sqrt(0.5 * math.pi) * math.erfc(_TAIL / math.sqrt(2.0))
    edges = [area / base, _TAIL]
    while len(edges) < _LAYERS:
        edges.append(math.sqrt(-2.0 * math.log(area / edges[-1] + math.exp(-0.5 * edges[-1] ** 2))))
    return np.array([*edges, 0.0]), np.exp(-0.5 * np.array([*edges, 0.0]) ** 2)


_EDGE, _DENSITY = _ziggurat()


@jitable
@inline
def quick_poisson(stream: Stream, mean: float) -> float:
    """A Poisson number, as a double.

    For a large mean it is a normal number, rounded down, which is nearly always kept (Ahrens and
    Dieter, ACM Trans. Math. Softw. 8, 163, 1982).
    """
    if mean < _LARGE_MEAN:
        k, time = 0.0, stream.exponential()
        while time < mean:
            k, time = k + 1.0, time + stream.exponential()
        return k
    k, u = _rounded(mean, quick_normal(stream)), stream.uniform()
    if 6.0 * mean * mean * u >= (mean - k) ** 3 and k >= 0.0:
        return k
    return _corrected(stream, mean, k, u)


@jitable
@inline
def _rounded(mean: float, deviations: float) -> float:
    whole = np.floor(mean)  # kept apart, so that a huge mean does not round the offset
    return whole + np.floor(mean - whole + math.sqrt(mean) * deviations)


@jitable
def _corrected(stream: Stream, mean: float, k: float, u: float) -> float:
    """Keep k, or else draw from where the Poisson law exceeds the normal, under a Laplace hat."""
    if k >= np.floor(mean - 1.1484):
        return k
    if k >= 0.0 and (1.0 - u) * normal_chance(k, mean) <= probability(k, mean):
        return k
    while True:
        distance, side = stream.exponential(), 2.0 * stream.uniform() - 1.0
        deviations = 1.8 + math.copysign(distance, side)
        if deviations > -0.6744:
            k = _rounded(mean, deviations)
            excess = probability(k, mean) - normal_chance(k, mean)
            if 0.1069 / mean * abs(side) <= excess * math.exp(distance):
                return k


@jitable
def normal_chance(k: float, mean: float) -> float:
    """The chance that the normal number rounds down to k, by a series in Hermite polynomials."""
    xx, w = (k - mean + 0.5) ** 2 / mean, 0.25 / mean
    second, fourth = xx - 1.0, (xx - 6.0) * xx + 3.0
    sixth = ((xx - 15.0) * xx + 45.0) * xx - 15.0
    eighth = (((xx - 28.0) * xx + 210.0) * xx - 420.0) * xx + 105.0
    series = 1.0 + w * (second / 6 + w * (fourth / 120 + w * (sixth / 5040 + w * eighth / 362880)))
    return series * math.exp(-0.5 * xx) / math.sqrt(2.0 * math.pi * mean)


@jitable
@inline
def quick_normal(stream: Stream) -> float:
    """A standard normal number, by the ziggurat of Marsaglia and Tsang (2000)."""
    layer, x = _in_a_layer(stream)
    return x if abs(x) < _EDGE[layer + 1] else _beyond_layer(stream, layer, x)


@jitable
@inline
def _in_a_layer(stream: Stream) -> tuple[int, float]:
    bits = stream.bits()
    layer = int(np.int64((bits >> U(4)) & U(_LAYERS - 1)))
    return layer, (2.0 * to_uniform(bits) - 1.0) * _EDGE[layer]


@jitable
def _beyond_layer(stream: Stream, layer: int, x: float) -> float:
    """The 1.5% of draws that fall in the tail, or where a layer sticks out over the curve."""
    while abs(x) >= _EDGE[layer + 1]:
        while layer == 0:
            beyond = stream.exponential() / _TAIL
            if beyond * beyond < 2.0 * stream.exponential():
                return math.copysign(_TAIL + beyond, x)
        height = _DENSITY[layer] + stream.uniform() * (_DENSITY[layer + 1] - _DENSITY[layer])
        if 0.5 * x * x < minus_log(height):
            break
        layer, x = _in_a_layer(stream)
    return x
