"""The random numbers of one run."""

import math
from collections.abc import Sequence
from hashlib import blake2b

import numpy as np

from sbml_ssa.codegen.random_bits import U, minus_log, splitmix, to_uniform, xoshiro
from sbml_ssa.jit.struct import Struct, inline, jitable

#: Each purpose has a stream of its own, so that one never shifts the draws of another.
JUMPS, EVENTS, INITIAL_VALUES, GIVEN_VALUES = range(4)

_GOLDEN = U(0x9E3779B97F4A7C15)
_LAYERS = 256
_TAIL = 7.69711747013104972  # where the base layer ends, for 256 layers of equal area


def _ziggurat() -> tuple[np.ndarray, np.ndarray]:
    """The right edge of each layer under exp(-x), from the base up, and the density there."""
    area = (_TAIL + 1.0) * math.exp(-_TAIL)
    edges = [_TAIL + 1.0, _TAIL]
    while len(edges) < _LAYERS:
        edges.append(-math.log(area / edges[-1] + math.exp(-edges[-1])))
    return np.array([*edges, 0.0]), np.array([*(math.exp(-edge) for edge in edges), 1.0])


_EDGE, _DENSITY = _ziggurat()


@jitable
@inline
def _point_in_layer(bits: np.uint64) -> tuple[int, float]:
    """A layer of the ziggurat, and a uniform point along it."""
    layer = int(np.int64((bits >> U(4)) & U(_LAYERS - 1)))
    return layer, to_uniform(bits) * _EDGE[layer]


def key_of(seed: int, purpose: int, stage: int = 0) -> np.ndarray:
    """The four words from which the streams of all runs start. A later stage has others."""
    # What `SeedSequence(seed, spawn_key=...)` makes of its arguments, at twice the cost.
    words = [seed & 0xFFFFFFFF, seed >> 32, 0, 0, purpose] + [stage] * (stage > 0)
    return np.random.SeedSequence(np.array(words, np.uint32)).generate_state(8).view(np.uint64)


class Stream(Struct):
    """A generator that depends only on a key and the number of the run."""

    def __init__(self, key: np.ndarray | None = None) -> None:
        self.key = np.zeros(4, np.uint64) if key is None else key
        self.s0 = self.s1 = self.s2 = self.s3 = U(0)

    def restart(self, run: int) -> None:
        """Go to the start of a run's stream."""
        offset = U(run) * _GOLDEN
        self.s0, self.s1 = splitmix(self.key[0] + offset), splitmix(self.key[1] + offset)
        self.s2, self.s3 = splitmix(self.key[2] + offset), splitmix(self.key[3] + offset)

    @inline
    def bits(self) -> np.uint64:
        """64 random bits."""
        bits, self.s0, self.s1, self.s2, self.s3 = xoshiro(self.s0, self.s1, self.s2, self.s3)
        return bits

    @inline
    def uniform(self) -> float:
        """A uniform number strictly between 0 and 1."""
        return to_uniform(self.bits())

    @inline
    def inverted_exponential(self) -> float:
        """A unit exponential from exactly one draw, as the vector lanes make it."""
        return minus_log(self.uniform())

    @inline
    def exponential(self) -> float:
        """A unit exponential, by the ziggurat of Marsaglia and Tsang (2000)."""
        layer, x = _point_in_layer(self.bits())
        return x if x < _EDGE[layer + 1] else self.beyond_layer(layer, x)

    def beyond_layer(self, layer: int, x: float) -> float:
        """The 2% of draws that fall in the tail, or where a layer sticks out over the curve."""
        if layer == 0:
            return _TAIL + self.inverted_exponential()
        height = _DENSITY[layer] + self.uniform() * (_DENSITY[layer + 1] - _DENSITY[layer])
        return x if x < minus_log(height) else self.inverted_exponential()


class ChannelStreams(Struct):
    """A SplitMix64 generator for each channel, which no other channel's draws move.

    A channel is known by its id, so it draws alike in two models that both have it.
    """

    def __init__(self, ids: Sequence[str]) -> None:
        digests = (blake2b(id.encode(), digest_size=8).digest() for id in ids)
        self.names = np.array([int.from_bytes(digest, "little") for digest in digests], np.uint64)
        self.size, self.counters = len(ids), np.zeros(len(ids), np.uint64)
        #: Each channel's next exponential. It is drawn early, so that no firing waits for it.
        self.ahead = np.zeros(len(ids))
        #: For the rare draw that needs more than one number. It starts from the first of them.
        self.spare = Stream(key_of(0, JUMPS))

    def restart(self, stream: Stream) -> None:
        """Start all of them from one draw of a run's stream."""
        key = stream.bits()
        for j in range(self.size):
            self.counters[j] = splitmix(key ^ self.names[j])
            self.ahead[j] = self.draw(j)

    @inline
    def exponential(self, j: int) -> float:
        """A channel's next unit exponential."""
        drawn, self.ahead[j] = self.ahead[j], self.draw(j)
        return drawn

    @inline
    def draw(self, j: int) -> float:
        """A unit exponential from a channel's generator, by the ziggurat of `Stream`."""
        self.counters[j] += _GOLDEN
        bits = splitmix(self.counters[j])
        layer, x = _point_in_layer(bits)
        if x < _EDGE[layer + 1]:
            return x
        self.spare.restart(int(np.int64(bits)))
        return self.spare.beyond_layer(layer, x)


def uniforms(key: np.ndarray, runs: np.ndarray, draw: int) -> np.ndarray:
    """For each run its uniform number of index `draw`, without a generator's state."""
    starts = splitmix(key[0] + runs.astype(U) * _GOLDEN) ^ key[1]
    return to_uniform(splitmix(starts + np.full(len(runs), draw, U) * _GOLDEN))
