"""The firings of one leap. Their times are drawn only as far as somebody asks for them."""

import numpy as np

from sbml_ssa.codegen.random_bits import U, splitmix
from sbml_ssa.jit.pointers import bits_set, shifted
from sbml_ssa.jit.struct import Struct, inline, jitable
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.runtime import status
from sbml_ssa.runtime.quick_poisson import quick_poisson
from sbml_ssa.runtime.stream import Stream
from sbml_ssa.runtime.variates import binomial, gamma
from sbml_ssa.steppers.exact_leaping.box import Box

#: A part with at most this many firings is not halved, but each gets its time.
_FEW_FIRINGS = 64
#: Enough halvings for any leap, since `sizing` keeps one below 2^50 firings.
_DEPTH = 62
#: Up to this many coins are tossed one by one, so many with each random word.
_FEW_COINS, _COINS_AT_ONCE = 1000, 56


class Leap(Struct):
    """A stack of the parts of the leap that are still to come, with the earliest on top.

    Given their number, a channel's firings are uniform in a part, so each half gets a binomial
    share. The draws for a part come from a generator of its own, so they are the same whenever it
    is halved, and halving moves no other draw.
    """

    def __init__(self, box: Box) -> None:
        self.box, self.net = box, box.net
        self.start = self.span = self.end = 0.0
        self.key, self.stream = U(0), Stream()
        #: For each part: its firings of each of `box.leaping`, and their sum.
        self.parts, self.counts = 0, np.zeros(_DEPTH * box.net.channels)
        self.totals = np.zeros(_DEPTH)
        #: Where it starts and how long it is, as fractions of the leap, and its place in the tree.
        self.starts, self.widths = np.zeros(_DEPTH), np.zeros(_DEPTH)
        self.nodes = np.zeros(_DEPTH, np.int64)
        #: The firings of a part that has been listed, in order. They come before all other parts.
        self.times, self.channels = np.zeros(_FEW_FIRINGS), np.zeros(_FEW_FIRINGS, np.int64)
        self.next = self.listed = 0
        self.fractions = np.zeros(box.net.channels)

    @inline
    def draw(self, start: float, span: float, end: float) -> int:
        """Draw the firings under the lower bounds, and take them from the box's room.

        If a channel runs out of room, the leap ends early with its next firing. Return that
        channel, or NONE.
        """
        box, stream, counts = self.box, self.net.stream, self.counts
        overflows, total, last = False, 0.0, NONE
        self.start, self.span, self.end, self.key = start, span, end, stream.bits()
        for k in range(box.size):
            j = box.leaping[k]
            counts[k] = quick_poisson(stream, box.least[j] * span)
            overflows |= counts[k] > box.room[j]
        if overflows:
            last = self.cut_short()
        for k in range(box.size):
            box.room[box.leaping[k]] -= counts[k]
            total += counts[k]
        self.totals[0], self.starts[0], self.widths[0], self.nodes[0] = total, 0.0, 1.0, 1
        self.parts, self.next = int(total > 0.0), self.listed
        return last

    def cut_short(self) -> int:
        """End the leap at the first firing for which there is no room, and return its channel."""
        box, stream, counts, fractions = self.box, self.net.stream, self.counts, self.fractions
        first, earliest = NONE, 2.0
        for k in range(box.size):
            room, fractions[k] = box.room[box.leaping[k]], 1.0
            if counts[k] > room:  # an order statistic of uniform numbers has a beta distribution
                before, after = gamma(stream, room + 1.0), gamma(stream, counts[k] - room)
                counts[k], fractions[k] = room, before / (before + after)
                if fractions[k] < earliest:
                    first, earliest = k, fractions[k]
        for k in range(box.size):
            if k != first:
                counts[k] = binomial(stream, counts[k], earliest / fractions[k])
        self.span *= earliest
        self.end = min(self.start + self.span, self.end)
        return box.leaping[first]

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
        return shifted(self.counts, (self.parts - 1) * self.box.size)

    def refine(self, _: int) -> int:
        """Halve the earliest part, or list its firings if they are few."""
        top, stream = self.parts - 1, self.stream
        for word in range(4 if self.nodes[top] == 1 else 0):
            stream.key[word] = splitmix(self.key + U(word))
        stream.restart(self.nodes[top])
        if self.totals[top] <= _FEW_FIRINGS:
            self.list_firings(top)
            return status.GO
        later, size, total = self.top_counts(), self.box.size, 0.0
        for k in range(size):
            earlier = later[size + k] = _heads(stream, later[k])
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
    def list_firings(self, top: int) -> None:
        """Shuffle a part's firings. Sorted uniform times are the running sums of exponentials."""
        counts, stream, channels, times = self.top_counts(), self.stream, self.channels, self.times
        size, total = 0, stream.exponential()
        for k in range(self.box.size):
            j = self.box.leaping[k]
            for _ in range(int(counts[k])):
                other = int(stream.uniform() * (size + 1))
                channels[size] = channels[other]
                channels[other], times[size] = j, total
                size, total = size + 1, total + stream.exponential()
        start, width, scale = self.starts[top], self.widths[top], 1.0 / total
        origin, span, end = self.start, self.span, self.end  # as `time_at`, but in registers
        for i in range(size):
            times[i] = min(origin + (start + width * min(times[i] * scale, 1.0)) * span, end)
        self.parts, self.next, self.listed = top, 0, size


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
