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
    """How many were scored."""
    error: float
    """Of the integer model's median over the repetition."""
    float_error: float | None
    """The same before quantisation. None for a saved model."""
    guess_error: float
    """The baseline: of always guessing the mean of the repetitions trained on."""
    window_error: float
    """Of each window's own value, while the hand is open."""


def aperture_model(openings: list[Opening], settings: Settings, unit: str) -> tuple[Model, Errors]:
    """Cross-validate over the repetitions, and then train the model on all of them."""
    experiment = Experiment(Recordings(as_openings(openings, LABELS), None, None), settings, no_progress)
    examples, features = experiment.examples, experiment.features
    nearest, targets = _targets(examples, openings)
    is_scored = (examples.classes == _OPEN) & ~np.isnan(targets)
    folds = np.array([opening.number for opening in openings])[nearest] % EVERY
    if len(np.unique(folds[is_scored])) < 2:
        raise DataError("A test needs two repetitions of an object or more.")
    float_features = examples.float_features()
    values, float_values, guesses = np.zeros((3, len(examples)))
    for test in (folds == fold for fold in np.unique(folds[is_scored])):
        train = ~overlapping(examples, test)
        fitted = Regressor.fit(experiment, train, targets, "aperture", unit)
        classes = fitted.model.scores(features[test]).argmax(1)
        values[test] = values_of(fitted.model, features[test])
        float_values[test] = fitted.float_values(float_features[test], classes)
        guesses[test] = _medians(targets, nearest, train & is_scored).mean()
    truth = _medians(targets, nearest, is_scored)
    errors = Errors(
        repetitions=len(truth),
        error=_mean_error(_medians(values, nearest, is_scored), truth),
        float_error=_mean_error(_medians(float_values, nearest, is_scored), truth),
        guess_error=_mean_error(_medians(guesses, nearest, is_scored), truth),
        window_error=_mean_error(values[is_scored], targets[is_scored]),
    )
    model = Regressor.fit(experiment, np.ones(len(examples), bool), targets, "aperture", unit).model
    return replace(model, training={"settings": asdict(settings), **asdict(errors)}), errors


def saved_model_errors(model: Model, openings: list[Opening]) -> Errors:
    """Of a model that is trained already. The guess is the mean of these very repetitions."""
    examples = Examples.of(as_openings(openings, LABELS), model.pipeline, LABELS)
    nearest, targets = _targets(examples, openings)
    is_scored = (examples.classes == _OPEN) & ~np.isnan(targets)
    if not is_scored.any():
        raise DataError("No opening lasts for one of the model's windows. Check --rate.")
    values = values_of(model, examples.features())
    truth = _medians(targets, nearest, is_scored)
    return Errors(
        repetitions=len(truth),
        error=_mean_error(_medians(values, nearest, is_scored), truth),
        float_error=None,
        guess_error=_mean_error(truth.mean(), truth),
        window_error=_mean_error(values[is_scored], targets[is_scored]),
    )


def _mean_error(values: Floats, truth: Floats) -> float:
    return float(np.abs(values - truth).mean())


def _medians(values: Floats, nearest: Ints, chosen: Array) -> Floats:
    """For each opening, the median of the values of its chosen windows."""
    return np.array(
        [np.median(values[chosen & (nearest == number)]) for number in np.unique(nearest[chosen])]
    )


def _targets(examples: Examples, openings: list[Opening]) -> tuple[Ints, Floats]:
    """For each window, the nearest opening, and the aperture. With no video, a closed hand's is 0."""
    timing = examples.pipeline.timing
    nearest = np.zeros(len(examples), int)
    targets = np.zeros(len(examples))
    for index, recording in enumerate(examples.dataset.recordings):
        numbers = [n for n, each in enumerate(openings) if each.trial.recording.samples is recording.samples]
        own = examples.recordings == index
        first = openings[numbers[0]]
        times = first.trial.origin + (examples.positions[own] * timing.hop + timing.window / 2) / timing.rate
        spans = np.array([(openings[n].repetition.start, openings[n].repetition.end) for n in numbers])
        nearest[own] = np.array(numbers)[np.searchsorted((spans[1:, 0] + spans[:-1, 1]) / 2, times)]
        sizes = np.where(examples.classes[own] == _OPEN, [openings[n].aperture for n in nearest[own]], 0)
        targets[own] = first.truth.at(times) if first.truth else sizes
    return nearest, targets
