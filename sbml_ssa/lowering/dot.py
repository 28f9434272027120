"""The dependency graph in Graphviz's DOT language."""

from collections.abc import Iterator

from sbml_ssa.lowering.channels import channels_of, net_change
from sbml_ssa.lowering.dependencies import DependencyGraph, species_read
from sbml_ssa.model.elements import Definition

#: A graph with more is written through its species, with far fewer edges.
MAX_EDGES = 100_000


def dot_lines(definition: Definition) -> Iterator[str]:
    """A node for each channel, and an edge to each channel that its firing may affect."""
    yield f"digraph {_quoted(definition.id or 'model')} {{"
    yield "  node [shape=box];"
    for channel in channels_of(definition):
        name = definition.reactions[channel.reaction].name
        lines = [channel.id, name] if name and name != channel.reaction else [channel.id]
        yield f"  {_quoted(channel.id)} [label={_quoted(*lines)}];"
    edges = _direct_edges(definition)
    if edges is None:
        yield f"  // Over {MAX_EDGES:,} edges: each is written as a path through a species."
        yield from (f"  {_quoted(species)} [shape=ellipse];" for species in definition.species)
        edges = _edges_through_species(definition)
    yield from (f"  {_quoted(tail)} -> {_quoted(head)};" for tail, head in edges)
    yield "}"


def _direct_edges(definition: Definition) -> list[tuple[str, str]] | None:
    edges: list[tuple[str, str]] = []
    for channel, affected in DependencyGraph(definition).items():
        edges += [(channel, other) for other in affected]
        if len(edges) > MAX_EDGES:
            return None
    return edges


def _edges_through_species(definition: Definition) -> list[tuple[str, str]]:
    edges = []
    for channel in channels_of(definition):
        edges += [(species, channel.id) for species in species_read(definition, channel)]
        edges += [(channel.id, species) for species in net_change(definition, channel)]
    return edges


def _quoted(*lines: str) -> str:
    """Lines of text as one DOT string, in which no character of theirs has a meaning."""
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(" ".join(line.split()).translate(escapes) for line in lines) + '"'
