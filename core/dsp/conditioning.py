"""Signal conditioning: what the device does to samples before it computes features."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, Ints
from .filters import SAMPLE_BITS, FilterState, Section, filter_integer, filter_real
from .fixed_point import saturate
from .offset import OffsetTracker, integer_offsets, real_offsets
from .timing import Timing

MIN_BITS, MAX_BITS = 8, 16
PACKED_BITS = 14
"""Up to this width, second differences fit in the 16-bit lanes of the Cortex-M4."""
FINEST_SHIFT = -4
GAIN_BITS = 16
MVC_LEVEL = 1024
"""With gains, the signal's RMS in a maximum voluntary contraction (MVC). 14 bits hold its peaks."""


@dataclass(frozen=True)
class Memory:
    """The conditioning's state, so that a stream can come in chunks. Each but the last ends with a hop."""

    offset: OffsetTracker = field(default_factory=OffsetTracker)
    filters: FilterState = field(default_factory=FilterState)
    smoothing: FilterState = field(default_factory=FilterState)


@dataclass(frozen=True)
class Conditioning:
    """In order: DC offset, filters, rectifier, smoothing, gain, division by 2**shift, saturation.

    The fields are keys of model.json.
    """

    remove_offset: bool = True
    shift: int = 0
    """Below 0, the signal keeps the fractional bits that the filters have made."""
    bits: int = MAX_BITS
    """The width at which the signal saturates."""
    filters: tuple[Section, ...] = ()
    rectify: bool = False
    smoothing: tuple[Section, ...] = ()
    """The envelope's low-pass filter, after the rectifier."""
    gains: tuple[int, ...] = ()
    """The MVC normalisation of each channel, in Q16."""

    def __post_init__(self) -> None:
        min_shift = FINEST_SHIFT if self.is_filtered else 0
        if not (MIN_BITS <= self.bits <= MAX_BITS and min_shift <= self.shift <= 8):
            raise ValueError(f"no signal has {self.bits} bits after a shift of {self.shift}")

    @property
    def is_filtered(self) -> bool:
        """Whether it does more than remove the offset and shift."""
        return bool(self.filters or self.rectify or self.smoothing or self.gains)

    @property
    def keeps_level(self) -> bool:
        """Whether the DC level gets through."""
        return not self.remove_offset and all(section.passes_constant for section in self.filters)

    @property
    def last_shift(self) -> int:
        """The final right shift: `shift`, and the fractional bits of the filters and the gains."""
        filter_bits = SAMPLE_BITS if self.is_filtered else 0
        gain_bits = GAIN_BITS if self.gains else 0
        return self.shift + filter_bits + gain_bits

    def integer(self, frames: Ints, timing: Timing, memory: Memory | None = None) -> Ints:
        """The conditioned signal, from frames with a row for each sample."""
        memory = memory or Memory()
        signal = frames.astype(np.int64 if self.is_filtered else np.int32)
        if self.remove_offset:
            signal -= integer_offsets(signal, timing, memory.offset)
        if self.is_filtered:
            signal = filter_integer(self.filters, signal << SAMPLE_BITS, memory.filters)
            if self.rectify:
                signal = np.abs(signal)
            signal = filter_integer(self.smoothing, signal, memory.smoothing)
            signal = signal * np.array(self.gains or 1)
        return saturate((signal + (1 << self.last_shift >> 1)) >> self.last_shift, self.bits)

    def real(self, samples: Floats, timing: Timing, memory: Memory | None = None) -> Floats:
        """The same in floating point, with no rounding and no saturation."""
        memory = memory or Memory()
        if self.remove_offset:
            samples = samples - real_offsets(samples, timing, memory.offset)
        samples = filter_real(self.filters, samples, memory.filters)
        samples = filter_real(self.smoothing, np.abs(samples) if self.rectify else samples, memory.smoothing)
        if self.gains:
            samples = samples * np.array(self.gains, float) / 2**GAIN_BITS
        return samples / 2.0**self.shift if self.shift else samples
