"""`distribution` and `first_passage` on the standard problems, on one core.

The baseline is scipy's `expm_multiply` on a box of counts. The box only holds the start, each
species' final range with all but the tolerance of its probability, and the peaks that one run in
500 reaches. Every box that meets the tolerance contains it. The baseline would take up to an hour,
and its time is proportional to the span, so a part is scaled up.
"""

import itertools
import json
import re
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

import sbml_ssa as ssa
from benchmarks import report
from sbml_ssa.analysis.master.chain import chain_of
from sbml_ssa.expr.operations import symbol
from sbml_ssa.model.initial import initial_values

TOLERANCE = 1e-3
#: The file, the species, and the time. The two-stage gene is within the tolerance of rest at 50.
PROBLEMS = {
    "toggle, t = 100": ("toggle", ["U", "V"], 100),
    "Goutsias, t = 300": ("goutsias", ["M", "D", "RNA"], 300),
    "two-stage gene, stationary": ("two-stage-gene", ["M", "P"], None),
}
_AT_REST = 50
RARE_EVENTS = {
    "production-degradation": ("X >= 75", 8.41706e-6),
    "futile-cycle": ("S5 <= 25", 1.738153e-7),
}
TOO_LARGE = {"lotka-volterra": "R", "seasonal-measles": "I"}
#: The 99.8% quantiles of `peak` in 8,000 runs of Goutsias's model.
_PEAKS = {"goutsias": {"M": 43, "D": 59, "RNA": 20}}


def _memory(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def _measured(path: Path, species: list[str], end: float | None, tolerance: float) -> Any:
    """In a process of its own: the answer or the refusal, the seconds, and the bytes it added."""
    model, before, start = ssa.load(path), _memory("RssAnon"), time.perf_counter()
    try:
        answer = ssa.distribution(model, species, end, tolerance=tolerance, progress=False)
    except ssa.UnsupportedError as error:
        answer = str(error)
    return answer, time.perf_counter() - start, _memory("VmHWM") - _memory("RssFile") - before


def _apart(*arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("fork")) as pool:
        return pool.submit(_measured, *arguments).result()


def _rates(model: ssa.Model, states: np.ndarray) -> np.ndarray:
    """The propensities in each state. Making the baseline's matrix is not timed."""
    definition = model._definition
    chain = chain_of(definition, 1.0, tuple(map(symbol, model.species)))
    assert [jump.channel for jump in chain.jumps] == list(model.channels)
    columns = [list(model.species).index(chain.keys[slot]) for slot in chain.slots]
    x = chain.vectors(definition, initial_values(definition), False)[0]
    counts = np.ascontiguousarray(states[:, columns], float)
    return chain.rates(x, counts, np.arange(len(chain.jumps)))[0]


def box_generator(model: ssa.Model, ranges: dict[str, range]) -> tuple[Any, np.ndarray]:
    """The generator on a box, and its states. The other species take all values that they can."""
    names, changes = list(model.species), model.stoichiometry.toarray().T.astype(int)
    others = [k for k, name in enumerate(names) if name not in ranges]
    found = {tuple(int(model.species[names[k]].initial_amount) for k in others)}
    for _ in range(10):
        moved = {tuple(np.add(state, change[others])) for state in found for change in changes}
        found |= {state for state in moved if min(state, default=0) >= 0}
    states = np.empty((len(found) * np.prod([len(r) for r in ranges.values()]), len(names)), int)
    columns = [names.index(name) for name in ranges] + others
    states[:, columns] = [(*a, *b) for *a, b in itertools.product(*ranges.values(), sorted(found))]
    weights = np.cumprod([1, *(states.max(axis=0) + 5)])[:-1]
    keys, rates = states @ weights, _rates(model, states)
    order = np.argsort(keys)
    matrix = sparse.diags_array(-rates.sum(axis=1)).tocsr()
    for change, rate in zip(changes, rates.T, strict=True):
        wanted = keys + change @ weights
        targets = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
        inside = np.flatnonzero((keys[targets] == wanted) & (rate > 0))
        matrix += sparse.csr_array((rate[inside], (targets[inside], inside)), matrix.shape)
    return matrix, states


def _baseline(
    model: ssa.Model, answer: Any, end: float, peaks: dict[str, int]
) -> tuple[float, int]:
    """The seconds that the whole span would take, and the states in the box."""
    ranges = {}
    for name in answer.dims:
        below = answer.sum([other for other in answer.dims if other != name]).cumsum()
        low, high = answer[name].values[np.searchsorted(below, [TOLERANCE, below[-1] - TOLERANCE])]
        start = int(model.species[name].initial_amount)
        ranges[name] = range(min(low, start), max(high, start, peaks.get(name, 0)) + 1)
    matrix, states = box_generator(model, ranges)
    p = np.random.default_rng(1).dirichlet(np.ones(len(states)))

    def seconds(span: float) -> float:
        start = time.perf_counter()
        expm_multiply(span * matrix, p)
        return time.perf_counter() - start

    span = 5 / abs(matrix.diagonal()).max()  # so short that scipy estimates no norms of powers
    return (seconds(6 * span) - seconds(span)) * end / (5 * span), len(states)


def _distributions(folder: Path, only: list[str] | None) -> Iterator[list[str]]:
    for name, (file, species, end) in PROBLEMS.items():
        if not report.is_wanted(name, only):
            continue
        model = ssa.load(folder / f"{file}.ant")
        answer, seconds, memory = _apart(folder / f"{file}.ant", species, end, TOLERANCE)
        states = json.loads(answer.attrs["provenance"])["states"]
        baseline, box = _baseline(model, answer.squeeze(), end or _AT_REST, _PEAKS.get(file, {}))
        yield [
            name,
            f"{states:,}",
            f"{float(answer['error'].max()):.1g}",
            report.duration(seconds),
            f"{memory / states / len(model.channels):.0f}",
            f"{box:,}",
            report.duration(baseline),
            f"{baseline / seconds:.0f}x",
        ]


def _rare_events(folder: Path, only: list[str] | None) -> Iterator[list[str]]:
    for name, (condition, reference) in RARE_EVENTS.items():
        if report.is_wanted(name, only):
            ssa.first_passage(ssa.load(folder / f"{name}.ant"), condition, 100)
            model, start = ssa.load(folder / f"{name}.ant"), time.perf_counter()
            found = ssa.first_passage(model, condition, 100)
            seconds = report.duration(time.perf_counter() - start)
            bounds = (f"{found[side].item():.7g}" for side in ("low", "high"))
            yield [f"{name}, {condition}", *bounds, f"{reference:.7g}", seconds]


def _refusals(folder: Path, only: list[str] | None) -> Iterator[list[str]]:
    for name, species in TOO_LARGE.items():
        if report.is_wanted(name, only):
            answer, seconds, memory = _apart(folder / f"{name}.ant", [species], 20, 1e-6)
            assert "too many states" in answer
            yield [name, report.duration(seconds), f"{memory / 1e6:.0f} MB"]


def main(arguments: list[str] | None = None) -> None:
    """Print the tables."""
    parser = report.parser_for(__doc__)
    report.add_data_flag(parser)
    options = parser.parse_args(arguments)
    folder = options.data / "problems"
    for times in ([1, 1e3], None):  # to load the kernels
        ssa.distribution(ssa.load("=> X; 500; X => ; X; X = 0"), "X", times)
    report.print_heading("The master equation", ["scipy"])
    header = ["Problem", "States", "Error", "Time", "Bytes a state and channel"]
    header += ["Box", "`expm_multiply`", "Ratio"]
    report.print_table(header, _distributions(folder, options.only))
    header = ["By t = 100", "Low", "High", "Storm", "Time"]
    report.print_table(header, _rare_events(folder, options.only))
    report.print_table(["Too large", "Refused after", "Memory"], _refusals(folder, options.only))


if __name__ == "__main__":
    main()
