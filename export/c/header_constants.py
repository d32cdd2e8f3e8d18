"""The header's constants for the classes, and for the index of each feature in the feature vector."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ...core.dsp.pipeline import Column
from ...core.dsp.segments import Segment
from ...core.network.layout import is_sample
from ...core.recordings.recording import channel_name
from ..naming import constant_names


class _Series(NamedTuple):
    """Columns that differ only in their sample of the raw window, or in their segment of an activity."""

    name: str
    parameter: str


def class_constants(labels: Sequence[str]) -> list[str]:
    return [f"ARMLET_CLASS_{name}" for name in constant_names(labels)]


class FeatureIndices:
    """A macro for each column. A series at even steps shares one, which takes the sample or segment."""

    def __init__(self, columns: Sequence[Column]) -> None:
        series = _regular_series(columns)
        in_series = {index for indices in series.values() for index in indices}
        macros = [(each.name, each.parameter, indices) for each, indices in series.items()]
        macros += [(column.name, "", [at]) for at, column in enumerate(columns) if at not in in_series]
        macros.sort(key=lambda macro: macro[2][0])

        self.definitions: list[str] = []
        """What follows each #define."""
        self.expressions: dict[int, str] = {}
        """Each index in terms of those macros."""
        endings = constant_names([name for name, _, _ in macros])
        for ending, (_, parameter, indices) in zip(endings, macros, strict=True):
            macro, first = f"ARMLET_FEATURE_{ending}", indices[0]
            if parameter:
                value = f"({first} + {indices[1] - first} * ({parameter}))"
                self.definitions.append(f"{macro}({parameter}) {value} /* from 0 to {len(indices) - 1} */")
                self.expressions |= {index: f"{macro}({number})" for number, index in enumerate(indices)}
            else:
                self.definitions.append(f"{macro} {first}")
                self.expressions[first] = macro


def _regular_series(columns: Sequence[Column]) -> dict[_Series, list[int]]:
    """The indices of each series that counts up from 0 and lies at even steps."""
    found: dict[_Series, dict[int, int]] = {}
    for index, (feature, channels) in enumerate(columns):
        suffix = "_".join(map(channel_name, channels))
        if isinstance(feature, Segment):
            found.setdefault(_Series(f"{feature.feature.name}_{suffix}", "segment"), {})[index] = (
                feature.index
            )
        elif is_sample(feature):
            found.setdefault(_Series(f"raw_{suffix}", "sample"), {})[index] = feature.index
    return {
        series: list(numbers)
        for series, numbers in found.items()
        if list(numbers.values()) == list(range(len(numbers)))
        and len({later - earlier for earlier, later in pairwise(numbers)}) == 1
    }
