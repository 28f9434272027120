"""As `scale` grows, the exact mean of a published model approaches its ODE."""

import numpy as np
import pytest

import sbml_ssa as ssa
from sbml_ssa.api.model import definition_of
from sbml_ssa.lowering.roles import roles_of

RUNS = 12
GROWTH = 400

#: BioModels number, end time, and a scale at which a typical species has 10^4 molecules or more.
MODELS = [
    (8, 10, 3e4),  # cell cycle, with assignment rules
    (10, 300, 300),  # kinase cascade
    (12, 10, 300),  # repressilator
    (16, 15, 1e19),  # circadian clock, in a femtolitre
    (52, 50, 3e3),  # Maillard reaction
    (84, 5, 3e4),  # ERK cascade
    (98, 1, 3e4),  # calcium spikes
    # reversible laws
    (42, 5, 1e4),
    (60, 0.1, 1e4),
    (76, 20, 1e4),
    # events
    (104, 3, 3e4),
    (148, 30, 300),
    (194, 20, 3e11),
    (316, 10, 3e4),
    (318, 10, 1e4),
    (814, 200, 3e3),
    (1032, 20, 3e5),
    # rate rules
    (128, 2000, 2e4),
    (138, 500, 1e5),
    (1080, 60, 1e3),
]


@pytest.mark.filterwarnings("ignore::sbml_ssa.ModelWarning")
@pytest.mark.parametrize(("number", "t_end", "scale"), MODELS)
def test_the_exact_mean_approaches_the_ode(data, number, t_end, scale):
    """The gap includes the standard error, so it cannot be small by luck.

    It should shrink by sqrt(GROWTH) = 20. Shrinking by less than 3 takes a mean that is about six
    standard errors off at all times: a false alarm for at most one model in 1,000.
    """
    model = ssa.load(data / "biomodels" / f"BIOMD{number:010}.xml")
    species = list(roles_of(definition_of(model)).counts)
    common = {"t_end": t_end * 0.9987, "points": 21, "observe": species}  # off the events' times
    ode = ssa.simulate(model, method="ode", **common)
    expected = np.array([ode[key][0] for key in species])
    largest = np.abs(expected).max(axis=1, keepdims=True)
    weights = 1 / np.maximum(largest, np.median(largest[largest > 0]))

    def size(differences):
        return np.sqrt(np.mean((differences * weights) ** 2))

    def gap(scale):
        result = ssa.simulate(model, scale=scale, runs=RUNS, seed=number, **common)
        means, sds = (np.array([*map(of, species)]) for of in (result.mean, result.sd))
        return size(np.hypot(means - expected, sds / np.sqrt(RUNS)))

    fine = gap(scale)
    assert fine < gap(scale / GROWTH) / 3
    assert fine < 0.05 * size(expected - expected[:, :1])
