"""What is timed, and what a timing holds."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

POINTS = 101


@dataclass(frozen=True)
class Work:
    """One row of a table: an ensemble of an SBML file."""

    name: str
    path: Path
    t_end: float
    runs: int = 1
    #: Given for networks that come in order of size, to tell when a peer has no chance.
    reactions: int = 0


@dataclass(frozen=True)
class Sample:
    """One timed call of a simulator."""

    seconds: float
    t_end: float
    #: For each species, its amount averaged over the output times, in each run.
    averages: dict[str, np.ndarray]
    runs: int
    firings: int | None = None


#: A loaded model's `run(runs, t_end, seed)`.
Run = Callable[[int, float, int], Sample]


@dataclass(frozen=True)
class Timing:
    """The time for a whole `Work`, and the part of it that was really run."""

    seconds: float
    method: str
    sample: Sample
    scaled: bool


def averages_of(species: list[str], amounts: np.ndarray) -> dict[str, np.ndarray]:
    """`Sample.averages`, from amounts over (runs, times, species)."""
    return dict(zip(species, np.mean(amounts, axis=1).T, strict=True))
