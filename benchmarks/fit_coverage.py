"""How often the 95% intervals of `fit` hold the truth, on simulated cells of the telegraph gene.

This checks results and times nothing. It takes some minutes.
"""

import warnings
from collections import Counter

import numpy as np

import sbml_ssa as ssa
from benchmarks import report

GENE = """
    Off => On; k_on*Off; On => Off; k_off*On; => M; k_make*On; M => ; M
    Off = 1; On = 0; M = 0; k_on = 0.5; k_off = 1.5; k_make = 60
"""
TRUTH = {"k_on": 0.5, "k_off": 1.5, "k_make": 60.0}
FIRST_GUESS = {"k_on": 1.0, "k_off": 1.0, "k_make": 30.0}
CELLS = 1000
#: By this time the gene is within exp(-20) of stationary.
_AT_REST = 20


def _row(detection: float, repeats: int) -> list[str]:
    model, covered = ssa.load(GENE), Counter[str]()
    for repeat in range(repeats):
        seed = repeat + round(1e6 * detection)
        cells = ssa.simulate(model, times=[_AT_REST], runs=CELLS, seed=seed, threads=1)
        seen = np.random.default_rng(seed).binomial(np.ravel(cells["M"]).astype(int), detection)
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            first = model.with_values(FIRST_GUESS)
            fit = ssa.fit(first, {"M": seen}, list(TRUTH), detection=detection, progress=False)
            table = fit.intervals(threads=1, progress=False)
        covered.update(k for k, v in TRUTH.items() if table["low"][k] <= v <= table["high"][k])
        covered["warned"] += bool(said)
    return [f"{detection:g}", str(repeats), *(str(covered[key]) for key in (*TRUTH, "warned"))]


def main(arguments: list[str] | None = None) -> None:
    """Print the table."""
    parser = report.parser_for(__doc__)
    parser.add_argument("--repeats", type=int, default=100, help="data sets for each row")
    options = parser.parse_args(arguments)
    report.print_heading(f"Intervals that hold the truth, from {CELLS:,} cells")
    chances = [p for p in (1.0, 0.3) if report.is_wanted(f"{p:g}", options.only)]
    rows = (_row(detection, options.repeats) for detection in chances)
    report.print_table(["Detection", "Data sets", *TRUTH, "With a warning"], rows)


if __name__ == "__main__":
    main()
