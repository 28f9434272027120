"""The warnings of a job: one sentence for each cause, before the runs and after them."""

from collections.abc import Collection, Iterable, Sequence

from sbml_ssa.execution.plan import Plan
from sbml_ssa.lowering.cautions import drawing_on_counts, notes_on_divisions
from sbml_ssa.lowering.channels import doubts_of, fractional_species
from sbml_ssa.lowering.chatter import repeated_by_noise
from sbml_ssa.lowering.scale import scale_argument, scale_with, suggest_scale
from sbml_ssa.lowering.seeds import lost_seeds
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.memo import per_definition
from sbml_ssa.model.names import listed, spelling_of

_INCIDENTS = {
    "backwards": "The law of {} went negative, so it ran backwards while it was.",
    "inconclusive": (
        "A condition on time stays so close to its threshold that it could only be sampled, so a "
        "very brief change in it may have been missed. Write it with `time` appearing only once."
    ),
    "blocked": (
        "The law of {} was positive when a firing would have made a count negative, so its "
        "propensity was zero there. If the species is no number of molecules and may be negative, "
        "name it in with_continuous."
    ),
    "violated": (
        "Some runs violated the constraint {}. The model does not claim to hold after that."
    ),
}


def notes_on_amounts(
    plan: Plan, scale: float, rounded: Sequence[str], is_unscaled: bool
) -> list[str]:
    """What the initial amounts have needed. If `is_unscaled`, they look like concentrations."""
    definition, notes = plan.definition, []
    span = plan.times[-1] - plan.start_time
    suggested = suggest_scale(definition, t_end=span) if is_unscaled else None
    if suggested and suggested > 1:
        notes.append(
            "The model looks like concentrations, but each unit of substance is taken as one "
            "molecule, which may give far too much noise. Say how many molecules a unit holds, "
            f"such as {scale_argument(definition, suggested)}."
        )
    if (scale != 1 or plan.factors) and (events := drawing_on_counts(definition)):
        notes.append(
            f"The event {listed(events)} draws a whole number from an amount, and not from its "
            "count, so its noise does not shrink with the scale. To share out molecules at any "
            "scale, use with_division."
        )
    if rounded:
        notes.append(f"The initial counts of {listed(rounded)} were rounded to whole numbers.")
    if (
        rounded
        and not (plan.points or plan.continuation or definition.drawn)
        and (seeds := lost_seeds(definition, scale))
    ):
        notes.append(
            f"{listed(seeds)} rounds to no molecules and nothing can make it, so it stays at zero "
            "and what grows from it in the model's ODE never starts. Use a larger scale, such as "
            f"{scale_argument(definition, scale_with(definition, seeds))}."
        )
    return notes


@per_definition
def notes_on_channels(definition: Definition) -> list[str]:
    """The choices that turning the model into jumps has needed."""
    notes = notes_on_divisions(definition)
    if repeated := repeated_by_noise(definition):
        notes.append(
            f"Noise can carry the trigger of {listed(repeated)} back and forth over its threshold, "
            "so the event may fire many times where it fires once in the model's ODE, at any "
            "scale. Use with_hysteresis(0.05) to fire once for each passage."
        )
    if fractional := [key for key in definition.species if key in fractional_species(definition)]:
        notes.append(
            f"The stoichiometry of {listed(fractional)} is fractional or varies. It is applied as "
            "written, so their counts need not be whole."
        )
    doubts = doubts_of(definition)
    if net := doubts.irreversible:
        notes.append(
            f"The law of {listed(net)} looks like a forward minus a reverse rate, but the reaction "
            "is declared irreversible, so it runs at the net rate, with less noise. Load with "
            'split="all" to run both directions.'
        )
    if doubts.unsplit:
        notes.append(
            f"The law of {listed(doubts.unsplit)} is declared reversible, but what it subtracts "
            "does not look like the rate of the reverse reaction, so it runs at the net rate. If "
            'that term is a process with its own noise, load with split="all".'
        )
    if doubts.split:
        notes.append(
            f"The law of {listed(doubts.split)} is declared reversible, so it is split into two "
            "directions. If its difference is what is left of a pool or a capacity, that gives too "
            'much noise: declare the reaction irreversible, or load with split="none".'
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


def with_names(messages: Iterable[str], definition: Definition) -> list[str]:
    """Each message, followed by the model's names for the ids in it."""
    return [message + spelling_of(definition).glossary(message) for message in messages]
