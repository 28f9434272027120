"""The rows of the other benchmarks, in turns against an earlier release in a folder.

Each side lives in a process of its own, which is kept between its turns. Both run on one core.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median, quantiles

from benchmarks import clocks, leaping, networks, small, studies
from benchmarks.family import LAWS
from benchmarks.report import add_data_flag, duration, figure, is_wanted, parser_for, print_table
from benchmarks.turns import cores, keep_to

_ROUNDS, _SIZES = 7, (100, 1_000, 10_000, 100_000)
#: Each line is an expression that gives a call. It answers with the seconds that the call takes.
_SERVER = """
import sys, time, warnings
from functools import lru_cache, partial
import sbml_ssa as ssa
from benchmarks import clocks, studies
from benchmarks.family import family_member
warnings.simplefilter("ignore")
def runs(model, t_end, **more):
    model = model if isinstance(model, ssa.Model) else ssa.load(model)
    return partial(ssa.simulate, model, t_end, threads=1, seed=1, progress=False, **more)
def on_a_cluster(model, t_end, **more):
    from benchmarks.cluster import _local_cluster
    client = _local_cluster().get_client()
    return partial(ssa.simulate, model, t_end, executor=client, seed=1, progress=False, **more)
def loading(text):
    return lambda: runs(text, 1e-9, points=2)()
call_for = lru_cache(1)(lambda line: eval(line, globals()))
for line in sys.stdin:
    call, start = call_for(line), time.perf_counter()
    call()
    print(time.perf_counter() - start, flush=True)
"""
_RUN = ["-m", "sbml_ssa", "run", "birth_death", "--t-end", "2"]
#: The arguments of each, and whether it starts with an empty cache.
_COMMANDS = {
    "command: help": (["-m", "sbml_ssa", "--help"], False),
    "command: a run": (_RUN, False),
    "command: the first run": (_RUN, True),
}


def _python(folder: Path, arguments: list[str], **settings: str) -> subprocess.Popen[str]:
    environment = {**os.environ, "PYTHONPATH": str(folder), **settings}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(
        [sys.executable, *arguments], cwd=folder, env=environment, text=True, **pipes
    )


def _ask(server: subprocess.Popen[str], request: str) -> float:
    print(request, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def _command(folder: Path, arguments: list[str], is_cold: bool) -> float:
    with tempfile.TemporaryDirectory() as cache:
        start = time.perf_counter()
        with _python(folder, arguments, **{"NUMBA_CACHE_DIR": cache} if is_cold else {}) as process:
            process.communicate()
        assert process.returncode == 0
        return time.perf_counter() - start


def _row(name: str, rounds: list[list[float]]) -> list[str]:
    ratios = [now / before for before, now in rounds]
    low, _, high = quantiles(ratios, method="inclusive")
    before, now = (duration(median(side)) for side in zip(*rounds, strict=True))
    return [name, before, now, figure(median(ratios)), f"{figure(low)} to {figure(high)}"]


def _requests(data: Path) -> Iterator[tuple[str, str]]:
    for work in (*small.works(data), *networks.networks(data), *networks.biomodels(data)):
        yield work.name, f"runs({str(work.path)!r}, {work.t_end}, runs={work.runs})"
    for law in LAWS:
        for size in _SIZES:
            model = f"family_member({size}, {law!r})"
            yield f"size: {law}, {size:,}", f"runs({model}, {1e4 / size}, observe='S0')"
        yield f"loading: {law}, 1,000", f"loading(family_member(1000, {law!r}))"
    for name in studies._studies(1):
        yield f"study: {name}", f"studies._studies(1)[{name!r}]"
    for name, _ in clocks.models():
        model = f"dict(clocks.models())[{name!r}]"
        yield f"ring: {name}", f"runs({model}, 2.5e5, method={clocks.BASELINE!r})"
    summary = "ssa.example('gene_expression'), 100, runs=20_000, keep='summary'"
    yield "cluster: a summary", f"on_a_cluster({summary})"
    for name, example in leaping.EXAMPLES.items():
        text = f"{example.text}; X = 1e6"
        yield f"tau-leaping: {name}", f"runs({text!r}, 10, runs=1024, method='tau-leaping')"


def main() -> None:
    """Print the table."""
    parser = parser_for(__doc__)
    parser.add_argument("release", type=Path, help="a checkout of the release")
    parser.add_argument("--rounds", type=int, default=_ROUNDS)
    add_data_flag(parser)
    options = parser.parse_args()
    folders = [options.release.resolve(), Path(__file__).resolve().parents[1]]
    keep_to(cores()[:1])

    def rows(servers: list[subprocess.Popen[str]]) -> Iterator[list[str]]:
        for name, request in _requests(options.data):
            if is_wanted(name, options.only):
                rounds = [[_ask(it, request) for it in servers] for _ in range(1 + options.rounds)]
                yield _row(name, rounds[1:])
        for name, (arguments, is_cold) in _COMMANDS.items():
            if is_wanted(name, options.only):
                count = 3 if is_cold else options.rounds
                yield _row(
                    name, [[_command(f, arguments, is_cold) for f in folders] for _ in range(count)]
                )

    with _python(folders[0], ["-c", _SERVER]) as old, _python(folders[1], ["-c", _SERVER]) as new:
        print_table(["Work", "The release", "This", "Ratio", "Quartiles"], rows([old, new]))


if __name__ == "__main__":
    main()
