"""The record of how a result was made. It is written when somebody first asks for it."""

import hashlib
import json
import platform
import zlib
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from sbml_ssa.execution.arguments import Arguments
from sbml_ssa.execution.plan import Plan
from sbml_ssa.execution.planning import Earlier, Points
from sbml_ssa.execution.worker import Worker
from sbml_ssa.lowering.molecules import conversion_of, declared_units
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.memo import per_definition, per_structure
from sbml_ssa.results.record import Provenance
from sbml_ssa.version import VERSION

_LIBRARIES = ("numpy", "scipy", "sympy", "numba", "llvmlite", "python-libsbml")


class Call(NamedTuple):
    """What a provenance is made from. It keeps no earlier result and no executor alive."""

    #: The user's model, without a scan's first point.
    definition: Definition
    plan: Plan
    points: Points
    method: str
    exact: bool
    options: Mapping[str, Any]
    scale: float
    is_even: bool
    observe: Any
    until: str | None
    #: The provenance of each earlier stage.
    stages: list[dict[str, Any]]


def call_of(
    worker: Worker,
    definition: Definition,
    arguments: Arguments,
    points: Points,
    earlier: Earlier | None,
) -> Call:
    """What must be remembered of a call."""
    stages = []
    if earlier:
        last = {key: value for key, value in earlier.record.provenance.items() if key != "sbml"}
        if isinstance(start := last.get("start"), dict):
            stages, last["start"] = start["stages"], start["time"]
        stages = [*stages, last]
    return Call(
        definition,
        worker.plan,
        points,
        worker.method,
        worker.exact,
        worker.options,
        worker.scale,
        arguments.times is None,
        arguments.observed,
        arguments.until,
        stages,
    )


def provenance_of(call: Call, **outcome: Any) -> Provenance:
    """All that the result depends on, as data that JSON can hold."""
    definition, plan, points = call.definition, call.plan, call.points
    facts = {
        **model_facts(definition),
        "scan": None,
        **({"table": _table(points)} if points.is_table else {}),
        **({"start": plan.initial_time} if plan.initial_time else {}),
        "t_end": plan.times[-1] if call.is_even else None,
        "points": len(plan.times) if call.is_even else None,
        "times": None if call.is_even else plan.times,
        "runs": plan.runs,
        "first_run": plan.first_run,
        "seed": plan.seed,
        "method": call.method,
        "exact": call.exact,
        "options": call.options,
        "observe": None if call.observe is None else _as_argument(dict(call.observe)),
        **_scales(plan, call.scale),
        "keep": plan.keep,
        "until": call.until,
        "max_firings": plan.max_firings,
        **system_facts(),
    }
    provenance = Provenance(json.loads(to_json(facts)), sbml=definition.source, **outcome)
    if points.values and not points.is_table:  # a long axis would be slow to pass through JSON
        provenance["scan"] = {key: axis.tolist() for key, axis in points.values.items()}
    if plan.continuation:
        states = plan.continuation.states
        checksum = zlib.crc32(states.pending.tobytes(), zlib.crc32(states.values.tobytes()))
        provenance["start"] = {"time": states.time, "checksum": checksum, "stages": call.stages}
    return provenance


def model_facts(definition: Definition) -> dict[str, Any]:
    """What a provenance says of the model, besides its SBML text."""
    return {
        "model": definition.id or definition.name,
        "origin": definition.origin,
        "model_hash": _model_hash(definition),
        "load": _load_options(definition),
        "edits": definition.edits,
    }


def system_facts() -> dict[str, Any]:
    """What a provenance says of the software."""
    return {
        "versions": {"sbml-ssa": VERSION, **_library_versions()},
        "platform": f"{platform.system()} {platform.machine()}",
    }


def to_json(data: Any) -> str:
    """Data that may hold arrays and any mappings, as JSON."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return dict(value)
        return value.tolist() if hasattr(value, "tolist") else repr(value)

    return json.dumps(data, default=plain)


def _as_argument(formulas: dict[str, str]) -> dict[str, str] | list[str]:
    """What is observed, as a list unless a formula was given a name."""
    return list(formulas) if list(formulas) == list(formulas.values()) else formulas


def _table(points: Points) -> dict[str, Any]:
    """A table in brief. Its values are the dataset's coordinates."""
    digest = hashlib.sha256()
    for column in points.values.values():
        digest.update(np.ascontiguousarray(column, "<f8").data)
    return {"columns": list(points.values), "rows": points.shape[0], "sha256": digest.hexdigest()}


def _scales(plan: Plan, scale: float) -> dict[str, Any]:
    """The scale, which stays "units" if no number stands for them, and the species' other ones."""
    if plan.scale != "units":
        return {"scale": scale}
    units = declared_units(plan.definition)
    if conversion_of(plan.definition):
        return {"scale": "units", "molecules_per_unit": units}
    others = {key: unit for key, unit in units.items() if unit != scale}
    return {"scale": scale, **({"molecules_per_unit": others} if others else {})}


def _load_options(definition: Definition) -> dict[str, Any]:
    return {"split": definition.split, "combinatorial": definition.combinatorial}


def former_hash(definition: Definition) -> str:
    """The model's hash in a checkpoint of format version 1."""
    former = definition.former_source
    return _model_hash(replace(definition, source=former()) if former else definition)


@per_definition
def _model_hash(definition: Definition) -> str:
    digest = _source_hash(definition).copy()
    digest.update(to_json([_load_options(definition), definition.edits]).encode())
    return digest.hexdigest()


@per_structure
def _source_hash(definition: Definition) -> Any:
    return hashlib.sha256(definition.source.encode(errors="surrogatepass"))


@cache
def _library_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:  # installed under another name
            versions[name] = "unknown"
    return versions
