"""This library, timed through `simulate` once its kernels are compiled."""

from time import perf_counter
from typing import Any

import numpy as np

import sbml_ssa as ssa
from benchmarks.timing import end_times, time_part, time_whole
from benchmarks.work import POINTS, Run, Sample, Timing, Work

_METHOD_BUDGET, _METHOD_REPEAT_BUDGET = 0.3, 0.7
_REFERENCE_RUNS = (12, 4096)
_REFERENCE_SEED = 99


def runner(model: Any, method: str = "auto", threads: int = 1, **arguments: Any) -> Run:
    """The `Run` of a model under one method."""

    def run(runs: int, t_end: float, seed: int) -> Sample:
        start = perf_counter()
        result = ssa.simulate(
            model,
            t_end=t_end,
            points=POINTS,
            runs=runs,
            seed=seed,
            method=method,
            threads=threads,
            progress=False,
            **arguments,
        )
        seconds = perf_counter() - start
        recorded = arguments.get("observe", model.species)
        averages = {name: np.mean(result[name], axis=1) for name in recorded}
        return Sample(seconds, t_end, averages, runs, int(result.firings.sum()))

    return run


def time_methods(
    work: Work, methods: list[str], with_references: bool
) -> tuple[Timing, dict[str, Timing | str], dict[float, Sample]]:
    """Time `auto` and the methods. The references are ensembles of `auto` at each end time."""
    model = ssa.load(work.path)
    chosen = method_chosen(model)
    auto = time_whole(runner(model), chosen, work)
    if not (methods or with_references):
        return auto, {}, {}
    runs, parallel = int(np.clip(work.runs, *_REFERENCE_RUNS)), runner(model, threads=2)
    references = {t_end: parallel(runs, t_end, _REFERENCE_SEED) for t_end in end_times(work)}
    rival = 2 * auto.seconds  # a method within this is timed on all of the work
    timings: dict[str, Timing | str] = {}
    for method in methods:
        try:
            run, budget = runner(model, method), max(_METHOD_BUDGET, rival * (work.runs > 1))
            timings[method] = (
                auto
                if method == chosen
                else time_part(run, method, work, references, budget, rival, _METHOD_REPEAT_BUDGET)
            )
        except ssa.UnsupportedError:
            timings[method] = "refuses"
    return auto, timings, references


def method_chosen(model: Any) -> str:
    """What `auto` picks for the model."""
    one = list(model.species)[:1]
    return ssa.simulate(model, t_end=1e-12, observe=one, progress=False).provenance["method"]


def nanoseconds_per_firing(run: Run, t_end: float) -> float:
    """The cost of a run less that of its first quarter, so that setting up does not count."""
    run(1, t_end * 1e-6, 0)
    part, whole = (
        min((run(1, end, 1) for _ in range(2)), key=lambda sample: sample.seconds)
        for end in (t_end / 4, t_end)
    )
    return 1e9 * (whole.seconds - part.seconds) / (whole.firings - part.firings)
