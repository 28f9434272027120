"""Tests of a sample against a whole distribution.

A correct sample fails one comparison with probability `LEVEL`, nominally. The test suite makes
under 10,000 of them, so about one seed in a thousand, or fewer, gives a false alarm anywhere.
"""

import numpy as np
from scipy import stats

LEVEL = 1e-7
_LEAST_EXPECTED = 50
_IMPOSSIBLE = 1e-15


def fit(sample, probability):
    """The least p-value of a sample of counts (runs, axes) under an array of probabilities.

    Pearson's test sees any change of shape, and a test of each mean sees a small shift sooner.
    """
    counts = sample.astype(int)
    if (counts != sample).any() or (counts < 0).any() or (counts >= probability.shape).any():
        return 0.0
    cells = np.ravel_multi_index(counts.T, probability.shape)
    seen = np.bincount(cells, minlength=probability.size)
    if (probability.ravel()[cells] < _IMPOSSIBLE).any():
        return 0.0
    means = [
        _mean_test(column, np.moveaxis(probability, axis, 0).reshape(size, -1).sum(axis=1))
        for axis, (column, size) in enumerate(zip(counts.T, probability.shape, strict=True))
    ]
    return min(_pearson_test(seen, probability.ravel() * len(sample)), *means)


def _pearson_test(seen, expected):
    """Rare cells are pooled, so that the chi-squared distribution holds far into its tail."""
    order = np.argsort(expected, kind="stable")
    pools = np.maximum(np.cumsum(expected[order]) // (2 * _LEAST_EXPECTED), 1)
    pools = np.unique(pools, return_inverse=True)[1]
    seen, expected = np.bincount(pools, seen[order]), np.bincount(pools, expected[order])
    large = expected >= _LEAST_EXPECTED
    pools = np.maximum(np.cumsum(large) - 1, 0)
    seen, expected = np.bincount(pools, seen), np.bincount(pools, expected)
    if len(seen) < 2:
        return 1.0
    return stats.chi2.sf(((seen - expected) ** 2 / expected).sum(), len(seen) - 1)


def _mean_test(column, probability):
    values = np.arange(len(probability))
    mean = probability @ values
    variance = probability @ (values - mean) ** 2
    if variance * len(column) < 4 * _LEAST_EXPECTED:  # too few runs differ for a normal tail
        return 1.0
    return 2 * stats.norm.sf(abs(column.mean() - mean) * np.sqrt(len(column) / variance))


def assert_follows(sample, distribution):
    """Fail unless the sample comes from the frozen scipy distribution."""
    if hasattr(distribution, "pmf"):
        probability = distribution.pmf(np.arange(distribution.isf(1e-13) + 2))
        p = fit(np.asarray(sample)[:, None], probability)
    else:
        p = stats.kstest(sample, distribution.cdf).pvalue
    assert p > LEVEL, (
        f"p = {p:.1g}: mean {np.mean(sample):.5g} and sd {np.std(sample):.5g}, "
        f"where {distribution.mean():.5g} and {distribution.std():.5g} are right"
    )
