"""The firings of one leap. Their times are drawn only as far as somebody asks for them."""

import math

import numpy as np

from sbml_ssa.codegen.random_bits import U, splitmix
from sbml_ssa.jit.pointers import bits_set, shifted
from sbml_ssa.jit.struct import Struct, inline, jitable
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.runtime import status
from sbml_ssa.runtime.quick_poisson import quick_poisson
from sbml_ssa.runtime.stream import Stream
from sbml_ssa.runtime.variates import binomial, gamma
from sbml_ssa.steppers.exact_leaping.band import Band, time_for

#: A part with at most this many firings is not halved, but each gets its time.
_FEW_FIRINGS = 64
#: Enough halvings for any leap, since `sizing` keeps one below 2^50 firings.
_DEPTH = 62
#: Up to this many coins are tossed one by one, so many with each random word.
_FEW_COINS, _COINS_AT_ONCE = 1000, 56


class Leap(Struct):
    """A stack of the parts of the leap that are still to come, with the earliest on top.

    Given their number, a channel's firings are independent, so each half of a part gets a binomial
    share. The draws for a part come from a generator of its own, so they are the same whenever it
    is halved, and halving moves no other draw.
    """

    def __init__(self, band: Band) -> None:
        net = self.net = band.net
        self.band = band
        self.start = self.span = self.end = 0.0
        self.key, self.stream = U(0), Stream()
        #: For each part: its firings of each of `band.leaping`, and their sum.
        self.parts, self.counts = 0, np.zeros(_DEPTH * net.channels)
        self.totals = np.zeros(_DEPTH)
        #: Where it starts and how long it is, as fractions of the leap, and its place in the tree.
        self.starts, self.widths = np.zeros(_DEPTH), np.zeros(_DEPTH)
        self.nodes = np.zeros(_DEPTH, np.int64)
        #: The firings of a part that has been listed, in order. They come before all other parts.
        self.times, self.channels = np.zeros(_FEW_FIRINGS), np.zeros(_FEW_FIRINGS, np.int64)
        self.next = self.listed = 0
        #: While a leap is cut short: the area under each lower bound over which its firings lie.
        self.areas = np.zeros(net.channels)

    @inline
    def draw(self, start: float, span: float, end: float) -> int:
        """Draw the firings under the lower bounds.

        If a channel runs out of room, the leap ends early with its next firing. Return that
        channel, or NONE.
        """
        band, stream, counts = self.band, self.net.stream, self.counts
        overflows, total, last = False, 0.0, NONE
        self.start, self.span, self.end, self.key = start, span, end, stream.bits()
        for k in range(band.size):
            j = band.leaping[k]
            count = counts[k] = quick_poisson(stream, self.mean(j, span))
            overflows |= count > band.reach.room[j]
            total += count
        if overflows:
            last, total = self.cut_short(), 0.0
            for k in range(band.size):
                total += counts[k]
        self.totals[0], self.starts[0], self.widths[0], self.nodes[0] = total, 0.0, 1.0, 1
        self.parts, self.next = int(total > 0.0), self.listed
        return last

    @inline
    def mean(self, j: int, duration: float) -> float:
        """The area under a channel's lower bound, from the start of the leap."""
        return (self.band.least[j] + 0.5 * self.band.trend[j] * duration) * duration

    def cut_short(self) -> int:
        """End the leap at the first firing for which there is no room, and return its channel."""
        band, stream, counts, areas = self.band, self.net.stream, self.counts, self.areas
        first, earliest = NONE, math.inf
        for k in range(band.size):
            j = band.leaping[k]
            room, areas[k] = band.reach.room[j], self.mean(j, self.span)
            if counts[k] > room:  # an order statistic of uniform numbers has a beta distribution
                before, after = gamma(stream, room + 1.0), gamma(stream, counts[k] - room)
                counts[k], areas[k] = room, areas[k] * before / (before + after)
                wait = time_for(areas[k], band.least[j], band.trend[j])
                if wait < earliest:
                    first, earliest = k, wait
        self.span = min(earliest, self.span)
        for k in range(band.size):
            if k != first and counts[k]:
                share = min(self.mean(band.leaping[k], self.span) / areas[k], 1.0)
                counts[k] = binomial(stream, counts[k], share)
        self.end = min(self.start + self.span, self.end)
        return band.leaping[first]

    @inline
    def forget(self) -> None:
        """Drop what is still to come."""
        self.parts, self.next = 0, self.listed

    @inline
    def time_at(self, fraction: float) -> float:
        """The time at a fraction of the leap."""
        return min(self.start + fraction * self.span, self.end)

    @inline
    def top_counts(self) -> np.ndarray:
        """The firings in the earliest part."""
        return shifted(self.counts, (self.parts - 1) * self.band.size)

    def refine(self, _: int) -> int:
        """Halve the earliest part, or list its firings if they are few."""
        top, stream = self.parts - 1, self.stream
        for word in range(4 if self.nodes[top] == 1 else 0):
            stream.key[word] = splitmix(self.key + U(word))
        stream.restart(self.nodes[top])
        if self.totals[top] <= _FEW_FIRINGS:
            self.list_firings(top)
            return status.GO
        later, size, total = self.top_counts(), self.band.size, 0.0
        for k in range(size):
            tilt = self.tilt(self.band.leaping[k], top)
            earlier = later[size + k] = _earlier_half(stream, later[k], tilt)
            later[k] -= earlier
            total += earlier
        width, start, node = 0.5 * self.widths[top], self.starts[top], 2 * self.nodes[top]
        self.totals[top + 1], self.totals[top] = total, self.totals[top] - total
        self.starts[top + 1], self.starts[top] = start, start + width
        self.widths[top + 1], self.widths[top] = width, width
        self.nodes[top + 1], self.nodes[top] = node, node + 1
        self.parts += 1
        return status.GO

    @inline
    def tilt(self, j: int, part: int) -> float:
        """By what share a channel's lower bound rises from the middle of a part to its end."""
        half, trend = 0.5 * self.widths[part] * self.span, self.band.trend[j]
        middle = self.starts[part] * self.span + half
        return trend * half / (self.band.least[j] + trend * middle) if trend else 0.0

    @inline
    def list_firings(self, top: int) -> None:
        """Shuffle a part's firings. Sorted uniform times are the running sums of exponentials.

        Where a rate is tilted, some of the times on its lower side are mirrored to the other.
        """
        counts, stream, channels, times = self.top_counts(), self.stream, self.channels, self.times
        size, total = 0, stream.exponential()
        for k in range(self.band.size):
            j = self.band.leaping[k]
            for _ in range(int(counts[k])):
                other = int(stream.uniform() * (size + 1))
                channels[size] = channels[other]
                channels[other], times[size] = j, total
                size, total = size + 1, total + stream.exponential()
        start, width, scale = self.starts[top], self.widths[top], 1.0 / total
        origin, span, end = self.start, self.span, self.end  # as `time_at`, but in registers
        for i in range(size):
            j, share, place = channels[i], min(times[i] * scale, 1.0), i
            if self.band.trend[j] and stream.uniform() < self.tilt(j, top) * (1.0 - 2.0 * share):
                share = 1.0 - share
            time = min(origin + (start + width * share) * span, end)
            while place and times[place - 1] > time:
                times[place], channels[place], place = (
                    times[place - 1],
                    channels[place - 1],
                    place - 1,
                )
            times[place], channels[place] = time, j
        self.parts, self.next, self.listed = top, 0, size


@jitable
@inline
def _earlier_half(stream: Stream, firings: float, tilt: float) -> float:
    """How many of a part's firings are in its first half, for which each has 1/2 - tilt/4."""
    heads = _heads(stream, firings)
    if tilt == 0.0 or firings == 0.0:
        return heads
    if tilt > 0.0:
        return heads - binomial(stream, heads, 0.5 * tilt)
    return heads + binomial(stream, firings - heads, -0.5 * tilt)


@jitable
@inline
def _heads(stream: Stream, coins: float) -> float:
    """A binomial number with the chance one half."""
    if coins > _FEW_COINS:
        return binomial(stream, coins, 0.5)
    heads = 0
    for left in range(int(coins), 0, -_COINS_AT_ONCE):
        heads += bits_set(stream.bits() >> U(64 - min(left, _COINS_AT_ONCE)))
    return float(heads)
