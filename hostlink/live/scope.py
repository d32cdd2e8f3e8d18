"""The last few seconds of a board's signal: how they look, and what is wrong with them."""

import math

import numpy as np

from ...core.arrays import Ints
from ...core.recordings.quality import channel_quality
from ...core.recordings.recording import UNLABELLED, Dataset, Recording
from ..link.health import Health

SECONDS = 4
COLUMNS, FULL_SCALE = 200, 100
_FLAT_SECONDS = 0.2
_MIN_CLIPPED_SPAN = 32
"""Counts. A quieter channel has so few levels that many samples lie on its outermost."""
_FADE_SECONDS = 20
_NO_SIGNAL_FAULTS = ("flat", "lead-off")


class Scope:
    def __init__(self, channels: int, rate: float) -> None:
        self._channels, self._rate = channels, rate
        self._per_column = math.ceil(SECONDS * rate / COLUMNS)
        self._bytes = bytearray()
        self._count = 0
        self._peaks = np.ones(channels)
        self._drawn = 0

    def add(self, frames: Ints) -> None:
        self._bytes += frames.tobytes()
        self._count += len(frames)
        del self._bytes[: -2 * self._channels * self._per_column * COLUMNS]

    def frames(self, seconds: float = math.inf) -> Ints:
        count = math.ceil(min(seconds * self._rate, self._count))
        return np.frombuffer(self._bytes[-2 * self._channels * count :], "<i2").reshape(-1, self._channels)

    def is_flat(self) -> bool:
        """Whether every channel has been constant for a moment."""
        latest = self.frames(_FLAT_SECONDS)
        return len(latest) >= max(2, _FLAT_SECONDS * self._rate) and bool((latest == latest[0]).all())

    def outlines(self) -> tuple[Ints, Ints]:
        """For each channel, the lowest and highest value in each column, from -FULL_SCALE to FULL_SCALE."""
        frames = self.frames()
        # Columns keep their samples as they scroll, or the picture would shimmer.
        frames = frames[: len(frames) - self._count % self._per_column]
        frames = frames[len(frames) % self._per_column :]
        outline = np.zeros((2, self._channels, COLUMNS))
        if len(frames):
            columns = frames.reshape(-1, self._per_column, self._channels)
            extremes = np.stack([columns.min(1), columns.max(1)]) - frames.mean(0)
            outline[:, :, -len(columns) :] = extremes.transpose(0, 2, 1)
        peaks = np.quantile(abs(outline).max(0), 0.95, axis=1)  # One spike must not flatten the rest.
        fade = math.exp((self._drawn - self._count) / self._rate / _FADE_SECONDS)
        self._peaks = np.maximum(peaks, fade * self._peaks)
        self._drawn = self._count
        # A quiet channel is drawn at the scale of the others, so that it looks quiet.
        scale = np.maximum(self._peaks, max(1.0, float(np.median(self._peaks))))
        lows, highs = np.rint(FULL_SCALE * np.clip(outline / scale[:, None], -1, 1)).astype(int)
        return lows, highs


def rms_and_faults(frames: Ints, rate: float) -> list[tuple[float, list[str]]]:
    """Each channel's RMS in counts, and its problems, as `inspect` finds them."""
    recording = Recording("", frames.astype(float), np.full(len(frames), UNLABELLED), (), rate=rate)
    return [
        (c.rms, [p for p in c.problems if p != "clipped" or c.highest - c.lowest >= _MIN_CLIPPED_SPAN])
        for c in channel_quality(Dataset((recording,), rate))
    ]


def reports_no_signal(health: Health | None) -> bool:
    """Whether the board's self-test says that an electrode or the ADC gives nothing."""
    if not health:
        return False
    channel_faults = {fault for found in health.channels.values() for fault in found}
    return bool(
        channel_faults.intersection(_NO_SIGNAL_FAULTS)
        or {"converter", "no-samples"}.intersection(health.faults)
    )
