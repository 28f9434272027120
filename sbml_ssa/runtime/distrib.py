"""The distributions of SBML's `distrib` package, drawn by inversion.

Two more parameters truncate a distribution to the range between them, both ends included.
Each tail has its own pair of functions, so that a range far from the centre keeps its digits.
"""

import math
import sys
from collections.abc import Callable, Sequence
from typing import NamedTuple

from scipy import special

Function = Callable[[float], float]

_LOG_OF_LARGEST = math.log(sys.float_info.max)


class _Law(NamedTuple):
    """P(X <= x) and P(X > x), their inverses, and the range of X."""

    below: Function
    above: Function
    at_below: Function
    at_above: Function
    least: float = -math.inf
    greatest: float = math.inf
    whole: bool = False


def quantile(name: str, u: float, parameters: Sequence[float]) -> float:
    """The draw of a `distrib` function that belongs to the uniform number `u` in (0, 1)."""
    values = [float(value) for value in parameters]
    build, counts = _FAMILIES[name]
    try:
        _require(len(values) in counts, f"it takes {' or '.join(map(str, counts))} arguments")
        truncated = len(counts) > 1 and len(values) == counts[-1]
        own, bounds = (values[:-2], values[-2:]) if truncated else (values, [-math.inf, math.inf])
        _require(all(map(math.isfinite, own)), "its parameters must be finite")
        return float(_draw(build(*own), u, *bounds))
    except ValueError as error:
        call = f"{name}({', '.join(f'{value:g}' for value in values)})"
        raise ValueError(f"{call} cannot be drawn: {error}") from None


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise ValueError(message)


def _draw(law: _Law, u: float, low: float, high: float) -> float:
    _require(low <= high, "its minimum must not be above its maximum")
    low, high = max(low, law.least), min(high, law.greatest)
    if law.whole:
        low, high = -(-low // 1), high // 1 if high < math.inf else high
    _require(low <= high and low < math.inf and high > -math.inf, "no value lies in its range")
    if low == high:
        return low
    edge = low - 1 if law.whole else low
    before, after = (law.below(edge), law.above(edge)) if low > law.least else (0.0, 1.0)
    within, beyond = (law.below(high), law.above(high)) if high < law.greatest else (1.0, 0.0)
    _require(within > 0 and after > 0, "its range is too improbable for a double")
    below, above = (1 - u) * before + u * within, (1 - u) * after + u * beyond
    tiniest = math.ulp(0.0)
    value = law.at_below(max(below, tiniest)) if below < 0.5 else law.at_above(max(above, tiniest))
    return min(max(value, low), high)


def _point(value: float) -> _Law:
    return _Law(float, float, float, float, value, value)


def _symmetric(centre: float, scale: float, tail: Function, at_tail: Function) -> _Law:
    """A law from the lower tail of its standard form."""
    _require(scale >= 0, "its scale must not be negative")
    if scale == 0:
        return _point(centre)
    return _Law(
        lambda x: tail((x - centre) / scale),
        lambda x: tail((centre - x) / scale),
        lambda p: centre + scale * at_tail(p),
        lambda p: centre - scale * at_tail(p),
    )


def _normal(mean: float, deviation: float) -> _Law:
    return _symmetric(mean, deviation, special.ndtr, special.ndtri)


def _cauchy(*parameters: float) -> _Law:
    centre, scale = (0.0, *parameters)[-2:]
    return _symmetric(
        centre, scale, lambda z: math.atan2(1, -z) / math.pi, lambda p: -1 / math.tan(math.pi * p)
    )


def _laplace(*parameters: float) -> _Law:
    def tail(z: float) -> float:
        return math.exp(z) / 2 if z < 0 else 1 - math.exp(-z) / 2

    centre, scale = (0.0, *parameters)[-2:]
    return _symmetric(centre, scale, tail, lambda p: math.log(2 * p))


def _transformed(law: _Law, outward: Function, inward: Function) -> _Law:
    """The law of `outward(X)`, for a rising function whose inverse is `inward`."""
    return _Law(
        lambda x: law.below(inward(x)),
        lambda x: law.above(inward(x)),
        lambda p: outward(law.at_below(p)),
        lambda p: outward(law.at_above(p)),
        outward(law.least),
        outward(law.greatest),
    )


def _lognormal(mean: float, deviation: float) -> _Law:
    def exp(x: float) -> float:
        return math.exp(x) if x < _LOG_OF_LARGEST else math.inf

    return _transformed(_normal(mean, deviation), exp, math.log)


def _uniform(low: float, high: float) -> _Law:
    _require(low <= high, "its minimum must not be above its maximum")
    return _Law(
        lambda x: (x - low) / (high - low),
        lambda x: (high - x) / (high - low),
        lambda p: low + p * (high - low),
        lambda p: high - p * (high - low),
        low,
        high,
    )


def _exponential(rate: float) -> _Law:
    _require(rate > 0, "its rate must be positive")
    return _Law(
        lambda x: -math.expm1(-rate * x),
        lambda x: math.exp(-rate * x),
        lambda p: -math.log1p(-p) / rate,
        lambda p: -math.log(p) / rate,
        least=0.0,
    )


def _rayleigh(scale: float) -> _Law:
    _require(scale > 0, "its scale must be positive")
    return _transformed(
        _exponential(0.5), lambda x: scale * math.sqrt(x), lambda x: (x / scale) * (x / scale)
    )


def _gamma(shape: float, scale: float) -> _Law:
    _require(shape > 0 and scale > 0, "its parameters must be positive")
    return _Law(
        lambda x: special.gammainc(shape, x / scale),
        lambda x: special.gammaincc(shape, x / scale),
        lambda p: scale * special.gammaincinv(shape, p),
        lambda p: scale * special.gammainccinv(shape, p),
        least=0.0,
    )


def _counting(below: Function, above: Function, mean: float, greatest: float) -> _Law:
    """A law on the whole numbers from 0."""
    return _Law(
        below,
        above,
        lambda p: _first(lambda k: k >= greatest or below(k) >= p, mean),
        lambda p: _first(lambda k: k >= greatest or above(k) <= p, mean),
        0.0,
        greatest,
        whole=True,
    )


def _first(holds: Callable[[float], bool], guess: float) -> float:
    """The least whole number from 0 at which a condition holds that then stays true."""
    fails, passes = -1, int(guess) + 1
    while not holds(float(passes)):
        fails, passes = passes, 2 * passes
    while passes - fails > 1:
        middle = (fails + passes) // 2
        fails, passes = (fails, middle) if holds(float(middle)) else (middle, passes)
    return float(passes)


def _poisson(rate: float) -> _Law:
    _require(0 <= rate <= 2**53, "its rate must be between 0 and 2^53")
    if rate == 0:
        return _point(0.0)
    return _counting(
        lambda k: special.pdtr(k, rate), lambda k: special.pdtrc(k, rate), rate, math.inf
    )


def _binomial(trials: float, chance: float) -> _Law:
    _require(trials >= 0 and trials.is_integer(), "its number of trials must be a whole number")
    _require(0 <= chance <= 1, "its probability must be between 0 and 1")
    if chance in (0, 1):
        return _point(trials * chance)
    return _counting(
        lambda k: special.betaincc(k + 1, trials - k, chance),
        lambda k: special.betainc(k + 1, trials - k, chance),
        trials * chance,
        trials,
    )


def _geometric(chance: float) -> _Law:
    _require(0 < chance <= 1, "its probability must be above 0 and at most 1")
    if chance == 1:
        return _point(1.0)
    wait = _exponential(-math.log1p(-chance))
    return wait._replace(
        at_below=lambda p: -(-wait.at_below(p) // 1),
        at_above=lambda p: -(-wait.at_above(p) // 1),
        least=1.0,
        whole=True,
    )


#: Each function's law and its possible numbers of arguments. The last of several is truncated.
_FAMILIES: dict[str, tuple[Callable[..., _Law], tuple[int, ...]]] = {
    "normal": (_normal, (2, 4)),
    "uniform": (_uniform, (2,)),
    "bernoulli": (lambda chance: _binomial(1.0, chance), (1,)),
    "binomial": (_binomial, (2, 4)),
    "cauchy": (_cauchy, (1, 2, 4)),
    "chisquare": (lambda freedom: _gamma(freedom / 2, 2.0), (1, 3)),
    "exponential": (_exponential, (1, 3)),
    "gamma": (_gamma, (2, 4)),
    "laplace": (_laplace, (1, 2, 4)),
    "lognormal": (_lognormal, (2, 4)),
    "poisson": (_poisson, (1, 3)),
    "rayleigh": (_rayleigh, (1, 3)),
    "geometric": (_geometric, (1, 3)),
}
