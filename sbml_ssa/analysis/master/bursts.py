"""The outcomes of each channel's firing. A burst has one for each of its sizes.

The sizes are listed further into the tail than for a run, since a rare event may need them.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sbml_ssa.analysis.master.scope import too_many

_MOST_SIZES = 2**14
#: A burst that is larger than those sizes more often than this is refused.
_HEAVIEST_TAIL = 1e-13


class Moves(NamedTuple):
    """For each move its channel, chance and change."""

    channel: np.ndarray
    chance: np.ndarray
    change: np.ndarray
    #: The greatest chance, of any channel, that a burst is larger than its moves.
    tail: float


def moves_of(
    channels: Sequence[str],
    change: np.ndarray,
    is_count: np.ndarray,
    bursts: Mapping[str, Any],
    tail: float,
) -> Moves:
    """The moves of channels with these changes. A burst's sizes leave out about `tail`."""
    chances, changes, worst = [np.zeros(0)], [change[:0]], 0.0
    for key, row in zip(channels, change, strict=True):
        is_gain = is_count & (row > 0)
        sizes, chance, rest = np.ones(1), np.ones(1), 0.0
        if key in bursts and is_gain.any():
            sizes, chance, rest = _sizes(key, bursts[key], tail)
        chances.append(chance)
        changes.append(np.where(is_gain, sizes[:, None], 1.0) * row)
        worst = max(worst, rest)
    channel = np.repeat(np.arange(len(change)), [len(each) for each in chances[1:]])
    return Moves(channel, np.concatenate(chances), np.concatenate(changes), worst)


def _sizes(channel: str, distribution: Any, tail: float) -> tuple[np.ndarray, np.ndarray, float]:
    """The sizes, by how much of the mean they make, their chances, and the chance of any other."""
    least = max(distribution.support()[0], distribution.median() - _MOST_SIZES // 2)
    sizes = least + np.arange(_MOST_SIZES, dtype=float)
    chances = distribution.pmf(sizes)
    is_kept = chances > 0
    is_kept &= (np.cumsum(chances) > tail) & (np.cumsum(chances[::-1])[::-1] > tail)
    rest = chances[~is_kept].sum() + distribution.cdf(least - 1)
    rest += distribution.sf(sizes[-1]) if chances[-1] else 0.0
    if not (rest <= _HEAVIEST_TAIL and chances.sum() > 1 - 1e-9):
        raise too_many(f"The bursts of {channel} have over {_MOST_SIZES:,} sizes", 0)
    sizes, chances = sizes[is_kept], chances[is_kept]
    order = np.argsort(-sizes * chances, kind="stable")
    return sizes[order], chances[order] / chances.sum(), float(rest)
