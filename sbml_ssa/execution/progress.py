"""Telling the user how a job is going: a bar, and a warning if it will take very long."""

import math
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from itertools import pairwise
from typing import Any

from sbml_ssa.execution.plan import Plan
from sbml_ssa.expr.operations import number
from sbml_ssa.jit.cache import NOTICE, announcing
from sbml_ssa.locks import hold_while_forking
from sbml_ssa.stderr import STDERR

_BAR = "{percentage:3.0f}%|{bar}| {n:,.0f}/{total:,.0f} runs [{elapsed}<{remaining}{postfix}]"
_SECONDS_WITHOUT_BAR = 0.5
_FIRST_MARK, _TOO_LONG = 1.0, 3600.0
#: With no news for this long, a kernel is being compiled, and the pace so far says nothing.
_STALLED = 2.0
#: A warning waits this long for trials of other ways, which may have to be compiled.
_PATIENCE = 60.0
_DO_LESS = "An earlier end or fewer runs take less time."
_LEAP = ' With large counts, so does a smaller scale, or the approximate method="tau-leaping".'
_NO_OTHER_WAY = "Trials found no faster method."
_CAP = "Choose an earlier end, or a condition for until that caps the counts."
_UNITS = {"years": 365 * 86400, "days": 86400, "hours": 3600, "minutes": 60}

_DRAWING = threading.RLock()
hold_while_forking(_DRAWING)  # tqdm holds a lock of its own while it draws


def notice_of_compiling(wanted: bool | None) -> AbstractContextManager[None]:
    """Say on stderr if a kernel must be compiled, unless the user wants no news of progress."""
    is_unwanted = wanted is not None and not wanted
    return nullcontext() if is_unwanted else announcing(lambda: print(NOTICE, file=STDERR))


def delay_of_bar(wanted: bool | None) -> float | None:
    """When a bar appears, if ever. Unless asked for, it shows only to a person who has to wait."""
    if wanted is not None:
        return 0.0 if wanted else None
    is_watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    return _SECONDS_WITHOUT_BAR if is_watched else None


class Bar:
    """A progress bar on stderr."""

    def __init__(self, wanted: bool | None, total: int) -> None:
        self._delay, self._total = delay_of_bar(wanted), total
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

    def __init__(
        self,
        total: int,
        may_stop_early: bool,
        is_exact: bool,
        advise: Callable[[float], str] | None = None,
    ) -> None:
        """`advise` names the ways to do the job in much less than so many seconds. It is slow."""
        self._advise = advise
        self._total = total
        self._unless = ", unless until ends the runs sooner" * may_stop_early
        self._is_exact = is_exact
        self._marks: list[tuple[float, float, int]] = []
        self._next = _FIRST_MARK
        self._start: float | None = None
        #: The progress that was last seen, and since when.
        self._seen, self._seen_at = (0.0, 0), 0.0
        #: A warning that waits for `advise`: its verdict, its advice so far, and until when.
        self._verdict, self._advice, self._due = "", "", math.inf
        self._has_warned = False

    def warning(self, elapsed: float, done: float, firings: int) -> str | None:
        """What to tell the user now, if anything. There is at most one warning."""
        if not self._verdict and self._note(elapsed, done, firings):
            self._judge(elapsed)
        if self._has_warned or elapsed < self._due:
            return None
        advice, self._has_warned = self._advice, True
        return (
            f"{self._verdict}{self._unless}. It has done {100 * done / self._total:.2g}% in"
            f" {elapsed:.0f} s, with {firings:.2g} firings. You can stop it with Ctrl-C. {advice}"
        )

    def _note(self, elapsed: float, done: float, firings: int) -> bool:
        """Take in the progress, and say whether it is a new mark of at least three."""
        if (done, firings) == self._seen:
            return False
        if self._start is None or elapsed - self._seen_at > _STALLED:
            self._start, self._marks, self._next = elapsed, [], _FIRST_MARK
        self._seen, self._seen_at = (done, firings), elapsed
        if (running := elapsed - self._start) < self._next:
            return False
        self._marks.append((running, done, firings))
        self._next = 2 * running
        return len(self._marks) >= 3

    def _judge(self, elapsed: float) -> None:
        """If there is bad news, have it told, once it is known what would help."""
        (then, done_then, firings_then), (now, done, firings) = self._marks[-2:]
        gain, left = done - done_then, self._total - done
        if gain < 0 or (gain == 0 and firings <= firings_then):
            return  # workers have left
        seconds = left * (now - then) / gain if gain else math.inf
        gains = [later[1] - earlier[1] for earlier, later in pairwise(self._marks[-4:])]
        is_slowing = len(gains) == 3 and gain < min(1.4 * gains[1], 1.7 * gains[0])
        if seconds > _TOO_LONG:
            self._verdict = f"At its present pace this simulation will take {_duration(seconds)}"
            self._advice = _DO_LESS + _LEAP * self._is_exact
            self._due = elapsed + (_PATIENCE if self._advise else 0.0)
            if self._advise:
                threading.Thread(target=self._try_others, args=(seconds,), daemon=True).start()
        elif is_slowing and firings and left > gain * math.log2(max(_TOO_LONG / now, 2)):
            self._verdict = (
                "The simulation keeps slowing down, as if counts explode, and may not end"
            )
            self._advice, self._due = _CAP, elapsed

    def _try_others(self, seconds: float) -> None:
        with suppress(Exception):  # the job itself must go on, whatever a trial meets
            faster = self._advise(seconds) if self._advise else ""
            self._advice = f"{faster or _NO_OTHER_WAY} {_DO_LESS}"
        self._due = 0.0


def faster_ways(plan: Plan, workers: Callable[[], int], seconds: float) -> str:
    """Sentences on the other ways to do a job of so many seconds, from trials of its first run."""
    from sbml_ssa.execution.inspection.workload import advice_on, alternatives

    if plan.keep == "jumps":
        return "Without keeping every jump, runs can leap where counts are large."
    runs = math.ceil(plan.items / max(workers(), 1))
    first = Plan(
        plan.definition,
        plan.times,
        (number(0),),
        seed=1,
        method=plan.method,
        scale=plan.scale,
        until=plan.until,
        initial_time=plan.start_time,
    )
    return advice_on(alternatives(first, seconds / runs), runs)


def _duration(seconds: float) -> str:
    if seconds > 100 * _UNITS["years"]:
        return "more than a century"
    unit = next(unit for unit, length in _UNITS.items() if seconds >= 2 * length)
    return f"about {seconds / _UNITS[unit]:.0f} {unit}"
