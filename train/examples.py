"""The labelled windows of a data set."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..core.arrays import Array, Floats, Ints
from ..core.pipeline import Pipeline
from ..core.recording import UNLABELLED, Dataset, run_numbers


@dataclass(frozen=True)
class Examples:
    """Windows that lie within one label, in the order of the recordings. Arrays have one entry each."""

    dataset: Dataset
    pipeline: Pipeline
    labels: tuple[str, ...]
    classes: Ints
    recordings: Ints
    positions: Ints
    """The window's number within its recording."""
    stretches: Ints
    """Equal for the windows of one unbroken run of a label."""

    @classmethod
    def of(cls, dataset: Dataset, pipeline: Pipeline, labels: Sequence[str]) -> Self:
        """Windows whose label is not among `labels` are left out."""
        timing, parts, earlier_stretches = pipeline.timing, [], 0
        for index, recording in enumerate(dataset.recordings):
            codes = recording.codes_in(labels)
            classes = timing.shared_code(codes)
            positions = np.flatnonzero(classes != UNLABELLED)
            stretch = earlier_stretches + run_numbers(codes)
            earlier_stretches = stretch[-1] + 1
            parts.append(
                [
                    classes[positions],
                    np.full(len(positions), index),
                    positions,
                    stretch[positions * timing.hop],
                ]
            )
        return cls(dataset, pipeline, tuple(labels), *np.hstack(parts))

    def __len__(self) -> int:
        return len(self.classes)

    def take(self, chosen: Array) -> Self:
        arrays = (array[chosen] for array in (self.classes, self.recordings, self.positions, self.stretches))
        return type(self)(self.dataset, self.pipeline, self.labels, *arrays)

    def features(self) -> Ints:
        """As a device computes them when it is played each recording from its start."""
        return self._gather(lambda samples: self.pipeline.features(self.pipeline.scale.frames(samples)))

    def float_features(self) -> Floats:
        return self._gather(self.pipeline.float_features)

    def _gather(self, compute: Callable[[Floats], Array]) -> Array:
        return np.vstack(
            [
                compute(self.dataset.recordings[index].samples)[self.positions[self.recordings == index]]
                for index in np.unique(self.recordings)
            ]
        )
