"""What `rateOf` stands for."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from sbml_ssa.errors import ModelError
from sbml_ssa.expr.operations import TIME_KEY
from sbml_ssa.importer.reactions import Scheme
from sbml_ssa.importer.syntax import Tree
from sbml_ssa.model.elements import Species


@dataclass(frozen=True)
class Derivatives:
    """Gives the unresolved tree of a quantity's rate of change.

    A species that reactions change has no derivative along a jump path. It gets its expected rate
    of change, which is the derivative under `ode`, and is listed in `expected`.
    """

    species: Mapping[str, Species]
    schemes: Sequence[Scheme]
    rate_rules: Mapping[str, Tree]
    rules: Collection[str]
    expected: dict[str, None] = field(default_factory=dict)
    #: The ids that were given the rate 0, which is wrong if an algebraic rule determines them.
    constant: set[str] = field(default_factory=set)

    def __call__(self, meaning: Tree) -> Tree:
        match meaning:
            case str(key) | ("size", str(key)):
                return self._of_key(key)
            case ("divide", str(key), ("size", str(compartment))) if self._is_diluted(key):
                if compartment == self.species[key].compartment:
                    return self._of_concentration(key, compartment)
        raise ModelError("rateOf takes an id, not a number or a formula")

    def _is_diluted(self, key: str) -> bool:
        return key in self.species and not self.species[key].has_only_substance_units

    def _of_concentration(self, key: str, compartment: str) -> Tree:
        if key in self.rate_rules:
            return self.rate_rules[key]
        dilution = ("minus", ("times", key, self._of_key(compartment)))
        return ("divide", ("plus", self._of_key(key), dilution), compartment)

    def _of_key(self, key: str) -> Tree:
        if key == TIME_KEY:
            return 1.0
        if key in self.rate_rules:
            return self.rate_rules[key]
        if key in self.rules or any(scheme.id == key for scheme in self.schemes):
            raise undefined_rate(key)
        if key not in self.species or self.species[key].fixed:
            self.constant.add(key)
            return 0.0
        terms = [
            ("times", sign, side[key], scheme.id)
            for scheme in self.schemes
            for sign, side in ((-1.0, scheme.reactants), (1.0, scheme.products))
            if key in side
        ]
        if terms:
            self.expected[key] = None
        else:
            self.constant.add(key)
        return ("plus", *terms)


def undefined_rate(key: str) -> ModelError:
    """The error for the `rateOf` of something that has none."""
    return ModelError(
        f"rateOf needs the rate of change of {key}, which SBML does not define for a reaction or "
        "for the target of an assignment rule or an algebraic rule. Write the derivative out"
    )
