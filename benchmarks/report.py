"""The command line and the Markdown that the benchmarks share."""

import argparse
import os
import platform
import re
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path

from benchmarks.work import Timing


def parser_for(description: str | None) -> argparse.ArgumentParser:
    """A parser with the flag that picks rows."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--only", nargs="+", metavar="TEXT", help="only the rows whose name holds one of these"
    )
    return parser


def add_data_flag(parser: argparse.ArgumentParser, required: bool = True) -> None:
    """Add the flag for the folder of public models."""
    data = os.environ.get("SBML_SSA_DATA")
    parser.add_argument(
        "--data",
        type=_folder,
        default=data,
        required=required and not data,
        help="the folder of public models (default: $SBML_SSA_DATA)",
    )


def _folder(text: str) -> Path:
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a folder")
    return Path(text).resolve()


def is_wanted(name: str, only: list[str] | None) -> bool:
    """Whether `--only` lets a row through."""
    return only is None or any(text.lower() in name.lower() for text in only)


def print_heading(title: str, packages: Iterable[str] = ()) -> None:
    """A section's title, with the hardware and the versions."""
    from llvmlite import binding

    import sbml_ssa

    features = binding.get_host_cpu_features()
    sets = {"avx512f": "AVX-512", "avx2": "AVX2", "neon": "NEON"}
    vectors = next((name for flag, name in sets.items() if features.get(flag)), "no AVX2")
    versions = [f"{name} {metadata.version(name)}" for name in ("numba", *packages)]
    print(f"## {title}\n\n{_processor()} ({vectors}), {os.cpu_count()} cores, {platform.system()}.")
    print(f"Python {platform.python_version()}, sbml-ssa {sbml_ssa.__version__}, ", end="")
    print(", ".join(versions) + ".\n", flush=True)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    found = info.exists() and re.search(r"model name\s*: (.*)", info.read_text())
    return found[1] if found else platform.processor() or platform.machine()


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A Markdown table, whose rows appear as they are measured."""
    print("| " + " | ".join(header) + " |\n|---|" + "--:|" * (len(header) - 1), flush=True)
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)
    print()


def figure(value: float) -> str:
    """A positive number to three digits, without an exponent."""
    return f"{float(f'{value:.3g}'):,g}" if value < 1e6 else f"{value:,.0f}"


def duration(seconds: float) -> str:
    """A time in milliseconds or seconds."""
    return f"{figure(seconds * 1e3)} ms" if seconds < 1 else f"{figure(seconds)} s"


def cell(timing: Timing | str) -> str:
    """A timing, marked if it was scaled up, or the reason why there is none."""
    if isinstance(timing, str):
        return timing
    return duration(timing.seconds) + ("†" if timing.scaled else "")
