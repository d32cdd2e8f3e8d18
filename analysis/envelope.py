"""The RMS across channels and its envelope. Nothing here runs on a board, so filters are zero-phase."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, Floats
from ..core.errors import DataError, UsageError
from ..core.recordings.quality import is_envelope
from ..core.recordings.recording import Recording

HIGHPASS = 20.0
FRAME_RATE = 50.0
SHORTEST_SECONDS = 1.0
_MEDIAN_SECONDS, _SMOOTHING_SECONDS = 0.2, 0.06
_MOTION_FROM_HZ = 2.0
_MOTION_OVER_USUAL, _MOTION_OVER_EMG = 10, 2
"""EMG is weak below the cut-off. A signal there that passes both ratios is a motion artefact."""
_MOTION_MARGIN_SECONDS = 0.1


@dataclass(frozen=True)
class Envelope:
    """Arrays have an entry for each frame, in the file's units."""

    rate: float
    """Frames a second."""
    rms: Floats
    """Across channels, before any smoothing or removal of artefacts."""
    level: Floats
    """The envelope itself."""
    is_artefact: Array

    @property
    def times(self) -> Floats:
        return (np.arange(len(self.level)) + 0.5) / self.rate


def smooth_envelope(recording: Recording, rate: float, highpass: float = HIGHPASS) -> Envelope:
    """Each channel's power is interpolated across motion artefacts, and a median filter removes spikes."""
    from scipy import ndimage

    emg, motion = _bands(recording, rate, highpass)
    step = max(1, round(rate / FRAME_RATE))
    frame_rate = rate / step
    power = _frames(emg**2, step)
    rms = np.sqrt(power.mean(1))
    is_moving = _moving(_frames(motion**2, step), power, frame_rate)
    kept = np.ones_like(power)
    for share, own, bad in zip(kept.T, power.T, is_moving.T, strict=True):
        if bad.any() and not bad.all():
            interpolated = np.interp(np.flatnonzero(bad), np.flatnonzero(~bad), own[~bad])
            share[bad] = interpolated / np.maximum(own[bad], np.maximum(interpolated, 1e-300))
    cleaned = np.sqrt(np.mean(emg[: len(kept) * step] ** 2 * np.repeat(kept, step, axis=0), axis=1))
    level = ndimage.median_filter(cleaned, round(_MEDIAN_SECONDS * rate) | 1)[step // 2 :: step]
    level = ndimage.gaussian_filter1d(level, _SMOOTHING_SECONDS * frame_rate)
    return Envelope(frame_rate, rms, level, is_moving.sum(1) > 0)


def peak_envelope(
    recording: Recording, rate: float, highpass: float, times: Floats, separation: float
) -> Floats:
    """MATLAB's envelope(x, n, 'peak') at these times: a spline through maxima `separation` seconds apart."""
    from scipy import interpolate, signal

    rms = np.sqrt(np.mean(_bands(recording, rate, highpass)[0] ** 2, axis=1))
    knots = signal.find_peaks(rms, distance=max(1, separation * rate))[0]
    if len(knots) < 2:
        return np.full(len(times), rms.max())
    spline = interpolate.CubicSpline(knots / rate, rms[knots])
    return np.maximum(spline(np.clip(times, knots[0] / rate, knots[-1] / rate)), 0)


def _bands(recording: Recording, rate: float, highpass: float) -> tuple[Floats, Floats]:
    """The EMG, and the band below it in which motion lies."""
    from scipy import signal

    samples = recording.samples[:, : recording.samples.shape[1] - recording.accelerometer]
    if len(samples) < max(SHORTEST_SECONDS * rate, 32):
        raise DataError(
            f"{recording.source} lasts {len(samples) / rate:.2g} s, which is too short to find movements in. "
            "Check --rate, or record for longer."
        )
    if is_envelope([samples], rate):
        return samples, np.zeros_like(samples)
    samples = samples - np.median(samples, axis=0)
    if not highpass:
        return samples, np.zeros_like(samples)
    if not 0 < highpass < rate / 2:
        raise UsageError(f"--highpass must be below half the rate, {rate / 2:g} Hz. Give 0 for none.")

    def above(hertz: float) -> Floats:
        return signal.sosfiltfilt(signal.butter(4, hertz, "highpass", fs=rate, output="sos"), samples, axis=0)

    emg = above(highpass)
    return emg, above(min(_MOTION_FROM_HZ, highpass)) - emg


def _frames(values: Floats, step: int) -> Floats:
    return values[: len(values) // step * step].reshape(-1, step, values.shape[1]).mean(1)


def _moving(motion: Floats, emg: Floats, rate: float) -> Array:
    """Where there is a motion artefact, by frame and channel, from the power of both bands."""
    from scipy import ndimage

    margin = round(_MOTION_MARGIN_SECONDS * rate)
    motion, emg = (ndimage.uniform_filter1d(power, 2 * margin + 1, axis=0) for power in (motion, emg))
    limit = np.maximum(_MOTION_OVER_USUAL**2 * np.median(motion, axis=0), _MOTION_OVER_EMG**2 * emg)
    return ndimage.maximum_filter1d(motion > limit, 2 * margin + 1, axis=0)
