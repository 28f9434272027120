"""An edited model as one that SBML can say, and the rest as data for an annotation."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import count
from typing import Any

from sbml_ssa.errors import UnsupportedError
from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.operations import DISTRIBUTIONS, Draw, Expr, number, symbol
from sbml_ssa.lowering.channels import Channel, net_change, smooth_directions
from sbml_ssa.lowering.plain_events import formulas_of, plain_events
from sbml_ssa.lowering.roles import as_expression, roles_of
from sbml_ssa.model import distributions
from sbml_ssa.model.elements import Definition, Event, Parameter, Reaction, concentration_key, id_of
from sbml_ssa.model.initial import initial_formulas, ordered
from sbml_ssa.model.names import listed

#: scipy's families that `distrib` has: its name for each, and its parameters from scipy's.
_IN_DISTRIB: dict[str, tuple[str, Callable[..., tuple[float, ...]]]] = {
    "norm": ("normal", lambda scale=1.0: (0.0, scale)),
    "uniform": ("uniform", lambda scale=1.0: (0.0, scale)),
    "lognorm": ("lognormal", lambda s, scale=1.0: (math.log(scale), s)),
    "gamma": ("gamma", lambda a, scale=1.0: (a, scale)),
    "expon": ("exponential", lambda scale=1.0: (1 / scale,)),
    "poisson": ("poisson", lambda mu: (mu,)),
    "binom": ("binomial", lambda n, p: (n, p)),
    "bernoulli": ("bernoulli", lambda p: (p,)),
}


class Plain:
    """`definition` is what SBML can say, `additions` the rest, and `unsaid` words for that."""

    def __init__(self, edited: Definition) -> None:
        self.definition = self._edited = edited
        self.additions: dict[str, Any] = {}
        self.unsaid: list[str] = []
        tables = (edited.compartments, edited.species, edited.parameters, edited.inner_parameters)
        self._taken = {edited.id}.union(*tables, edited.reactions, edited.events)
        self._options()
        #: The distributions that only the annotation has, by key.
        self._drawn: dict[str, Any] = {}
        self._clamps()
        self._draws()
        self._events()
        self._bursts()
        self._timing()

    def rename_drawn(self, promoted: Mapping[str, str]) -> None:
        """Follow the local parameters that have become global, or have gone with their reaction."""
        for key in [key for key in self._drawn if "." in key]:
            record = self._drawn.pop(key)
            if key in promoted or key.rpartition(".")[0] in self.definition.reactions:
                self._drawn[promoted.get(key, key)] = record

    def _change(self, table: str, entries: Mapping[str, Any]) -> None:
        if entries:
            merged: Any = {**getattr(self.definition, table), **entries}
            self.definition = replace(self.definition, **{table: merged})

    def _tell(self, what: str, ids: Iterable[str]) -> None:
        if ids := list(ids):
            self.unsaid.append(what.format(listed(ids)))

    def _edit(self, edit: str, **arguments: Any) -> None:
        self.additions.setdefault("edits", []).append({"edit": edit, **arguments})

    def _fresh(self, key: str) -> str:
        stem = "_".join(re.findall(r"\w+", key))
        names = (stem if index == 1 else f"{stem}_{index}" for index in count(1))
        self._taken.add(name := next(name for name in names if name not in self._taken))
        return name

    def _options(self) -> None:
        edited = self._edited
        if edited.split != "declared":
            self.additions["split"] = edited.split
            self.unsaid.append(f'split="{edited.split}"')
        if edited.combinatorial:
            self.additions["combinatorial"] = True
            self.unsaid.append("combinatorial=True")
        if edited.continuous:
            self._edit("with_continuous", species=sorted(edited.continuous))
            self._tell("that {} are continuous", sorted(edited.continuous))

    def _draws(self) -> None:
        others, edited = self._drawn, self._edited
        constant = _fixed_stoichiometries(edited)
        for tag, (key, distribution) in enumerate(self.definition.drawn.items()):
            record = _record(distribution)
            if record["name"] not in _IN_DISTRIB or "values" in record or key in constant:
                others[key] = record
                continue
            name, convert = _IN_DISTRIB[record["name"]]
            parameters = dict(record["parameters"])
            shift = number(parameters.pop("loc", 0.0))
            draw = Draw(*map(number, (tag, DISTRIBUTIONS.index(name), *convert(**parameters))))
            value = algebra.add(shift, draw)
            if key != id_of(key):
                value = algebra.product(value, symbol(self._edited.species[id_of(key)].compartment))
            self._change("initial_assignments", {id_of(key): value})
        if others:
            self._edit("with_values", values=others)
            self._tell("the distribution of {} (they will take its median)", others)

    def _clamps(self) -> None:
        """A concentration that is held while its compartment changes needs a rule."""
        for key in sorted(self._edited.clamped & self._edited.species.keys()):
            species = self._edited.species[key]
            held = species.initial_concentration
            if held is not None and species.compartment in roles_of(self._edited).varying:
                level, drawn = number(held), dict(self.definition.drawn)
                if distribution := drawn.pop(concentration_key(key), None):
                    level = symbol(id := self._fresh(f"{key} level"))
                    self._change("parameters", {id: Parameter(id, value=held)})
                    self.definition = replace(self.definition, drawn={**drawn, id: distribution})
                self._change("rules", {key: algebra.product(level, symbol(species.compartment))})

    def _events(self) -> None:
        events, helpers = plain_events(self._edited)
        if roles_of(self._edited).lagged.keys() & trees.keys(*formulas_of(events.values())):
            raise UnsupportedError("Hysteresis on a trigger that calls delay cannot be exported.")
        ids = {
            key: self._fresh(key) for key in (*helpers, *events) if key not in self._edited.events
        }
        symbols = {key: symbol(ids[key]) for key in helpers}

        def renamed(event: Event) -> Event:
            return replace(
                event,
                id=ids.get(event.id, event.id),
                trigger=trees.substitute(event.trigger, symbols),
                assignments=tuple(
                    (ids.get(key, key), trees.substitute(value, symbols))
                    for key, value in event.assignments
                ),
            )

        if helpers:
            self._change(
                "parameters", {ids[key]: Parameter(ids[key], value=0.0) for key in helpers}
            )
            in_turn = {ids.get(key, key): renamed(it) for key, it in events.items()}
            self.definition = replace(self.definition, events=in_turn)
        divisions = {key: it.keep for key, it in events.items() if it.keep is not None}
        if kept := {key: sorted(keep | self._edited.clamped) for key, keep in divisions.items()}:
            self.additions["divisions"] = kept
            self._tell("the random partition at {} (they will halve exactly)", kept)

    def _bursts(self) -> None:
        edited = self._edited
        channels = {each.id: each for each in smooth_directions(edited)} if edited.bursts else {}
        told = []
        for key, distribution in edited.bursts.items():
            channel, extra = channels[key], distributions.mean_burst(distribution) - 1
            gains = {
                species: algebra.apply("maximum", it, algebra.ZERO) if isinstance(it, Expr) else it
                for species, it in net_change(edited, channel).items()
                if isinstance(it, Expr) or it > 0
            }
            if not gains:  # a later edit has left it nothing to make
                continue
            told.append(key)
            reaction = edited.reactions[channel.reaction]
            is_plain = not any(
                isinstance(it, Expr) for _, it in (*reaction.products, *gains.items())
            )
            if channel.kind == "whole" and is_plain:
                plain = dict(reaction.products)
                written = {s: amount + extra * gains.get(s, 0.0) for s, amount in plain.items()}
                self.additions.setdefault("means", {})[key] = [plain, written]
                self._change("reactions", {key: replace(reaction, products=tuple(written.items()))})
            else:
                self._burst_reaction(channel, gains, extra)
            self._edit("with_burst", reaction=key, dist=_record(distribution))
        self._tell("the bursts of {} (they will take the mean size)", told)

    def _burst_reaction(self, channel: Channel, gains: Mapping[str, Any], extra: float) -> None:
        """Add what a burst gives beyond one firing, where the reaction itself cannot hold it."""
        key = self._fresh(f"{channel.id} burst")
        side = tuple(
            (s, algebra.product(number(abs(extra)), as_expression(it))) for s, it in gains.items()
        )
        reactants, products = ((), side) if extra > 0 else (side, ())
        self._change("reactions", {key: Reaction(key, channel.law, reactants, products)})
        self.additions.setdefault("helpers", []).append(key)

    def _timing(self) -> None:
        for key, delay in self._edited.delays.items():
            duration = (
                delay.duration if isinstance(delay.duration, float) else _record(delay.duration)
            )
            self._edit("with_delay", reaction=key, delay=duration, consume=delay.consume)
        for key, clock in self._edited.clocks.items():
            record = _record(clock.distribution)
            self._edit("with_clock", reaction=key, dist=record, memory=clock.memory, age=clock.age)
        self._tell("the delay of {}", self._edited.delays)
        self._tell("the clock of {}", self._edited.clocks)


def _fixed_stoichiometries(definition: Definition) -> set[str]:
    """What those of bursts and delays read. They must be constants, as a draw of SBML's is not."""
    channels = (*definition.bursts, *definition.delays)
    reactions = (definition.reactions[it.removesuffix(".reverse")] for it in channels)
    read = trees.keys(
        *(as_expression(n) for it in reactions for _, n in it.reactants + it.products)
    )
    return {*read, *trees.keys(*ordered(definition, initial_formulas(definition), read).values())}


def _record(distribution: Any) -> dict[str, Any]:
    record = distributions.record_of(distribution)
    if "quantiles" in record:
        raise UnsupportedError(
            f"the distribution {record['name']!r} is not scipy's own, so a file cannot hold it"
        )
    return record
