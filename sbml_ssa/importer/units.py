"""Declared units, as labels and as molecules. No fault in them stops a model from loading."""

import math
from collections import defaultdict
from typing import NamedTuple

import libsbml
import numpy as np

from sbml_ssa.importer.syntax import SBML_AVOGADRO

_MOLECULES = {"mole": 6.02214076e23, "avogadro": SBML_AVOGADRO, "item": 1.0, "dimensionless": 1.0}
_SYMBOLS = {
    "mole": "mol",
    "litre": "L",
    "liter": "L",
    "metre": "m",
    "meter": "m",
    "second": "s",
    "gram": "g",
    "kilogram": "kg",
    "dimensionless": "",
}
_PREFIXES = {3: "k", -1: "d", -2: "c", -3: "m", -6: "µ", -9: "n", -12: "p", -15: "f", -18: "a"}
_TIMES = {1 / 1000: "ms", 60: "min", 3600: "h", 86400: "d", 604800: "week"}
_SIZES = {1: "length", 2: "area", 3: "volume"}
#: Kinds that are multiples of others, and the units that Levels 1 and 2 predefine.
_DERIVED = {
    **{kind: ("item", molecules, 1) for kind, molecules in _MOLECULES.items()},
    **dict.fromkeys(("litre", "liter", "volume"), ("metre", 1e-3, 3)),
    **dict.fromkeys(("meter", "length"), ("metre", 1.0, 1)),
    "dimensionless": ("", 1.0, 0),
    "kilogram": ("gram", 1e3, 1),
    "substance": ("item", _MOLECULES["mole"], 1),
    "time": ("second", 1.0, 1),
    "area": ("metre", 1.0, 2),
}


class _Factor(NamedTuple):
    kind: str
    multiple: float = 1.0
    exponent: float = 1.0


class Units:
    """The units of one model."""

    def __init__(self, model: libsbml.Model) -> None:
        self._defined = {
            definition.getId(): [_factor(unit) for unit in definition.getListOfUnits()]
            for definition in model.getListOfUnitDefinitions()
        }
        self._is_level_3 = model.getLevel() >= 3
        # Before Level 3 a model changes its default units by defining these five names.
        self._defaults = {
            quantity: getattr(model, f"get{quantity.title()}Units")() or quantity
            if not self._is_level_3
            else getattr(model, f"get{quantity.title()}Units")()
            for quantity in ("substance", "time", *_SIZES.values())
        }

    def label(self, units: str, default: str = "") -> str:
        """A short label such as "nmol/L", for the units or else for the default of a quantity.

        It is empty if the model declares nothing.
        """
        factors = self._factors(units or self._defaults.get(default, ""))
        above = [_symbol(factor) for factor in factors if factor.exponent > 0]
        below = [_symbol(factor) for factor in factors if factor.exponent < 0]
        top = " ".join(filter(None, above))
        return "/".join([top or "1", *filter(None, below)]) if any(below) else top

    def size_label(self, compartment: libsbml.Compartment) -> str:
        """The label of a compartment's size."""
        return self.label(self.of_size(compartment))

    def of_size(self, compartment: libsbml.Compartment) -> str:
        """The id of the units of a compartment's size."""
        quantity = _SIZES.get(compartment.getSpatialDimensionsAsDouble(), "")
        return compartment.getUnits() or self._defaults.get(quantity, "")

    def ratio(self, units: str, other: str) -> float | None:
        """How many of the other units make one of these, or None if they cannot be compared."""
        (size, kinds), (other_size, other_kinds) = self._reduced(units), self._reduced(other)
        if kinds != other_kinds or not (0 < size < math.inf and 0 < other_size < math.inf):
            return None
        return float(f"{size / other_size:.15g}")

    def molecules(self, units: str) -> float | None:
        """The molecules in one unit of substance, or None if it is not known or not a count."""
        name = units or self._defaults["substance"]
        if name == "substance" and name not in self._defined and not self._is_level_3:
            name = "mole"
        factors = self._factors(name)
        if not factors or any(f.kind not in _MOLECULES for f in factors):
            return None
        if any(f.exponent != 1 for f in factors) or sum(f.kind == "mole" for f in factors) > 1:
            return None
        molecules = math.prod(_MOLECULES[f.kind] * f.multiple for f in factors)
        return molecules if 0 < molecules < math.inf else None

    def _reduced(self, name: str) -> tuple[float, dict[str, float]]:
        """The units as a multiple of powers of base units. It is NaN if they are not defined."""
        factors = self._factors(name) or ([_Factor(name)] if name in _DERIVED else [])
        size, powers = 1.0 if factors else math.nan, defaultdict[str, float](float)
        for factor in factors:
            kind, multiple, power = _DERIVED.get(factor.kind, (factor.kind, 1.0, 1))
            with np.errstate(all="ignore"):
                size *= float(np.power(multiple * factor.multiple, factor.exponent))
            powers[kind] += power * factor.exponent
        return size, {kind: power for kind, power in powers.items() if power}

    def _factors(self, name: str) -> list[_Factor]:
        if name in self._defined:
            return self._defined[name]
        return (
            [] if libsbml.UnitKind_forName(name) == libsbml.UNIT_KIND_INVALID else [_Factor(name)]
        )


def _factor(unit: libsbml.Unit) -> _Factor:
    multiple = unit.getMultiplier() * float(f"1e{unit.getScale()}")
    return _Factor(libsbml.UnitKind_toString(unit.getKind()), multiple, unit.getExponentAsDouble())


def _symbol(factor: _Factor) -> str:
    symbol = _SYMBOLS.get(factor.kind, factor.kind)
    named = {1.0: symbol}
    if symbol in ("mol", "L", "m", "s", "g"):
        named |= {10.0**power: prefix + symbol for power, prefix in _PREFIXES.items()}
    if symbol == "s":
        named |= _TIMES
    text = next(
        (name for multiple, name in named.items() if math.isclose(multiple, factor.multiple)),
        f"({factor.multiple:g} {symbol})".replace(" )", ")"),
    )
    return text if abs(factor.exponent) == 1 or not text else f"{text}^{abs(factor.exponent):g}"
