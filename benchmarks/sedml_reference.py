"""The ODE tasks of a SED-ML file, run by roadrunner on the edited SBML.

It shares no code with `sbml_ssa.sedml`: libSEDML reads the experiment, libSBML edits the models by
the ids in the targets, and a formula is evaluated as Python. It reads only trusted archives.
"""

import posixpath
import re
from typing import Any
from zipfile import ZipFile

import libsbml
import libsedml
import numpy as np
import roadrunner

_ODE = ("KISAO:0000019", "KISAO:0000088", "KISAO:0000560")
_FUNCTIONS = {
    "ln": np.log,
    "log10": np.log10,
    "exp": np.exp,
    "pow": np.power,
    "max": np.nanmax,
    "min": np.nanmin,
    "piecewise": lambda *a: next((v for v, c in zip(a[::2], a[1::2], strict=False) if c), a[-1]),
}


class NoReference(Exception):
    """A data generator needs a stochastic task, or data."""


class Experiment:
    """One SED-ML file of an archive."""

    def __init__(self, archive: ZipFile, location: str, rtol: float) -> None:
        roadrunner.Logger.disableLogging()
        self._archive, self._location, self._rtol = archive, location, rtol
        self.sedml = libsedml.readSedMLFromString(archive.read(location).decode("utf-8-sig"))
        self._runners: dict[str, Any] = {}
        self._results: dict[str, list[dict[str, dict[str, np.ndarray]]]] = {}

    def values(self, generator: Any) -> np.ndarray:
        """A generator's values, with all repeats and subtasks end to end."""
        arrays = {each.getId(): self._variable(each) for each in generator.getListOfVariables()}
        return np.ravel(_evaluate(generator, arrays))

    def _variable(self, variable: Any) -> np.ndarray:
        task = variable.getTaskReference()
        if not task:
            raise NoReference
        if task not in self._results:
            for runner in self._runners.values():
                _reset(runner)
            self._results[task] = self._run(self.sedml.getTask(task), {}, {})
        key = variable.getSymbol().rpartition(":")[2] or _ids(variable.getTarget())[-1]
        parts = [
            (part.get(variable.getModelReference()) or part[""])[key] + 0 * part[""]["time"]
            for part in self._results[task]
        ]
        return np.concatenate(parts)

    def _run(self, task: Any, ranges: dict[str, float], kept: dict[Any, float]) -> list[Any]:
        if not task.isSedRepeatedTask():
            return [self._simulate(task)]
        parts, master = [], task.getRange(task.getRangeId())
        for index in range(len(_table(master))):
            if task.getResetModel():
                for runner in self._runners.values():
                    _reset(runner)
                for (model, key), value in kept.items():
                    self._runner(model)[key] = value
            now, own = dict(ranges), dict(kept)
            for each in task.getListOfRanges():
                is_formula = each.isSedFunctionalRange()
                now[each.getId()] = _evaluate(each, now) if is_formula else _table(each)[index]
            for change in task.getListOfTaskChanges():
                model = change.getModelReference()
                key = self._key(model, change.getTarget())
                read = {
                    each.getId(): self._present(each.getModelReference() or model, each.getTarget())
                    for each in change.getListOfVariables()
                }
                own[model, key] = self._runner(model)[key] = _evaluate(change, now | read)
            for step in sorted(task.getListOfSubTasks(), key=lambda each: each.getOrder()):
                parts += self._run(self.sedml.getTask(step.getTask()), now, own)
        return parts

    def _simulate(self, task: Any) -> dict[str, dict[str, np.ndarray]]:
        """The values of each model, by id, with the one that ran also under `""`."""
        simulation = self.sedml.getSimulation(task.getSimulationReference())
        model = task.getModelReference()
        runner = self._runner(model)
        if simulation.isSedSteadyState():
            runner.conservedMoietyAnalysis = True
            runner.steadyState()
            own = _state(runner)
        elif simulation.getAlgorithm().getKisaoID() not in _ODE:
            raise NoReference
        elif simulation.isSedOneStep():
            runner.oneStep(runner.model.getTime(), simulation.getStep())
            own = _state(runner)
        else:
            ends = simulation.getOutputStartTime(), simulation.getOutputEndTime()
            times = np.linspace(*ends, simulation.getNumberOfPoints() + 1)
            names = _selections(runner)
            asked = np.union1d(simulation.getInitialTime(), times).tolist()
            table = runner.simulate(times=asked, selections=list(names.values()))
            own = dict(zip(names, np.array(table)[-len(times) :].T, strict=True))
        waiting = {id: _state(each) | {"time": own["time"]} for id, each in self._runners.items()}
        return waiting | {model: own, "": own}

    def _key(self, model: str, target: str) -> str:
        return _selections(self._runner(model))[_ids(target)[-1]]

    def _present(self, model: str, target: str) -> float:
        return self._runner(model)[self._key(model, target)]

    def _runner(self, model: str) -> Any:
        if model not in self._runners:
            runner = roadrunner.RoadRunner(libsbml.writeSBMLToString(self._edited(model)))
            runner.integrator.relative_tolerance = self._rtol
            runner.integrator.absolute_tolerance = self._rtol * 1e-6
            runner.integrator.maximum_num_steps = 1_000_000
            self._runners[model] = runner
        return self._runners[model]

    def _edited(self, id: str) -> Any:
        model = self.sedml.getModel(id)
        source = model.getSource().removeprefix("#")
        if self.sedml.getModel(source):
            document = self._edited(source)
        else:
            path = posixpath.normpath(posixpath.join(posixpath.dirname(self._location), source))
            document = libsbml.readSBMLFromString(self._archive.read(path).decode("utf-8-sig"))
        for change in model.getListOfChanges():
            if change.isSedComputeChange():
                runner = roadrunner.RoadRunner(libsbml.writeSBMLToString(document))
                state = _state(runner)
                variables = change.getListOfVariables()
                read = {v.getId(): state[_ids(v.getTarget())[-1]].item() for v in variables}
                _set(document.getModel(), change.getTarget(), _evaluate(change, read))
            else:
                _set(document.getModel(), change.getTarget(), float(change.getNewValue()))
        return document


def _ids(target: str) -> list[str]:
    return re.findall(r"""@id=['"](.*?)['"]""", target)


def _set(model: Any, target: str, value: float) -> None:
    *reaction, id = _ids(target)
    if reaction:
        model.getReaction(reaction[0]).getKineticLaw().getParameter(id).setValue(value)
    elif species := model.getSpecies(id):
        is_amount = species.getHasOnlySubstanceUnits() and "Concentration" not in target
        is_amount |= target.endswith("@initialAmount")
        (species.setInitialAmount if is_amount else species.setInitialConcentration)(value)
    elif compartment := model.getCompartment(id):
        compartment.setSize(value)
    else:
        model.getParameter(id).setValue(value)


def _reset(runner: Any) -> None:
    runner.resetAll()
    runner.model.setTime(0)


def _selections(runner: Any) -> dict[str, str]:
    model = runner.model
    species = [*model.getFloatingSpeciesIds(), *model.getBoundarySpeciesIds()]
    others = [*model.getGlobalParameterIds(), *model.getCompartmentIds(), *model.getReactionIds()]
    return {"time": "time", **{id: f"[{id}]" for id in species}, **{id: id for id in others}}


def _state(runner: Any) -> dict[str, np.ndarray]:
    return {id: np.array([runner[name]]) for id, name in _selections(runner).items()}


def _table(each: Any) -> np.ndarray:
    if each.isSedVectorRange():
        return np.array(each.getValues())
    spacing = np.geomspace if each.getType() == "log" else np.linspace
    return spacing(each.getStart(), each.getEnd(), each.getNumberOfPoints() + 1)


def _evaluate(owner: Any, values: dict[str, Any]) -> Any:
    parameters = {each.getId(): each.getValue() for each in owner.getListOfParameters()}
    formula = libsedml.formulaToL3String(owner.getMath())
    formula = formula.replace("^", "**").replace("&&", " and ").replace("||", " or ")
    with np.errstate(all="ignore"):
        return eval(formula, {"__builtins__": {}, **_FUNCTIONS}, values | parameters)
