"""The generator, the logarithm and the exponential. `goodness` states the rate of false alarms."""

import numpy as np
import pytest
from goodness import LEVEL, assert_follows
from scipy import stats

from sbml_ssa.codegen.random_bits import minus_log, splitmix, to_uniform, xoshiro
from sbml_ssa.jit.hook import compiled
from sbml_ssa.jit.struct import Struct
from sbml_ssa.runtime.stream import EVENTS, INITIAL_VALUES, JUMPS, Stream, key_of, uniforms

UNIFORM, ZIGGURAT, INVERTED = range(3)
WORD = 2**64 - 1


class Sampler(Struct):
    def __init__(self, key, first, runs, draws):
        self.stream, self.first, self.runs, self.draws = Stream(), first, runs, draws
        self.stream.key[:], self.out = key, np.zeros((runs, draws))

    def fill(self, kind):
        for run in range(self.runs):
            self.stream.restart(self.first + run)
            for at in range(run * self.draws, (run + 1) * self.draws):
                if kind == UNIFORM:
                    self.out[at] = self.stream.uniform()
                elif kind == ZIGGURAT:
                    self.out[at] = self.stream.exponential()
                else:
                    self.out[at] = self.stream.inverted_exponential()
        return 1


def sample(kind, runs, draws, seed=1, purpose=JUMPS, first=0):
    sampler = Sampler(key_of(seed, purpose), first, runs, draws)
    compiled(sampler.fill)(kind)
    return sampler.out


def words(*values):
    return np.array(values, np.uint64)


def plain_xoshiro(state):
    """xoshiro256+ in Python's integers, one assignment after another."""
    while True:
        yield (state[0] + state[3]) & WORD
        shifted = state[1] << 17 & WORD
        for target, source in ((2, 0), (3, 1), (1, 2), (0, 3)):
            state[target] ^= state[source]
        state[2] ^= shifted
        state[3] = (state[3] << 45 | state[3] >> 19) & WORD


def test_xoshiro_gives_the_outputs_of_the_reference_code():
    state, outputs = [words(k) for k in (1, 2, 3, 4)], []
    for _ in range(6):
        bits, *state = xoshiro(*state)
        outputs.append(bits.item())
    assert outputs == [
        5, 211106232532999, 211106635186183,
        9223759065350669058, 9250833439874351877, 13862484359527728515,
    ]  # fmt: skip


def test_splitmix_gives_the_outputs_of_the_reference_code():
    states = words(1, 2, 3) * words(0x9E3779B97F4A7C15)
    assert splitmix(states).tolist() == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]


@pytest.mark.parametrize("run", [0, 1, 2**53])
def test_a_compiled_stream_is_xoshiro(run):
    start = splitmix(key_of(1, JUMPS) + words(run * 0x9E3779B97F4A7C15 & WORD))
    generator = plain_xoshiro(start.tolist())
    expected = [((next(generator) >> 12) + 0.5) / 2**52 for _ in range(1000)]
    assert sample(UNIFORM, 1, 1000, first=run)[0].tolist() == expected


def test_a_uniform_number_is_never_0_or_1():
    assert to_uniform(words(0, WORD)).tolist() == [2.0**-53, 1 - 2.0**-53]


def test_minus_log_is_right_to_a_few_units_in_the_last_place():
    rng, near = np.random.default_rng(1), 1 + np.arange(-200, 200) * 2.0**-53
    seams = np.outer(2.0 ** -np.arange(0.5, 54, 0.5), near).ravel()
    u = np.concatenate([rng.random(10**6), 2 ** rng.uniform(-1022, 0, 10**5), seams, near[:200]])
    np.testing.assert_array_max_ulp(minus_log(u), -np.log(u), 3)  # numpy's may be off by one


def test_the_compiled_logarithm_is_as_accurate_with_fused_products():
    expected = -np.log(sample(UNIFORM, 1, 10**6))
    np.testing.assert_array_max_ulp(sample(INVERTED, 1, 10**6), expected, 3)


def test_the_ziggurat_is_exponential_in_its_body_and_its_tail():
    draws = sample(ZIGGURAT, 1, 10**7)[0]
    for cells in (16, 4096):  # the finer ones see the wedges of single layers
        counts = np.bincount((np.exp(-draws) * cells).astype(int), minlength=cells)
        assert stats.chisquare(counts).pvalue > LEVEL
    for start in (5.0, 7.0, 7.7):  # the base layer ends at 7.697
        tail = draws[draws > start]
        assert stats.binomtest(len(tail), len(draws), np.exp(-start)).pvalue > LEVEL
        assert_follows(tail, stats.expon(start))


def assert_independent_and_uniform(first, second):
    """In their leading bits, and in their last ones."""
    for shift in (16, 2**52):
        row, column = ((values.ravel() * shift).astype(np.int64) % 16 for values in (first, second))
        assert stats.chisquare(np.bincount(16 * row + column, minlength=256)).pvalue > LEVEL


@pytest.mark.parametrize("first", [0, 2**52])
def test_the_first_draws_of_neighbouring_runs_are_independent(first):
    draws = sample(UNIFORM, 200_000, 3, first=first)
    for k in range(3):
        assert_independent_and_uniform(draws[::2, k], draws[1::2, k])
        assert_independent_and_uniform(draws[:, k], draws[:, k - 1])
    assert len(np.unique(draws)) >= draws.size - 1


def test_neighbouring_seeds_and_purposes_are_independent():
    draws = sample(UNIFORM, 100_000, 1)
    assert_independent_and_uniform(draws, sample(UNIFORM, 100_000, 1, seed=2))
    assert_independent_and_uniform(draws, sample(UNIFORM, 100_000, 1, seed=2, first=1))
    assert_independent_and_uniform(draws, sample(UNIFORM, 100_000, 1, purpose=EVENTS))


def test_the_draws_for_initial_values_are_independent():
    first, second = (uniforms(key_of(1, INITIAL_VALUES), np.arange(200_000), k) for k in range(2))
    assert_independent_and_uniform(first, second)
    assert_independent_and_uniform(first[::2], first[1::2])
    assert_independent_and_uniform(first[1::2], second[::2])
