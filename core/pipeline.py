"""From samples to features: the one description that the reference and the generated code share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple, Self

import numpy as np

from .arrays import Array, Floats, Ints
from .conditioning import Conditioning
from .errors import ArmletError
from .features import Feature, feature_named
from .features.windows import Format, Windows
from .recording import channel_name
from .scaling import InputScale
from .timing import Timing

_BATCH_VALUES = 1 << 17
"""Windows are worked on in batches of about this many values, which stay in the cache."""


class Column(NamedTuple):
    """One feature of one channel, or of one pair."""

    feature: Feature
    channels: tuple[int, ...]

    @property
    def name(self) -> str:
        return "_".join([self.feature.name, *map(channel_name, self.channels)])


@dataclass(frozen=True)
class Group:
    """Channels of one kind, which are conditioned alike, and the columns taken from them."""

    conditioning: Conditioning
    columns: tuple[Column, ...]

    @classmethod
    def of(cls, conditioning: Conditioning, features: Sequence[Feature], channels: Sequence[int]) -> Self:
        """Every feature of every channel, or of every pair."""
        columns = [Column(f, c) for f in features for c in combinations(channels, 2 if f.pairwise else 1)]
        if not columns:
            raise ArmletError("These features need two channels or more. Add one such as mav to --features.")
        return cls(conditioning, tuple(columns))

    @cached_property
    def channels(self) -> list[int]:
        return sorted({channel for column in self.columns for channel in column.channels})

    def form(self, timing: Timing, count: float = 1.0) -> Format:
        return Format(timing, self.conditioning.bits, count)

    def evaluate(self, signal: Array, form: Format, compute: Callable[[Feature, Windows], Array]) -> Array:
        """The columns of each window of a conditioned signal that holds this group's channels."""
        timing, places = form.timing, self._places
        result = np.empty((timing.count(len(signal)), len(self.columns)), np.result_type(signal, np.int32))
        batch = max(8, _BATCH_VALUES // (max(timing.hop, timing.window // 4) * signal.shape[1]))
        for first in range(0, len(result), batch):
            start = first * timing.hop
            windows = Windows(signal[start : start + (batch - 1) * timing.hop + timing.window], form)
            for feature, (positions, rows) in places.items():
                result[first : first + batch, positions] = compute(feature, windows)[rows].T
        return result

    @cached_property
    def _places(self) -> dict[Feature, tuple[list[int], tuple[Ints, ...]]]:
        """For each feature, its positions among the columns and their rows in its result."""
        found: dict[Feature, list[int]] = {}
        for position, column in enumerate(self.columns):
            found.setdefault(column.feature, []).append(position)
        return {
            feature: (at, tuple(np.searchsorted(self.channels, [self.columns[p].channels for p in at]).T))
            for feature, at in found.items()
        }


@dataclass(frozen=True)
class Pipeline:
    timing: Timing
    scale: InputScale
    groups: tuple[Group, ...]

    @property
    def channels(self) -> int:
        return len(self.scale.unit)

    @property
    def columns(self) -> list[Column]:
        return [column for group in self.groups for column in group.columns]

    def formats(self) -> Iterator[tuple[Feature, Format]]:
        """The feature and signal format of each column."""
        for group in self.groups:
            for column in group.columns:
                yield column.feature, group.form(self.timing)

    def features(self, frames: Ints) -> Ints:
        """The reference: the device's features, a row for each window, from a fresh start."""
        return np.hstack([self._integer(group, frames[:, group.channels]) for group in self.groups])

    def float_features(self, samples: Floats) -> Floats:
        """The same in the same units, from a file's values, with nothing rounded or saturated."""
        counts = self.scale.counts(samples)
        values = np.hstack([self._real(group, counts[:, group.channels]) for group in self.groups])
        return values / [feature.step(form) for feature, form in self.formats()]

    def _integer(self, group: Group, frames: Ints) -> Ints:
        signal = group.conditioning.integer(frames, self.timing)
        return group.evaluate(signal, group.form(self.timing), lambda f, windows: f.integer(windows))

    def _real(self, group: Group, counts: Floats) -> Floats:
        signal = group.conditioning.real(counts, self.timing)
        return group.evaluate(signal, group.form(self.timing), lambda f, windows: f.real(windows))

    def describe(self) -> dict[str, Any]:
        groups = [
            asdict(group.conditioning) | {"columns": [[c.feature.name, *c.channels] for c in group.columns]}
            for group in self.groups
        ]
        return asdict(self.timing) | asdict(self.scale) | {"groups": groups}

    @classmethod
    def restore(cls, description: dict[str, Any]) -> Self:
        def group(columns: list[list[Any]], **conditioning: Any) -> Group:
            restored = (Column(feature_named(name), tuple(channels)) for name, *channels in columns)
            return Group(Conditioning(**conditioning), tuple(restored))

        return cls(
            Timing(description["rate"], description["window"], description["hop"]),
            InputScale(tuple(description["unit"]), tuple(description["zero"])),
            tuple(group(**entry) for entry in description["groups"]),
        )
