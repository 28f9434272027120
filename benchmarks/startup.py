"""How long the command takes to start: its help, its first run ever, and a later run."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks.report import duration, figure, print_heading, print_table

_REPEATS = 7
_IMPORTS = ["-c", "import libsbml, sympy, numba"]
_HELP = ["-m", "sbml_ssa", "--help"]
_RUN = ["-m", "sbml_ssa", "run", "birth_death", "--t-end", "2"]
_ENSEMBLE = [*_RUN, "--runs", "1000"]


def timed(arguments: list[str], cache: str) -> tuple[float, str]:
    """The seconds that a fresh Python takes with these arguments, and what it says on stderr."""
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments],
        env={**os.environ, "NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""},
        capture_output=True,
        text=True,
        check=True,
    )
    return time.perf_counter() - start, done.stderr


def main() -> None:
    """Print the table. Warm figures are the least of several, taken in turn."""
    with tempfile.TemporaryDirectory() as cache:
        first, said = timed(_RUN, cache)
        assert "Compiling" in said, "the cache was not cold"
        commands = (_IMPORTS, _HELP, _RUN, _ENSEMBLE)
        rounds = [[timed(command, cache)[0] for command in commands] for _ in range(_REPEATS)]
    imports, help_, run, ensemble = map(min, zip(*rounds, strict=True))
    rows = {
        "`import libsbml, sympy, numba`": imports,
        "`sbml-ssa --help`": help_,
        "`sbml-ssa run birth_death --t-end 2`, the first time": first,
        "The same, with a warm cache": run,
        "The same, with `--runs 1000`": ensemble,
    }
    print_heading("Start-up", ["python-libsbml", "sympy"])
    print_table(
        ["Command", "Time", "Against the imports"],
        ([name, duration(time), f"{figure(time / imports)}x"] for name, time in rows.items()),
    )


if __name__ == "__main__":
    main()
