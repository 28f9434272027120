"""What a variable reads from a model, or a setValue sets in it."""

from typing import NamedTuple

from sbml_ssa.expr.operations import TIME_KEY, Expr
from sbml_ssa.lowering.roles import varying_keys
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.formulas import quantity
from sbml_ssa.model.initial import initial_values
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.rates import rate_of
from sbml_ssa.sedml.state import State
from sbml_ssa.sedml.targets import (
    AMOUNT,
    CONCENTRATION,
    PARTICLES,
    RATE_OF_CHANGE,
    TIME,
    Target,
    find,
    form_of,
    id_of,
    key_of,
    written_value,
)


class Probe(NamedTuple):
    """An id, an `[id]` or `TIME_KEY` of a model, or a number that is written in its XML."""

    key: str
    model: Node
    #: Whether it is taken at the start of a simulation, and not over time.
    initial: bool = False
    particles: bool = False
    rate: bool = False
    #: What points at the number in the XML, which then has no key.
    attribute: Node | None = None

    def expression(self, definition: Definition) -> Expr:
        """Its value in the model's units."""
        value = quantity(self.key, definition)
        return rate_of(definition, value) if self.rate else value

    def value_in(self, state: State) -> float:
        """Its present value in the model's units."""
        if self.attribute:
            return written_value(self.attribute, state.source.xml)
        return state.evaluate(self.expression(state.loaded))

    def set_in(self, state: State, value: float) -> State:
        """The state with this value, in the model's units."""
        if self.attribute:
            return state.with_attribute(self.attribute, value)
        if self.rate:
            raise self.model.error(f"the rate of change of {self.key} cannot be set")
        return state.with_value(self.key, value, self.model.document.is_from_copasi)


def plain_probe(node: Node, model: Node, state: State) -> Probe:
    """The one number that a setValue, or a variable of a change or a range, points at."""
    if node.get("dimensionTerm") not in ("", RATE_OF_CHANGE) or node.listed("AppliedDimensions"):
        raise node.unsupported("a dimensionTerm outside a data generator")
    return probe_of(node, model, state)


def probe_of(node: Node, model: Node, state: State, as_concentration: bool = False) -> Probe:
    """What a node points at. `as_concentration` overrides what a species' id means in SBML."""
    form, rate = form_of(node)
    if form == TIME and not node.get("target") and not rate:
        return Probe(TIME_KEY, model)
    target, definition = find(node, state.source.xml), state.loaded
    if target.attribute and not (form or rate or target.has_key):
        written_value(node, state.source.xml)  # which must be a number
        return Probe("", model, attribute=node)
    if as_concentration and not form and _is_amount_that_differs(target, definition):
        form = CONCENTRATION
        model.warn(
            "species with hasOnlySubstanceUnits are reported as concentrations, as is usual for an "
            f'ODE task before Version 4. For an amount, give the variable symbol="{AMOUNT}"'
        )
    key = key_of(node, target, definition, AMOUNT if form == PARTICLES else form)
    probe = Probe(key, model, target.attribute.startswith("initial"), form == PARTICLES, rate)
    probe.expression(definition)  # a rate that has no formula is the variable's fault
    return probe


def _is_amount_that_differs(target: Target, definition: Definition) -> bool:
    """Whether the target is a species whose id means an amount, which is not its concentration."""
    species = definition.species.get(id_of(target.element))
    if species is None or target.attribute or not species.has_only_substance_units:
        return False
    size = initial_values(definition)[species.compartment]
    return size > 0 and (size != 1 or species.compartment in varying_keys(definition))
