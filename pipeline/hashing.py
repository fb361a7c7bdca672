"""64-bit hashes of text, to find repeats among millions of ids in 8 bytes a row."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

_MASKS = np.array([2 ** (8 * n) - 1 for n in range(9)], dtype=np.uint64)
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def hash_text(text: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """Equal strings get equal hashes. Different ones may too, so confirm a match on the text."""
    if not len(text):
        return np.zeros(0, dtype=np.uint64)
    strings = text.cast(pa.large_string())
    strings = strings.combine_chunks() if isinstance(strings, pa.ChunkedArray) else strings
    _, offset_buffer, data = strings.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64, len(strings) + 1, strings.offset * 8)
    padded = b"".join((data[offsets[0] : offsets[-1]], bytes(8)))
    # The eight bytes that start at each position.
    words = np.ndarray(len(padded) - 7, dtype="<u8", buffer=padded, strides=(1,))
    at, left = offsets[:-1] - offsets[0], np.diff(offsets)
    hashes, rows = left.astype(np.uint64) * _MULTIPLIER, np.arange(len(strings))
    while len(rows):
        mixed = (hashes[rows] ^ (words[at] & _MASKS[np.minimum(left, 8)])) * _MULTIPLIER
        hashes[rows] = mixed ^ (mixed >> np.uint64(29))
        longer = left > 8
        rows, at, left = rows[longer], at[longer] + 8, left[longer] - 8
    return hashes


def combined(columns: Iterable[np.ndarray]) -> np.ndarray:
    """One hash for each row, from a hash or a code for each of its cells."""
    first, *others = columns
    for column in others:
        first = first * _MULTIPLIER + column
    return first


def repeated(hashes: np.ndarray) -> np.ndarray:
    """The values that stand more than once, each time after the first. Sorts `hashes` in place."""
    hashes.sort()
    return np.asarray(hashes[1:][hashes[1:] == hashes[:-1]])
