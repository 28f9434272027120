"""Kernels that multiply by a generator.

A *vector* has a row of probabilities and then a row for each derivative. A *table* has the varying
rates in the same way. The derivative of A p is A s + A' p.
"""

import numpy as np

from sbml_ssa.analysis.master.compiling import kernel
from sbml_ssa.analysis.master.generator import Steady, Varying


@kernel
def _steady(
    steady: Steady, row: int, v: np.ndarray, factor: float, base: np.ndarray, out: np.ndarray
) -> None:
    start, source, rates, outflow = (
        steady.start,
        steady.source,
        steady.rates[row],
        steady.outflow[row],
    )
    k = np.uint64(0)
    for i in range(len(v)):
        inflow, end = 0.0, np.uint64(start[i + 1])
        while k < end:
            inflow += rates[k] * v[source[k]]
            k += np.uint64(1)
        out[i] = (base[i] - factor * outflow[i] * v[i]) + factor * inflow


@kernel
def _varying(
    varying: Varying, rates: np.ndarray, v: np.ndarray, factor: float, out: np.ndarray
) -> None:
    source, target, entry, chance = varying
    for k in range(len(source)):
        flow = factor * rates[entry[k]] * chance[k] * v[source[k]]
        out[target[k]] += flow
        out[source[k]] -= flow


@kernel
def add_sources(
    steady: Steady,
    varying: Varying,
    table: np.ndarray,
    p: np.ndarray,
    factor: float,
    out: np.ndarray,
) -> None:
    """Add `factor` A' p to each derivative."""
    for row in range(1, len(out)):
        _steady(steady, row, p, factor, out[row], out[row])
        _varying(varying, table[row], p, factor, out[row])


@kernel
def add_product(
    steady: Steady,
    varying: Varying,
    table: np.ndarray,
    v: np.ndarray,
    factor: float,
    out: np.ndarray,
) -> None:
    """Add `factor` A v, with its derivatives."""
    for row in range(len(v)):
        _steady(steady, 0, v[row], factor, out[row], out[row])
        _varying(varying, table[0], v[row], factor, out[row])
    add_sources(steady, varying, table, v[0], factor, out)


@kernel
def sum_series(
    steady: Steady,
    varying: Varying,
    powers: np.ndarray,
    rate: float,
    mean: float,
    weights: tuple[np.ndarray, np.ndarray],
    terms: np.ndarray,
    out: np.ndarray,
    occupancy: np.ndarray,
) -> None:
    """Uniformisation, where the varying rates are a polynomial in time with the tables `powers`.

    The terms are the Taylor coefficients of exp(rate t) p(t), over those of exp(rate t). The last
    few are kept in a ring, which starts with the vector.
    """
    chances, tails = weights
    for k in range(len(chances)):
        v, later = terms[k % len(terms)], terms[(k + 1) % len(terms)]
        p, tail, chance = v[0], tails[k] / rate, chances[k]
        for i in range(len(p)):
            occupancy[i] += tail * p[i]
        for row in range(len(v) if chance > 1e-200 else 0):
            total, term = out[row], v[row]
            for i in range(len(p)):
                total[i] += chance * term[i]
        factor = 1.0 / rate
        for row in range(len(v)):
            _steady(steady, 0, v[row], factor, v[row], later[row])
            if row:
                _steady(steady, row, p, factor, later[row], later[row])
        for m in range(min(len(powers), k + 1)):
            earlier = terms[(k - m) % len(terms)]
            for row in range(len(v)):
                _varying(varying, powers[m, 0], earlier[row], factor, later[row])
                if row:
                    _varying(varying, powers[m, row], earlier[0], factor, later[row])
            factor *= (k - m) / mean


@kernel
def add_chebyshev_terms(
    steady: Steady,
    rate: float,
    weights: tuple[np.ndarray, np.ndarray],
    enough: float,
    terms: np.ndarray,
    out: np.ndarray,
    occupancy: np.ndarray,
    norms: np.ndarray,
) -> int:
    """Sum T_k(I + A / rate) p until the residual is small `enough`, and return the next k.

    The two rows of `terms` hold the last two terms, and start as p and zero.
    """
    (coefficients, integrals), start, source = weights, steady.start, steady.source
    rates, outflow = steady.rates[0], steady.outflow[0]
    for k in range(len(norms) - 1):
        now, other = terms[k % 2], terms[1 - k % 2]
        coefficient, integral, twice = coefficients[k], integrals[k], 2.0 if k else 1.0
        at, norm, factor = np.uint64(0), 0.0, twice / rate
        for i in range(len(now)):
            inflow, end = 0.0, np.uint64(start[i + 1])
            while at < end:
                inflow += rates[at] * now[source[at]]
                at += np.uint64(1)
            out[i] += coefficient * now[i]
            occupancy[i] += integral * now[i]
            other[i] = twice * now[i] - other[i] + factor * (inflow - outflow[i] * now[i])
            norm += abs(other[i])
        norms[k + 1] = norm
        if k and not integral * norm + integrals[k + 1] * norms[k] > enough:
            return k + 1
    return len(norms) - 1
