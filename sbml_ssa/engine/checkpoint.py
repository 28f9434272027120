"""A folder of finished runs, from which a job goes on after it was stopped.

`job.json` says which job it is. Each `runs-FIRST-END.npz` holds one piece, and appears atomically.
"""

import json
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sbml_ssa.engine.job import Job, Jumps
from sbml_ssa.engine.pieces import Piece, join
from sbml_ssa.engine.progress import warn
from sbml_ssa.results import files
from sbml_ssa.results.moments import Block, Moments

FORMAT_VERSION = 1

_JOB_FILE = "job.json"
_PIECE_FILE = re.compile(r"runs-(\d+)-(\d+)\.npz")
#: The entries of the provenance that two calls must share, besides the library's version.
_SAME = (
    "scan", "t_end", "points", "times", "runs", "first_run", "seed", "method", "options",
    "observe", "scale", "keep", "until",
)  # fmt: skip

#: Pieces are written together, after a twentieth of the time so far, within these limits.
_LEAST_SECONDS, _MOST_SECONDS = 0.5, 60.0
_MOST_BYTES = 2**26


class Checkpoint:
    """The folder of one job."""

    def __init__(self, folder: str | Path) -> None:
        """Check the folder and read its job, if it has one. Nothing is written yet."""
        self._folder = files.as_path(folder)
        self._stored = self._read_job()
        self._runs = 1
        self._unwritten: list[Piece] = []
        self._bytes = 0
        self._due = _LEAST_SECONDS

    @property
    def seed(self) -> int | None:
        """The seed of the job that the folder holds."""
        return self._stored["seed"] if self._stored else None

    def resume(self, job: Job, provenance: Mapping[str, Any]) -> Iterator[Piece]:
        """Claim the folder for the job, and give the pieces that it already holds."""
        identity = {
            "model": provenance["model_hash"],
            "sbml-ssa version": provenance["versions"]["sbml-ssa"],
            **{key: provenance[key] for key in _SAME},
        }
        if self._stored is None:
            self._write_job(identity)
        else:
            self._check_same(self._stored, identity)
            files.check_writable(self._folder / _JOB_FILE)
        self._runs = job.runs
        return self._pieces()

    def add(self, piece: Piece) -> None:
        """Hold a piece until the next flush."""
        self._unwritten.append(piece)
        self._bytes += sum(array.nbytes for array in _to_arrays(piece).values())
        if self._bytes > _MOST_BYTES:
            self.flush()

    def flush_if_due(self, elapsed: float) -> None:
        """Flush often enough to lose little, and seldom enough to make few files."""
        if self._unwritten and elapsed >= self._due:
            self.flush()
            self._due = elapsed + min(max(elapsed / 20, _LEAST_SECONDS), _MOST_SECONDS)

    def flush(self) -> None:
        """Write the pieces that are held, joining those that follow one another."""
        chains: list[list[Piece]] = []
        for piece in sorted(self._unwritten, key=lambda piece: piece.first):
            if not chains or chains[-1][-1].end != piece.first:
                chains.append([])
            chains[-1].append(piece)
        self._unwritten, self._bytes = [], 0
        for chain in chains:
            piece = join(chain, self._runs)
            with files.atomic(self._folder / f"runs-{piece.first}-{piece.end}.npz") as temporary:
                np.savez(temporary, **_to_arrays(piece))

    def _read_job(self) -> dict[str, Any] | None:
        try:
            names = [path.name for path in self._folder.iterdir()]
            if all(name.startswith(".") for name in names):
                return None
            stored = (
                json.loads((self._folder / _JOB_FILE).read_bytes()) if _JOB_FILE in names else {}
            )
            version = stored["format_version"]
            job = {"seed": int(stored["job"]["seed"]), **stored["job"]} if version == 1 else None
        except FileNotFoundError:
            return None
        except OSError as error:
            raise self._refusal(f"cannot be used: {error.strerror}") from None
        except (ValueError, KeyError, TypeError):
            raise self._refusal(f"has other files in it, or a damaged {_JOB_FILE}") from None
        if version != FORMAT_VERSION:
            raise self._refusal(f"has format version {version}, which needs a later sbml-ssa")
        return job

    def _write_job(self, identity: Mapping[str, Any]) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise self._refusal(f"cannot be made: {error.strerror}") from None
        with files.atomic_text(self._folder / _JOB_FILE) as stream:
            json.dump({"format_version": FORMAT_VERSION, "job": identity}, stream, indent=1)

    def _check_same(self, stored: Mapping[str, Any], identity: Mapping[str, Any]) -> None:
        for key, value in identity.items():
            there, here = json.dumps(stored.get(key)), json.dumps(value)  # a scan's order counts
            if there != here:
                is_short = max(len(there), len(here)) <= 40
                detail = f"is {there} there and {here} here" if is_short else "differs"
                raise self._refusal(f"belongs to a different job: its {key} {detail}")

    def _refusal(self, problem: str) -> ValueError:
        return ValueError(
            f"The checkpoint folder {self._folder} {problem}. Give a new or empty folder."
        )

    def _pieces(self) -> Iterator[Piece]:
        matches = filter(
            None, (_PIECE_FILE.fullmatch(path.name) for path in self._folder.iterdir())
        )
        reached = 0
        for first, end, name in sorted((int(each[1]), int(each[2]), each[0]) for each in matches):
            if first < reached:  # two processes have run the job at once
                continue
            try:
                with (self._folder / name).open("rb") as stream, np.load(stream) as arrays:
                    piece = _from_arrays(dict(arrays))
            except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
                piece = None
            if piece and (piece.first, piece.end) == (first, end):
                reached = end
                yield piece
            else:
                warn(f"{self._folder / name} is damaged, so its runs are done again.")


def _to_arrays(piece: Piece) -> dict[str, Any]:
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
        arrays["moments"] = np.concatenate([each.moments.arrays for each in blocks], axis=2)
    if piece.jumps:
        arrays["jump_count"] = np.array([len(run.time) for run in piece.jumps])
        for name in ("time", "cause", "values"):
            arrays[f"jump_{name}"] = np.concatenate([getattr(run, name) for run in piece.jumps])
    return arrays


def _from_arrays(arrays: Mapping[str, Any]) -> Piece:
    blocks, point = [], 0
    for first, end, runs in arrays["blocks"].tolist() if "values" not in arrays else ():
        points = slice(point, point + (end - first) // runs)
        blocks.append(Block(first, end, Moments(runs, *arrays["moments"][:, :, points])))
        point = points.stop
    jumps: tuple[Jumps, ...] = ()
    if "jump_count" in arrays:
        cuts = np.cumsum(arrays["jump_count"])[:-1]
        columns = (np.split(arrays[f"jump_{name}"], cuts) for name in ("time", "cause", "values"))
        jumps = tuple(map(Jumps, *columns))
    return Piece(
        first=int(arrays["first"]),
        firings=arrays["firings"],
        stop_time=arrays["stop_time"],
        values=arrays.get("values"),
        blocks=tuple(blocks),
        jumps=jumps,
        incidents=frozenset(map(tuple, json.loads(str(arrays["incidents"])))),
    )
