"""The cores and memory that this process may use, also in a container or a batch job."""

import math
import os
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PROC = Path("/proc")
_GROUPS = Path("/sys/fs/cgroup")

#: The files of a control group, versions 2 and 1: limit, use, and the part of use that is cache.
_MEMORY_FILES = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def usable_cores() -> int:
    """How many threads can run at once."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return math.ceil(min(cores, _quota_of_cores()))


def free_memory() -> float:
    """How many more bytes can be used. It is infinite where the system does not say."""
    return max(min([math.inf, *_memory_bounds()]), 0)


@cache
def _quota_of_cores() -> float:
    quotas = [_words(group / "cpu.max") for group in _groups("")]
    quotas += [
        _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
        for group in _groups("cpu")
    ]
    shares = (int(quota[0]) / int(quota[1]) for quota in quotas if quota and quota[0].isdigit())
    return min(shares, default=math.inf)


def _memory_bounds() -> Iterator[float]:
    if (available := _number(_PROC / "meminfo", "MemAvailable:")) is not None:
        yield available * 1024
    elif "SC_PHYS_PAGES" in getattr(os, "sysconf_names", ()):
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if (address_space := _number(_PROC / "self/limits", "space")) is not None:
        yield address_space - (_number(_PROC / "self/status", "VmSize:") or 0) * 1024
    for controller, (limit_file, use_file, cache_field) in _MEMORY_FILES.items():
        for group in _groups(controller):
            if (limit := _number(group / limit_file)) is not None:
                cached = _number(group / "memory.stat", cache_field) or 0
                yield limit - (_number(group / use_file) or 0) + cached


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of those above it."""
    for line in _words(_PROC / "self/cgroup"):
        controllers, _, path = line.partition(":")[2].partition(":")
        if controller in controllers.split(","):
            inner = Path(path.lstrip("/"))
            yield from (_GROUPS / controller / level for level in (inner, *inner.parents))


def _number(path: Path, label: str | None = None) -> int | None:
    """The number after a label in a file, or else its first word, if that is a number."""
    words = _words(path)
    if label is not None:
        words = words[words.index(label) + 1 :] if label in words else []
    return int(words[0]) if words and words[0].isdigit() else None


def _words(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").split()
    except OSError:
        return []
