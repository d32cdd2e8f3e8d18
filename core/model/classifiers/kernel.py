"""A one-vs-one support vector machine."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Ints
from .base import SoftmaxClassifier, dots, in_batches, squared_lengths

SCORE_LIMIT = 1 << 29


@dataclass(frozen=True)
class KernelMachine(SoftmaxClassifier):
    """The kernel is a table with linear interpolation. A class scores its worst one-vs-one margin."""

    kind = "kernel"

    vectors: Ints
    """The support vectors, in int8, class after class."""
    counts: Ints
    """How many of them each class has."""
    coefficients: Ints
    """The dual coefficients, in int16: each vector's weight against each other class in turn."""
    intercepts: Ints
    """For each class against each other one, in the units of the scores."""
    of_distance: bool
    """The kernel is a function of the squared distance, not of the dot product."""
    lowest: int
    knot_bits: int
    """The knots begin at `lowest` and are 2**knot_bits apart. Beyond them the kernel is constant."""
    knots: Ints
    shift: int
    """The right shift from the weighted sums to the scores."""

    def arguments(self, inputs: Ints) -> Ints:
        products = dots(inputs, self.vectors)
        if self.of_distance:
            return squared_lengths(inputs)[:, None] + squared_lengths(self.vectors) - 2 * products
        return products

    def kernel(self, inputs: Ints) -> Ints:
        place = np.clip(self.arguments(inputs) - self.lowest, 0, (len(self.knots) - 1 << self.knot_bits) - 1)
        knots = self.knots.astype(np.int64)
        knot, between = np.divmod(place, 1 << self.knot_bits)
        return knots[knot] + ((knots[knot + 1] - knots[knot]) * between >> self.knot_bits)

    def scores(self, inputs: Ints) -> Ints:
        weights = self.coefficients.astype(np.int64)
        sums = [
            class_pairs(self.kernel(part), weights, self.counts)
            for part in in_batches(inputs, len(self.vectors))
        ]
        margins = (np.concatenate(sums) >> self.shift) + self.intercepts
        return worst_margins(np.clip(margins, -SCORE_LIMIT, SCORE_LIMIT))


def class_pairs(kernel: Array, coefficients: Array, counts: Ints) -> Array:
    """The one-vs-one margins before the intercepts, indexed by window, class and other class."""
    edges = np.cumsum([0, *counts])
    support = [
        np.insert(kernel[:, edges[k] : edges[k + 1]] @ coefficients[edges[k] : edges[k + 1]], k, 0, axis=1)
        for k in range(len(counts))
    ]
    stacked = np.stack(support, axis=1)
    return stacked - stacked.transpose(0, 2, 1)


def worst_margins(margins: Array) -> Array:
    """Each class's smallest margin. One that beats all others comes first, as it would in a vote."""
    return np.where(np.eye(margins.shape[1], dtype=bool), SCORE_LIMIT, margins).min(2)
