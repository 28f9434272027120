"""What `peak` and `integral` cost, against plain runs and against keeping every jump."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import sbml_ssa as ssa
from benchmarks.report import duration, figure, print_heading, print_table

_ROUNDS = 3
#: Each has its example, the quantity, and the arguments of `simulate`.
_WORK: dict[str, tuple[str, str, dict[str, Any]]] = {
    "Gene expression, 5,000 runs": ("gene_expression", "P", {"t_end": 20, "runs": 5000}),
    "The same, one run at scale 5,000": ("gene_expression", "P", {"t_end": 20, "scale": 5000}),
    "That under `direct`": (
        "gene_expression",
        "P",
        {"t_end": 20, "scale": 5000, "method": "direct"},
    ),
    "Repressilator, ODE": ("repressilator", "LacI", {"t_end": 10_000, "method": "ode"}),
}


def seconds(call: Callable[[], object]) -> float:
    """The processor time of a call."""
    start = time.process_time()
    call()
    return time.process_time() - start


def row(title: str) -> list[str]:
    """The least time of each way, after a round that warms up."""
    example, name, arguments = _WORK[title]
    run = partial(ssa.simulate, ssa.example(example), points=2, seed=1, threads=1, **arguments)
    ways = [partial(run, observe=it) for it in (name, f"peak({name})", f"integral({name})")]
    if arguments.get("method") != "ode":
        ways.append(partial(run, observe=name, keep="jumps"))
    _, *rounds = ([seconds(way) for way in ways] for _ in range(1 + _ROUNDS))
    plain, *others = map(min, zip(*rounds, strict=True))
    return [title, duration(plain), *(f"{figure(each / plain)}x" for each in others), "–"][:5]


def main() -> None:
    """Print the table."""
    print_heading("Peaks and integrals")
    print_table(["Work", "Plain", "`peak`", "`integral`", '`keep="jumps"`'], map(row, _WORK))


if __name__ == "__main__":
    main()
