"""`distribution`: the probability of each count, from the master equation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import xarray as xr
from numpy.typing import ArrayLike

from sbml_ssa.analysis import distributions, questions
from sbml_ssa.analysis.master.chain import chain_of
from sbml_ssa.analysis.progress import progress_bar
from sbml_ssa.api.model import Model, definition_of
from sbml_ssa.interrupts import finishing_imports
from sbml_ssa.lowering.roles import roles_of
from sbml_ssa.lowering.scale import resolve_scale
from sbml_ssa.model import names as model_names
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.formulas import parse_question

if TYPE_CHECKING:
    from sbml_ssa.results.plotting.canvas import Axes

_LEAST_TOLERANCE = 1e-15


@finishing_imports
def distribution(
    model: Model,
    species: str | Sequence[str] | None = None,
    times: ArrayLike | None = None,
    *,
    tolerance: float = 1e-6,
    start: Literal["stationary"] | None = None,
    scale: float | str | None = None,
    max_states: int | None = None,
    progress: bool | None = None,
) -> xr.DataArray:
    """The joint distribution of some counts, from the master equation. Nothing is sampled.

    The array is over `time` and the molecules of each species. Its coordinate `error` bounds the
    sum of the absolute errors at a time. For a stationary distribution it is an estimate.

    Args:
        model: From `load` or `example`.
        species: Ids, names or sums such as `"A + 2*B"`; by default all that reactions change.
        times: Increasing times. Without them the distribution is the stationary one.
        tolerance: The most that `error` should be.
        start: `"stationary"` begins from the stationary distribution of the rates at time 0.
        scale: Molecules per unit of substance, as in `simulate`.
        max_states: The most states to hold at once; by default 2 million, if they fit in 1 GB.
        progress: Whether to show a bar; by default on a terminal or in a notebook.

    Raises:
        UnsupportedError: The model has no master equation on counts, or too many states.
    """
    definition = definition_of(model)
    given = roles_of(definition).counts if species is None else species
    names = questions.name_list(given, "species")
    if clash := {"time", "error"}.intersection(names):
        raise ValueError(f'The array has a coordinate {min(clash)}. Write "({min(clash)})".')
    at, from_stationary = questions.increasing_times(times), questions.is_stationary(start)
    tolerance = questions.fraction(tolerance, "tolerance", _LEAST_TOLERANCE)
    limit, molecules = questions.state_limit(max_states), resolve_scale(definition, scale)
    observed = tuple(parse_question(name, definition) for name in names)
    with progress_bar(progress) as show:
        chain = chain_of(definition, molecules, observed)
        questions.warn_of_choices(definition, chain, scale, at)
        watch = questions.watching(limit, show)
        projection = questions.starter(definition, chain, scale is not None, watch)()
        found, notes = distributions.marginals(projection, names, at, tolerance, from_stationary)
    if (worst := found[-1].error) > tolerance:
        notes.append(f"The error could only be kept to {worst:.2g}, which is over the tolerance.")
    questions.warn_of(notes, definition)

    values, counts = distributions.as_array(found, names)
    coordinates: dict[str, Any] = {
        name: (name, side, {"long_name": _title(name, definition), "units": "molecules"})
        for name, side in zip(names, counts, strict=True)
    }
    coordinates["error"] = "time", [each.error for each in found]
    if at is not None:
        coordinates["time"] = questions.time_coordinate(definition, at)
    attributes = questions.attributes(
        definition,
        method="master-equation",
        species=names,
        times=at,
        tolerance=tolerance,
        start=start,
        scale=molecules,
        states=projection.largest,
    )
    array = xr.DataArray(values, coordinates, ("time", *names), "probability", attributes)
    return array.squeeze("time") if at is None else array


def _title(name: str, definition: Definition) -> str:
    ids = [key for key in model_names.meanings(name, definition) if key in definition.species]
    return (definition.species[ids[0]].name.strip() if ids else "") or name


@finishing_imports
def plot_distribution(
    probabilities: xr.DataArray,
    time: float | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
) -> Axes:
    """Draw what `distribution` gives: a line for one species, and a heat map for two.

    It is a density in the model's units, so it can be laid over `Result.plot_histogram`.

    Args:
        probabilities: From `distribution`. Sum over any further species first.
        time: One of its times; by default the last.
        ax: The axes to draw on; by default those of a new figure.
        label: The line's entry in the legend.
    """
    from sbml_ssa.results.plotting import answers

    return answers.draw_distribution(probabilities, time, ax, label)
