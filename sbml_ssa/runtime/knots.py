"""A cumulative hazard as a chain of hyperbolic arcs between knots.

An arc passes through its two knots and the true curve's midpoint. Unlike a polynomial it always
rises, and its inverse is another arc, so one set of knots serves both directions exactly.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sbml_ssa.runtime.density import Floats, with_probabilities
from sbml_ssa.runtime.survival import true_hazard

#: The relative error of the cumulative hazard, between the two hazards that follow.
TOLERANCE = 1e-8
LEAST_HAZARD, GREATEST_HAZARD = 1e-20, 1e20
#: The error in probability that is allowed where halving an arc does not help: scipy's own noise.
NOISE = 1e-9
#: The table ends at this age, or at this many medians if that is more.
GREATEST_AGE = 1e30

_POWERS_OF_TWO = 2.0 ** np.arange(-1000, 1001)
_LARGEST = 2.0**1020
_MOST_ARCS = 200_000
_MOST_BEND = 1e3
_CERTAIN = 18.0  # a cumulative hazard that leaves about TOLERANCE of the probability
_QUARTERS = np.array([0.25, 0.5, 0.75])

Curve = Callable[[Floats], Floats]


def fit_knots(distribution: Any) -> Floats:
    """Rows of age, cumulative hazard and the bend of the arc to the next row.

    The first row is the start of the support, and the last is its end or a huge age or hazard.
    """
    start, end = map(float, distribution.support())
    with np.errstate(all="ignore"):
        distribution = with_probabilities(distribution)
        curve = partial(_known_hazard, distribution)
        median = float(distribution.median())
        horizon = min(end, GREATEST_AGE * max(1.0, median), _POWERS_OF_TWO[-1])
        ages, hazards = _octaves(curve, start, horizon, median)
        knots = _refine(curve, ages, hazards)
        knots = np.vstack([[start, 0.0, 1.0], knots[np.isfinite(knots[:, 1])]])
        knots[:, 1] = np.maximum.accumulate(knots[:, 1])
        age, hazard, _ = knots[-1]
        if hazard < _CERTAIN and age < horizon * (1 - 1e-14):
            raise ValueError(f"scipy gives no survival probability for it past {age:g}")
        knots[-1, 2] = 1.0
        return np.vstack([knots, _last_knot(knots, end)])


def _known_hazard(distribution: Any, ages: Floats) -> Floats:
    hazards = true_hazard(distribution, ages.ravel()).reshape(ages.shape)
    return np.where(np.isnan(hazards), np.inf, np.maximum(hazards, 0.0))


def _octaves(curve: Curve, start: float, end: float, median: float) -> tuple[Floats, Floats]:
    """First knots, at powers of two past the start, as far as the hazards of interest go."""
    inside = np.nextafter(start, np.inf) if start else _POWERS_OF_TWO[0], np.nextafter(end, 0)
    ages = np.unique(np.clip(start + _POWERS_OF_TWO, *inside))
    middle = min(int(np.searchsorted(ages, median)), len(ages) - 1)
    early = _walk(curve, ages[:middle][::-1], lambda h: (h > LEAST_HAZARD) & (h < np.inf))
    late = _walk(curve, ages[middle:], lambda h: h < GREATEST_HAZARD)
    if len(early) and early[-1] == np.inf:
        if not (len(early) > 1 and early[-2] < NOISE):
            raise ValueError(f"scipy gives no probability for it at {ages[middle - len(early)]:g}")
        early = early[:-1]
    return ages[middle - len(early) : middle + len(late)], np.concatenate([early[::-1], late])


def _walk(curve: Curve, ages: Floats, wanted: Callable[[Floats], Any]) -> Floats:
    """The hazards up to the first that is not wanted. scipy is not asked about absurd ages."""
    hazards = np.empty(0)
    while len(hazards) < len(ages):
        hazards = np.append(hazards, curve(ages[len(hazards) : len(hazards) * 3 // 2 + 4]))
        if not (good := wanted(hazards)).all():
            return hazards[: np.argmin(good) + 1]
    return hazards


def _refine(curve: Curve, ages: Floats, hazards: Floats) -> Floats:
    """Halve each arc until it meets the curve at its quarters."""
    knots = [np.array([[ages[-1], hazards[-1], 1.0]])]
    x, h = np.column_stack([ages[:-1], ages[1:]]), np.column_stack([hazards[:-1], hazards[1:]])
    before = np.full(len(x), np.inf)
    while len(x):
        if len(x) + sum(map(len, knots)) > _MOST_ARCS:
            raise ValueError("scipy's probabilities for it are too rough to be put in a table")
        inner_x = x[:, :1] + np.diff(x) * _QUARTERS
        inner_h = curve(inner_x)
        bend, error = _fit_arcs(x, h, inner_x, inner_h)
        done = _is_close(x, h, error, before)
        knots.append(np.column_stack([x[:, 0], h[:, 0], bend])[done])
        x, h = _halves(x[~done], inner_x[~done, 1]), _halves(h[~done], inner_h[~done, 1])
        before = np.tile(error[~done], 2)
    rows = np.vstack(knots)
    return rows[np.argsort(rows[:, 0])]


def _halves(ends: Floats, middles: Floats) -> Floats:
    return np.column_stack([np.append(ends[:, 0], middles), np.append(middles, ends[:, 1])])


def _fit_arcs(x: Floats, h: Floats, inner_x: Floats, inner_h: Floats) -> tuple[Floats, Floats]:
    """Each arc's bend, and its greatest distance from the three inner points."""
    behind, ahead = (inner_x - x[:, :1]) / np.diff(x), (x[:, 1:] - inner_x) / np.diff(x)
    bend = (h[:, 1] - inner_h[:, 1]) / (inner_h[:, 1] - h[:, 0]) * behind[:, 1] / ahead[:, 1]
    bend = np.where(np.isfinite(bend) & (bend > 0), np.clip(bend, 1 / _MOST_BEND, _MOST_BEND), 1.0)
    arc = h[:, :1] + np.diff(h) * behind / (behind + bend[:, None] * ahead)
    return bend, np.abs(arc - inner_h).max(axis=1)


def _is_close(x: Floats, h: Floats, error: Floats, before: Floats) -> Any:
    """Which arcs need no halving. `before` is the error of the arc that each was cut from."""
    low, rise = h[:, 0], h[:, 1] - h[:, 0]
    doubles = (x[:, 1] - x[:, 0]) / np.spacing(x[:, 0])
    out_of_range = (h[:, 1] <= LEAST_HAZARD) | (low >= GREATEST_HAZARD)
    # The margin is for the points between the quarters, and the second term for the age's rounding.
    accurate = error <= TOLERANCE / 4 * low + rise / doubles
    noisy = (error > before / 2) & (error * np.exp(-low) < NOISE / 4)
    short = rise <= np.minimum(low, np.maximum(0.25, low / 4))  # or three points might miss a step
    return out_of_range | (doubles < 2) | (short & (accurate | noisy))


def _last_knot(knots: Floats, end: float) -> Floats:
    """Where the last known hazard, if it stays, meets the end of the support or of the doubles."""
    age, hazard, _ = knots[-1]
    earlier = knots[max(int(np.searchsorted(knots[:, 1], 0.95 * hazard)) - 1, 0)]
    slope = (hazard - earlier[1]) / (age - earlier[0])
    last = min(end, _LARGEST, age + _LARGEST / slope)
    return np.array([last, hazard + slope * (last - age), 1.0])
