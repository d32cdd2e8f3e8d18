"""k nearest neighbours: a vote of the nearest stored points."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Ints
from .base import SoftmaxClassifier, in_batches


@dataclass(frozen=True)
class Neighbours(SoftmaxClassifier):
    """Of equally near points the first counts, and of classes with equal votes the nearest wins."""

    kind = "neighbours"

    points: Ints
    """int8."""
    classes: Ints
    neighbours: int
    """k: how many points vote."""
    worth: Ints
    """The weight of one vote for each class, in units of squared distance."""

    def scores(self, inputs: Ints) -> Ints:
        return self.vote(inputs, self.points).astype(np.int64)

    def vote(self, inputs: Array, points: Array) -> Array:
        """The scores for these points, which need not be whole numbers."""
        points = points.astype(np.float64)
        classes = np.arange(len(self.worth))
        parts = []
        for part in in_batches(inputs, len(points)):
            distances = np.square(points).sum(1) - 2 * (part @ points.T)  # Without the input's own norm.
            voters = self.classes[np.argsort(distances, kind="stable")[:, : self.neighbours]]
            nearest = np.column_stack([distances[:, self.classes == k].min(1) for k in classes])
            behind = np.minimum(nearest - nearest.min(1, keepdims=True), self.worth.min() - 1)
            parts.append((voters[:, :, None] == classes).sum(1) * self.worth - behind)
        return np.concatenate(parts)
