"""Linear discriminant analysis with shrinkage."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.classifiers import Linear
from .learner import Learnt, Lesson

SHRINKAGE = 0.1
"""How far the covariance is drawn to its diagonal. benchmarks/feature_sets.py shows the choice."""


def learn_lda(lesson: Lesson, shrinkage: float = SHRINKAGE) -> Learnt:
    """All classes are taken to be equally likely: how long each was recorded says nothing of use."""
    inputs, classes = lesson.inputs.astype(np.float64), lesson.examples.classes
    means = np.array([inputs[classes == code].mean(0) for code in range(len(lesson.examples.labels))])
    residuals = inputs - means[classes]
    scatter = residuals.T @ residuals / len(inputs)
    # Rounding alone gives each input a variance of 1/12, which keeps a constant one harmless.
    covariance = (1 - shrinkage) * scatter + np.diag(shrinkage * scatter.diagonal() + 1 / 12)
    middle = means.mean(0)
    weights = np.linalg.solve(covariance, (means - middle).T).T
    biases = -(weights * (means + middle)).sum(1) / 2
    return Learnt(
        _quantise(weights, biases, covariance, means, lesson.inputs),
        lambda standard: standard * lesson.one @ weights.T + biases,
    )


def _quantise(weights: Floats, biases: Floats, covariance: Floats, means: Floats, inputs: Ints) -> Linear:
    # Taking the same from every class's weight changes no decision, and uses the 8 bits best.
    weights = weights - (weights.max(0) + weights.min(0)) / 2
    unit = float(f"{np.abs(weights).max() / 127:.6g}") or 1.0
    middle = means.mean(0)
    between = (means - middle).T @ (means - middle) / len(means)
    rounded = _round_together(weights / unit, covariance + between)
    offsets = np.rint(biases / unit + (weights / unit - rounded) @ middle)
    offsets = (offsets - np.rint((offsets.max() + offsets.min()) / 2)).astype(np.int32)
    best = (inputs @ rounded.T + offsets).max(1)
    margin = round(8 / unit)  # A class this far behind has no probability to speak of.
    return Linear(
        rounded.astype(np.int8), offsets, unit, (int(best.min()) - margin, int(best.max()) + margin)
    )


def _round_together(weights: Floats, covariance: Floats) -> Floats:
    """Round one input's weights at a time, letting the inputs that move with it make up the error."""
    factor = np.linalg.cholesky(np.linalg.inv(covariance)).T
    weights = weights.copy()
    for index, row in enumerate(factor):
        rounded = np.clip(np.rint(weights[:, index]), -127, 127)
        weights -= np.outer((weights[:, index] - rounded) / row[index], row)
        weights[:, index] = rounded
    return weights
