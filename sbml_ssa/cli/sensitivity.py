"""`sbml-ssa sensitivity`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from sbml_ssa.cli import flags, forms
from sbml_ssa.cli.answers import write_answer
from sbml_ssa.cli.console import say
from sbml_ssa.cli.inputs import ModelFlags
from sbml_ssa.cli.job import JobFlags, perform

if TYPE_CHECKING:
    import xarray as xr

    from sbml_ssa.api.model import Model

_Parameters = Annotated[
    flags.Texts,
    flags.flag("--parameter", "NAMES", "What to differentiate by, such as 'k1,k2'. Repeatable."),
]
_Step = Annotated[
    float | None,
    flags.flag("--step", "SHARE", "How far each is moved either way. The default is 0.05."),
]


def sensitivity(
    job: JobFlags, model: ModelFlags, parameter: _Parameters = None, step: _Step = None
) -> None:
    """Find the derivatives of means and sds by parameters, from coupled runs.

    --runs is 1,000 by default, for each parameter. Without -o it prints CSV, with a row for each
    parameter and time.
    """
    names = [part for text in parameter or () for part in forms.parts(text) if part]
    if not names:
        raise ValueError("Say what to differentiate by, as in --parameter k1,k2.")

    def compute(loaded: "Model", arguments: dict[str, Any]) -> "xr.Dataset":
        from sbml_ssa.api.sensitivity import sensitivity

        return sensitivity(loaded, names, step=step, **arguments)

    perform(model, job, compute, _write, _draw)


def _write(dataset: "xr.Dataset", output: Path | None) -> None:
    facts = json.loads(dataset.attrs["provenance"])
    say(f"{facts['runs']:,} coupled runs for each parameter, seed {facts['seed']}")
    table = dataset.reset_coords(drop=True).to_dataframe().unstack("statistic", sort=False)
    table.columns = [f"{name}-{statistic}" for name, statistic in table.columns]
    write_answer(dataset, table.reset_index(), output)


def _draw(dataset: "xr.Dataset", path: Path) -> None:
    from sbml_ssa.results.plotting.sensitivity import save_sensitivity

    save_sensitivity(dataset, path)
