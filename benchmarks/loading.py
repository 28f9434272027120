"""Time from a file to a model that is ready to run, as a multiple of libSBML's own parse time."""

import gzip
import tempfile
import time
from pathlib import Path

from benchmarks.family import LAWS, family_member
from benchmarks.isolation import isolated, peak_bytes
from benchmarks.report import (
    add_data_flag,
    duration,
    figure,
    is_wanted,
    parser_for,
    print_heading,
    print_table,
)

_NETWORKS = ("multistate", "multisite2", "egfr_net", "BCR", "fceri_gamma2")
_SIZES = (1_000, 10_000, 100_000)
_AT_ONCE = 1e-12


def parse_seconds(path: Path) -> float:
    """libSBML's time to read the file."""
    import libsbml

    start = time.perf_counter()
    document = libsbml.readSBMLFromFile(str(path))
    seconds = time.perf_counter() - start
    assert document.getModel() is not None
    return seconds


def measure(path: Path, warm_up: str) -> tuple[int, float, float, float]:
    """The reactions, the seconds to load, the seconds until a run has started, and the peak GB."""
    import sbml_ssa as ssa

    def start_run(model: ssa.Model) -> None:
        ssa.simulate(model, t_end=_AT_ONCE, points=2, threads=1, progress=False)

    for other in (ssa.load(warm_up), ssa.example("birth_death")):
        start_run(other)  # imports and numba's start-up are not part of loading
    start = time.perf_counter()
    model = ssa.load(path)
    loaded = time.perf_counter()
    start_run(model)
    ready = time.perf_counter()
    return len(model.reactions), loaded - start, ready - start, peak_bytes() / 1e9


def row(name: str, path: Path) -> list[str]:
    """One model's figures. Each side has a fresh process."""
    parse = isolated(parse_seconds, path)
    reactions, loaded, ready, peak = isolated(measure, path, family_member(1_000, LAWS[1]))
    times = [duration(seconds) for seconds in (parse, loaded, ready)]
    return [name, f"{reactions:,}", *times, f"{figure(ready / parse)}x", f"{peak:.2f} GB"]


def main(arguments: list[str] | None = None) -> None:
    """Print the table for the published networks, if they are at hand, and generated ones."""
    parser = parser_for(__doc__)
    add_data_flag(parser, required=False)
    options = parser.parse_args(arguments)
    names = _NETWORKS if options.data else ()
    paths = {name: options.data / "networks" / f"{name}.xml.gz" for name in names}
    with tempfile.TemporaryDirectory() as scratch:
        for law in LAWS:
            for size in _SIZES:
                if is_wanted(name := f"{law}, {size:,}", options.only):
                    paths[name] = Path(scratch) / f"{len(paths)}.xml.gz"
                    paths[name].write_bytes(gzip.compress(family_member(size, law).encode(), 1))
        print_heading("Loading", ["python-libsbml"])
        print_table(
            ["Model", "Reactions", "libSBML", "`load`", "Ready to run", "Ratio", "Peak memory"],
            (row(name, path) for name, path in paths.items() if is_wanted(name, options.only)),
        )


if __name__ == "__main__":
    main()
