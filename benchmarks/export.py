"""Published models through `to_sbml`, as they are and edited.

Each must come back with the same ODE solution and no new libSBML error, and roadrunner must give
the edited one the solution that `ode` gives. Every 20th model is tried, unless `--every` is given.
"""

import json
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks import biomodels
from benchmarks.isolation import NoResult, TooSlow, allow, isolated
from benchmarks.report import add_data_flag, is_wanted, parser_for, print_heading, print_table

T_END = 10.0
AS_IT_IS, VALID, READ_BACK, ELSEWHERE = CHECKS = (
    "Unedited, it comes back the same",
    "Edited, it has no new libSBML error",
    "Edited, it comes back with the same solution",
    "Edited, it has that solution in roadrunner",
)
#: A verdict is this, a fault, or a reason in brackets why the check could not be made.
PASSED = ""


def errors_of(text: str) -> Counter[int]:
    """How often libSBML's validation finds each error. Faults in units are warnings in Level 3."""
    import libsbml

    document = libsbml.readSBMLFromString(text)
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_MODELING_PRACTICE, False)
    document.checkConsistency()
    errors = map(document.getError, range(document.getNumErrors()))
    return Counter(each.getErrorId() for each in errors if each.isError() or each.isFatal())


def edited(model: Any, knockout: bool) -> Any:
    """The model with a new value, a repeated dose, a reporter, a table as input and a knockout."""
    from sbml_ssa.api.model import definition_of

    definition = definition_of(model)
    ruled = {key.strip("[]") for key in (*definition.rules, *definition.rate_rules)}
    values = {k: p.value for k, p in definition.parameters.items() if p.value and k not in ruled}
    model = model.with_values({key: values[key] * 1.01 for key in list(values)[:1]})
    free = [key for key, each in model.species.items() if not each.fixed and key not in ruled]
    for key in free[:1]:
        model = model.with_event("time >= 2.5", {key: f"1.1 * {key}"}, every=3)
        new = {"reporter_": 0, "k_reporter_": 0.1}
        model = model.with_reaction("report_", f"{key} -> reporter_", f"k_reporter_ * {key}", new)
    for key in list(values)[1:2]:
        model = model.with_input(key, ([0, 4, 8], values[key] * np.array([1, 1.02, 1])))
    return model.without(*list(definition.reactions)[1:][-1:]) if knockout else model


def solution(model: Any) -> biomodels.Amounts:
    """The amounts of the ODE, or the parameters of a model with no species."""
    import sbml_ssa as ssa

    names = list(model.species or model.parameters)
    times, options = biomodels.sample_times(T_END), {"rtol": 1e-10}
    result = ssa.simulate(
        model, times=times, method="ode", options=options, observe=names, seed=1, progress=False
    )
    return {name: result[name][0] for name in names}


def in_roadrunner(text: str, ours: biomodels.Amounts) -> str:
    """How roadrunner's solution of some SBML differs from ours."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "model.xml"
        path.write_text(text, encoding="utf-8")
        try:
            theirs = biomodels.reference(path, T_END)
        except NoResult as reason:
            return f"roadrunner: {str(reason)[:100]}"
    return biomodels.difference(ours, {key: theirs[key] for key in theirs.keys() & ours.keys()})


def new_errors(text: str, original: str) -> str:
    """The errors that libSBML finds in the text, and not in the original."""
    found = errors_of(text)
    new = found and found.keys() - errors_of(original).keys()
    return f"libSBML errors {sorted(new)}" if new else PASSED


def verdicts(path: Path) -> Iterator[tuple[str, str]]:
    """The verdict of each check. A model that does not load has none."""
    import sbml_ssa as ssa
    from sbml_ssa.importer.files import read_text

    warnings.simplefilter("ignore")
    try:
        model, original = ssa.load(path), read_text(path)
    except ssa.ModelError:
        return
    if (text := model.to_sbml()) == original:
        yield AS_IT_IS, PASSED
    else:
        same = biomodels.difference(solution(ssa.load(text)), solution(model))
        yield AS_IT_IS, new_errors(text, original) or same
    for knockout in (True, False):  # one may make the model blow up
        changed, expected = edited(model, knockout), None
        with suppress(ssa.SSAError):
            expected = solution(changed)
            break
    try:
        text = changed.to_sbml()
    except ssa.ModelError as error:
        yield VALID, str(error)
        return
    yield VALID, new_errors(text, original)
    if expected is None:
        yield from ((check, "(the edited ODE has no solution)") for check in (READ_BACK, ELSEWHERE))
        return
    yield READ_BACK, biomodels.difference(solution(ssa.load(text)), expected)
    if (fault := in_roadrunner(text, expected)) and in_roadrunner(original, solution(model)):
        fault = "(roadrunner fails, or differs, on the published file too)"
    yield ELSEWHERE, fault


def _write_verdicts(paths: list[Path], log: Path, seconds: float) -> None:
    with log.open("w", buffering=1) as lines:
        for path in paths:
            allow(seconds)
            print(json.dumps([path.stem]), file=lines)
            for check, verdict in verdicts(path):
                print(json.dumps([path.stem, check, verdict]), file=lines)


def all_verdicts(paths: list[Path], seconds: float) -> Iterator[list[str]]:
    """Rows of model, check and verdict. The models share a process until one of them ends it."""
    while paths:
        with TemporaryDirectory() as folder:
            log, failure = Path(folder) / "log", None
            try:
                isolated(_write_verdicts, paths, log, seconds)
            except NoResult as reason:
                failure = f"(over {seconds:g} s)" if isinstance(reason, TooSlow) else str(reason)
            rows = [json.loads(line) for line in log.read_text().splitlines()]
        yield from (row for row in rows if row[1:])
        if failure:
            made = {row[1] for row in rows if row[1:] and row[0] == rows[-1][0]}
            yield from ([rows[-1][0], check, failure] for check in CHECKS if check not in made)
        paths = paths[sum(not row[1:] for row in rows) :]


def main(arguments: list[str] | None = None) -> bool:
    """Check the models, print the counts and the faults, and return whether there are none."""
    parser = parser_for(__doc__)
    add_data_flag(parser)
    parser.add_argument("--every", type=int, default=20, help="1 tries all models")
    parser.add_argument("--first", type=int, default=0, help="the place of the first to try")
    parser.add_argument("--seconds", type=float, default=30, help="the limit for one model")
    options = parser.parse_args(arguments)
    print_heading("Models that come back from to_sbml", ["libroadrunner"])
    paths = sorted((options.data / "biomodels").glob("*.xml"))
    paths = paths if options.only else paths[options.first :: options.every]
    wanted = [path for path in paths if is_wanted(path.stem, options.only)]
    rows = list(all_verdicts(wanted, options.seconds))
    kinds = Counter((check, "(" if it[:1] == "(" else it and "fault") for _, check, it in rows)
    print_table(
        ["Check", "Pass", "Fail", "Not made"],
        (
            [check, *(str(kinds[check, kind]) for kind in (PASSED, "fault", "("))]
            for check in CHECKS
        ),
    )
    print_table(["Model", "Check", "Verdict"], (row for row in rows if row[2]))
    return not any(kinds[check, "fault"] for check in CHECKS)


if __name__ == "__main__":
    sys.exit(not main())
