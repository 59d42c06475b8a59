"""Arrays for kernels, placed where the CPU's caches serve them best."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_WORD_BYTES = 8
_CACHE_LINE = 64
_HUGE_PAGE = 2 << 20


def aligned_zeros(length: int, dtype: DTypeLike) -> NDArray[Any]:
    """Return zeros that start on a cache line, so that no vector straddles two lines."""
    size = length * np.dtype(dtype).itemsize
    room = np.zeros(size + _CACHE_LINE, np.uint8)
    return _aligned_part(room, size, _CACHE_LINE).view(dtype)


def packed_zeros(lengths: Mapping[str, int]) -> dict[str, NDArray[np.uint64]]:
    """Return arrays of words that lie end to end, each from the start of a cache line.

    If they are large, they lie on huge pages. Small pages land anywhere in the second-level cache,
    and then evict each other long before it is full.
    """
    line_words = _CACHE_LINE // _WORD_BYTES
    starts = {}
    end = 0
    for name, length in lengths.items():
        starts[name] = end
        end += -(-length // line_words) * line_words

    size = end * _WORD_BYTES
    alignment = _HUGE_PAGE if size > _HUGE_PAGE // 4 else _CACHE_LINE
    room = np.empty(size + 2 * alignment, np.uint8)  # NumPy asks for huge pages from 4 MB up.
    words = _aligned_part(room, size, alignment).view(np.uint64)
    words.fill(0)
    return {name: words[start : start + lengths[name]] for name, start in starts.items()}


def _aligned_part(room: NDArray[np.uint8], size: int, alignment: int) -> NDArray[np.uint8]:
    """Return the first `size` bytes of `room` whose address is a multiple of `alignment`."""
    skipped = -room.ctypes.data % alignment
    return room[skipped : skipped + size]
