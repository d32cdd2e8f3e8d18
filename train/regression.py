"""Regression of a quantity: a classifier, and a ridge regression for each class, stored as the effort."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array, Floats, Ints
from ..core.dsp.fixed_point import ONE
from ..core.model.model import Model
from ..core.model.postprocessing import Effort, Quantity
from .experiment import Experiment

_RIDGE = 0.01
"""The penalty, as a share of each standardised feature's variance."""
_SPARE_RANGE = 1.25
_WEIGHT_BITS, _SUM_BITS = 30, 62


@dataclass(frozen=True)
class Regressor:
    model: Model
    weights: Floats
    """Before rounding: a row for each class, with the constant last."""

    @classmethod
    def fit(cls, experiment: Experiment, chosen: Array, targets: Floats, name: str, unit: str) -> "Regressor":
        """`targets` has an entry for each of the experiment's examples, and is NaN where it is not known."""
        examples, features = experiment.examples.take(chosen), experiment.features[chosen]
        model = experiment.fitter.fit(examples, features).model
        targets = targets[chosen]
        # A power of ten, so that the effort can be read as it is.
        full = 10.0 ** max(1, math.ceil(math.log10(_SPARE_RANGE * np.nanmax(targets) + 1)))
        known = [(examples.classes == code) & ~np.isnan(targets) for code in range(len(examples.labels))]
        weights = np.array([_ridge(features[own].astype(np.float64), targets[own]) for own in known])
        bounds = np.array([feature.bound(form) for feature, form in model.pipeline.formats()], float)
        effort = _rounded(weights * ONE / full, bounds)
        decider = replace(model.decider, effort=effort, quantity=Quantity(name, full, unit))
        return cls(replace(model, decider=decider, statistics=None), weights)

    def float_values(self, features: Floats, classes: Ints) -> Floats:
        return np.maximum((features * self.weights[classes, :-1]).sum(1) + self.weights[classes, -1], 0)


def values_of(model: Model, features: Ints) -> Floats:
    """The quantity for each window, as the device computes it."""
    effort, quantity = model.decider.effort, model.decider.quantity
    assert effort
    assert quantity
    return effort.level(features, model.scores(features).argmax(1)) / ONE * quantity.full


def _ridge(features: Floats, targets: Floats) -> Floats:
    from sklearn.linear_model import Ridge

    if not len(targets):
        return np.zeros(features.shape[1] + 1)
    centre, spread = features.mean(0), np.maximum(features.std(0), 1)
    weights = Ridge(_RIDGE * len(targets)).fit((features - centre) / spread, targets).coef_ / spread
    return np.append(weights, targets.mean() - weights @ centre)


def _rounded(weights: Floats, bounds: Floats) -> Effort:
    """In fixed point, with as many bits as cannot overflow the sum for any input."""
    slopes = np.abs(weights[:, :-1])
    bits = min(
        40, _WEIGHT_BITS - math.frexp(slopes.max())[1], _SUM_BITS - math.frexp((slopes @ bounds).max())[1]
    )
    whole = np.rint(weights[:, :-1] * 2.0**bits).astype(np.int32)
    floors = np.clip(np.rint(-weights[:, -1]), -(2**31) + 1, 2**31 - 1).astype(np.int32)
    return Effort(np.arange(whole.shape[1], dtype=np.int32), whole, floors, bits)
