"""Memory for large reads. Left to the defaults, they spend a third of their time on new pages."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from bytemap.fields.codec import Array

_HUGE_PAGE = 2 << 20
_MOST_KEPT = 30 << 20
_TEMPORARY_PER_BYTE = 8


def new_column(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    """As `np.empty`. A large one starts on a huge page, far cheaper than many small ones."""
    if (size := math.prod(shape) * dtype.itemsize) < _HUGE_PAGE // 2:
        return np.empty(shape, dtype)
    room = np.empty(max(size, _HUGE_PAGE) + _HUGE_PAGE, np.uint8)
    return np.ndarray(shape, dtype, room, -room.ctypes.data % _HUGE_PAGE)


def keep_freed_pages(size: int) -> None:
    """Let one block's temporary arrays serve the next, in a read of `size` bytes.

    glibc gives freed pages back to the system, unless it has seen a larger array freed.
    This touches no memory.
    """
    np.empty(min(_TEMPORARY_PER_BYTE * max(size, 0), _MOST_KEPT), np.uint8)
