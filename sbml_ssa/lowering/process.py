"""The whole process that a run follows, put together from its parts."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.operations import Expr, key_of, number, symbol
from sbml_ssa.expr.shapes import shaped
from sbml_ssa.lowering.accumulators import Accumulator, Update, write_accumulators
from sbml_ssa.lowering.channels import (
    Channel,
    channels_at,
    check_reverses,
    directions_at,
    smooth_directions,
    variable_law,
)
from sbml_ssa.lowering.constraints import Checks, write_constraints
from sbml_ssa.lowering.events import EventFormulas, held_key, write_dilutions, write_event
from sbml_ssa.lowering.history import Lagged, Series, write_histories
from sbml_ssa.lowering.jumps import Jump, Kind, age_key, backwards_key, write_flow, write_jump
from sbml_ssa.lowering.layout import FIRST_COUNT, NONE, Layout
from sbml_ssa.lowering.originals import write_originals
from sbml_ssa.lowering.plain_events import delayed_counters, formulas_of, plain_events
from sbml_ssa.lowering.roles import flowing_reactions, roles_of
from sbml_ssa.lowering.switches import Switch
from sbml_ssa.lowering.thinning import Thinner
from sbml_ssa.lowering.writer import Sample, Variables, Writer
from sbml_ssa.model.elements import Clock, Definition, Delay, firings_key
from sbml_ssa.model.initial import initial_values


class Reading(NamedTuple):
    """An observed value: a slot divided by a number, or else a formula."""

    slot: int
    divisor: float = 1.0
    formula: int = NONE


@dataclass(frozen=True, eq=False)
class Process:
    """All that the compiler needs. It holds no parameter's value but the stoichiometries."""

    layout: Layout
    counts: range
    #: The slots that are integrated.
    continuous: range
    #: The first of those: species that flow and are never negative, as all are under `ode`.
    amounts: range
    #: Slots, each with the formula of its derivative.
    rates: Sequence[tuple[int, int]]
    #: The slots of the compartments among them, which the laws take to be at least zero.
    volumes: Sequence[int]
    #: In the order of their kinds, so that a solver's channels are numbered from 0.
    jumps: Sequence[Jump]
    delays: Mapping[str, Delay]
    clocks: Mapping[str, Clock]
    #: The histories that SBML's `delay` needs, and the slots that look back into them.
    series: Sequence[Series]
    lagged: Sequence[Lagged]
    event_ids: Sequence[str]
    events: Sequence[EventFormulas]
    dilutions: Sequence[tuple[int, int]]
    samples: Mapping[int, Sequence[Sample]]
    #: Inner switches come before those that read them, and the model's before all others.
    switches: Sequence[Switch]
    model_switches: int
    until: int
    #: A formula that is not zero after a firing has flipped a trigger or made `until` hold.
    alarm: int
    #: The same, or has violated a constraint. Steppers stop for this, but size leaps by `alarm`.
    watch: int
    checks: Checks
    readings: Sequence[Reading]
    #: The peaks and integrals that those read, and what keeps their slots up to date.
    accumulators: Sequence[Accumulator]
    updates: Sequence[Update]
    #: Slots, each with the formula of a long part of the readings, in the order of computing.
    parts: Sequence[tuple[int, int]]
    #: For some laws and rate rules, the formula that has no switch and no hoisted constant.
    as_written: Mapping[int, int]

    @cached_property
    def backwards(self) -> dict[str, int]:
        """The slots that count the firings of laws that have gone negative, by channel."""
        slots, channels = self.layout.slots, (jump.channel for jump in self.jumps)
        return {key: slots[backwards_key(key)] for key in channels if backwards_key(key) in slots}

    @cached_property
    def steady(self) -> int:
        """The number of jumps whose propensity changes only at jumps, events and switches."""
        return sum(jump.kind == Kind.STEADY for jump in self.jumps)

    @cached_property
    def thinned(self) -> list[int]:
        """The steady jumps whose law is only an upper bound on one that varies."""
        return [j for j, jump in enumerate(self.jumps) if jump.envelope]

    @cached_property
    def firing(self) -> int:
        """The number of jumps that fire. The rest are flows."""
        return sum(jump.kind != Kind.FLOW for jump in self.jumps)


def process_of(
    definition: Definition,
    scale: float,
    observed: Sequence[Expr] = (),
    until: Expr | None = None,
    all_flow: bool = False,
    locates_violations: bool = True,
    thins: bool = False,
) -> Process:
    """The jump process of a model. With `all_flow` no species is counted, which gives its ODE."""
    values = initial_values(definition)
    read = trees.keys(*observed, *([] if until is None else [until]))
    plain, helpers = plain_events(definition, [*read, *delayed_counters(definition)])
    read += trees.keys(*formulas_of(plain.values()))
    counters = [k for k in dict.fromkeys(read) if k.startswith("firings(") and k not in helpers]
    check_reverses(definition, counters)
    flowing = definition.reactions if all_flow else flowing_reactions(definition)
    variables = _variables(definition, counters, flowing, all_flow)
    writer = Writer(definition, scale, variables._replace(discrete=(*variables.discrete, *helpers)))
    layout = writer.layout
    channels = () if all_flow else channels_at(definition, scale)
    flows = _flows(writer, flowing)
    thinner = Thinner(writer, values) if thins and not roles_of(definition).lagged else None
    jumps = [write_jump(writer, channel, values, thinner) for channel in channels]
    jumps += [write_flow(writer, channel, values) for channel in flows]
    for key in definition.clocks:
        layout.variable(age_key(key))
    rates = [
        (layout.slots[k], writer.formula(f, "derivative")) for k, f in definition.rate_rules.items()
    ]
    rates += _total_rates(writer, variables.totals)

    events, alarms = [], []
    for event in plain.values():
        trigger = writer.prepared(writer.in_counts(event.trigger), "condition")
        events.append(write_event(writer, event, trigger))
        if not writer.counted.isdisjoint(trees.keys(trigger)):
            alarms.append(algebra.FUNCTIONS["neq"][0](trigger, symbol(held_key(event.id))))
    series, lagged = write_histories(writer)
    model_switches = len(writer.switches)
    if until is not None:
        alarms.append(writer.prepared(writer.in_counts(until), "condition"))
    checks, failures = write_constraints(writer, locates_violations)
    accumulators, updates, observed = write_accumulators(writer, observed)

    laws = [
        (jump.law, channel.law)
        for jump, channel in zip(jumps, (*channels, *flows), strict=True)
        if jump.law != NONE and not (jump.varying_change or jump.envelope)
    ]
    laws += thinner.written if thinner else []
    for (_, index), rule in zip(rates, definition.rate_rules.values(), strict=False):
        laws.append((index, shaped(writer.in_counts(rule))))
    counts = range(FIRST_COUNT, FIRST_COUNT + len(variables.counts))
    first = counts.stop + len(variables.counters)
    integrated = len(variables.amounts) + len(variables.totals) + len(variables.continuous)
    return Process(
        layout=layout,
        counts=counts,
        continuous=range(first, first + integrated),
        amounts=range(first, first + len(variables.amounts)),
        rates=rates,
        volumes=[layout.slots[k] for k in definition.rate_rules if k in definition.compartments],
        jumps=sorted(jumps, key=lambda jump: jump.kind),
        delays=definition.delays,
        clocks=definition.clocks,
        series=series,
        lagged=lagged,
        event_ids=list(plain),
        events=events,
        dilutions=write_dilutions(writer),
        samples=writer.samples,
        switches=writer.switches,
        model_switches=model_switches,
        until=NONE if until is None else writer.add(alarms[-1]),
        alarm=(alarm := writer.add(algebra.add(*alarms)) if alarms else NONE),
        watch=writer.add(algebra.add(*alarms, *failures)) if failures else alarm,
        checks=checks,
        readings=[_reading(writer, expression) for expression in observed],
        accumulators=accumulators,
        updates=updates,
        parts=writer.parts,
        as_written=write_originals(writer, laws),
    )


def _variables(
    definition: Definition, counters: Sequence[str], flowing: Collection[str], all_flow: bool
) -> Variables:
    roles = roles_of(definition)
    reactions = (key.removeprefix("firings(")[:-1].removesuffix(".reverse") for key in counters)
    totals = [key for key, reaction in zip(counters, reactions, strict=True) if reaction in flowing]
    smooth = {*roles.continuous, *(roles.counts if all_flow else ())} if roles.lagged else ()
    return Variables(
        counts=() if all_flow else roles.counts,
        counters=[key for key in counters if key not in totals],
        amounts=roles.counts if all_flow else (),
        totals=totals,
        continuous=(
            *roles.continuous,
            *(k for k, it in roles.lagged.items() if it.source in smooth),
        ),
        discrete=(
            *roles.discrete,
            *(k for k, it in roles.lagged.items() if it.source not in smooth),
        ),
    )


def _flows(writer: Writer, flowing: Collection[str]) -> list[Channel]:
    """These reactions, each with its net law in the process's variables."""
    definition, flows = writer.definition, list[Channel]()
    for key in (key for key in definition.reactions if key in flowing):
        if definition.bursts.keys() & {key, f"{key}.reverse"}:  # its directions differ in size
            flows += [it for it in smooth_directions(definition) if it.reaction == key]
        else:
            law = variable_law(definition, definition.reactions[key])
            flows.append(Channel(key, key, 1, "whole", law))
    return [
        flow
        if writer.counts.isdisjoint(flow.law.arguments)
        else flow._replace(law=shaped(writer.in_counts(flow.law.expression())))
        for flow in flows
    ]


def _total_rates(writer: Writer, totals: Sequence[str]) -> list[tuple[int, int]]:
    """Without jumps, a channel's firings are the integral of its propensity."""
    scale, slots = number(writer.scale), writer.layout.slots
    return [
        (slots[key], writer.formula(algebra.product(scale, c.law.expression()), "derivative"))
        for c in (directions_at(writer.definition, 1.0) if totals else ())
        if (key := firings_key(c.id)) in totals
    ]


def _reading(writer: Writer, expression: Expr) -> Reading:
    if expression.is_Symbol and writer.layout.slots.get(key_of(expression)) in writer.species_slots:
        divisor = writer.scale if expression.name in writer.counts else 1.0
        return Reading(writer.layout.slots[expression.name], divisor)
    index = writer.observed(expression)
    shape, slots = writer.layout.formulas[index]
    return Reading(slots[0]) if shape.is_Symbol else Reading(NONE, formula=index)
