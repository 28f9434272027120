"""How promising a replica is that has just passed a level.

One coordinate cannot say how much time is left, or what the other species are doing. So a pilot
fits the chance of going on to the target as a function of the whole state, and replicas are copied
in proportion to it. Their weights undo that, so a poor fit costs time and biases nothing.
"""

from dataclasses import dataclass, field

import numpy as np

from sbml_ssa.execution.plan import Floats

_MOST_FEATURES, _NEWTON_STEPS = 18, 12
#: The logarithm of the fit is trusted this far beyond what the pilot saw.
_EXTRAPOLATION = 2.0
#: Before any fit, the chance is taken to grow as this power of the time that is left.
_FIRST_GUESS = 3.0


@dataclass(frozen=True, eq=False)
class Importance:
    """A log-linear function of some of the `features`."""

    columns: np.ndarray = field(default_factory=lambda: np.zeros(1, int))
    slopes: Floats = field(default_factory=lambda: np.array([_FIRST_GUESS]))
    intercept: float = 0.0
    least: float = -100.0
    most: float = 0.0

    def __call__(self, features: Floats) -> Floats:
        # Without BLAS, whose sums differ from one machine of a cluster to the next.
        exponent = np.einsum("ij,j->i", features[:, self.columns], self.slopes) + self.intercept
        return np.exp(np.clip(exponent, self.least, self.most))


def features_of(share_left: Floats, states: Floats) -> Floats:
    """A row for each replica: some functions of the time that is left, and then the state."""
    left, states = np.clip(share_left, 1e-12, 1.0), np.nan_to_num(states, posinf=0.0, neginf=0.0)
    return np.column_stack([np.log(left), left, left * left, states])


def fitted(features: Floats, outcomes: Floats) -> Importance:
    """The Poisson regression of outcomes that are not all zero, with a ridge penalty."""
    unit = outcomes.mean()
    y, centre, spread = outcomes / unit, features.mean(axis=0), features.std(axis=0)
    varies = np.flatnonzero(spread > 1e-9 * np.abs(centre))
    z = (features[:, varies] - centre[varies]) / spread[varies]
    kept = np.sort(np.argsort(-np.abs(y @ z), kind="stable")[:_MOST_FEATURES])
    design = np.column_stack([np.ones(len(y)), z[:, kept]])
    # The penalty weighs as much as a few of the outcomes that matter, however few those are.
    penalty = 2.0 * np.mean(y**2) * np.array([0.0] + [1.0] * len(kept))
    beta = np.zeros(design.shape[1])
    for _ in range(_NEWTON_STEPS):
        mean = np.exp(design @ beta)
        curvature = (design.T * mean) @ design + np.diag(penalty)
        step = np.linalg.solve(curvature, design.T @ (y - mean) - penalty * beta)
        change = design @ step
        beta += step / max(change.max() / 2, 1.0)
        if np.abs(step).max() < 0.01:
            break
    columns, exponent = varies[kept], design @ beta + np.log(unit)
    slopes = beta[1:] / spread[columns]
    intercept = float(beta[0] + np.log(unit) - slopes @ centre[columns])
    return Importance(
        columns, slopes, intercept, exponent.min() - _EXTRAPOLATION, exponent.max() + _EXTRAPOLATION
    )
