"""Compartments, species and parameters, and what their ids mean in a formula."""

import math

import libsbml

from sbml_ssa.errors import ModelError
from sbml_ssa.importer.syntax import Tree
from sbml_ssa.importer.units import Units
from sbml_ssa.model.elements import Compartment, Parameter, Species


def name_of(element: libsbml.SBase) -> str:
    """The element's name. In Level 1 the attribute of that name is the id."""
    return element.getName() if element.getLevel() > 1 else ""


def compartment_of(element: libsbml.Compartment, units: Units) -> Compartment:
    """The compartment. Its size is None if the file gives none."""
    given = element.isSetSize() or element.getLevel() == 1
    size = element.getSize() if given and not math.isnan(element.getSize()) else None
    return Compartment(element.getId(), name_of(element), size, units.size_label(element))


def species_of(element: libsbml.Species, units: Units, points: set[str]) -> Species:
    """The species. In one of the `points`, which have no size, it has no concentration."""
    amount = element.getInitialAmount() if element.isSetInitialAmount() else None
    concentration = (
        element.getInitialConcentration() if element.isSetInitialConcentration() else None
    )
    if amount is not None and concentration is not None:
        raise ModelError(
            f"species {element.getId()} has both an initial amount and an initial concentration. "
            "Keep one"
        )
    compartment = element.getCompartment()
    return Species(
        id=element.getId(),
        compartment=compartment,
        name=name_of(element),
        initial_amount=amount,
        initial_concentration=concentration,
        has_only_substance_units=element.getHasOnlySubstanceUnits() or compartment in points,
        fixed=element.getBoundaryCondition() or element.getConstant(),
        units=units.label(element.getSubstanceUnits(), "substance"),
        molecules_per_unit=units.molecules(element.getSubstanceUnits()),
    )


def parameter_of(element: libsbml.Parameter, units: Units, prefix: str = "") -> Parameter:
    """The parameter, with the prefix before its id if it is a local one."""
    value = element.getValue() if element.isSetValue() else None
    return Parameter(
        prefix + element.getId(), name_of(element), value, units.label(element.getUnits())
    )


def meaning_of(species: Species) -> Tree:
    """What a species' id stands for in SBML math: its amount or its concentration."""
    if species.has_only_substance_units:
        return species.id
    return ("divide", species.id, ("size", species.compartment))
