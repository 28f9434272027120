"""One process, written in many ways, has the same propensities and the same event times."""

from dataclasses import dataclass

import libsbml
import numpy as np
import pytest
from exact_methods import ignoring_model_warnings
from hypothesis import given, settings
from hypothesis import strategies as st

import sbml_ssa as ssa

pytestmark = ignoring_model_warnings

AVOGADRO = 6.02214076e23
#: In molecules: the equation, the factored and the expanded law, and whether it runs one way.
#: `one` is the amount or the concentration of a molecule, as the species are.
REACTIONS = {
    "make": (" -> A", "v*(1 - B/(K + B))", "v - v*B/(K + B)", True),
    "pair": ("2 A -> B", "p*A*(A - one)/2", "p*A^2/2 - p*one*A/2", True),
    "bind": ("A + B -> C", "on*(A*B - K*C)", "on*A*B - on*K*C", False),
    "use": ("C -> ", "u*(K + E + C - sqrt((K + E + C)^2 - 4*E*C))/2",
            "u*K/2 + u*E/2 + u*C/2 - u*sqrt((K + E + C)^2 - 4*E*C)/2", True),
}  # fmt: skip


def propensities(a, b, c):
    """Those of `REACTIONS` with the constants of `Spelling`, by channel."""
    return {
        "make": 30 * 5 / (5 + b),
        "pair": 0.02 * a * (a - 1) / 2,
        "bind": 0.1 * a * b,
        "bind.reverse": 0.5 * c,
        "use": 0.5 * (8 + c - np.sqrt((8 + c) ** 2 - 12 * c)) / 2,
    }


@dataclass(frozen=True)
class Spelling:
    """A way to write the model."""

    volume: float = 1.0
    #: Molecules per unit of substance, or the power of ten of the declared unit of moles.
    units: float | int = 1.0
    level: tuple[int, int] = (3, 2)
    in_concentrations: bool = False
    expanded: bool = False
    flagged: bool = False

    @property
    def scale(self):
        return "units" if isinstance(self.units, int) else self.units

    def model(self, threshold):
        omega = AVOGADRO * 10.0**self.units if self.scale == "units" else self.units
        one = 1 / (omega * self.volume) if self.in_concentrations else 1 / omega
        kind, size = ("", "cell*") if self.in_concentrations else ("substanceOnly ", "")
        lines = [
            f"compartment cell = {self.volume!r}",
            f"{kind}species A in cell = {2 * one!r}, B in cell = {one!r}, C in cell = 0",
            f"one = {one!r}; v = {30 * one!r}; K = {5 * one!r}; E = {3 * one!r}; u = 0.5",
            f"p = {0.02 / one!r}; on = {0.1 / one!r}; reached = 0; passed = 0; count = 0",
            f"at A >= {threshold * one!r} && reached == 0: reached = time, count = A/one",
            f"at A > {threshold * one!r} && passed == 0: passed = time",
        ]
        for id, (equation, *laws, is_one_way) in REACTIONS.items():
            arrow = "=>" if is_one_way and not self.flagged else "->"
            lines.append(f"{id}: {equation.replace('->', arrow)}; {size}({laws[self.expanded]})")
        if self.scale == "units":
            lines += [f"unit {name} = 1e{self.units} mole" for name in ("substance", "extent")]
        document = libsbml.readSBMLFromString(ssa.load("\n".join(lines) + "\n")._definition.source)
        document.disablePackage(libsbml.CompExtension.getXmlnsL3V1V1(), "comp")
        assert document.setLevelAndVersion(*self.level, False)
        return ssa.load(document)


spellings = st.builds(
    Spelling,
    volume=st.sampled_from([1.0, 0.1, 0.7, 1.1, 3.0, 1e-15]),
    units=st.sampled_from([1.0, 10.0, 0.602, 1e6, 0, -9]),
    level=st.sampled_from([(2, 4), (3, 1), (3, 2)]),
    in_concentrations=st.booleans(),
    expanded=st.booleans(),
    flagged=st.booleans(),
)


@settings(max_examples=40)
@given(spellings, st.tuples(*[st.integers(0, 60)] * 3))
def test_every_spelling_has_the_same_propensities(spelling, counts):
    model = spelling.model(threshold=9)
    found = dict(zip(model.channels, model.propensities(spelling.scale)(0, counts), strict=True))
    expected = propensities(*counts)
    assert set(expected) <= set(found)
    assert found == pytest.approx({id: expected.get(id, 0) for id in found}, rel=1e-9, abs=1e-9)


@settings(max_examples=20)
@given(spellings, st.sampled_from([3, 7, 11, 21]))
def test_every_spelling_fires_its_events_at_the_same_times(spelling, threshold):
    """The same seed gives the same firings, unless a draw falls within rounding of a boundary."""

    def outcome(written):
        model = written.model(threshold)
        return ssa.simulate(model, times=[3], runs=6, seed=1, method="direct", scale=written.scale)

    found, plain = outcome(spelling), outcome(Spelling())
    assert plain["passed"].any()
    np.testing.assert_allclose(found["count"][found["reached"] > 0], threshold)
    for event in ("reached", "passed"):
        np.testing.assert_allclose(found[event], plain[event], rtol=1e-9)
