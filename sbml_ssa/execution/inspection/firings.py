"""Where the firings of a run go, according to the model's ODE."""

from dataclasses import dataclass

import numpy as np

from sbml_ssa.errors import SSAError
from sbml_ssa.execution.inspection.pilot import Deadline, OutOfTime
from sbml_ssa.execution.plan import Floats, Plan
from sbml_ssa.execution.worker import Worker
from sbml_ssa.expr.operations import symbol
from sbml_ssa.lowering.channels import channels_of, net_change
from sbml_ssa.lowering.roles import roles_of
from sbml_ssa.model.elements import firings_key

#: A species with fewer molecules than this is rare.
RARE = 100.0
_MOST_CHANNELS, _INTERVALS = 300, 50


@dataclass(frozen=True)
class Firings:
    """The expected firings of each channel in each of some equal intervals of time."""

    times: Floats
    #: The ODE's variables at those times, by id.
    course: dict[str, Floats]
    species: tuple[str, ...]
    #: (channels, intervals)
    firings: Floats
    #: (species, intervals): the greater of the counts at an interval's two ends.
    counts: Floats
    #: (channels, species): whether the channel changes the species.
    changes: np.ndarray

    @property
    def total(self) -> float:
        """The firings of a whole run."""
        return float(self.firings.sum())

    @property
    def among_rare(self) -> float:
        """Those that change a species while it is rare."""
        return float(self.firings[self.changes @ (self.counts < RARE)].sum())

    def state_at(self, index: int) -> dict[str, float]:
        """The values from which runs could start at one of the times."""
        state = {key: float(values[index]) for key, values in self.course.items()}
        return state | {key: max(state[key], 0.0) for key in self.species}

    def busiest_species(self, share: float) -> list[str]:
        """The species that the busiest channels change, which make up this share of the firings."""
        totals = self.firings.sum(axis=1)
        order = np.argsort(-totals)
        needed = int(np.searchsorted(np.cumsum(totals[order]), share * self.total)) + 1
        return [self.species[i] for i in np.flatnonzero(self.changes[order[:needed]].any(axis=0))]


def firings_of(plan: Plan, seconds: float) -> Firings | None:
    """For a plan's model, scale and span. None if the ODE fails, or takes over `seconds`."""
    definition = plan.definition
    channels, roles = channels_of(definition), roles_of(definition)
    species, variables = roles.counts, (*roles.counts, *roles.continuous, *roles.discrete)
    if not 0 < len(channels) <= _MOST_CHANNELS:
        return None
    keys = (*variables, *(firings_key(channel.id) for channel in channels))
    ode = Plan(
        definition,
        np.linspace(plan.start_time, plan.times[-1], _INTERVALS + 1),
        tuple(map(symbol, keys)),
        seed=1,
        method="ode",
        options={"rtol": 1e-5},
        scale=plan.scale,
        initial_time=plan.start_time,
    )
    try:
        worker = Worker(ode)
        values = worker.run(0, 1, Deadline(seconds)).values
    except (SSAError, OutOfTime):
        return None
    if values is None or not np.isfinite(values).all():
        return None
    course, totals = np.split(values[:, 0], [len(variables)])
    counts, settable = course[: len(species)], {*definition.species, *definition.parameters}
    changed = [net_change(definition, channel) for channel in channels]
    return Firings(
        ode.times,
        {key: row for key, row in zip(variables, course, strict=True) if key in settable},
        species,
        np.maximum(np.diff(totals), 0.0),
        np.maximum(counts[:, 1:], counts[:, :-1]) * worker.scale,
        np.array([[key in change for key in species] for change in changed], bool),
    )
