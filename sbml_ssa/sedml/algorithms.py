"""From KiSAO ids to a method and its settings."""

import re
from dataclasses import dataclass, field

from sbml_ssa.engine.simulator.selection import OPTION_RANGES
from sbml_ssa.sedml.document import Node
from sbml_ssa.solvers.registry import TOLERANCES, methods

#: The term for what each method is. Those that KiSAO lacks are a "Gillespie-like method".
_TERMS = {
    "direct": 29,
    "first-reaction": 15,
    "next-reaction": 27,
    "direct-sorted": 38,
    "direct-cr": 610,
    "tau-leaping": 39,
    "ode": 88,
}
_GILLESPIE_LIKE = 241

#: The other terms that each method stands in for, from KiSAO 2.34.
_SUBSTITUTES = {
    "next-reaction": (586,),
    "direct-cr": (329,),
    # Exact methods, and hybrid methods, which approximate the same process.
    "auto": (51, 231, 241, 319, 331, 333, 561, 562, 563, 598, 599, 600, 606),
    "tau-leaping": (40, 45, 46, 48, 74, 81, 84, 351, 524, 575, 621),
    "ode": (
        19, 20, 30, 31, 32, 33, 64, 71, 86, 87, 89, 90, 91, 93, 94, 232, 233, 234, 261, 276,
        279, 280, 283, 288, 289, 290, 296, 297, 299, 301, 302, 303, 304, 305, 314, 318, 321, 355,
        356, 364, 367, 377, 378, 379, 380, 381, 382, 383, 384, 432, 433, 434, 435, 436, 496, 535,
        536, 537, 544, 560, 587, 607, 609, 612, 617, 668, 672, 694, 699,
    ),
}  # fmt: skip
_METHODS = {term: method for method, term in _TERMS.items()} | {
    term: method for method, terms in _SUBSTITUTES.items() for term in terms
}

_SEED, _RUNS = 488, 498
_OPTIONS = {209: "rtol", 211: "atol", 228: "epsilon"}
_LEAST_RTOL, _ = OPTION_RANGES["rtol"]


@dataclass(frozen=True)
class Algorithm:
    """How to simulate."""

    #: The KiSAO id that was asked for.
    wanted: str
    method: str
    options: dict[str, float] = field(default_factory=dict)
    seed: int | None = None
    runs: int = 1
    #: The KiSAO ids of the parameters that the method does not have.
    unused: tuple[str, ...] = ()


def algorithm_of(simulation: Node) -> Algorithm:
    """What a simulation asks for. Its own parameters win over those of the document."""
    algorithm = simulation.child("algorithm")
    if algorithm is None:
        raise simulation.error("it has no <algorithm>")
    wanted = _term(algorithm)
    if wanted not in _METHODS:
        raise algorithm.unsupported(f"{_id(wanted)}, which is no ODE or Gillespie-like method,")
    method = _METHODS[wanted]
    owners = (simulation.document.root, algorithm)
    given = {_term(p): p for owner in owners for p in owner.listed("AlgorithmParameters")}
    seed = given.pop(_SEED).count("value") if _SEED in given else None
    runs = given.pop(_RUNS).count("value") if _RUNS in given else 1
    if not runs:
        raise algorithm.error(f"the number of runs, {_id(_RUNS)}, must be at least 1")
    accepted = TOLERANCES if method == "auto" else methods()[method].options
    options = {
        name: given.pop(term).number("value")
        for term, name in _OPTIONS.items()
        if term in given and name in accepted
    }
    if options.get("rtol", _LEAST_RTOL) < _LEAST_RTOL:
        algorithm.warn(f"its relative tolerance is raised to {_LEAST_RTOL:g}, the least there is")
        options["rtol"] = _LEAST_RTOL
    return Algorithm(_id(wanted), method, options, seed, runs, tuple(map(_id, given)))


def kisao_id(method: str) -> str:
    """The id of the term for a method."""
    return _id(_TERMS.get(method, _GILLESPIE_LIKE))


def _term(node: Node) -> int:
    digits = re.fullmatch(r".*KISAO[:_]([0-9]{1,7})", node.text("kisaoID"), re.IGNORECASE)
    if digits is None:
        raise node.error(f"its kisaoID must be like KISAO:0000029, not {node.get('kisaoID')!r}")
    return int(digits[1])


def _id(term: int) -> str:
    return f"KISAO_{term:07d}"
