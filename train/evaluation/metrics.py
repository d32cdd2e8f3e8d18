"""Scores of a set of decisions against their labels."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Ints


@dataclass(frozen=True)
class ClassScore:
    """A figure is None where there is nothing to divide by."""

    label: str
    windows: int
    precision: float | None
    recall: float | None
    f1: float | None = None


@dataclass(frozen=True)
class WindowScore:
    windows: int
    accuracy: float
    precision: float | None
    recall: float | None
    f1: float | None


@dataclass(frozen=True)
class SharePoint:
    share: float
    """Of the training windows."""
    f1: float | None


@dataclass(frozen=True)
class Detection:
    """Each true event can be found by one detection. Any other is a false alarm."""

    events: int
    found: int
    missed: int
    false_alarms: int
    hours: float
    false_alarms_an_hour: float | None
    delay: float | None
    """Median seconds from an event's start to the end of the first window that shows it."""
    start_error: float | None
    end_error: float | None
    """Median seconds between what is logged and the label."""
    windows: WindowScore | None = None
    """After the threshold, on all windows, labelled by how much of each the event fills."""
    inside: WindowScore | None = None
    """The same on those that lie wholly in or wholly outside an event."""
    threshold: float | None = None
    """The probability that a window must exceed."""
    curve: tuple[SharePoint, ...] = ()


@dataclass(frozen=True)
class Evaluation:
    accuracy: float
    """Of the integer pipeline, window by window, over the windows that lie within one label."""
    windows: int
    labels: list[str]
    classes: list[ClassScore]
    confusion: list[list[int]]
    """A row for each true label, and a column for each decision."""
    notes: list[str]
    detection: Detection | None = field(default=None, kw_only=True)
    """For a model that finds events or activities."""


def _share(part: int, whole: int) -> float | None:
    return part / whole if whole else None


def score(truth: Ints, decided: Ints, labels: Sequence[str], notes: Sequence[str]) -> Evaluation:
    count = len(labels)
    confusion = np.bincount(truth * count + decided, minlength=count**2).reshape(count, count)
    totals = zip(
        labels,
        confusion.diagonal().tolist(),
        confusion.sum(1).tolist(),
        confusion.sum(0).tolist(),
        strict=True,
    )
    classes = [
        ClassScore(label, true, _share(right, called), _share(right, true), _share(2 * right, true + called))
        for label, right, true, called in totals
    ]
    return Evaluation(
        float(np.mean(truth == decided)), len(truth), list(labels), classes, confusion.tolist(), list(notes)
    )
