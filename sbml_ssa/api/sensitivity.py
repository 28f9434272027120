"""`sensitivity`: how means and standard deviations depend on parameters."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from sbml_ssa.analysis import questions
from sbml_ssa.analysis.progress import progress_bar
from sbml_ssa.analysis.sensitivity.differences import Differentiation
from sbml_ssa.analysis.sensitivity.moments import STATISTICS
from sbml_ssa.api.model import Model, definition_of
from sbml_ssa.api.simulate import time_or_result
from sbml_ssa.execution import executors
from sbml_ssa.execution.arguments import Arguments
from sbml_ssa.execution.ensemble import Interrupted
from sbml_ssa.execution.notes import with_names
from sbml_ssa.interrupts import finishing_imports
from sbml_ssa.model import names
from sbml_ssa.model.elements import Definition
from sbml_ssa.results.record import distinct

_RESERVED = ("parameter", "statistic", "time", "value", "step", "runs")


@finishing_imports
def sensitivity(
    model: Model,
    parameters: str | Sequence[str],
    t_end: float | None = None,
    points: int | None = None,
    *,
    step: float | None = None,
    **arguments: Any,
) -> xr.Dataset:
    """The derivatives of the mean and sd of what is observed, from coupled runs.

    Args:
        model: From `load` or `example`.
        parameters: Anything that `with_values` takes, such as a rate or an initial amount.
        t_end: The last output time.
        points: How many output times there are.
        step: How far a parameter is moved each way, as a share of its value; by default 0.05.
        **arguments: Any others of `simulate`. `runs` is 1,000 by default, for each parameter.

    Returns:
        Each observed quantity over `parameter`, `statistic` and `time`. The statistics are the
        derivatives `mean` and `sd`, and their standard errors `mean_error` and `sd_error`.

    Raises:
        KeyboardInterrupt: After Ctrl-C. Its attribute `result` holds what is known, or None.
    """
    definition, given = definition_of(model), questions.name_list(parameters, "parameters")
    keys = questions.name_list(
        [names.resolve_settable(it, definition) for it in given], "parameters"
    )
    share = None if step is None else questions.fraction(step, "step", 1e-9)
    start, earlier = time_or_result(arguments.pop("start", None))
    checked = Arguments(t_end, points, **arguments, start=start)
    executors.check(checked.executor)
    if checked.keep == "jumps":
        raise ValueError("A sensitivity holds no single runs, and so no jumps. Leave keep out.")
    with progress_bar(checked.progress) as show:
        work = Differentiation(definition, checked, earlier, show)
        try:
            work.differentiate(keys, share)
        except KeyboardInterrupt:
            partial = _dataset(work, definition, given, keys) if work.found else None
            finished = sum(it.runs for it in work.found.values())
            raise Interrupted(partial, finished, work.runs * len(keys)) from None
    questions.warn_of(work.notes, definition)
    return _dataset(work, definition, given, keys)


def _dataset(
    work: Differentiation, definition: Definition, given: list[str], keys: list[str]
) -> xr.Dataset:
    found = [work.found.get(key) for key in keys]
    arrays = np.stack([it.statistics if it else work.blank() for it in found], axis=1)
    labels = distinct((quantity.name for quantity in work.quantities), _RESERVED)
    variables = {
        label: (("parameter", "statistic", "time"), array, {"long_name": it.title or it.name})
        for label, array, it in zip(labels, arrays, work.quantities, strict=True)
    }
    spans = [it.differences[0] if it else (np.nan, np.nan) for it in found]
    coordinates = {
        "parameter": given,
        "statistic": list(STATISTICS),
        "time": questions.time_coordinate(definition, work.plan.times),
        "value": ("parameter", [it.value if it else np.nan for it in found]),
        "step": ("parameter", [abs(span[1] - span[0]) for span in spans]),
        "runs": ("parameter", [it.runs if it else 0 for it in found]),
    }
    facts = {key: it for key, it in work.provenance.items() if key not in ("sbml", "keep", "scan")}
    warnings = with_names(work.notes, definition)
    facts |= {"runs": work.runs, "method": work.method, "warnings": warnings}
    facts["parameters"] = {
        key: {"coupling": it.coupling, "differences": [part._asdict() for part in it.differences]}
        for key, it in work.found.items()
    }
    return xr.Dataset(variables, coordinates, questions.attributes(definition, **facts))
