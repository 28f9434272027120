"""From rows of inputs to the state vectors from which runs start.

Only what the inputs reach is computed again, so a changed value costs as little as it touches.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sbml_ssa.driver.items import Starts
from sbml_ssa.errors import ModelError, SimulationError
from sbml_ssa.execution.inputs import Rows
from sbml_ssa.execution.plan import Floats
from sbml_ssa.execution.tolerances import absolute_tolerances
from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.hoisting import constant_values
from sbml_ssa.expr.operations import TIME_KEY, Expr, symbol
from sbml_ssa.expr.shapes import position
from sbml_ssa.lowering.events import held_key
from sbml_ssa.lowering.jumps import age_key, constant_stoichiometries
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.lowering.process import Process
from sbml_ssa.lowering.roles import random_keys, roles_of
from sbml_ssa.lowering.scale import initial_counts
from sbml_ssa.lowering.writer import SCALE_KEY
from sbml_ssa.model.elements import Definition, concentration_key, id_of
from sbml_ssa.model.initial import downstream, initial_formulas, initial_values
from sbml_ssa.model.past import in_time

#: Constants of one form are computed together if there are more of them than this.
_FEW_CONSTANTS = 4
_LARGEST_COEFFICIENT = 1e250
#: The key of the time at which the initial values hold, which a later stage does not change.
INITIAL_TIME = "#initial time"
_NO_TOLERANCES = np.zeros((0, 1))


class Evaluated(NamedTuple):
    """All that some rows of inputs reach."""

    values: dict[str, Any]
    #: (entries, rows): the slots that differ, and then what else decides the channels.
    table: Floats


class StartTable:
    """How the inputs with some keys reach the slots of a process."""

    def __init__(
        self,
        process: Process,
        definition: Definition,
        scale: float,
        given: frozenset[str],
        carried: frozenset[str],
        resized: frozenset[str] = frozenset(),
    ) -> None:
        """The keys in `resized` follow from the sizes that compartments have when a run goes on."""
        self._process, self._definition, self._scale = process, definition, scale
        layout, roles = process.layout, roles_of(definition)
        formulas = {**initial_formulas(definition), **_stored_concentrations(definition)}
        self._values = _common_values(definition, scale)
        self._random = random_keys(definition)
        draws = {key for key in self._random if trees.has_draw(formulas[key])} - given
        self._assigned = [(key, formulas[key]) for key in downstream(formulas, given, draws)]
        following = {*definition.rules, *definition.reactions, *resized}
        followers = {key: formula for key, formula in formulas.items() if key in following}
        self._ruled = [(key, formulas[key]) for key in downstream(followers, carried, resized)]
        reached = {*given, *carried, *dict(self._assigned), *dict(self._ruled)}

        counted = roles.counts if process.counts else ()
        #: Counts are rounded together, so one that is reached brings in all.
        self._counts = () if reached.isdisjoint(counted) else counted
        self._is_scale_needed = not (carried or set(self._random).intersection(counted))
        variables = sorted(reached.intersection(layout.slots).difference(self._counts))
        signed = set(roles.discrete).difference(self._random)
        unsigned = [*self._counts, *(key for key in variables if key not in signed)]
        self._keys = [*unsigned, *(key for key in variables if key in signed)]
        self._constants = layout.constants_that_read(reached)
        slots = [layout.slots[key] for key in self._keys]
        self.slots = np.array(slots + [s for it in self._constants for s in it.slots], np.int64)
        self._others = sorted(
            k for k in reached - roles.varying - layout.slots.keys() if k in self._values
        )
        self._others += [INITIAL_TIME] * (TIME_KEY in given)
        self._stoichiometries = _stoichiometries(definition, reached)
        #: The entries whose signs the channels may depend on. After them, whole values matter.
        self._signed = slice(len(unsigned), len(self.slots) + len(self._others))
        watched = [*self._keys[len(unsigned) :], *self._others]
        #: What to set in a definition so that it has the channels of some row.
        self.decisive = _decisive(definition, watched, carried)
        sizes = {key for key, slot in layout.slots.items() if slot in process.continuous}
        self._moves_tolerances = not reached.isdisjoint([*sizes, *definition.compartments])
        self._usual = self._kinds_of_one(self._table(self._values, 1))
        self._raw = layout.fill(self._values, 1)[:, 0]
        self._common: dict[bool, tuple[Floats, list[str], bool]] = {}
        self._tolerances: dict[tuple[float, float | None], Floats] = {}

    def evaluate(self, rows: Rows) -> Evaluated:
        """Compute what the rows reach."""
        values = self._values | rows.given
        for key, formula in self._assigned:
            values[key] = trees.evaluate(formula, values, rows.draw)
        if rows.draw:
            for key in self._random if rows.draw.complaints else ():
                if np.isnan(values[key]).any():
                    cause = rows.draw.complaints[0]
                    raise ModelError(f"The initial value of {key} cannot be drawn: {cause}")
            values |= {f"#drawn {key}": values[key] for key in (*self._random, *rows.given)}
        values[INITIAL_TIME] = values[TIME_KEY]
        values |= rows.carried
        for key, formula in self._ruled:
            values[key] = trees.evaluate(formula, values)
        return Evaluated(values, self._table(values, rows.size))

    def signatures(self, table: Floats) -> tuple[list[tuple[Any, ...]], np.ndarray | None]:
        """The ways in which rows may need other channels than the model, and which each row has.

        Lowering sees a value only by its sign, unless it is a stoichiometry. The model's own
        signature is empty. If all rows have the same one, there is no array.
        """
        if table.shape[1] == 1:
            if (own := self._kinds_of_one(table)) == self._usual:
                return [()], None
            return [tuple((e, kind) for e, kind in enumerate(own) if kind != self._usual[e])], None
        if self._are_all_usual(table):
            return [()], None
        kinds, usual = self._kinds(table), np.array(self._usual)[:, np.newaxis]
        differs = (kinds != usual).any(axis=1)
        if not differs.any():
            return [()], None
        entries, kinds = np.flatnonzero(differs).tolist(), kinds[differs]
        which = None
        if (kinds != kinds[:, :1]).any():
            first, which = _distinct_columns(kinds)
        else:
            first = np.zeros(1, int)
        own_kinds = usual[differs, 0].tolist()
        return [
            tuple(
                (e, kind)
                for e, kind, own in zip(entries, row, own_kinds, strict=True)
                if kind != own
            )
            for row in kinds[:, first].T.tolist()
        ], which

    def starts(
        self, rows: Rows, evaluated: Evaluated, has_scale: bool, options: Mapping[str, Any]
    ) -> tuple[Starts, list[str]]:
        """The state vectors, and the species whose counts were rounded."""
        has_scale = has_scale or not self._is_scale_needed
        common, rounded, is_sound = self._common_part(has_scale)
        differing = evaluated.table[: len(self.slots)]
        if self._counts:
            rounded = self._round(differing[: len(self._counts)], rows, has_scale)
        constants = differing[len(self._keys) :]
        if not is_sound or (constants.size and not _largest(constants) < _LARGEST_COEFFICIENT):
            _check_coefficients(self._process, self._vectors(common, differing))
        atol = self._atol(evaluated.values, common, differing, options)
        return Starts(common, self.slots, differing, atol), rounded

    def _table(self, values: Mapping[str, Any], size: int) -> Floats:
        table, row = np.empty((self._signed.stop + len(self._stoichiometries), size)), 0
        for key in self._keys:
            table[row], row = values.get(key, 0.0), row + 1
        for constant, _, members in self._constants:
            if len(members) > _FEW_CONSTANTS:
                table[row : row + len(members)] = constant_values(constant, members, values, size)
                row += len(members)
                continue
            for arguments in members:
                known = {}
                for key in trees.keys_of(constant):
                    argument = arguments[position(key)]
                    known[key] = values[argument] if isinstance(argument, str) else argument
                table[row], row = trees.evaluate(constant, known), row + 1
        for key in self._others:
            table[row], row = values[key], row + 1
        for amount in self._stoichiometries:
            table[row], row = trees.evaluate(amount, values), row + 1
        return table

    def _kinds(self, table: Floats) -> Floats:
        """A sign is 0 for one, 1 for not negative, 2 for negative, and more if not finite."""
        kinds, signed = table[self._signed.start :].copy(), table[self._signed]
        signs = np.add(signed != 1.0, signed < 0.0, out=kinds[: len(signed)], dtype=float)
        if not np.isfinite(kinds[len(signed) :].sum() + signed.sum()):
            signs += 3.0 * np.isinf(signed) + 6.0 * np.isnan(signed)
            np.nan_to_num(kinds, copy=False, nan=np.inf)
        return kinds

    def _are_all_usual(self, table: Floats) -> bool:
        """Whether all entries, like the model's, are of the commonest kind. It copies nothing."""
        signed = table[self._signed]
        if self._stoichiometries or set(self._usual) != {1.0}:
            return False
        return bool(0.0 <= signed.min() <= signed.max() < math.inf and (signed != 1.0).all())

    def _kinds_of_one(self, table: Floats) -> list[float]:
        """The same for one row, where numpy would take most of the time of a short call."""
        signed = table[self._signed, 0].tolist()
        if self._stoichiometries or not math.isfinite(sum(signed)):
            return self._kinds(table)[:, 0].tolist()
        return [float((value != 1.0) + (value < 0.0)) for value in signed]

    def _common_part(self, has_scale: bool) -> tuple[Floats, list[str], bool]:
        """The vector, the counts that were rounded, and whether its constants are in range."""
        if has_scale not in self._common:
            common, rounded, counts = self._raw.copy(), list[str](), self._process.counts
            if counts and not self._counts:
                amounts = common[counts, np.newaxis]
                whole, rounded = initial_counts(self._definition, amounts, self._scale, has_scale)
                common[counts] = whole[:, 0]
            is_sound = bool(np.all(np.abs(np.delete(common, self.slots)) < _LARGEST_COEFFICIENT))
            self._common[has_scale] = common, rounded, is_sound
        return self._common[has_scale]

    def _round(self, amounts: Floats, rows: Rows, has_scale: bool) -> list[str]:
        """Turn amounts into counts. Those that were counts at this scale stay as they were."""
        exact = [row for row, key in enumerate(self._counts) if key in rows.counts]
        rounded: list[str] = []
        if len(exact) < len(amounts):
            amounts[exact] = 0.0
            amounts[:], rounded = initial_counts(self._definition, amounts, self._scale, has_scale)
        for row in exact:
            amounts[row] = rows.counts[self._counts[row]]
        return rounded

    def _vectors(self, common: Floats, differing: Floats) -> Floats:
        x = np.repeat(common[:, np.newaxis], differing.shape[1], axis=1)
        x[self.slots] = differing
        return x

    def _atol(
        self,
        values: Mapping[str, Any],
        common: Floats,
        differing: Floats,
        options: Mapping[str, Any],
    ) -> Floats:
        if not self._process.continuous:
            return _NO_TOLERANCES
        key = options["rtol"], options["atol"]
        if self._moves_tolerances or key not in self._tolerances:
            x = self._vectors(common, differing if self._moves_tolerances else differing[:, :1])
            atol = absolute_tolerances(self._definition, self._process, values, x, options)
            if self._moves_tolerances:
                return np.ascontiguousarray(atol)
            self._tolerances[key] = np.ascontiguousarray(atol)
        return self._tolerances[key]


def _stored_concentrations(definition: Definition) -> dict[str, Expr]:
    """The initial concentrations that rate rules need, where the file gives none."""
    return {
        concentration_key(key): algebra.divide(symbol(key), symbol(species.compartment))
        for key, species in (definition.species.items() if definition.rate_rules else ())
        if concentration_key(key) in definition.rate_rules
        and (species.initial_concentration is None or key in definition.initial_assignments)
    }


def _common_values(definition: Definition, scale: float) -> dict[str, Any]:
    values: dict[str, Any] = {**initial_values(definition), SCALE_KEY: scale}
    values[INITIAL_TIME] = values[TIME_KEY]
    values |= {held_key(key): event.initial_value for key, event in definition.events.items()}
    values |= {age_key(key): clock.age for key, clock in definition.clocks.items()}
    for key, formula in _stored_concentrations(definition).items():
        values[key] = trees.evaluate(formula, values)
    return values


def _decisive(definition: Definition, watched: list[str], carried: frozenset[str]) -> list[str]:
    """The keys to set, so that a definition has the values of some row in the `watched` ones."""
    roles, formulas = roles_of(definition), initial_formulas(definition)
    keys = dict.fromkeys(watched)
    if carried:  # such a value is no initial one, so nothing may follow it into another value
        loose = {*random_keys(definition), *definition.clamped, *roles.counts}
        loose.update(map(id_of, roles.continuous))
        keys |= {key: None for key in downstream(formulas, watched) if key not in loose}
    # A value in place of these would change the model, and the past that `delay` reads.
    formula_only = {*definition.rules, *definition.reactions}
    formula_only.update(in_time(formulas).keys() - carried if roles.lagged else ())
    return [k for k in keys if k not in formula_only and (id_of(k) == k or id_of(k) not in keys)]


def _stoichiometries(definition: Definition, reached: set[str]) -> list[Expr]:
    """Those that are constant formulas, and read one of the keys."""
    amounts = constant_stoichiometries(definition) if reached else ()
    return [amount for amount in amounts if not reached.isdisjoint(trees.keys(amount))]


def _largest(values: Floats) -> float:
    return abs(values.item()) if values.size == 1 else max(values.max(), -values.min())


def _distinct_columns(table: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Where each distinct column first stands, and for each column which one it is."""
    which = np.zeros(table.shape[1], np.int64)
    for row in table:
        values, inverse = np.unique(row, return_inverse=True)
        _, first, which = np.unique(which * len(values) + inverse, True, True)
    return first, which


def _check_coefficients(process: Process, x: Floats) -> None:
    """Raise if a mass-action coefficient is not a number, since kernels do not check those."""
    jumps = [jump for jump in process.jumps if jump.law == NONE]
    coefficients = x[[jump.factors[0] for jump in jumps]]
    for j, row in np.argwhere(~(np.abs(coefficients) < _LARGEST_COEFFICIENT))[:1]:
        raise SimulationError(
            f"In every run, at time 0: the rate constant of reaction {jumps[j].channel} is "
            f"{coefficients[j, row]:g}. Check its parameters and its compartment's size."
        )
