"""The exact answers for the shipped models.

Each process is written out again here, with its numbers, so that its answer owes nothing to the
importer or the compiler.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from sbml_ssa.api.load import example
from sbml_ssa.validation.master import Jumps, State, moments
from sbml_ssa.validation.stochastic import Answer, Problem

_POINTS = 9


@dataclass(frozen=True)
class Process:
    """A model's jumps, with counts that it hardly ever passes before `t_end`."""

    start: dict[str, int]
    jumps: Jumps
    most: State
    t_end: float
    #: The process starts at this time, and every count is zero before.
    onset: float = 0.0


PROCESSES = {
    "batch_immigration_death": Process(
        {"X": 0}, lambda x: [((x + 5,), 2), ((x - 1,), 0.5 * x)], most=(150,), t_end=3
    ),
    "birth_death": Process(
        {"X": 2}, lambda x: [((x + 1,), 2 * x), ((x - 1,), x)], most=(500,), t_end=2
    ),
    "dimerisation": Process(
        {"P": 100, "P2": 0},
        lambda p, p2: [((p - 2, p2 + 1), 0.004 * p * (p - 1) / 2), ((p + 2, p2 - 1), 0.1 * p2)],
        most=(100, 50),
        t_end=2,
    ),
    "dosing": Process(
        {"X": 20},
        lambda x: [((x - 1 if x > 11 else 15,), 0.5 * x)],
        most=(20,),
        t_end=3,
        onset=0.6,
    ),
    "gene_expression": Process(
        {"M": 0, "P": 0},
        lambda m, p: [((m + 1, p), 2), ((m - 1, p), m), ((m, p + 1), 5 * m), ((m, p - 1), 0.2 * p)],
        most=(20, 150),
        t_end=2,
    ),
    "immigration_death": Process(
        {"X": 0}, lambda x: [((x + 1,), 10), ((x - 1,), 0.5 * x)], most=(70,), t_end=2
    ),
    "michaelis_menten": Process(
        {"E": 10, "S": 50, "ES": 0, "P": 0},
        lambda e, s, es, p: [
            ((e - 1, s - 1, es + 1, p), 0.05 * e * s),
            ((e + 1, s + 1, es - 1, p), 0.5 * es),
            ((e + 1, s, es - 1, p + 1), 0.5 * es),
        ],
        most=(10, 50, 10, 50),
        t_end=2,
    ),
    "toggle_switch": Process(
        {"U": 0, "V": 0},
        lambda u, v: [
            ((u + 1, v), 20 / (1 + (v / 5) ** 2)),
            ((u, v + 1), 20 / (1 + (u / 5) ** 2)),
            ((u - 1, v), u),
            ((u, v - 1), v),
        ],
        most=(55, 55),
        t_end=1,
    ),
}


@cache
def example_problem(name: str) -> Problem:
    """A shipped model with the means and standard deviations of its master equation."""
    process = PROCESSES[name]
    times = np.linspace(0, process.t_end, _POINTS)
    ages = np.maximum(times - process.onset, 0)
    means, sds = moments(tuple(process.start.values()), process.jumps, process.most, ages)
    answers = list(map(Answer, process.start, means * (times >= process.onset), sds))
    return Problem("examples", name, example(name), times, answers)
