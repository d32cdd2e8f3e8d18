"""A Gaussian for each class. Its score is a bias minus the squared Mahalanobis distance."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Ints
from ...dsp.fixed_point import saturate
from .base import SoftmaxClassifier, dots

DEVIATION_BITS = 6
"""Distances are in Q6 standard deviations, and their squares in Q8."""
SCORE_UNIT = 0.5 / 256
WHITENING_BITS = 20
CENTRE_BITS, SHARPNESS_BITS = 4, 14


def _penalty(deviations: Ints) -> Ints:
    return (saturate(deviations, 13) ** 2 >> 4).sum(1)


@dataclass(frozen=True)
class Quadratic(SoftmaxClassifier):
    """Any covariance, whitened by a triangular matrix. Arrays are indexed by class first."""

    kind = "quadratic"

    whitening: Ints
    """int8, and zero above the diagonal."""
    offsets: Ints
    gains: Ints
    """What one unit of each row's weights stands for, in Q20."""
    biases: Ints

    def scores(self, inputs: Ints) -> Ints:
        shift = WHITENING_BITS - DEVIATION_BITS
        classes = zip(self.whitening, self.offsets, self.gains, strict=True)
        penalties = [
            _penalty((dots(inputs, rows) + offsets) * gains >> shift) for rows, offsets, gains in classes
        ]
        return self.biases - np.column_stack(penalties)


@dataclass(frozen=True)
class NaiveBayes(SoftmaxClassifier):
    """Inputs that are independent within a class. Arrays are indexed by class first."""

    kind = "bayes"

    centres: Ints
    """The means, in Q4."""
    sharpness: Ints
    """One over the standard deviation, in Q14."""
    biases: Ints

    def scores(self, inputs: Ints) -> Ints:
        fine = inputs.astype(np.int64) << CENTRE_BITS
        shift = CENTRE_BITS + SHARPNESS_BITS - DEVIATION_BITS
        classes = zip(self.centres, self.sharpness, strict=True)
        return self.biases - np.column_stack([_penalty((fine - c) * s >> shift) for c, s in classes])
