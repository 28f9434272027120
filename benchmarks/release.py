"""The rows of the other benchmarks, in turns against an earlier release in a folder.

Each side lives in a process of its own, which is kept between its turns. Both run on one core.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median, quantiles

from benchmarks import networks, small
from benchmarks.report import add_data_flag, duration, figure, is_wanted, parser_for, print_table
from benchmarks.turns import cores, keep_to

_ROUNDS = 9
#: It reads a request from each line, and answers with the seconds that it took.
_SERVER = """
import json, sys, time, warnings
import sbml_ssa as ssa
warnings.simplefilter("ignore")
models = {}
for line in sys.stdin:
    source, arguments = json.loads(line)
    model = models[source] = models.get(source) or ssa.load(source)
    start = time.perf_counter()
    ssa.simulate(model, threads=1, seed=1, progress=False, **arguments)
    print(time.perf_counter() - start, flush=True)
"""
_FIRST_RUN = ["-m", "sbml_ssa", "run", "birth_death", "--t-end", "2"]


def _python(folder: Path, arguments: list[str], **settings: str) -> subprocess.Popen[str]:
    environment = {**os.environ, "PYTHONPATH": str(folder), **settings}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(
        [sys.executable, *arguments], cwd=folder, env=environment, text=True, **pipes
    )


def _ask(server: subprocess.Popen[str], request: str) -> float:
    print(request, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def _first_run(folder: Path) -> float:
    with tempfile.TemporaryDirectory() as cache:
        start = time.perf_counter()
        with _python(folder, _FIRST_RUN, NUMBA_CACHE_DIR=cache) as process:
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
        yield work.name, json.dumps([str(work.path), {"t_end": work.t_end, "runs": work.runs}])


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
        if is_wanted("first run", options.only):
            yield _row("The first run", [list(map(_first_run, folders)) for _ in range(2)])

    with _python(folders[0], ["-c", _SERVER]) as old, _python(folders[1], ["-c", _SERVER]) as new:
        print_table(["Work", "The release", "This", "Ratio", "Quartiles"], rows([old, new]))


if __name__ == "__main__":
    main()
