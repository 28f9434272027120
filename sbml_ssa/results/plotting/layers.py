"""Several results on one axes: a colour for each, and a legend that tells them apart."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, cycle
from typing import Any

from matplotlib import colormaps, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

from sbml_ssa.results.plotting import canvas
from sbml_ssa.results.plotting.naming import (
    brief,
    edits_in_words,
    model_in_words,
    settings_in_words,
)
from sbml_ssa.results.record import describe_method

_ATTRIBUTE = "_sbml_ssa_layers"
_MORE_COLOURS = [colormaps[name](index) for name in ("tab20b", "Dark2") for index in range(8)]


@dataclass(frozen=True)
class Entry:
    """What stands for one quantity of one result in the legend."""

    artist: Artist
    name: str
    colour: Any
    #: What the next plot of this kind needs to know about it.
    data: Any = None


@dataclass(frozen=True)
class Layer:
    """What one call has drawn."""

    provenance: Mapping[str, Any]
    label: str | None
    entries: Sequence[Entry]
    #: What it shows, for the title.
    shown: str
    xlabel: str
    ylabel: str
    #: The time that it shows, if there is only one.
    time: float | None = None
    #: Details that would be clutter among several results.
    details: list[Artist] = field(default_factory=list)


def layers_of(ax: Axes) -> list[Layer]:
    """What has been drawn on the axes, and is still there."""
    present = set(ax.get_children())
    every: list[Layer] = getattr(ax, _ATTRIBUTE, [])
    return [layer for layer in every if any(entry.artist in present for entry in layer.entries)]


def unused_colours(ax: Axes) -> Iterable[Any]:
    """Colours without end, starting with those that nothing on the axes has."""
    entries = (entry for layer in layers_of(ax) for entry in layer.entries)
    used = [*(entry.colour for entry in entries), *(line.get_color() for line in ax.get_lines())]
    taken = set(map(to_hex, used))
    palette = [*rcParams["axes.prop_cycle"].by_key().get("color", ["black"]), *_MORE_COLOURS]
    return chain((colour for colour in palette if to_hex(colour) not in taken), cycle(palette))


def add(ax: Axes, layer: Layer) -> Axes:
    """Note a layer, and make the legend, the title and the labels fit all that are there."""
    earlier = layers_of(ax)
    layers = [*earlier, layer]
    setattr(ax, _ATTRIBUTE, layers)
    for each in layers if earlier else ():
        while each.details:
            each.details.pop().remove()
    labels, labelled_before = _legend_labels(layers), _legend_labels(earlier)
    for entry, label in zip(_entries(layers), labels, strict=True):
        if entry in layer.entries or entry.artist.get_label() in labelled_before:
            entry.artist.set_label(label)
    if layer.label is not None or len(ax.get_legend_handles_labels()[0]) > 1:
        canvas.side_legend(ax)
    _describe(ax, earlier, layers)
    return ax


def _describe(ax: Axes, earlier: Sequence[Layer], layers: Sequence[Layer]) -> None:
    """Set the title and the labels, but for those that the user has set."""
    heading = ax.get_title("left")
    method = canvas.literal(describe_method(layers[-1].provenance), 60)
    if heading in ("", _title(earlier)):
        heading = _title(layers)
    elif not layers[-1].provenance["exact"] and method not in heading:
        heading += f", with {method}"
    ax.set_title(heading, loc="left", fontsize="medium")
    for key, present in (("xlabel", ax.get_xlabel()), ("ylabel", ax.get_ylabel())):
        if present in ("", _axis_label(earlier, key)):
            canvas.label_axes(ax, **{key: _axis_label(layers, key)})


def _title(layers: Sequence[Layer]) -> str:
    models = _few(canvas.literal(model_in_words(layer.provenance), 45) for layer in layers)
    methods = dict.fromkeys(describe_method(layer.provenance) for layer in layers)
    heading = ", ".join(filter(None, [" and ".join(models), *map(canvas.literal, methods)]))
    heading = heading if models or not layers else f"method {heading}"
    return f"{heading}\n{'; '.join(_few(layer.shown for layer in layers))}".strip()


def _axis_label(layers: Sequence[Layer], key: str) -> str:
    return ", ".join(_few(getattr(layer, key) for layer in layers)) or "value"


def _few(texts: Iterable[str]) -> list[str]:
    """The different texts, or none if they are too many for a line."""
    different = [text for text in dict.fromkeys(texts) if text]
    return different if len(different) == 1 or sum(map(len, different)) <= 70 else []


def _entries(layers: Sequence[Layer]) -> list[Entry]:
    return [entry for layer in layers for entry in layer.entries]


def _legend_labels(layers: Sequence[Layer]) -> list[str]:
    """The user's label, or else what sets a result apart. The quantity is named where needed."""
    names = Counter(entry.name for entry in _entries(layers))
    labels = []
    for layer, difference in zip(layers, _differences(layers), strict=True):
        for entry in layer.entries:
            if layer.label is not None:
                label = canvas.literal(str(layer.label), 60)
                labels.append(f"{entry.name}, {label}" if len(layer.entries) > 1 else label)
            elif names[entry.name] > 1:
                labels.append(f"{entry.name}, {difference}" if len(names) > 1 else difference)
            else:
                is_marked = len(layers) > 1 and not layer.provenance["exact"]
                labels.append(entry.name + " (approximate)" * is_marked)
    return labels


def _differences(layers: Sequence[Layer]) -> list[str]:
    """For each layer, the first few facts in which the layers differ."""
    if len(layers) < 2:
        return ["unchanged"] * len(layers)
    edits = [edits_in_words(layer.provenance) for layer in layers]
    common = set(edits[0]).intersection(*edits)
    settings = {each for layer in layers for each in settings_in_words(layer.provenance).items()}
    variants = Counter(key for key, _ in settings)
    facts: list[Callable[[Layer], str]] = [
        lambda layer: model_in_words(layer.provenance),
        lambda layer: ", ".join(it for it in edits_in_words(layer.provenance) if it not in common),
        lambda layer: ", ".join(
            it for key, it in settings_in_words(layer.provenance).items() if variants[key] > 1
        ),
        lambda layer: f"scale {brief(layer.provenance['scale'])}",
        lambda layer: "" if layer.time is None else f"time {layer.time:g}",
        lambda layer: describe_method(layer.provenance),
        lambda layer: f"seed {layer.provenance['seed']}",
    ]
    parts: list[list[str]] = [[] for _ in layers]
    for fact in facts:
        values = [fact(layer) for layer in layers]
        before = set(map(tuple, parts))
        if len({(*part, value) for part, value in zip(parts, values, strict=True)}) > len(before):
            parts = [[*part, value] for part, value in zip(parts, values, strict=True)]
    texts = [canvas.literal(", ".join(filter(None, part)) or "unchanged", 40) for part in parts]
    return [
        text if texts.count(text) == 1 else f"result {number}"
        for number, text in enumerate(texts, 1)
    ]
