"""Signs of trouble in a signal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Floats
from .recording import Dataset, channel_name

_PIECE_SECONDS = 1.0
_MOST_PIECES = 2000


@dataclass(frozen=True)
class ChannelQuality:
    """Sizes are in the file's units."""

    name: str
    offset: float
    rms: float
    """About the local mean, so that drift does not count."""
    lowest: float
    highest: float
    clipped: float
    """The share of samples at the lowest or highest value."""
    hum: float | None
    """The share of power at 50 or 60 Hz, whichever is larger; None if the rate cannot show it."""

    @property
    def problems(self) -> list[str]:
        if self.lowest == self.highest:
            return ["flat"]
        return ["clipped"] * (self.clipped > 0.01) + ["mains hum"] * ((self.hum or 0) > 0.3)


def channel_quality(dataset: Dataset) -> list[ChannelQuality]:
    signals = [recording.samples for recording in dataset.recordings]
    total = sum(map(len, signals))
    lowest, highest = np.min([s.min(0) for s in signals], 0), np.max([s.max(0) for s in signals], 0)
    # Any signal has one lowest and one highest sample.
    clipped = np.maximum(sum(((s == lowest) | (s == highest)).sum(0) for s in signals) - 2, 0) / total
    offset = np.sum([s.sum(0) for s in signals], 0) / total
    pieces = _pieces(signals, round((dataset.rate or 200) * _PIECE_SECONDS))
    rms, hum = np.sqrt(pieces.var(1).mean(0)), _hum(pieces, dataset.rate)
    return [
        ChannelQuality(
            channel_name(index), *map(float, figures), hum=None if hum is None else float(hum[index])
        )
        for index, figures in enumerate(zip(offset, rms, lowest, highest, clipped, strict=True))
    ]


def is_envelope(signals: Sequence[Floats], rate: float) -> bool:
    """Whether the sensor has already rectified the EMG, so that its level carries the effort.

    Such a signal is never negative, and is livelier where it is higher. Drifting raw EMG is not.
    """
    pieces = _pieces(signals, max(4, round(rate / 5)))
    if len(pieces) < 8 or pieces.min() < -0.02 * pieces.max():
        return False
    # A single artefact is both high and lively, and must not speak for the rest.
    level, liveliness = (
        np.clip(figure, *np.quantile(figure, [0.03, 0.97], axis=0, method="lower"))
        for figure in (pieces.mean(1), pieces.std(1))
    )
    together = ((level - level.mean(0)) * (liveliness - liveliness.mean(0))).mean(0)
    follows = together > 0.4 * level.std(0) * liveliness.std(0)
    return bool(np.mean(follows & (level.std(0) > 0.3 * liveliness.mean(0))) > 0.5)


def _pieces(signals: Sequence[Floats], length: int) -> Floats:
    """Equal pieces from all over the signals, indexed by piece, sample and channel."""
    length = min(length, max(map(len, signals)))
    stride = length * -(-sum(map(len, signals)) // (length * _MOST_PIECES))
    return np.stack([s[at : at + length] for s in signals for at in range(0, len(s) - length + 1, stride)])


def _hum(pieces: Floats, rate: float | None) -> Floats | None:
    if rate is None or rate < 110 or pieces.shape[1] < rate / 2:
        return None
    tapered = (pieces - pieces.mean(1, keepdims=True)) * np.hanning(pieces.shape[1])[:, None]
    power = (np.abs(np.fft.rfft(tapered, axis=1)) ** 2).sum(0)
    frequency = np.fft.rfftfreq(pieces.shape[1], 1 / rate)
    mains = np.max([power[np.abs(frequency - hz) <= 2].sum(0) for hz in (50, 60)], 0)
    return mains / np.maximum(power.sum(0), np.finfo(float).tiny)
