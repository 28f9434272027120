"""The windows of time over which forcings are bounded, for thinning."""

import math

import numpy as np

from sbml_ssa.codegen.effects import differ
from sbml_ssa.expr.intervals import Interval
from sbml_ssa.jit.struct import Struct
from sbml_ssa.lowering.layout import TIME
from sbml_ssa.runtime import status
from sbml_ssa.steppers.thinning import Thinning

#: A new window costs about as much as this many candidates between a law's two bounds, and two
#: more for each channel. No window is planned to have more than `_MOST_WASTE` times as many.
_RENEWAL, _MOST_WASTE = 128.0, 16.0
#: No window is shorter than this fraction of the time, unless a stop ends it.
_SHORTEST = 1e-10
#: Past this product of propensity and time, a double cannot tell firings apart.
_MOST_FIRINGS_PER_AGE = 1e13
#: A bound is at most this many times the present value, so that a later count cannot overflow it.
_LOOSEST = 1e20
#: For the same reason, the bounds on a divisor are at most this far apart.
_WIDEST_DIVISOR = 1e6
#: Where intervals give no bounds, a window is sampled at the ends of this many parts.
_PARTS = 8
#: What bounds are worth, from best to worst. ROUGH ones serve only where nothing can be missed, and
#: SINGULAR ones, where a forcing leaves its domain or a divisor nears zero, in the shortest window.
SOUND, ROUGH, SINGULAR, USELESS = range(4)


class Window(Struct):
    """When the present window ends, and the latest end that the next one may have."""

    def __init__(self) -> None:
        self.end, self.limit = -math.inf, math.inf


class Windows(Struct):
    """Chooses each window from the run's own past, never from its outputs or its end.

    A short window costs renewals, and a long one costs candidates that are rejected.
    """

    def __init__(self, thinning: Thinning) -> None:
        net, table = self.net, self.table = thinning.net, thinning.table
        self.thinning, self.jumps, self.dense = thinning, thinning.jumps, thinning.dense
        self.renewal = _RENEWAL + 2.0 * net.channels
        #: The present window, and the length to try first for the next.
        self.window, self.length = Window(), 1.0
        #: What the forcings read, and the integrator's step, when the window was made.
        self.seen, self.serial = np.zeros(len(table.inputs.items)), 0
        #: The bounds of the last window, and of the best that has been tried for the next.
        self.before, self.best = np.zeros(2 * table.forcings), np.zeros(2 * table.forcings)
        #: The forcings at the start of the window, and at the end that is being tried.
        self.first, self.last = np.zeros(table.forcings), np.zeros(table.forcings)
        self.samples = np.zeros(_PARTS + 1)
        #: The total of the lower bounds that were last tried.
        self.least = 0.0

    def restart(self) -> None:
        """A run starts."""
        self.window.end, self.length = -math.inf, 1.0
        for j in self.table.channels.row(0):
            self.net.x[self.table.counter[j]] = 2.0**52 + self.net.uniform() * 2.0**51

    def cover(self, _: int) -> int:
        """Make a new window, unless the last one still holds."""
        x, table, window, now = self.net.x, self.table, self.window, self.net.x[TIME]
        if x[table.counter[table.channels.items[0]]] == 0.0:  # as it is in every start
            self.restart()
        if self.jumps.is_leaping:  # leaps bound the laws themselves, and a new window follows them
            window.end, x[table.rejections_left] = math.inf, 0.0
            return status.GO
        is_void = now >= window.end or x[table.rejections_left] <= 0.0
        is_void |= table.reads_path and self.serial != self.dense.serial
        for k in range(table.inputs.start[1]):
            is_void |= differ(self.seen[k], x[table.inputs.items[k]])
            self.seen[k] = x[table.inputs.items[k]]
        if not is_void:
            return status.GO
        self.serial = self.dense.serial
        if table.reads_path:
            window.limit = min(window.limit, self.dense.end)
        self.copy_bounds(self.before)
        self.evaluate(now, self.first)
        is_found = self.choose(now)
        for k in range(2 * table.forcings):
            x[table.slot[k >> 1] + (k & 1)] = self.best[k]
            if differ(self.before[k], self.best[k]):
                self.jumps.note_disturbance()
        x[table.rejections_left] = _MOST_WASTE * self.renewal
        x[TIME] = now
        if table.reads_path:
            self.dense.move_to(now)
        is_stuck = not is_found or self.least * abs(now) > _MOST_FIRINGS_PER_AGE
        return status.STUCK if is_stuck else status.GO

    def choose(self, now: float) -> bool:
        """Set `end` and `best` for the length that costs least per time, if any has bounds."""
        most, shortest = _MOST_WASTE * self.renewal, max(_SHORTEST * abs(now), 1e-300)
        longest = min(self.window.limit - now, 1e300)
        first = length = min(max(self.length, shortest), longest)
        cheapest, chosen, failures = math.inf, 0.0, 0
        while True:
            band = self.band(now, length, length <= shortest)
            cost = self.renewal / max(length, 1e-300) + band  # `time > 0` flips after 5e-324
            if cost < cheapest and (band * length <= most or length <= shortest):
                cheapest, chosen = cost, length
                self.copy_bounds(self.best)
            if length <= shortest or 4.0 * self.renewal / length >= cheapest:
                break
            failures += band == math.inf
            factor = 1e-6 if failures > 8 else 1 / 16 if band * length > 256.0 * most else 1 / 4
            length = max(length * factor, shortest)
        length = first
        for _ in range(6):
            if chosen != length or length == longest:
                break
            is_idle = cheapest * length < 1.01 * self.renewal
            length = min(length * (16.0 if is_idle else 4.0), longest)
            if (cheapest - self.renewal / chosen) * length > most:
                break
            band = self.band(now, length, False)
            if self.renewal / length + band < cheapest and band * length <= most:
                cheapest, chosen = self.renewal / length + band, length
                self.copy_bounds(self.best)
        self.window.end = self.window.limit if chosen == longest else now + chosen
        self.length = max(self.length, chosen) if chosen == longest else chosen
        return chosen > 0.0

    def evaluate(self, time: float, target: np.ndarray) -> None:
        """Keep the values of the forcings at a time."""
        self.thinning.move(time)
        for k in range(self.table.forcings):
            target[k] = self.net.value(self.table.forcing[k])

    def copy_bounds(self, target: np.ndarray) -> None:
        """Keep the bounds that are in the state."""
        for k in range(2 * self.table.forcings):
            target[k] = self.net.x[self.table.slot[k >> 1] + (k & 1)]

    def band(self, now: float, length: float, is_shortest: bool) -> float:
        """Bound the forcings, and return the rate of candidates that may be rejected."""
        net, table, worst, band = self.net, self.table, SOUND, 0.0
        self.evaluate(now + length, self.last)
        for k in range(table.forcings):
            worst = max(worst, self.bound(k, now, length))
            if worst == USELESS or (worst == SINGULAR and not is_shortest):
                return math.inf
        self.least = 0.0
        for j in table.channels.row(0):
            upper, lower = net.law(j), net.value(table.lower[j])
            if not upper < math.inf:
                upper = net.or_limit(net.tables.terms[4 * j + 3], upper)
            lower = lower if lower > 0.0 else 0.0
            if upper >= lower:  # the solver deals with one that has no limit
                band, self.least = band + upper - lower, self.least + lower
        net.effort -= 8 * table.forcings
        return math.inf if worst == ROUGH and band * length > 1e-6 else band

    def bound(self, k: int, now: float, length: float) -> int:
        """Put a forcing's bounds in its slots, and say what they are worth."""
        table, x, worth = self.table, self.net.x, SOUND
        low, high = self.enclose(k, now, now + length, self.last[k])
        if not low <= high:
            near = min(now + 1e-9 * max(abs(now), min(length, 1.0)), now + length)
            self.thinning.move(near)
            low, high = self.enclose(k, now, near, self.net.value(table.forcing[k]))
            if low <= high:  # so a shorter window will do
                return USELESS
            worth, low, high = self.sample(table.forcing[k], now, length)
        low = 0.0 if low < 0.0 and table.is_plus[k] else low
        x[table.slot[k]], x[table.slot[k] + 1] = low, high
        return SINGULAR if table.is_divisor[k] and low * _WIDEST_DIVISOR < high else worth

    def enclose(self, k: int, early: float, late: float, last: float) -> Interval:
        """Interval bounds on a forcing, or NaN if it may overflow or be undefined."""
        bounds, formula, first = self.dense.bounds, self.table.forcing[k], self.first[k]
        self.dense.spread(self.net.tables.formulas.slots.row(formula), early, late)
        self.thinning.enter_domain(bounds.low)
        self.thinning.enter_domain(bounds.high)
        low, high = bounds.enclose(formula)
        is_tame = max(-low, high) <= _LOOSEST * (1.0 + abs(first)) < math.inf
        if bounds.of.may_be_undefined or not (is_tame and math.isfinite(last)):
            return math.nan, math.nan
        return min(low, first, last), max(high, first, last)

    def sample(self, formula: int, now: float, length: float) -> tuple[int, float, float]:
        """Bounds with a margin, from a forcing's values or limits, as for sin(t)/t near zero."""
        net, samples = self.net, self.samples
        low, high, bend, defined = math.inf, -math.inf, 0.0, 0
        for k in range(_PARTS + 1):
            self.thinning.move(now + length * k / _PARTS)
            samples[k] = net.or_limit(formula, net.value(formula))
            if math.isfinite(samples[k]):
                low, high, defined = min(low, samples[k]), max(high, samples[k]), defined + 1
            if k > 1:
                bend = max(bend, abs(samples[k] - 2.0 * samples[k - 1] + samples[k - 2]))
        if not defined:  # which is a fault only if a law uses it
            return SOUND, math.nan, math.nan
        margin = 0.25 * (high - low) + 1e-3 * max(-low, high)
        self.dense.spread(net.tables.formulas.slots.row(formula), now, now + length)
        is_smooth = bend <= 0.4 * margin and self.dense.bounds.roughness(formula) <= 1.0
        worth = SINGULAR if defined <= _PARTS else SOUND if is_smooth else ROUGH
        return worth, low - margin, high + margin
