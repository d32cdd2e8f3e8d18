"""Features that are a total over the window, or its mean, root or logarithm."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ..fixed_point import ONE, floor_sqrt, log2_q15, quotient
from .base import Feature
from .terms import Term
from .totals import Total
from .windows import Format, Windows


@dataclass(frozen=True)
class OfTotal(Feature):
    total: Total

    def require(self, form: Format) -> None:
        self._require_samples(self.total.reach + 1, form)


@dataclass(frozen=True)
class Sum(OfTotal):
    """The integer is the plain sum, even for a mean: the normaliser absorbs the divisor.

    Only the mean of a whole gesture, whose length varies, is really divided.
    """

    mean: bool = False

    def divides(self, form: Format) -> bool:
        return self.mean and form.timing.whole

    def fraction_bits(self, form: Format) -> int:
        """Negative where low bits are dropped to fit in 32."""
        if self.divides(form):
            return 31 - self.total.peak(form).bit_length()
        return min(0, 31 - self.total.bound(form).bit_length())

    def real(self, windows: Windows) -> Floats:
        return self.total.total(windows) / (self.total.divisor(windows.length) if self.mean else 1)

    def integer(self, windows: Windows) -> Ints:
        total = self.total.total(windows)
        bits = self.fraction_bits(windows.form)
        if self.divides(windows.form):
            return np.sign(total) * quotient(np.abs(total), self.total.divisor(windows.length), bits)
        return total >> -bits

    def step(self, form: Format) -> float:
        divisor = self.total.divisor(form.window) if self.mean and not self.divides(form) else 1
        return 2.0 ** -self.fraction_bits(form) / divisor

    def bound(self, form: Format) -> int:
        largest = self.total.peak(form) if self.divides(form) else self.total.bound(form)
        return int(largest * 2.0 ** self.fraction_bits(form))

    def tolerance(self, windows: Windows) -> float:
        form = windows.form
        return self.step(form) if self.divides(form) or self.fraction_bits(form) else 0.0

    def growth(self, typical: float, form: Format) -> float:
        return self.total.degree * typical


@dataclass(frozen=True)
class Root(OfTotal):
    """The root of a mean of squares. The integer has 15 bits at full scale."""

    def fraction_bits(self, form: Format) -> int:
        return 15 - self.total.peak(form).bit_length() // 2

    def reciprocal(self, form: Format) -> tuple[int, int] | None:
        """A multiplier and shift for the mean, if one will do. Rounding up keeps a constant exact."""
        if form.timing.whole or not isinstance(self.total, Term):
            return None
        length = self.total.divisor(form.window)
        precision = min(32 + 2 * self.fraction_bits(form), 30 + length.bit_length())
        return -(-(1 << precision) // length), precision - 2 * self.fraction_bits(form)

    def real(self, windows: Windows) -> Floats:
        return np.sqrt(self.total.total(windows) / self.total.divisor(windows.length))

    def integer(self, windows: Windows) -> Ints:
        total = self.total.total(windows)
        form = windows.form
        if reciprocal := self.reciprocal(form):
            return floor_sqrt(total * reciprocal[0] >> reciprocal[1])
        return floor_sqrt(quotient(total, self.total.divisor(windows.length), 2 * self.fraction_bits(form)))

    def step(self, form: Format) -> float:
        return 2.0 ** -self.fraction_bits(form)

    def bound(self, form: Format) -> int:
        return ONE

    def tolerance(self, windows: Windows) -> float:
        return self.step(windows.form)

    def growth(self, typical: float, form: Format) -> float:
        return typical


@dataclass(frozen=True)
class Logarithm(OfTotal):
    """ln of a total, of its mean or of the root of that. The integer is a log2 in Q15."""

    mean: bool
    root: bool

    @classmethod
    def of(cls, feature: Sum | Root) -> "Logarithm":
        mean, root = (True, True) if isinstance(feature, Root) else (feature.mean, False)
        return cls(f"log_{feature.name}", feature.total, mean, root)

    def real(self, windows: Windows) -> Floats:
        floored = self.total.total(windows) + self.total.silence(windows.length, windows.form)
        divisor = self.total.divisor(windows.length) if self.mean else 1
        return np.log(floored / divisor) / (2 if self.root else 1)

    def integer(self, windows: Windows) -> Ints:
        floored = self.total.total(windows) + int(self.total.silence(windows.length, windows.form))
        if self.mean:
            return log2_q15(floored) - log2_divisor(self.total, windows.length, windows.form)
        return log2_q15(floored)

    def step(self, form: Format) -> float:
        return math.log(2) / ONE / (2 if self.root else 1)

    def bound(self, form: Format) -> int:
        return ((self.total.peak(form) if self.mean else self.total.bound(form)).bit_length() + 1) * ONE

    def tolerance(self, windows: Windows) -> float:
        return 4e-4 if windows.form.timing.whole else 2e-4

    def growth(self, typical: float, form: Format) -> float:
        return self.total.degree * ONE / math.log(2)


def log2_divisor(total: Total, samples: int, form: Format) -> int:
    """log2 of the total's divisor, in Q15. For a whole gesture the device computes it at run time."""
    divisor = total.divisor(samples)
    return int(log2_q15(np.array(divisor))) if form.timing.whole else round(math.log2(divisor) * ONE)
