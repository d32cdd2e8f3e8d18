"""Linear discriminant analysis, with a covariance that draws on what is known of armbands."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.dsp.pipeline import Pipeline
from .base import Learner, Learnt, TrainingSet, choice
from .quantisation import ROUNDING_VARIANCE, to_linear

_MOST_INPUTS = 4096
"""The covariance of more would take gigabytes."""
_LEAST_NOISE = 0.01
"""Of an input's whole variance. A steadier one, such as a tilt, would take all 8 bits of the weights."""


@dataclass(frozen=True)
class Lda(Learner):
    """Linear discriminant analysis."""

    shrinkage: float = choice(1.0, least=0)
    """The covariance's diagonal counts as so many separate windows of each class."""
    ring: float = choice(15.0, least=0)
    """The same for its mean over all turns of the band."""
    gain: float = choice(0.15, least=0, most=10)
    """How much the strength of a gesture is taken to vary, beyond what was recorded."""

    def most_inputs(self, classes: int) -> int:
        return _MOST_INPUTS

    def learn(self, training_set: TrainingSet) -> Learnt:
        inputs = training_set.inputs.astype(np.float64)
        residuals = inputs - class_means(inputs, training_set.classes)[training_set.classes]
        means, residuals = trimmed(inputs, training_set.classes, self.covariance(training_set, residuals))
        weights, biases = discriminant(means, self.covariance(training_set, residuals), training_set.priors)
        return Learnt(
            to_linear(weights, biases, inputs),
            lambda standard: standard * training_set.one @ weights.T + biases,
        )

    def covariance(self, training_set: TrainingSet, residuals: Floats) -> Floats:
        pipeline, normaliser = training_set.examples.pipeline, training_set.normaliser
        scatter = residuals.T @ residuals / len(residuals)
        separate = (
            len(residuals) / len(training_set.priors) * min(1, pipeline.timing.hop / pipeline.timing.window)
        )
        if self.ring and (turns := turns_of(pipeline)):
            share = self.ring / (self.ring + separate)
            scatter = (1 - share) * scatter + share * turned_scatter(scatter, normaliser.slopes, turns)
        stronger = self.gain * _growth(training_set)
        scatter = scatter + np.outer(stronger, stronger)
        share = self.shrinkage / (self.shrinkage + separate)
        lacking = np.maximum(_LEAST_NOISE * training_set.inputs.var(0) - scatter.diagonal(), 0)
        return (1 - share) * scatter + np.diag(share * scatter.diagonal() + lacking + ROUNDING_VARIANCE)


def class_means(inputs: Floats, classes: Ints) -> Floats:
    return np.array([inputs[classes == code].mean(0) for code in range(classes.max() + 1)])


def trimmed(inputs: Floats, classes: Ints, covariance: Floats) -> tuple[Floats, Floats]:
    """Means and residuals in which windows far from their class, such as late starts, count for less."""
    residuals = inputs - class_means(inputs, classes)[classes]
    distances = (residuals @ np.linalg.inv(covariance) * residuals).sum(1)
    trust = 1 / (0.5 + distances / max(float(np.median(distances)), 1e-9))
    means = class_means(inputs * trust[:, None], classes) / class_means(trust[:, None], classes)
    return means, (inputs - means[classes]) * np.sqrt(trust / trust.mean())[:, None]


def turned_scatter(scatter: Floats, slopes: Floats, turns: list[list[int]]) -> Floats:
    """Its mean over these turns of the band."""
    both = np.outer(slopes, slopes)
    of_features = np.divide(scatter, both, out=np.zeros_like(scatter), where=both > 0)
    return sum(of_features[np.ix_(turn, turn)] for turn in turns) / len(turns) * both


def discriminant(means: Floats, covariance: Floats, priors: Floats) -> tuple[Floats, Floats]:
    """The weights and biases."""
    middle = means.mean(0)
    weights = np.linalg.solve(covariance, (means - middle).T).T
    return weights, np.log(priors) - (weights * (means + middle)).sum(1) / 2


def turns_of(pipeline: Pipeline) -> list[list[int]]:
    """For each turn of the band, where each column goes. Empty if selection has left some no place."""
    places = {(column.feature, frozenset(column.channels)): at for at, column in enumerate(pipeline.columns)}
    turned = (pipeline.rotated(steps).columns for steps in range(len(pipeline.groups[0].channels)))
    turns = [[places.get((c.feature, frozenset(c.channels)), -1) for c in columns] for columns in turned]
    return turns if np.min(turns) >= 0 else []


def _growth(training_set: TrainingSet) -> Floats:
    """How each input changes with the logarithm of the EMG's strength."""
    pipeline = training_set.examples.pipeline
    typical = training_set.normaliser.features_at(training_set.inputs.mean(0))
    rates = [
        feature.growth(value, form)
        for (feature, form), value in zip(pipeline.formats(), typical, strict=True)
    ]
    is_emg = [column.channels[0] in pipeline.groups[0].channels for column in pipeline.columns]
    return training_set.normaliser.slopes * rates * is_emg
