"""Making the outputs of an archive, each from as much of its data as there is."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

import h5py

from sbml_ssa.errors import ModelError
from sbml_ssa.results.files import atomic
from sbml_ssa.sedml import plots, reports
from sbml_ssa.sedml.archive import OutsideArchive
from sbml_ssa.sedml.arrays import Labelled
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.generators import Generators
from sbml_ssa.sedml.log import Entry

#: For each kind of output that has data: the list of its parts, and the log's name for them.
_PARTS = {
    "report": ("DataSets", "dataSets"),
    "plot2D": ("Curves", "curves"),
    "plot3D": ("Surfaces", "surfaces"),
}


class _Gathered(NamedTuple):
    """The parts of an output that have their data, that data, and the faults of the others."""

    ready: list[Node]
    values: dict[Node, Labelled]
    faults: dict[Node, ModelError]


def entry_for(output: Node) -> Entry:
    """The log's entry for an output that is yet to be made."""
    parts = [{"id": part.get("id"), "status": "QUEUED"} for part in _parts(output)]
    label = f"{output.document.location}, {output.tag} {output.id}"
    return Entry(label, {"id": output.id, _log_key(output): parts})


class Writer:
    """Writes outputs into a folder. `reports.h5` and `plots.zip` are complete when it closes."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._stack = folder, ExitStack()
        self._pictures: dict[str, Path] = {}

    def __enter__(self) -> "Writer":
        with ExitStack() as stack:
            temporary = stack.enter_context(atomic(self._folder / "reports.h5"))
            self._arrays = stack.enter_context(h5py.File(temporary, "w"))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *fault: Any) -> None:
        self._stack.__exit__(*fault)
        path = self._folder / "plots.zip"
        if not self._pictures:
            path.unlink(missing_ok=True)
            return
        with atomic(path) as temporary, ZipFile(temporary, "w", ZIP_DEFLATED) as file:
            for name, picture in self._pictures.items():
                file.write(picture, name)

    def make(self, output: Node, generators: Generators, entry: Entry) -> None:
        """Write the parts of the output that have data, and then raise the fault of any other."""
        if output.tag not in (*_PARTS, "figure"):
            _skip(output, entry, f"a {output.tag} is not supported")
            return
        name = f"{output.id}.{'csv' if output.tag == 'report' else 'pdf'}"
        path = self._folder_for(output.document.location) / name
        path.unlink(missing_ok=True)  # an earlier run's file must not pass for this one's
        output.document.checked(output)
        if output.tag == "figure":
            faults = _draw_figure(path, output, generators)
        else:
            faults = self._write(path, output, _gathered(output, generators), entry)
        if path.exists() and output.tag != "report":
            self._pictures[f"{output.document.location}/{name}"] = path
        if faults:
            raise faults[0]
        if not path.exists():
            _skip(output, entry, "it has nothing to show")

    def _write(self, path: Path, output: Node, data: _Gathered, entry: Entry) -> list[ModelError]:
        for part, state in zip(_parts(output), entry.fields[_log_key(output)], strict=True):
            lacking = "FAILED" if part in data.faults else "SKIPPED"
            state["status"] = "SUCCEEDED" if part in data.ready else lacking
        if data.ready:
            rows = _rows(output, data)
            reports.store(self._arrays, output, rows)
            if output.tag == "report":
                reports.write_csv(path, rows)
            else:
                plots.draw_plot(path, output, plots.panel_of(output, data.ready, data.values))
        return list(data.faults.values())

    def _folder_for(self, location: str) -> Path:
        folder = self._folder / location
        if folder.is_file():  # it is the SED-ML file itself
            folder = folder.with_name(f"{folder.name}-outputs")
        folder.mkdir(parents=True, exist_ok=True)
        return folder


def _gathered(output: Node, generators: Generators) -> _Gathered:
    """A plot does without measurements that are not in the archive. A report cannot."""
    data = _Gathered([], {}, {})
    for part in _parts(output):
        try:
            data.values.update({each: generators.values(each) for each in _generators(part)})
        except ModelError as fault:
            if isinstance(fault, OutsideArchive) and output.tag != "report":
                output.warn(f"curves are left out for want of their data: {fault}")
            else:
                data.faults[part] = fault
        else:
            data.ready.append(part)
    return data


def _draw_figure(path: Path, figure: Node, generators: Generators) -> list[ModelError]:
    panels = {}
    faults: list[ModelError] = []
    for subplot in figure.listed("SubPlots"):
        plot = subplot.referred("plot", "Outputs")
        if plot.tag not in ("plot2D", "plot3D"):
            raise subplot.unsupported(f"showing a {plot.tag}")
        data = _gathered(plot, generators)
        faults += data.faults.values()
        if data.ready:
            panels[subplot] = plots.panel_of(plot, data.ready, data.values)
    if panels:
        plots.draw_figure(path, figure, panels)
    return faults


def _skip(output: Node, entry: Entry, reason: str) -> None:
    entry.status, entry.skip_reason = "SKIPPED", reason
    output.warn(reason)


def _parts(output: Node) -> list[Node]:
    return output.listed(_PARTS[output.tag][0]) if output.tag in _PARTS else []


def _log_key(output: Node) -> str:
    return _PARTS.get(output.tag, _PARTS["plot2D"])[1]


def _generators(part: Node) -> list[Node]:
    if part.tag == "dataSet":
        return [part.referred("dataReference", "DataGenerators")]
    return list(plots.generators_of(part).values())


def _rows(output: Node, data: _Gathered) -> list[reports.Row]:
    arrays = {generator: each.reported() for generator, each in data.values.items()}
    if output.tag != "report":
        generators = sorted(arrays, key=lambda generator: generator.id)
        return [
            reports.Row(each.id, each.get("name"), each.id, arrays[each]) for each in generators
        ]
    found = {part: arrays[_generators(part)[0]] for part in data.ready}
    return [
        reports.Row(part.id, part.get("name"), part.get("label") or part.id, found.get(part))
        for part in _parts(output)
    ]
