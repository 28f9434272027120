"""The benchmarks' own checks and arithmetic. Nothing here is really timed."""

import numpy as np
import pytest

import sbml_ssa as ssa
from benchmarks.agreement import disagreement
from benchmarks.family import LAWS, MEAN_COUNT, family_member
from benchmarks.timing import end_times, fastest, time_part
from benchmarks.work import Sample, Work


def sample(mean, runs, seed):
    averages = np.random.default_rng(seed).normal(mean, 10, runs)
    return Sample(1.0, 1.0, {"X": averages, "constant": np.full(runs, 7.0)}, runs)


def test_means_that_differ_are_noticed():
    """Equal means give a false alarm once in 100,000 seeds."""
    reference = sample(1000, 500, seed=1)
    assert disagreement(sample(1000, 50, seed=2), reference) is None
    assert "X averages" in disagreement(sample(1020, 50, seed=2), reference)
    assert "X averages" in disagreement(sample(1100, 1, seed=2), reference)
    assert disagreement(Sample(1.0, 1.0, {"Y": np.ones(5)}, 5), reference)


def simulator(start, per_firing):
    """A pretended simulator of a model that speeds up: it has fired 1000 t² times by time t."""

    def run(runs, t_end, seed):
        firings = 1000 * t_end**2
        return Sample(runs * (start + per_firing * firings), t_end, {}, runs, runs * firings)

    return run


@pytest.mark.parametrize(("runs", "per_firing"), [(1, 1e-7), (10_000, 1e-7), (3, 1e-2)])
def test_a_part_of_the_work_is_scaled_to_the_whole(runs, per_firing):
    work, run = Work("", None, 10, runs), simulator(0.01, per_firing)
    references = {t_end: run(12, t_end, 0) for t_end in end_times(work)}
    timing = time_part(run, "", work, references, budget=1, to_beat=100)
    assert timing.seconds == pytest.approx(run(runs, 10, 0).seconds)
    assert timing.scaled == (runs > 1)
    assert timing.sample.seconds < 10


def test_a_method_that_is_slow_to_start_can_still_be_the_fastest():
    methods = {"quick start": simulator(0.001, 1e-3), "quick firings": simulator(0.5, 1e-5)}
    assert fastest(methods, Work("", None, 10)) == "quick firings"


@pytest.mark.parametrize("law", LAWS)
def test_the_generated_models_fire_at_their_stated_rate(law):
    model = ssa.load(family_member(100, law))
    result = ssa.simulate(model, t_end=10, seed=1)
    assert len(model.reactions) == 100
    assert result.firings[0] == pytest.approx(100 * MEAN_COUNT * 10, rel=0.15)
