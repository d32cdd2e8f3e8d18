"""The repeated movements in an envelope. Their pace and size come from the envelope itself."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..core.arrays import Floats, Ints
from .envelope import Envelope

_SMOOTHING = 0.4
"""In widths of a movement."""
_HELD_SECONDS = 0.3
"""The standard deviation of the smoothing that peaks are read after. An onset's jerk is shorter."""
_DRIFT_SECONDS = 5.0
_MIN_RISE = 0.3
"""The smallest prominence, as a share of the typical movement's."""
_NOISE_RISE, _SURE_RISE = 6.0, 8.0
"""Prominences in deviations of the smoothed noise. Each peak must reach the first, and one the second."""
_NEAREST = 0.45
"""The least distance between peaks, as a share of the typical one. It is at most two widths."""
_FLOOR = 0.02
"""Added before the logarithm, as a share of the highest level, so that noise at rest is no large ratio."""


@dataclass(frozen=True)
class Burst:
    """In frames. It starts and ends where it is half-way up."""

    start: int
    top: int
    stop: int


def movement_width(envelope: Envelope) -> float:
    """Roughly, in seconds: twice the lag at which the envelope's autocorrelation has halved."""
    from scipy import ndimage, signal

    level = _logarithm(envelope.level, envelope)
    level = level - ndimage.gaussian_filter1d(level, _DRIFT_SECONDS * envelope.rate)
    autocorrelation = signal.correlate(level, level)[len(level) - 1 :]
    return 2 * max(1, int(np.argmax(autocorrelation < autocorrelation[0] / 2))) / envelope.rate


def held_level(envelope: Envelope) -> Floats:
    """The level that a movement keeps up. A quick one is smoothed less, so that its neighbours stay apart."""
    from scipy import ndimage

    seconds = min(_HELD_SECONDS, movement_width(envelope) / 2)
    return ndimage.gaussian_filter1d(envelope.level, seconds * envelope.rate)


def find_bursts(envelope: Envelope, measured: Floats) -> list[Burst]:
    """Peaks are found on a logarithmic scale, so that weak ones count. Their tops are of `measured`."""
    from scipy import ndimage, signal

    if not envelope.level.any():
        return []
    width = movement_width(envelope) * envelope.rate
    spread = _SMOOTHING * width / 2
    smooth = ndimage.gaussian_filter1d(_logarithm(envelope.level, envelope), spread)
    # A movement that the recording cuts short still has to come down.
    smooth = np.pad(smooth, 1, constant_values=np.quantile(smooth, 0.25))
    noise = _noise(envelope, spread)
    tops, found = signal.find_peaks(smooth, prominence=_NOISE_RISE * noise)
    rises = found["prominences"]
    if rises.max(initial=0) < _SURE_RISE * noise:
        return []
    typical = np.quantile(rises, 0.5, weights=rises, method="inverted_cdf")
    tops = _apart(tops[rises >= _MIN_RISE * typical], rises[rises >= _MIN_RISE * typical], width)
    level = smooth[1:-1]
    bursts = []
    edges = [0, *tops - 1, len(level) - 1]
    valleys = [a + int(level[a : b + 1].argmin()) for a, b in pairwise(edges)]
    for before, top, after in zip(valleys, tops - 1, valleys[1:], strict=False):
        start = before + int(np.argmax(level[before : top + 1] >= (level[before] + level[top]) / 2))
        stop = after + 1 - int(np.argmax(level[top : after + 1][::-1] >= (level[after] + level[top]) / 2))
        bursts.append(Burst(start, start + int(measured[start:stop].argmax()), stop))
    return bursts


def _logarithm(values: Floats, envelope: Envelope) -> Floats:
    return np.log(values + (_FLOOR * np.quantile(envelope.level, 0.99) or envelope.level.max() or 1))


def _noise(envelope: Envelope, spread: float) -> float:
    """The deviation of the noise after smoothing, from the steps between neighbouring frames."""
    steps = np.abs(np.diff(_logarithm(envelope.rms, envelope)))
    return max(float(np.median(steps)) / np.sqrt(2 * np.sqrt(np.pi) * max(spread, 4)), 1e-3)


def _apart(tops: Ints, rises: Floats, width: float) -> Ints:
    """Of two peaks that are much closer than the others, the smaller is dropped as part of the larger."""
    if len(tops) < 4:
        return tops
    nearest = min(_NEAREST * np.median(np.diff(tops)), 2 * width)
    is_kept = np.ones(len(tops), bool)
    for index in np.argsort(-rises):
        if is_kept[index]:
            is_kept &= (np.abs(tops - tops[index]) >= nearest) | (rises >= 0.7 * rises[index])
    return tops[is_kept]
