"""The cumulative hazard, -log S, of a scipy distribution, with all its digits in both tails.

scipy's `logsf` is often the logarithm of a number that has underflowed, or of `1 - cdf`. Its
`logpdf` is nearly always a formula, so where the first has lost its digits we integrate the second.
"""

from typing import Any

import numpy as np

from sbml_ssa.runtime.density import Floats

# The exp-sinh rule for an integral over (0, inf) that decays on a scale near 1.
_STEP = 0.1
_GRID = np.arange(-35, 46) * _STEP
_LOG_NODES = np.pi / 2 * np.sinh(_GRID)
_LOG_WEIGHTS = _LOG_NODES + np.log(_STEP * np.pi / 2 * np.cosh(_GRID))

_FEW_DIGITS = (1e-17, 1e-5)  # a survival in this range may be `1 - cdf`
_UNDERFLOW = 1e-290
_LOG_OF_NO_DOUBLE = -750.0  # a `logsf` below this did not come from `log(sf)`
_CONVERGED = 1e-5  # the relative error with half the nodes; all of them square it
_AGREEMENT = 1e-10  # an integral that is further than this from scipy's survival has failed


def true_hazard(distribution: Any, ages: Floats) -> Floats:
    """The cumulative hazard at ages inside the support. It is not finite where scipy gives out."""
    below = distribution.cdf(ages)
    hazards = -np.log1p(-below)
    late = ~(below < 0.99)
    hazards[late] = -_log_survival(distribution, ages[late])
    return hazards


def _log_survival(distribution: Any, ages: Floats) -> Floats:
    survival = distribution.sf(ages)
    logs = np.log(survival)
    tiny = ~(survival > _UNDERFLOW)
    logs[tiny] = distribution.logsf(ages[tiny])
    has_formula = np.isfinite(logs) & (logs < _LOG_OF_NO_DOUBLE)
    doubtful = (survival > _FEW_DIGITS[0]) & (survival < _FEW_DIGITS[1])
    lost = np.flatnonzero((tiny | doubtful) & ~has_formula)
    integrals = _log_tail_integral(distribution, ages[lost])
    good = ~np.isnan(integrals) & ~(np.abs(np.exp(integrals) - survival[lost]) > _AGREEMENT)
    logs[lost[good]] = integrals[good]
    return logs


def _log_tail_integral(distribution: Any, ages: Floats) -> Floats:
    """The logarithm of the density's integral from each age onward, or NaN if it is unsure."""
    from scipy.special import logsumexp

    start, end = distribution.support()
    room = end - ages
    reach = np.minimum(ages - start, room)
    probe = 1e-4 * reach
    fall = distribution.logpdf(ages) - distribution.logpdf(ages + probe)
    decay_length = np.where(fall > 1e-4, probe / fall, reach)[:, None]
    steps = decay_length * np.exp(_LOG_NODES)
    squeeze = 1 + steps / room[:, None]  # maps (0, inf) onto what is left of the support
    terms = distribution.logpdf(ages[:, None] + steps / squeeze)
    terms += _LOG_WEIGHTS + np.log(decay_length) - 2 * np.log(squeeze)
    terms[~np.isfinite(terms)] = -np.inf
    fine, coarse = logsumexp(terms, axis=1), logsumexp(terms[:, ::2], axis=1) + np.log(2)
    return np.where(np.isclose(fine, coarse, rtol=_CONVERGED, atol=0), fine, np.nan)
