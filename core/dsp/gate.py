"""Onset and offset detection: where an activity starts and ends, from each window's mean MAV."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints

_REST_SHARE = 0.1
"""The quantile of the windows' activation that is taken for rest."""
_ONSET, _OFFSET = 0.8, 0.6
"""Where the thresholds lie from rest to Otsu's threshold, on a logarithmic scale."""


class Activity(NamedTuple):
    windows: Ints
    """The windows that count. Those of a pause within it are left out."""
    ended: int | None
    """The window at which the pause is complete, or None if the recording ends first."""


@dataclass(frozen=True)
class Gate:
    """A threshold with hysteresis on each window's `MeanMav`. The fields are keys of model.json."""

    onset: int
    """An activity starts at a window whose activation reaches this."""
    offset: int
    """It goes on with each window that reaches this lower threshold."""
    pause: int
    """So many windows in a row below `offset` end it."""
    shortest: int
    """An activity with fewer windows that count is dropped."""

    def activities(self, activation: Ints) -> list[Activity]:
        active = np.flatnonzero(activation >= self.offset)
        found = []
        for run in np.split(active, np.flatnonzero(np.diff(active) > self.pause) + 1):
            windows = run[np.maximum.accumulate(activation[run] >= self.onset)]
            if len(windows) >= self.shortest:
                ended = int(windows[-1]) + self.pause
                found.append(Activity(windows, ended if ended < len(activation) else None))
        return found


def gate_levels(activation: Ints) -> tuple[int, int]:
    """The onset and offset thresholds, from windows of rest and of activity. It needs no labels."""
    levels = np.sort(np.log(np.maximum(activation, 1)))
    rest = np.quantile(levels, _REST_SHARE)
    rise = max(_otsu_threshold(levels) - rest, 0)
    return round(np.exp(rest + _ONSET * rise)), round(np.exp(rest + _OFFSET * rise))


def _otsu_threshold(ordered: Floats) -> float:
    """The threshold that maximises the variance between the values below it and those above."""
    below = np.arange(1, len(ordered))
    between = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (below * below[::-1])
    return float(ordered[between.argmax() :][:2].mean() if len(between) else ordered[0])
