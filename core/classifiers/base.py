"""What every classifier offers."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..arrays import Ints
from ..fixed import ONE, exp2_neg_q15


@dataclass(frozen=True)
class Classifier(ABC):
    """Integer scores from normalised features. The first of the highest scores is the decision.

    The fields of a subclass are what the model folder stores.
    """

    kind: ClassVar[str]

    @abstractmethod
    def scores(self, inputs: Ints) -> Ints:
        """A row for each window and a column for each class. All fit in int32."""

    @abstractmethod
    def confidence(self, scores: Ints) -> Ints:
        """The probability of each window's decision, in Q15."""


def softmax_gain(score_unit: float) -> int:
    """The gain for scores that are log-probabilities in steps of `score_unit`."""
    return min(max(1, round(score_unit * math.log2(math.e) * 2**27)), 2**31 - 1)


def softmax_confidence(scores: Ints, gain: int) -> Ints:
    margins = np.minimum(scores.max(1, keepdims=True) - scores, (2**31 - 1) // gain + 1)
    return ONE * ONE // exp2_neg_q15(margins * gain >> 12).sum(1)
