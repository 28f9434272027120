"""How a loaded model is timed. The same rules hold for every simulator."""

from collections.abc import Mapping
from dataclasses import replace

from benchmarks.work import Run, Sample, Timing, Work

_MOST_REPEATS = 20
#: Seconds of repeats. A shared machine has slow spells, which must be outlasted.
_REPEAT_BUDGET = 4.0
_LONG_ENOUGH = 0.15


def end_times(work: Work, count: int = 7) -> list[float]:
    """Shortened end times that grow to the work's own."""
    return [work.t_end / 4**power for power in reversed(range(count))]


def _overhead(run: Run, work: Work) -> float:
    """The seconds of a run in which nothing happens, once the method is warm."""
    return min(run(1, work.t_end * 1e-9, 0).seconds for _ in range(2))


def fastest(methods: dict[str, Run], work: Work) -> str:
    """The winner on more and more of the work."""
    if len(methods) == 1:
        return next(iter(methods))
    overheads = {name: _overhead(run, work) for name, run in methods.items()}
    more_runs = [(4**power, work.t_end) for power in range(1, 10) if 4**power <= work.runs]
    for runs, t_end in [*((1, t_end) for t_end in end_times(work, 10)), *more_runs]:
        shortened = t_end < work.t_end  # then the overhead would count for too much
        seconds = {
            name: run(runs, t_end, 0).seconds - shortened * overheads[name]
            for name, run in methods.items()
        }
        winner = min(seconds, key=seconds.get)
        noise = shortened * max(overheads.values())
        if max(seconds.values()) > _LONG_ENOUGH + noise:
            break
    return winner


def time_whole(run: Run, method: str, work: Work) -> Timing:
    """Time all of the work, after a short call that compiles what it needs."""
    run(work.runs, end_times(work)[0], 0)
    sample = _best_of_repeats(run, run(work.runs, work.t_end, 1))
    return Timing(sample.seconds, method, sample, scaled=False)


def time_part(
    run: Run,
    method: str,
    work: Work,
    references: Mapping[float, Sample],
    budget: float,
    to_beat: float,
    repeat_budget: float = _REPEAT_BUDGET,
) -> Timing:
    """Time about `budget` seconds' worth of the runs, and scale up.

    One run is never cut short unless it is on course for over `to_beat` seconds. Its time is then
    scaled by the firings of the `references`, which are samples at each of the `end_times`.
    """
    overhead = _overhead(run, work)
    for t_end in end_times(work)[:-1]:
        sample = run(1, t_end, 1)
        if sample.seconds - overhead > budget / 2 + overhead:
            share = references[t_end].firings / references[work.t_end].firings
            whole = overhead + (sample.seconds - overhead) / share
            if whole > to_beat:
                return Timing(whole * work.runs, method, sample, scaled=True)
            break
    sample = run(1, work.t_end, 1)
    while sample.runs < work.runs and sample.seconds < budget / 2:
        fitting = sample.runs * min(budget / sample.seconds, 64)
        sample = run(int(min(work.runs, fitting)), work.t_end, 1)
    sample = _best_of_repeats(run, sample, repeat_budget)
    seconds = sample.seconds * work.runs / sample.runs
    return Timing(seconds, method, sample, scaled=sample.runs < work.runs)


def _best_of_repeats(run: Run, sample: Sample, budget: float = _REPEAT_BUDGET) -> Sample:
    """The sample with its least time in the repeats that fit: other processes only add time."""
    repeats = min(_MOST_REPEATS - 1, int(budget / sample.seconds))
    seconds = [run(sample.runs, sample.t_end, 1).seconds for _ in range(repeats)]
    return replace(sample, seconds=min([sample.seconds, *seconds]))
