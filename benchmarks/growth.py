"""How the time grows when one part of a model or a call becomes ten times as large.

Each time is of loading and a first call, so nothing but the kernels is cached. Ten times the size
should take at most 15 times as long. The models are SBML, because the time that libAntimony takes
to read a text grows faster than that.
"""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

import libsbml
import numpy as np

import sbml_ssa as ssa
from benchmarks import report

MOST_GROWTH = 15
_REPEATS = 2

#: Loads a model and simulates it.
Call = Callable[[], object]


def _sbml(
    birth: str = "1",
    rules: Mapping[str, str] | None = None,
    events: Iterable[tuple[str, str, str, str | None]] = (),
) -> str:
    """X is born and decays. An event is a trigger, a target, its value and a delay."""
    document = libsbml.SBMLDocument(3, 2)
    model, parse = document.createModel(), libsbml.parseL3Formula
    cell, species = model.createCompartment(), model.createSpecies()
    cell.initDefaults(), cell.setId("cell"), cell.setSize(1)
    species.initDefaults(), species.setId("X"), species.setCompartment("cell")
    species.setInitialAmount(10), species.setHasOnlySubstanceUnits(True)
    for id, law, side in (("birth", birth, "createProduct"), ("decay", "0.1*X", "createReactant")):
        reaction = model.createReaction()
        reaction.setId(id), reaction.setReversible(False)
        reference = getattr(reaction, side)()
        reference.setSpecies("X"), reference.setStoichiometry(1), reference.setConstant(True)
        reaction.createKineticLaw().setMath(parse(law))
    for id in ("seen", "done", *(rules or {})):
        parameter = model.createParameter()
        parameter.setId(id), parameter.setValue(0), parameter.setConstant(False)
    for id, formula in (rules or {}).items():
        rule = model.createAssignmentRule()
        rule.setVariable(id), rule.setMath(parse(formula))
    for condition, target, value, delay in events:
        event = model.createEvent()
        event.setUseValuesFromTriggerTime(False)
        trigger, assignment = event.createTrigger(), event.createEventAssignment()
        trigger.setMath(parse(condition)), trigger.setPersistent(True)
        trigger.setInitialValue(False)
        assignment.setVariable(target), assignment.setMath(parse(value))
        if delay:
            event.createDelay().setMath(parse(delay))
    return libsbml.writeSBMLToString(document)


def _simulate(text: str, t_end: float, observe: list[str] | None = None) -> None:
    ssa.simulate(ssa.load(text), t_end=t_end, runs=10, threads=1, observe=observe, progress=False)


def timed_events(size: int) -> Call:
    """Doses, each with its own event."""
    events = [(f"time >= {k + 1}", "X", f"X + {k % 7 + 1}", None) for k in range(size)]
    return partial(_simulate, _sbml(events=events), size)


def pending_events(size: int) -> Call:
    """One delayed event, which is triggered about this many times before it is first executed."""
    trigger = f"time*{size} >= seen + 1"
    events = [(trigger, "seen", "seen + 1", None), (trigger, "done", "done + 1", "1")]
    return partial(_simulate, _sbml(events=events), 2)


def chained_rules(size: int) -> Call:
    """Assignment rules that each read the last, and are all observed."""
    rules = {f"r{k + 1}": f"r{k}/(1 + r{k}) + 0.{k + 1}1*X" for k in range(size)}
    return partial(_simulate, _sbml(rules={"r0": "X", **rules}), 10)


def observed_formulas(size: int) -> Call:
    """Formulas given to `observe`."""
    return partial(_simulate, _sbml(), 10, [f"X/(X + {k + 1})" for k in range(size)])


def _piecewise(size: int, piece: Callable[[int], str]) -> Call:
    pieces = ", ".join(f"{piece(k)}, time < {k + 1}" for k in range(size))
    return partial(_simulate, _sbml("u", {"u": f"piecewise({pieces}, 0)"}), size)


def steps(size: int) -> Call:
    """A rate that is a `piecewise` of constants."""
    return _piecewise(size, lambda k: f"{k % 7 + 1}.{k}")


def ramps(size: int) -> Call:
    """A rate that is a `piecewise` of straight lines."""
    return _piecewise(size, lambda k: f"{k % 7 + 1}.{k} + 0.{k + 1}*(time - {k})")


def scan_points(size: int) -> Call:
    """A scan over an initial amount."""
    text, values = _sbml(), {"X": np.arange(size)}
    return lambda: ssa.scan(ssa.load(text), values, times=[1e-6], threads=1, progress=False)


#: The work, and the larger of its two sizes.
WORKS: dict[str, tuple[Callable[[int], Call], int]] = {
    "timed events": (timed_events, 5000),
    "pending delayed events": (pending_events, 40_000),
    "chained rules, all observed": (chained_rules, 150),
    "observed formulas": (observed_formulas, 2000),
    "pieces that are steps": (steps, 500),
    "pieces that are ramps": (ramps, 400),
    "points of a scan over an initial amount": (scan_points, 300_000),
}


def _seconds(work: Callable[[int], Call], size: int) -> float:
    """The least of a few times. Each has a slightly different size, so that no code is reused."""
    times = []
    for repeat in range(_REPEATS):
        call, start = work(size + repeat), time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def _lines(only: list[str] | None, growths: list[float]) -> Iterator[list[str]]:
    for name, (work, size) in WORKS.items():
        if report.is_wanted(name, only):
            work(max(size // 200, 3))()
            small, large = _seconds(work, size // 10), _seconds(work, size)
            growths.append(large / small)
            times = map(report.duration, (small, large))
            yield [name, f"{size:,}", *times, f"{large / small:.1f}x"]


def main(arguments: list[str] | None = None) -> bool:
    """Print the table, and return whether nothing grows too fast."""
    options = report.parser_for(__doc__).parse_args(arguments)
    report.print_heading("Growth with size")
    growths: list[float] = []
    header = ["What grows", "Size", "A tenth of it", "All of it", "Growth"]
    report.print_table(header, _lines(options.only, growths))
    return all(growth <= MOST_GROWTH for growth in growths)


if __name__ == "__main__":
    sys.exit(not main())
