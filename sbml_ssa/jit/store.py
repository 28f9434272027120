"""numba's cache on disk, made to treat a damaged file as a missing one."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.ccallback import CFunc

from sbml_ssa import interrupts, locks
from sbml_ssa.jit.cache import announce

_DIGEST_BYTES = sha256().digest_size


def c_function(function: Callable[..., Any], signature: Any, cache: bool, **options: Any) -> Any:
    """What `numba.cfunc` gives."""

    with locks.PREPARING:
        compiled: Any = CFunc(function, (signature.args, signature.return_type), {}, options)
        compiled._cache = _cache_for(function) if cache else NullCache()
        compiled.compile()
    return compiled


def python_function(function: Callable[..., Any], signature: Any) -> Callable[..., Any]:
    """What `numba.njit` gives for one signature, cached and without the interpreter's lock."""
    with locks.PREPARING:
        compiled = numba.njit(nogil=True)(function)
        compiled._cache = _cache_for(function)
        compiled.compile(signature)
        compiled.disable_compile()
    return compiled


def lazy_function(function: Callable[..., Any], **options: Any) -> Any:
    """What `numba.njit` gives: it is compiled, with a notice, when it is first called."""
    compiled = numba.njit(nogil=True, **options)(function)
    compiled._cache = _cache_for(function, _AnnouncedCache)
    return compiled


def _cache_for(function: Callable[..., Any], kind: Any = None) -> Any:
    try:
        return (kind or _Cache)(function)
    except (RuntimeError, OSError):  # there is nowhere to write
        return NullCache()


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with interrupts.deferred():  # numba fills its registries here, and does so only once
            loaded = super().load_overload(signature, context)
            if loaded is None:
                context.typing_context.refresh()
        return loaded

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # such as a full disk
            super().save_overload(signature, compiled)


class _AnnouncedCache(_Cache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        if (loaded := super().load_overload(signature, context)) is None:
            announce()
        return loaded


class _CheckedFiles(IndexDataCacheFile):
    """Each file ends with a hash, because damaged machine code would crash or compute wrongly."""

    def _dump(self, content: Any) -> bytes:
        data = super()._dump(content)
        return data + sha256(data).digest()

    def _load_index(self) -> dict[Any, str]:
        try:
            return super()._load_index()
        except Exception:  # unpickling damaged bytes can raise anything
            return {}

    def _load_data(self, name: str) -> Any:
        content = Path(self._data_path(name)).read_bytes()
        data, digest = content[:-_DIGEST_BYTES], content[-_DIGEST_BYTES:]
        return pickle.loads(data) if sha256(data).digest() == digest else None
