"""The figures of a training."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.model.postprocessing import NO_CLASS
from .held_out import Trial
from .metrics import Detection, Evaluation

_CONFIDENCE_BINS = 10


@dataclass(frozen=True)
class WearerScore:
    subject: str
    windows: int
    accuracy: float
    float_accuracy: float
    adapted_accuracy: float | None = None
    folder: str | None = None
    """With --per-wearer, that of the wearer's own model, within the output."""
    detection: Detection | None = None


@dataclass(frozen=True)
class PostProcessed:
    """After rejection, vote and hold."""

    undecided: float
    """The share of windows with no class."""
    accuracy: float | None
    """Of the others."""


@dataclass(frozen=True)
class CurvePoint:
    amount: int
    """Training windows; for a network, steps."""
    training_accuracy: float
    accuracy: float | None


@dataclass(frozen=True)
class Training(Evaluation):
    """The figures are those of the held-out windows. With --per-wearer, accuracies are means over wearers."""

    float_accuracy: float
    """Of the same model before quantisation, on features computed in floating point."""
    split: str
    held_out: str
    training_windows: int
    model: str
    inputs: int
    model_hash: str
    features: list[str] = field(default_factory=list)
    """The model's inputs, by name."""
    folds: list[float] = field(default_factory=list)
    wearers: list[WearerScore] = field(default_factory=list)
    calibration_error: float = 0.0
    """How far confidence is from accuracy, over windows of about the same confidence."""
    settled: PostProcessed | None = None
    adapted_accuracy: float | None = None
    honest_accuracy: float | None = None
    """With --split random, the accuracy under `honest_split`."""
    honest_split: str | None = None
    learning_curve: list[CurvePoint] = field(default_factory=list)
    board: str | None = None
    flash: int | None = None
    ram: int | None = None
    cost: int | None = None
    """Of one decision with its samples, counted in the emulator."""


def wearer_scores(trial: Trial, adapted: bool) -> list[WearerScore]:
    return [
        WearerScore(
            name,
            int(np.sum(trial.wearers == name)),
            trial.accuracy(wearer=name),
            trial.accuracy(trial.float_decided, name),
            trial.accuracy(trial.adapted, name) if adapted else None,
        )
        for name in dict.fromkeys(trial.wearers.tolist())
        if name
    ]


def calibration_error(trial: Trial) -> float:
    bins = np.minimum(trial.confidences * _CONFIDENCE_BINS, _CONFIDENCE_BINS - 1).astype(int)
    return float(
        np.abs(np.bincount(bins, trial.confidences - (trial.decided == trial.truth))).sum() / len(bins)
    )


def post_processed_score(trial: Trial) -> PostProcessed:
    has_class = trial.settled != NO_CLASS
    is_right = (trial.settled == trial.truth)[has_class]
    return PostProcessed(float(np.mean(~has_class)), float(is_right.mean()) if len(is_right) else None)


def mean_of(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else None
