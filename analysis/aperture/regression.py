"""From a wearer's openings to a model of aperture, and its error."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from ...core.arrays import Array, Floats, Ints
from ...core.errors import DataError
from ...core.model.model import Model
from ...core.progress import no_progress
from ...core.settings import Settings
from ...train.evaluation.splits import EVERY, overlapping
from ...train.examples import Examples
from ...train.experiment import Experiment, Recordings
from ...train.regression import Regressor, values_of
from .openings import Opening, as_openings

LABELS = ("closed", "open")
_OPEN = 1


@dataclass(frozen=True)
class Errors:
    """Mean absolute errors on held-out repetitions, in the study's unit. Each is held out once."""

    repetitions: int
    error: float
    """Of the integer model's median over the repetition."""
    float_error: float | None
    guess_error: float
    """Of the mean of the repetitions trained on."""
    window_error: float
    """Of each window's own value, while the hand is open."""


def aperture_model(openings: list[Opening], settings: Settings, unit: str) -> tuple[Model, Errors]:
    """The model is trained on every repetition, after the test."""
    experiment = Experiment(Recordings(as_openings(openings, LABELS), None, None), settings, no_progress)
    examples, features = experiment.examples, experiment.features
    nearest, targets = _targets(examples, openings)
    is_scored = (examples.classes == _OPEN) & ~np.isnan(targets)
    folds = np.array([opening.number for opening in openings])[nearest] % EVERY
    if len(np.unique(folds[is_scored])) < 2:
        raise DataError("A test needs two repetitions of an object or more.")
    real, found = examples.float_features(), np.zeros((3, len(examples)))
    for test in (folds == fold for fold in np.unique(folds[is_scored])):
        train = ~overlapping(examples, test)
        fitted = Regressor.fit(experiment, train, targets, "aperture", unit)
        found[0, test] = values_of(fitted.model, features[test])
        found[1, test] = fitted.float_values(real[test], fitted.model.scores(features[test]).argmax(1))
        found[2, test] = _medians(targets, nearest, train & is_scored).mean()
    truth = _medians(targets, nearest, is_scored)
    error, float_error, guess_error = (
        float(np.abs(_medians(row, nearest, is_scored) - truth).mean()) for row in found
    )
    errors = Errors(
        len(truth), error, float_error, guess_error, float(np.abs(found[0] - targets)[is_scored].mean())
    )
    model = Regressor.fit(experiment, np.ones(len(examples), bool), targets, "aperture", unit).model
    return replace(model, training={"settings": asdict(settings), **asdict(errors)}), errors


def saved_model_errors(model: Model, openings: list[Opening]) -> Errors:
    """Of a model that is trained already. The guess is the mean of these very repetitions."""
    examples = Examples.of(as_openings(openings, LABELS), model.pipeline, LABELS)
    nearest, targets = _targets(examples, openings)
    is_scored, values = (
        (examples.classes == _OPEN) & ~np.isnan(targets),
        values_of(model, examples.features()),
    )
    if not is_scored.any():
        raise DataError("No opening lasts for one of the model's windows. Check --rate.")
    truth = _medians(targets, nearest, is_scored)
    error, guess_error = (
        float(np.abs(v - truth).mean()) for v in (_medians(values, nearest, is_scored), truth.mean())
    )
    return Errors(len(truth), error, None, guess_error, float(np.abs(values - targets)[is_scored].mean()))


def _medians(values: Floats, nearest: Ints, chosen: Array) -> Floats:
    return np.array(
        [np.median(values[chosen & (nearest == number)]) for number in np.unique(nearest[chosen])]
    )


def _targets(examples: Examples, openings: list[Opening]) -> tuple[Ints, Floats]:
    """For each window, the nearest opening, and the aperture. With no video, a closed hand's is 0."""
    timing, nearest, targets = examples.pipeline.timing, np.zeros(len(examples), int), np.zeros(len(examples))
    for index, recording in enumerate(examples.dataset.recordings):
        numbers = [n for n, each in enumerate(openings) if each.take.recording.samples is recording.samples]
        own, first = examples.recordings == index, openings[numbers[0]]
        times = first.take.origin + (examples.positions[own] * timing.hop + timing.window / 2) / timing.rate
        spans = np.array([(openings[n].repetition.start, openings[n].repetition.end) for n in numbers])
        nearest[own] = np.array(numbers)[np.searchsorted((spans[1:, 0] + spans[:-1, 1]) / 2, times)]
        sizes = np.array([openings[n].aperture for n in nearest[own]]) * (examples.classes[own] == _OPEN)
        targets[own] = first.truth.at(times) if first.truth else sizes
    return nearest, targets
