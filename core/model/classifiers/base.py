"""The interface of an integer classifier."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...arrays import Ints
from ...dsp.fixed_point import ONE, exp2_neg_q15


@dataclass(frozen=True)
class Classifier(ABC):
    """Integer scores from int8 inputs. The first of the highest scores is the decision.

    The fields of a subclass are what the model folder stores.
    """

    kind: ClassVar[str]

    @abstractmethod
    def scores(self, inputs: Ints) -> Ints:
        """A row for each window and a column for each class. All fit in int32."""

    @abstractmethod
    def probabilities(self, scores: Ints) -> Ints:
        """Of each class, in Q15."""

    @property
    def size_advice(self) -> str:
        """Advice for a user whose model does not fit a board."""
        for member in getattr(self, "members", ()):
            if member.kind == "network":
                return member.size_advice
        return (
            "Choose a larger board, or train a smaller --model, on fewer --features (the correlations "
            "take the most) or with fewer hops to a window. 'armlet search' finds what fits."
        )


@dataclass(frozen=True, kw_only=True)
class SoftmaxClassifier(Classifier):
    """Its probabilities are the softmax of its scores."""

    score_unit: float
    """The log-probability that one unit of score stands for. Temperature scaling sets it."""

    @property
    def softmax_gain(self) -> int:
        """The same as a log2, in Q27."""
        return min(max(1, round(self.score_unit * math.log2(math.e) * 2**27)), 2**31 - 1)

    def probabilities(self, scores: Ints) -> Ints:
        margins = np.minimum(scores.max(1, keepdims=True) - scores, (2**31 - 1) // self.softmax_gain + 1)
        odds = exp2_neg_q15(margins * self.softmax_gain >> 12)
        return odds * ONE // odds.sum(1, keepdims=True)


def dots(inputs: Ints, vectors: Ints) -> Ints:
    """Of each input with each vector. Doubles hold these sums exactly, and reach BLAS."""
    return (inputs.astype(np.float64) @ vectors.T.astype(np.float64)).astype(np.int64)


def squared_lengths(vectors: Ints) -> Ints:
    return np.square(vectors.astype(np.int64)).sum(1)


def in_batches(inputs: Ints, width: int) -> list[Ints]:
    """Batches of rows, small enough that an array of this width for each row stays small."""
    return np.array_split(inputs, max(1, len(inputs) * width >> 20))
