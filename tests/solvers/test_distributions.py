"""Every exact method against the master equation. See `goodness` for the false-alarm rate."""

from functools import cache

import numpy as np
import pytest
from exact_methods import ignoring_model_warnings, under_every_method
from goodness import LEVEL
from scenarios import SCENARIOS

pytestmark = ignoring_model_warnings


@under_every_method
@pytest.mark.parametrize("name", SCENARIOS)
def test_a_method_gives_the_distribution_of_the_master_equation(name, method):
    scenario = SCENARIOS[name]
    assert scenario.fit(scenario.simulate(method)) > LEVEL


def slow_twin(model, times, runs):
    """Gillespie's first-reaction method on the lambdified propensities: the readable reference."""
    random = np.random.default_rng(1)
    changes = model.stoichiometry.toarray().T
    propensities = model.propensities()

    @cache
    def mean_waits(counts):
        with np.errstate(divide="ignore"):
            return 1 / np.abs(propensities(0.0, counts))

    start = tuple(species.initial_amount for species in model.species.values())
    samples = np.empty((runs, len(times), len(start)))
    for run in samples:
        now, counts, recorded = 0.0, start, 0
        while True:
            waits = random.standard_exponential(len(changes)) * mean_waits(counts)
            channel = waits.argmin()
            now += waits[channel]
            while recorded < len(times) and times[recorded] < now:
                run[recorded] = counts
                recorded += 1
            if recorded == len(times):
                break
            counts = tuple((counts + changes[channel]).tolist())
    return samples


@pytest.mark.parametrize(
    "name",
    [
        "mass action to third order",
        "a law sees a species only through rules",
        "Hill laws",
        "laws with steps and a pole between counts",
        "a split law",
        "a signed law",
        "the guard at zero",
    ],
)
def test_the_slow_twin_gives_the_distribution_of_the_master_equation(name):
    scenario = SCENARIOS[name]
    columns = [list(scenario.model.species).index(species) for species in scenario.observe]
    samples = slow_twin(scenario.model, scenario.times, runs=2000)
    assert scenario.fit(samples[..., columns]) > LEVEL
