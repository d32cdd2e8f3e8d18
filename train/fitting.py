"""From training examples to a model. Nothing here sees a held-out window."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.dsp.fixed_point import ONE
from ..core.dsp.pipeline import Pipeline
from ..core.dsp.segments import SegmentedPipeline
from ..core.errors import DataError, UsageError, unknown
from ..core.model.events import Detector
from ..core.model.model import Model, Statistics
from ..core.model.postprocessing import PostProcessor
from ..core.network.layout import is_sample
from ..core.progress import Progress
from ..core.settings import Settings, names_in
from .effort import fit_effort, with_effort_columns
from .evaluation.detection import best_lead, validation_split
from .examples import Examples
from .learners.base import Learner, Learnt, TrainingSet
from .learners.lda import Lda, class_means
from .learners.temperature_scaling import InnerValidation, sharpened
from .registry import parse_learner
from .scaling import fit_normaliser
from .selection import best_channels, best_features

_MOST_INPUTS_TO_ADAPT = 600
_EVENT_PAUSE_MS = 250.0


@dataclass(frozen=True)
class Fitted:
    model: Model
    learnt: Learnt

    def scores(self, examples: Examples, features: Ints) -> Ints:
        """`features` are those of the examples' own pipeline."""
        return self.model.scores(_features_for(self.model.pipeline, examples, features))

    def float_scores(self, examples: Examples) -> Floats:
        features = replace(examples, pipeline=self.model.pipeline).float_features()
        return self.learnt.float_scores(self.model.normaliser.real(features[:, : self.model.inputs]))


def _features_for(pipeline: Pipeline, examples: Examples, features: Ints) -> Ints:
    """Those of a selection. With a channel dropped they are computed anew, since a matrix feature changes."""
    if any(pipeline.used(group) != examples.pipeline.used(group) for group in pipeline.groups):
        return replace(examples, pipeline=pipeline).features()
    if pipeline.columns == examples.pipeline.columns:
        return features
    positions = {column: position for position, column in enumerate(examples.pipeline.columns)}
    return features[:, [positions[column] for column in pipeline.columns]]


@dataclass(frozen=True)
class Fitter:
    settings: Settings
    candidates: int
    """The examples' first so many features may become inputs. Any others are for the effort."""
    progress: Progress
    notes: list[str]

    @property
    def learner(self) -> Learner:
        return parse_learner(self.settings.model)

    def fit(self, examples: Examples, features: Ints, calibrate: bool = True) -> Fitted:
        """Calibration changes no window's best class, and may be left out where only that counts."""
        settings, learner = self.settings, self.learner
        pipeline = self._select(examples, features)
        with_effort = with_effort_columns(pipeline) if settings.effort or examples.are_events else pipeline
        features = _features_for(with_effort, examples, features)
        normaliser = fit_normaliser(features[:, : len(pipeline.columns)], pipeline, settings.scaling)
        inputs = normaliser.integer(features[:, : len(pipeline.columns)])
        if not np.ptp(inputs, axis=0).any():
            raise DataError("Every feature is constant, so there is nothing to learn. See 'armlet inspect'.")
        priors = class_priors(settings.class_weights, examples)
        split = validation_split(examples, settings.split) if examples.are_events else settings.split
        training_set = TrainingSet(
            replace(examples, pipeline=pipeline), inputs, normaliser, priors,
            split, settings.seed, self.progress, self.notes,
        )  # fmt: skip
        self.progress("Training", 0, 0)
        learnt = learner.learn(training_set)
        is_rehearsed = calibrate and (examples.are_events or not learner.is_network)
        rehearsal = (
            InnerValidation.of(learner, training_set) if is_rehearsed else InnerValidation(training_set, [])
        )
        detector = self._detector(rehearsal, learnt) if examples.are_events else None
        sharpness = rehearsal.sharpness()
        learnt = sharpened(learnt, sharpness)

        effort = fit_effort(features, examples.classes, with_effort) if settings.effort else None
        timing = pipeline.timing
        hold = 1 + math.ceil(settings.hold * timing.rate / timing.hop / 1000 - 1e-9)
        model = Model(
            with_effort,
            normaliser,
            learnt.classifier,
            examples.labels,
            decider=PostProcessor(round(settings.reject * ONE), settings.vote, hold, effort, detector),
            statistics=_statistics(training_set, learner, sharpness) if calibrate else None,
        )
        return Fitted(model, learnt)

    def _detector(self, rehearsal: InnerValidation, learnt: Learnt) -> Detector:
        """The threshold comes from parts of the training data that the rehearsals did not learn from."""

        def unit(own: Learnt) -> float:
            return getattr(own.classifier, "score_unit", 1.0)

        training_set, lead = rehearsal.training_set, 0.0
        if rehearsal.trials:
            leads = [
                np.diff(t.classifier.scores(training_set.inputs[held])) * unit(t)
                for t, held in rehearsal.trials
            ]
            truth = np.concatenate([training_set.classes[held] for _, held in rehearsal.trials])
            lead = best_lead(np.concatenate(leads).ravel(), truth)
        else:
            self.notes.append("There are too few events to choose a threshold on, so it is a half.")
        hops_in = training_set.examples.pipeline.timing.hops_in
        margin = int(np.clip(math.floor(lead / unit(learnt)), -(1 << 30), 1 << 30))
        return Detector(
            margin, hops_in(self.settings.pause or _EVENT_PAUSE_MS), hops_in(self.settings.shortest)
        )

    def _select(self, examples: Examples, features: Ints) -> Pipeline:
        settings, classes = self.settings, examples.classes
        pipeline = examples.pipeline.keeping(range(self.candidates))
        if settings.select_channels:
            pipeline = best_channels(
                features[:, : self.candidates], classes, pipeline, settings.select_channels
            )
        available, most = len(pipeline.columns), self.learner.most_inputs(len(examples.labels))
        count = settings.select or available
        if count > available:
            raise UsageError(f"--select is {count}, and there are {available} features. Give fewer.")
        if most and most < count:
            reason = "to fit its option kilobytes=N" if hasattr(self.learner, "kilobytes") else "its most"
            self.notes.append(f"The model keeps the best {most} features, {reason}.")
            count = most
        if count == available:
            return pipeline
        return pipeline.keeping(best_features(_features_for(pipeline, examples, features), classes, count))


def class_priors(how: str, examples: Examples) -> Floats:
    """Equal by default: how long each class was recorded says nothing of how much it matters."""
    weights = np.bincount(examples.classes) * 1.0 if how == "recorded" else np.ones(len(examples.labels))
    for entry in names_in(how) if how not in ("equal", "recorded") else ():
        label, _, number = (part.strip() for part in entry.rpartition("="))
        try:
            if not (label and 1e-6 <= float(number) <= 1e6):
                raise ValueError(number)
        except ValueError:
            raise UsageError(
                "--class-weights takes equal, recorded, or weights above 0 such as rest=2,fist=0.5; not "
                f"{entry!r}."
            ) from None
        if label not in examples.labels:
            raise unknown("class", label, examples.labels)
        weights[examples.labels.index(label)] = float(number)
    return weights / weights.sum()


def _statistics(training_set: TrainingSet, learner: Learner, sharpness: float) -> Statistics | None:
    # The classes' mean samples are all alike, and so say nothing of a wearer.
    has_samples = any(is_sample(column.feature) for column in training_set.examples.pipeline.columns)
    is_other_task = training_set.examples.are_events or isinstance(
        training_set.examples.pipeline, SegmentedPipeline
    )
    if has_samples or is_other_task or training_set.inputs.shape[1] > _MOST_INPUTS_TO_ADAPT:
        return None
    means = class_means(training_set.inputs.astype(np.float64), training_set.classes)
    residuals, wearers, weights = (
        training_set.inputs - means[training_set.classes],
        training_set.examples.origins("subject"),
        training_set.weights,
    )
    for own in (wearers == wearer for wearer in np.unique(wearers)):
        residuals[own] -= np.average(residuals[own], 0, weights[own])
    covariance = (learner if isinstance(learner, Lda) else Lda()).covariance(training_set, residuals)
    arrays = (
        np.array(a, np.float32)
        for a in (means, covariance, training_set.priors, sharpness * isinstance(learner, Lda))
    )
    return Statistics(*arrays)
