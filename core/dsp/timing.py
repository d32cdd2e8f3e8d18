"""Where the windows lie in a stream of samples."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Ints
from ..errors import UsageError
from ..recordings.recording import UNLABELLED, run_numbers

SHORTEST_GESTURE = 8
"""In samples. Every feature is defined at this length."""
MAX_WINDOW = 1 << 14
"""At this length, a sum of full-scale second differences still fits in 31 bits."""


@dataclass(frozen=True)
class Timing:
    """The first window starts at sample 0, and one more starts every `hop` samples."""

    rate: float
    """In Hz. `window` and `hop` are in samples."""
    window: int
    hop: int
    whole: bool = False
    """A stream is one gesture and gives one window, of all its samples or of the first `window`."""

    def __post_init__(self) -> None:
        for name, minimum in (("window", SHORTEST_GESTURE if self.whole else 1), ("hop", 1)):
            length = getattr(self, name)
            if not minimum <= length <= MAX_WINDOW:
                shortest, longest = (1000 * limit / self.rate for limit in (minimum, MAX_WINDOW))
                raise UsageError(
                    f"The {name} is {length} samples at {self.rate:g} Hz, and must be {minimum} to "
                    f"{MAX_WINDOW}. Give --{name} in milliseconds, from {shortest:g} to {longest:g}."
                )

    @classmethod
    def from_milliseconds(cls, rate: float, window: float, hop: float) -> Self:
        return cls(float(rate), int(window * rate / 1000 + 0.5), int(hop * rate / 1000 + 0.5))

    @property
    def padding(self) -> int:
        """How many samples the first hop lacks, since hops are aligned so that each window ends with one."""
        return -self.window % self.hop

    @property
    def shortest(self) -> int:
        """The fewest samples that give a window."""
        return SHORTEST_GESTURE if self.whole else self.window

    def hops_in(self, milliseconds: float) -> int:
        """How many hops span this time: rounded up, and at least one."""
        return max(1, math.ceil(milliseconds * self.rate / self.hop / 1000 - 1e-9))

    def count(self, samples: int) -> int:
        """How many windows so many samples give."""
        if self.whole:
            return int(samples >= SHORTEST_GESTURE)
        return max(0, (samples - self.window) // self.hop + 1)

    def starts(self, samples: int) -> Ints:
        return np.arange(self.count(samples)) * self.hop

    def last_samples(self, samples: int) -> Ints:
        """The index of the sample that completes each window."""
        return self.starts(samples) + min(self.window, samples) - 1

    def shared_code(self, codes: Ints) -> Ints:
        """For each window, the label code that all its samples have, or UNLABELLED if they differ."""
        runs = run_numbers(codes)
        first, last = self.starts(len(codes)), self.last_samples(len(codes))
        return np.where(runs[first] == runs[last], codes[first], UNLABELLED)
