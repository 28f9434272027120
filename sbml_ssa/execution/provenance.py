"""The record of how a result was made."""

import hashlib
import json
import platform
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from typing import Any

from sbml_ssa.execution.arguments import Arguments
from sbml_ssa.execution.plan import Floats, Plan
from sbml_ssa.execution.worker import Worker
from sbml_ssa.lowering.molecules import conversion_of, declared_units
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.memo import per_definition
from sbml_ssa.results.record import Provenance
from sbml_ssa.version import VERSION

_LIBRARIES = ("numpy", "scipy", "sympy", "numba", "llvmlite", "python-libsbml")


def provenance_of(
    job: Plan,
    simulator: Worker,
    arguments: Arguments,
    definition: Definition,
    scanned: Mapping[str, Floats],
    observe: list[str] | None,
) -> Provenance:
    """All that the result depends on, as data that JSON can hold. `definition` is the user's."""
    is_even = arguments.times is None
    facts = {
        "model": definition.id or definition.name,
        "origin": definition.origin,
        "model_hash": _model_hash(definition),
        "load": _load_options(definition),
        "edits": definition.edits,
        "scan": scanned or None,
        "t_end": job.times[-1] if is_even else None,
        "points": len(job.times) if is_even else None,
        "times": None if is_even else job.times,
        "runs": job.runs,
        "first_run": job.first_run,
        "seed": job.seed,
        "method": simulator.method,
        "exact": simulator.exact,
        "options": simulator.options,
        "observe": observe,
        **_scales(job, simulator.scale),
        "keep": arguments.keep,
        "until": arguments.until,
        "max_firings": job.max_firings,
        "versions": {"sbml-ssa": VERSION, **_library_versions()},
        "platform": f"{platform.system()} {platform.machine()}",
    }
    return Provenance(json.loads(_json(facts)), sbml=definition.source)


def _scales(job: Plan, scale: float) -> dict[str, Any]:
    """The scale, which stays "units" if no number stands for them, and the species' other ones."""
    if job.scale != "units":
        return {"scale": scale}
    units = declared_units(job.definition)
    if conversion_of(job.definition):
        return {"scale": "units", "molecules_per_unit": units}
    others = {key: unit for key, unit in units.items() if unit != scale}
    return {"scale": scale, **({"molecules_per_unit": others} if others else {})}


def _json(data: Any) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return dict(value)
        return value.tolist() if hasattr(value, "tolist") else repr(value)

    return json.dumps(data, default=plain)


def _load_options(definition: Definition) -> dict[str, Any]:
    return {"split": definition.split, "combinatorial": definition.combinatorial}


@per_definition
def _model_hash(definition: Definition) -> str:
    digest = hashlib.sha256(definition.source.encode(errors="surrogatepass"))
    digest.update(_json([_load_options(definition), definition.edits]).encode())
    return digest.hexdigest()


@cache
def _library_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:  # installed under another name
            versions[name] = "unknown"
    return versions
