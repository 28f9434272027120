"""The arguments of `simulate` and `scan`, and the checks that need no model."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from numbers import Integral, Real
from pathlib import Path
from types import NoneType
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from sbml_ssa.execution.plan import Floats, Keep

_DEFAULT_POINTS = 101
MOST_POINTS = 10**8
MOST_THREADS = 4096
#: Run numbers and firings stay exact as doubles, and their sums fit in 64 bits.
MOST_RUNS = 2**53
LARGEST_SEED = 2**64 - 1
_MOST_POINTS_KEPT = 10_000
_KEEPS = get_args(Keep)
_KINDS: tuple[tuple[str, Any, str], ...] = (
    ("method", str, 'a name from methods(), such as "direct"'),
    ("options", (NoneType, Mapping), 'a mapping such as {"rtol": 1e-9}'),
    ("until", (NoneType, str), 'a formula such as "X == 0"'),
    ("progress", (NoneType, bool, np.bool_), "True, False or None"),
)
#: The least and the greatest value of each argument that is a whole number.
_COUNTS = {
    "runs": (1, MOST_RUNS),
    "first_run": (0, MOST_RUNS),
    "points": (2, MOST_POINTS),
    "seed": (0, LARGEST_SEED),
    "threads": (1, MOST_THREADS),
    "max_firings": (1, 2**63 - 1),
}


@dataclass(frozen=True, eq=False)
class Arguments:
    """What the user asked for. `simulate` documents the fields."""

    t_end: float | None = None
    points: int | None = None
    times: ArrayLike | None = None
    runs: int | None = None
    seed: int | None = None
    first_run: int | None = None
    method: str = "auto"
    options: Mapping[str, Any] | None = None
    observe: str | Sequence[str] | Mapping[str, str] | None = None
    scale: float | str | None = None
    keep: Keep = "runs"
    until: str | None = None
    threads: int | None = None
    executor: Any = None
    max_firings: int | None = None
    progress: bool | None = None
    checkpoint: str | Path | None = None
    #: A time. An earlier result travels apart from the arguments.
    start: float | None = None

    def __post_init__(self) -> None:
        for name, (least, most) in _COUNTS.items():
            value = getattr(self, name)
            if value is not None and not (type(value) is int and least <= value <= most):
                self._make_whole(name, least, most)
        if self.start is not None:
            if not (_is_number(self.start) and abs(self.start) < 1e308):
                raise ValueError(f"start must be a time or a Result, not {self.start!r:.80}.")
            object.__setattr__(self, "start", float(self.start))
        for name, kind, wanted in _KINDS:
            if not isinstance(value := getattr(self, name), kind):
                raise ValueError(f"{name} must be {wanted}, not {value!r}.")
        if not isinstance(self.keep, str) or self.keep not in _KEEPS:
            raise ValueError(f"keep must be 'runs', 'summary' or 'jumps', not {self.keep!r}.")
        if self.threads is not None and self.executor is not None:
            raise ValueError("Give threads or an executor, not both: an executor has its own.")

    @cached_property
    def observed(self) -> tuple[tuple[str, str], ...] | None:
        """The ids and formulas to record, each once and after its name, which by default it is."""
        if self.observe is None:
            return None
        if isinstance(self.observe, Mapping):
            return _named_formulas(self.observe)
        texts = [self.observe] if isinstance(self.observe, str) else self.observe
        given = list(texts) if isinstance(texts, Iterable) else [texts]
        if not all(isinstance(text, str) for text in given):
            raise ValueError(
                'observe must be a list of ids or formulas such as ["X", "X + Y"], or a mapping'
                f" from names to those, not {self.observe!r}."
            )
        return tuple((text, text) for text in dict.fromkeys(str(it).strip() for it in given))

    def output_times(self, start: float = 0.0) -> Floats:
        """The times at which to record, from `times` or from `t_end` and `points`."""
        if self.times is not None:
            if self.t_end is not None or self.points is not None:
                raise ValueError("Give either times, or t_end and points, but not both.")
            return _increasing(finite_numbers(self.times, "times", "[0, 5, 10]"), start)
        if self.t_end is None:
            raise ValueError("Say how long to simulate, with t_end or with a list of times.")
        if not (_is_number(self.t_end) and start < self.t_end < 1e308):
            wanted = (
                f"a finite number after the start at {start:g}"
                if start
                else "a positive, finite number"
            )
            raise ValueError(f"t_end must be {wanted}, not {self.t_end!r}.")
        points = self.points or _DEFAULT_POINTS
        if points > _MOST_POINTS_KEPT:
            return _even_times.__wrapped__(start, float(self.t_end), points)
        return _even_times(start, float(self.t_end), points).copy()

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


def _named_formulas(given: Mapping[Any, Any]) -> tuple[tuple[str, str], ...]:
    named: dict[str, str] = {}
    for name, text in given.items():
        if not (isinstance(name, str) and name.strip() and isinstance(text, str)):
            raise ValueError(
                'A mapping in observe gives each name a formula, as in {"total": "X + Y"}, but it'
                f" has {name!r:.80}: {text!r:.80}."
            )
        if name.strip() in named:
            raise ValueError(f"observe has the name {name.strip()!r} twice.")
        named[name.strip()] = text.strip()
    return tuple(named.items())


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


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) or (isinstance(value, Real) and not isinstance(value, bool))


@lru_cache(maxsize=32)
def _even_times(start: float, t_end: float, points: int) -> Floats:
    """Evenly spaced times, each the double nearest to its decimal value.

    `linspace` gives 0.8999999999999999 for 0.9, which is before an event at that time.
    """
    first = Fraction(repr(start))
    step = (Fraction(repr(t_end)) - first) / (points - 1)
    unit = math.lcm(first.denominator, step.denominator)
    if unit > 2**53 or (abs(first) + step * points) * unit > 2**53:
        return _increasing(np.linspace(start, t_end, points), start)
    return _increasing((float(first * unit) + np.arange(points) * float(step * unit)) / unit, start)


def _increasing(times: Floats, start: float) -> Floats:
    if times[0] < start:
        wanted = "be before the start" if start else "be negative"
        raise ValueError(
            f"times must not {wanted}: the model starts at {start:g}, not {times[0]:g}."
        )
    if (backwards := np.flatnonzero(times[1:] <= times[:-1])).size:
        before, after = times[backwards[0] :][:2]
        raise ValueError(f"times must increase, but {after:g} comes after {before:g}.")
    return times
