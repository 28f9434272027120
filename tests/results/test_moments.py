"""Running statistics: right, and the same to the bit however the runs are shared out."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbml_ssa.results.moments import Tally, root, statistics_of


def noise(*shape):
    return np.random.default_rng(1).lognormal(size=shape)


@pytest.mark.parametrize("runs", [2, 3, 8, 37, 1000])
def test_statistics_are_numpys(runs):
    values = noise(runs, 5)
    expected = [values.mean(0), values.std(0, ddof=1), values.min(0), values.max(0)]
    np.testing.assert_allclose(statistics_of(values), expected, rtol=1e-13)


def test_a_large_mean_does_not_swamp_a_small_spread():
    values = 1e12 + np.arange(1001.0)[:, np.newaxis] % 2
    assert statistics_of(values)[1, 0] == pytest.approx((values - 1e12).std(ddof=1), rel=1e-6)


def test_runs_that_agree_have_their_value_as_mean_and_no_spread():
    assert statistics_of(np.full((77, 1), 0.1))[:, 0].tolist() == [0.1, 0, 0.1, 0.1]


def test_one_run_has_no_sd():
    np.testing.assert_array_equal(statistics_of(np.array([[3.0]]))[:, 0], [3, np.nan, 3, 3])


@pytest.mark.parametrize("row", range(7))
def test_a_nan_spoils_only_its_own_time(row):
    values = noise(7, 2)
    values[row, 0] = np.nan
    statistics = statistics_of(values)
    assert np.isnan(statistics[:, 0]).all()
    assert np.isfinite(statistics[:, 1]).all()


@given(st.integers(1, 70), st.integers(1, 4), st.data())
def test_any_cuts_in_any_order_give_the_same_bits(runs, points, data):
    values = noise(2, points * runs, 3)
    cuts = sorted({0, points * runs, *data.draw(st.sets(st.integers(0, points * runs)))})
    tally = Tally(runs)
    for first, end in data.draw(st.permutations(list(pairwise(cuts)))):
        tally.add_values(values[:, first:end], first)
    merged = np.concatenate([block.moments.statistics() for block in tally.blocks()], axis=1)
    whole = [[statistics_of(point) for point in np.split(each, points)] for each in values]
    np.testing.assert_array_equal(merged, whole)


@given(st.integers(1, 99))
def test_the_first_runs_of_an_ensemble_give_the_summary_of_a_smaller_one(done):
    values = noise(1, done, 3)
    tally = Tally(100)
    tally.add_values(values, 0)
    partial = root([block.moments for block in tally.blocks()]).statistics()
    np.testing.assert_array_equal(partial[0, 0], statistics_of(values[0]))


def test_what_is_held_grows_with_the_logarithm_of_the_runs():
    tally = Tally(10**6)
    for first in range(0, 5000, 5):
        tally.add_values(noise(1, 5, 1), first)
    assert len(tally.blocks()) == (5000).bit_count()


@given(
    st.sampled_from([2.0**53 - 64, -(2.0**53) + 64, 1e15, 2.0**24]),
    st.lists(st.integers(-9, 9), min_size=2, max_size=70),
    st.integers(0, 70),
)
def test_counts_near_the_largest_keep_their_spread(centre, steps, cut):
    values = centre + np.array(steps, float)[:, np.newaxis]
    mean, sd, *_ = whole = statistics_of(values)[:, 0]
    assert sd == pytest.approx(np.std(steps, ddof=1), rel=1e-8)
    assert mean == pytest.approx(centre + np.mean(steps), rel=3e-16)
    tally = Tally(len(steps))
    tally.add_values(values[np.newaxis, cut:], cut)
    for run in range(min(cut, len(steps))):
        tally.add_values(values[np.newaxis, run : run + 1], run)
    np.testing.assert_array_equal(tally.blocks()[0].moments.statistics()[0, 0, :, 0], whole)
