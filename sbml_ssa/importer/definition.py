"""From libSBML's model to a `Definition`."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache

import libsbml

from sbml_ssa.errors import ModelError, UnsupportedError
from sbml_ssa.importer import quantities
from sbml_ssa.importer.algebraic import with_solutions
from sbml_ssa.importer.assignments import Assignments, assignments_of, lines_without_formula
from sbml_ssa.importer.derivatives import Derivatives, undefined_rate
from sbml_ssa.importer.formulas import Formulas, event_ids
from sbml_ssa.importer.levels import OwnUnits, restore_ids
from sbml_ssa.importer.matching import free_quantities
from sbml_ssa.importer.places import inside
from sbml_ssa.importer.reactions import Scheme, SchemeReader
from sbml_ssa.importer.scope import Scope, unknown
from sbml_ssa.importer.syntax import Tree
from sbml_ssa.importer.units import Units
from sbml_ssa.model.elements import Compartment, Definition, Parameter, Species
from sbml_ssa.model.initial import initial_formulas
from sbml_ssa.model.names import listed
from sbml_ssa.model.past import in_time

_UNNAMED_IN_ANTIMONY = "__main"
_DELAY_SYMBOL = "http://www.sbml.org/sbml/symbols/delay"
_NOTES = {
    "size": "No size is given for compartment {}, so it is taken as 1.",
    "amount": "No initial value is given for species {}. Nothing depends on it, and it is NaN.",
    "start": "No initial value is given for {}, which a rate rule changes, so it starts at 0.",
    "stoichiometry": "A stoichiometry is not given in {}, so it is taken as 1.",
    "formula": "The element at line {} has no formula, so it has no effect.",
    "rateOf": "rateOf is the expected rate of change of {}, because reactions change it in jumps.",
}


def definition_from(model: libsbml.Model) -> Definition:
    """All that the model says, with a note for each thing that had to be assumed."""
    units = Units(model)
    own_units = OwnUnits(model, units)
    if model.getLevel() == 1:
        restore_ids(model)
    declared = _declarations(model, units, own_units.resized)
    reader = SchemeReader(model, units, own_units)
    schemes = _schemes(model, reader)
    references = {reference.id: reference for reference in reader.references}
    taken = _unique_ids(model, schemes, reader.references)
    elements = list(model.getListOfEvents())
    events = dict(zip(event_ids(elements, taken), elements, strict=True))

    meanings = _meanings(declared, references)
    assignments = assignments_of(model, events, meanings)
    _check_rules_spare_reactants(assignments, declared.species, schemes)
    derivatives = Derivatives(declared.species, schemes, assignments.rates, assignments.rules)
    functions = {function.getId(): function for function in model.getListOfFunctionDefinitions()}
    names = meanings | {scheme.id: scheme.id for scheme in schemes}
    scope = Scope(names, functions, derivatives, cache(lambda: _DELAY_SYMBOL in model.toSBML()))
    formulas = Formulas(scope, declared.species, own_units)

    sizeless = assignments.unset({key: each.size for key, each in declared.compartments.items()})
    unset = assignments.unset({key: each.value for key, each in references.items()})
    unstarted = assignments.unset({k: each.value for k, each in declared.parameters.items()})
    unstarted = [key for key in unstarted if key in assignments.rates]
    definition = replace(
        declared,
        parameters={
            **declared.parameters,
            **{key: replace(declared.parameters[key], value=0.0) for key in unstarted},
        },
        compartments={
            **declared.compartments,
            **{key: replace(declared.compartments[key], size=1.0) for key in sizeless},
        },
        inner_parameters={
            **{value.id: value for scheme in schemes for value in scheme.local_parameters.values()},
            **references,
            **{key: replace(references[key], value=1.0) for key in unset},
        },
        reactions={scheme.id: formulas.reaction(scheme) for scheme in schemes},
        events={key: formulas.event(key, events[key], assignments.events[key]) for key in events},
        initial_assignments=formulas.amounts(
            assignments.initial, "initial assignment", may_draw=True
        ),
        rules=formulas.amounts(assignments.rules, "assignment rule"),
        rate_rules=formulas.changes(assignments.rates, "rate rule"),
        constraints=formulas.constraints(model),
    )
    choices: list[str] = []
    if equations := formulas.equations(model):
        free = free_quantities(model, assignments, schemes)
        definition, choices = with_solutions(definition, equations, free)
        for key in derivatives.constant.intersection(definition.solved):
            raise undefined_rate(key)
    _check_delayed_rates(definition, scope.delayed_rates)
    needed = scope.used | _sizes_in_use(declared.species.values())
    assumed = {
        "size": [key for key in sizeless if key in needed],
        "amount": assignments.unset(
            {
                key: each.initial_amount
                for key, each in declared.species.items()
                if each.initial_concentration is None
            }
        ),
        "start": unstarted,
        "stoichiometry": list(dict.fromkeys(reader.assumed + unset)),
        "formula": lines_without_formula(model),
        "rateOf": list(derivatives.expected),
    }
    assumed = {why: [k for k in ids if k not in definition.solved] for why, ids in assumed.items()}
    notes = tuple(_NOTES[cause].format(listed(ids)) for cause, ids in assumed.items() if ids)
    return replace(definition, notes=(*notes, *own_units.notes(), *choices))


def _declarations(model: libsbml.Model, units: Units, resized: list[str]) -> Definition:
    """The definition as far as it holds no formula."""
    compartments: dict[str, Compartment] = {}
    points = set()
    for element in model.getListOfCompartments():
        compartments[element.getId()] = quantities.compartment_of(element, units)
        if _is_point(element, model):
            points.add(element.getId())
    species = [quantities.species_of(each, units, points) for each in model.getListOfSpecies()]
    species = [replace(s, molecules_per_unit=None) if s.id in resized else s for s in species]
    for each in species:
        if each.compartment not in compartments:
            with inside(f"species {each.id}"):
                raise unknown(each.compartment, list(compartments), "compartment")
    parameters = [quantities.parameter_of(each, units) for each in model.getListOfParameters()]
    return Definition(
        id="" if model.getId() == _UNNAMED_IN_ANTIMONY else model.getId(),
        name=quantities.name_of(model),
        compartments=compartments,
        species={each.id: each for each in species},
        parameters={each.id: each for each in parameters},
        time_units=units.label("", "time"),
    )


def _is_point(compartment: libsbml.Compartment, model: libsbml.Model) -> bool:
    """Whether it has no size. In Level 3 one of zero dimensions may be given one."""
    if compartment.getSpatialDimensionsAsDouble() != 0:
        return False
    key = compartment.getId()
    setters = (model.getInitialAssignment(key), model.getRule(key))
    is_sized = compartment.getSize() > 0 or any(s is not None and s.isSetMath() for s in setters)
    return model.getLevel() < 3 or not is_sized


def _schemes(model: libsbml.Model, reader: SchemeReader) -> list[Scheme]:
    schemes = []
    for element in map(model.getReaction, range(model.getNumReactions())):  # its list is slower
        with inside(f"reaction {element.getId()}"):
            schemes.append(reader.read(element))
    if model.getPlugin("fbc") is not None and any(scheme.law is None for scheme in schemes):
        raise UnsupportedError(
            "it is a flux balance model (the SBML package fbc), which has no kinetic laws to "
            "simulate"
        )
    return schemes


def _meanings(declared: Definition, references: Mapping[str, Parameter]) -> dict[str, Tree]:
    return {
        **{key: ("size", key) for key in declared.compartments},
        **{key: quantities.meaning_of(species) for key, species in declared.species.items()},
        **{key: key for key in (*declared.parameters, *references)},
    }


def _unique_ids(
    model: libsbml.Model, schemes: list[Scheme], references: list[Parameter]
) -> Counter[str]:
    """The ids that share SBML's one namespace, each of which must be there once."""
    ids = Counter([scheme.id for scheme in schemes] + [reference.id for reference in references])
    for elements in (
        model.getListOfFunctionDefinitions(),
        model.getListOfCompartments(),
        model.getListOfSpecies(),
        model.getListOfParameters(),
        [event for event in model.getListOfEvents() if event.isSetId()],
    ):
        ids.update(element.getId() for element in elements)
    if "" in ids:
        raise ModelError("a compartment, species, parameter, function or reaction has no id")
    for key, times in ids.items():
        if times > 1:
            raise ModelError(f"{times} elements have the id {key!r}. Rename all but one")
    return ids


def _check_rules_spare_reactants(
    assignments: Assignments, species: Mapping[str, Species], schemes: list[Scheme]
) -> None:
    ruled = {
        key
        for key in (*assignments.rules, *assignments.rates)
        if key in species and not species[key].fixed
    }
    for scheme in schemes if ruled else ():
        for key in (*scheme.reactants, *scheme.products):
            if key in ruled:
                raise ModelError(
                    f"species {key} is changed by both a rule and reaction {scheme.id}. "
                    'Set boundaryCondition="true" on it, or remove the rule'
                )


def _check_delayed_rates(definition: Definition, keys: set[str]) -> None:
    if keys and (moving := sorted(keys.intersection(in_time(initial_formulas(definition))))):
        raise UnsupportedError(
            f"delay may read the rateOf {listed(moving)} before the start, where an initial "
            "assignment makes it change with time. Write the derivative out"
        )


def _sizes_in_use(species: Iterable[Species]) -> set[str]:
    """The compartments whose size converts between amounts and concentrations."""
    return {
        each.compartment
        for each in species
        if not each.has_only_substance_units or each.initial_concentration
    }
