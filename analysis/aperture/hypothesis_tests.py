"""Hypothesis tests for repeated measures. A figure that the data cannot give is None."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...core.arrays import Floats

_MIN_VALUES = 3


@dataclass(frozen=True)
class Finding:
    """The outcome of one hypothesis test."""

    n: int
    """The sample size."""
    statistic: float | None = None
    p: float | None = None
    corrected_p: float | None = None
    """With Bonferroni's correction: p times the number of such tests."""


def _tested(test: str, samples: Sequence[Floats], tests: int = 1) -> Finding:
    """`test` is a function of scipy.stats, which is slow to import."""
    from scipy import stats

    n = len(samples[0])
    if n < _MIN_VALUES or not np.ptp(samples):
        return Finding(n)
    with warnings.catch_warnings(action="ignore"):  # It warns of ties and constant input.
        statistic, p = map(float, getattr(stats, test)(*samples))
    return Finding(n, statistic, p, min(1.0, p * tests)) if np.isfinite([statistic, p]).all() else Finding(n)


def spearman(first: Floats, second: Floats, tests: int) -> Finding:
    return _tested("spearmanr", [first, second], tests)


def shapiro(values: Floats, tests: int) -> Finding:
    return _tested("shapiro", [values], tests)


def friedman(blocks: Floats) -> Finding:
    """A row for each block, and a column for each level."""
    if blocks.shape[1] < _MIN_VALUES:
        return Finding(len(blocks))
    return _tested("friedmanchisquare", list(blocks.T))


def wilcoxon(blocks: Floats) -> dict[tuple[int, int], Finding]:
    """Two-sided, for each pair of columns."""
    pairs = list(combinations(range(blocks.shape[1]), 2))
    return {(a, b): _tested("wilcoxon", [blocks[:, a], blocks[:, b]], len(pairs)) for a, b in pairs}
