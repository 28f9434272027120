"""The state vectors from which runs start, for many scan points or random runs at once."""

import math
from collections.abc import Mapping
from itertools import count
from typing import Any

import numpy as np

from sbml_ssa.errors import ModelError, SimulationError
from sbml_ssa.execution.plan import Floats, Plan
from sbml_ssa.expr import trees
from sbml_ssa.expr.operations import DISTRIBUTIONS, Expr
from sbml_ssa.integrators.tolerance import DEPTH
from sbml_ssa.lowering.events import held_key
from sbml_ssa.lowering.jumps import is_constant
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.lowering.process import Process
from sbml_ssa.lowering.roles import changes_of, random_keys, roles_of
from sbml_ssa.lowering.scale import initial_counts
from sbml_ssa.lowering.signs import sign_codes
from sbml_ssa.lowering.writer import SCALE_KEY
from sbml_ssa.model.elements import Definition, concentration_key, id_of
from sbml_ssa.model.initial import initial_values, values_at_start
from sbml_ssa.runtime.stream import INITIAL_VALUES, key_of, uniforms


def values_of(job: Plan, items: np.ndarray) -> dict[str, Any]:
    """The values at time 0. Those that differ between the items are arrays."""
    random = random_keys(job.definition)
    if not (job.points or random):
        return initial_values(job.definition)
    changes = {key: values[items // job.runs] for key, values in job.points.items()}
    runs = job.first_run + items % job.runs
    key = key_of(job.seed, INITIAL_VALUES)
    calls = count()
    complaints = []

    def draw(node: Expr, parameters: list[Any]) -> Floats:
        from sbml_ssa.runtime.distrib import quantile

        drawn = []
        for u, *given in np.broadcast(uniforms(key, runs, next(calls)), *parameters):
            try:
                drawn.append(
                    quantile(DISTRIBUTIONS[int(node.args[1])], float(u), list(map(float, given)))
                )
            except ValueError as error:  # it is no fault if `piecewise` does not use the draw
                drawn.append(math.nan)
                complaints.append(str(error))
        return np.array(drawn)

    values = values_at_start(job.definition, changes, draw)
    for name in random if complaints else ():
        if np.isnan(values[name]).any():
            raise ModelError(f"The initial value of {name} cannot be drawn: {complaints[0]}")
    return values


def state_vectors(
    job: Plan, process: Process, scale: float, values: Mapping[str, Any], size: int
) -> tuple[Floats, list[str]]:
    """The state vectors (slots, size), and the species whose counts were rounded."""
    definition = job.definition
    known = {**values, SCALE_KEY: scale}
    known |= {held_key(key): event.initial_value for key, event in definition.events.items()}
    for key, species in definition.species.items() if definition.rate_rules else ():
        is_given = (
            species.initial_concentration is not None and key not in definition.initial_assignments
        )
        if concentration_key(key) in definition.rate_rules and not is_given:
            with np.errstate(all="ignore"):
                known[concentration_key(key)] = np.divide(values[key], values[species.compartment])
    x = process.layout.fill(known, size)
    if process.deterministic:
        return x, []
    chosen = job.scale is not None or not set(random_keys(definition)).isdisjoint(
        roles_of(definition).counts
    )
    x[process.counts], rounded = initial_counts(definition, x[process.counts], scale, chosen)
    return x, rounded


def check_coefficients(process: Process, coefficients: np.ndarray, x: Floats) -> None:
    """Raise if a mass-action coefficient is not a number, since kernels do not check those."""
    faulty = np.argwhere(~(np.abs(x[coefficients]) < 1e250))
    for j, point in faulty[:1]:
        if process.jumps[j].law == NONE:
            raise SimulationError(
                "In every run, at time 0: the rate constant of reaction "
                f"{process.jumps[j].channel} is {x[coefficients[j], point]:g}. "
                "Check its parameters and its compartment's size."
            )


def absolute_tolerances(
    definition: Definition,
    process: Process,
    values: Mapping[str, Any],
    x: Floats,
    options: Mapping[str, Any],
) -> Floats:
    """For each continuous variable, `atol` times its size at time 0.

    One that starts at zero takes the size of the small ones of its kind. Species are compared as
    concentrations, because amounts in a cell's volume can be as small as 1e-24.
    """
    keys = [key for key, slot in process.layout.slots.items() if slot in process.continuous]
    volumes = np.ones((len(keys), x.shape[1]))
    for row, key in enumerate(keys):
        if key in definition.species and not definition.species[key].has_only_substance_units:
            volumes[row] = values[definition.species[key].compartment]
    volumes[~((volumes > 0) & (volumes < np.inf))] = 1.0
    sizes = np.nan_to_num(np.abs(x[process.continuous]) / volumes, posinf=0.0)
    is_species = np.array([id_of(key) in definition.species for key in keys], dtype=bool)
    for kind in (is_species, ~is_species):
        known = np.ma.masked_equal(sizes[kind], 0.0)
        if kind.any():
            small = np.ma.maximum(known.min(axis=0), 1e-6 * np.ma.median(known, axis=0)).filled(1.0)
            sizes[kind] = np.maximum(sizes[kind], small)
    if options["atol"] is None:
        return DEPTH * options["rtol"] * sizes * volumes
    return options["atol"] * np.minimum(sizes * volumes, 1.0)


def kinds_of(
    job: Plan, process: Process, values: Mapping[str, Any], x: Floats
) -> list[tuple[int, bytes]]:
    """The signs and stoichiometries that decide the channels, at each point where they change."""
    constants = x[sorted(process.layout.constant_slots)]
    varied = [value for value in values.values() if np.ndim(value)]
    amounts = {
        a
        for change in changes_of(job.definition).values()
        for a in change.values()
        if isinstance(a, Expr)
    }
    exact = [
        np.broadcast_to(trees.evaluate(a, values), x.shape[1])
        for a in sorted(amounts, key=str)
        if is_constant(job.definition, a)
    ]
    rows = np.vstack([sign_codes(np.vstack([constants, *varied])), *exact]).astype(float)
    changes = np.flatnonzero(np.any(rows != np.roll(rows, 1, axis=1), axis=0))
    return [(point, rows[:, point].tobytes()) for point in sorted({0, *changes.tolist()})]
