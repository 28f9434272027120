"""Single runs against the time courses of the semantic suite."""

from collections.abc import Iterator

import numpy as np

from sbml_ssa.api.model import Model
from sbml_ssa.api.simulate import simulate
from sbml_ssa.validation.outcome import Outcome
from sbml_ssa.validation.suite import Case


def check_time_course(case: Case, model: Model, method: str, seed: int) -> Outcome | None:
    """Run one of the case's models, and compare within the case's tolerances.

    Reactions make noise under any method but `ode`, so for a model that has them this is None.
    """
    if method != "ode" and model.reactions:
        return None
    difference = next(_differences(case, model, method, seed), "")
    return Outcome(case.suite, case.name, method, "wrong" if difference else "passed", difference)


def _differences(case: Case, model: Model, method: str, seed: int) -> Iterator[str]:
    """For each variable that is out of tolerance, the first place where it is."""
    times = case.times()
    answers = {
        case.observed(name, model): column for name, column in case.expected("variables").items()
    }
    (absolute,), (relative,) = case.numbers("absolute"), case.numbers("relative")
    result = simulate(
        model, times=times, seed=seed, method=method, observe=list(answers), progress=False
    )
    for name, expected in answers.items():
        actual = result[name][0]
        close = np.isclose(actual, expected, rtol=relative, atol=absolute, equal_nan=True)
        if not close.all():
            at = np.argmin(close)
            yield f"{name} is {actual[at]:.8g} at time {times[at]:g}, not {expected[at]:.8g}"
