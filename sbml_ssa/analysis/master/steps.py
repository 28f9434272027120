"""Four ways to take a step of p' = A(t) p on a fixed set of states.

exp(A t) never increases a sum of absolute values. So the errors of the steps add up, and the error
of one step is at most the integral of its residual.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from sbml_ssa.analysis.master.generator import LOST, Generator
from sbml_ssa.analysis.master.linear import Method, Resolvent, System
from sbml_ssa.analysis.master.products import add_chebyshev_terms, add_product, sum_series

#: Gives the tables of varying rates at fractions of the step.
Tables = Callable[[np.ndarray], np.ndarray]


class Trial(NamedTuple):
    """A step that may yet be rejected."""

    vector: np.ndarray
    #: The integral of the probabilities over the step.
    occupancy: np.ndarray
    #: For each row, its part of the error that is not in the row LOST, and that error's order.
    error: np.ndarray
    order: int
    #: The products with the generator that it took, each of which adds a relative rounding error.
    terms: int = 0


# ---- Uniformisation (Jensen 1953)

DEGREE = 6
_NODES = 0.5 - 0.5 * np.cos(np.pi * np.arange(2 * DEGREE + 1) / (2 * DEGREE))
_FIT = np.linalg.inv(np.vander(_NODES[::2], increasing=True))
_BETWEEN = np.vander(_NODES[1::2], DEGREE + 1, increasing=True)


def uniformised(
    generator: Generator, tables: Tables, v: np.ndarray, h: float, tail: float, most: float
) -> Trial | None:
    """A step whose series leaves out `tail`, or None if it has a mean of over `most` terms.

    Varying rates are replaced by polynomials, whose misfit is measured between their nodes.
    """
    n, varies = v.shape[1], len(generator.varying.source) > 0
    powers, peak = np.zeros((0, len(v), 0)), np.zeros(0)
    if varies:
        table = tables(_NODES)
        changes = (table - table[0]).reshape(len(_NODES), -1)
        fitted = _FIT @ changes[::2]
        misfit = np.abs(_BETWEEN @ fitted - changes[1::2]).max(axis=0)[: table.shape[2]]
        powers, peak = fitted.reshape(-1, *table.shape[1:]), table[:, 0].max(axis=0)
        powers[0] += table[0]
    rate = max(generator.outflow(1.05 * peak).max(), (4.0 if varies else 1e-3) / h)
    if rate * h > most:
        return None
    chances, tails = _poisson(rate * h, tail)
    terms = np.zeros((len(powers) + 2 - varies, *v.shape))
    terms[0], out, occupancy = v, np.zeros_like(v), np.zeros(n)
    steady, varying = generator.steady, generator.varying
    sum_series(steady, varying, powers, rate, rate * h, (chances, tails), terms, out, occupancy)
    out[0, LOST] += tails[-1] * v[0].sum()
    error: np.ndarray = np.zeros(n)
    if varies:
        excess = np.maximum(1.5 * misfit - 1e-14 * peak, 0.0)[varying.entry] * varying.chance
        error = 2 * np.bincount(varying.source, excess, n) * np.abs(occupancy)
        error += 2 * tails[-1] * np.abs(terms[len(chances) % len(terms), 0])
    return Trial(out, occupancy, error, DEGREE + 2, len(chances))


def _poisson(mean: float, tail: float) -> tuple[np.ndarray, np.ndarray]:
    """P(N = k) and P(N > k), until the latter is below `tail`."""
    mode = int(mean)
    above = np.cumprod(mean / np.arange(mode + 1, mean + 38 * math.sqrt(mean) + 170))
    below = np.cumprod(np.arange(mode, 0, -1) / mean)
    chances = np.concatenate([below[::-1], [1.0], above])
    chances /= chances.sum()
    tails = np.append(np.cumsum(chances[:0:-1])[::-1], 0.0)
    count = np.argmax(tails <= tail) + 1
    return chances[:count], tails[:count]


# ---- Constant rates on a large set: a Chebyshev series (Tal-Ezer and Kosloff 1984)

#: Rounding errors are about this share of the sizes of the terms, for each term.
_ROUNDING = 4 * np.finfo(float).eps
#: The terms for each root of the mean.
CHEBYSHEV_TERMS = 6.5


def chebyshev_terms(mean: float) -> float:
    """About how many terms the series needs where uniformisation needs `mean`."""
    return CHEBYSHEV_TERMS * math.sqrt(mean) + 5


def chebyshev(generator: Generator, v: np.ndarray, h: float, allowed: float) -> Trial | None:
    """A step without derivatives, or None if its terms grow too much.

    With P = I + A / rate and s = rate t, the sum of c_k(s) T_k(P) p up to m has the residual
    (c_(m+1) T_m - c_m T_(m+1)) p / 2, where c_k = 2 exp(-s) I_k(s). The terms stay small if the
    fast reactions are near their equilibria. They cancel, so tiny probabilities lose their digits.
    """
    from scipy.special import ive

    rate, n = generator.steady.outflow[0].max(), v.shape[1]
    most = int(2 * chebyshev_terms(rate * h))
    coefficients = 2 * ive(np.arange(2 * most), rate * h)
    integrals = 2 * np.cumsum(np.cumsum(coefficients[:0:-1]))[::-1]
    coefficients[0], integrals[0] = coefficients[0] / 2, integrals[0] / 2
    terms, out, occupancy, norms = np.zeros((2, n)), np.zeros_like(v), np.zeros(n), np.ones(most)
    terms[0], weights = v[0], (coefficients, integrals)
    k = add_chebyshev_terms(
        generator.steady, rate, weights, 2 * allowed, terms, out[0], occupancy, norms
    )
    residual = 0.5 * (integrals[k - 1] * norms[k] + integrals[k] * norms[k - 1])
    error = residual + _ROUNDING * (integrals[: k + 1] @ norms[: k + 1])
    if not error <= 2 * allowed:
        return None
    return Trial(out, occupancy / rate, np.full(n, error / n), 1, k)


# ---- Constant, stiff rates: a restricted Padé approximant (Nørsett 1978)

LAGUERRE_SOLVES = 12
#: The step is this many times γ: a zero of the Laguerre polynomial, so that stiff modes vanish.
LAGUERRE_SPAN = float(np.polynomial.laguerre.laggauss(LAGUERRE_SOLVES)[0][4])


@cache
def _laguerre_weights() -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Each term's weight, that weight's integral and ∫|L_k|, and the variation of the last."""
    x = np.linspace(0, LAGUERRE_SPAN, 4001)
    values = np.polynomial.laguerre.lagvander(x, LAGUERRE_SOLVES + 1)
    ends = values[-1]
    areas = np.trapezoid(np.abs(values), x, axis=0)
    variation = np.abs(np.diff(values[:, LAGUERRE_SOLVES])).sum()
    integrals = np.diff(-np.diff(ends), prepend=0.0)
    return np.diff(ends, prepend=0.0), integrals, 1.001 * areas, 1.001 * (1 + variation)


def laguerre(resolvent: Resolvent, v: np.ndarray, allowed: float) -> Trial:
    """A step of LAGUERRE_SPAN times γ, with one factorisation.

    With B = γ A and u_k = -B (I - B)⁻¹ u_(k-1), the sum of (L_k - L_(k-1))(t/γ) u_k up to m has the
    residual L_m B u_m, plus L_(k-1) times what the kth solution has missed.
    """
    generator, gamma = resolvent.generator, resolvent.gamma
    weights, integrals, areas, variation = _laguerre_weights()

    def product(u: np.ndarray) -> np.ndarray:
        out = np.zeros_like(u)
        add_product(generator.steady, generator.varying, resolvent.table, u, gamma, out)
        return out

    out, occupancy, error, slope = v.copy(), integrals[0] * v[0], np.zeros(v.shape[1]), product(v)
    for k in range(1, LAGUERRE_SOLVES + 1):
        u = resolvent.solve(-slope, 0.01 * allowed)
        before, slope = slope, product(u)
        error += areas[k - 1] * np.abs(u[0] - slope[0] + before[0])
        out += weights[k] * u
        occupancy += integrals[k] * u[0]
    direct, by_parts = areas[LAGUERRE_SOLVES] * np.abs(slope[0]), variation * np.abs(u[0])
    error += min(direct, by_parts, key=np.sum)
    return Trial(out, gamma * occupancy, error, LAGUERRE_SOLVES // 2, LAGUERRE_SOLVES)


# ---- Varying, stiff rates: ESDIRK4(3)6L[2]SA (Kennedy and Carpenter 2003)

ESDIRK_SOLVES, ESDIRK_GAMMA = 5, 0.25
_STAGES = np.array([
    [0, 0, 0, 0, 0, 0],
    [1 / 4, 1 / 4, 0, 0, 0, 0],
    [8611 / 62500, -1743 / 31250, 1 / 4, 0, 0, 0],
    [5012029 / 34652500, -654441 / 2922500, 174375 / 388108, 1 / 4, 0, 0],
    [15267082809 / 155376265600, -71443401 / 120774400, 730878875 / 902184768,
     2285395 / 8070912, 1 / 4, 0],
    [82889 / 524892, 0, 15625 / 83664, 69875 / 102672, -2260 / 8211, 1 / 4],
])  # fmt: skip
_EMBEDDED = np.array([
    4586570599 / 29645900160, 0, 178811875 / 945068544, 814220225 / 1159782912,
    -3700637 / 11593932, 61727 / 225920,
])  # fmt: skip
_TIMES = _STAGES.sum(axis=1)


def esdirk(
    system: System, method: Method, tables: Tables, v: np.ndarray, h: float, allowed: float
) -> Trial:
    """A step of order 4. Its error is taken to be that of the embedded step of order 3."""
    generator, table = system.generator, tables(_TIMES)
    slopes = np.zeros((len(_TIMES), *v.shape))
    flat = slopes.reshape(len(_TIMES), -1)
    add_product(generator.steady, generator.varying, table[0], v, h, slopes[0])
    for i in range(1, len(_TIMES)):
        known = v + (_STAGES[i, :i] @ flat[:i]).reshape(v.shape)
        resolvent = Resolvent(system, method, ESDIRK_GAMMA * h, table[i])
        stage = resolvent.solve(known.copy(), 1e-3 * allowed)
        slopes[i] = (stage - known) / ESDIRK_GAMMA
    error = np.abs((_STAGES[-1] - _EMBEDDED) @ slopes[:, 0]) + 0.02 * allowed / v.size * (
        method == "iterative"
    )
    occupancy = h * (v[0] + _STAGES[-1] @ _STAGES @ slopes[:, 0])
    return Trial(stage, occupancy, error, 4, ESDIRK_SOLVES)
