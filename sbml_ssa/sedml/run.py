"""`run_archive`: every task and output of an archive, with a log of what became of each."""

import math
from pathlib import Path

import h5py

from sbml_ssa.errors import ModelError
from sbml_ssa.results.files import atomic, check_writable
from sbml_ssa.sedml import outputs
from sbml_ssa.sedml.algorithms import kisao_id
from sbml_ssa.sedml.archive import opened
from sbml_ssa.sedml.arrays import check_size
from sbml_ssa.sedml.document import Document, Node
from sbml_ssa.sedml.generators import Recorded
from sbml_ssa.sedml.log import Entry
from sbml_ssa.sedml.models import Models
from sbml_ssa.sedml.plans import Planner
from sbml_ssa.sedml.tasks import Execution
from sbml_ssa.sedml.variables import probes_of
from sbml_ssa.version import VERSION


def run_archive(archive: str | Path, out_dir: str | Path) -> list[str]:
    """Write the archive's outputs and `log.yml` into a folder, and return what failed.

    A fault fails only what depends on it. After Ctrl-C, what had finished is written.
    """
    folder = Path(out_dir)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f"Cannot make the folder {folder}: {error.strerror}.") from None
    for name in ("log.yml", "reports.h5"):
        check_writable(folder / name)
    log = Entry(str(archive), {"sedDocuments": []})
    try:
        with log.running():
            _run_documents(Path(archive), folder, log.fields["sedDocuments"])
    finally:
        log.write(folder / "log.yml")
    return log.failures()


def _run_documents(path: Path, folder: Path, entries: list[Entry]) -> None:
    interruption = None
    with opened(path) as archive:
        entries += [
            Entry(location, {"location": location, "tasks": [], "outputs": []})
            for location in archive.experiments()
        ]
        with atomic(folder / "reports.h5") as temporary, h5py.File(temporary, "w") as file:
            try:
                for entry in entries:
                    with entry.running():
                        _Experiment(Document(archive, entry.label), entry).run(folder, file)
            except KeyboardInterrupt as error:  # held back, so that the file is kept
                interruption = error
    if interruption:
        raise interruption


class _Experiment:
    """The run of one document."""

    def __init__(self, document: Document, entry: Entry) -> None:
        self._members = document.members
        self._models, self._planner = Models(), Planner()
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

    def run(self, folder: Path, file: h5py.File) -> None:
        try:
            for task, entry in self._tasks.items():
                with entry.listening(), entry.running():
                    self._run_task(task, entry)
        finally:
            for output, entry in self._outputs.items():
                with entry.listening(), entry.running():
                    outputs.make(output, self._recorded, folder, file, entry)

    def _run_task(self, task: Node, entry: Entry) -> None:
        plan = self._planner.plan(task)
        for course in plan.courses:  # a model's fault is the task's, and not each variable's
            self._models.state(course.model)
        probes = {}
        for variable in self._variables_of(task):
            try:
                probes[variable] = probes_of(variable, plan, self._models)
            except ModelError as fault:
                self._recorded[variable] = fault
        numbers = self._numbers + max(len(probes), 1) * math.prod(plan.shape)
        check_size("what the tasks record", (numbers,))
        place = list(self._tasks).index(task)
        execution = Execution(plan, list(probes.values()), self._models, place)
        self._recorded.update(zip(probes, execution.run(), strict=True))
        self._numbers = numbers
        entry.fields["algorithm"] = kisao_id(next(iter(execution.used.values()))["method"])
        details = {"simulator": f"sbml-ssa {VERSION}", "simulations": execution.used}
        entry.fields["simulatorDetails"] = [{"key": k, "value": v} for k, v in details.items()]

    def _variables_of(self, task: Node) -> list[Node]:
        generators = self._members["DataGenerators"].values()
        variables = (each for generator in generators for each in generator.listed("Variables"))
        return [variable for variable in variables if variable.get("taskReference") == task.id]
