"""Finding a model's elements by a part of their id, name or annotation."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from sbml_ssa.expr.printing import formula_text
from sbml_ssa.importer.references import references_of
from sbml_ssa.lowering.listing import _side
from sbml_ssa.model.elements import Definition, Reaction, id_of
from sbml_ssa.model.initial import initial_values
from sbml_ssa.model.names import spelling_of

_COLUMNS = ("id", "name", "kind", "value", "annotations", "equation", "law")


def search(definition: Definition, text: str) -> pd.DataFrame:
    """The elements that hold the text in any letter case, then the reactions that they are in."""
    if not isinstance(text, str):
        raise ValueError(f'Say what to find as a text, such as "STAT3", not {text!r}.')
    tables: dict[str, Mapping[str, Any]] = {
        "species": definition.species,
        "parameter": {**definition.parameters, **definition.inner_parameters},
        "compartment": definition.compartments,
        "event": definition.events,
        "reaction": definition.reactions,
    }
    every = [(kind, element) for kind, table in tables.items() for element in table.values()]
    wanted, references = text.strip().casefold(), references_of(definition.source)
    found = {
        element.id
        for _, element in every
        for each in (element.id, element.name, *references.get(element.id, ()))
        if wanted in each.casefold()
    }
    values, spelling = initial_values(definition), spelling_of(definition)

    def row(kind: str, element: Any) -> dict[str, Any]:
        written, value = ["", ""], math.nan
        if kind == "reaction":
            arrow = " <-> " if element.reversible else " -> "
            equation = arrow.join(map(_side, (element.reactants, element.products)))
            written[0] = spelling.equation(equation.strip())
            written[1] = spelling.formula(formula_text(element._rate))
        elif kind != "event":
            value = float(values[element.id])
        annotations = " ".join(references.get(element.id, ()))
        cells = (element.id, element.name, kind, value, annotations, *written)
        return dict(zip(_COLUMNS, cells, strict=True))

    rows = [
        row(kind, element)
        for kind, element in every
        if element.id in found or (kind == "reaction" and _involves(element, found))
    ]
    return pd.DataFrame(rows, columns=list(_COLUMNS))


def _involves(reaction: Reaction, ids: set[str]) -> bool:
    species = (id for id, _ in (*reaction.reactants, *reaction.products))
    return not ids.isdisjoint([*species, *map(id_of, reaction._rate.keys())])
