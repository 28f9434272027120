"""The entries of `log.yml`: what became of the archive, and of each document, task and output."""

import re
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import yaml

from sbml_ssa.errors import ModelWarning, SSAError
from sbml_ssa.results.files import atomic_text

Status = Literal["QUEUED", "RUNNING", "SUCCEEDED", "SKIPPED", "FAILED"]

#: What a faulty experiment raises. A ValueError is a value of its own that the library refused.
FAULTS = (SSAError, ValueError, OSError, MemoryError)
_LIBRARY_ADVICE = re.compile(r"\b(split|combinatorial)=")


@dataclass
class Entry:
    """One level of the log. `fields` holds what only this level has, such as the entries in it."""

    #: How a message names it, such as `study.sedml, task t1`.
    label: str
    fields: dict[str, Any] = field(default_factory=dict)
    status: Status = "QUEUED"
    exception: BaseException | None = None
    skip_reason: str | None = None
    remarks: list[str] = field(default_factory=list)
    duration: float | None = None

    @contextmanager
    def running(self) -> Iterator[None]:
        """Time the block, and record a fault in it instead of raising it."""
        self.status, start = "RUNNING", time.perf_counter()
        try:
            yield
        except BaseException as error:
            self.status, self.exception = "FAILED", error
            if not isinstance(error, FAULTS):
                raise
        else:
            if self.status == "RUNNING":
                self.status = "FAILED" if self.failures() else "SUCCEEDED"
        finally:
            self.duration = round(time.perf_counter() - start, 3)

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Record the block's warnings, and then pass each on once."""
        try:
            with warnings.catch_warnings(record=True) as heard:
                warnings.simplefilter("always", ModelWarning)
                yield
        finally:
            self.remarks = list(dict.fromkeys(_message(warning.message) for warning in heard))
            for remark in self.remarks:
                warnings.warn(self._labelled(remark), ModelWarning, stacklevel=2)

    def failures(self) -> list[str]:
        """The message of each fault here and in the entries within."""
        own = [self._labelled(_message(self.exception))] if self.exception else []
        within = (
            each for value in self.fields.values() if isinstance(value, list) for each in value
        )
        return own + [
            text for each in within if isinstance(each, Entry) for text in each.failures()
        ]

    def write(self, path: Path) -> None:
        """Write the log of which this is the top."""
        with atomic_text(path) as stream:
            yaml.safe_dump(_plain(self), stream, sort_keys=False, allow_unicode=True, width=100)

    def _labelled(self, text: str) -> str:
        """The text after the label, less the element's name if the text starts with that."""
        subject = text.partition(" (line ")[0]
        return f"{self.label.removesuffix(f', {subject}')}: {text}"


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if not isinstance(value, Entry):
        return value
    error, skipped = value.exception, value.skip_reason
    fields = {key: _plain(each) for key, each in value.fields.items()}
    return {
        **{key: each for key, each in fields.items() if key in ("id", "location")},
        "status": value.status,
        "exception": error and {"type": type(error).__name__, "message": _message(error)},
        "skipReason": skipped and {"type": "UnsupportedError", "message": skipped},
        "output": "\n".join(value.remarks) or None,
        "duration": value.duration,
        **fields,
    }


def _message(cause: BaseException | str) -> str:
    if isinstance(cause, KeyboardInterrupt):
        return "it was interrupted"
    text = str(cause) or repr(cause)
    if _LIBRARY_ADVICE.search(text):
        text += " SED-ML cannot set this: change the model, or simulate it with `sbml-ssa run`."
    return text
