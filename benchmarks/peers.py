"""The other simulators, each through its fastest interface.

A loader takes an SBML file and returns a `Run` for each of the peer's exact methods. Only the
simulation is timed: not loading, and not copying the results out of the peer's own storage.
"""

import gzip
import logging
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np

from benchmarks.isolation import NoResult, allow
from benchmarks.report import duration
from benchmarks.timing import fastest, time_part
from benchmarks.work import POINTS, Run, Sample, Timing, Work, averages_of

_BUDGET = 0.5
#: A peer that needs this many seconds to start a run gets no trial runs.
_SLOW_START = 8.0
#: Above this many species, rebop's dense form is far behind and bngsim generates no C.
_FEW_SPECIES = 150
_MOST_STEPS = 2**31 - 1


def _text(path: Path) -> str:
    data = path.read_bytes()
    return (gzip.decompress(data) if path.suffix == ".gz" else data).decode()


def _one_by_one(species: list[str], run_once: Callable[..., tuple[float, np.ndarray]]) -> Run:
    """A `Run` from `run_once(t_end, seed)`, which gives seconds and amounts (times, species)."""

    def run(runs: int, t_end: float, seed: int) -> Sample:
        seeds = np.random.default_rng(seed).integers(1, 2**31, runs).tolist()
        seconds, amounts = zip(*(run_once(t_end, one) for one in seeds), strict=True)
        return Sample(sum(seconds), t_end, averages_of(species, np.array(amounts)), runs)

    return run


def load_bngsim(path: Path) -> dict[str, Run]:
    """Replicates in one call, with and without generated C."""
    import bngsim

    logging.disable(logging.WARNING)
    with tempfile.NamedTemporaryFile("w", suffix=".xml", encoding="utf-8") as file:
        file.write(_text(path))
        file.flush()
        model = bngsim.Model.from_sbml(file.name, defer_jacobian=True)

    def run(simulator: bngsim.Simulator, runs: int, t_end: float, seed: int) -> Sample:
        start = perf_counter()
        result = simulator.run_replicates(runs, (0, t_end), POINTS, seed=seed, squeeze=True)
        seconds = perf_counter() - start
        amounts = np.reshape(result.species, (runs, POINTS, -1))
        return Sample(seconds, t_end, averages_of(result.species_names, amounts), runs)

    simulator = partial(bngsim.Simulator, method="ssa", strict_ssa=False)
    methods = {"default": partial(run, simulator(model))}
    if model.n_species <= _FEW_SPECIES:
        methods["interpreted"] = partial(run, simulator(model.clone(), codegen=False))
    return methods


def load_rebop(path: Path) -> dict[str, Run]:
    """The compiled core, without the wrapper that builds an xarray for each run."""
    import rebop

    from benchmarks.rebop_input import translate

    initial, reactions = translate(_text(path))
    system = rebop.Gillespie()
    for reaction in reactions:
        system.add_reaction(*reaction)
    system.gillespie.set_init(initial)

    def run_once(sparse: bool, t_end: float, seed: int) -> tuple[float, np.ndarray]:
        start = perf_counter()
        _, counts = system.gillespie.run(t_end, POINTS - 1, params={}, seed=seed, sparse=sparse)
        return perf_counter() - start, np.transpose([counts[name] for name in initial])

    forms = {"sparse": True} | ({"dense": False} if len(initial) <= _FEW_SPECIES else {})
    return {name: _one_by_one(list(initial), partial(run_once, forms[name])) for name in forms}


def _in_items(text: str) -> str:
    """The model with its substance counted in molecules, as COPASI follows declared units."""
    import libsbml

    document = libsbml.readSBMLFromString(text)
    model = document.getModel()
    model.removeUnitDefinition("substance")
    definition = model.createUnitDefinition()
    definition.setId("substance")
    unit = definition.createUnit()
    unit.initDefaults()
    unit.setKind(libsbml.UNIT_KIND_ITEM)
    for holder in (model, *model.getListOfSpecies()):
        holder.setSubstanceUnits("substance")
    model.setExtentUnits("substance")
    return libsbml.writeSBMLToString(document)


def load_copasi(path: Path) -> dict[str, Run]:
    """The task itself, set up once, without the data frame that basico builds for each run."""
    import basico
    import COPASI

    logging.disable(logging.WARNING)
    model = basico.load_model_from_string(_in_items(_text(path)))
    task = model.getTask("Time-Course")

    def run(method: int, runs: int, t_end: float, seed: int) -> Sample:
        task.setMethodType(method)
        problem, settings = task.getProblem(), task.getMethod()
        problem.setAutomaticStepSize(False)
        problem.setTimeSeriesRequested(True)
        problem.setOutputStartTime(0.0)
        problem.setDuration(t_end)
        problem.setStepNumber(POINTS - 1)
        settings.getParameter("Max Internal Steps").setIntValue(_MOST_STEPS)
        settings.getParameter("Use Random Seed").setBoolValue(True)
        species = [one.getSBMLId() for one in model.getModel().getMetabolites()]

        def run_once(t_end: float, seed: int) -> tuple[float, np.ndarray]:
            settings.getParameter("Random Seed").setUIntValue(seed)
            if not task.initializeRaw(COPASI.CCopasiTask.OUTPUT_UI):
                raise NoResult("refuses")
            start = perf_counter()
            if not task.processRaw(True):
                raise NoResult("failed")
            seconds, series = perf_counter() - start, task.getTimeSeries()
            columns = {series.getSBMLId(i, model): i for i in range(series.getNumVariables())}
            amounts = np.full((POINTS, len(species)), np.nan)  # constant species are not recorded
            for index, name in enumerate(species):
                if name in columns:
                    amounts[:, index] = [series.getData(i, columns[name]) for i in range(POINTS)]
            return seconds, amounts

        return _one_by_one(species, run_once)(runs, t_end, seed)

    methods = {"direct": partial(run, COPASI.CTaskEnum.Method_directMethod)}
    if not model.getModel().getNumEvents():
        methods["Gibson-Bruck"] = partial(run, COPASI.CTaskEnum.Method_stochastic)
    return methods


def load_roadrunner(path: Path) -> dict[str, Run]:
    """Its one exact method."""
    import roadrunner

    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    runner = roadrunner.RoadRunner(_text(path))
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size = False
    runner.timeCourseSelections = species = list(runner.model.getFloatingSpeciesIds())

    def run_once(t_end: float, seed: int) -> tuple[float, np.ndarray]:
        runner.resetAll()
        runner.integrator.seed = seed
        start = perf_counter()
        amounts = runner.simulate(0, t_end, POINTS)
        return perf_counter() - start, np.array(amounts)

    return {"direct": _one_by_one(species, run_once)}


#: Each peer's loader, and the distribution that it comes in.
PEERS: dict[str, tuple[Callable[[Path], dict[str, Run]], str]] = {
    "bngsim": (load_bngsim, "bngsim"),
    "rebop": (load_rebop, "rebop"),
    "COPASI": (load_copasi, "python-copasi"),
    "roadrunner": (load_roadrunner, "libroadrunner"),
}


def time_peer(
    peer: str, work: Work, references: dict[float, Sample], rival: float, limit: float
) -> tuple[Timing | str, float]:
    """Time a peer's fastest method, and also give the seconds until it could first fire.

    `rival` is the best time of another peer for one run. Loading and running get `limit` each.
    """
    allow(limit)
    start = perf_counter()
    methods = PEERS[peer][0](work.path)
    allow(limit)
    method, run = next(iter(methods.items()))
    empty_run = run(1, work.t_end * 1e-9, 0).seconds
    setup = perf_counter() - start
    if empty_run > max(rival, _BUDGET):
        return f"over {duration(empty_run * work.runs)}", setup
    if empty_run > _SLOW_START:
        sample = run(1, work.t_end, 1)
        return Timing(sample.seconds * work.runs, method, sample, work.runs > 1), setup
    method = fastest(methods, work)
    to_beat = min(1.5 * rival, limit)
    return time_part(methods[method], method, work, references, _BUDGET, to_beat), setup
