"""What the device does to samples before it takes features."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, Ints
from .filters import SAMPLE_BITS, Delays, Section, filter_integer, filter_real
from .fixed_point import saturate
from .offset import Tracker, integer_offsets, real_offsets
from .timing import Timing

MIN_BITS, MAX_BITS = 8, 16
PACKED_BITS = 14
"""Up to this width, second differences fit in the 16-bit lanes of the Cortex-M4."""
FINEST_SHIFT = -4
GAIN_BITS = 16
MVC_LEVEL = 1024
"""With gains, the signal's RMS in a maximum voluntary contraction. 14 bits leave room for its peaks."""


@dataclass(frozen=True)
class Memory:
    """Lets a stream be conditioned in runs, each of which but the last ends with a hop."""

    offset: Tracker = field(default_factory=Tracker)
    filters: Delays = field(default_factory=Delays)
    smoothing: Delays = field(default_factory=Delays)


@dataclass(frozen=True)
class Conditioning:
    """In turn: offset, filters, rectifier, smoothing, gain, division by 2**shift, saturation."""

    remove_offset: bool = True
    shift: int = 0
    """Below 0, the signal keeps fractions of a count that filters have made."""
    bits: int = MAX_BITS
    filters: tuple[Section, ...] = ()
    rectify: bool = False
    smoothing: tuple[Section, ...] = ()
    gains: tuple[int, ...] = ()
    """For each channel, in Q16."""

    def __post_init__(self) -> None:
        if not (MIN_BITS <= self.bits <= MAX_BITS and FINEST_SHIFT * self.is_filtered <= self.shift <= 8):
            raise ValueError(f"no signal has {self.bits} bits after a shift of {self.shift}")

    @property
    def is_filtered(self) -> bool:
        """Whether there is more to it than offset and shift."""
        return bool(self.filters or self.rectify or self.smoothing or self.gains)

    @property
    def keeps_level(self) -> bool:
        return not self.remove_offset and all(section.passes_constant for section in self.filters)

    @property
    def last_shift(self) -> int:
        """What takes the result of the last step to the signal."""
        return self.shift + SAMPLE_BITS * self.is_filtered + GAIN_BITS * bool(self.gains)

    def integer(self, frames: Ints, timing: Timing, memory: Memory | None = None) -> Ints:
        """The signal, from frames with a row for each sample."""
        memory = memory or Memory()
        signal = frames.astype(np.int64 if self.is_filtered else np.int32)
        if self.remove_offset:
            signal -= integer_offsets(signal, timing, memory.offset)
        if self.is_filtered:
            signal = filter_integer(self.filters, signal << SAMPLE_BITS, memory.filters)
            signal = filter_integer(
                self.smoothing, np.abs(signal) if self.rectify else signal, memory.smoothing
            )
            signal = signal * np.array(self.gains or 1)
        return saturate((signal + (1 << self.last_shift >> 1)) >> self.last_shift, self.bits)

    def real(self, samples: Floats, timing: Timing, memory: Memory | None = None) -> Floats:
        """The same with no rounding and no saturation."""
        memory = memory or Memory()
        if self.remove_offset:
            samples = samples - real_offsets(samples, timing, memory.offset)
        samples = filter_real(self.filters, samples, memory.filters)
        samples = filter_real(self.smoothing, np.abs(samples) if self.rectify else samples, memory.smoothing)
        if self.gains:
            samples = samples * np.array(self.gains, float) / 2**GAIN_BITS
        return samples / 2.0**self.shift if self.shift else samples
