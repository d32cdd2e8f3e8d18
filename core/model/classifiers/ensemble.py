"""Several classifiers on the same inputs."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Ints
from ...dsp.fixed_point import ONE
from .base import Classifier, SoftmaxClassifier
from .linear import Linear


@dataclass(frozen=True)
class Vote(SoftmaxClassifier):
    """The sum of the members' probabilities. In a hard vote that only breaks a tie of their decisions."""

    kind = "vote"

    members: tuple[Classifier, ...]
    is_hard: bool

    @property
    def vote_worth(self) -> int:
        """What a member's decision adds to a class's score: in a hard vote, as much as all probabilities."""
        return len(self.members) * ONE if self.is_hard else 0

    def scores(self, inputs: Ints) -> Ints:
        shares = []
        for member in self.members:
            scores = member.scores(inputs)
            is_best = np.arange(scores.shape[1]) == scores.argmax(1, keepdims=True)
            shares.append(member.probabilities(scores) + np.where(is_best, self.vote_worth, 0))
        return np.sum(shares, axis=0)


@dataclass(frozen=True)
class Stack(SoftmaxClassifier):
    """A linear model on the members' probabilities."""

    kind = "stack"

    members: tuple[Classifier, ...]
    judge: Linear
    """The meta-classifier."""

    def scores(self, inputs: Ints) -> Ints:
        return self.judge.scores(meta_inputs([m.probabilities(m.scores(inputs)) for m in self.members]))


def meta_inputs(probabilities: list[Ints]) -> Ints:
    """The meta-classifier's inputs: the members' probabilities, from Q15 to 0..127."""
    return np.hstack(probabilities) * 127 >> 15
