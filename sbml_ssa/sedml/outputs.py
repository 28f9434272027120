"""Making one output of a document, from as much of its data as there is."""

from pathlib import Path

import h5py

from sbml_ssa.errors import ModelError
from sbml_ssa.results.moments import Floats
from sbml_ssa.sedml import plots, reports
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.generators import Recorded, generate
from sbml_ssa.sedml.log import Entry

#: For each kind of output that has data: the list of its parts, and the log's name for them.
_PARTS = {
    "report": ("DataSets", "dataSets"),
    "plot2D": ("Curves", "curves"),
    "plot3D": ("Surfaces", "surfaces"),
}
_SUFFIXES = {"report": ".csv", "plot2D": ".pdf"}


def entry_for(output: Node) -> Entry:
    """The log's entry for an output that is yet to be made."""
    parts = [{"id": part.get("id"), "status": "QUEUED"} for part in _parts(output)]
    label = f"{output.document.location}, {output.tag} {output.id}"
    return Entry(label, {"id": output.id, _log_key(output): parts})


def make(output: Node, recorded: Recorded, folder: Path, file: h5py.File, entry: Entry) -> None:
    """Write the parts of the output that have data, and then raise the fault of any other."""
    path = folder / output.document.location / (output.id + _SUFFIXES.get(output.tag, ""))
    if output.tag in _SUFFIXES:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)  # an earlier run's file must not pass for this one's
    output.document.checked(output)
    values: dict[Node, Floats] = {}
    ready, faults = [], []
    for part, state in zip(_parts(output), entry.fields[_log_key(output)], strict=True):
        try:
            needed = [generator for generator in _generators(part) if generator not in values]
            values |= {generator: generate(generator, recorded) for generator in needed}
        except ModelError as fault:
            state["status"] = "FAILED"
            faults.append(fault)
        else:
            state["status"] = "SUCCEEDED" if output.tag in _SUFFIXES else "SKIPPED"
            ready.append(part)
    if ready:
        rows = _rows(output, ready, values)
        reports.store(file, output, rows)
        if output.tag == "report":
            reports.write_csv(path, rows)
        elif output.tag == "plot2D":
            plots.draw(path, output, ready, values)
    if faults:
        raise faults[0]
    if not ready or output.tag not in _SUFFIXES:
        entry.status = "SKIPPED"
        entry.skip_reason = _why_skipped(output, stored=bool(ready))
        output.warn(entry.skip_reason)


def _parts(output: Node) -> list[Node]:
    return output.listed(_PARTS[output.tag][0]) if output.tag in _PARTS else []


def _log_key(output: Node) -> str:
    return _PARTS.get(output.tag, _PARTS["plot2D"])[1]


def _generators(part: Node) -> list[Node]:
    if part.tag == "dataSet":
        return [part.referred("dataReference", "DataGenerators")]
    return plots.generators_of(part)


def _rows(output: Node, ready: list[Node], values: dict[Node, Floats]) -> list[reports.Row]:
    if output.tag != "report":
        generators = sorted(values, key=lambda generator: generator.id)
        return [
            reports.Row(each.id, each.get("name"), each.id, values[each]) for each in generators
        ]
    found = {part: values[_generators(part)[0]] for part in ready}
    return [
        reports.Row(part.id, part.get("name"), part.get("label") or part.id, found.get(part))
        for part in _parts(output)
    ]


def _why_skipped(output: Node, stored: bool) -> str:
    if output.tag in _SUFFIXES:
        return "it is empty"
    return f"drawing a {output.tag} is not supported" + "; its data is in reports.h5" * stored
