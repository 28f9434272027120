"""Generated models of any size, in which each species takes part in a few reactions.

Each species is made, decays, turns into a second, and turns into a third with the help of a fourth.
The others are picked at random, so a firing touches memory all over the model. Counts
stay near `MEAN_COUNT`, and each reaction fires about `MEAN_COUNT` times in a unit of time.
"""

import numpy as np

MEAN_COUNT = 100
LAWS = ("mass action", "Hill")

_REACTIONS_PER_SPECIES = 4


def family_member(reactions: int, law: str) -> str:
    """The SBML text of the model with this many reactions."""
    count = reactions // _REACTIONS_PER_SPECIES
    random = np.random.default_rng(reactions)
    names = np.array([f"S{index}" for index in range(count)])
    species = "".join(
        f'<species id="{name}" compartment="cell" initialAmount="{MEAN_COUNT}" '
        'hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>'
        for name in names
    )
    others = zip(names, *(_other_names(names, random) for _ in range(3)), strict=True)
    body = "".join(_reactions_of(*four, law) for four in others)
    return (
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">'
        '<model id="family"><listOfCompartments><compartment id="cell" size="1" constant="true"/>'
        f"</listOfCompartments><listOfSpecies>{species}</listOfSpecies><listOfParameters>"
        f'<parameter id="K" value="{MEAN_COUNT}" constant="true"/>'
        '<parameter id="k1" value="1" constant="true"/>'
        f'<parameter id="k2" value="{1 / MEAN_COUNT}" constant="true"/>'
        f'<parameter id="v" value="{2 * MEAN_COUNT}" constant="true"/>'
        f"</listOfParameters><listOfReactions>{body}</listOfReactions></model></sbml>"
    )


def _other_names(names: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """The names shuffled, with none left in its place."""
    cycle, others = random.permutation(len(names)), names.copy()
    others[cycle] = names[np.roll(cycle, 1)]
    return others


def _reactions_of(name: str, first: str, second: str, catalyst: str, law: str) -> str:
    if law == "Hill":
        made, turned = _hill("K", catalyst), _hill(name, name)
        catalysed = _apply("times", "k2", name, _hill(catalyst, catalyst))
    else:
        made, turned = "<ci>K</ci>", _apply("times", "k1", name)
        catalysed = _apply("times", "k2", name, catalyst)
    return (
        _reaction(f"make_{name}", [], [name], made)
        + _reaction(f"decay_{name}", [name], [], _apply("times", "k1", name))
        + _reaction(f"turn_{name}", [name], [first], turned)
        + _reaction(f"catalyse_{name}", [name, catalyst], [second, catalyst], catalysed)
    )


def _hill(top: str, name: str) -> str:
    """v top² / (K² + name²)."""

    def squared(base: str) -> str:
        return _apply("power", base, "<cn>2</cn>")

    bottom = _apply("plus", squared("K"), squared(name))
    return _apply("divide", _apply("times", "v", squared(top)), bottom)


def _apply(operator: str, *operands: str) -> str:
    inside = "".join(one if one.startswith("<") else f"<ci>{one}</ci>" for one in operands)
    return f"<apply><{operator}/>{inside}</apply>"


def _reaction(name: str, reactants: list[str], products: list[str], law: str) -> str:
    sides = "".join(
        f"<listOf{side}>"
        + "".join(
            f'<speciesReference species="{s}" stoichiometry="1" constant="true"/>' for s in ids
        )
        + f"</listOf{side}>"
        for side, ids in (("Reactants", reactants), ("Products", products))
        if ids
    )
    math = f'<math xmlns="http://www.w3.org/1998/Math/MathML">{law}</math>'
    inside = f"{sides}<kineticLaw>{math}</kineticLaw>"
    return f'<reaction id="{name}" reversible="false">{inside}</reaction>'
