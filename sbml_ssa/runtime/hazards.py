"""Waiting-time distributions as flat tables that compiled code can read.

A table gives the cumulative hazard H = -log S at an age, and the age at a cumulative hazard.
Weibull distributions, the exponential among them, have a closed form. Any other is a chain of
arcs (see `knots`), so the two functions rise and are each other's inverse to rounding. That keeps
the remaining wait of an old clock accurate, though it is a small difference of large numbers.

    header | two guides' headers | knots, as (age, hazard, bend) | the guides' entries

A guide leads from the leading bits of an age or a hazard to a knot at or just before it.
Positions are counted from the table's start, so tables can be joined end to end.
"""

import math
import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numba.extending import register_jitable

from sbml_ssa.jit.rows import starts
from sbml_ssa.model.families import is_scipys_own, parameters_of
from sbml_ssa.runtime.density import Floats
from sbml_ssa.runtime.knots import fit_knots

# The header. The shape is 0 if there is no closed form.
_START, _END, _SHAPE, _SCALE, _AGE_GUIDE = range(5)
# A guide's header: the last knot's value, and how bits become the position of an entry.
_LIMIT, _SHIFT, _BIAS, _FIRST, _LAST, _GUIDE_SIZE = range(6)
_HAZARD_GUIDE = _AGE_GUIDE + _GUIDE_SIZE
_HEADER_SIZE = _HAZARD_GUIDE + _GUIDE_SIZE
_AGE, _HAZARD, _BEND, _KNOT_SIZE = range(4)

_MOST_ENTRIES = 16_384
_GUIDED_HAZARDS = (1e-7, 100.0)  # outside these, a lookup ends with a bisection

_kernel = register_jitable(_nrt=False, error_model="numpy", forceinline=True)


@_kernel
def cumulative_hazard(table: Any, offset: int, age: float) -> float:
    """-log S(age) for the table at `offset`: 0 before the support, and infinite from its end."""
    since = age - table[offset + _START]
    if not since > 0.0:
        return 0.0
    shape = table[offset + _SHAPE]
    if shape != 0.0:
        return _power(since / table[offset + _SCALE], shape)
    if age >= table[offset + _AGE_GUIDE + _LIMIT]:
        return math.inf
    knot = _find(table, offset, offset + _AGE_GUIDE, since, _AGE, age)
    behind = age - table[knot + _AGE]
    ahead = (table[knot + _KNOT_SIZE + _AGE] - age) * table[knot + _BEND]
    return _between(table, knot + _HAZARD, behind, ahead)


@_kernel
def age_at(table: Any, offset: int, hazard: float) -> float:
    """The age at which the cumulative hazard passes `hazard`. At a unit exponential, a draw."""
    if not hazard > 0.0:
        return table[offset + _START]
    shape = table[offset + _SHAPE]
    if shape != 0.0:
        return table[offset + _START] + table[offset + _SCALE] * _power(hazard, 1.0 / shape)
    if hazard >= table[offset + _HAZARD_GUIDE + _LIMIT]:
        return table[offset + _END]
    knot = _find(table, offset, offset + _HAZARD_GUIDE, hazard, _HAZARD, hazard)
    behind = (hazard - table[knot + _HAZARD]) * table[knot + _BEND]
    ahead = table[knot + _KNOT_SIZE + _HAZARD] - hazard
    return _between(table, knot + _AGE, behind, ahead)


@_kernel
def _power(base: float, exponent: float) -> float:
    return base if exponent == 1.0 else base**exponent


@_kernel
def _between(table: Any, at: int, behind: float, ahead: float) -> float:
    return table[at] + (table[at + _KNOT_SIZE] - table[at]) * (behind / (behind + ahead))


@_kernel
def _find(table: Any, offset: int, guide: int, key: float, column: int, value: float) -> int:
    """The position of the last knot whose `column` is at most `value`."""
    bits = int(np.float64(key).view(np.int64))
    entry = (bits >> int(table[guide + _SHIFT])) + int(table[guide + _BIAS])
    entry = offset + min(max(entry, int(table[guide + _FIRST])), int(table[guide + _LAST]))
    low = offset + int(table[entry])
    low += _KNOT_SIZE * (table[low + _KNOT_SIZE + column] <= value)  # a branch here would be slow
    if table[low + _KNOT_SIZE + column] <= value:
        high = offset + int(table[entry + 1])
        while low < high:
            middle = high - (high - low) // (2 * _KNOT_SIZE) * _KNOT_SIZE
            if table[middle + column] <= value:
                low = middle
            else:
                high = middle - _KNOT_SIZE
    return low


def hazard_table(distribution: Any) -> Floats:
    """The read-only table of a frozen, continuous scipy distribution on positive times."""
    from scipy import stats

    if not isinstance(getattr(distribution, "dist", None), stats.rv_continuous):
        raise ValueError(
            "a waiting time needs a continuous scipy distribution with its parameters given, "
            f"such as scipy.stats.gamma(4, scale=0.5), not {distribution!r}"
        )
    with np.errstate(invalid="ignore"):
        start, end = distribution.support()
    if np.ndim(start) or not start < end:
        raise ValueError(
            f"the parameters of {_spelled(distribution)} are not valid: "
            "give one number for each, within the range that scipy documents"
        )
    if start < 0:
        raise ValueError(
            f"{_spelled(distribution)} can be negative, so it cannot be a waiting time: "
            "shift it with loc, or use a truncated form such as truncnorm"
        )
    if not is_scipys_own(distribution.dist):
        return _table(distribution)
    return _named_table(distribution.dist.name, **parameters_of(distribution))


def joined(tables: Sequence[Floats]) -> tuple[Floats, list[int]]:
    """The tables in one array, and where each starts. Repeats share a copy, and so the cache."""
    distinct = {id(table): table for table in tables}
    kept = list(distinct.values())
    offsets = dict(zip(distinct, starts(kept).tolist(), strict=False))
    return np.concatenate([np.zeros(0), *kept]), [offsets[id(table)] for table in tables]


def _spelled(distribution: Any) -> str:
    keywords = (f"{name}={value}" for name, value in distribution.kwds.items())
    return f"{distribution.dist.name}({', '.join([*map(str, distribution.args), *keywords])})"


@lru_cache(maxsize=256)
def _named_table(name: str, /, **parameters: float) -> Floats:
    """The table of one of scipy's own families, shared by all objects with these parameters."""
    from scipy import stats

    shape = {"expon": 1.0, "weibull_min": parameters.get("c")}.get(name)
    if shape is None:
        return _table(getattr(stats, name)(**parameters))
    table = np.array([parameters.get("loc", 0.0), math.inf, shape, parameters.get("scale", 1.0)])
    table.flags.writeable = False
    return table


@lru_cache(maxsize=64)
def _table(distribution: Any) -> Floats:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # scipy's, about the extreme ages that we try
            knots = fit_knots(distribution)
    except (ValueError, ArithmeticError, RuntimeError) as error:
        raise ValueError(
            f"{_spelled(distribution)} cannot be a waiting time: {error}. "
            "Use another distribution or less extreme parameters"
        ) from error
    table = _pack(knots, float(distribution.support()[1]))
    table.flags.writeable = False
    return table


def _pack(knots: Floats, end: float) -> Floats:
    start = knots[0, _AGE]
    usual = np.clip(np.searchsorted(knots[:, _HAZARD], _GUIDED_HAZARDS), 1, len(knots) - 2)
    headers, entries = [start, end, 0.0, 0.0], []
    position = _HEADER_SIZE + knots.size
    for column, keys in ((_AGE, knots[:, _AGE] - start), (_HAZARD, knots[:, _HAZARD] + 0.0)):
        shift, lowest, rows = _guide(keys.view(np.int64), usual)
        headers += [knots[-1, column], shift, position - lowest, position, position + len(rows) - 2]
        entries.append(_HEADER_SIZE + _KNOT_SIZE * rows)
        position += len(rows)
    return np.concatenate([headers, knots.ravel(), *entries])


def _guide(bits: Any, usual: Any) -> tuple[int, int, Any]:
    """The bits to drop, the first bucket, and the last knot before each bucket and after all."""
    low, high = map(int, bits[usual])
    shift = max(((high - low) // _MOST_ENTRIES).bit_length(), 12)  # so a double holds a bucket
    buckets = np.arange(low >> shift, (high >> shift) + 2)
    rows = np.searchsorted(bits >> shift, buckets) - 1
    rows[0], rows[-1] = 0, len(bits) - 2
    return shift, low >> shift, np.clip(rows, 0, len(bits) - 2)
