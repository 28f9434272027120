"""Which propensities a firing may change."""

from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache

from sbml_ssa.expr import trees
from sbml_ssa.expr.operations import Expr
from sbml_ssa.expr.shapes import position
from sbml_ssa.lowering.channels import Channel, channels_of, net_change
from sbml_ssa.lowering.roles import in_variables
from sbml_ssa.model.elements import Definition


class DependencyGraph(Mapping[str, tuple[str, ...]]):
    """For each channel, the channels to update when it fires, in the model's order.

    It holds species-to-channel lists, because the edges of a large network number tens of millions.
    """

    def __init__(self, definition: Definition) -> None:
        self._definition = definition
        self._ordered = channels_of(definition)
        self._channels = {channel.id: channel for channel in self._ordered}

    @cached_property
    def _readers(self) -> dict[str, list[int]]:
        readers: dict[str, list[int]] = {id: [] for id in self._definition.species}
        for index, channel in enumerate(self._ordered):
            for species in species_read(self._definition, channel):
                readers[species].append(index)
        return readers

    def __getitem__(self, channel: str) -> tuple[str, ...]:
        changed = net_change(self._definition, self._channels[channel])
        indices = set[int]().union(*(self._readers[species] for species in changed))
        return tuple(self._ordered[index].id for index in sorted(indices))

    def __contains__(self, channel: object) -> bool:
        return channel in self._channels

    def __iter__(self) -> Iterator[str]:
        return iter(self._channels)

    def __len__(self) -> int:
        return len(self._channels)

    def __repr__(self) -> str:
        return f"<dependency graph of {len(self):,} channels>"


def species_read(definition: Definition, channel: Channel) -> list[str]:
    """The species that a channel's propensity reads: in its law, through rules, or in its guard."""
    shape, arguments = channel.law
    keys = [arguments[index] for index in _positions(shape)]
    for species, change in net_change(definition, channel).items():
        if isinstance(change, Expr):
            keys += [species, *trees.keys(in_variables(definition, change))]
        elif change < 0:
            keys.append(species)
    return [str(key) for key in dict.fromkeys(keys) if key in definition.species]


@lru_cache(maxsize=4096)
def _positions(shape: Expr) -> list[int]:
    """The arguments that a shape uses. One direction of a reaction does not use them all."""
    return [position(key) for key in trees.keys(shape)]
