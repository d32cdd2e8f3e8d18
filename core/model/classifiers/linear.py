"""A weighted sum for each class."""

from dataclasses import dataclass

from ...arrays import Ints
from .base import SoftmaxClassifier, dots


@dataclass(frozen=True)
class Linear(SoftmaxClassifier):
    """int8 weights. Scores are the whole int32 sums, not rounded back to 8 bits."""

    kind = "linear"

    weights: Ints
    """A row for each class."""
    biases: Ints
    score_range: tuple[int, int]
    """The scores that the int8 output of `model.tflite` has to tell apart."""

    def scores(self, inputs: Ints) -> Ints:
        return dots(inputs, self.weights) + self.biases
