"""Looking at recordings before there is a model."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints
from .conditioning import Conditioning
from .features import parse_features
from .pipeline import Group
from .quality import ChannelQuality, channel_quality, is_envelope
from .reading import Data, read
from .recording import UNLABELLED
from .scaling import InputScale
from .settings import Settings
from .timing import Timing


@dataclass(frozen=True)
class Inspection:
    files: int
    layouts: list[str]
    channels: int
    samples: int
    rate: float | None
    labels: list[str]
    samples_by_label: dict[str, int]
    stretches_by_label: dict[str, int]
    unlabelled: int
    subjects: list[str]
    sessions: list[str]
    quality: list[ChannelQuality]
    notes: list[str]


def inspect(data: Data, rate: float | None = None) -> Inspection:
    """Say what DATA holds, and how good the signal on each channel is."""
    dataset = read(data, rate)
    recordings, labels = dataset.recordings, dataset.labels
    samples, stretches = Counter[str](), Counter[str]()
    for recording in recordings:
        for label, start, stop in recording.stretches():
            samples[label] += stop - start
            stretches[label] += 1
    total = sum(len(recording.samples) for recording in recordings)
    quality = channel_quality(dataset)
    notes = [*dataset.notes, *(f"{c.name}: {', '.join(c.problems)}." for c in quality if c.problems)]
    if is_envelope([recording.samples for recording in recordings], dataset.rate or 200):
        notes.append("The signal looks like an envelope, not raw EMG. Training will keep its level.")
    if dataset.rate is None:
        notes.append("The files do not give their rate. Training needs --rate.")
    return Inspection(
        files=len({recording.source for recording in recordings}),
        layouts=sorted({recording.layout for recording in recordings}),
        channels=dataset.channels,
        samples=total,
        rate=dataset.rate,
        labels=list(labels),
        samples_by_label={label: samples[label] for label in labels},
        stretches_by_label={label: stretches[label] for label in labels},
        unlabelled=total - samples.total(),
        subjects=sorted({recording.subject for recording in recordings} - {""}),
        sessions=sorted({recording.session for recording in recordings} - {""}),
        quality=quality,
        notes=notes,
    )


@dataclass(frozen=True)
class FeatureTable:
    """A row for each window."""

    names: list[str]
    samples: Ints
    """The index in its file of the sample that completes the window."""
    values: Floats
    labels: list[str]
    """Empty where the window does not lie within one label."""
    notes: list[str]


def features(data: Data, settings: Settings | None = None) -> FeatureTable:
    """The features by their floating-point definitions, in the file's units.

    The values are taken as they stand, unless `settings.offset` is "remove".
    """
    settings = settings or Settings()
    chosen = parse_features(settings.features)
    dataset = read(data, settings.rate)
    timing = Timing.from_milliseconds(dataset.known_rate(), settings.window, settings.hop)
    dataset.require_window(timing.window)
    group = Group.of(Conditioning(settings.offset == "remove"), chosen, range(dataset.channels))
    count = InputScale.fit([recording.samples for recording in dataset.recordings]).unit[0]
    form = group.form(timing, count)
    samples, values, labels = [], [], []
    for recording in dataset.recordings:
        signal = group.conditioning.real(recording.samples, timing)
        values.append(group.evaluate(signal, form, lambda feature, windows: feature.real(windows)))
        samples.append(recording.start + timing.last_samples(len(signal)))
        codes = timing.shared_code(recording.label_codes)
        labels += ["" if code == UNLABELLED else recording.label_names[code] for code in codes]
    names = [column.name for column in group.columns]
    return FeatureTable(names, np.concatenate(samples), np.vstack(values), labels, list(dataset.notes))
