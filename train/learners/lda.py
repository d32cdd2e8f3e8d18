"""Linear discriminant analysis, with a covariance that is regularised by what is known of armbands."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.dsp.pipeline import Pipeline
from .base import Learner, TrainedClassifier, TrainingSet, hyperparameter
from .quantisation import ROUNDING_VARIANCE, to_linear

_MAX_INPUTS = 4096
"""The covariance of more would take gigabytes."""
_MIN_NOISE = 0.01
"""The floor of an input's within-class variance, as a share of its total variance.

A steadier input, such as a tilt, would take all 8 bits of the weights.
"""


@dataclass(frozen=True)
class Lda(Learner):
    """Linear discriminant analysis."""

    shrinkage: float = hyperparameter(1.0, minimum=0)
    """Shrinkage towards the diagonal, which counts as so many independent windows of each class."""
    ring: float = hyperparameter(15.0, minimum=0)
    """The same towards the covariance's mean over all rotations of the band."""
    gain: float = hyperparameter(0.15, minimum=0, maximum=10)
    """How much a gesture's strength may vary beyond what was recorded, as a deviation of its logarithm."""

    def max_inputs(self, classes: int) -> int:
        return _MAX_INPUTS

    def learn(self, training_set: TrainingSet) -> TrainedClassifier:
        inputs = training_set.inputs.astype(np.float64)
        residuals = inputs - class_means(inputs, training_set.classes)[training_set.classes]
        means, residuals = trimmed(inputs, training_set.classes, self.covariance(training_set, residuals))
        weights, biases = discriminant(means, self.covariance(training_set, residuals), training_set.priors)
        return TrainedClassifier(
            to_linear(weights, biases, inputs),
            lambda standard: standard * training_set.one @ weights.T + biases,
        )

    def covariance(self, training_set: TrainingSet, residuals: Floats) -> Floats:
        pipeline, normaliser = training_set.examples.pipeline, training_set.normaliser
        scatter = residuals.T @ residuals / len(residuals)
        independent = (
            len(residuals) / len(training_set.priors) * min(1, pipeline.timing.hop / pipeline.timing.window)
        )
        if self.ring and (rotations := rotation_permutations(pipeline)):
            share = self.ring / (self.ring + independent)
            scatter = (1 - share) * scatter + share * rotated_scatter(scatter, normaliser.slopes, rotations)
        stronger = self.gain * _growth(training_set)
        scatter = scatter + np.outer(stronger, stronger)
        share = self.shrinkage / (self.shrinkage + independent)
        lacking = np.maximum(_MIN_NOISE * training_set.inputs.var(0) - scatter.diagonal(), 0)
        return (1 - share) * scatter + np.diag(share * scatter.diagonal() + lacking + ROUNDING_VARIANCE)


def class_means(inputs: Floats, classes: Ints) -> Floats:
    return np.array([inputs[classes == code].mean(0) for code in range(classes.max() + 1)])


def trimmed(inputs: Floats, classes: Ints, covariance: Floats) -> tuple[Floats, Floats]:
    """Robust class means and residuals: outliers, such as late starts, count for less."""
    residuals = inputs - class_means(inputs, classes)[classes]
    distances = (residuals @ np.linalg.inv(covariance) * residuals).sum(1)
    trust = 1 / (0.5 + distances / max(float(np.median(distances)), 1e-9))
    means = class_means(inputs * trust[:, None], classes) / class_means(trust[:, None], classes)
    return means, (inputs - means[classes]) * np.sqrt(trust / trust.mean())[:, None]


def rotated_scatter(scatter: Floats, slopes: Floats, rotations: list[list[int]]) -> Floats:
    """The scatter matrix's mean over these rotations of the band."""
    both = np.outer(slopes, slopes)
    of_features = np.divide(scatter, both, out=np.zeros_like(scatter), where=both > 0)
    return sum(of_features[np.ix_(rotation, rotation)] for rotation in rotations) / len(rotations) * both


def discriminant(means: Floats, covariance: Floats, priors: Floats) -> tuple[Floats, Floats]:
    """LDA's weights and biases."""
    middle = means.mean(0)
    weights = np.linalg.solve(covariance, (means - middle).T).T
    return weights, np.log(priors) - (weights * (means + middle)).sum(1) / 2


def rotation_permutations(pipeline: Pipeline) -> list[list[int]]:
    """For each rotation of the band, the permutation of the columns. Empty if selection leaves none."""
    places = {(column.feature, frozenset(column.channels)): at for at, column in enumerate(pipeline.columns)}
    rotated = (pipeline.rotated(steps).columns for steps in range(len(pipeline.groups[0].channels)))
    rotations = [[places.get((c.feature, frozenset(c.channels)), -1) for c in columns] for columns in rotated]
    return rotations if np.min(rotations) >= 0 else []


def _growth(training_set: TrainingSet) -> Floats:
    """How each input changes with the logarithm of the EMG's strength."""
    pipeline = training_set.examples.pipeline
    typical = training_set.normaliser.features_at(training_set.inputs.mean(0))
    rates = [
        feature.growth(value, form)
        for (feature, form), value in zip(pipeline.formats(), typical, strict=True)
    ]
    is_emg = [column.channels[0] in pipeline.groups[0].channels for column in pipeline.columns]
    return np.where(is_emg, training_set.normaliser.slopes * rates, 0)
