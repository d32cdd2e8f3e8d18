"""Correlation between channels, and autocorrelation."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...arrays import Array, Floats, Ints
from ..fixed_point import ONE, exp2_neg_q15, log2_q15
from .base import Feature
from .terms import Lagged, Square
from .windows import Format, Windows


@dataclass(frozen=True)
class Correlation(Feature):
    """sum(a b) / sqrt(sum(a a) sum(b b)), and 0 in silence. The integer is in Q15.

    Results are indexed by channel, channel and window.
    """

    energy: Square
    pairwise = True

    def tuples(self, channels: Sequence[int]) -> list[tuple[int, ...]]:
        return list(combinations(channels, 2 if self.pairwise else 1))

    def _products(self, windows: Windows) -> Array:
        return windows.products(self.energy.order)

    def _sides(self, values: Array) -> tuple[Array, Array]:
        """A value for each channel, laid out as that of the first factor and of the second."""
        return values[:, None], values

    def _energies(self, windows: Windows) -> Array:
        return self.energy.total(windows) + self.energy.silence(windows.length, windows.form)

    def real(self, windows: Windows) -> Floats:
        first, second = self._sides(np.sqrt(self._energies(windows)))
        return self._products(windows) / first / second

    def integer(self, windows: Windows) -> Ints:
        log_norm = log2_q15(self._energies(windows).astype(np.int64)) >> 1
        first, second = self._sides(exp2_neg_q15(log_norm & (ONE - 1)))  # 2**exponent / norm, in Q14
        scaled = self._products(windows) << 15 >> np.add(*self._sides((log_norm >> 15) + 1))
        return (scaled * first >> 14) * second >> 14

    def step(self, form: Format) -> float:
        return 1 / ONE

    def bound(self, form: Format) -> int:
        return ONE + 32

    def tolerance(self, windows: Windows) -> float:
        return 7e-4

    def require(self, form: Format) -> None:
        self._require_samples(self.energy.reach + 1, form)


@dataclass(frozen=True)
class Autocorrelation(Correlation):
    """A channel's correlation with itself some samples earlier, over the whole window's energy."""

    lagged: Lagged
    pairwise = False

    def _products(self, windows: Windows) -> Array:
        return self.lagged.total(windows)

    def _sides(self, values: Array) -> tuple[Array, Array]:
        return values, values

    def require(self, form: Format) -> None:
        self._require_samples(self.lagged.reach + 1, form)


@dataclass(frozen=True)
class LogCorrelation(Correlation):
    """log R - 2 I, for the correlation matrix R, by its first Padé approximant: -4 / (R + I).

    Crosstalk between channels makes the classes non-linear in R, and the logarithm undoes much of it.
    The diagonal counts too. The integer is in Q12.
    """

    def tuples(self, channels: Sequence[int]) -> list[tuple[int, ...]]:
        if len(channels) < 2:
            return []
        return [(a, b) for count, b in enumerate(channels, 1) for a in channels[:count]]

    def real(self, windows: Windows) -> Floats:
        matrix = super().real(windows).transpose(2, 0, 1)
        matrix[:, *np.diag_indices(matrix.shape[1])] = 2
        return -4 * np.linalg.inv(matrix).transpose(1, 2, 0)

    def integer(self, windows: Windows) -> Ints:
        """The inverse grows by one row and column at a time, as in `armlet_inverse.h`."""
        given = super().integer(windows) >> 1
        inverse = np.zeros_like(given)
        is_lower = np.tri(len(given), dtype=bool)[..., None]
        for k in range(len(given)):
            u = np.einsum("ijw,jw->iw", inverse[:k, :k], given[k, :k]) >> 14
            scale = -((1 << 28) // ((2 << 28) + (u * given[k, :k]).sum(0) >> 14))
            inverse[k, k], inverse[k, :k] = scale, u * scale >> 14
            inverse[:k, k] = inverse[k, :k]
            change = inverse[k, :k, None] * u >> 14
            inverse[:k, :k] += np.where(is_lower[:k, :k], change, change.transpose(1, 0, 2))
        return inverse

    def step(self, form: Format) -> float:
        return 2.0**-12

    def bound(self, form: Format) -> int:
        return ONE - 1

    def tolerance(self, windows: Windows) -> float:
        return 3e-3 + 1e-3 * len(windows.difference(0))
