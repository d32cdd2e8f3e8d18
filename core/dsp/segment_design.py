"""Choosing a pipeline for whole activities."""

import math
from dataclasses import replace

import numpy as np

from ..errors import DataError, UsageError
from ..recordings.recording import Dataset
from ..settings import Settings
from .features.raw import RawSample
from .features.trial import PAPER_SET, TRIAL_FEATURES, TrialStatistic
from .gate import Gate, gate_levels
from .mean_mav import MEAN_MAV_BITS
from .pipeline import Column, Pipeline, columns_of
from .segments import SegmentedPipeline
from .timing import SHORTEST_GESTURE, Timing

_PAUSE_MS = 500.0
_SURVEYED_TRIALS = 24
_SURVEYED_BITS = 27
"""The largest value seen gets so many bits, which leaves room for 16 times as much."""


def trial_features(settings: Settings) -> list[str]:
    """The whole-trial features that --features names. With --segments, the paper's set is all of them."""
    names = [name.strip().lower() for name in settings.features.split(",") if name.strip()]
    whole_trial = [
        name for name in names if name in TRIAL_FEATURES or (settings.segments and name == PAPER_SET)
    ]
    if whole_trial and (not settings.segments or settings.find_activities or len(whole_trial) < len(names)):
        raise UsageError(
            f"{whole_trial[0]} is of a whole trial, on the host. It needs --segments, and goes with neither "
            "window features nor --find-activities. For a board, give --features daily-activities-device."
        )
    return list(TRIAL_FEATURES if PAPER_SET in whole_trial else dict.fromkeys(whole_trial))


def window_settings(settings: Settings) -> Settings:
    """The settings for the windows within an activity. Whole-trial features use only their scale."""
    return replace(settings, features="mav" if trial_features(settings) else settings.features, whole=False)


def segmented(windowed: Pipeline, dataset: Dataset, settings: Settings) -> SegmentedPipeline:
    """The pipeline for --segments. It depends on the signal's range, never on the labels."""
    count = settings.segments or 1
    if names := trial_features(settings):
        return _of_whole_trials(windowed, dataset, names, count)
    if any(isinstance(feature, RawSample) for feature, _ in windowed.columns):
        raise UsageError("A mean of raw samples says nothing. With --segments, give other --features.")
    pipeline = SegmentedPipeline.over(windowed, count)
    if not settings.find_activities:
        return pipeline
    if settings.onset:
        onset = math.ceil(settings.onset * 2**MEAN_MAV_BITS)
        levels = onset, math.ceil(0.8 * onset)
    else:
        frames = (pipeline.scale.frames(recording.samples) for recording in dataset.recordings)
        levels = gate_levels(np.concatenate([*map(pipeline.activation, frames)]))
    pause, shortest = map(windowed.timing.hops_in, (settings.pause or _PAUSE_MS, settings.shortest))
    return replace(pipeline, gate=Gate(*levels, pause, shortest))


def _of_whole_trials(windowed: Pipeline, dataset: Dataset, names: list[str], count: int) -> SegmentedPipeline:
    min_samples = max(SHORTEST_GESTURE, 2 * count)  # Each segment of the spectrum needs a bin.
    trials = [trial.samples for trial in dataset.gestures().recordings if len(trial.samples) >= min_samples]
    if not trials:
        raise DataError(
            f"{count} segments need trials of {min_samples} samples or more. Give fewer --segments."
        )
    windowed = replace(windowed, timing=Timing(windowed.timing.rate, min_samples, min_samples))

    def pipeline(exponents: list[int]) -> SegmentedPipeline:
        features = [TrialStatistic(n, count, exponent) for n, exponent in zip(names, exponents, strict=True)]
        columns: list[Column] = [c for group in windowed.groups for c in columns_of(features, group.channels)]
        return SegmentedPipeline.over(replace(windowed, columns=tuple(columns)), count)

    plain = pipeline([0] * len(names))
    surveyed = [*trials[:: -(-len(trials) // _SURVEYED_TRIALS)], max(trials, key=len)]
    largest = np.abs(np.vstack([*map(plain.float_features, surveyed)])).max(0)
    kinds = np.array([part.feature.name for part in plain.parts])
    return pipeline([math.frexp(largest[kinds == name].max() or 1)[1] - _SURVEYED_BITS for name in names])
