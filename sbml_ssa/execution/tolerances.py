"""The absolute tolerances with which a run starts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sbml_ssa.execution.plan import Floats
from sbml_ssa.integrators.tolerance import DEPTH
from sbml_ssa.lowering.process import Process
from sbml_ssa.model.elements import Definition, id_of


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
