"""Finding a quantity in a record by what a user calls it."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from sbml_ssa.model.names import closest, listed
from sbml_ssa.results.moments import STATISTICS, Floats, statistics_of
from sbml_ssa.results.record import Quantity, Record


class NotKept(ValueError, KeyError):
    """A result was asked for something that it does not hold."""

    __str__ = ValueError.__str__  # KeyError would put the message in quotes


@dataclass(frozen=True, eq=False)
class Series:
    """A quantity of a record, or a concentration that follows from one."""

    record: Record
    quantity: Quantity
    row: int
    #: What to divide by: a number, or the row of a compartment.
    size: float | None = None
    size_row: int | None = None

    def of(self, table: Floats) -> Floats:
        """This quantity's part of an array that has one row for each quantity of the record."""
        size = self.size if self.size_row is None else table[self.size_row]
        with np.errstate(all="ignore"):
            return table[self.row] if size is None else table[self.row] / size

    def runs(self) -> Floats:
        """The values as (runs, times)."""
        if self.record.is_summary:
            raise NotKept(
                f"This result holds only the mean, sd, min and max of {self.quantity.name}."
                ' Simulate with keep="runs" to keep each run.'
            )
        return self.of(self.record.values)

    def statistic(self, name: str) -> Floats:
        """One of the `STATISTICS` at each time."""
        values = self.of(self.record.values)
        statistics = values if self.record.is_summary else statistics_of(values)
        return statistics[STATISTICS.index(name)]


def shown_series(record: Record) -> list[Series]:
    """What the user asked to observe."""
    return [Series(record, record.quantities[row], row) for row in record.shown.values()]


def find(record: Record, name: str) -> Series:
    """The series for an id, an SBML name, either in brackets, or an observed formula."""
    if not isinstance(name, str):
        raise ValueError(f'Ask a result for a name such as "X", not {name!r}.')
    text = name.strip()
    if (row := _row(record, text)) is not None:
        return Series(record, record.quantities[row], row)
    if text.startswith("[") and text.endswith("]"):
        row = _row(record, text[1:-1].strip())
        if row is not None and (series := _concentration(record, row)):
            return series
    shown = [record.quantities[row] for row in record.shown.values()]
    titles = [each.title or each.name for each in shown]
    near = closest(text, dict.fromkeys([*titles, *record.shown]))
    hint = f"Did you mean {listed(near)}?" if near else f"It has {listed(titles) or 'none'}."
    raise NotKept(
        f"The result has no quantity {text!r}. {hint}"
        f" To record it, simulate with observe=[{text!r}]."
    )


def column_at(times: Floats, time: float | None) -> int:
    """The index of an output time, by default the last."""
    if time is None:
        return len(times) - 1
    if isinstance(time, bool) or not isinstance(time, Real) or not math.isfinite(time):
        raise ValueError(f"time must be one of the output times, not {time!r}.")
    nearest = int(np.abs(times - time).argmin())
    if not math.isclose(times[nearest], time, abs_tol=1e-15 * np.abs(times).max()):
        raise NotKept(
            f"{time:g} is not an output time. The nearest is {float(times[nearest])!r}."
            f" To record it, simulate with times=[{time:g}]."
        )
    return nearest


def _row(record: Record, text: str) -> int | None:
    packed = "".join(text.split())
    for spelling in (("name", text), ("key", text), ("title", text), ("formula", packed)):
        rows = record.rows.get(spelling, [])
        if len(keys := dict.fromkeys(record.quantities[row].key for row in rows)) > 1:
            raise ValueError(f"{text!r} is the name of {listed(keys)}. Use one of these ids.")
        if rows:
            return rows[0]
    return None


def _concentration(record: Record, row: int) -> Series | None:
    amount = record.quantities[row]
    quantity = concentration_of(amount)
    if rows := record.rows.get(("key", quantity.key)):
        return Series(record, record.quantities[rows[0]], rows[0])
    if isinstance(amount.size, float):
        return Series(record, quantity, row, size=amount.size)
    if amount.size and not record.is_summary and (rows := record.rows.get(("key", amount.size))):
        return Series(record, quantity, row, size_row=rows[0])
    return None


def concentration_of(amount: Quantity) -> Quantity:
    """The concentration of the species whose amount this is."""
    key = f"[{amount.key}]"
    title = amount.title and f"[{amount.title}]"
    units = amount.units and amount.size_units and f"{amount.units}/{amount.size_units}"
    return Quantity(key, key, title, units)
