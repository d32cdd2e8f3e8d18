"""Decision trees: one, a forest, or boosted ones."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Ints
from .base import SoftmaxClassifier, in_batches


@dataclass(frozen=True)
class Trees(SoftmaxClassifier):
    """The leaf that each tree arrives at adds its value to one class's score.

    Arrays have an entry for each node. A node's likelier branch follows it, and `other` is where the
    other one begins; it is 0 in a leaf.
    """

    kind = "trees"

    roots: Ints
    """The first node of each tree."""
    other: Ints
    subjects: Ints
    """The index of the input that the node tests, or a leaf's class."""
    values: Ints
    """The threshold, or the leaf's value."""
    is_low_likely: Ints
    """Whether the likelier branch is that of inputs up to the threshold."""
    class_count: int

    def scores(self, inputs: Ints) -> Ints:
        return np.concatenate([self._scores(part) for part in in_batches(inputs, len(self.roots))])

    def _scores(self, inputs: Ints) -> Ints:
        rows = np.repeat(np.arange(len(inputs)), len(self.roots))
        nodes = np.tile(self.roots, len(inputs))
        scores = np.zeros((len(inputs), self.class_count), np.int64)
        while len(nodes):
            is_leaf = self.other[nodes] == 0
            np.add.at(scores, (rows[is_leaf], self.subjects[nodes[is_leaf]]), self.values[nodes[is_leaf]])
            rows, nodes = rows[~is_leaf], nodes[~is_leaf]
            is_low = inputs[rows, self.subjects[nodes]] <= self.values[nodes]
            nodes = np.where(is_low == self.is_low_likely[nodes], nodes + 1, self.other[nodes])
        return scores
