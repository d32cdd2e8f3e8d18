"""Fitting the effort level."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Ints
from ..core.dsp.fixed_point import ONE
from ..core.dsp.mean_mav import amplitude_columns
from ..core.dsp.pipeline import Column, Pipeline
from ..core.errors import UsageError
from ..core.model.postprocessing import Effort
from .learners.lda import class_means

_WEIGHT_BITS = 25
"""A sum over 64 channels then fits in 63 bits."""
_STRONG = 0.95
"""Full effort is this quantile of a class's windows."""
_REST_SHARE = 0.5
"""The weakest class is rest if it is below this share of the others' median amplitude."""


def _amplitudes(pipeline: Pipeline) -> tuple[Column, ...]:
    return amplitude_columns(pipeline.used(pipeline.groups[0]))


def with_effort_columns(pipeline: Pipeline) -> Pipeline:
    """With the MAV of each EMG channel in use, last if it was not there already."""
    return replace(pipeline, columns=tuple(dict.fromkeys(pipeline.columns + _amplitudes(pipeline))))


def fit_effort(features: Ints, classes: Ints, pipeline: Pipeline) -> Effort:
    """Each class's channels count by how much they rise in it, after Scheme et al. (2014)."""
    columns = list(map(pipeline.columns.index, _amplitudes(pipeline)))
    if not columns:
        raise UsageError("--effort needs EMG, and selection has left none. Give a larger --select.")
    amplitudes = features[:, columns].astype(np.float64)
    means = class_means(amplitudes, classes)
    weakest, *others = np.sort(means.sum(1))
    has_rest = weakest < _REST_SHARE * np.median(others)
    rest = means[means.sum(1).argmin()] if has_rest else np.zeros(len(columns))
    patterns = np.maximum(means - rest, 0)
    strong = [np.quantile((amplitudes[classes == k] - rest) @ row, _STRONG) for k, row in enumerate(patterns)]
    weights = np.minimum(patterns * ONE / np.maximum(strong, 1e-9)[:, None], ONE)
    bits = min(40, _WEIGHT_BITS - int(np.frexp(weights.max())[1]))
    floors = np.minimum(np.rint(weights @ rest), 2**31 - 1)
    whole_weights = np.rint(weights * 2.0**bits).astype(np.int32)
    return Effort(np.array(columns, np.int32), whole_weights, floors.astype(np.int32), bits)
