"""Finding where an activity starts and ends, from how strong the EMG is."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints

_REST_SHARE = 0.1
"""The quietest so much of the recordings is taken for rest."""
_ONSET, _OFFSET = 0.8, 0.6
"""How far from rest towards the divide between quiet and loud, on a logarithmic scale."""


class Activity(NamedTuple):
    windows: Ints
    """Those that count. A lull within it is left out."""
    ended: int | None
    """The window at which the pause is complete, or None if the recording ends first."""


@dataclass(frozen=True)
class Gate:
    onset: int
    """An activity starts at a window this loud."""
    offset: int
    """It goes on with each that is this loud."""
    pause: int
    """So many quieter windows running end it."""
    shortest: int
    """With fewer windows that count, it is dropped."""

    def activities(self, loudness: Ints) -> list[Activity]:
        loud, found = np.flatnonzero(loudness >= self.offset), []
        for run in np.split(loud, np.flatnonzero(np.diff(loud) > self.pause) + 1):
            windows = run[np.maximum.accumulate(loudness[run] >= self.onset)]
            if len(windows) >= self.shortest:
                ended = int(windows[-1]) + self.pause
                found.append(Activity(windows, ended if ended < len(loudness) else None))
        return found


def gate_levels(loudness: Ints) -> tuple[int, int]:
    """The onset and the offset, from windows of rest and of activity. No label is looked at."""
    levels = np.sort(np.log(np.maximum(loudness, 1)))
    rest = np.quantile(levels, _REST_SHARE)
    rise = max(_divide(levels) - rest, 0)
    return round(np.exp(rest + _ONSET * rise)), round(np.exp(rest + _OFFSET * rise))


def _divide(ordered: Floats) -> float:
    """Otsu's: where two groups differ most."""
    below = np.arange(1, len(ordered))
    between = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (below * below[::-1])
    return float(ordered[between.argmax() :][:2].mean() if len(between) else ordered[0])
