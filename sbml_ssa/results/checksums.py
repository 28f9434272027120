"""A checksum for each array and each attribute of a dataset."""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

_ATTRIBUTE = "checksums"


def with_checksums(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset with one more attribute, which holds the checksums of all the rest."""
    return dataset.assign_attrs({_ATTRIBUTE: json.dumps(dict(_checksums(dataset)))})


def changed_parts(dataset: xr.Dataset) -> list[str]:
    """The arrays and attributes that have a checksum, and are missing or do not match it."""
    if _ATTRIBUTE not in dataset.attrs:
        return []
    found = dict(_checksums(dataset))
    stored = dict(json.loads(dataset.attrs[_ATTRIBUTE]))
    return [part for part, checksum in stored.items() if found.get(part) != checksum]


def _checksums(dataset: xr.Dataset) -> Iterator[tuple[str, int]]:
    """Parts are named as `ncdump` names them: `X`, `X:long_name`, and `:sbml` for a global one."""
    for key, value in dataset.attrs.items():
        if key != _ATTRIBUTE:
            yield f":{key}", _crc(value)
    for name, variable in dataset.variables.items():
        yield str(name), _crc(variable.values)
        for key, value in variable.attrs.items():
            yield f"{name}:{key}", _crc(value)


def _crc(value: Any) -> int:
    """The CRC-32 of texts in UTF-8 with a zero between them, or of little-endian numbers."""
    array = np.asarray(value, object if isinstance(value, str) else None)
    if array.dtype.kind in "OU":
        return zlib.crc32("\0".join(map(str, array.flat)).encode())
    return zlib.crc32(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
