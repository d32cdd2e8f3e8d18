"""What a learner is given and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.classifiers import Classifier
from ..core.normaliser import Normaliser
from ..core.pipeline import Pipeline
from ..core.progress import Progress
from .examples import Examples

INPUT_BITS = 8


@dataclass(frozen=True)
class Lesson:
    examples: Examples
    inputs: Ints
    """The normalised integer features, as the device will have them."""
    one: float
    """The input that stands for 1.0."""
    seed: int
    progress: Progress


@dataclass(frozen=True)
class Learnt:
    classifier: Classifier
    float_scores: Callable[[Floats], Floats]
    """The model before quantisation."""


Learner = Callable[[Lesson], Learnt]


def standardise(features: Ints, pipeline: Pipeline) -> Normaliser:
    """Zero mean and one spread for all, as large as leaves room for the tails."""
    centre, spread = features.mean(0), features.std(0)
    spread = np.where(spread > 0, spread, np.inf)
    tail = np.quantile(np.abs(features - centre) / spread, 0.999)
    one = (2 ** (INPUT_BITS - 1) - 1) / float(np.clip(1.25 * tail, 4, 16))
    bounds = [feature.bound(form) for feature, form in pipeline.formats()]
    return Normaliser.of(centre, spread, bounds, round(one, 2), INPUT_BITS)
