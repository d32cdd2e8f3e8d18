"""Choosing an event's threshold, and scoring events as a clinician would count them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from ...core.arrays import Array, Floats, Ints
from ...core.dsp.fixed_point import ONE
from ...core.dsp.segments import SegmentedPipeline
from ...core.model.events import EVENT, event_spans, lead_and_lag
from ...core.model.model import Model
from ...core.recordings.recording import UNLABELLED
from ..examples import Examples
from .metrics import Detection, WindowScore, score
from .splits import ORIGINS

_MAX_SESSION_SHARE = 0.75
"""The largest share of a class that one session may hold, if sessions are to be the folds."""
_NEARLY_BEST = 0.005
"""A tolerance on F1. The middle of the thresholds within it is safer than the very best one."""


@dataclass(frozen=True)
class Tally:
    """The counts that a Detection is computed from. Those of folds and of wearers can be joined."""

    windows: Ints
    """A row for each: its class, the decision, and whether it lies within one label."""
    errors: Floats
    """A row for each event that was found: seconds of delay, and of error at the start and the end."""
    counts: Floats
    """A row for each recording: true events, detections, and hours."""

    @classmethod
    def joined(cls, tallies: Sequence[Self]) -> Self:
        return cls(*(np.vstack([getattr(tally, spec.name) for tally in tallies]) for spec in fields(cls)))

    def of_windows_alone(self) -> Self:
        """A random split scatters each event's windows over both sides, so events cannot be counted."""
        return replace(self, errors=self.errors[:0], counts=self.counts[:0])

    def figures(self, model: Model | None = None) -> Detection:
        events, detections, hours = self.counts.sum(0).tolist()
        found = len(self.errors)
        medians = np.median(self.errors, axis=0).tolist() if found else [None] * 3
        truth, decided, is_inside = self.windows.T
        return Detection(
            events=round(events),
            found=found,
            missed=round(events) - found,
            false_alarms=round(detections) - found,
            hours=hours,
            false_alarms_an_hour=(detections - found) / hours if hours else None,
            delay=medians[0],
            start_error=medians[1],
            end_error=medians[2],
            windows=window_score(truth, decided),
            inside=window_score(truth[is_inside > 0], decided[is_inside > 0]),
            threshold=model and threshold_of(model),
        )


def window_score(truth: Ints, decided: Ints) -> WindowScore | None:
    if not len(truth):
        return None
    scored = score(truth, decided, ("", ""), ())
    own = scored.classes[EVENT]
    return WindowScore(scored.windows, scored.accuracy, own.precision, own.recall, own.f1)


def threshold_of(model: Model) -> float | None:
    """The detector's margin as a probability."""
    if not (detector := model.decider.detector):
        return None
    scores = np.array([[-(detector.margin // 2), detector.margin - detector.margin // 2]])
    return float(model.classifier.probabilities(scores)[0, EVENT] / ONE)


def validation_split(examples: Examples, split: str) -> str:
    """A threshold has to hold on another day, so whole sessions validate it, unless one has nearly all."""
    by = split if split in ORIGINS else "session"
    origins = examples.origins(by)
    counts = [np.unique(origins[examples.classes == code], return_counts=True)[1] for code in (0, EVENT)]
    return by if all(own.max() <= _MAX_SESSION_SHARE * own.sum() for own in counts) else "auto"


def best_threshold(margins: Floats, truth: Ints) -> float:
    """The threshold on the event's score minus the other's that gives the best F1 on these windows."""
    values, ranks = np.unique(margins, return_inverse=True)
    if len(values) < 2:
        return 0.0
    positives, true_positives = (
        np.cumsum(np.bincount(ranks, weights)[::-1])[::-1][1:] for weights in (None, truth)
    )
    f1 = 2 * true_positives / (positives + truth.sum())
    cuts = ((values[1:] + values[:-1]) / 2)[f1 >= f1.max() - _NEARLY_BEST]
    return float(cuts[len(cuts) // 2])


def tally_of(model: Model, held: Examples) -> Tally | None:
    """None for a model that finds no events."""
    if isinstance(model.pipeline, SegmentedPipeline) and model.pipeline.gate:
        return _tally_activities(model.pipeline, held)
    return _tally_events(model, held) if model.decider.detector else None


def _tally_events(model: Model, held: Examples) -> Tally:
    """Each recording is played from its start. What begins outside the held-out windows does not count."""
    timing = model.pipeline.timing
    tallies = []
    for index in np.unique(held.recordings):
        own = held.take(held.recordings == index)
        recording = held.dataset.recordings[index]
        pipeline = model.pipeline.with_gains(held.gains.get(recording.subject, model.pipeline.gains))
        trace, events = replace(model, pipeline=pipeline).play(pipeline.scale.frames(recording.samples))
        codes = recording.codes_in(held.labels)
        is_held = np.isin(np.arange(len(trace.samples)), own.positions)
        truths, found = event_spans(codes), _spans(events)
        lead = lead_and_lag(timing)[0]
        truths = truths[is_held[np.searchsorted(trace.samples[:-1], truths.mean(1))]]
        found = found[is_held[np.searchsorted(trace.samples[:-1], found[:, 0] + lead - 1)]]
        is_inside = timing.shared_code(codes) != UNLABELLED
        windows = np.column_stack(
            [own.classes, (trace.classes == EVENT)[own.positions], is_inside[own.positions]]
        )
        tallies.append(_tally(windows, truths, found, lead, len(own) * timing.hop, timing.rate))
    return Tally.joined(tallies)


def _tally_activities(pipeline: SegmentedPipeline, examples: Examples) -> Tally:
    """How well the gate finds every labelled activity of the examples' recordings, whatever its class."""
    timing = pipeline.timing
    tallies = []
    for recording in examples.dataset.recordings:
        truths = np.array([span for _, *span in recording.stretches()], int).reshape(-1, 2)
        found = pipeline.spans(pipeline.scale.frames(recording.samples))
        length = len(recording.samples)
        tallies.append(_tally(np.zeros((0, 3), int), truths, found, timing.window // 2, length, timing.rate))
    return Tally.joined(tallies)


def _spans(events: Sequence[tuple[int, ...]]) -> Ints:
    return np.array([(start, start + duration) for start, duration, *_ in events], int).reshape(-1, 2)


def _tally(windows: Array, truths: Ints, found: Ints, lead: int, samples: int, rate: float) -> Tally:
    """In order of time, each true event takes the first free detection that overlaps it."""
    errors = []
    at = 0
    for start, stop in truths.tolist():
        while at < len(found) and found[at, 1] <= start:
            at += 1
        if at < len(found) and found[at, 0] < stop:
            errors.append([found[at, 0] + lead - start, *np.abs(found[at] - [start, stop])])
            at += 1
    counts = np.array([[len(truths), len(found), samples / rate / 3600]])
    return Tally(windows, np.array(errors).reshape(-1, 3) / rate, counts)
