"""Small COMBINE archives for tests, and a way to run them and read what they give."""

import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path

import h5py
import libsbml
import yaml
from build import model_from

from sbml_ssa.api.model import definition_of
from sbml_ssa.sedml.run import run_archive

ODE, DIRECT = 694, 29
SEDML = "http://identifiers.org/combine.specifications/sed-ml"
TIME = 'symbol="urn:sedml:symbol:time"'

#: [S] = 5 exp(-k t) in a compartment of size 2, and N = 10 exp(-k t) is an amount.
DECAY = """
compartment cell = 2; species S in cell = 5; substanceOnly species N in cell = 10
k = 0.5; loss: S =>; cell*k*S; death: N =>; k*N
"""


def sbml(antimony):
    return definition_of(model_from(antimony)).source


def path(tag, id, attribute=""):
    """The XPath of a species, parameter, compartment or reaction."""
    group = {"species": "Species"}.get(tag, tag.capitalize() + "s")
    element = f"/sbml:sbml/sbml:model/sbml:listOf{group}/sbml:{tag}[@id='{id}']"
    return f"{element}/@{attribute}" if attribute else element


S, N, K = path("species", "S"), path("species", "N"), path("parameter", "k")


def math(formula):
    """MathML. Anything that starts with `<` is taken as it is."""
    if formula.startswith("<"):
        return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{formula}</math>'
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def listed(kind, *members):
    return f"<listOf{kind}>{''.join(members)}</listOf{kind}>" if members else ""


def model(*changes, id="m", source="model.xml", language="urn:sedml:language:sbml"):
    inside = listed("Changes", *changes)
    return f'<model id="{id}" language="{language}" source="{source}">{inside}</model>'


def course(id="sim", initial=0, start=0, end=2, steps=4, kisao=ODE, parameters=None):
    if parameters is None:
        parameters = {209: 1e-10, 211: 1e-12} if kisao == ODE else {488: 1}
    settings = [
        f'<algorithmParameter kisaoID="KISAO:{term:07d}" value="{value}"/>'
        for term, value in parameters.items()
    ]
    return f"""<uniformTimeCourse id="{id}" initialTime="{initial}" outputStartTime="{start}"
        outputEndTime="{end}" numberOfSteps="{steps}"><algorithm kisaoID="KISAO:{kisao:07d}">
        {listed("AlgorithmParameters", *settings)}</algorithm></uniformTimeCourse>"""


def task(id="t", model="m", simulation="sim"):
    return f'<task id="{id}" modelReference="{model}" simulationReference="{simulation}"/>'


def vector(*values, id="r"):
    return f'<vectorRange id="{id}">{"".join(f"<value>{v}</value>" for v in values)}</vectorRange>'


def variables(**targets):
    """The variables of a change or a range, in the model `m`."""
    each = (f'<variable id="{id}" modelReference="m" target="{t}"/>' for id, t in targets.items())
    return listed("Variables", *each)


def set_value(target, formula, **targets):
    inside = variables(**targets) + math(formula)
    return f'<setValue modelReference="m" target="{target}">{inside}</setValue>'


def repeated(ranges, *changes, id="rep", master="r", subtasks=("t",), reset=True, extra=""):
    """A subtask is the id of a task, or the XML of a `<subTask>`."""
    steps = [s if s.startswith("<") else f'<subTask task="{s}"/>' for s in subtasks]
    return f"""<repeatedTask id="{id}" range="{master}" resetModel="{str(reset).lower()}" {extra}>
        {listed("Ranges", ranges)}{listed("Changes", *changes)}{listed("SubTasks", *steps)}
        </repeatedTask>"""


def generator(id, formula, task="t", extra="", **targets):
    """A target is an XPath, or the attributes of a variable if it has quotes in it."""
    each = []
    for name, target in targets.items():
        attributes = target if '"' in target else f'target="{target}"'
        reference = "" if "taskReference" in target else f'taskReference="{task}"'
        each.append(f'<variable id="{name}" {reference} {attributes}/>')
    inside = listed("Variables", *each) + extra + math(formula)
    return f'<dataGenerator id="{id}">{inside}</dataGenerator>'


def report(*ids, id="report"):
    sets = (f'<dataSet id="set_{each}" label="{each}" dataReference="{each}"/>' for each in ids)
    return f'<report id="{id}">{listed("DataSets", *sets)}</report>'


def document(models=(), simulations=(), tasks=(), generators=None, outputs=(), of="t", **shown):
    """SED-ML with one of each by default. It reports `generators`, or else what is `shown`."""
    if generators is None:
        shown = shown or {"S": S}
        generators = {id: generator(id, "v", of, v=target) for id, target in shown.items()}
    return f"""<?xml version="1.0" encoding="UTF-8"?>
        <sedML xmlns="http://sed-ml.org/sed-ml/level1/version4" level="1" version="4"
            xmlns:sbml="http://www.sbml.org/sbml/level3/version2/core">
        {listed("Models", *models or [model()])}
        {listed("Simulations", *simulations or [course()])}
        {listed("Tasks", *tasks or [task()])}
        {listed("DataGenerators", *generators.values())}
        {listed("Outputs", *outputs or [report(*generators)])}
        </sedML>"""


def manifest(masters):
    """A manifest that lists SED-ML files, each with whether it is a master."""
    contents = "".join(
        f'<content location="{name}" format="{SEDML}" master="{str(master).lower()}"/>'
        for name, master in masters.items()
    )
    namespace = "http://identifiers.org/combine.specifications/omex-manifest"
    return f'<omexManifest xmlns="{namespace}">{contents}</omexManifest>'


def packed(folder, sedml, antimony=DECAY, files=None):
    """Write an archive. `files` adds entries, and removes those that it gives as None."""
    entries = {
        "manifest.xml": manifest({"./sim.sedml": True}),
        "sim.sedml": sedml,
        "model.xml": sbml(antimony),
        **(files or {}),
    }
    archive = folder / "study.omex"
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in entries.items():
            if content is not None:
                file.writestr(name, content)
    return archive


@dataclass
class Outcome:
    folder: Path
    failures: list
    warnings: list

    @property
    def log(self):
        return yaml.safe_load((self.folder / "log.yml").read_text(encoding="utf-8"))

    def entry(self, kind, id):
        """The log of one of the first document's `tasks` or `outputs`."""
        return next(each for each in self.log["sedDocuments"][0][kind] if each["id"] == id)

    def rows(self, uri="sim.sedml/report", by="Labels"):
        """The rows of an output by label."""
        with h5py.File(self.folder / "reports.h5") as file:
            return dict(zip(file[uri].attrs[f"sedmlDataSet{by}"], file[uri][:], strict=True))

    def __getitem__(self, label):
        """A row of the report of a run in which nothing failed."""
        assert not self.failures
        return self.rows()[label]


def run_file(archive, folder):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        failures = run_archive(archive, folder)
    return Outcome(folder, failures, [str(warning.message) for warning in heard])


def run(folder, sedml, antimony=DECAY, files=None):
    return run_file(packed(folder, sedml, antimony, files), folder / "out")
