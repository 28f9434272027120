"""Two Dask workers on this machine against two threads, and what a task costs the scheduler."""

import argparse
import time
from contextlib import AbstractContextManager
from functools import partial
from unittest import mock

import distributed
import xarray as xr

import sbml_ssa as ssa
from benchmarks import report
from benchmarks.studies import birth_death
from benchmarks.turns import seconds_of
from sbml_ssa.execution.schedule import Schedule

_TASKS = 2000


def _local_cluster() -> AbstractContextManager[distributed.LocalCluster]:
    """The scheduler runs in this process, and each worker in its own."""
    return distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def _cost_per_task(client: distributed.Client) -> float:
    """The processor time of the client and the scheduler together, for tasks of a few runs."""
    one_each = partial(ssa.simulate, birth_death(), 50, runs=64 * _TASKS, keep="summary")
    with mock.patch.object(Schedule, "_wanted", return_value=64):
        start = time.process_time()
        one_each(executor=client)
        return (time.process_time() - start) / _TASKS


def main(arguments: list[str] | None = None) -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="the length of the job")
    options = parser.parse_args(arguments)
    report.print_heading("Cluster", ["distributed"])

    job = partial(ssa.simulate, ssa.example("gene_expression"), 1000, seed=1, keep="summary")
    job(runs=100)
    runs = round(20_000 * options.seconds / seconds_of(partial(job, runs=20_000, threads=2)))
    results = []
    threads = seconds_of(lambda: results.append(job(runs=runs, threads=2)))
    with _local_cluster() as cluster, distributed.Client(cluster) as client:
        # The workers are new, so their time includes importing the library and compiling the model.
        workers = seconds_of(lambda: results.append(job(runs=runs, executor=client)))
        per_task = _cost_per_task(client)
    xr.testing.assert_identical(*(result.to_xarray() for result in results))
    lines = [
        [f"{runs:,} runs of gene expression, two threads", report.duration(threads)],
        ["The same on two workers of one thread", report.duration(workers)],
        ["Speed of the workers against the threads", f"{threads / workers:.0%}"],
        ["Processor time of client and scheduler for each task", report.duration(per_task)],
    ]
    report.print_table(["Measure", "Value"], lines)


if __name__ == "__main__":
    main()
