"""Every exact method against the master equation. See `goodness` for the false-alarm rate."""

from functools import cache

import numpy as np
import pytest
from exact_methods import EXACT, ignoring_model_warnings, methods_that_handle
from goodness import LEVEL
from scenarios import SCENARIOS

import sbml_ssa as ssa

pytestmark = ignoring_model_warnings

RUNS = 20_000
ACCEPTED = [
    (name, method)
    for name, scenario in SCENARIOS.items()
    for method in methods_that_handle(scenario.needs)
]
REFUSED = [(name, m) for name in SCENARIOS for m in EXACT if (name, m) not in ACCEPTED]


def sample(scenario, method, runs=RUNS):
    """The counts, as (runs, times, counts)."""
    result = ssa.simulate(
        scenario.model,
        times=scenario.model_times,
        observe=list(scenario.observe),
        method=method,
        runs=runs,
        seed=1,
    )
    return np.stack([result[formula] for formula in scenario.observe], axis=-1)


@pytest.mark.parametrize(("name", "method"), ACCEPTED)
def test_a_method_gives_the_distribution_of_the_master_equation(name, method):
    scenario = SCENARIOS[name]
    assert scenario.fit(sample(scenario, method)) > LEVEL


@pytest.mark.parametrize(("name", "method"), REFUSED)
def test_a_method_that_cannot_run_a_model_names_one_that_can(name, method):
    scenario = SCENARIOS[name]
    with pytest.raises(ssa.UnsupportedError, match="|".join(methods_that_handle(scenario.needs))):
        sample(scenario, method)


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
    samples = slow_twin(scenario.model, scenario.model_times, runs=2000)
    assert scenario.fit(samples[..., columns]) > LEVEL
