"""From KiSAO ids to a method and its settings."""

import os
import re
from dataclasses import dataclass, field

from sbml_ssa.execution.selection import OPTION_RANGES
from sbml_ssa.sedml.document import Node
from sbml_ssa.steppers.methods import TOLERANCES, methods

STEADY_STATE = "steady-state"

#: The term for what each method is. `ode` is an "ODE solver", and exact ones that KiSAO lacks are
#: a "Gillespie-like method".
_TERMS = {
    "direct": 29,
    "first-reaction": 15,
    "next-reaction": 27,
    "direct-sorted": 38,
    "direct-cr": 610,
    "tau-leaping": 39,
    "ode": 694,
    STEADY_STATE: 408,
}
_ANY, _GILLESPIE_LIKE = 0, 241
#: Kinds of method, which ours of that kind are no substitute for.
_KINDS = (_GILLESPIE_LIKE, 407, 630)
#: Hybrid methods approximate the process that an exact method samples.
_HYBRID = (231, 561, 562, 563, 598, 599, 600)

#: The other terms that each method stands in for, from KiSAO 2.34.
_SUBSTITUTES = {
    "next-reaction": (586,),
    "direct-cr": (329,),
    "auto": (51, _GILLESPIE_LIKE, 319, 331, 333, 606, *_HYBRID),
    "tau-leaping": (40, 45, 46, 48, 74, 81, 84, 351, 524, 575, 621),
    # Old files name a steady state by 99, which is no algorithm.
    STEADY_STATE: (99, 282, 407, 409, 410, 411, 412, 413, 568, 569, 630),
    "ode": (
        19, 20, 30, 31, 32, 33, 64, 71, 86, 87, 88, 89, 90, 91, 93, 94, 232, 233, 234, 261, 276,
        279, 280, 283, 288, 289, 290, 296, 297, 299, 301, 302, 303, 304, 305, 314, 318, 321, 355,
        356, 364, 367, 377, 378, 379, 380, 381, 382, 383, 384, 432, 433, 434, 435, 436, 496, 535,
        536, 537, 544, 560, 587, 607, 609, 612, 617, 668, 672, 699,
    ),
}  # fmt: skip
_METHODS = {term: method for method, term in _TERMS.items()} | {
    term: method for method, terms in _SUBSTITUTES.items() for term in terms
}

#: BioSimulators' policies for substituting one algorithm for another, from the strictest.
_POLICY_VARIABLE = "ALGORITHM_SUBSTITUTION_POLICY"
_POLICIES = (
    "NONE", "SAME_METHOD", "SAME_MATH", "SIMILAR_APPROXIMATIONS", "DISTINCT_APPROXIMATIONS",
    "DISTINCT_SCALES", "SAME_VARIABLES", "SIMILAR_VARIABLES", "SAME_FRAMEWORK", "ANY",
)  # fmt: skip

_SEED, _RUNS = 488, 498
#: The value of a parameter that is not set.
_NULL = "KISAO:0000629"
_OPTIONS = {209: "rtol", 211: "atol", 228: "epsilon"}
_LEAST_RTOL, _ = OPTION_RANGES["rtol"]


@dataclass(frozen=True)
class Algorithm:
    """How to simulate."""

    #: The simulation or task that names the algorithm, and the KiSAO id that it asks for.
    owner: Node
    wanted: str
    method: str
    options: dict[str, float] = field(default_factory=dict)
    seed: int | None = None
    #: Whether the seed is that of the whole document, and so of other tasks too.
    shares_seed: bool = False
    runs: int = 1
    #: The KiSAO ids of the parameters that the method does not have.
    unused: tuple[str, ...] = ()

    @property
    def is_stochastic(self) -> bool:
        return self.method not in ("ode", STEADY_STATE)


def algorithm_of(simulation: Node, task: Node) -> Algorithm:
    """What a task asks for. Its own settings win over the simulation's, then the document's."""
    owner = task if task.child("algorithm") else simulation
    algorithm = owner.child("algorithm") or owner
    wanted = _ANY if algorithm is owner else term_of(algorithm)
    if wanted == _ANY:
        wanted = _TERMS[STEADY_STATE if simulation.tag == "steadyState" else "ode"]
        owner.warn("it names no algorithm, so the model is taken as an ODE")
    method = _method(simulation, algorithm, wanted)
    _check_policy(algorithm, wanted, method)
    own = _parameters(simulation.child("algorithm")) | _parameters(algorithm)
    settings = _parameters(simulation.document.root) | own
    given = {term: each for term, each in settings.items() if each.get("value") != _NULL}
    nested = [term_of(each) for p in given.values() for each in p.listed("AlgorithmParameters")]
    seed = given.pop(_SEED).count("value") if _SEED in given else None
    runs = given.pop(_RUNS).count("value") if _RUNS in given else 1
    if not runs:
        raise algorithm.error(f"the number of runs, {_id(_RUNS)}, must be at least 1")
    accepted = {"auto": TOLERANCES, STEADY_STATE: {}}.get(method)
    accepted = methods()[method].options if accepted is None else accepted
    options = {
        name: given.pop(term).number("value")
        for term, name in _OPTIONS.items()
        if term in given and name in accepted
    }
    if options.get("rtol", _LEAST_RTOL) < _LEAST_RTOL:
        algorithm.warn(f"its relative tolerance is raised to {_LEAST_RTOL:g}, the least there is")
        options["rtol"] = _LEAST_RTOL
    unused = tuple(map(_id, dict.fromkeys([*given, *nested])))
    shares_seed = seed is not None and _SEED not in own
    return Algorithm(owner, _id(wanted), method, options, seed, shares_seed, runs, unused)


def kisao_id(method: str) -> str:
    """The id of the term for a method."""
    return _id(_TERMS.get(method, _GILLESPIE_LIKE))


def _method(simulation: Node, algorithm: Node, wanted: int) -> str:
    method = _METHODS.get(wanted)
    if simulation.tag == "steadyState":
        if method not in ("ode", STEADY_STATE):
            raise algorithm.unsupported(f"a steady state by {_id(wanted)}")
        return STEADY_STATE
    if method is None or method == STEADY_STATE:
        raise algorithm.unsupported(f"{_id(wanted)}, which is no ODE or Gillespie-like method,")
    return method


def _parameters(owner: Node | None) -> dict[int, Node]:
    found: dict[int, Node] = {}
    for parameter in owner.listed("AlgorithmParameters") if owner else ():
        first = found.setdefault(term_of(parameter), parameter)
        if first.get("value") != parameter.get("value"):
            raise parameter.error(f"{first} gives {parameter.get('kisaoID')} another value")
    return found


def _check_policy(algorithm: Node, wanted: int, method: str) -> None:
    """Refuse a substitution that the user's policy does not allow."""
    policy = os.environ.get(_POLICY_VARIABLE, "").strip().upper() or "ANY"
    if policy not in _POLICIES:
        raise ValueError(f"{_POLICY_VARIABLE} must be one of {', '.join(_POLICIES)}, not {policy}")
    if wanted in (_TERMS.get(method), *_KINDS):
        needed = "NONE"
    elif wanted in _HYBRID:
        needed = "DISTINCT_APPROXIMATIONS"
    else:
        is_approximate = method in ("ode", "tau-leaping", STEADY_STATE)
        needed = "SIMILAR_APPROXIMATIONS" if is_approximate else "SAME_MATH"
    if _POLICIES.index(policy) < _POLICIES.index(needed):
        raise algorithm.error(
            f"there is no method for {_id(wanted)}, and {_POLICY_VARIABLE}={policy} forbids a "
            f"substitute. {needed} allows one"
        )


def term_of(node: Node, attribute: str = "kisaoID") -> int:
    """The number of the KiSAO term in an attribute."""
    digits = re.fullmatch(r".*KISAO[:_]([0-9]{1,7})", node.text(attribute), re.IGNORECASE)
    if digits is None:
        raise node.error(f"its {attribute} must be like KISAO:0000029, not {node.get(attribute)!r}")
    return int(digits[1])


def _id(term: int) -> str:
    return f"KISAO_{term:07d}"
