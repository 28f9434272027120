"""The numbers of a data source, from a file in CSV, TSV, NuML or Excel."""

import csv
import io
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

import numpy as np

from sbml_ssa.errors import ModelError
from sbml_ssa.importer import files
from sbml_ssa.importer.places import inside
from sbml_ssa.results.moments import Floats
from sbml_ssa.sedml.archive import Archive, Element, tag_of
from sbml_ssa.sedml.arrays import Labelled, check_size
from sbml_ssa.sedml.document import Node

_DELIMITERS = {"csv": ",", "tsv": "\t"}
#: What SED-ML reads as a missing value, apart from the spellings of NaN.
_MISSING = (
    "", "#N/A", "#N/A N/A", "#NA", "N/A", "NA", "NULL", "1.#IND", "-1.#IND", "1.#QNAN", "-1.#QNAN",
)  # fmt: skip


@dataclass(frozen=True)
class _Dimension:
    #: Its id and its name, either of which may refer to it.
    names: frozenset[str]
    index: list[str]


@dataclass(frozen=True)
class _Table:
    dimensions: list[_Dimension]
    #: Text, because a column that nothing reads need not hold numbers.
    cells: np.ndarray


class Data:
    """Reads each data file of a document once, when it is first needed."""

    def __init__(self) -> None:
        self._tables: dict[Element, _Table] = {}

    def values(self, source: Node) -> Labelled:
        """What a `<dataSource>` selects."""
        description = Node(
            next(source.element.iterancestors("{*}dataDescription")), source.document
        )
        if description.element not in self._tables:
            self._tables[description.element] = _read(source.document.checked(description))
        table = self._tables[description.element]
        if source.get("indexSet"):
            if source.listed("Slices"):
                raise source.error("it has both an indexSet and slices")
            table = _index_set(source, table)
        for each in source.listed("Slices"):
            table = _sliced(each, table)
        return Labelled(_numbers(source, table.cells), tuple(d.names for d in table.dimensions))


def _read(description: Node) -> _Table:
    archive, location = description.document.file_of(description)
    declared = description.get("format").lower().rpartition(":")[2].partition(".")[0]
    suffix = PurePosixPath(location).suffix.lower().removeprefix(".")
    kind = "xlsx" if suffix == "xlsx" else declared or ("numl" if suffix in ("", "xml") else suffix)
    if kind not in ("numl", "xlsx", *_DELIMITERS):
        raise description.unsupported(f"data in {kind}, and not in CSV, TSV, NuML or xlsx,")
    described = description.child("dimensionDescription")
    with inside(f"{description}: {location}"):
        if kind == "numl":
            return _numl(archive, location)
        names = _names(described.element) if described else []
        if kind == "xlsx":
            return _table(_workbook(archive.read(location)), names)
        return _table(_delimited(files.text_of(archive.read(location)), _DELIMITERS[kind]), names)


def _workbook(content: bytes) -> list[list[str]]:
    from sbml_ssa.tables import read_table

    with TemporaryDirectory() as folder:
        path = Path(folder, "data.xlsx")
        path.write_bytes(content)
        try:
            table = read_table(path)
        except ValueError as error:
            raise ModelError(str(error).replace(str(path), "it")) from None
    return [table.columns, *map(list, zip(*map(table.labels, table.columns), strict=True))]


def _delimited(text: str, delimiter: str) -> list[list[str]]:
    """The records, by the rules of SED-ML, which leave nothing to be guessed."""
    lines = (line for line in io.StringIO(text) if not _is_comment(line, delimiter))
    try:
        records = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ModelError(str(error)) from None
    stripped = ([cell.strip() for cell in record] for record in records)
    return [record for record in stripped if len(record) > 1 or any(record)]


def _table(records: list[list[str]], names: list[frozenset[str]]) -> _Table:
    header, *rows = records or [[]]
    for number, row in enumerate(rows, 1):
        if len(row) != len(header):
            raise ModelError(f"row {number} has {len(row)} fields, and the header {len(header)}")
    if names and len(names) != 2:
        raise ModelError("its dimensionDescription must have two dimensions, rows and columns")
    names = names or [frozenset(["Index"]), frozenset(["ColumnIds"])]
    indices = (list(map(str, range(len(rows)))), header)
    cells = np.array(rows, dtype=object).reshape(len(rows), len(header))
    return _Table(list(map(_Dimension, names, indices)), cells)


def _is_comment(line: str, delimiter: str) -> bool:
    return line.startswith("#") and line.split(delimiter)[0].strip() not in _MISSING


def _numl(archive: Archive, location: str) -> _Table:
    """The first result of the file, as SED-ML prescribes. Cells that it leaves out are missing."""
    result = next(archive.xml(location, "numl").iter("{*}resultComponent"), None)
    if result is None:
        raise ModelError("it has no resultComponent")
    description, values = result.find("{*}dimensionDescription"), result.find("{*}dimension")
    if description is None or values is None:
        raise ModelError("its resultComponent needs a dimensionDescription and a dimension")
    names = _names(description)
    fields = [_label(each) for each in description.iterfind(".//{*}tupleDescription/{*}*")]
    cells = list(_cells(values, (), fields))
    if any(len(place) != len(names) for place, _ in cells):
        raise ModelError(f"its values do not have the {len(names)} dimensions that it describes")
    if len(dict(cells)) < len(cells):
        raise ModelError("it has two values with the same indices")
    labels = [dict.fromkeys(place[axis] for place, _ in cells) for axis in range(len(names))]
    check_size("its table", tuple(map(len, labels)))
    positions = [{label: n for n, label in enumerate(each)} for each in labels]
    table = np.full(tuple(map(len, labels)), "", dtype=object)
    for place, text in cells:
        table[tuple(each[label] for each, label in zip(positions, place, strict=True))] = text
    return _Table(list(map(_Dimension, names, map(list, labels))), table)


def _cells(
    parent: Element, place: tuple[str, ...], fields: list[str]
) -> Iterator[tuple[tuple[str, ...], str]]:
    for child in parent.iterchildren("{*}compositeValue", "{*}tuple", "{*}atomicValue"):
        if tag_of(child) == "compositeValue":
            yield from _cells(child, (*place, child.get("indexValue", "").strip()), fields)
        elif tag_of(child) == "atomicValue":
            yield place, (child.text or "").strip()
        elif len(values := child.findall("{*}atomicValue")) == len(fields):
            for field, value in zip(fields, values, strict=True):
                yield (*place, field), (value.text or "").strip()
        else:
            raise ModelError(f"the tuple at line {child.sourceline} needs {len(fields)} values")


def _names(description: Element) -> list[frozenset[str]]:
    levels = description.iter("{*}compositeDescription", "{*}tupleDescription")
    return [frozenset(filter(None, (each.get("id"), each.get("name")))) for each in levels]


def _label(element: Element) -> str:
    return element.get("id") or element.get("name", "")


def _index_set(source: Node, table: _Table) -> _Table:
    """The index of a dimension or, as JWS Online writes it, the column of that name."""
    name = source.get("indexSet")
    for dimension in table.dimensions:
        if name in dimension.names:
            return _Table([dimension], np.array(dimension.index, dtype=object))
    if not table.dimensions:
        raise source.error("its data has no dimensions")
    return _at(source, table, len(table.dimensions) - 1, name)


def _sliced(part: Node, table: _Table) -> _Table:
    axes = [n for n, each in enumerate(table.dimensions) if part.text("reference") in each.names]
    if not axes:
        raise part.error(f"its reference {part.get('reference')!r} is not a dimension of the data")
    axis, dimensions = axes[0], list(table.dimensions)
    length = len(dimensions[axis].index)
    first = part.count("startIndex") if part.get("startIndex") else 0
    stop = min(part.count("endIndex") + 1, length) if part.get("endIndex") else length
    dimensions[axis] = replace(dimensions[axis], index=dimensions[axis].index[first:stop])
    table = _Table(dimensions, table.cells.take(range(first, stop), axis))
    return _at(part, table, axis, part.get("value")) if part.get("value") else table


def _at(user: Node, table: _Table, axis: int, label: str) -> _Table:
    """The table without one dimension, at the place that has this text or number as its index."""
    index, number = table.dimensions[axis].index, _number(label)
    places = [n for n, each in enumerate(index) if each == label] or [
        n for n, each in enumerate(index) if number is not None and _number(each) == number
    ]
    if len(places) != 1:
        raise user.error(f"the data has {len(places) or 'no'} entries named {label!r}")
    cells = table.cells.take(places, axis).squeeze(axis)
    return _Table([*table.dimensions[:axis], *table.dimensions[axis + 1 :]], cells)


def _numbers(source: Node, cells: np.ndarray) -> Floats:
    if not cells.size:
        raise source.error("it selects no data")
    numbers = [_number(cell) for cell in cells.flat]
    if None in numbers:
        raise source.error(f"it holds {cells.flat[numbers.index(None)]!r}, which is not a number")
    return np.array(numbers).reshape(cells.shape)


def _number(text: str) -> float | None:
    try:
        return math.nan if text in _MISSING else float(text.replace("_", "?"))
    except ValueError:
        return None
