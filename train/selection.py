"""Choosing the features and channels that tell the classes apart best."""

import warnings

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.dsp.pipeline import Pipeline
from ..core.errors import UsageError
from .learners.lda import class_means


def best_features(features: Ints, classes: Ints, count: int) -> list[int]:
    """The positions of those with the highest ANOVA F statistic, in their own order."""
    from sklearn.feature_selection import f_classif

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It warns of constant features, which rank last.
        merit = np.nan_to_num(f_classif(features.astype(np.float64), classes)[0], nan=-1)
    return sorted(np.argsort(-merit, kind="stable")[:count].tolist())


def best_channels(features: Ints, classes: Ints, pipeline: Pipeline, count: int) -> Pipeline:
    """With only the best EMG channels, by greedy forward selection."""
    emg = pipeline.groups[0].channels
    if count > len(emg):
        raise UsageError(f"--select-channels is {count}, and there are {len(emg)} EMG channels. Give fewer.")
    standard = (features - features.mean(0)) / np.maximum(features.std(0), 1e-9)
    means = class_means(standard, classes)
    covariance = np.cov(standard - means[classes], rowvar=False) + 0.05 * np.eye(features.shape[1])

    def columns(kept: set[int]) -> list[int]:
        dropped = set(emg) - kept
        return [at for at, column in enumerate(pipeline.columns) if dropped.isdisjoint(column.channels)]

    def confusion(channels: set[int]) -> float:
        own = columns(channels)
        return _confusion(means[:, own], covariance[np.ix_(own, own)])

    chosen: set[int] = set()
    while len(chosen) < count:
        chosen.add(
            min((c for c in emg if c not in chosen), key=lambda channel: confusion({*chosen, channel}))
        )
    if not columns(chosen):
        raise UsageError("These features need two channels or more. Give a larger --select-channels.")
    return pipeline.keeping(columns(chosen))


def _confusion(means: Floats, covariance: Floats) -> float:
    """Bhattacharyya's bound on the error, summed over the pairs of classes."""
    gaps = (means[:, None] - means)[np.triu_indices(len(means), 1)]
    return float(np.exp(-(gaps * np.linalg.solve(covariance, gaps.T).T).sum(1) / 8).sum())
