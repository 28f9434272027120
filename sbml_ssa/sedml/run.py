"""`run_archive`: every task and output of an archive, with a log of what became of each."""

import math
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sbml_ssa.errors import ModelError, ModelWarning
from sbml_ssa.expr.operations import TIME_KEY
from sbml_ssa.lowering.scale import resolve_scale
from sbml_ssa.model.elements import Definition
from sbml_ssa.results.files import check_writable
from sbml_ssa.sedml import outputs
from sbml_ssa.sedml.algorithms import kisao_id
from sbml_ssa.sedml.archive import opened
from sbml_ssa.sedml.arrays import Labelled, check_size
from sbml_ssa.sedml.data import Data
from sbml_ssa.sedml.document import Document, Node
from sbml_ssa.sedml.generators import Generators, Recorded
from sbml_ssa.sedml.log import Entry
from sbml_ssa.sedml.models import Models, model_of
from sbml_ssa.sedml.plans import Course, Plan, Planner
from sbml_ssa.sedml.scales import Scale
from sbml_ssa.sedml.targets import id_in_document
from sbml_ssa.sedml.tasks import Execution
from sbml_ssa.sedml.variables import Probe, probe_of
from sbml_ssa.version import VERSION


class _Settings(NamedTuple):
    folder: Path
    scale: Scale
    files: dict[str, Path]


def run_archive(
    archive: str | Path,
    out_dir: str | Path,
    *,
    scale: Scale = None,
    files: Mapping[str, str | Path] | None = None,
) -> list[str]:
    """Write the archive's outputs and `log.yml` into a folder, and return what failed.

    A fault fails only what depends on it. After Ctrl-C, what had finished is written.

    Args:
        archive: A COMBINE archive, a zip file with no manifest, or a SED-ML file.
        out_dir: The folder to write into.
        scale: Molecules per unit of substance in every stochastic task, or `"units"`.
        files: Files to read for models and data descriptions, by their id or their `source`.
    """
    if scale is not None and scale != "units":
        scale = resolve_scale(Definition(), scale)
    supplied = {name: Path(path) for name, path in (files or {}).items()}
    for name, path in supplied.items():
        if not path.is_file():
            raise ValueError(f"There is no file {path}, which is given for {name}.")
    folder = Path(out_dir)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f"Cannot make the folder {folder}: {error.strerror}.") from None
    for name in ("log.yml", "reports.h5", "plots.zip"):
        check_writable(folder / name)
    log = Entry(str(archive), {"sedDocuments": []})
    try:
        with log.running():
            settings = _Settings(folder, scale, supplied)
            _run_documents(Path(archive), settings, log.fields["sedDocuments"])
    finally:
        log.write(folder / "log.yml")
    return log.failures()


def _run_documents(path: Path, settings: _Settings, entries: list[Entry]) -> None:
    interruption, unused = None, set(settings.files)
    with opened(path) as archive:
        entries += [
            Entry(location, {"location": location, "tasks": [], "outputs": []})
            for location in archive.experiments()
        ]
        with outputs.Writer(settings.folder) as writer:
            try:
                for entry in entries:
                    with entry.running():
                        document = Document(archive, entry.label, settings.files)
                        unused -= document.file_names()
                        _Experiment(document, entry, settings.scale).run(writer)
            except KeyboardInterrupt as error:  # held back, so that the files are kept
                interruption = error
    if interruption:
        raise interruption
    for name in sorted(unused):
        remark = f"no model or data has the id or source {name!r}, so its file was not used"
        warnings.warn(remark, ModelWarning, stacklevel=3)


class _Experiment:
    """The run of one document."""

    def __init__(self, document: Document, entry: Entry, scale: Scale) -> None:
        self._members, self._scale, self._data = document.members, scale, Data()
        self._models, self._planner = Models(self._data), Planner(self._data)
        self._recorded: Recorded = {}
        self._numbers = 0
        self._tasks = {
            task: Entry(
                f"{document.location}, {task.tag} {id}",
                {"id": id, "algorithm": None, "simulatorDetails": None},
            )
            for id, task in self._members["Tasks"].items()
        }
        self._outputs = {
            node: outputs.entry_for(node) for node in self._members["Outputs"].values()
        }
        entry.fields.update(tasks=list(self._tasks.values()), outputs=list(self._outputs.values()))

    def run(self, writer: outputs.Writer) -> None:
        try:
            for task, entry in self._tasks.items():
                with entry.listening(), entry.running():
                    self._run_task(task, entry)
        finally:
            for output, entry in self._outputs.items():
                with entry.listening(), entry.running():
                    writer.make(output, Generators(self._recorded, self._data), entry)

    def _run_task(self, task: Node, entry: Entry) -> None:
        plan = self._planner.plan(task)
        for course in plan.courses:  # a model's fault is the task's, and not each variable's
            self._models.state(course.model)
        probes = {}
        for variable in self._variables_of(task):
            try:
                probes[variable] = self._probes(variable, plan)
            except ModelError as fault:
                self._recorded[variable] = fault
        numbers = self._numbers + max(len(probes), 1) * math.prod(plan.shape)
        check_size("what the tasks record", (numbers,))
        times = {course: Probe(TIME_KEY, course.model) for course in plan.courses}
        execution = Execution(task, plan, [times, *probes.values()], self._models, self._scale)
        time, *arrays = execution.run()
        padding, used = np.isnan(time), execution.simulations.used
        for variable, array in zip(probes, arrays, strict=True):
            self._recorded[variable] = Labelled(array, plan.dimensions, padding)
        self._numbers = numbers
        entry.fields["algorithm"] = kisao_id(next(iter(used.values()))["method"])
        details = {"simulator": f"sbml-ssa {VERSION}", "simulations": used}
        entry.fields["simulatorDetails"] = [{"key": k, "value": v} for k, v in details.items()]

    def _variables_of(self, task: Node) -> list[Node]:
        generators = self._members["DataGenerators"].values()
        variables = (each for generator in generators for each in generator.listed("Variables"))
        own = (each for each in variables if each.get("taskReference") == task.id)
        return [variable for variable in own if not id_in_document(variable)]

    def _probes(self, variable: Node, plan: Plan) -> dict[Course, Probe]:
        """What a variable is in each simulation. It keeps its model while another one runs.

        Before Version 4 it cannot ask for an amount or a concentration, and the reports in
        BioSimulators' archives hold concentrations for every ODE task.
        """
        is_old = variable.document.root.get("version") in ("1", "2", "3")
        chosen, own = model_of(variable), {}
        for course in plan.courses:
            if chosen in (None, course.model):
                state, is_ode = self._models.state(course.model), not course.algorithm.is_stochastic
                own[course] = probe_of(variable, course.model, state, is_old and is_ode)
        if not own:
            raise variable.error(f"its task does not simulate {variable.get('modelReference')}")
        return dict.fromkeys(plan.courses, next(iter(own.values()))) | own
