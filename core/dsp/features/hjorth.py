"""Hjorth's mobility and complexity. His activity is the variance."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ..fixed_point import ONE, exp2_neg_q15, log2_q15
from .amplitude import log2_divisor
from .base import Feature
from .terms import Scatter, Signed
from .windows import Format, Windows

CEILING_BITS = 8
"""A ramp with one spike can have any complexity, so both features saturate at 256."""


@dataclass(frozen=True)
class Hjorth(Feature):
    """The root of a product of variances, and 0 if one is 0. The integer is in Q22."""

    powers: tuple[int, ...]
    """The exponents of the variances of the signal and of its first and second differences."""

    @property
    def factors(self) -> list[tuple[Scatter, int]]:
        return [(Scatter(Signed(order)), power) for order, power in enumerate(self.powers)]

    def real(self, windows: Windows) -> Floats:
        variances = [scatter.total(windows) / scatter.divisor(windows.length) for scatter, _ in self.factors]
        is_defined = np.all(variances, axis=0)
        product = np.prod(np.where(is_defined, variances, 1) ** np.reshape(self.powers, (-1, 1, 1)), axis=0)
        return np.where(is_defined, np.minimum(np.sqrt(product), 1 << CEILING_BITS), 0)

    def integer(self, windows: Windows) -> Ints:
        totals = [scatter.total(windows) for scatter, _ in self.factors]
        logarithms = [
            power * (log2_q15(np.maximum(total, 1)) - log2_divisor(scatter, windows.length, windows.form))
            for total, (scatter, power) in zip(totals, self.factors, strict=True)
        ]
        below = np.maximum(CEILING_BITS * ONE - (np.sum(logarithms, axis=0) >> 1), 0)
        value = exp2_neg_q15(below & (ONE - 1)) << 15 >> np.minimum(below >> 15, 31)
        return np.where(np.all(totals, axis=0), value, 0)

    def step(self, form: Format) -> float:
        return 2.0 ** (CEILING_BITS - 30)

    def bound(self, form: Format) -> int:
        return 1 << 30

    def tolerance(self, windows: Windows) -> Floats:
        return 1e-3 * self.real(windows) + self.step(windows.form)

    def require(self, form: Format) -> None:
        self._require_samples(len(self.powers) + 1, form)
