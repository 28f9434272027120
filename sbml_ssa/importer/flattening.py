"""The process that runs `flattener`, which is started once and kept.

It is not a fork of the caller, because a fork can wait for ever for a lock of another thread.
"""

import atexit
import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from sbml_ssa.errors import ModelError
from sbml_ssa.importer import flattener


class _Flattener:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        #: A parent's process, which a forked child must neither use nor wait for.
        self._inherited: list[subprocess.Popen[bytes]] = []

    def __call__(self, text: str) -> dict[str, Any] | None:
        """The outcome for a document's text, or None if libSBML crashed on it."""
        request = f"{json.dumps(text)}\n".encode()
        with self._lock:
            answer = b""
            try:
                if self._process is None or self._process.poll() is not None:
                    self.stop()
                    self._process = _start()
                assert self._process.stdin and self._process.stdout
                with suppress(OSError):
                    while request:
                        request = request[self._process.stdin.write(request) :]
                    while not answer.endswith(b"\n") and (more := self._process.stdout.read(2**20)):
                        answer += more
            finally:
                if not answer.endswith(b"\n"):  # also after Ctrl-C, as its answer is still due
                    self.stop()
        return json.loads(answer) if answer.endswith(b"\n") else None

    def stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with process:
                process.kill()

    def after_fork(self) -> None:
        if self._process is not None:
            assert self._process.stdin and self._process.stdout
            self._process.stdin.close()
            self._process.stdout.close()
            self._inherited.append(self._process)
        self._lock, self._process = threading.Lock(), None


def _start() -> subprocess.Popen[bytes]:
    try:
        return subprocess.Popen(
            [sys.executable, "-P", flattener.__file__, *map(str, sys.path)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # out of reach of the terminal's Ctrl-C
        )
    except OSError as error:
        raise ModelError(
            f"its submodels are put together by a process that cannot start: {error}"
        ) from None


flatten = _Flattener()
atexit.register(flatten.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=flatten.after_fork)
