"""A piece of a job in a `.npz` file, as checkpoints hold it. Nothing is pickled."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sbml_ssa.execution.batches import RunBatch
from sbml_ssa.execution.plan import Jumps
from sbml_ssa.results import files
from sbml_ssa.results.moments import Block, Moments


def write_batch(path: Path, piece: RunBatch, job: str) -> None:
    """Write a piece atomically, with the digest of its job."""
    with files.atomic(path) as temporary:
        np.savez(temporary, job=job, **arrays_of(piece))


def read_batch(path: Path, job: str) -> RunBatch | None:
    """The piece in a file, or None if it is damaged or belongs to a job with another digest."""
    try:
        with path.open("rb") as stream, np.load(stream) as arrays:
            is_whole = arrays.zip.testzip() is None
            return _from_arrays(dict(arrays)) if is_whole and arrays["job"] == job else None
    except (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile):
        return None


def arrays_of(piece: RunBatch) -> dict[str, Any]:
    """The arrays that stand for a piece."""
    arrays = {
        "first": np.array(piece.first),
        "firings": piece.firings,
        "stop_time": piece.stop_time,
        "incidents": np.array(json.dumps(sorted(piece.incidents))),
    }
    if piece.values is not None:
        arrays["values"] = piece.values
    if blocks := piece.blocks:
        arrays["blocks"] = np.array([(each.first, each.end, each.moments.runs) for each in blocks])
        arrays["shifted"] = np.concatenate([each.moments.arrays for each in blocks], axis=2)
    if piece.jumps:
        arrays["jump_count"] = np.array([len(run.time) for run in piece.jumps])
        for name in ("time", "cause", "values"):
            arrays[f"jump_{name}"] = np.concatenate([getattr(run, name) for run in piece.jumps])
    return arrays


def _from_arrays(arrays: Mapping[str, Any]) -> RunBatch:
    blocks, point = [], 0
    for first, end, runs in arrays["blocks"].tolist() if "values" not in arrays else ():
        points = slice(point, point + (end - first) // runs)
        if "shifted" in arrays:
            moments = Moments(runs, *arrays["shifted"][:, :, points])
        else:  # the first release kept plain totals
            moments = Moments.from_total(runs, *arrays["moments"][:, :, points])
        blocks.append(Block(first, end, moments))
        point = points.stop
    jumps: tuple[Jumps, ...] = ()
    if "jump_count" in arrays:
        cuts = np.cumsum(arrays["jump_count"])[:-1]
        columns = (np.split(arrays[f"jump_{name}"], cuts) for name in ("time", "cause", "values"))
        jumps = tuple(map(Jumps, *columns))
    return RunBatch(
        first=int(arrays["first"]),
        firings=arrays["firings"],
        stop_time=arrays["stop_time"],
        values=arrays.get("values"),
        blocks=tuple(blocks),
        jumps=jumps,
        incidents=frozenset(map(tuple, json.loads(str(arrays["incidents"])))),
    )
