"""A weighted sum for each class."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Ints
from .base import Classifier, softmax_confidence, softmax_gain


@dataclass(frozen=True)
class Linear(Classifier):
    """int8 weights on int8 inputs. Scores are the whole int32 sums, not rounded back to 8 bits."""

    kind = "linear"

    weights: Ints
    """A row for each class."""
    biases: Ints
    score_unit: float
    """The log-probability that one unit of score stands for."""
    score_range: tuple[int, int]
    """The scores that the int8 output of `model.tflite` has to tell apart."""

    def scores(self, inputs: Ints) -> Ints:
        return inputs.astype(np.int64) @ self.weights.T.astype(np.int64) + self.biases

    def confidence(self, scores: Ints) -> Ints:
        return softmax_confidence(scores, softmax_gain(self.score_unit))
