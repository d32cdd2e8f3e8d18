"""How alike two channels are."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Floats, Ints
from ..fixed import ONE, exp2_neg_q15, log2_q15
from .amplitude import silence
from .base import Feature
from .terms import Square
from .windows import Format, Windows


@dataclass(frozen=True)
class Correlation(Feature):
    """sum(a b) / sqrt(sum(a a) sum(b b)), and 0 in silence. The integer is in Q15.

    Results are indexed by channel, channel and window.
    """

    energy: Square
    pairwise = True

    def _energies(self, windows: Windows) -> Array:
        return np.einsum("ccw->cw", windows.products(self.energy.order))

    def real(self, windows: Windows) -> Floats:
        norm = np.sqrt(self._energies(windows) + silence(self.energy, windows.form))
        return windows.products(self.energy.order) / norm[:, None] / norm

    def integer(self, windows: Windows) -> Ints:
        log_norm = log2_q15(self._energies(windows) + int(silence(self.energy, windows.form))) >> 1
        exponent = (log_norm >> 15) + 1
        inverse = exp2_neg_q15(log_norm & (ONE - 1))  # 2**exponent / norm, in Q14
        scaled = windows.products(self.energy.order) << 15 >> (exponent[:, None] + exponent)
        return (scaled * inverse[:, None] >> 14) * inverse >> 14

    def step(self, form: Format) -> float:
        return 1 / ONE

    def bound(self, form: Format) -> int:
        return ONE + 32

    def tolerance(self, form: Format) -> float:
        return 7e-4
