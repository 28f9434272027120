"""Results in Excel files."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from sbml_ssa.results import files, tables
from sbml_ssa.results.record import Record

#: Excel's limits.
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 2**20, 2**14, 2**15 - 1


def save_workbook(record: Record, path: str | Path) -> None:
    """Write the tidy table, and a sheet that says what it holds and how it was made."""
    names, count = list(tables.tidy_columns(record, slice(0))), tables.tidy_length(record)
    check_size(count, len(names), path)
    save_sheets({"data": chain([names], tables.tidy_rows(record)), "about": _about(record)}, path)


def save_table(table: pd.DataFrame, provenance: str, path: str | Path) -> None:
    """Write any table, and a sheet with its provenance, which is given as JSON."""
    check_size(len(table), len(table.columns), path)
    rows = chain([list(table.columns)], table.itertuples(index=False))
    save_sheets({"data": rows, "about": _provenance_rows(json.loads(provenance))}, path)


def check_size(rows: int, columns: int, path: str | Path) -> None:
    """Raise a ValueError if a table with a heading does not fit on a sheet."""
    for count, most, what in ((rows, _MOST_ROWS - 1, "rows"), (columns, _MOST_COLUMNS, "columns")):
        if count > most:
            raise ValueError(
                f"Cannot write {path}: the table has {count:,} {what}, and Excel holds {most:,}."
                " Save it as .csv or .nc."
            )


def save_sheets(sheets: Mapping[str, Iterable[Sequence[Any]]], path: str | Path) -> None:
    """Write rows of numbers and texts. A text stays text, and NaN is an empty cell."""
    with files.atomic(path) as temporary:
        book = Workbook(write_only=True)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            sheet.freeze_panes = "A2"
            for row in rows:
                sheet.append([_cell(sheet, value) for value in row])
        book.save(temporary)


def _cell(sheet: Any, value: Any) -> Any:
    if not isinstance(value, str):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    text = ILLEGAL_CHARACTERS_RE.sub(" ", value)
    cell = WriteOnlyCell(sheet, text if len(text) <= _LONGEST_TEXT else text[:1000] + "...")
    cell.data_type = "s"  # or a leading = would make it a formula
    return cell


def _about(record: Record) -> Iterator[Sequence[Any]]:
    yield "column", "id", "name", "units"
    yield "time", "", "", record.time_units
    for name, quantity in record.scanned.items():
        yield name, quantity.key, quantity.title, quantity.units
    formulas = observe if isinstance(observe := record.provenance["observe"], dict) else {}
    for name, row in record.shown.items():
        quantity = record.quantities[row]
        yield name, quantity.key or formulas.get(name, ""), quantity.title, quantity.units
    yield ()
    yield from _provenance_rows(record.provenance)


def _provenance_rows(provenance: Mapping[str, Any]) -> Iterator[Sequence[Any]]:
    yield "provenance", "value"
    for key, value in provenance.items():
        if key != "sbml" and value is not None:
            is_plain = isinstance(value, str | float)  # a long seed would lose digits as a number
            yield key, value if is_plain else json.dumps(value, ensure_ascii=False)
