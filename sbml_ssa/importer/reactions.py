"""Reading a reaction, before the names in its formulas are resolved."""

import math
from typing import NamedTuple

import libsbml

from sbml_ssa.errors import ModelError, UnsupportedError
from sbml_ssa.importer.levels import OwnUnits, scaled
from sbml_ssa.importer.quantities import name_of, parameter_of
from sbml_ssa.importer.scope import unknown
from sbml_ssa.importer.syntax import Tree, formula_of
from sbml_ssa.importer.units import Units
from sbml_ssa.model.elements import Parameter


class Scheme(NamedTuple):
    """A reaction whose law and stoichiometries are trees that are not yet resolved."""

    id: str
    name: str
    reversible: bool
    reactants: dict[str, Tree]
    products: dict[str, Tree]
    law: Tree | None
    local_parameters: dict[str, Parameter]
    extent: float | None = None


class SchemeReader:
    """Reads the reactions of one model, and collects what their species references define."""

    def __init__(self, model: libsbml.Model, units: Units, own_units: OwnUnits) -> None:
        #: The species references that have an id, which formulas may read and set.
        self.references: list[Parameter] = []
        #: The reactions in which a stoichiometry was not given.
        self.assumed: list[str] = []
        self._model, self._level = model, model.getLevel()
        self._units, self._own_units = units, own_units
        #: The id of each species' conversion factor, which is empty for none.
        self._factors = {
            species.getId(): species.getConversionFactor() or model.getConversionFactor()
            for species in model.getListOfSpecies()
        }
        self._converts = any(self._factors.values())

    def read(self, element: libsbml.Reaction) -> Scheme:
        """The reaction."""
        if element.getFast():
            raise UnsupportedError(
                'fast="true" is not supported. Remove it, and give the reaction large rate '
                "constants instead"
            )
        key, law = element.getId(), element.getKineticLaw()
        reactants = [element.getReactant(i) for i in range(element.getNumReactants())]
        products = [element.getProduct(i) for i in range(element.getNumProducts())]
        scheme = Scheme(
            id=key,
            name=name_of(element),
            reversible=element.getReversible(),
            reactants=self._side(reactants, key),
            products=self._side(products, key),
            law=formula_of(law),
            local_parameters=self._local_parameters(law, key) if law is not None else {},
        )
        if self._converts:
            return scheme._replace(extent=self._extent([*scheme.reactants, *scheme.products]))
        return self._in_model_units(scheme, law) if self._level < 3 and scheme.law else scheme

    def _extent(self, species: list[str]) -> float | None:
        """The firings in a unit of extent, if a conversion factor sets it apart from substance."""
        plain = [key for key in species if not self._factors[key]]
        if len(plain) == len(species):
            return None
        if self._model.isSetExtentUnits():
            return self._units.molecules(self._model.getExtentUnits())
        units = {self._molecules(key) for key in plain}
        return units.pop() if len(units) == 1 else None

    def _molecules(self, species: str) -> float | None:
        return self._units.molecules(self._model.getSpecies(species).getSubstanceUnits())

    def _in_model_units(self, scheme: Scheme, law: libsbml.KineticLaw) -> Scheme:
        """The law per unit of the model's time, in the smallest unit of the reaction's species."""
        assert scheme.law is not None
        place, species = f"reaction {scheme.id}", [*scheme.reactants, *scheme.products]
        duration = self._own_units.duration(law, place)
        rate = scheme.law if duration == 1 else ("divide", scheme.law, duration)
        yields = self._own_units.yields(law, species, place)
        if not yields:
            return scheme._replace(law=rate)
        finest = max(yields, key=yields.__getitem__)
        reactants, products = (
            {key: scaled(amount, yields[key] / yields[finest]) for key, amount in side.items()}
            for side in (scheme.reactants, scheme.products)
        )
        return scheme._replace(
            law=scaled(rate, yields[finest]),
            reactants=reactants,
            products=products,
            extent=self._molecules(finest) if len(set(yields.values())) > 1 else None,
        )

    def _local_parameters(self, law: libsbml.KineticLaw, reaction: str) -> dict[str, Parameter]:
        parameters = {}
        for index in range(law.getNumParameters()):
            element = law.getParameter(index)
            if element.getId() in parameters:
                raise ModelError(f"two of its local parameters have the id {element.getId()!r}")
            parameters[element.getId()] = parameter_of(element, self._units, f"{reaction}.")
        return parameters

    def _side(self, references: list[libsbml.SpeciesReference], reaction: str) -> dict[str, Tree]:
        side: dict[str, Tree] = {}
        for reference in references:
            species = reference.getSpecies()
            if species not in self._factors:
                raise unknown(species, list(self._factors), "species")
            amount = self._stoichiometry(reference, reaction)
            if self._factors[species]:
                amount = ("times", amount, self._factors[species])
            side[species] = _sum(side[species], amount) if species in side else amount
        return side

    def _stoichiometry(self, reference: libsbml.SpeciesReference, reaction: str) -> Tree:
        value = reference.getStoichiometry()
        if self._level < 3:
            if reference.isSetStoichiometryMath():
                formula = formula_of(reference.getStoichiometryMath())
                if formula is not None:
                    return formula
                self.assumed.append(reaction)
            if reference.getDenominator() == 0:
                raise ModelError(f"the stoichiometry of {reference.getSpecies()} divides by zero")
            value /= reference.getDenominator()
        given = math.isfinite(value)
        if not given and reference.isSetStoichiometry():
            raise ModelError(f"the stoichiometry of {reference.getSpecies()} is {value}")
        if self._level >= 3 and reference.isSetId():
            key = reference.getId()
            self.references.append(Parameter(key, reference.getName(), value if given else None))
            return key
        if not given:
            self.assumed.append(reaction)
        return value if given else 1.0


def _sum(first: Tree, second: Tree) -> Tree:
    if isinstance(first, float) and isinstance(second, float):
        return first + second
    terms = first[1:] if isinstance(first, tuple) and first[0] == "plus" else (first,)
    return ("plus", *terms, second)
