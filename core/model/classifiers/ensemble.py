"""Several classifiers on the same inputs."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Ints
from ...dsp.fixed_point import ONE
from .base import Classifier, Softmaxed
from .linear import Linear


@dataclass(frozen=True)
class Vote(Softmaxed):
    """The sum of the members' probabilities. In a hard vote it only settles a tie of their decisions."""

    kind = "vote"

    members: tuple[Classifier, ...]
    is_hard: bool

    @property
    def vote_worth(self) -> int:
        return len(self.members) * ONE * self.is_hard

    def scores(self, inputs: Ints) -> Ints:
        shares = []
        for member in self.members:
            scores = member.scores(inputs)
            is_best = np.arange(scores.shape[1]) == scores.argmax(1, keepdims=True)
            shares.append(member.probabilities(scores) + self.vote_worth * is_best)
        return np.sum(shares, axis=0)


@dataclass(frozen=True)
class Stack(Softmaxed):
    """A linear model on the members' probabilities."""

    kind = "stack"

    members: tuple[Classifier, ...]
    judge: Linear

    def scores(self, inputs: Ints) -> Ints:
        return self.judge.scores(judge_inputs([m.probabilities(m.scores(inputs)) for m in self.members]))


def judge_inputs(probabilities: list[Ints]) -> Ints:
    """From Q15 to 0..127."""
    return np.hstack(probabilities) * 127 >> 15
