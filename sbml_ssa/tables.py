"""Reading a user's table: a DataFrame, or a CSV or Excel file however a spreadsheet saved it."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any]
Cells = NDArray[Any]

_MOST_BYTES = 2**28
_MOST_CELLS = 2**25
#: The header and the separator are looked for in this many rows.
_FIRST_ROWS = 200
_SEPARATORS = ("\t", ";", "|", ",", " ")
_EMPTY = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "<na>"})


def _number_with(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+"
    return rf"[+-]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"


#: A number, by its decimal mark.
_NUMBER = {".": re.compile(_number_with(".", ",")), ",": re.compile(_number_with(",", "."))}
_PLAIN = re.compile(r"[0-9.eE+-]*")
#: Such as 1,234, which is about one or about a thousand.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True, eq=False)
class Table:
    """The cells under each name. They become numbers on request, so other columns may be text."""

    #: The file's name, or "the table".
    source: str
    cells: Mapping[str, Cells]
    #: What a person calls each row: its number in the file, or its label in the DataFrame.
    rows: Sequence[Any] | Cells
    #: False if the file starts with numbers. The columns are then "column 1", "column 2", ...
    has_header: bool = True
    #: The decimal mark, if the kind of file implies one.
    usual_decimal: str | None = "."

    @property
    def columns(self) -> list[str]:
        """The names of the columns, in order."""
        return list(self.cells)

    def __len__(self) -> int:
        return len(self.rows)

    def place(self, row: int, column: str) -> str:
        """Where a cell is, for a message. `row` is an index into the arrays that are given out."""
        return f"{self.source}, row {self.rows[row]}, column {column.removeprefix('column ')}"

    def numbers(self, column: str, *, allow_empty: bool = False) -> NDArray[np.float64]:
        """A column as finite numbers, with NaN for an empty cell if that is allowed."""
        cells = self._column(column)
        values = self._plain_numbers(cells)
        if values is None:
            values = np.array([self._number(cell, row, column) for row, cell in enumerate(cells)])
        for row in np.flatnonzero(np.isinf(values) if allow_empty else ~np.isfinite(values))[:1]:
            problem = "is empty" if np.isnan(values[row]) else "is infinite"
            raise ValueError(f"{self.place(row, column)} {problem}. Give a number there.")
        return values

    def has_numbers(self, column: str) -> bool:
        """Whether any cell of a column is a number."""
        cells = self._column(column)
        return _has_number(cells) if cells.dtype == object else not np.isnan(cells).all()

    def labels(self, column: str) -> list[str]:
        """A column as texts, with "" for an empty cell."""
        cells = self._column(column)
        return [cell if isinstance(cell, str) else _text_of(cell, "") for cell in cells.tolist()]

    def _column(self, name: str) -> Cells:
        if name not in self.cells:
            near = get_close_matches(name, self.cells, n=1)
            hint = f"Is it {near[0]!r}?" if near else f"It has {', '.join(self.columns[:12])}."
            raise ValueError(f"There is no column {name!r} in {self.source}. {hint}")
        return self.cells[name]

    def _plain_numbers(self, cells: Cells) -> NDArray[np.float64] | None:
        """The usual column, read at once: numbers with a decimal point, and nothing else."""
        if cells.dtype != object:
            return cells.astype(float)
        is_plain = _PLAIN.fullmatch("".join(cells))
        if is_plain and (self._marks_in_use or self.usual_decimal) == ".":
            with suppress(ValueError):
                return cells.astype(float)
        return None

    def _number(self, cell: str, row: int, column: str) -> float:
        marks = _decimal_marks(cell)
        if len(marks) == 2 and _AMBIGUOUS.fullmatch(cell):
            usual = self.usual_decimal if "." in cell else None
            marks = self._marks_in_use or usual or marks
            if len(marks) == 2:
                raise ValueError(
                    f"{self.place(row, column)}: {cell} may have a decimal mark or a thousands"
                    f" separator. Write {cell}0 or {re.sub('[.,]', '', cell)}."
                )
        if marks:
            return _value(cell, marks[0])
        if cell.lower() in _EMPTY:
            return np.nan
        advice = " If this row holds units, remove it." if row == 0 else ""
        raise ValueError(f"{self.place(row, column)}: {cell[:60]!r} is not a number.{advice}")

    @cached_property
    def _marks_in_use(self) -> str:
        """The decimal marks of the numbers that can be read only one way."""
        texts = [cell for cells in self.cells.values() if cells.dtype == object for cell in cells]

        def is_used(mark: str, other: str) -> bool:
            telling = (cell for cell in texts if mark in cell or cell.count(other) > 1)
            return mark in map(_decimal_marks, telling)

        return "." * is_used(".", ",") + "," * is_used(",", ".")


def read_table(source: Source, names: Iterable[str] | Mapping[str, str] = ()) -> Table:
    """Read a table that has at least one row. A fault is a ValueError that names its place.

    `names` are those that columns may have, or a mapping from each spelling to its name. A heading
    that is one of them but for letter case, spaces or `_` becomes that name, and any other stays.
    """
    known = _Names(names if isinstance(names, Mapping) else {name: name for name in names})
    if isinstance(source, str | os.PathLike):
        table = _from_file(source, known)
    elif isinstance(source, pd.DataFrame | Mapping):
        table = _from_frame(pd.DataFrame(source), known)
    else:
        raise ValueError(
            f"A table is a DataFrame, or a CSV or Excel file's path, not {type(source).__name__}."
        )
    if not len(table) or not table.cells:
        raise ValueError(f"There are no rows of numbers in {table.source}.")
    return table


class _Names:
    """The names that a caller expects."""

    def __init__(self, spellings: Mapping[str, str]) -> None:
        self._exact = spellings
        self._loose: dict[str, dict[str, None]] = {}
        for spelling, name in spellings.items():
            for key in self._keys(spelling):
                self._loose.setdefault(key, {})[name] = None

    def meanings(self, heading: str) -> list[str]:
        if heading in self._exact:
            return [self._exact[heading]]
        found = (self._loose[key] for key in self._keys(heading) if key in self._loose)
        return list(next(found, ()))

    def count(self, headings: Iterable[str]) -> int:
        return sum(bool(heading and self.meanings(heading)) for heading in headings)

    def of(self, headings: Iterable[str], source: str) -> list[str]:
        """The name of each column."""
        given: dict[str, str] = {}
        for heading in headings:
            name, *others = self.meanings(heading) or [heading]
            if others:
                raise ValueError(
                    f"The column {heading!r} of {source} may be {name} or {others[0]}. Spell it"
                    " as one of these."
                )
            if name in given:
                raise ValueError(
                    f"The columns {given[name]!r} and {heading!r} of {source} are both {name}."
                    " Remove or rename one."
                )
            given[name] = heading
        return list(given)

    @staticmethod
    def _keys(text: str) -> tuple[str, str]:
        folded = unicodedata.normalize("NFKC", text).casefold().strip()
        return folded, " " + re.sub(r"[\s_]+", "", folded)


def _from_frame(frame: pd.DataFrame, known: _Names) -> Table:
    rows = frame.index
    if all(isinstance(name, str) and name not in frame for name in rows.names):
        indexed = frame.reset_index()  # an index such as `time` is a column too
        frame = indexed if known.count(map(str, rows.names)) == rows.nlevels else frame
    names = known.of((_cleaned(str(heading)) for heading in frame.columns), "the table")
    cells = [
        column.to_numpy(float, na_value=np.nan)
        if column.dtype.kind in "iuf"
        else np.array([_text_of(cell, "") for cell in column], object)
        for _, column in frame.items()
    ]
    is_numbered = isinstance(rows, pd.RangeIndex)
    labels = range(rows.start, rows.stop, rows.step) if is_numbered else rows.tolist()
    return Table("the table", dict(zip(names, cells, strict=True)), labels)


def _from_file(path: str | os.PathLike[str], known: _Names) -> Table:
    source = os.fspath(path)
    try:
        with Path(path).expanduser().open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise ValueError(f"Cannot read {source}: {error.strerror}.") from None
    _check_size(len(content), source)
    if content.startswith(b"PK\x03\x04"):
        return _from_workbook(content, source, known)
    text = _decoded(content)
    if "\0" in text:
        raise ValueError(f"{source} is not a CSV or .xlsx file. Save it as one of these.")
    cells, separator = _split(text, source)
    return _from_cells(cells, source, known, None if separator in ";\t" else ".")


def _check_size(size: int, source: str) -> None:
    if size > _MOST_BYTES:
        raise ValueError(f"{source} holds more than {_MOST_BYTES >> 20} MiB. Give a DataFrame.")


def _from_workbook(content: bytes, source: str, known: _Names) -> Table:
    """The one sheet with numbers, or of several the one with the most expected columns."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        settings: dict[str, Any] = {"header": None, "dtype": object, "na_filter": False}
        is_small = size <= _MOST_BYTES
        book = io.BytesIO(content)
        sheets = pd.read_excel(book, None, engine="openpyxl", **settings) if is_small else {}
    except ImportError:
        raise
    except Exception as error:  # the parsers of zip and XML have many kinds
        raise ValueError(f"{source} is damaged, or is not an Excel .xlsx file.") from error
    _check_size(size, source)
    as_texts = np.frompyfunc(lambda cell: _text_of(cell, "#ERROR"), 1, 1)
    grids = {name: as_texts(sheet.to_numpy(object)) for name, sheet in sheets.items()}
    scores = {
        name: (max(map(known.count, cells[:_FIRST_ROWS])), _ends_in_numbers(cells))
        for name, cells in grids.items()
        if any(map(_has_number, cells[:_FIRST_ROWS]))
    }
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise ValueError(
            f"{source} has a table in each of the sheets {', '.join(best)}. Keep one, or give"
            " pandas.read_excel(path, sheet_name=...)."
        )
    return _from_cells(grids[best[0]] if best else np.empty((0, 0), object), source, known, ".")


def _ends_in_numbers(cells: Cells) -> bool:
    """Whether a sheet is likely to hold data, and not notes about it."""
    return sum(bool(_decimal_marks(cell)) for cell in cells[-1]) > sum(cells[-1] != "") / 2


def _decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif content[:4].count(0) == 2:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")  # what Excel writes on Windows


def _split(text: str, source: str) -> tuple[Cells, str]:
    """The cells of CSV text, with a row for each line, and its separator."""
    text = re.sub(r"\r\n?", "\n", text).rstrip("\x1a")
    text = re.sub(r"(?m)^(?:```.*|# +(?=[^\W\d]))", "", text)  # a code fence, or NumPy's header
    lines = text.split("\n")
    separator = _separator([line for line in lines[:_FIRST_ROWS] if line.strip()], source)
    width = max(line.count(separator) for line in lines) + 1
    if width * len(lines) > _MOST_CELLS:
        raise ValueError(f"{source} has more than {_MOST_CELLS:,} cells. Give a DataFrame.")
    try:
        frame = pd.read_csv(
            io.StringIO(text + "\n"),
            sep=separator,
            names=range(width),
            index_col=False,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        raise ValueError(f"{source} has a quote that is not closed. {error}") from None
    return np.frompyfunc(_cleaned, 1, 1)(frame.to_numpy(object)), separator


def _separator(lines: Sequence[str], source: str) -> str:
    """The one that gives the most rows with a number. A single column gets one that is not used."""

    def rows_by(separator: str) -> list[list[str]]:
        readers = (csv.reader([line], delimiter=separator, skipinitialspace=True) for line in lines)
        return [list(map(_cleaned, next(reader))) for reader in readers]

    try:
        splits = {separator: rows_by(separator) for separator in _SEPARATORS}
    except csv.Error:
        raise ValueError(f"{source} is not a CSV or .xlsx file. Save it as one of these.") from None
    counts = {
        separator: sum(len(row) > 1 and _has_number(row) for row in rows)
        for separator, rows in splits.items()
    }
    best = max(_SEPARATORS, key=counts.__getitem__)
    whole = [index for index, row in enumerate(splits["\t"]) if _has_number(row) and len(row) == 1]
    if whole and len(whole) >= counts[best]:  # such as 0,5 in every row
        above = splits[best][whole[0] - 1] if whole[0] else []
        if best == " " or len(above) == 1 or not counts[best]:
            return "\x1f"
    return best


def _from_cells(cells: Cells, source: str, known: _Names, decimal: str | None) -> Table:
    filled = cells != ""
    numbers = np.flatnonzero(filled.any(axis=1)) + 1
    cells = cells[numbers - 1]
    header = _header_row(cells[:_FIRST_ROWS].tolist(), known)
    body, rows = cells[header + 1 :], numbers[header + 1 :]
    columns: list[tuple[str, Cells]] = []
    for index, column in enumerate(body.T):
        heading, used = cells[header, index] if header >= 0 else "", np.flatnonzero(column != "")
        if heading or (header < 0 and used.size):
            columns.append((heading.removeprefix("'") or f"column {index + 1}", column))
        elif used.size and not (index == 0 and _is_numbering(column)):
            raise ValueError(
                f"{source}, row {rows[used[0]]} has {column[used[0]][:60]!r} in column {index + 1},"
                f" which has no name in row {numbers[header]}. Name or remove that column. With"
                " decimal commas, separate the columns by semicolons."
            )
    names = known.of((heading for heading, _ in columns), source)
    named = {name: column for name, (_, column) in zip(names, columns, strict=True)}
    return Table(source, named, rows, header >= 0, decimal)


def _header_row(rows: Sequence[Sequence[str]], known: _Names) -> int:
    """The row of names, under any title or notes. It is -1 if the numbers have none above them."""
    is_data = [_has_number(row) for row in rows]
    # A note may hold a number too, as in "Wells,96", but it starts with a word.
    starts = (next(filter(None, row)) for row in rows)
    end = next((index for index, cell in enumerate(starts) if _decimal_marks(cell)), len(rows))

    def merit(index: int) -> tuple[int, ...]:
        is_above_data = any(is_data[index + 1 : index + 2])
        return known.count(rows[index]), is_above_data, sum(map(bool, rows[index]))

    merits = {index: merit(index) for index in range(end) if not is_data[index]}
    if not merits:
        return 0 if end else -1
    best = max(reversed(merits), key=merits.__getitem__)
    return rows.index(rows[best])  # so that a repeated header is a fault, and hides no rows


def _is_numbering(column: Cells) -> bool:
    """Whether a column only numbers the rows, as pandas and R write one."""
    return all(cell.isdigit() for cell in column) and len(set(column)) == len(column)


def _has_number(row: Iterable[str]) -> bool:
    return any(map(_decimal_marks, row))


def _decimal_marks(cell: str) -> str:
    """The decimal marks with which a cell is a number."""
    return "." * bool(_NUMBER["."].fullmatch(cell)) + "," * bool(_NUMBER[","].fullmatch(cell))


def _value(cell: str, decimal: str) -> float:
    if decimal == "." and not ("," in cell or " " in cell or "'" in cell or "’" in cell):
        return float(cell)
    return float(re.sub(rf"[^\deE+\-{decimal}]", "", cell).replace(",", "."))


def _cleaned(text: str) -> str:
    """A cell without the spaces around it, and with ordinary spaces and minus signs in it."""
    if not text.isascii():
        text = re.sub(r"\s", " ", re.sub("[\ufeff\u200b]", "", text)).replace("−", "-")
    return text.strip()


def _text_of(cell: Any, for_nan: str) -> str:
    """A spreadsheet's or a DataFrame's cell as a text that can be read only one way."""
    if isinstance(cell, str):
        return _cleaned(cell)
    if cell is None or cell is pd.NA or cell != cell:
        return for_nan
    text = str(cell).removesuffix(".0")
    return text + "0" if _AMBIGUOUS.fullmatch(text) else text
