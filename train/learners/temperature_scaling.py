"""Making a model's confidence mean what it says, by scaling its scores to fit rehearsals."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...core.arrays import Array
from ...core.model.classifiers.base import Softmaxed
from ..evaluation.splits import inner_splits
from .base import Learner, Learnt, TrainingSet

_FOLDS = 3


@dataclass(frozen=True)
class InnerValidation:
    """Models trained on parts of a lesson, each with the examples that it did not see."""

    training_set: TrainingSet
    trials: list[tuple[Learnt, Array]]

    @classmethod
    def of(cls, learner: Learner, training_set: TrainingSet, folds: int = _FOLDS) -> Self:
        """An ensemble rehearses its members in each trial, and a network is slow, so they get only one."""
        parts = inner_splits(training_set.examples, training_set.split, folds)
        parts = parts[-1:] if hasattr(learner, "members") or learner.is_network else parts
        return cls(
            training_set, [(learner.learn(training_set.take(part.train)), part.test) for part in parts]
        )

    def sharpness(self) -> float:
        """The factor on the scores at which the mean confidence is the share of right decisions.

        Fitting the likelihood instead would let a few wild mistakes blunt every confidence.
        """
        training_set, timing = self.training_set, self.training_set.examples.pipeline.timing
        trials = [(t.classifier, held) for t, held in self.trials if isinstance(t.classifier, Softmaxed)]
        if not trials:
            return 1.0
        scores = np.vstack(
            [model.scores(training_set.inputs[held]) * model.score_unit for model, held in trials]
        )
        is_right = scores.argmax(1) == np.concatenate([training_set.classes[held] for _, held in trials])
        # As Laplace has it: a rehearsal with no mistake does not prove that there will be none.
        separate = len(scores) * min(1, timing.hop / timing.window)
        accuracy = (is_right.mean() * separate + 1) / (separate + 2)
        factors, behind = np.logspace(-4, 2, 1 << 10), scores - scores.max(1, keepdims=True)
        found = bisect_left(factors[:-1], accuracy, key=lambda f: np.mean(1 / np.exp(f * behind).sum(1)))
        return float(f"{factors[found]:.3g}")


def sharpened(learnt: Learnt, factor: float) -> Learnt:
    if not isinstance(learnt.classifier, Softmaxed):
        return learnt
    classifier = replace(learnt.classifier, score_unit=float(f"{learnt.classifier.score_unit * factor:.6g}"))
    return replace(
        learnt, classifier=classifier, float_scores=lambda inputs: factor * learnt.float_scores(inputs)
    )
