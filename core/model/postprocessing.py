"""From each window's best class to what the device acts on: rejection, vote, hold and effort."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Ints
from ..dsp.fixed_point import ONE
from .events import Detector

NO_CLASS = 255


@dataclass(frozen=True)
class Effort:
    """How far the channels' amplitudes have gone from rest towards a strong take of the class."""

    columns: Ints
    """Where the amplitudes are among the features."""
    weights: Ints
    """A row for each class."""
    floors: Ints
    """What the weighted sum is at rest."""
    fraction_bits: int
    """Of the weights."""

    def level(self, features: Ints, classes: Ints) -> Ints:
        """In Q15, and 0 where there is no class."""
        known = np.where(classes == NO_CLASS, 0, classes)
        total = (features[:, self.columns].astype(np.int64) * self.weights[known]).sum(
            1
        ) >> self.fraction_bits
        return np.clip(total - self.floors[known], 0, ONE) * (classes != NO_CLASS)


@dataclass(frozen=True)
class Quantity:
    """What the effort stands for in a regression."""

    name: str
    full: float
    """Its value at an effort of 1."""
    unit: str


@dataclass
class Recent:
    """What the vote and the hold remember of earlier windows."""

    classes: Ints = field(default_factory=lambda: np.zeros(0, int))
    voted: Ints = field(default_factory=lambda: np.zeros(0, int))
    reported: int = NO_CLASS


@dataclass(frozen=True)
class PostProcessor:
    least_confidence: int = 0
    """Q15. A window below it has no class."""
    votes: int = 1
    """How many windows vote. Of classes with equal votes, the latest wins."""
    hold: int = 1
    """How many times running a class must win before it is reported."""
    effort: Effort | None = None
    detector: Detector | None = None
    quantity: Quantity | None = None

    @property
    def is_plain(self) -> bool:
        return not self.least_confidence and self.votes == self.hold == 1

    def best(self, scores: Ints) -> Ints:
        """Each window's own class."""
        return self.detector.classes(scores) if self.detector else scores.argmax(1)

    def settle(self, classes: Ints, confidences: Ints, recent: Recent | None = None) -> Ints:
        """For consecutive windows, from a fresh start or after those that `recent` has seen."""
        classes, count = np.where(confidences < self.least_confidence, NO_CLASS, classes), len(classes)
        if not count:
            return classes
        recent = recent or Recent()
        classes = np.concatenate([recent.classes, classes])
        voted = np.concatenate([recent.voted, _voted(classes, self.votes)[-count:]])
        reported = _held(voted, self.hold, recent.reported)[-count:]
        recent.classes, recent.voted, recent.reported = (
            classes[-self.votes :],
            voted[-self.hold :],
            reported[-1],
        )
        return reported


def _voted(classes: Ints, votes: int) -> Ints:
    if votes == 1:
        return classes
    distinct, codes = np.unique(classes, return_inverse=True)
    is_it, now = codes[:, None] == np.arange(len(distinct)), np.arange(len(classes))
    seen = np.cumsum(np.pad(is_it, [(votes, 0), (0, 0)]), axis=0)
    latest = np.maximum.accumulate(is_it * now[:, None], axis=0)
    return distinct[((seen[votes:] - seen[:-votes]) * len(classes) + latest).argmax(1)]


def _held(classes: Ints, hold: int, before: int) -> Ints:
    now = np.arange(len(classes))
    began = np.maximum.accumulate(now * (np.diff(classes, prepend=-1) != 0))
    accepted = np.maximum.accumulate(np.where(now - began + 1 >= hold, now, -1))
    return np.where(accepted < 0, before, classes[accepted])
