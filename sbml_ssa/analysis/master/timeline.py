"""What all cells share as time passes: switches that flip, rate rules, and events that wait.

Between two *breaks* every rate is smooth, so no pulse is stepped over.
"""

import math
from typing import Any

import numpy as np

from sbml_ssa.analysis.master.chain import Chain
from sbml_ssa.analysis.master.compiling import kernel
from sbml_ssa.analysis.master.events import Events
from sbml_ssa.analysis.master.generator import Generator
from sbml_ssa.analysis.master.pulses import PulseSurvey
from sbml_ssa.analysis.master.scope import formula_reads, refuse
from sbml_ssa.analysis.master.states import distinct
from sbml_ssa.codegen.bounds import Interpreter
from sbml_ssa.errors import SimulationError
from sbml_ssa.jit.hook import compiled
from sbml_ssa.jit.pointers import call_for_float, call_for_integer
from sbml_ssa.jit.struct import assign
from sbml_ssa.locks import PREPARING
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.lowering.switches import Switch

#: Rounding makes a condition flicker at its threshold. Within this share of time it is one flip.
_FLICKER = 1e-9
#: Flips within this share of the time differ only by the slack of their ties.
_SAME_INSTANT = 2e-12
#: Where interval bounds stay too wide, as for x - x, a search gives up splitting, and samples.
_MOST_SPLITS, _SAMPLES = 4000, 4096
#: Two kinks that make no break are told apart if they are this share of the whole time apart.
_NARROWEST_KINKS = 1e-5
_RULE_TOLERANCE, _SAMPLES_PER_RULE_STEP = 1e-11, 16


@kernel
def _first_flip(
    enclose: tuple[int, int, int],
    formula: tuple[int, int],
    x: np.ndarray,
    ranges: tuple[np.ndarray, np.ndarray, np.ndarray],
    held: float,
    early: float,
    late: float,
) -> float:
    """The first time up to `late` when a formula is not `held`, by bisection on interval bounds."""
    low, high, bounds = ranges
    width, found = late - early, math.inf
    splits, coarse = _MOST_SPLITS, width / _SAMPLES
    while early < late:
        end = min(max(early + width, np.nextafter(early, math.inf)), late)
        width = end - early
        is_divisible = early < early + 0.5 * width < end
        low[TIME], high[TIME], x[TIME] = early, end, end
        call_for_integer(enclose[0], enclose[1], enclose[2])
        value = call_for_float(formula[0], x.ctypes.data, formula[1])
        if value != held and (value == value or held == held):
            found = late = end
            early, width = (early if is_divisible else end), 0.5 * width
        elif bounds[0] == bounds[1] or not is_divisible or (splits <= 0 and width <= coarse):
            early, width = end, 2.0 * width
        else:
            width, splits = 0.5 * width, splits - 1
    return found


class Timeline:
    """The vector `x` from one break to the next, up to an end."""

    def __init__(self, chain: Chain, events: Events, x: np.ndarray, end: float) -> None:
        self.chain, self.events, self.x, self.end = chain, events, x, end
        self._continuous = chain.continuous
        self._timed: list[Switch] = []
        self._ruled: list[Switch] = []
        self._local: list[Switch] = []
        #: The kinks that read both a state and a rate rule. They make no break.
        self._kinks: list[int] = []
        for switch in chain.switches:
            is_ruled = not formula_reads(chain.process, switch.formula).isdisjoint(self._continuous)
            if switch.slot in chain.scope.random and is_ruled and not switch.is_kink:
                refuse("A condition compares a count with what a rate rule changes")
            if switch.slot not in chain.scope.random:
                (self._ruled if is_ruled else self._timed).append(switch)
            elif not is_ruled:
                self._local.append(switch)
            else:
                self._kinks.append(switch.formula)
        self._intervals: Any = None
        self._survey: Any = None
        self._solution: Any = None
        self._splits_left = 0
        #: The next break that all cells have.
        self.shared_break = self._since = -math.inf
        self._local_breaks: dict[bytes, float] = {}

    def restart(self, x: np.ndarray) -> None:
        """Go on from a break, with the slots as they are after it."""
        self.x, self._since, self._local_breaks = x, x[TIME], {}
        flips = [(self._next_flip(switch, x), switch) for switch in self._timed]
        first = min([math.inf, *(time for time, _ in flips), *x[self.events.due]])
        close = first * (1 + _SAME_INSTANT) if first < math.inf else -math.inf
        near = [(time, switch) for time, switch in flips if time <= close]
        at_it = [time for time, switch in near if self._is_tied(switch, time)]
        at_it += [time for time in x[self.events.due] if time <= close]
        self.shared_break = max(at_it or [time for time, _ in near] or [first])
        if self._continuous:
            self._integrate(min(self.shared_break, self.end))

    def _is_tied(self, switch: Switch, time: float) -> bool:
        """Whether a flip is on a threshold. If not, it comes just after that instant."""
        if switch.argument == NONE:
            return False
        row = self.x[None].copy()
        row[0, TIME] = time
        argument, slack = (self.chain.values(k, row)[0] for k in (switch.argument, switch.slack))
        return abs(argument - np.rint(argument)) <= slack

    def next_break(self, generator: Generator, now: float) -> float:
        """When an event is due, or a switch next flips in a state that the generator has seen."""
        found, columns = self.shared_break, self.chain.timed_columns
        if not self._local:
            return found
        for key in distinct(np.concatenate([generator.states[:, columns], generator.passed]))[0]:
            if self._local_breaks.get(key.tobytes(), now) <= now:
                state = np.zeros((1, len(self.chain.slots)))
                state[0, columns] = key
                x = self.chain.rows(self.at(np.array([now]))[0], state)[0]
                flips = (self._next_flip(switch, x) for switch in self._local)
                self._local_breaks[key.tobytes()] = min(flips)
            found = min(found, self._local_breaks[key.tobytes()])
        return found

    def at(self, times: np.ndarray) -> np.ndarray:
        """The vector at each of these times, which lie before the next break."""
        xs = np.repeat(self.x[None], len(times), axis=0)
        xs[:, TIME] = times
        if self._solution is not None:
            xs[:, self._continuous] = self._solution(times).T
        return xs

    def may_hide_pulse(self, generator: Generator, early: float, late: float) -> bool:
        """Whether a narrow pulse may hide between samples of the rates, in any of the states."""
        xs = self.at(np.linspace(early, late, 9) if self._continuous else np.array([early, late]))
        intervals, enclose = self._ranged(xs)
        if self._survey is None:
            with PREPARING:
                survey = PulseSurvey(self.chain, intervals, enclose, self._kinks)
                self._survey = survey, compiled(survey.run)
        survey, run = self._survey
        survey.late[:] = xs[-1]
        survey.watches_kinks = bool(self._kinks) and late - early > _NARROWEST_KINKS * self.end
        for j, states in zip(self.chain.varying, generator.patterns, strict=True):
            if (law := self.chain.jumps[j].law) != NONE:
                assign(survey, states=np.ascontiguousarray(states), count=len(states))
                run(law)
                if survey.found:
                    return True
        return False

    def _is_rough(self, rules: list[int], early: float, late: float) -> bool:
        """The same for the rate rules, before they are solved."""
        intervals, enclose = self._ranged(self.at(np.array([early, late])))
        return any(enclose(rule) and intervals.roughness > 1 for rule in set(rules) - {NONE})

    def _ranged(self, xs: np.ndarray, margin: Any = 0.0) -> Any:
        """The interpreter, on the ranges that some vectors span, and else on the first of them."""
        intervals, _ = both = self._interpreter(xs[0])
        intervals.low[:], intervals.high[:] = xs.min(axis=0) - margin, xs.max(axis=0) + margin
        return both

    def _interpreter(self, x: np.ndarray) -> Any:
        if self._intervals is None:
            with PREPARING:
                ranged = [TIME, *self._continuous]
                intervals = Interpreter(self.chain.formulas, np.zeros(len(x)), ranged)
                self._intervals = intervals, compiled(intervals.run)
        self._intervals[0].x[:] = x
        return self._intervals

    def _next_flip(self, switch: Switch, x: np.ndarray) -> float:
        chain, formula, now = self.chain, switch.formula, x[TIME]
        intervals, enclose = self._interpreter(x)
        tape = chain.formulas.tape[formula]
        last = intervals.start[tape + 1] - intervals.start[tape] - 1
        calm = x.copy()
        calm[TIME] *= 1 + _FLICKER
        is_calm = chain.values(formula, calm[None])[0] == x[switch.slot]
        return _first_flip(
            (enclose.code, enclose.target, formula),
            (chain.laws.code[formula], chain.laws.arguments[formula]),
            intervals.x,
            (intervals.low, intervals.high, intervals.results[2 * last :]),
            x[switch.slot],
            min(calm[TIME], max(np.nextafter(self.end, 0), now)) if is_calm else now,
            self.end,
        )

    def _integrate(self, end: float) -> None:
        """Solve the rate rules up to `end`, or until a switch that reads them flips."""
        from scipy.integrate import LSODA, OdeSolution

        chain, row, now = self.chain, self.x[None].copy(), self.x[TIME]
        rules = [formula for _, formula in chain.rate_rules] + [f.law for f in chain.scope.flows]

        def slope(time: float, values: np.ndarray) -> np.ndarray:
            row[0, TIME], row[0, self._continuous] = time, values
            return chain.derivatives(row)

        self._solution, times, pieces = None, [now], []
        self._splits_left = _MOST_SPLITS
        if end - now <= 8 * np.spacing(end):
            return
        longest = end - now
        while longest > 1e-5 * (end - now) and any(
            self._is_rough(rules, early, early + longest) for early in np.arange(now, end, longest)
        ):
            longest /= 4
        start = self.x[self._continuous]
        size = np.where(start != 0, np.abs(start), 1e-3)
        atol = 1e-3 * _RULE_TOLERANCE * size
        solver = LSODA(slope, now, start, end, rtol=_RULE_TOLERANCE, atol=atol, max_step=longest)
        while solver.status == "running" and solver.t < self.shared_break:
            solver.step()
            if solver.status == "failed" or not np.isfinite(solver.y).all():
                raise SimulationError(f"The rate rules cannot be followed past time {solver.t:g}.")
            times.append(solver.t)
            pieces.append(solver.dense_output())
            if self._ruled:
                early = max(solver.t_old, self._since * (1 + _FLICKER))
                flip = self._flip_within(pieces[-1], early, solver.t)
                self.shared_break = min(self.shared_break, flip)
        self._solution = OdeSolution(times, pieces)

    def _flip_within(self, piece: Any, early: float, late: float) -> float:
        """When a switch that reads the rate rules first flips in a part of one of their steps."""
        if not np.nextafter(early, math.inf) < late:
            return math.inf
        times = np.linspace(early, late, _SAMPLES_PER_RULE_STEP + 1)
        xs = self.at(times)
        xs[:, self._continuous] = piece(times).T
        flips = [self.chain.values(s.formula, xs) != xs[:, s.slot] for s in self._ruled]
        flipped = np.flatnonzero(np.any(flips, axis=0)[1:])
        # A step of the rules is smooth, so between samples it strays less than it bends.
        margin = np.zeros(xs.shape[1])
        margin[self._continuous] = np.abs(np.diff(xs[:, self._continuous], 2, axis=0)).max(axis=0)
        calm = flipped[0] if len(flipped) else _SAMPLES_PER_RULE_STEP
        may_split = self._splits_left > 0 and late - early > _FLICKER * late
        unsure = self._open(self._ruled, xs[: calm + 1], margin) if may_split else []
        # Bounds can never decide one that sits on its threshold, as it does if it is there twice.
        tied = unsure
        for end in (xs[:1], xs[-1:]):
            tied = self._open(tied, end, _FLICKER * np.abs(end[0]))
        if unsure := [it for it in unsure if it not in tied]:
            for k in range(calm):
                if self._splits_left > 0 and self._open(unsure, xs[k : k + 2], margin):
                    self._splits_left -= 1
                    if (found := self._flip_within(piece, *times[k : k + 2])) < math.inf:
                        return found
        if not len(flipped):
            return math.inf
        return min(self._flip_within(piece, *times[calm : calm + 2]), times[calm + 1])

    def _open(self, switches: list[Switch], xs: np.ndarray, margin: np.ndarray) -> list[Switch]:
        """Those of the switches that interval bounds leave open between some vectors."""
        if not switches:
            return []
        intervals, enclose = self._ranged(xs, margin)
        return [s for s in switches if enclose(s.formula) and intervals.least < intervals.greatest]
