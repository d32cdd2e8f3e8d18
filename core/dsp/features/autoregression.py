"""Coefficients of an autoregressive model, by Yule-Walker."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Floats, Ints
from ..fixed_point import bit_length, quotient
from .base import Feature
from .terms import Lagged, Square
from .windows import Format, Windows

MAX_ORDER = 6
FRACTION_BITS = 26
NOISE_BITS = 17
"""White noise of 2**-17 of the energy is added, which keeps the equations well-posed."""


@dataclass(frozen=True)
class Autoregression(Feature):
    """The coefficient a[index] of 1 + a[1]/z + ... + a[order]/z**order, and 0 in silence. In Q26."""

    order: int
    index: int
    rectified: bool = False

    def _lags(self, windows: Windows) -> Array:
        """Sums of products at lags from 0 to the order, indexed by lag, channel and window."""
        lags = range(1, self.order + 1)
        if self.rectified:
            x = windows.samples(rectified=True)
            later = [np.einsum("cws,cws->cw", x[..., lag:], x[..., :-lag]) for lag in lags]
        else:
            later = [Lagged(0, lag).total(windows) for lag in lags]
        return np.array([Square(0).total(windows), *later])

    def real(self, windows: Windows) -> Floats:
        key = "real", self.order, self.rectified
        return windows.shared(key, lambda: _solve(self._lags(windows)))[self.index - 1]

    def integer(self, windows: Windows) -> Ints:
        key = "levinson", self.order, self.rectified
        return windows.shared(key, lambda: _levinson(self._lags(windows)))[self.index]

    def step(self, form: Format) -> float:
        return 2.0**-FRACTION_BITS

    def bound(self, form: Format) -> int:
        return 21 << FRACTION_BITS  # No stable polynomial of order 6 has a coefficient above 20.

    def tolerance(self, windows: Windows) -> float:
        return 5e-3

    def require(self, form: Format) -> None:
        self._require_samples(self.order + 1, form)


def _solve(lags: Floats) -> Floats:
    order = len(lags) - 1
    ratios = np.moveaxis(lags / np.where(lags[0] > 0, lags[0], 1), 0, -1)
    ratios[..., 0] = 1 + 2.0**-NOISE_BITS
    toeplitz = ratios[..., np.abs(np.arange(order)[:, None] - np.arange(order))]
    return -np.moveaxis(np.linalg.solve(toeplitz, ratios[..., 1:, None])[..., 0], -1, 0)


def _levinson(lags: Ints) -> Ints:
    """The Levinson-Durbin recursion in fixed point. A step that would be unstable is skipped."""
    one = 1 << FRACTION_BITS
    spare = 30 - bit_length(lags[0])
    r = lags << np.maximum(spare, 0) >> np.maximum(-spare, 0)
    r[0] += (r[0] >> NOISE_BITS) + 1
    a = np.zeros_like(r)
    a[0] = one
    for m in range(1, len(r)):
        error = (a[:m] * r[:m]).sum(0)
        residual = (a[:m] * r[m:0:-1]).sum(0)
        is_stable = np.abs(residual) < error
        size = quotient(
            np.where(is_stable, np.abs(residual), 0), np.where(is_stable, error, 1), FRACTION_BITS
        )
        reflection = np.where(residual < 0, size, -size)
        a[1 : m + 1] += (reflection * a[m - 1 :: -1] + one // 2) >> FRACTION_BITS
    return a
