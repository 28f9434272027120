"""A table of cells, checked and sorted by condition."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbml_ssa.analysis.master.states import distinct
from sbml_ssa.lowering.roles import roles_of
from sbml_ssa.lowering.scale import LARGEST_COUNT
from sbml_ssa.model import names
from sbml_ssa.model.elements import Definition
from sbml_ssa.tables import Table, read_table

TIME, WEIGHT, PATH = "time", "weight", "path"
#: In place of a count.
UNMEASURED = -1.0


@dataclass(frozen=True, eq=False)
class Condition:
    """The rows that share the values of some parameters."""

    values: Mapping[str, float]
    #: Those of cells that were seen once, and for each other cell its own in order of time.
    snapshots: np.ndarray
    paths: Sequence[np.ndarray]


@dataclass(frozen=True, eq=False)
class Observations:
    """The rows of a table that count for something."""

    source: str
    #: What a person calls each row.
    labels: np.ndarray
    species: tuple[str, ...]
    #: (rows, species)
    counts: np.ndarray
    #: None if the cells are stationary.
    times: np.ndarray | None
    weights: np.ndarray
    conditions: Sequence[Condition]

    @property
    def used(self) -> np.ndarray:
        """The rows that have a count and a weight."""
        return np.concatenate([rows for c in self.conditions for rows in (c.snapshots, *c.paths)])

    def facts(self) -> dict[str, Any]:
        """What a provenance says of the data."""
        digest = hashlib.sha256()
        times = np.zeros(0) if self.times is None else self.times
        settings = [[*condition.values.values()] for condition in self.conditions]
        for part in (self.counts, times, self.weights, self.used, settings):
            digest.update(np.ascontiguousarray(part, "<f8").tobytes())
        return {"source": self.source, "rows": len(self.used), "sha256": digest.hexdigest()}

    def rows_named(self, rows: np.ndarray) -> str:
        """Some rows, for a message."""
        labels = names.listed(map(str, self.labels[np.sort(rows)]))
        return f"row{'s' * (len(rows) > 1)} {labels} of {self.source}"


def read_observations(data: Any, definition: Definition) -> Observations:
    """Read a table of cells. A fault is a ValueError that names its row and column."""
    elements: dict[str, Any] = {
        **definition.compartments,
        **definition.parameters,
        **definition.species,
    }
    titles = [element.name.strip() for element in elements.values()]
    spellings = {
        t: key for key, t in zip(elements, titles, strict=True) if t and titles.count(t) == 1
    }
    spellings |= {key: key for key in (*elements, *definition.inner_parameters, TIME, WEIGHT, PATH)}
    table = read_table(data, spellings)
    species, settings = _sorted_columns(table, definition, set(spellings.values()))

    counts = np.column_stack([_counts(table, key) for key in species])
    times = (
        _not_negative(table, TIME, "A model starts at time 0") if TIME in table.columns else None
    )
    weights = np.ones(len(table))
    if WEIGHT in table.columns:
        weights = _not_negative(table, WEIGHT, "A weight is a number of cells")
    values = np.column_stack([np.zeros(len(table)), *(table.numbers(key) for key in settings)])
    cells = _cells(
        table, times, {WEIGHT: weights, **dict(zip(settings, values.T[1:], strict=True))}
    )
    is_used = (weights > 0) & (counts != UNMEASURED).any(axis=1)
    if not is_used.any():
        raise ValueError(f"No row of {table.source} has a count and a weight above zero.")

    kinds, kind = distinct(values)
    is_path = np.bincount(cells, is_used)[cells] > 1
    order = np.lexsort((weights if times is None else times, cells))
    order = order[is_used[order]]
    conditions = []
    for k in np.unique(kind[is_used]):
        rows = order[kind[order] == k]
        repeated = rows[is_path[rows]]
        paths = np.split(repeated, np.flatnonzero(np.diff(cells[repeated])) + 1)
        setting = dict(zip(settings, kinds[k, 1:].tolist(), strict=True))
        conditions.append(Condition(setting, rows[~is_path[rows]], paths if len(repeated) else []))
    labels = np.array([str(label) for label in table.rows])
    return Observations(table.source, labels, species, counts, times, weights, conditions)


def _sorted_columns(
    table: Table, definition: Definition, known: set[str]
) -> tuple[tuple[str, ...], list[str]]:
    """The columns of counts, and those of conditions."""
    varying = roles_of(definition).varying
    if not table.has_header:
        raise ValueError(f"{table.source} needs a first row with the names of its columns.")
    species, settings = [], []
    for column in table.columns:
        if column not in known:
            near = names.closest(column, known)
            hint = (
                f"Is it {near[0]}?"
                if near
                else f"The species are {names.listed(definition.species)}."
            )
            raise ValueError(
                f"The column {names.quoted(column)} of {table.source} is not a species or a"
                f" parameter of the model, nor time, weight or path. {hint} Rename or remove it."
            )
        if column in (WEIGHT, PATH) and names.meanings(column, definition):
            raise ValueError(
                f"The column {column} of {table.source} has a meaning of its own, but the model"
                " also has that name. Rename it in the model."
            )
        if column in varying and (column in definition.species or column in definition.rules):
            species.append(column)
        elif column not in (TIME, WEIGHT, PATH):
            settings.append(names.resolve_settable(column, definition))
    if not species:
        changed = [key for key in definition.species if key in varying]
        raise ValueError(
            f"{table.source} has no column of counts. Name one after a species:"
            f" {names.listed(changed)}."
        )
    return tuple(species), settings


def _counts(table: Table, column: str) -> np.ndarray:
    counts = table.numbers(column, allow_empty=True)
    whole = np.rint(counts) + 0.0
    for row in np.flatnonzero(
        (counts < 0) | (abs(counts - whole) > 1e-9) | (counts > LARGEST_COUNT)
    )[:1]:
        raise ValueError(
            f"{table.place(row, column)}: {counts[row]:.12g} is not a count of molecules. Give a"
            " whole number, 0 or more, or leave it empty."
        )
    return np.nan_to_num(whole, nan=UNMEASURED)


def _not_negative(table: Table, column: str, reason: str) -> np.ndarray:
    values = table.numbers(column)
    for row in np.flatnonzero(values < 0)[:1]:
        raise ValueError(f"{table.place(row, column)}: {values[row]:g} is negative. {reason}.")
    return values + 0.0


def _cells(table: Table, times: np.ndarray | None, shared: Mapping[str, np.ndarray]) -> np.ndarray:
    """For each row, the first row of its cell."""
    if PATH not in table.columns:
        return np.arange(len(table))
    if times is None:
        raise ValueError(f"{table.source} has the column path, so it needs the column time too.")
    firsts: dict[str, int] = {}
    labels = enumerate(table.labels(PATH))
    cells = np.array([firsts.setdefault(label, row) if label else row for row, label in labels])
    for column, values in shared.items():
        for row in np.flatnonzero(values != values[cells])[:1]:
            raise ValueError(
                f"{table.place(row, column)}: {values[row]:g} differs from row"
                f" {table.rows[cells[row]]} of the same path. A cell has one {column}."
            )
    seen, kind = distinct(np.column_stack([cells, times]))
    if len(seen) < len(cells):
        row = np.flatnonzero(np.diff(np.maximum.accumulate(kind), prepend=-1) == 0)[0]
        raise ValueError(
            f"{table.place(row, TIME)}: its path already has a row at time {times[row]:g}. Give"
            " each cell a path of its own."
        )
    return cells
