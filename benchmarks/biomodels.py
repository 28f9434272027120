"""Published models as they are: `ode` against roadrunner, and one exact run under `auto`.

A model passes if every species agrees with roadrunner at every time, and an exact run at the
suggested scale ends without an error. Each step has a process of its own, with limits on time and
memory.
"""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.isolation import NoResult, TooSlow, allow, isolated
from benchmarks.report import add_data_flag, is_wanted, parser_for, print_heading, print_table

#: The largest difference allowed, as a share of the species' own largest amount.
TOLERANCE = 1e-3
#: A species counts as at least this share of the model's largest amount.
_FLOOR = 1e-9
_RTOL = 1e-10
_POINTS = 51
#: The firings that a run may take. The second is for a model that is too slow with the first.
_FIRINGS = (2_000_000, 20_000)
_SHORTER = (1.0, 1e-2, 1e-4, 1e-6, 1e-9, 1e-12)
_GOAL = 0.95

Amounts = dict[str, np.ndarray]


class Outcome(NamedTuple):
    """What became of one model. An empty reason is a pass."""

    name: str
    reference: str = ""
    ode: str = ""
    exact: str = ""
    #: The share of the time span that the exact run covered.
    span: float = 1.0


def sample_times(t_end: float) -> np.ndarray:
    """Times that miss round numbers, at which simulators show different sides of an event."""
    return np.linspace(0, t_end * 0.998731, _POINTS)


def reference(path: Path, t_end: float) -> Amounts:
    """roadrunner's amounts."""
    import roadrunner

    roadrunner.Logger.disableLogging()
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())  # CVODE's own complaints
    try:
        runner = roadrunner.RoadRunner(str(path))
        ids = [*runner.model.getFloatingSpeciesIds(), *runner.model.getBoundarySpeciesIds()]
        ids += runner.model.getGlobalParameterIds() if not ids else []
        table = _integrate(runner, sample_times(t_end), ids)
    except RuntimeError as error:
        raise NoResult(str(error)) from None
    amounts = dict(zip(ids, table.T[1:], strict=True))
    if not amounts or not np.isfinite(table).all():
        raise NoResult("no finite values")
    return amounts


def _integrate(runner: Any, times: np.ndarray, ids: list[str], atol: float = 1e-18) -> np.ndarray:
    """The table of times and values, at the tightest absolute tolerance that works."""
    runner.integrator.relative_tolerance = _RTOL
    runner.integrator.absolute_tolerance = atol
    runner.integrator.maximum_num_steps = 1_000_000
    try:
        return np.array(runner.simulate(times=times, selections=["time", *ids]))
    except RuntimeError:
        if atol > 1e-10:
            raise
    runner.resetAll()
    return _integrate(runner, times, ids, atol * 1e3)


def compare(path: Path, t_end: float, expected: Amounts) -> None:
    """Raise `NoResult` unless `ode` gives the expected amounts."""
    import sbml_ssa as ssa

    try:
        result = ssa.simulate(
            ssa.load(path),
            times=sample_times(t_end),
            method="ode",
            options={"rtol": _RTOL},
            observe=list(expected),
            progress=False,
        )
    except ssa.SSAError as error:
        raise NoResult(str(error).removeprefix(f"{path}: ")) from None
    if fault := difference({key: result[key][0] for key in expected}, expected):
        raise NoResult(fault)


def difference(actual: Amounts, expected: Amounts) -> str:
    """The largest difference in words, or nothing if all are within the tolerance."""
    sizes = {key: np.nan_to_num(np.abs(values)).max() for key, values in expected.items()}
    floor = _FLOOR * max(sizes.values()) or 1e-12
    gaps = {
        key: np.nan_to_num(np.abs(actual[key] - values), nan=np.inf).max() / max(sizes[key], floor)
        for key, values in expected.items()
        if not np.array_equal(actual[key], values, equal_nan=True)
    }
    worst = max(gaps, key=gaps.__getitem__, default="")
    is_within = gaps.get(worst, 0.0) <= TOLERANCE
    return "" if is_within else f"{worst} differs by {gaps[worst]:.2g} of its largest value"


def run_exactly(path: Path, t_end: float, firings: int) -> float:
    """Make one run, over as much of the span as the firings allow, and return that share."""
    import sbml_ssa as ssa
    from sbml_ssa.api.model import definition_of
    from sbml_ssa.lowering.scale import suggest_scale

    try:
        model = ssa.load(path)
    except ssa.ModelError as error:
        raise NoResult(str(error).removeprefix(f"{path}: ")) from None
    scale = suggest_scale(definition_of(model))
    for span in _SHORTER:
        try:
            ssa.simulate(
                model, t_end * span, seed=1, scale=scale, max_firings=firings, progress=False
            )
        except ssa.SSAError as error:
            if "max_firings" not in str(error) or span == _SHORTER[-1]:
                raise NoResult(str(error)) from None
        else:
            break
    return span


def within(seconds: float, step: Callable[..., Any], *arguments: Any) -> Any:
    """The value of a step that runs in a process of its own, or `NoResult` with the reason."""
    try:
        return isolated(_limited, seconds, step, arguments, forks=True)
    except TooSlow:
        raise TooSlow(f"over {seconds:g} s") from None


def _limited(seconds: float, step: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    allow(seconds)
    return step(*arguments)


def warm_up() -> None:
    """Load the libraries and the usual kernels once, and not in each step's process."""
    import roadrunner  # noqa: F401

    import sbml_ssa as ssa

    for method in ("ode", "auto"):
        for name in ("repressilator", "dosing"):
            ssa.simulate(ssa.example(name), 10, method=method, progress=False)


def outcome_of(path: Path, t_end: float, seconds: float) -> Outcome:
    """Try one model. Our side is tried even if roadrunner fails, to find crashes and hangs."""
    outcome = Outcome(path.stem)
    try:
        expected = within(seconds, reference, path, t_end)
    except NoResult as reason:
        outcome = outcome._replace(reference=str(reason) or "failed")
    else:
        try:
            within(seconds, compare, path, t_end, expected)
        except NoResult as reason:
            outcome = outcome._replace(ode=str(reason))
    for firings in _FIRINGS:
        try:
            return outcome._replace(span=within(seconds, run_exactly, path, t_end, firings))
        except NoResult as reason:
            failure = reason
            if not isinstance(failure, TooSlow):
                break
    return outcome._replace(exact=str(failure))


def report(outcomes: list[Outcome]) -> bool:
    """Print the counts and every miss, and return whether the goal is met."""
    judged = [each for each in outcomes if not each.reference]
    missed = [each for each in judged if each.ode or each.exact]
    broken = [each for each in outcomes if _is_broken(each.ode) or _is_broken(each.exact)]
    counts = {
        "Files": len(outcomes),
        "roadrunner integrates them": len(judged),
        "... and `ode` agrees": sum(not each.ode for each in judged),
        "... and `auto` runs": sum(not each.exact for each in judged),
        "... over a shorter span, to limit the firings": sum(each.span < 1 for each in judged),
        "... and both": len(judged) - len(missed),
        "Crashed or out of time, of all files": len(broken),
    }
    print_table(["Models", "Count"], ([what, str(count)] for what, count in counts.items()))
    print_table(
        ["Miss", "`ode`", "`auto`"],
        (
            [each.name, _cell(each.ode) if not each.reference else "not tried", _cell(each.exact)]
            for each in sorted({*missed, *broken})
        ),
    )
    return not broken and len(judged) - len(missed) >= _GOAL * len(judged) > 0


def _is_broken(reason: str) -> bool:
    return reason in ("crashed", "failed") or reason.startswith("over ")


def _cell(reason: str) -> str:
    return " ".join(reason.split(". ")[0].split()).replace("|", r"\|")[:160] or "passes"


def main(arguments: list[str] | None = None) -> bool:
    """Print the tables for the folder `biomodels` of the data."""
    parser = parser_for(__doc__)
    add_data_flag(parser)
    parser.add_argument("--t-end", type=float, default=10.0, help="in each model's own time unit")
    parser.add_argument("--seconds", type=float, default=60.0, help="the limit for each step")
    options = parser.parse_args(arguments)
    paths = sorted((options.data / "biomodels").glob("*.xml"))
    paths = [path for path in paths if is_wanted(path.stem, options.only)]
    if not paths:
        parser.error(f"no model is in {options.data / 'biomodels'}")
    from tqdm import tqdm

    warm_up()
    print_heading(f"BioModels, to t = {options.t_end:g}", ["libroadrunner"])
    return report(
        [outcome_of(p, options.t_end, options.seconds) for p in tqdm(paths, disable=None)]
    )


if __name__ == "__main__":
    sys.exit(not main())
