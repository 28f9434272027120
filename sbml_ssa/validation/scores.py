"""How well a sample fits an expected mean and standard deviation.

Z and Y are the SBML Test Suite's scores. Their ranges assume normal data and ignore that there are
many points, so they do not decide. The verdict comes from *e-values*: statistics that are never
negative and have a mean of at most 1 when the simulator is right. By Markov's inequality one
reaches 1/p with probability at most p, for any shape of distribution and any number of runs. A mean
of e-values is an e-value, however they depend on each other.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sbml_ssa.execution.plan import Floats

#: A case fails if its p-value is under this.
FALSE_ALARM_RATE = 1e-5

#: The Z at which the verdict turns, about. The test of the mean is tuned to it.
_TURNING_SCORE = 5.3
_STAKES = 0.5 ** np.arange(12)
#: A variance that seems too small could be made up by rare values that were not seen. They are
#: taken to lie within this many standard deviations, or twice as far as the furthest seen.
_LEAST_REACH = 5.0


@dataclass(frozen=True)
class Score:
    """The scores of one variable at one time. One that is not defined there is NaN."""

    #: The logarithm of the e-value.
    evidence: float
    z: float = math.nan
    y: float = math.nan
    corrected_y: float = math.nan


def score(sample: Floats, mean: float, sd: float) -> Score:
    """Score a sample against its true mean and standard deviation."""
    if not np.isfinite(sample).all():
        return Score(math.inf)
    if sd == 0:
        return Score(0.0 if np.allclose(sample, mean, rtol=1e-6, atol=1e-9) else math.inf)
    deviations, counts = np.unique((sample - mean) / sd, return_counts=True)
    runs, squares = len(sample), deviations**2
    variance = float(counts @ squares) / runs
    y = math.sqrt(runs / 2) * (variance - 1)
    kurtosis = float(counts @ squares**2) / runs / variance**2 if variance > 0 else math.nan
    reach = max(_LEAST_REACH**2, 4 * squares.max())
    evidence = [
        _mean_is_higher(deviations, counts),
        _mean_is_higher(-deviations, counts),
        _bet(squares - 1, counts),
        _bet((1 - squares) / (reach - 1), counts),
    ]
    return Score(
        evidence=_average(evidence),
        z=float(counts @ deviations) / math.sqrt(runs),
        y=y,
        corrected_y=y / math.sqrt((kurtosis - 1) / 2) if kurtosis > 1 + 1e-9 else math.nan,
    )


def score_mean(sample: Floats, mean: float) -> Score:
    """Score a sample against its true mean alone, taking its own spread for the true one."""
    full = score(sample, mean, float(np.std(sample)))
    return Score(full.evidence, full.z)


def score_median(sample: Floats, median: float) -> Score:
    """Score a sample against its true median, by the side on which each value lies."""
    sides = np.sign(sample - median)
    full = score(sides, 0.0, 1.0 if sides.any() else 0.0)
    return Score(full.evidence, full.z)


def p_value(scores: Sequence[Score]) -> float:
    """A bound on the chance that a correct simulator fits all the points this badly."""
    return math.exp(-max(_average([each.evidence for each in scores]), 0.0))


def _mean_is_higher(deviations: Floats, counts: NDArray[np.intp]) -> float:
    """Catoni's product: each factor 1 + sx + (sx)²/2 is positive, and its mean is 1 + s²/2."""
    runs = counts.sum()
    stake = _TURNING_SCORE / math.sqrt(runs)
    steps = stake * deviations
    return float(counts @ np.log1p(steps + steps**2 / 2)) - runs * math.log1p(stake**2 / 2)


def _bet(gains: Floats, counts: NDArray[np.intp]) -> float:
    """The wealth from staking a fixed share on each of these fair gains, none under -1."""
    with np.errstate(divide="ignore"):
        return _average((np.log1p(np.outer(_STAKES, gains)) * counts).sum(axis=1))


def _average(logarithms: Sequence[float] | Floats) -> float:
    return float(np.logaddexp.reduce(logarithms)) - math.log(len(logarithms))
