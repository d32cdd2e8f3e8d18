"""Features that are one sum over the window, or a root or logarithm of one."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..fixed import ONE, floor_sqrt, log2_q15
from .base import Feature
from .terms import Square, Term
from .windows import Format, Windows


@dataclass(frozen=True)
class Sum(Feature):
    """The integer is the bare sum, even for a mean: normalisation takes up the divisor."""

    term: Term
    mean: bool = False

    def real(self, windows: Windows) -> Floats:
        return self.term.total(windows) * self.step(windows.form)

    def integer(self, windows: Windows) -> Ints:
        return self.term.total(windows)

    def step(self, form: Format) -> float:
        return 1 / self.term.length(form) if self.mean else 1.0

    def bound(self, form: Format) -> int:
        return self.term.bound(form)

    def tolerance(self, form: Format) -> float:
        return 0.0


@dataclass(frozen=True)
class RootMeanSquare(Feature):
    """The integer has 15 bits at full scale."""

    term: Square

    def fraction_bits(self, form: Format) -> int:
        return 16 - form.bits - self.term.order

    def reciprocal(self, form: Format) -> tuple[int, int]:
        """A multiplier and shift for the mean. Rounding up keeps the root of a constant exact."""
        length = self.term.length(form)
        precision = min(32 + 2 * self.fraction_bits(form), 30 + length.bit_length())
        return -(-(1 << precision) // length), precision - 2 * self.fraction_bits(form)

    def real(self, windows: Windows) -> Floats:
        return np.sqrt(self.term.total(windows) / self.term.length(windows.form))

    def integer(self, windows: Windows) -> Ints:
        multiplier, shift = self.reciprocal(windows.form)
        return floor_sqrt(self.term.total(windows) * multiplier >> shift)

    def step(self, form: Format) -> float:
        return 2.0 ** -self.fraction_bits(form)

    def bound(self, form: Format) -> int:
        return ONE

    def tolerance(self, form: Format) -> float:
        return self.step(form)


def silence(term: Term, form: Format) -> float:
    """The sum that a signal of a quarter count gives, rounded up. It keeps logarithms finite."""
    power = 2 if isinstance(term, Square) else 1
    return math.ceil(term.length(form) / 4**power) * form.count**power


@dataclass(frozen=True)
class LogAmplitude(Feature):
    """ln of a mean magnitude, or of a root mean square. The integer is a log2 in Q15."""

    term: Term

    def divisor(self, form: Format) -> int:
        """log2 of the number of values, in Q15: what turns the sum into a mean."""
        return round(math.log2(self.term.length(form)) * ONE)

    def real(self, windows: Windows) -> Floats:
        form = windows.form
        mean = (self.term.total(windows) + silence(self.term, form)) / self.term.length(form)
        return np.log2(mean) * ONE * self.step(form)

    def integer(self, windows: Windows) -> Ints:
        form = windows.form
        return log2_q15(self.term.total(windows) + int(silence(self.term, form))) - self.divisor(form)

    def step(self, form: Format) -> float:
        return math.log(2) / ONE / (2 if isinstance(self.term, Square) else 1)

    def bound(self, form: Format) -> int:
        return (self.term.peak(form).bit_length() + 1) * ONE

    def tolerance(self, form: Format) -> float:
        return 2e-4
