"""The arguments of `simulate` and `scan`, and the checks that need no model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from sbml_ssa.execution.plan import Floats

Keep = Literal["runs", "summary", "jumps"]

_DEFAULT_POINTS = 101
MOST_POINTS = 10**8
MOST_THREADS = 4096
#: Run numbers and firings stay exact as doubles, and their sums fit in 64 bits.
MOST_RUNS = 2**53
LARGEST_SEED = 2**64 - 1


@dataclass(frozen=True, eq=False)
class Arguments:
    """What the user asked for. `simulate` documents the fields."""

    t_end: float | None = None
    points: int | None = None
    times: ArrayLike | None = None
    runs: int = 1
    seed: int | None = None
    first_run: int = 0
    method: str = "auto"
    options: Mapping[str, Any] | None = None
    observe: str | Sequence[str] | None = None
    scale: float | str | None = None
    keep: Keep = "runs"
    until: str | None = None
    threads: int | None = None
    executor: Any = None
    max_firings: int | None = None
    progress: bool | None = None
    checkpoint: str | Path | None = None

    def __post_init__(self) -> None:
        self._make_whole("runs", 1, MOST_RUNS)
        self._make_whole("first_run", 0, MOST_RUNS)
        optional = {
            "points": (2, MOST_POINTS),
            "seed": (0, LARGEST_SEED),
            "threads": (1, MOST_THREADS),
            "max_firings": (1, 2**63 - 1),
        }
        for name, (least, most) in optional.items():
            if getattr(self, name) is not None:
                self._make_whole(name, least, most)
        self._expect("method", str, 'a name from methods(), such as "direct"')
        self._expect("options", Mapping | None, 'a mapping such as {"rtol": 1e-9}')
        self._expect("until", str | None, 'a formula such as "X == 0"')
        self._expect("progress", bool | np.bool_ | None, "True, False or None")
        if not isinstance(self.keep, str) or self.keep not in get_args(Keep):
            raise ValueError(f"keep must be 'runs', 'summary' or 'jumps', not {self.keep!r}.")
        if self.threads is not None and self.executor is not None:
            raise ValueError("Give threads or an executor, not both: an executor has its own.")

    def output_times(self) -> Floats:
        """The times at which to record, from `times` or from `t_end` and `points`."""
        if self.times is not None:
            if self.t_end is not None or self.points is not None:
                raise ValueError("Give either times, or t_end and points, but not both.")
            return _increasing(finite_numbers(self.times, "times", "[0, 5, 10]"))
        if self.t_end is None:
            raise ValueError("Say how long to simulate, with t_end or with a list of times.")
        is_number = isinstance(self.t_end, Real) and not isinstance(self.t_end, bool)
        if not (is_number and 0 < self.t_end < 1e308):
            raise ValueError(f"t_end must be a positive, finite number, not {self.t_end!r}.")
        return _increasing(_even_times(float(self.t_end), self.points or _DEFAULT_POINTS))

    def _make_whole(self, name: str, least: int, most: int) -> None:
        """Check a count and store it as an `int`. A float such as 1e6 is fine."""
        value = getattr(self, name)
        is_whole = isinstance(value, Integral) or (
            isinstance(value, Real) and math.isfinite(value) and value % 1 == 0
        )
        if isinstance(value, bool) or not is_whole or int(value) < least:
            raise ValueError(f"{name} must be a whole number, {least} or more, not {value!r}.")
        if int(value) > most:
            raise ValueError(f"{name} may be at most {most:,}, not {int(value):,}.")
        object.__setattr__(self, name, int(value))

    def _expect(self, name: str, kind: Any, wanted: str) -> None:
        if not isinstance(value := getattr(self, name), kind):
            raise ValueError(f"{name} must be {wanted}, not {value!r}.")


def finite_numbers(given: Any, what: str, example: str) -> Floats:
    """A copy of a list of one or more finite numbers."""
    try:
        array = np.array(given)
    except ValueError:  # lists of unequal lengths
        array = np.array(None)
    if array.ndim != 1 or not array.size or array.dtype.kind not in "iuf":
        shown = repr(given)[:80]
        raise ValueError(f"{what} must be a list of numbers such as {example}, not {shown}.")
    if not (finite := np.isfinite(array)).all():
        raise ValueError(f"{what} must be finite, but one is {array[~finite][0]}.")
    return array.astype(np.float64)


def _even_times(t_end: float, points: int) -> Floats:
    """Evenly spaced times, each the double nearest to its decimal value.

    `linspace` gives 0.8999999999999999 for 0.9, which is before an event at that time.
    """
    step = Fraction(repr(t_end)) / (points - 1)
    if max(step.numerator * points, step.denominator) > 2**53:
        return np.linspace(0, t_end, points)
    return np.arange(points) * float(step.numerator) / float(step.denominator)


def _increasing(times: Floats) -> Floats:
    if times[0] < 0:
        raise ValueError(f"times must not be negative: the model starts at 0, not {times[0]:g}.")
    if (backwards := np.flatnonzero(times[1:] <= times[:-1])).size:
        before, after = times[backwards[0] :][:2]
        raise ValueError(f"times must increase, but {after:g} comes after {before:g}.")
    return times
