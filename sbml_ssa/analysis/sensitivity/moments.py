"""From the outcomes of coupled runs to derivatives and their standard errors."""

import numpy as np

from sbml_ssa.execution.plan import Floats

STATISTICS = ("mean", "sd", "mean_error", "sd_error")


class DerivativeSums:
    """Sums over runs, each of which has an outcome for several values of the parameter.

    The derivative of the sd is that of the variance over twice the sd. Its error follows by the
    delta method, from what each run adds to those two.
    """

    def __init__(self, weights: Floats, shares: Floats) -> None:
        """The outcomes times `weights` give a derivative, and times `shares` the value itself."""
        self._weights, self._shares = weights, shares
        self._centre: Floats | None = None
        self.runs = 0
        self._offsets = self._sums = self._products = np.zeros(())

    def add(self, outcomes: Floats) -> None:
        """Take in an array over values, quantities, runs and times."""
        if self._centre is None:
            self._centre = outcomes.mean(axis=2, keepdims=True)
        offsets = outcomes - self._centre
        squares = offsets**2
        terms = np.stack(
            [
                np.einsum("v,vqrt->qrt", self._weights, offsets),
                np.einsum("v,vqrt->qrt", self._weights, squares),
                np.einsum("v,vqrt->qrt", self._shares, squares),
            ]
        )
        self.runs += outcomes.shape[2]
        self._offsets = self._offsets + offsets.sum(axis=2)
        self._sums = self._sums + terms.sum(axis=2)
        self._products = self._products + np.einsum("aqrt,bqrt->abqt", terms, terms)

    def statistics(self) -> Floats:
        """An array over quantities, `STATISTICS` and times."""
        assert self._centre is not None
        runs, offsets, means = self.runs, self._offsets / self.runs, self._sums / self.runs
        with np.errstate(all="ignore"):
            bessel = np.float64(runs) / (runs - 1)
            covariance = (self._products / runs - means[:, None] * means) * bessel / runs
            mean = np.einsum("v,vqt->qt", self._weights, self._centre[:, :, 0] + offsets)
            slope = (means[1] - np.einsum("v,vqt->qt", self._weights, offsets**2)) * bessel
            variance = (means[2] - np.einsum("v,vqt->qt", self._shares, offsets**2)) * bessel
            # Where nothing varies, the variance is rounding error.
            noise = (1e-13 * np.abs(self._centre[:, :, 0]).max(axis=0)) ** 2
            is_fixed = (variance <= noise) & (np.abs(slope) <= noise * np.abs(self._weights).sum())
            ratio, twice_sd = slope / (2 * variance), 2 * np.sqrt(variance)
            spread = covariance[1, 1] - 2 * ratio * covariance[1, 2] + ratio**2 * covariance[2, 2]
            sd, sd_error = (
                np.where(is_fixed, 0.0, it / twice_sd) for it in (slope, np.sqrt(spread.clip(0)))
            )
            return np.stack([mean, sd, np.sqrt(covariance[0, 0].clip(0)), sd_error], axis=1)
