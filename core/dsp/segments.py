"""Whole activities of any length, each described by the features of so many equal segments."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..arrays import Array, Floats, Ints
from ..errors import ModelError
from ..recordings.recording import Dataset
from .features import Feature, feature_named
from .features.trial import TrialStatistic
from .features.windows import Format, Windows
from .gate import Activity, Gate
from .mean_mav import MeanMav, amplitude_columns
from .pipeline import Column, Group, Pipeline
from .pooling import pooled
from .timing import Timing

_MAX_FRACTION_BITS = 8


@dataclass(frozen=True)
class TrialTiming(Timing):
    """A stream of at least one window is one trial, however long. Windows and hops lie within it."""

    @property
    def shortest(self) -> int:
        return self.window

    def count(self, samples: int) -> int:
        return int(samples >= self.window)

    def last_samples(self, samples: int) -> Ints:
        return self.starts(samples) + samples - 1


@dataclass(frozen=True)
class Segment(Feature):
    """A feature's mean over one segment of a trial. Its integer has more bits, for the mean's fraction."""

    feature: Feature
    index: int

    @classmethod
    def of(cls, feature: Feature, index: int) -> Self:
        return cls(f"{feature.name}_seg{index + 1}", feature, index)

    def fraction_bits(self, form: Format) -> int:
        return min(_MAX_FRACTION_BITS, 31 - self.feature.bound(form).bit_length())

    def real(self, windows: Windows) -> Floats:
        return self.feature.real(windows)

    def integer(self, windows: Windows) -> Ints:
        return self.feature.integer(windows) << self.fraction_bits(windows.form)

    def step(self, form: Format) -> float:
        return self.feature.step(form) / 2 ** self.fraction_bits(form)

    def bound(self, form: Format) -> int:
        return self.feature.bound(form) << self.fraction_bits(form)

    def tolerance(self, windows: Windows) -> Floats | float:
        return self.feature.tolerance(windows)

    def growth(self, typical: float, form: Format) -> float:
        factor = 2 ** self.fraction_bits(form)
        return factor * self.feature.growth(typical / factor, form)


@dataclass(frozen=True)
class SegmentedPipeline(Pipeline):
    """A pipeline whose columns are Segments. With no gate, a whole stream is one activity."""

    segments: int = 1
    gate: Gate | None = None

    @classmethod
    def over(cls, windowed: Pipeline, segments: int) -> Self:
        columns = (Column(Segment.of(f, at), own) for at in range(segments) for f, own in windowed.columns)
        timing = TrialTiming(**asdict(windowed.timing) | {"whole": True})
        return cls(timing, windowed.scale, windowed.groups, tuple(columns), segments)

    @cached_property
    def parts(self) -> list[Segment]:
        """The feature of each column."""
        return [feature for feature, _ in self.columns if isinstance(feature, Segment)]

    @property
    def is_host_only(self) -> bool:
        return isinstance(self.parts[0].feature, TrialStatistic)

    @cached_property
    def sources(self) -> tuple[tuple[Column, ...], Ints]:
        """The window features that are pooled, and for each column the index of its own among them."""
        places: dict[Column, int] = {}
        own = (
            Column(part.feature, column.channels)
            for part, column in zip(self.parts, self.columns, strict=True)
        )
        found = np.array([places.setdefault(column, len(places)) for column in own])
        return tuple(places), found

    @cached_property
    def windowed(self) -> Pipeline:
        """What runs on each window: the pooled columns, then any that only the gate needs."""
        gate_columns = amplitude_columns(self.groups[0].channels) if self.gate else ()
        timing = Timing(self.timing.rate, self.timing.window, self.timing.hop)
        return Pipeline(timing, self.scale, self.groups, tuple(dict.fromkeys(self.sources[0] + gate_columns)))

    @cached_property
    def lifts(self) -> Ints:
        """For each pooled column, the fractional bits that it is shifted left by."""
        formats = list(self.windowed.formats())[: len(self.sources[0])]
        return np.array([Segment.of(feature, 0).fraction_bits(form) for feature, form in formats])

    def form(self, group: Group) -> Format:
        return self.windowed.form(group)

    def streams(self, dataset: Dataset) -> Dataset:
        if self.gate:
            return dataset
        trials = dataset.gestures()
        short = sum(len(trial.samples) < self.timing.shortest for trial in trials.recordings)
        if not short:
            return trials
        note = f"{short} trials have fewer than {self.timing.shortest} samples, and were left out."
        return replace(trials, notes=(*trials.notes, note))

    def activation(self, frames: Ints) -> Ints:
        """The mean MAV of each window."""
        mav_only = replace(self.windowed, columns=amplitude_columns(self.groups[0].channels))
        return MeanMav.of(mav_only).level(mav_only.features(frames))

    def activities(self, frames: Ints) -> list[Activity]:
        if self.gate:
            return self.gate.activities(self.activation(frames))
        count = self.windowed.timing.count(len(frames))
        return [Activity(np.arange(count), None)] if count else []

    def spans(self, frames: Ints) -> Ints:
        """A row for each activity: the middle of its first window, and a hop after that of its last."""
        ends = [activity.windows[[0, -1]] + [0, 1] for activity in self.activities(frames)]
        timing = self.timing
        return np.array(ends, int).reshape(-1, 2) * timing.hop + timing.window - timing.window // 2

    def decision_samples(self, frames: Ints) -> Ints:
        timing = self.timing
        ends = (activity.ended for activity in self.activities(frames))
        return np.array([len(frames) if e is None else e * timing.hop + timing.window for e in ends], int) - 1

    def features(self, frames: Ints) -> Ints:
        if self.is_host_only:
            return self.of_trial(
                frames,
                lambda group, part: (group.conditioning.integer(part, self.timing), self.form(group)),
                lambda feature, windows: feature.integer(windows),
            ).astype(np.int32)
        rows = self.windowed.features(frames)[:, : len(self.lifts)].astype(np.int64) << self.lifts
        return self.of_windows(rows, frames).astype(np.int32)

    def float_features(self, samples: Floats) -> Floats:
        if self.is_host_only:
            return self.of_trial(
                self.scale.counts(samples),
                lambda group, part: (group.conditioning.real(part, self.timing), self.form(group)),
                lambda feature, windows: feature.real(windows) / feature.step(windows.form),
            )
        rows = self.windowed.float_features(samples)[:, : len(self.lifts)] * 2.0**self.lifts
        return self.of_windows(rows, self.scale.frames(samples))

    def of_windows(self, rows: Array, frames: Ints) -> Array:
        """The columns of each activity, from a row of features for each window."""
        return self._chosen([pooled(rows[each.windows], self.segments) for each in self.activities(frames)])

    def of_trial(
        self,
        samples: Array,
        condition: Callable[[Group, Array], tuple[Array, Format]],
        compute: Callable[[Feature, Windows], Array],
    ) -> Array:
        """The columns of a pipeline for the host, by any way of conditioning and of computing."""
        if len(samples) < self.timing.shortest:
            return self._chosen([])
        found: dict[Column, Array] = {}
        for group in self.groups:
            windows = Windows(*condition(group, samples[:, list(group.channels)]))
            for feature in dict.fromkeys(f for f, own in self.sources[0] if own[0] in group.channels):
                rows = zip(group.channels, compute(feature, windows), strict=True)
                found |= {Column(feature, (channel,)): row for channel, row in rows}
        return self._chosen([np.column_stack([found[column] for column in self.sources[0]])])

    def _chosen(self, tables: Sequence[Array]) -> Array:
        """The columns of each activity, from its table with a row for each segment."""
        rows = [table[self._indices, self.sources[1]] for table in tables]
        return np.array(rows).reshape(-1, len(self.columns))

    @cached_property
    def _indices(self) -> Ints:
        return np.array([part.index for part in self.parts])

    def describe(self) -> dict[str, Any]:
        exponents = {f.name: f.exponent for f, _ in self.sources[0] if isinstance(f, TrialStatistic)}
        columns = [
            [p.index, p.feature.name, *c.channels] for p, c in zip(self.parts, self.columns, strict=True)
        ]
        own = {"count": self.segments, "gate": self.gate and asdict(self.gate), "exponents": exponents}
        return self.windowed.describe() | {"columns": columns, "segments": own}

    @classmethod
    def restore(cls, description: dict[str, Any]) -> Self:
        own = description["segments"]
        columns = description["columns"]
        exponents, count = own["exponents"], own["count"]
        features = {
            name: TrialStatistic(name, count, exponents[name]) if name in exponents else feature_named(name)
            for name in {column[1] for column in columns}
        }
        return replace(
            cls.over(Pipeline.restore(description | {"columns": []}), count),
            columns=tuple(Column(Segment.of(features[name], at), tuple(c)) for at, name, *c in columns),
            gate=own["gate"] and Gate(**own["gate"]),
        )


def host_only() -> ModelError:
    """The error for a model of whole-trial features that is to run on a board."""
    return ModelError(
        "The trial_ and fft_ features, which are daily-activities with --segments, need all of a trial's "
        "samples at once, so such a model runs on the host only. For a board, train with "
        "--features daily-activities-device, or with the default features."
    )
