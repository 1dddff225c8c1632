"""Where a long table is cut into parts, so that a change to a few rows leaves the other parts as they were."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

_CUT_FROM_ROWS = 10_000
_LEAST_REACH = 512  # a part has more rows than the reach, and about twice as many on average
_MOST_PARTS = 256
_MOST_BYTES_HASHED = 64
_ODD = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ divided by the golden ratio, which spreads the bits of a product well
Hashes = NDArray[np.uint64]


def part_starts(rows: pa.Table, key: Sequence[str]) -> list[int]:
    """Return the first row of each part. The rows are in the order of `key`.

    A part begins at each row whose key has a smaller hash than all keys within a reach of rows on both sides. So the
    cuts follow from the keys alone, and a new row can move only the cuts next to it.
    """
    if rows.num_rows < _CUT_FROM_ROWS:
        return [0]
    from scipy.ndimage import minimum_filter1d

    reach = _LEAST_REACH
    while rows.num_rows > 2 * reach * _MOST_PARTS:
        reach *= 2
    hashes = np.zeros(rows.num_rows, np.uint64)
    for name in key:
        hashes = _scrambled(hashes + _sums(rows[name]))
    hashes >>= np.uint64(16)  # the filter computes in floats
    is_least = hashes == minimum_filter1d(hashes, 2 * reach + 1)
    return [0, *(int(start) for start in np.flatnonzero(is_least) if reach < start < rows.num_rows - reach)]


def _sums(column: "pa.ChunkedArray[Any]") -> Hashes:
    """Return a number for each value, which depends on its bytes as text and on their order."""
    texts: Any = column.cast(pa.string()).fill_null(pa.scalar("")).combine_chunks()
    offsets = np.frombuffer(texts.buffers()[1], np.int32, len(texts) + 1, 4 * texts.offset)
    lengths = np.diff(offsets)
    data = np.frombuffer(texts.buffers()[2] or b"", np.uint8)
    sums = lengths.astype(np.uint64)
    # Long keys, such as paths, mostly differ at their end.
    for from_end in range(1, min(int(lengths.max()), _MOST_BYTES_HASHED) + 1):
        sums = np.where(lengths >= from_end, sums * _ODD + data.take(offsets[1:] - from_end, mode="clip"), sums)
    return sums


def _scrambled(numbers: Hashes) -> Hashes:
    """Return numbers that look random, even if those given are close to each other."""
    for _ in range(3):
        numbers = (numbers ^ (numbers >> np.uint64(32))) * _ODD
    return numbers
