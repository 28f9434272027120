"""From the counts in a cell to those that are seen, when each molecule may be missed."""

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from sbml_ssa.analysis.master.scope import too_many
from sbml_ssa.analysis.master.states import OUTSIDE, Index, distinct

_LARGEST_ARRAY = 1e8


def binomial(seen: np.ndarray, counts: np.ndarray, chance: float) -> np.ndarray:
    """The probability of seeing so many of these molecules. The arrays are broadcast."""
    if chance == 1:
        return 1.0 * (seen == counts)
    missed, counts = np.maximum(counts - seen, 0.0), np.maximum(counts, -0.5)
    ways = gammaln(counts + 1) - gammaln(seen + 1) - gammaln(missed + 1)
    return np.exp(
        np.where(seen <= counts, ways + xlogy(seen, chance) + xlog1py(missed, -chance), -np.inf)
    )


def chances_of(
    seen: np.ndarray, counts: np.ndarray, vector: np.ndarray, detection: np.ndarray
) -> np.ndarray:
    """The probability of each row of `seen`, and its derivatives, as (vector's rows, seen).

    `counts` has a row for each entry of the vector.
    """
    wanted, kind = distinct(seen)
    if (detection == 1).all():
        at = Index(wanted).find(counts)
        is_seen = at != OUTSIDE
        return np.array([np.bincount(at[is_seen], row[is_seen], len(wanted)) for row in vector])[
            :, kind
        ]
    if not len(counts):
        return np.zeros((len(vector), len(seen)))
    sides = [np.unique(column, return_inverse=True) for column in counts.T]
    ends = [np.unique(column, return_inverse=True) for column in wanted.T]
    shape = [len(values) for values, _ in sides]
    size = len(vector) * np.prod(
        np.maximum(shape, [len(values) for values, _ in ends]), dtype=float
    )
    if size > _LARGEST_ARRAY:
        raise too_many(
            f"Missed molecules of {len(shape)} species need {size:.2g} numbers", len(counts)
        )
    flat = np.ravel_multi_index([places for _, places in sides], shape)
    box = np.array([np.bincount(flat, row, np.prod(shape)) for row in vector]).reshape(-1, *shape)
    for (values, _), (results, _), chance in zip(sides, ends, detection, strict=True):
        box = np.tensordot(box, binomial(results, values[:, None], chance), (1, 0))
    at = np.ravel_multi_index([places for _, places in ends], box.shape[1:])
    return box.reshape(len(box), -1)[:, at[kind]]
