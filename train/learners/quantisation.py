"""Quantising a linear model's weights to int8."""

import numpy as np

from ...core.arrays import Floats
from ...core.model.classifiers import Linear

ROUNDING_VARIANCE = 1 / 12
"""Rounding alone gives each input this variance, which keeps a constant one harmless."""


def to_linear(weights: Floats, biases: Floats, inputs: Floats) -> Linear:
    """Weights have a row for each class. `inputs` are typical ones, whose scores should change least."""
    # Taking the same from every class's weight changes no decision, and uses the 8 bits best.
    weights = weights - (weights.max(0) + weights.min(0)) / 2
    unit = float(f"{np.abs(weights).max() / 127:.6g}") or 1.0
    middle = inputs.mean(0)
    covariance = (inputs - middle).T @ (inputs - middle) / len(inputs)
    rounded = round_together(weights / unit, covariance + np.diag(0.01 * covariance.diagonal()))
    offsets = np.rint(biases / unit + (weights / unit - rounded) @ middle)
    offsets -= np.rint((offsets.max() + offsets.min()) / 2)
    offsets = np.clip(offsets, -(2**29), 2**29).astype(np.int32)
    best = (inputs @ rounded.T + offsets).max(1)
    margin = min(round(8 / unit), 2**29)  # A class this far behind has no probability to speak of.
    span = int(best.min()) - margin, int(best.max()) + margin
    return Linear(rounded.astype(np.int8), offsets, span, score_unit=unit)


def round_together(weights: Floats, covariance: Floats) -> Floats:
    """Round one input's weights at a time, and let the correlated inputs' weights make up the error."""
    factor = np.linalg.cholesky(np.linalg.inv(covariance + ROUNDING_VARIANCE * np.eye(len(covariance)))).T
    weights = weights.copy()
    for index, row in enumerate(factor):
        rounded = np.clip(np.rint(weights[:, index]), -127, 127)
        weights -= np.outer((weights[:, index] - rounded) / row[index], row)
        weights[:, index] = rounded
    return weights
