"""A model's flat inputs, seen as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TypeGuard

from ..dsp.features.base import Feature
from ..dsp.features.raw import RawSample
from ..dsp.pipeline import Column
from ..dsp.segments import Segment


@dataclass(frozen=True)
class Block:
    """Neighbouring inputs: a row for each feature, and a column for each channel or pair of channels."""

    start: int
    features: tuple[Feature, ...]
    channels: tuple[tuple[int, ...], ...]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.features), len(self.channels)

    @property
    def size(self) -> int:
        return len(self.features) * len(self.channels)

    @property
    def is_series(self) -> bool:
        """Whether the rows are samples, one after the other."""
        indices = [feature.index for feature in self.features if is_sample(feature)]
        return len(indices) > 1 and indices == list(range(indices[0], indices[0] + len(self.features)))

    def split(self, names: Sequence[str]) -> list["Block"]:
        """The features of these names become blocks of their own."""
        parts = []
        start = self.start
        for _, features in groupby(self.features, lambda feature: feature.name in names and feature.name):
            parts.append(Block(start, tuple(features), self.channels))
            start += parts[-1].size
        return parts


def is_sample(feature: Feature) -> TypeGuard[RawSample]:
    """Whether it is a sample of the raw window. The feature `last` is not."""
    return isinstance(feature, RawSample) and feature.index >= 0


def _row_of(column: Column) -> Feature | int:
    """All the features of one segment are one row, so that networks slide along an activity."""
    return column.feature.index if isinstance(column.feature, Segment) else column.feature


def blocks_of(columns: Sequence[Column]) -> list[Block]:
    """Raw samples never share a block with other features."""
    runs = (list(run) for _, run in groupby(columns, _row_of))
    rows = [(run[0].feature, tuple(column.channels for column in run)) for run in runs]
    blocks = []
    start = 0
    for (_, channels), alike in groupby(rows, lambda row: (is_sample(row[0]), row[1])):
        blocks.append(Block(start, tuple(feature for feature, _ in alike), channels))
        start += blocks[-1].size
    return blocks
