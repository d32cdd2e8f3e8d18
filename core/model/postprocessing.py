"""Post-processing of each window's best class: rejection, majority vote, hold and effort."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Ints
from ..dsp.fixed_point import ONE
from .events import Detector

NO_CLASS = 255


@dataclass(frozen=True)
class Effort:
    """Proportional control: how far the channels' MAV has risen from rest towards a strong contraction."""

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
        products = features[:, self.columns].astype(np.int64) * self.weights[known]
        level = np.clip((products.sum(1) >> self.fraction_bits) - self.floors[known], 0, ONE)
        return np.where(classes == NO_CLASS, 0, level)


@dataclass(frozen=True)
class Quantity:
    """What the effort stands for in a regression."""

    name: str
    full: float
    """Its value at an effort of 1."""
    unit: str


@dataclass
class PostProcessorState:
    """What the vote and the hold remember of earlier windows."""

    classes: Ints = field(default_factory=lambda: np.zeros(0, int))
    voted: Ints = field(default_factory=lambda: np.zeros(0, int))
    reported: int = NO_CLASS


@dataclass(frozen=True)
class PostProcessor:
    """The fields are stored in model.json, under `decider`."""

    least_confidence: int = 0
    """The rejection threshold, in Q15. A window with less confidence has no class."""
    votes: int = 1
    """How many windows vote. Of classes with equal votes, the latest wins."""
    hold: int = 1
    """Debouncing: how many times in a row a class must win before it is reported."""
    effort: Effort | None = None
    detector: Detector | None = None
    quantity: Quantity | None = None

    @property
    def is_plain(self) -> bool:
        """Whether it has no rejection, vote or hold."""
        return not self.least_confidence and self.votes == self.hold == 1

    def best(self, scores: Ints) -> Ints:
        """Each window's own class."""
        return self.detector.classes(scores) if self.detector else scores.argmax(1)

    def apply(self, classes: Ints, confidences: Ints, state: PostProcessorState | None = None) -> Ints:
        """Apply rejection, vote and hold to consecutive windows, from a fresh start or from `state`."""
        classes = np.where(confidences < self.least_confidence, NO_CLASS, classes)
        count = len(classes)
        if not count:
            return classes
        state = state or PostProcessorState()
        classes = np.concatenate([state.classes, classes])
        voted = np.concatenate([state.voted, _voted(classes, self.votes)[-count:]])
        reported = _held(voted, self.hold, state.reported)[-count:]
        state.classes = classes[-self.votes :]
        state.voted = voted[-self.hold :]
        state.reported = reported[-1]
        return reported


def _voted(classes: Ints, votes: int) -> Ints:
    """The majority of the last `votes` windows. A tie goes to the class that was seen last."""
    if votes == 1:
        return classes
    distinct, codes = np.unique(classes, return_inverse=True)
    one_hot = codes[:, None] == np.arange(len(distinct))
    seen = np.cumsum(np.pad(one_hot, [(votes, 0), (0, 0)]), axis=0)
    counts = seen[votes:] - seen[:-votes]
    latest = np.maximum.accumulate(np.where(one_hot, np.arange(len(classes))[:, None], 0), axis=0)
    return distinct[(counts * len(classes) + latest).argmax(1)]


def _held(classes: Ints, hold: int, before: int) -> Ints:
    """The latest class that came `hold` times in a row, or `before` until one has."""
    now = np.arange(len(classes))
    began = np.maximum.accumulate(np.where(np.diff(classes, prepend=-1) != 0, now, 0))
    accepted = np.maximum.accumulate(np.where(now - began + 1 >= hold, now, -1))
    return np.where(accepted < 0, before, classes[accepted])
