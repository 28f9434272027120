"""The distribution of some counts, at given times or in the long run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sbml_ssa.analysis.master.chain import Chain
from sbml_ssa.analysis.master.evolution import Evolution
from sbml_ssa.analysis.master.projection import Projection
from sbml_ssa.analysis.master.scope import TooManyStatesError
from sbml_ssa.analysis.master.states import distinct
from sbml_ssa.analysis.master.stationary import relax
from sbml_ssa.errors import UnsupportedError

#: An array of up to this many entries starts at zero molecules, and none may have more than this.
_FROM_ZERO, _LARGEST_ARRAY = 2e7, 2.5e8


class Marginal(NamedTuple):
    """Rows of counts, each with its probability, and the total absolute error."""

    counts: np.ndarray
    probabilities: np.ndarray
    error: float


def whole_counts(projection: Projection, names: Sequence[str]) -> np.ndarray:
    """The observed counts of each state."""
    counts = projection.chain.observed(projection.x, projection.states)
    whole = np.rint(counts)
    for i, k in np.argwhere(~(np.abs(counts - whole) <= 1e-9 * (1 + np.abs(whole))))[:1]:
        raise UnsupportedError(
            f"{names[k]} is not a count: it can be {counts[i, k]:g} molecules. Name species that"
            " reactions change, or sums of those."
        )
    return whole + 0.0


def require_autonomous(chain: Chain, remedy: str) -> None:
    """Refuse a stationary distribution where the model depends on time."""
    if not chain.is_autonomous:
        raise UnsupportedError(
            "The model depends on time, through a rate, a rate rule or an event, so it has no"
            f" stationary distribution. {remedy}"
        )


def marginals(
    projection: Projection,
    names: Sequence[str],
    times: np.ndarray | None,
    tolerance: float,
    from_stationary: bool,
) -> tuple[list[Marginal], list[str]]:
    """The distribution at each time, or the stationary one, and what the user must be told."""
    if times is None:
        require_autonomous(
            projection.chain, 'Give times, or times=[0] and start="stationary" for the rates at 0.'
        )
        notes = relax(projection, tolerance, is_start=False)
        projection.vector /= projection.probabilities.sum()
        return [_marginal(projection, names)], notes + projection.incidents(tolerance)
    notes = relax(projection, 0.2 * tolerance, is_start=True) if from_stationary else []
    evolution, found = Evolution(projection, times[-1], 0.01 * tolerance), []
    spent = projection.spent
    for k, time in enumerate(times, 1):
        share = 0.7 * (time / times[-1] if time else 0.0) + 0.3 * k / len(times)
        evolution.advance(time, spent + share * (0.97 * tolerance - spent))
        found.append(_marginal(projection, names))
        notes += projection.incidents(tolerance) if k % -(-len(times) // 8) == 0 else []
    return found, list(dict.fromkeys(notes + projection.incidents(tolerance)))


def _marginal(projection: Projection, names: Sequence[str]) -> Marginal:
    counts, kind = distinct(whole_counts(projection, names))
    p = np.bincount(kind, projection.probabilities, len(counts))
    error = projection.spent + projection.rounding
    is_kept = p > 1e-300
    return Marginal(counts[is_kept].astype(np.int64), p[is_kept], error)


def as_array(
    found: Sequence[Marginal], names: Sequence[str]
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The probabilities over the times and a box of counts, and the counts along its sides."""
    least = np.min([each.counts.min(axis=0, initial=2**62) for each in found], axis=0)
    most = np.max([each.counts.max(axis=0, initial=0) for each in found], axis=0)
    if len(found) * (most - np.minimum(least, 0) + 1.0).prod() <= _FROM_ZERO:
        least = np.minimum(least, 0)
    if (size := len(found) * (most - least + 1.0).prod()) > _LARGEST_ARRAY:
        raise TooManyStatesError(
            f"An array over the times and the counts of {', '.join(names)} would have {size:.2g}"
            " entries. Ask for fewer species or times.",
            max(len(each.counts) for each in found),
        )
    array = np.zeros((len(found), *(most - least + 1)))
    for layer, each in zip(array, found, strict=True):
        layer[tuple((each.counts - least).T)] = each.probabilities
    return array, [np.arange(low, high + 1) for low, high in zip(least, most, strict=True)]
