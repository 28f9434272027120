"""A batch of a job in a `.npz` file, as checkpoints hold it. Nothing is pickled."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sbml_ssa.execution.batches import RunBatch
from sbml_ssa.results import files
from sbml_ssa.results.moments import Block, Moments

_PER_RUN, _LOG = "run_", "log_"
#: The incidents that format version 1 has under another name.
_RENAMED = {"baffled": "inconclusive"}


def write_batch(path: Path, batch: RunBatch, job: str) -> None:
    """Write a batch atomically, with the digest of its job."""
    with files.atomic(path) as temporary:
        np.savez(temporary, job=job, **arrays_of(batch))


def read_batch(path: Path, job: str) -> RunBatch | None:
    """The batch in a file, or None if it is damaged or belongs to a job with another digest."""
    try:
        with path.open("rb") as stream, np.load(stream) as arrays:
            is_whole = arrays.zip.testzip() is None
            return (
                _from_arrays(_upgraded(dict(arrays))) if is_whole and arrays["job"] == job else None
            )
    except (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile):
        return None


def arrays_of(batch: RunBatch) -> dict[str, Any]:
    """The arrays that stand for a batch."""
    arrays = {
        "first": np.array(batch.first),
        "incidents": np.array(json.dumps(sorted(batch.incidents))),
        **{_PER_RUN + name: array for name, array in batch.arrays.items()},
        **{_LOG + name: rows for name, rows in batch.logs.items()},
    }
    if batch.values is not None:
        arrays["values"] = batch.values
    if blocks := batch.blocks:
        arrays["blocks"] = np.array([(each.first, each.end, each.moments.runs) for each in blocks])
        arrays["shifted"] = np.concatenate([each.moments.arrays for each in blocks], axis=2)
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
    incidents = json.loads(str(arrays["incidents"]))
    return RunBatch(
        first=int(arrays["first"]),
        arrays=_prefixed(arrays, _PER_RUN),
        values=arrays.get("values"),
        blocks=tuple(blocks),
        logs=_prefixed(arrays, _LOG),
        incidents=frozenset((_RENAMED.get(cause, cause), channel) for cause, channel in incidents),
    )


def _prefixed(arrays: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    return {key.removeprefix(prefix): it for key, it in arrays.items() if key.startswith(prefix)}


def _upgraded(arrays: dict[str, Any]) -> dict[str, Any]:
    """The arrays of format version 1 under their present names."""
    for name in {"firings", "stop_time"}.intersection(arrays):
        arrays[_PER_RUN + name] = arrays[name]
    if "jump_count" in arrays:
        counts = arrays["jump_count"]
        items = np.repeat(arrays["first"] + np.arange(len(counts)), counts)
        columns = items, arrays["jump_cause"], arrays["jump_time"], arrays["jump_values"]
        arrays[_LOG + "jumps"] = np.column_stack(columns)
    return arrays
