"""Tracking each channel's DC offset with an exponential moving average, updated once a hop."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Floats, Ints
from .timing import Timing

LEVEL_BITS = 14
"""The tracked offset is in Q14 counts."""
OFFSET_SECONDS = 1.0


@dataclass
class OffsetTracker:
    """The offset so far, carried from a chunk of samples that ends with a hop to the next chunk."""

    hops: int = 0
    level: Array | None = None

    def padding(self, timing: Timing) -> int:
        return 0 if self.hops else timing.padding


def integer_offsets(frames: Ints, timing: Timing, tracker: OffsetTracker) -> Ints:
    """The offset at each sample. A whole gesture has one offset, its mean."""
    if timing.whole:
        return (frames.sum(0, dtype=np.int64) + len(frames) // 2) // len(frames)
    padding = tracker.padding(timing)
    return _per_sample(_integer_levels(frames, timing, tracker), timing.hop, padding, len(frames))


def real_offsets(samples: Floats, timing: Timing, tracker: OffsetTracker) -> Floats:
    if timing.whole:
        return samples.mean(0)
    padding = tracker.padding(timing)
    return _per_sample(_real_levels(samples, timing, tracker), timing.hop, padding, len(samples))


def max_tracking_shift(timing: Timing) -> int:
    """In the steady state, each hop moves the offset by 2**-pace of its distance from that hop's mean."""
    return min(10, max(1, round(math.log2(OFFSET_SECONDS * timing.rate / timing.hop))))


def _pace(hop_index: int, slowest: int) -> int:
    # Close to a running mean at first, so that the very first window is already usable.
    return min((hop_index + 1).bit_length() - 1, slowest)


def _hop_sums(samples: Array, hop: int, padding: int) -> Array:
    """The sum of each whole hop. The first sample stands in for those before it."""
    dtype = np.result_type(samples, np.int64)
    ends = np.arange(hop - padding, len(samples) + 1, hop)
    if not len(ends):
        return np.zeros((0, samples.shape[1]), dtype)
    first = samples[: ends[0]].sum(0, dtype=dtype) + padding * samples[0].astype(dtype)
    others = samples[ends[0] : ends[-1]].reshape(-1, hop, samples.shape[1]).sum(1, dtype=dtype)
    return np.vstack([first, others])


def _integer_levels(frames: Ints, timing: Timing, tracker: OffsetTracker) -> Ints:
    sums = _hop_sums(frames, timing.hop, tracker.padding(timing))
    slowest = max_tracking_shift(timing)
    levels = np.empty_like(sums)
    level = frames[:1].astype(np.int64).sum(0) << LEVEL_BITS if tracker.level is None else tracker.level
    per_sample = (1 << LEVEL_BITS) // timing.hop
    fraction = (1 << LEVEL_BITS) - 1
    for index, total in enumerate(sums):
        # Worked from the difference, so that adding a constant to the input changes nothing.
        distance = (total - timing.hop * (level >> LEVEL_BITS)) * per_sample - (level & fraction)
        levels[index] = level = level + (distance >> _pace(tracker.hops + index, slowest))
    tracker.hops += len(sums)
    tracker.level = level
    return ((levels + (1 << LEVEL_BITS - 1)) >> LEVEL_BITS).astype(np.int32)


def _real_levels(samples: Floats, timing: Timing, tracker: OffsetTracker) -> Floats:
    levels = _hop_sums(samples, timing.hop, tracker.padding(timing)) / timing.hop
    slowest = max_tracking_shift(timing)
    for mean in levels:
        if tracker.level is not None:
            mean[:] = tracker.level + (mean - tracker.level) / (1 << _pace(tracker.hops, slowest))
        tracker.hops += 1
        tracker.level = mean
    return levels


def _per_sample(offsets: Array, hop: int, padding: int, samples: int) -> Array:
    """Spread over the samples. Those after the last whole hop are in no window, and reuse its offset."""
    if not len(offsets):
        return np.zeros((samples, offsets.shape[1]), offsets.dtype)
    return offsets[np.minimum((np.arange(samples) + padding) // hop, len(offsets) - 1)]
