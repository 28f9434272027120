"""The lock for all that threads prepare and share, and forking while they do so.

A forked child has none of its parent's other threads, so a lock that one of them held would never
be released, and what it guarded would stay half made. A fork therefore waits for them.
"""

# concurrent.futures and logging take locks before a fork too. Imported first, they take them last.
import _imp
import concurrent.futures.thread  # noqa: F401
import logging  # noqa: F401
import os
import sys
import threading
import time
from contextlib import AbstractContextManager
from functools import cached_property
from types import FrameType
from typing import Any

from sbml_ssa.interrupts import is_import

#: Held while tables are derived or code is compiled. With one lock there is no order to get wrong.
PREPARING = threading.RLock()

_MOST_SECONDS_FOR_IMPORTS = 30.0
_inner_locks: list[AbstractContextManager[Any]] = []


def hold_while_forking(lock: AbstractContextManager[Any]) -> None:
    """Make a fork wait for a library's lock too. Its holder must never wait for `PREPARING`."""
    with PREPARING:
        _inner_locks.append(lock)


def _before_fork() -> None:
    deadline = time.monotonic() + _MOST_SECONDS_FOR_IMPORTS
    _acquire_all()
    while _others_are_importing() and time.monotonic() < deadline:  # each module has a lock
        _release_all()
        time.sleep(0.01)
        _acquire_all()


def _acquire_all() -> None:
    PREPARING.acquire()
    for lock in _inner_locks:
        lock.__enter__()
    _imp.acquire_lock()  # so that no import begins


def _release_all() -> None:
    _imp.release_lock()
    for lock in reversed(_inner_locks):
        lock.__exit__(None, None, None)
    PREPARING.release()


def _others_are_importing() -> bool:
    frames = sys._current_frames()
    del frames[threading.get_ident()]
    return any(map(_imports_for_us, frames.values()))


def _imports_for_us(frame: FrameType | None) -> bool:
    is_importing = False
    while frame:
        is_importing = is_importing or is_import(frame)
        if is_importing and _is_ours(frame.f_globals.get("__name__", "")):
            return True
        frame = frame.f_back
    return False


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == __package__


def _renew_locks_of_properties() -> None:
    """In Python 3.11, each `cached_property` has a lock that it holds while it computes."""
    modules = [module for name, module in list(sys.modules.items()) if _is_ours(name)]
    values = (each for module in modules for each in vars(module).values())
    classes = {each for each in values if isinstance(each, type)}
    for member in (member for cls in classes for member in vars(cls).values()):
        if isinstance(member, cached_property) and "lock" in vars(member):
            vars(member)["lock"] = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_release_all, after_in_child=_release_all
    )
    os.register_at_fork(after_in_child=_renew_locks_of_properties)
