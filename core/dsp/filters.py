"""Causal biquad filters: designed with SciPy, and run in fixed point as `armlet_filter.h` runs them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Floats, Ints
from ..errors import UsageError
from .biquad_loop import COEFFICIENT_BITS, run_biquad

SAMPLE_BITS = 12
"""Between sections, samples are in Q12 counts."""
MIN_CUTOFF_SHARE = 1 / 5000
"""The lowest cut-off, as a share of the sample rate. Below it, rounding would distort the response."""
_NOTCH_WIDTH_HZ = 2.0
"""Harmonics drift further than the mains does, so the nth notch is sqrt(n) times as wide."""
_ONE = 1 << COEFFICIENT_BITS


class Section(NamedTuple):
    """One biquad: y = b0 x + b1 x' + b2 x'' - a1 y' - a2 y'', in Q28. Its gain at DC is exactly 0 or 1."""

    b0: int
    b1: int
    b2: int
    a1: int
    a2: int

    @property
    def passes_constant(self) -> bool:
        return self.b0 + self.b1 + self.b2 != 0


def butterworth(kind: str, cutoff: float, order: int, rate: float, flag: str) -> tuple[Section, ...]:
    """A "highpass" or "lowpass". Each section has a gain of one, so that none is lost to rounding."""
    from scipy import signal

    if not rate * MIN_CUTOFF_SHARE <= cutoff < rate / 2:
        raise UsageError(
            f"{flag} has a cut-off of {cutoff:g} Hz. At {rate:g} Hz it must be at least "
            f"{rate * MIN_CUTOFF_SHARE:g} Hz and below {rate / 2:g} Hz, which is half the rate."
        )
    sections = []
    for row in np.asarray(signal.butter(order, cutoff, kind, fs=rate, output="sos")):
        a1, a2 = (round(a * _ONE) for a in row[4:])
        if kind == "highpass":
            b0 = round((_ONE - a1 + a2) / 4)
            sections.append(Section(b0, -2 * b0, b0, a1, a2))
        else:
            sections.append(_passing_constant(round((_ONE + a1 + a2) / 4), a1, a2))
    return tuple(sections)


def mains_notches(mains: float, harmonics: int, rate: float) -> tuple[Section, ...]:
    """A notch at each of the first multiples of the mains frequency that lie below half the rate."""
    from scipy import signal

    count = min(harmonics, math.ceil((rate - _NOTCH_WIDTH_HZ) / 2 / mains) - 1)
    if count < 1:
        raise UsageError(
            f"--notch {mains:g} is not below {rate / 2:g} Hz, which is half the rate. Leave it out."
        )
    designs = (
        signal.iirnotch(n * mains, n**0.5 * mains / _NOTCH_WIDTH_HZ, rate) for n in range(1, count + 1)
    )
    return tuple(_passing_constant(*(round(c * _ONE) for c in (b[0], a[1], a[2]))) for b, a in designs)


def _passing_constant(b0: int, a1: int, a2: int) -> Section:
    return Section(b0, _ONE + a1 + a2 - 2 * b0, b0, a1, a2)


@dataclass
class FilterState:
    """The delay lines of the sections, carried from one chunk of samples to the next."""

    first_sample: Array | None = None
    values: Array | None = None


def filter_real(sections: Sequence[Section], samples: Floats, delays: FilterState | None = None) -> Floats:
    """It starts as if the first sample had always been there, so that an offset causes no transient."""
    if not sections:
        return samples
    from scipy import signal

    delays = delays or FilterState()
    if delays.first_sample is None:
        delays.first_sample = np.array(samples[0])
    first = delays.first_sample
    state = np.zeros((len(sections), 2, *first.shape)) if delays.values is None else delays.values
    rows = np.insert(np.array(sections) / _ONE, 3, 1, axis=1)
    filtered, delays.values = signal.sosfilt(rows, samples - first, axis=0, zi=state)
    return filtered + first if all(section.passes_constant for section in sections) else filtered


def filter_integer(sections: Sequence[Section], samples: Ints, delays: FilterState | None = None) -> Ints:
    """The same in Q12, with a column for each channel."""
    if not sections or not len(samples):
        return samples
    rows = np.array(samples.T, np.int64, order="C")
    delays = delays or FilterState()
    is_fresh = delays.values is None
    if delays.values is None:
        delays.values = np.zeros((len(rows), len(sections), 5), np.int64)
    for row, states in zip(rows, delays.values, strict=True):
        for section, state in zip(sections, states, strict=True):
            if is_fresh:
                state[:2] = row[0]
                state[2:4] = row[0] if section.passes_constant else 0
            run_biquad(section, state, row)
    return rows.T
