"""What became of one case under one method, and of all of them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args
from warnings import catch_warnings, simplefilter

import numpy as np

from sbml_ssa.errors import ModelWarning, SSAError, UnsupportedError
from sbml_ssa.results.plotting.scores import plot_scores
from sbml_ssa.validation.scores import Score

#: "refused" is an `UnsupportedError`, "wrong" a result that differs, and "error" any other error.
Status = Literal["passed", "refused", "wrong", "error"]


@dataclass(frozen=True)
class Outcome:
    """One case under one method."""

    suite: str
    case: str
    method: str
    status: Status
    detail: str = ""
    scores: tuple[Score, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether the case ran and gave the expected result."""
        return self.status == "passed"

    @property
    def failed(self) -> bool:
        """Whether the case shows a fault. A refusal that names its cause does not."""
        return self.status in ("wrong", "error")

    def line(self, method_width: int = 0) -> str:
        """One line of text."""
        case = self.case.ljust(23 if self.suite == "examples" else 5)
        status = self.status.upper() if self.failed else self.status
        detail = " ".join(self.detail.splitlines())
        return f"{case}  {self.method:<{method_width}}  {status:<7}  {detail}".rstrip()


def from_error(suite: str, case: str, method: str, error: SSAError) -> Outcome:
    """The outcome of a case that did not run to its end."""
    status: Status = "refused" if isinstance(error, UnsupportedError) else "error"
    return Outcome(suite, case, method, status, str(error))


@contextmanager
def without_model_warnings() -> Iterator[None]:
    """Test models are odd on purpose, and are judged by their results alone."""
    with catch_warnings():
        simplefilter("ignore", ModelWarning)
        yield


def summarize(outcomes: Sequence[Outcome]) -> str:
    """A line of totals for each suite and method."""
    groups: dict[tuple[str, str], list[Outcome]] = {}
    for outcome in outcomes:
        groups.setdefault((outcome.suite, outcome.method), []).append(outcome)
    return "\n".join(
        f"{suite}, {method}: {_totals(group)}" for (suite, method), group in groups.items()
    )


def _totals(outcomes: Sequence[Outcome]) -> str:
    counts = Counter(outcome.status for outcome in outcomes)
    parts = [f"{counts['passed']} of {len(outcomes)} passed"]
    parts += [f"{counts[status]} {status}" for status in get_args(Status)[1:] if counts[status]]
    failed = [outcome.case for outcome in outcomes if outcome.failed]
    return ", ".join(parts) + (f" (failed: {', '.join(failed)})" if failed else "")


def plot_outcomes(outcomes: Sequence[Outcome], path: Path) -> None:
    """Save a plot of the Z and corrected Y scores."""
    scores = [
        (
            f"{outcome.case} {outcome.method}",
            np.array([each.z for each in outcome.scores]),
            np.array([each.corrected_y for each in outcome.scores]),
        )
        for outcome in outcomes
        if outcome.scores
    ]
    if not scores:
        raise ValueError("No stochastic case ran, so there are no scores to plot.")
    plot_scores(scores, path)
