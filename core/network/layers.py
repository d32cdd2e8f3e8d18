"""The layers, with all that can be worked out ahead of time already folded in."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Ints
from ..fixed import saturate
from .arithmetic import Q31, multiply_q31, reciprocal, rescale, round_shift
from .graph import Layer


@dataclass(frozen=True)
class Dense(Layer):
    weights: Ints
    biases: Ints
    """With the input's zero point folded in."""
    multipliers: Ints
    exponents: Ints
    zero_point: int
    lowest: int
    highest: int

    def run(self, values: Ints) -> Ints:
        sums = (values @ self.weights.T.astype(np.float64)).astype(np.int64) + self.biases
        scaled = rescale(sums, self.multipliers, self.exponents)
        return np.clip(scaled + self.zero_point, self.lowest, self.highest)


@dataclass(frozen=True)
class Softmax(Layer):
    exponentials: Ints
    """Q31, by distance below the largest input. Inputs beyond the table count as nothing."""

    def run(self, values: Ints) -> Ints:
        distance = np.minimum(values.max(1, keepdims=True) - values, len(self.exponentials))
        exponentials = np.append(self.exponentials, 0)[distance]
        total = round_shift(exponentials, 12).sum(1, keepdims=True)
        width = np.frexp(total)[1].astype(np.int64)
        share = multiply_q31(exponentials, reciprocal((total << 32 - width) - Q31))
        return saturate(round_shift(share, width + 3) - 128, 8)
