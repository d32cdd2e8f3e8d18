"""A window's activation: the mean over the EMG channels of their mean absolute value (MAV)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Ints
from .features import feature_named
from .pipeline import Column, Pipeline, columns_of

MEAN_MAV_BITS = 4
GAIN_BITS = 28


def amplitude_columns(channels: list[int] | tuple[int, ...]) -> tuple[Column, ...]:
    return columns_of([feature_named("mav")], channels)


@dataclass(frozen=True)
class MeanMav:
    """The mean of the EMG channels' MAV, in Q4 counts of a frame."""

    columns: tuple[int, ...]
    gain: int

    @classmethod
    def of(cls, pipeline: Pipeline) -> Self:
        """For a pipeline that has the MAV of each EMG channel in use."""
        emg = pipeline.groups[0]
        columns = tuple(map(pipeline.columns.index, amplitude_columns(pipeline.used(emg))))
        step = feature_named("mav").step(pipeline.form(emg)) * 2.0**emg.conditioning.shift
        return cls(columns, round(step * 2 ** (MEAN_MAV_BITS + GAIN_BITS) / max(1, len(columns))))

    def level(self, features: Ints) -> Ints:
        return features[:, list(self.columns)].sum(1, dtype=np.int64) * self.gain >> GAIN_BITS
