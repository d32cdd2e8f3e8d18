"""The mean of window features over equal parts of an activity of any length, in bounded memory.

The device keeps blocks of windows. When they are all full, neighbours merge, and blocks are twice as long.
"""

import numpy as np

from ..arrays import Array

BLOCKS_PER_SEGMENT = 4
MAX_WINDOWS = 1 << 22
"""Later windows are left out, so that nothing overflows. At a hop of 50 ms that is after two days."""


def pooled(rows: Array, segments: int) -> Array:
    """A row for each segment, from one for each window. Integers round as the device's do."""
    rows = rows[:MAX_WINDOWS]
    is_real = rows.dtype.kind == "f"
    blocks, lengths = _blocks(rows, BLOCKS_PER_SEGMENT * segments)
    # Positions are multiplied by `segments`, so that the segments' edges are whole numbers.
    ends = np.cumsum(lengths) * segments
    edges = np.arange(segments + 1)[:, None] * len(rows)
    shares = np.maximum(np.minimum(ends, edges[1:]) - np.maximum(ends - lengths * segments, edges[:-1]), 0)
    return shares @ blocks / len(rows) if is_real else _towards_zero(shares @ blocks, len(rows))


def _blocks(rows: Array, capacity: int) -> tuple[Array, Array]:
    """Each block's mean, and its number of windows. The last may be short."""
    is_real = rows.dtype.kind == "f"
    length = 1
    done = 0
    blocks = rows[:0]
    while True:
        count = min(capacity - len(blocks), (len(rows) - done) // length)
        sums = rows[done : done + count * length].reshape(count, length, rows.shape[1]).sum(1)
        blocks = np.vstack([blocks, sums / length if is_real else sums // length])
        done += count * length
        if len(blocks) < capacity:
            break
        pairs = blocks[0::2] + blocks[1::2]
        length *= 2
        blocks = pairs / 2 if is_real else pairs // 2
    lengths = np.full(len(blocks), length)
    left = len(rows) - done
    if not left:
        return blocks, lengths
    last = rows[done:].mean(0) if is_real else _towards_zero(rows[done:].sum(0), left)
    return np.vstack([blocks, last]), np.append(lengths, left)


def _towards_zero(total: Array, divisor: int) -> Array:
    return np.sign(total) * (np.abs(total) // divisor)
