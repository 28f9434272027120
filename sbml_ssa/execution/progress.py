"""Telling the user how a job is going: a bar, and a warning if it will take very long."""

import math
import sys
import threading
from contextlib import AbstractContextManager, nullcontext
from itertools import pairwise
from typing import Any

from sbml_ssa.jit.cache import NOTICE, announcing
from sbml_ssa.locks import hold_while_forking
from sbml_ssa.stderr import STDERR

_BAR = "{percentage:3.0f}%|{bar}| {n:,.0f}/{total:,.0f} runs [{elapsed}<{remaining}{postfix}]"
_SECONDS_WITHOUT_BAR = 0.5
_FIRST_MARK, _TOO_LONG = 1.0, 3600.0
_DO_LESS = "An earlier end or fewer runs take less time."
_LEAP = ' With large counts, so does a smaller scale, or the approximate method="tau-leaping".'
_CAP = "Choose an earlier end, or a condition for until that caps the counts."
_UNITS = {"years": 365 * 86400, "days": 86400, "hours": 3600, "minutes": 60}

_DRAWING = threading.RLock()
hold_while_forking(_DRAWING)  # tqdm holds a lock of its own while it draws


def notice_of_compiling(wanted: bool | None) -> AbstractContextManager[None]:
    """Say on stderr if a kernel must be compiled, unless the user wants no news of progress."""
    return nullcontext() if wanted is False else announcing(lambda: print(NOTICE, file=STDERR))


class Bar:
    """A progress bar on stderr. Unless asked for, it shows only to a person who has to wait."""

    def __init__(self, wanted: bool | None, total: int) -> None:
        watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self._delay = 0 if wanted else _SECONDS_WITHOUT_BAR if wanted is None and watched else None
        self._total = total
        self._bar: Any = None

    def show(self, elapsed: float, done: float, firings: int) -> None:
        """Move the bar to `done` items."""
        if self._delay is None or elapsed < self._delay:
            return
        with _DRAWING:
            self._draw(done, firings)

    def _draw(self, done: float, firings: int) -> None:
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(
                file=STDERR,
                total=self._total,
                initial=done,
                bar_format=_BAR,
                miniters=0,
                leave=not self._delay,
                dynamic_ncols=True,
            )
        self._bar.set_postfix_str(f"{firings:.3g} firings", refresh=False)
        self._bar.update(max(min(done, self._total) - self._bar.n, 0))

    def clear(self) -> None:
        """Make room for a message. The bar comes back when it next moves."""
        if self._bar is not None:
            with _DRAWING:
                self._bar.clear()

    def close(self) -> None:
        """Finish the bar's line."""
        if self._bar is not None:
            with _DRAWING:
                self._bar.close()


class Forecast:
    """Finds out early that a job will take hours or more.

    Progress is noted each time that the elapsed time has doubled. At a steady pace each gain is
    twice the last. If counts grow exponentially, the gains are equal and the end is never reached.
    """

    def __init__(self, total: int, may_stop_early: bool, is_exact: bool) -> None:
        self._total = total
        self._unless = ", unless until ends the runs sooner" * may_stop_early
        self._is_exact = is_exact
        self._marks: list[tuple[float, float, int]] = []
        self._next = _FIRST_MARK
        self._start: float | None = None

    def warning(self, elapsed: float, done: float, firings: int) -> str | None:
        """What to tell the user now, if anything. There is at most one warning."""
        if self._start is None:  # workers may still be starting or compiling
            self._start = elapsed if done or firings else None
            return None
        if (running := elapsed - self._start) < self._next:
            return None
        self._marks.append((running, done, firings))
        self._next = 2 * running
        if len(self._marks) < 3 or not (outlook := self._outlook()):
            return None
        self._next = math.inf
        verdict, advice = outlook
        return (
            f"{verdict}{self._unless}. It has done {100 * done / self._total:.2g}% in"
            f" {elapsed:.0f} s, with {firings:.2g} firings. You can stop it with Ctrl-C. {advice}"
        )

    def _outlook(self) -> tuple[str, str] | None:
        """The bad news, if there is any, and what would help."""
        (then, done_then, firings_then), (now, done, firings) = self._marks[-2:]
        gain, left = done - done_then, self._total - done
        if gain < 0 or (gain == 0 and firings <= firings_then):
            return None  # workers have left
        seconds = left * (now - then) / gain if gain else math.inf
        if seconds > _TOO_LONG:
            advice = _DO_LESS + _LEAP * self._is_exact
            return f"At its present pace this simulation will take {_duration(seconds)}", advice
        gains = [later[1] - earlier[1] for earlier, later in pairwise(self._marks[-4:])]
        is_slowing = len(gains) == 3 and gain < min(1.4 * gains[1], 1.7 * gains[0])
        if is_slowing and left > gain * math.log2(max(_TOO_LONG / now, 2)):
            return "The simulation keeps slowing down, as if counts explode, and may not end", _CAP
        return None


def _duration(seconds: float) -> str:
    if seconds > 100 * _UNITS["years"]:
        return "more than a century"
    unit = next(unit for unit, length in _UNITS.items() if seconds >= 2 * length)
    return f"about {seconds / _UNITS[unit]:.0f} {unit}"
