"""The warnings of a job: one sentence for each cause, before the runs and after them."""

from collections.abc import Collection, Sequence

from sbml_ssa.model.channels import fractional_species, looks_reversible
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.names import listed
from sbml_ssa.model.scale import looks_like_concentrations, suggest_scale

_INCIDENTS = {
    "backwards": "The law of {} went negative, so it ran backwards while it was.",
    "baffled": (
        "A condition on time stays so close to its threshold that it could only be sampled, so a "
        "very brief change in it may have been missed. Write it with `time` appearing only once."
    ),
    "blocked": (
        "The law of {} was positive when a firing would have made a count negative, so its "
        "propensity was zero there."
    ),
}


def notes_before(definition: Definition, has_scale: bool, rounded: Sequence[str]) -> list[str]:
    """The choices that turning the model into jumps has needed."""
    notes = []
    if not has_scale and looks_like_concentrations(definition):
        notes.append(
            "The model looks like concentrations, but each unit of substance is taken as one "
            "molecule, which may give far too much noise. Say how many molecules a unit holds, "
            f"such as scale={suggest_scale(definition):g}."
        )
    if rounded:
        notes.append(f"The initial counts of {listed(rounded)} were rounded to whole numbers.")
    if fractional := [key for key in definition.species if key in fractional_species(definition)]:
        notes.append(
            f"The stoichiometry of {listed(fractional)} is fractional or varies. It is applied as "
            "written, so their counts need not be whole."
        )
    if net := looks_reversible(definition):
        notes.append(
            f"The law of {listed(net)} looks like a forward minus a reverse rate, but the reaction "
            "is declared irreversible, so it runs at the net rate, with less noise. Load with "
            'split="all" to run both directions.'
        )
    return notes


def notes_after(incidents: Collection[tuple[str, str]]) -> list[str]:
    """What has happened in the runs."""
    notes = []
    for cause, text in _INCIDENTS.items():
        channels = sorted(channel for kind, channel in incidents if kind == cause)
        names = [key.removesuffix(".reverse") if cause == "backwards" else key for key in channels]
        notes += [text.format(listed(names))] if names else []
    return notes
