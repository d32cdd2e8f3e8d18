"""From samples to features: the one description that the reference and the generated code share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ..arrays import Array, Floats, Ints
from ..errors import DataError
from ..recordings.recording import Dataset, Recording, channel_name, same_rate
from .conditioning import MVC_LEVEL, Conditioning, Memory
from .features import Feature, feature_named
from .features.windows import Format, Windows
from .filters import Section
from .scaling import InputScale
from .timing import Timing

_BATCH_VALUES = 1 << 17
"""Windows are worked on in batches of about this many values, which stay in the cache."""
_RUN_SAMPLES = 1 << 16
"""A long recording is conditioned in chunks of about this many samples, so it is never copied whole."""


class Column(NamedTuple):
    """One feature of one channel, or of one pair of channels."""

    feature: Feature
    channels: tuple[int, ...]

    @property
    def name(self) -> str:
        return "_".join([self.feature.name, *map(channel_name, self.channels)])


def columns_of(features: Sequence[Feature], channels: Sequence[int]) -> tuple[Column, ...]:
    """Every feature of every channel, or of every pair."""
    return tuple(Column(f, c) for f in features for c in f.tuples(channels))


@dataclass(frozen=True)
class Group:
    """Channels of one kind, which are conditioned alike. A pipeline's first group is its EMG."""

    channels: tuple[int, ...]
    conditioning: Conditioning


@dataclass(frozen=True)
class Pipeline:
    """How frames become a row of integer features for each window."""

    timing: Timing
    scale: InputScale
    groups: tuple[Group, ...]
    columns: tuple[Column, ...]
    """The features, in order. Nothing is computed that none of them needs."""

    @property
    def channels(self) -> int:
        return len(self.scale.unit)

    def form(self, group: Group) -> Format:
        """The fixed-point format of a group's conditioned signal."""
        conditioning = group.conditioning
        unit = (
            1 / MVC_LEVEL
            if conditioning.gains
            else self.scale.unit[group.channels[0]] * 2.0**conditioning.shift
        )
        return Format(self.timing, conditioning.bits, 2.0 ** max(0, -conditioning.shift), unit)

    def used(self, group: Group) -> list[int]:
        """The group's channels that have a column. A matrix feature is of these and no others."""
        named = {channel for column in self.columns for channel in column.channels}
        return [channel for channel in group.channels if channel in named]

    def formats(self) -> Iterator[tuple[Feature, Format]]:
        """The feature and signal format of each column."""
        forms = {channel: self.form(group) for group in self.groups for channel in group.channels}
        return ((column.feature, forms[column.channels[0]]) for column in self.columns)

    def keeping(self, positions: Sequence[int]) -> Self:
        """With only the columns at these positions."""
        return replace(self, columns=tuple(self.columns[position] for position in positions))

    @property
    def gains(self) -> tuple[int, ...]:
        return self.groups[0].conditioning.gains

    def with_gains(self, gains: tuple[int, ...]) -> Self:
        emg = replace(self.groups[0], conditioning=replace(self.groups[0].conditioning, gains=gains))
        return replace(self, groups=(emg, *self.groups[1:]))

    def rotated(self, steps: int) -> Self:
        """For a band that is rotated so that each muscle lies under the EMG channel `steps` further on."""
        emg = self.groups[0]
        roll = -steps % len(emg.channels)
        ring = tuple(np.roll(emg.channels, roll).tolist())
        gains = tuple(np.roll(emg.conditioning.gains, roll).tolist())
        moved = dict(zip(emg.channels, ring, strict=True))
        columns = tuple(Column(f, tuple(moved.get(c, c) for c in channels)) for f, channels in self.columns)
        groups = (replace(emg, channels=ring), *self.groups[1:])
        return replace(self, groups=groups, columns=columns).with_gains(gains)

    def streams(self, dataset: Dataset) -> Dataset:
        """The recordings, cut into what a device gets from one reset to the next."""
        return dataset.gestures() if self.timing.whole else dataset

    def decision_samples(self, frames: Ints) -> Ints:
        """The index of the sample at which each row of `features` is decided on."""
        return self.timing.last_samples(len(frames))

    def features(self, frames: Ints) -> Ints:
        """The reference: the device's features, a row for each window, from a fresh start."""
        return self.stream().push(frames)

    def stream(self) -> "FeatureStream":
        """`features` for frames that come in chunks."""

        def condition(group: Group, part: Ints, memory: Memory) -> tuple[Ints, Format]:
            return group.conditioning.integer(part, self.timing, memory), self.form(group)

        return FeatureStream(self, np.int32, condition, lambda feature, windows: feature.integer(windows))

    def float_features(self, samples: Floats) -> Floats:
        """`features` in floating point and in the same units, from a file's values."""

        def condition(group: Group, part: Floats, memory: Memory) -> tuple[Floats, Format]:
            counts = self.scale.of(group.channels).counts(part)
            return group.conditioning.real(counts, self.timing, memory), self.form(group)

        return FeatureStream(
            self,
            np.float64,
            condition,
            lambda feature, windows: feature.real(windows) / feature.step(windows.form),
        ).push(samples)

    @cached_property
    def places(self) -> list[tuple[list[int], dict[Feature, tuple[list[int], tuple[Ints, ...]]]]]:
        """For each group: its used channels, and where each feature's results go among the columns."""
        places = []
        for group in self.groups:
            used = self.used(group)
            found: dict[Feature, list[list[int]]] = {}
            for position, (feature, channels) in enumerate(self.columns):
                if channels[0] in group.channels:
                    found.setdefault(feature, []).append([position, *map(used.index, channels)])
            tables = {feature: np.array(rows).T for feature, rows in found.items()}
            split = {feature: (table[0].tolist(), tuple(table[1:])) for feature, table in tables.items()}
            places.append((list(map(group.channels.index, used)), split))
        return places

    def describe(self) -> dict[str, Any]:
        """The JSON form, as model.json stores it. `restore` reads it back."""
        groups = [{"channels": group.channels} | asdict(group.conditioning) for group in self.groups]
        columns = [[column.feature.name, *column.channels] for column in self.columns]
        return asdict(self.timing) | asdict(self.scale) | {"groups": groups, "columns": columns}

    @classmethod
    def restore(cls, description: dict[str, Any]) -> Self:
        def group(channels: list[int], gains: Sequence[int] = (), **conditioning: Any) -> Group:
            for key in ("filters", "smoothing"):
                conditioning[key] = tuple(Section(*row) for row in conditioning.get(key, ()))
            return Group(tuple(channels), Conditioning(**conditioning, gains=tuple(gains)))

        return cls(
            Timing(*(description[key] for key in ("rate", "window", "hop", "whole"))),
            InputScale(tuple(description["unit"]), tuple(description["zero"])),
            tuple(group(**entry) for entry in description["groups"]),
            tuple(Column(feature_named(name), tuple(channels)) for name, *channels in description["columns"]),
        )


class FeatureStream:
    """Each window's columns, by any way of conditioning a group and of computing a feature.

    How the samples are divided among the calls of `push` makes no difference, but a whole gesture takes one.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        dtype: type,
        condition: Callable[[Group, Array, Memory], tuple[Array, Format]],
        compute: Callable[[Feature, Windows], Array],
    ) -> None:
        self._pipeline = pipeline
        self._dtype = dtype
        self._condition = condition
        self._compute = compute
        self._memories = [Memory() for _ in pipeline.groups]
        self._tails: dict[int, Array] = {}
        """The last window of each group's signal."""
        self._waiting: Array | None = None
        """The samples that complete no window yet."""
        self._conditioned = 0
        self.windows = 0
        """How many have been given so far."""

    def push(self, samples: Array) -> Array:
        """A row for each window that these samples complete."""
        timing = self._pipeline.timing
        if self._waiting is not None and len(self._waiting):
            samples = np.concatenate([self._waiting, samples])
        count = timing.count(self._conditioned + len(samples)) - self.windows
        result = np.empty((len(self._pipeline.columns), count), self._dtype)
        step = -(-_RUN_SAMPLES // timing.hop)
        for first in range(0, count, step):
            part = result[:, first : first + step]
            length = (self.windows + part.shape[1] - 1) * timing.hop + timing.window - self._conditioned
            self._fill(part, samples[:length])
            self._conditioned += length
            self.windows += part.shape[1]
            samples = samples[length:]
        self._waiting = samples.copy()
        return result.T

    def _fill(self, result: Array, samples: Array) -> None:
        """Compute a column of `result` for each window. The samples end with the last window."""
        pipeline, timing = self._pipeline, self._pipeline.timing
        for index, (group, (rows_used, places)) in enumerate(
            zip(pipeline.groups, pipeline.places, strict=True)
        ):
            if not places:
                continue
            is_all = group.channels == tuple(range(pipeline.channels))
            part = samples if is_all else samples[:, list(group.channels)]
            signal, form = self._condition(group, part, self._memories[index])
            if len(rows_used) != signal.shape[1]:
                signal = signal[:, rows_used]
            if index in self._tails:
                signal = np.concatenate([self._tails[index], signal])
            signal = signal[-(result.shape[1] - 1) * timing.hop - timing.window :]
            self._tails[index] = signal[-timing.window :]
            batch = max(8, _BATCH_VALUES // (max(timing.hop, timing.window // 4) * signal.shape[1]))
            for first in range(0, result.shape[1], batch):
                start = first * timing.hop
                windows = Windows(signal[start : start + (batch - 1) * timing.hop + timing.window], form)
                for feature, (positions, rows) in places.items():
                    result[positions, first : first + batch] = self._compute(feature, windows)[rows]


def require_match(pipeline: Pipeline, dataset: Dataset) -> None:
    """Refuse recordings that are not of the kind that the pipeline was made for."""
    require_kind(pipeline, dataset.recordings[0], dataset.rate)
    dataset.require_window(pipeline.timing.shortest)


def require_kind(pipeline: Pipeline, recording: Recording, rate: float | None) -> None:
    """Refuse a recording whose number of channels or sample rate is not the pipeline's."""
    source = recording.source
    channels = recording.samples.shape[1]
    wanted = pipeline.timing.rate
    if channels != pipeline.channels:
        raise DataError(
            f"{source} has {channels} channels and the model takes {pipeline.channels}. "
            "Use recordings from the same armband, choose with --columns, or train a model on these."
        )
    if rate is not None and not same_rate(rate, wanted):
        raise DataError(
            f"{source} is at {rate:g} Hz and the model runs at {wanted:g} Hz. "
            f"Give --resample {wanted:g}, or train a model on these."
        )
