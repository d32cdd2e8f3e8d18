"""Temperature scaling: making confidence match accuracy, as inner cross-validation measures it."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...core.arrays import Array
from ...core.model.classifiers.base import SoftmaxClassifier
from ..evaluation.splits import inner_splits
from .base import Learner, TrainedClassifier, TrainingSet

_FOLDS = 3


@dataclass(frozen=True)
class InnerValidation:
    """Inner cross-validation: a model for each fold of a training set, with its held-out examples."""

    training_set: TrainingSet
    folds: list[tuple[TrainedClassifier, Array]]

    @classmethod
    def of(cls, learner: Learner, training_set: TrainingSet, folds: int = _FOLDS) -> Self:
        """An ensemble cross-validates its members anyway, and a network is slow, so they get one fold."""
        parts = inner_splits(training_set.examples, training_set.split, folds)
        if hasattr(learner, "members") or learner.is_network:
            parts = parts[-1:]
        return cls(
            training_set, [(learner.learn(training_set.take(part.train)), part.test) for part in parts]
        )

    def inverse_temperature(self) -> float:
        """The factor on the scores at which the mean confidence equals the accuracy.

        Fitting the likelihood instead would let a few wild mistakes blunt every confidence.
        """
        training_set = self.training_set
        timing = self.training_set.examples.pipeline.timing
        folds = [
            (t.classifier, held) for t, held in self.folds if isinstance(t.classifier, SoftmaxClassifier)
        ]
        if not folds:
            return 1.0
        scores = np.vstack(
            [model.scores(training_set.inputs[held]) * model.score_unit for model, held in folds]
        )
        is_right = scores.argmax(1) == np.concatenate([training_set.classes[held] for _, held in folds])
        # Laplace's rule of succession: no error in validation does not prove that there will be none.
        independent = len(scores) * min(1, timing.hop / timing.window)
        accuracy = (is_right.mean() * independent + 1) / (independent + 2)
        factors = np.logspace(-4, 2, 1 << 10)
        behind = scores - scores.max(1, keepdims=True)
        found = bisect_left(factors[:-1], accuracy, key=lambda f: np.mean(1 / np.exp(f * behind).sum(1)))
        return float(f"{factors[found]:.3g}")


def temperature_scaled(trained: TrainedClassifier, factor: float) -> TrainedClassifier:
    """With its scores multiplied by `factor`, an inverse temperature."""
    if not isinstance(trained.classifier, SoftmaxClassifier):
        return trained
    classifier = replace(
        trained.classifier, score_unit=float(f"{trained.classifier.score_unit * factor:.6g}")
    )
    return replace(
        trained, classifier=classifier, float_scores=lambda inputs: factor * trained.float_scores(inputs)
    )
