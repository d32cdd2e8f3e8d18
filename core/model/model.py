"""A trained model, and the reference for everything that the device decides."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..dsp.mean_mav import MeanMav
from ..dsp.pipeline import Pipeline, require_match
from ..dsp.segments import SegmentedPipeline
from ..recordings.levels import survey
from ..recordings.readers import Data, read
from ..recordings.recording import Dataset
from .classifiers import Classifier
from .events import Event, Merger
from .normaliser import Normaliser
from .postprocessing import NO_CLASS, PostProcessor, Recent


@dataclass(frozen=True)
class Trace:
    """Each stage's result for a run of samples, with a row for each window."""

    samples: Ints
    """The index of the sample that completes the window."""
    features: Ints
    scores: Ints
    classes: Ints
    """After rejection, vote and hold. NO_CLASS where there is none."""
    confidences: Ints
    """Of the window's own best class, in Q15."""
    efforts: Ints
    """Q15."""
    events: list[Event]
    """What `armlet_take_event` gives after each decision. Empty for a model that has no events."""


@dataclass(frozen=True)
class Statistics:
    """Where the classes lay among the model's inputs, which is what adaptation starts from."""

    means: Floats
    covariance: Floats
    """About each class's mean, once each wearer's own shift is taken off."""
    priors: Floats
    discriminant_sharpness: Floats
    """If the classifier is the discriminant of such statistics, its calibration; else 0."""


@dataclass(frozen=True)
class Model:
    pipeline: Pipeline
    normaliser: Normaliser
    classifier: Classifier
    labels: tuple[str, ...]
    training: dict[str, Any] = field(default_factory=dict)
    """The settings and figures of the training. They affect no decision."""
    decider: PostProcessor = field(default_factory=PostProcessor)
    statistics: Statistics | None = None

    @property
    def inputs(self) -> int:
        """The classifier takes the first so many features. Any others are for the effort."""
        return len(self.normaliser.gain)

    @property
    def has_events(self) -> bool:
        gate = isinstance(self.pipeline, SegmentedPipeline) and self.pipeline.gate
        return bool(self.decider.detector or gate)

    def scores(self, features: Ints) -> Ints:
        return self.classifier.scores(self.normaliser.integer(features[:, : self.inputs]))

    def label_of(self, code: int) -> str:
        return "" if code == NO_CLASS else self.labels[code]

    def trace(self, frames: Ints) -> Trace:
        """What a device computes from these frames after `armlet_init`."""
        return Tracer(self).push(frames)

    def play(self, frames: Ints) -> tuple[Trace, list[Event]]:
        """The trace and every event, with one that the end cuts short."""
        tracer = Tracer(self)
        trace = tracer.push(frames)
        events = [*trace.events, tracer.merger.close() if tracer.merger else Event()]
        return trace, [event for event in events if event.duration]


class Tracer:
    """`Model.trace` for frames that come in parts. It keeps only what the device would."""

    def __init__(self, model: Model) -> None:
        self._model, self._features, self._recent = model, model.pipeline.stream(), Recent()
        self.merger = model.decider.detector and Merger(model.decider.detector, model.pipeline.timing)

    def push(self, frames: Ints) -> Trace:
        """The windows that these frames complete."""
        model, timing, earlier = self._model, self._model.pipeline.timing, self._features.windows
        if timing.whole:
            features, samples = model.pipeline.features(frames), model.pipeline.decision_samples(frames)
        else:
            features = self._features.push(frames)
            samples = np.arange(earlier, self._features.windows) * timing.hop + timing.window - 1
        scores = model.scores(features)
        confidences = model.classifier.probabilities(scores).max(1)
        classes = model.decider.settle(model.decider.best(scores), confidences, self._recent)
        efforts = model.decider.effort.level(features, classes) if model.decider.effort else 0 * classes
        events = _activities(model.pipeline, frames, classes)
        if self.merger:
            loudness = MeanMav.of(model.pipeline).level(features)
            events = list(map(self.merger.push, samples.tolist(), classes.tolist(), loudness.tolist()))
        return Trace(samples, features, scores, classes, confidences, efforts, events)


def _activities(pipeline: Pipeline, frames: Ints, classes: Ints) -> list[Event]:
    if not (isinstance(pipeline, SegmentedPipeline) and pipeline.gate):
        return []
    loudness = pipeline.loudness(frames)
    peaks = [int(loudness[activity.windows].max()) for activity in pipeline.gate.activities(loudness)]
    rows = zip(pipeline.spans(frames).tolist(), peaks, classes.tolist(), strict=True)
    return [Event(start, stop - start, peak, code) for (start, stop), peak, code in rows]


def read_for(pipeline: Pipeline, data: Data, rate: float | None = None) -> Dataset:
    """Read recordings to run through a pipeline. Those that give no rate are taken to be at its rate."""
    dataset = read(data, rate, usual_rate=pipeline.timing.rate, usual_channels=pipeline.channels)
    require_match(pipeline, dataset)
    notes = scale_notes(pipeline, [recording.samples for recording in dataset.recordings])
    return pipeline.streams(replace(dataset, notes=dataset.notes + notes))


def scale_notes(pipeline: Pipeline, signals: Sequence[Floats]) -> tuple[str, ...]:
    """Volts given to a model of counts, or the reverse, would otherwise be decided on in silence."""
    values = survey(signals)
    counts = pipeline.scale.counts(values)
    is_lost = np.ptp(values, axis=0).any() and np.ptp(counts, axis=0).max() < 1
    if is_lost or np.mean(np.abs(counts) > 1 << 15) > 0.1:
        size = "small" if is_lost else "large"
        return (f"These values are far too {size} for the model. Give them in the units it was trained on.",)
    return ()
