"""k nearest neighbours."""

import warnings
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.model.classifiers import Neighbours
from .base import Learner, TrainedClassifier, TrainingSet, flash_budget, hyperparameter

_EXAMPLES_PER_CENTRE = 30


@dataclass(frozen=True)
class Knn(Learner):
    """k nearest neighbours."""

    k: int = hyperparameter(5, minimum=1, max_points=100)
    """How many neighbours vote."""
    kilobytes: float = flash_budget()

    def learn(self, training_set: TrainingSet) -> TrainedClassifier:
        points, classes = self._points(training_set)
        stored = np.bincount(classes) / len(classes)
        # A vote is worth about the squared distance between two examples, and more for a scarce class.
        worth = 2 * training_set.inputs.var(0).sum() * training_set.priors / stored
        worth = np.clip(np.rint(worth), 2, 2**30 // self.k).astype(np.int32)
        unit = float(f"{4 / self.k / worth.mean():.6g}")
        voters = min(self.k, len(points))
        classifier = Neighbours(
            np.rint(points).astype(np.int8), classes.astype(np.uint8), voters, worth, score_unit=unit
        )
        return TrainedClassifier(
            classifier, lambda standard: unit * classifier.vote(standard * training_set.one, points)
        )

    def _points(self, training_set: TrainingSet) -> tuple[Floats, Ints]:
        """Every example if they fit, else the centres of as many clusters."""
        max_points = int(1024 * self.kilobytes / (training_set.inputs.shape[1] + 8))
        if len(training_set.inputs) <= max_points:
            return training_set.inputs, training_set.classes
        from sklearn.cluster import KMeans

        each = max(1, max_points // len(training_set.priors))
        thinned = training_set.thinned(_EXAMPLES_PER_CENTRE * max_points)
        centres = []
        for code in range(len(training_set.priors)):
            members = thinned.inputs[thinned.classes == code].astype(np.float64)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # It warns of windows that are all alike.
                clusters = KMeans(
                    min(each, len(members)),
                    init="random",
                    n_init=1,  # pyright: ignore
                    random_state=training_set.seed,
                )
                centres.append(clusters.fit(members).cluster_centers_.round(6))
        classes = np.repeat(np.arange(len(centres)), [len(part) for part in centres])
        training_set.notes.append(
            f"To stay within {self.kilobytes:g} kB, the model keeps the centres of {len(classes)} "
            "clusters of windows. knn:kilobytes=N allows more."
        )
        return np.vstack(centres), classes
