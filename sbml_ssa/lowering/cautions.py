"""Draws and divisions that may not do what the user means by them."""

from sbml_ssa.expr import trees
from sbml_ssa.expr.operations import DISTRIBUTIONS, Draw
from sbml_ssa.lowering.channels import variable_law
from sbml_ssa.lowering.roles import in_variables, roles_of
from sbml_ssa.messages import listed
from sbml_ssa.model.elements import Definition, id_of
from sbml_ssa.model.memo import per_structure

_DISCRETE = ("binomial", "poisson", "bernoulli", "geometric")


@per_structure
def drawing_on_counts(definition: Definition) -> list[str]:
    """The events that make a discrete draw whose parameters read a count."""
    counts = frozenset(roles_of(definition).counts)
    return [
        event.id
        for event in definition.events.values()
        if any(
            isinstance(node, Draw)
            and DISTRIBUTIONS[int(node.args[1])] in _DISCRETE
            and not counts.isdisjoint(trees.keys(in_variables(definition, node)))
            for _, value in event.assignments
            for node in trees.nodes(value)
        )
    ]


def notes_on_divisions(definition: Definition) -> list[str]:
    """What a division does not halve, or halves for good."""
    divisions = [event for event in definition.events.values() if event.keep is not None]
    if not divisions:
        return []
    halved = {key for event in divisions for key, _ in event.assignments}
    kept = frozenset.intersection(*(event.keep or frozenset() for event in divisions))
    others = (event for event in definition.events.values() if event.keep is None)
    growing = {id_of(key) for event in others for key, _ in event.assignments}
    growing.update(definition.rate_rules)
    read = {key for it in definition.reactions.values() for key in variable_law(definition, it)[1]}
    ruled, notes = roles_of(definition).ruled, []
    sizes = [key for key in definition.compartments if key not in kept]
    if shrinking := [key for key in sizes if key in halved and key in read and key not in growing]:
        notes.append(
            f"Each division halves the compartment {listed(shrinking)}, which laws read and nothing"
            " makes grow. To leave its size alone, name it in keep."
        )
    given = (key for key in sizes if key in definition.rules or key in definition.clamped)
    if left := [
        key for key in given if key not in ruled or halved.isdisjoint(trees.keys(ruled[key]))
    ]:
        notes.append(
            f"A rule or an input gives the size of {listed(left)}, so a division does not halve it."
            " If that is meant, name it in keep."
        )
    if definition.delays:
        notes.append(
            f"A firing of {listed(definition.delays)} that is under way at a division always"
            " completes in the daughter that is followed, and not with chance one half."
        )
    return notes
