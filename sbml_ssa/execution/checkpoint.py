"""A folder of finished runs, from which a job goes on after it was stopped.

`job.json` says which job it is. Each `runs-FIRST-END.npz` holds one batch, and appears atomically.
"""

import hashlib
import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from sbml_ssa.errors import warn
from sbml_ssa.execution.batch_files import arrays_of, read_batch, write_batch
from sbml_ssa.execution.batches import RunBatch, join
from sbml_ssa.execution.collector import Collector
from sbml_ssa.results import files
from sbml_ssa.steppers.methods import find

FORMAT_VERSION = 2

_JOB_FILE = "job.json"
_BATCH_FILE = re.compile(r"runs-(\d+)-\d+\.npz")
_VERSION_KEY = "sbml-ssa version"
#: The entries of the provenance that two calls must share.
_SAME = (
    "scan", "t_end", "points", "times", "runs", "first_run", "seed", "method", "options",
    "observe", "scale", "keep", "until",
)  # fmt: skip
_IF_GIVEN = ("table", "start")

#: Batches are written together, after a twentieth of the time so far, within these limits.
_LEAST_SECONDS, _MOST_SECONDS = 0.5, 60.0
_MOST_BYTES = 2**26


class Checkpoint:
    """The folder of one job."""

    def __init__(self, folder: str | Path) -> None:
        """Check the folder and read its job, if it has one. Nothing is written yet."""
        self._folder = files.as_path(folder)
        self._stored = self._read_job()
        #: What the user must be told about going on from this folder.
        self.notes: list[str] = []
        self._runs, self._digest = 1, ""
        self._has_failed = False
        self._unwritten: list[RunBatch] = []
        self._bytes = 0
        self._due = _LEAST_SECONDS

    def completed(
        self, seed: int | None, method: str, options: dict[str, Any]
    ) -> tuple[int | None, str, dict[str, Any]]:
        """The arguments, with what the folder's job chose for those that leave the choice open."""
        if not self._stored:
            return seed, method, options
        if method == "auto" and (known := find(self._stored["method"])) and known.exact:
            method, options = known.name, {**self._stored["options"], **options}
        return self._stored["seed"] if seed is None else seed, method, options

    def resume(
        self,
        collector: Collector,
        provenance: Mapping[str, Any],
        former_hash: Callable[[], str] = str,
    ) -> None:
        """Claim the folder for the job, and hand the collector the batches that it holds."""
        identity = {
            "model": provenance["model_hash"],
            _VERSION_KEY: provenance["versions"]["sbml-ssa"],
            **{key: provenance[key] for key in _SAME},
            **{key: _brief(provenance[key]) for key in _IF_GIVEN if key in provenance},
        }
        if self._stored is None and not self._claim(identity):
            self._stored = self._read_job()  # another job has come first
        if self._stored is not None:
            version = self._stored.get(_VERSION_KEY)
            if version != identity[_VERSION_KEY]:
                if identity["model"] != (known := self._stored.get("model")) == former_hash():
                    identity["model"] = known
                self.notes.append(
                    f"The checkpoint was begun by sbml-ssa {version}. Its runs are kept, so the "
                    "seed alone may not repeat this result."
                )
            identity[_VERSION_KEY] = version  # which is part of the digest in its batches
            self._check_same(self._stored, identity)
            files.check_writable(self._folder / _JOB_FILE)
        self._runs = collector.plan.runs
        self._digest = hashlib.sha256(json.dumps(identity).encode()).hexdigest()
        for batch in self._batches():
            collector.add(batch)

    def add(self, batch: RunBatch) -> None:
        """Hold a batch until the next flush."""
        self._unwritten.append(batch)
        self._bytes += sum(array.nbytes for array in arrays_of(batch).values())
        if self._bytes > _MOST_BYTES:
            self.flush()

    def flush_if_due(self, elapsed: float) -> None:
        """Flush often enough to lose little, and seldom enough to make few files."""
        if self._unwritten and elapsed >= self._due:
            self.flush()
            self._due = elapsed + min(max(elapsed / 20, _LEAST_SECONDS), _MOST_SECONDS)

    def flush(self) -> None:
        """Write the batches that are held, joining those that follow one another."""
        chains: list[list[RunBatch]] = []
        for batch in sorted(self._unwritten, key=lambda batch: batch.first):
            if not chains or chains[-1][-1].end != batch.first:
                chains.append([])
            chains[-1].append(batch)
        self._unwritten, self._bytes = [], 0
        for chain in chains:
            self._write(join(chain, self._runs))

    def _write(self, batch: RunBatch) -> None:
        """A full disk must not cost the runs that are in memory, so it only gets a warning."""
        try:
            write_batch(self._folder / f"runs-{batch.first}-{batch.end}.npz", batch, self._digest)
        except (OSError, ValueError) as error:
            if not self._has_failed:
                self._has_failed = True
                warn(f"The simulation goes on, but its checkpoint will lack some runs. {error}")

    def _read_job(self) -> dict[str, Any] | None:
        try:
            if not self._folder.exists() or all(map(_is_hidden, self._folder.iterdir())):
                return None
            stored = json.loads((self._folder / _JOB_FILE).read_bytes())
            version = int(stored["format_version"])
            if version in range(1, FORMAT_VERSION + 1):
                return {**stored["job"], "seed": int(stored["job"]["seed"])}
        except FileNotFoundError:
            raise self._refusal("has other files in it") from None
        except OSError as error:
            raise self._refusal(f"cannot be used: {error.strerror}") from None
        except (ValueError, KeyError, TypeError):
            raise self._refusal(f"has a damaged {_JOB_FILE}") from None
        raise self._refusal(f"has format version {version}, which needs a later sbml-ssa")

    def _claim(self, identity: Mapping[str, Any]) -> bool:
        """Write the job's file, unless there is one already."""
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise self._refusal(f"cannot be made: {error.strerror}") from None
        text = json.dumps({"format_version": FORMAT_VERSION, "job": identity}, indent=1)
        return files.create_once(self._folder / _JOB_FILE, text)

    def _check_same(self, stored: Mapping[str, Any], identity: Mapping[str, Any]) -> None:
        for key in (*identity, *_IF_GIVEN):
            there, here = (
                json.dumps(it.get(key)) for it in (stored, identity)
            )  # a scan's order counts
            if there != here:
                is_short = max(len(there), len(here)) <= 40
                detail = f"is {there} there and {here} here" if is_short else "differs"
                raise self._refusal(f"belongs to a different job: its {key} {detail}")

    def _refusal(self, problem: str) -> ValueError:
        return ValueError(
            f"The checkpoint folder {self._folder} {problem}. Give a new or empty folder."
        )

    def _batches(self) -> Iterator[RunBatch]:
        matches = (_BATCH_FILE.fullmatch(path.name) for path in self._folder.iterdir())
        reached = 0
        for first, name in sorted((int(match[1]), match[0]) for match in matches if match):
            if first < reached:  # two processes have run the job at once
                continue
            batch = read_batch(self._folder / name, self._digest)
            if batch and batch.first == first:
                reached = batch.end
                yield batch
            else:
                warn(f"{self._folder / name} is damaged or from another job. Its runs are redone.")
                with suppress(OSError):
                    (self._folder / name).rename(self._folder / f"{name}.unused")


def _brief(entry: Any) -> Any:
    """An entry without its account of earlier stages, whose checksum stands for them."""
    return {k: v for k, v in entry.items() if k != "stages"} if isinstance(entry, dict) else entry


def _is_hidden(path: Path) -> bool:
    """Such a file is the system's, or was left by a process that was killed while it wrote."""
    return path.name.startswith(".")
