"""The power spectrum of each window: by definition, and as the device's fixed-point FFT gives it."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ..fixed_point import ONE, bit_length
from .terms import Square
from .windows import Format, Windows


def fft_size(form: Format) -> int:
    """Windows are padded with zeros to a power of two. Half as many bins are kept, from 0 Hz."""
    return max(8, 1 << (form.window - 1).bit_length())


def quarter_sine(size: int) -> Ints:
    return np.rint(np.sin(np.arange(size // 4 + 1) * 2 * np.pi / size) * ONE).astype(np.int64)


def real_power(windows: Windows) -> Floats:
    """abs(FFT / samples)**2, indexed by channel, window and bin."""

    def compute() -> Floats:
        bins = np.fft.rfft(windows.samples(), fft_size(windows.form))[..., :-1]
        return (bins.real**2 + bins.imag**2) / windows.length**2

    return windows.shared("real power", compute)


@dataclass(frozen=True)
class Spectrum:
    """Block floating point: each window is scaled up as far as its energy allows, to keep its precision."""

    power: Ints
    """The bins of a window add up to less than 2**30."""
    exponent: Ints
    """abs(FFT)**2 = power * 2**exponent. It is even."""


def integer_spectrum(windows: Windows) -> Spectrum:
    def compute() -> Spectrum:
        size = fft_size(windows.form)
        shift = (59 - bit_length(size * (Square(0).total(windows) + 1))) // 2
        padded = np.pad(windows.samples() << shift[..., None], [(0, 0), (0, 0), (0, size - windows.length)])
        real, imaginary = _doubled_bins(padded)
        return Spectrum((real**2 + imaginary**2 + (1 << 31)) >> 32, 30 - 2 * shift)

    return windows.shared("spectrum", compute)


def _doubled_bins(samples: Ints) -> tuple[Ints, Ints]:
    """Twice the FFT of real samples, from a complex one of half the size."""
    size = samples.shape[-1]
    sines = quarter_sine(size)
    half = size // 2
    sine, cosine = np.r_[sines, sines[-2:0:-1]], np.r_[sines[::-1], -sines[1:-1]]

    def twiddle(real: Ints, imaginary: Ints, stride: int) -> tuple[Ints, Ints]:
        c, s = cosine[::stride], sine[::stride]
        return (real * c >> 15) + (imaginary * s >> 15), (imaginary * c >> 15) - (real * s >> 15)

    digits = half.bit_length() - 1
    reversed_order = sum((np.arange(half) >> bit & 1) << digits - 1 - bit for bit in range(digits))
    parts = np.array([samples[..., 0::2], samples[..., 1::2]])[..., reversed_order]
    for span in (1 << stage for stage in range(digits)):
        blocks = parts.reshape(2, -1, 2, span)
        twiddled = np.array(twiddle(blocks[0, :, 1], blocks[1, :, 1], half // span))
        parts = np.stack([blocks[:, :, 0] + twiddled, blocks[:, :, 0] - twiddled], axis=2).reshape(
            parts.shape
        )
    real, imaginary = parts
    mirror_real, mirror_imaginary = parts[..., -np.arange(half)]
    odd_real, odd_imaginary = twiddle(imaginary + mirror_imaginary, mirror_real - real, 1)
    return real + mirror_real + odd_real, imaginary - mirror_imaginary + odd_imaginary
