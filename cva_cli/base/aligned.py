"""Large arrays. They start on a cache line, unlike numpy's own, as a vector that straddles two costs two loads."""

import math
import mmap
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Number = TypeVar("Number", bound=np.generic)
LINE_BYTES = 64
_FEWEST_ITEMS = 20_000  # a smaller array gains less than it costs to align


def aligned_empty(shape: tuple[int, ...], kind: type[Number]) -> NDArray[Number]:
    """As `np.empty`, but starting on a cache line."""
    items = math.prod(shape)
    if items < _FEWEST_ITEMS:
        return np.empty(shape, kind)
    raw = np.empty(items * np.dtype(kind).itemsize + LINE_BYTES, np.uint8)
    return np.ndarray(shape, kind, raw, -raw.__array_interface__["data"][0] % LINE_BYTES)


def aligned_as(array: NDArray[Any], kind: type[Number]) -> NDArray[Number]:
    """The array itself if it is of that kind, or else a copy that starts on a cache line."""
    if array.dtype == kind:
        return array
    converted = aligned_empty(array.shape, kind)
    converted[:] = array
    return converted


def sparse_zeros(shape: tuple[int, ...], kind: type[Number]) -> NDArray[Number]:
    """For a table by netting set and day, where the days after a set's last are never written and so take no memory.

    numpy's own large arrays come in pages of megabytes, which span many rows.
    """
    if math.prod(shape) < _FEWEST_ITEMS:
        return np.zeros(shape, kind)
    return np.ndarray(shape, kind, mmap.mmap(-1, math.prod(shape) * np.dtype(kind).itemsize, mmap.MAP_PRIVATE))


def aligned_zeros(shape: tuple[int, ...], kind: type[Number]) -> NDArray[Number]:
    """As `np.zeros`, but starting on a cache line."""
    array = aligned_empty(shape, kind)
    array.fill(0)
    return array
