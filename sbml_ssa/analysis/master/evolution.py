"""Carrying a projection through time: the choice of method, step size and states."""

import math
from typing import NamedTuple

import numpy as np

from sbml_ssa.analysis.master import steps
from sbml_ssa.analysis.master.forecast import check_outlook
from sbml_ssa.analysis.master.generator import LOST
from sbml_ssa.analysis.master.linear import NotSolved, Resolvent
from sbml_ssa.analysis.master.projection import Projection
from sbml_ssa.analysis.master.scope import too_many
from sbml_ssa.analysis.master.steps import Trial
from sbml_ssa.analysis.master.timeline import Timeline
from sbml_ssa.lowering.layout import TIME

#: The mean number of terms in a step of uniformisation.
_FEWEST_TERMS, _MOST_TERMS = 24.0, 4000.0
#: Work is counted in nanoseconds of a typical core, so that no choice depends on a clock.
_LONGEST_STEP, _STEP_OVERHEAD, _BEFORE_FORECAST = 1e9, 1.5e5, 5e8
#: Finding a set's transitions costs about as much as this many terms.
_REBUILD_TERMS = 150
#: A Chebyshev series pays from this mean on. Its rounding needs this much error to be allowed.
_LEAST_MEAN, _LEAST_ALLOWED = 60.0, 1e-10
#: Its steps are this many times those of uniformisation.
_LONGER_SERIES = 32
#: New states are sought for this many steps.
_STEPS_AHEAD = 4
#: Nothing fires in a time this short, such as that from 0 to just after it.
_INSTANT = 1e-200
#: Where in a step varying rates are looked at, to choose new states.
_SAMPLES = np.linspace(0, 1, 5)


class Relative(NamedTuple):
    """Control the steps' error in each probability above `floor`, in place of its total."""

    rtol: float
    floor: float


class Evolution:
    """Moves a projection on, from its own time up to `end`."""

    def __init__(
        self, projection: Projection, end: float, allowed: float, relative: Relative | None = None
    ) -> None:
        self.projection, self.relative = projection, relative
        self.timeline = Timeline(projection.chain, projection.events, projection.x, end)
        self.time = self._start = projection.x[TIME]
        #: The integral over time of the probability that is in the set.
        self.occupied = 0.0
        self._steps = 0
        #: The mean terms of an explicit step, the longest that its polynomials fit, and the size of
        #: an implicit step if those are in use.
        self._terms, self._smooth, self._implicit = 4 * _FEWEST_TERMS, math.inf, 0.0
        self._resolvent: Resolvent | None = None
        #: The greatest mean at which a Chebyshev series is expected to converge.
        self._chebyshev = 0.0 if relative or len(projection.vector) > 1 else 8 * _MOST_TERMS
        #: All work, and that since implicit steps were last given up, which is the more often tried
        #: the less it costs.
        self._work, self._credit, self._patience = 0.0, 2e6, 2.0
        #: A share of the credit when they were last found too dear, which itself takes work.
        self._last_look = 0.0
        self._growth, self._terms_on_set, self._steps_on_set = 0.5, 0, 0
        self._has_forecast = False
        #: The last accepted step, if a step has been rejected since.
        self._accepted, self._before_rejection = math.inf, math.inf
        if relative and len(projection.states) > 1:  # a spread start may well be at rest
            self._implicit = end - self.time
        self._settle(allowed)
        self.timeline.restart(projection.x)

    def advance(self, until: float, bound: float) -> None:
        """Go to a time, and do all that happens at it. The error should then be within `bound`."""
        projection, timeline = self.projection, self.timeline
        least = 1e-3 * max(bound - projection.spent, 1e-3 * bound)
        while self.time < until and len(projection.states):
            left = max(bound - projection.spent, least)
            due = timeline.next_break(projection.system.generator, self.time)
            if self._try_step(min(due, until), self._share() * left / (until - self.time), left):
                projection.x = timeline.at(np.array([self.time]))[0]
                if self.time == due:
                    self._cross(0.1 * left)
            done = (self.time - self._start) / (timeline.end - self._start)
            projection.watch.report(done, len(projection.states))
            if self._work > projection.watch.max_work:
                size = len(projection.states)
                raise too_many(f"It has reached {size:,} of them, and its steps are slow", size)
            if self._work > _BEFORE_FORECAST and not self._has_forecast:
                self._has_forecast = True
                check_outlook(projection, timeline.at, min(timeline.end, due), bound)
        self.time = until

    def _share(self) -> float:
        """The part of its even share of the error that a step gets. Later sets are the dearer."""
        done = (self.time - self._start) / (self.timeline.end - self._start)
        return 1.0 if self.relative else min(0.05 + done**3, 1.0)

    def _cross(self, allowed: float) -> None:
        is_shared = self.time >= self.timeline.shared_break
        self._settle(allowed)
        if is_shared:
            self.timeline.restart(self.projection.x)

    def _settle(self, allowed: float) -> None:
        projection, chain = self.projection, self.projection.chain
        if chain.events or len(chain.laws.alarms):
            projection.settle(allowed)
            return
        for switch in chain.switches:
            projection.x[switch.slot] = chain.values(switch.formula, projection.x[None])[0]
        if chain.steady_switches:
            projection.outdate()

    def _try_step(self, stop: float, per_time: float, left: float) -> bool:
        """Take one step, or else make ready for a better try."""
        projection, now = self.projection, self.time
        if stop - now < _INSTANT:
            self.time = stop
            return True
        system, span = projection.system, stop - now
        generator, varies = system.generator, len(system.generator.varying.source) > 0
        outflow = generator.outflow(generator.table(projection.x[None])[0, 0])
        rate, term = outflow.max(), self._cost_of_term()
        may_cancel = not varies and 1e-3 * left > _LEAST_ALLOWED and self._chebyshev >= _LEAST_MEAN
        h, is_implicit = self._choose(span, rate, term, may_cancel)
        h = max(span if h >= span else min(h, 0.5 * span), min(span, 4 * np.spacing(now)))
        while varies and h > 1e-9 * stop and self.timeline.may_hide_pulse(generator, now, now + h):
            h *= 0.5
        end = stop if h == span else now + h
        h, last = end - now, max(np.nextafter(end, -math.inf), now)

        def vectors(fractions: np.ndarray) -> np.ndarray:
            return self.timeline.at(np.minimum(now + h * fractions, last))

        allowed = 0.8 * per_time * h + 0.2 * left / (self._steps + 200)
        is_exact = self.relative is not None or not (is_implicit or varies)
        may_lose = allowed * (0.8 if is_exact else 0.2)
        if may_cancel and not is_implicit and rate * h >= _LEAST_MEAN:
            trial = steps.chebyshev(generator, projection.vector, h, 0.02 * allowed)
            self._chebyshev = 1.1 * self._chebyshev if trial else 0.4 * rate * h
            if trial is None:
                return False
        else:
            self._chebyshev *= 1.02
            trial = self._trial(
                h, is_implicit, rate, lambda f: generator.table(vectors(f)), allowed
            )
        if trial is None:
            self._implicit *= 0.25
            self._smooth = self._smooth if is_implicit else 0.25 * h
            return False
        work = self._implicit_cost(h, rate) if is_implicit else term * trial.terms
        self._work += work / (2 * len(projection.vector) - 1)
        self._credit += 0.0 if is_implicit else term * trial.terms + _STEP_OVERHEAD
        ratio = self._error_ratio(trial, h, 0.35 * allowed, is_implicit and varies)
        self._resize(h, span, ratio, trial.order, is_implicit, varies)
        if ratio > 1 and h > 8 * np.spacing(end):
            return False
        lost, xs = abs(trial.vector[0, LOST]), vectors(_SAMPLES if varies else _SAMPLES[:1])
        # The loss rises while a set is in use, so its last step may have more than its share.
        is_taken = lost <= max(may_lose, min(3 * may_lose, 0.3 * left))
        if not is_taken and self._regrow(trial, xs, outflow, h, may_lose):
            return False
        large_bursts = projection.chain.tail * (np.abs(trial.occupancy) @ outflow)
        projection.accept(trial.vector, 2 * (trial.error.sum() + 2 * large_bursts), trial.terms)
        self.occupied += trial.occupancy[:LOST].sum()
        self.time, self._steps, self._steps_on_set = end, self._steps + 1, self._steps_on_set + 1
        self._terms_on_set += 3 * _REBUILD_TERMS if is_implicit else trial.terms
        if is_taken and lost > may_lose and end < stop:
            self._regrow(trial, xs, outflow, h, may_lose)
        elif self._steps_on_set % 3 == 0 and not is_implicit:
            self._terms = min(2 * self._terms, _MOST_TERMS)
        return True

    def _cost_of_term(self) -> float:
        generator = self.projection.system.generator
        products = 2 * len(self.projection.vector) - 1
        varying = 2 * (steps.DEGREE + 1) * len(generator.varying.source)
        return products * (60 + 2 * generator.size + len(generator.steady.source) + varying)

    def _implicit_cost(self, h: float, rate: float) -> float:
        system, columns = self.projection.system, len(self.projection.vector)
        if len(system.generator.varying.source):
            costs = system.costs(steps.ESDIRK_GAMMA * h * rate, columns)
            return steps.ESDIRK_SOLVES * min(costs.values()) + _STEP_OVERHEAD
        costs = system.costs(h * rate / steps.LAGUERRE_SPAN, steps.LAGUERRE_SOLVES * columns)
        return min(costs.values()) + steps.LAGUERRE_SOLVES * self._cost_of_term() + _STEP_OVERHEAD

    def _choose(
        self, span: float, rate: float, term: float, may_cancel: bool
    ) -> tuple[float, bool]:
        """The size of the next step, and whether it is implicit."""
        most = max(_LONGEST_STEP / term, _FEWEST_TERMS)
        mean, per_time = min(self._terms, most), 1.3 * rate * term
        if may_cancel:
            affordable = max((most / steps.CHEBYSHEV_TERMS) ** 2, most)
            mean = min(_LONGER_SERIES * self._terms, affordable, self._chebyshev)
            per_time *= min(steps.chebyshev_terms(mean) / mean, 1.0)
        explicit = min(mean / rate if rate else math.inf, self._smooth)
        least_cost = _STEP_OVERHEAD + 20 * term
        if per_time * span < 2 * least_cost:
            return explicit, False
        to_try = (
            least_cost
            if self.projection.system.is_ordered
            else max(least_cost, 100 * term, self._last_look)
        )
        if not self._implicit and self._credit > self._patience * to_try:
            h, self._last_look = least_cost / per_time, 0.6 * self._credit
            for _ in range(6):
                h = 2 * self._implicit_cost(h, rate) / per_time
            if h < span and self._credit > self._patience * 0.5 * h * per_time:
                self._implicit, self._last_look = h, 0.0
        if self._implicit:
            if self._implicit_cost(h := min(self._implicit, span), rate) < per_time * h:
                return self._implicit, True
            if self._implicit < span:
                self._implicit, self._credit, self._patience = 0.0, 0.0, 1.3 * self._patience
                self._terms = max(0.25 * self._terms, _FEWEST_TERMS)
                return min(explicit, self._terms / rate), False
        return explicit, False

    def _trial(
        self, h: float, is_implicit: bool, rate: float, tables: steps.Tables, allowed: float
    ) -> Trial | None:
        system, v = self.projection.system, self.projection.vector
        if not is_implicit:
            most = 2 * max(rate * h, self._terms)  # varying rates may rise within the step
            return steps.uniformised(system.generator, tables, v, h, 0.01 * allowed, most)
        try:
            if len(system.generator.varying.source):
                method = system.cheapest(steps.ESDIRK_GAMMA * h * rate, len(v))
                return steps.esdirk(system, method, tables, v, h, allowed)
            gamma, old = h / steps.LAGUERRE_SPAN, self._resolvent
            if old is None or old.system is not system or abs(old.gamma / gamma - 1) > 1e-13:
                old = self._resolvent = None
                method = system.cheapest(gamma * rate, steps.LAGUERRE_SOLVES * len(v))
                table = system.generator.table(self.projection.x[None])[0]
                old = self._resolvent = Resolvent(system, method, gamma, table)
            return steps.laguerre(old, v, allowed)
        except NotSolved:
            return None

    def _error_ratio(self, trial: Trial, h: float, allowed: float, is_estimate: bool) -> float:
        """The step's error over what it may be."""
        if self.relative is None:
            ratio = trial.error.sum() / allowed
        else:
            size = np.maximum(self.projection.vector[0], trial.vector[0]) + self.relative.floor
            shares = trial.error / size
            rtol = self.relative.rtol * (1.0 if is_estimate else 1e-3)
            ratio = math.sqrt(shares @ shares / len(shares)) / rtol
        return ratio if math.isfinite(ratio) else 1e30

    def _resize(
        self, h: float, span: float, ratio: float, order: int, is_implicit: bool, varies: bool
    ) -> None:
        factor = min(max(0.85 * max(ratio, 1e-30) ** (-1 / order), 0.1), 5.0)
        if is_implicit and not varies and ratio <= 1 and factor < 1.3:
            factor = 1.0  # which saves a factorisation
        was_cut = ratio <= 1 and h >= 0.49 * span
        if ratio > 1:
            self._before_rejection = self._accepted
        else:  # steps that have had to shrink will go on shrinking (Gustafsson 1994)
            if varies and not was_cut and h < self._before_rejection < 2 * h:
                factor *= h / self._before_rejection
            self._accepted, self._before_rejection = h, h if factor < 0.9 else math.inf
        if is_implicit:
            self._implicit = max(factor * h, self._implicit * was_cut)
        elif varies:
            self._smooth = max(factor * h, self._smooth if was_cut else 0.0)
            self._smooth = math.inf if ratio < 1e-6 else self._smooth

    def _regrow(
        self, trial: Trial, xs: np.ndarray, outflow: np.ndarray, h: float, allowed: float
    ) -> bool:
        """Change the set, if that helps. It should last for longer than it takes to make."""
        projection, traffic = self.projection, None
        if self._steps_on_set:
            passing = np.abs(trial.occupancy) * outflow
            traffic = (np.maximum(projection.vector[0], trial.vector[0]) + passing)[:LOST]
        is_large = len(projection.states) > 1000
        is_brief = self._terms_on_set < 4 * _REBUILD_TERMS
        growth = self._growth * (1.4 if is_brief else 0.8)
        self._growth = min(max(growth, 0.15), 0.3 if is_large and self._steps_on_set else 1.0)
        if is_large and not self._steps_on_set:
            self._terms, self._implicit = (
                max(0.5 * self._terms, _FEWEST_TERMS),
                0.7 * self._implicit,
            )
        self._terms_on_set = self._steps_on_set = 0
        self._resolvent = None
        self._work += _REBUILD_TERMS * self._cost_of_term() / (2 * len(projection.vector) - 1)
        return projection.regrow(
            xs, trial.occupancy, _STEPS_AHEAD * h, allowed, self._growth, traffic
        )
