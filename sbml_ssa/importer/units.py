"""Declared units, as labels and as molecules. No fault in them stops a model from loading."""

import math
from typing import NamedTuple

import libsbml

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
        dimensions = compartment.getSpatialDimensionsAsDouble()
        return self.label(compartment.getUnits(), _SIZES.get(dimensions, ""))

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
