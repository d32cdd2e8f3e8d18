"""Quantities that no running sum gives, and for which the device keeps the window's samples."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from .totals import Total
from .windows import Format, Windows

QUARTERS = {"min": 0, "q1": 1, "median": 2, "q3": 3, "max": 4}


@dataclass(frozen=True)
class Statistic(Total):
    """A function of the window's samples, which is no sum and so has no mean."""

    def divisor(self, samples: int) -> int:
        return 1

    def peak(self, form: Format) -> int:
        return form.peak() if self.degree else form.window


@dataclass(frozen=True)
class Quartile(Statistic):
    """From the minimum (0 quarters) to the maximum (4), interpolated linearly between samples."""

    quarters: int
    rectified: bool = False

    def divisor(self, samples: int) -> int:
        return 4

    def compute(self, windows: Windows) -> Array:
        samples = windows.samples(self.rectified)
        if self.quarters % 4 == 0:
            return 4 * (samples.max(2) if self.quarters else samples.min(2))
        return four_times_quartile(
            windows.shared(("sorted", self.rectified), lambda: np.sort(samples)), self.quarters
        )


@dataclass(frozen=True)
class Range(Statistic):
    def peak(self, form: Format) -> int:
        return form.peak(1)

    def compute(self, windows: Windows) -> Array:
        return np.ptp(windows.samples(), axis=2)


@dataclass(frozen=True)
class CrossingsThroughZero(Statistic):
    """Changes of sign, skipping samples that are zero."""

    degree = 0

    def compute(self, windows: Windows) -> Array:
        signs = np.sign(windows.samples())
        latest = np.maximum.accumulate(np.where(signs != 0, np.arange(windows.length), 0), axis=2)
        held = np.take_along_axis(signs, latest, axis=2)
        return (held[..., 1:] * held[..., :-1] < 0).sum(2)


@dataclass(frozen=True)
class LargeSteps(Statistic):
    """Steps larger than the window's mean step."""

    degree = 0

    @property
    def reach(self) -> int:
        return 1

    def compute(self, windows: Windows) -> Array:
        return large_steps(windows.samples())


def four_times_quartile(ordered: Array, quarters: int) -> Array:
    """Times four, so that integers give an integer."""
    last = ordered.shape[-1] - 1
    index, share = divmod(quarters * last, 4)
    return (4 - share) * ordered[..., index] + share * ordered[..., min(index + 1, last)]


def large_steps(values: Array) -> Array:
    steps = np.abs(np.diff(values))
    return (steps * steps.shape[-1] > steps.sum(-1, keepdims=True)).sum(-1)
