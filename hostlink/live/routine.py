"""What a wearer is asked to do in a recording session."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ...core.errors import UsageError
from ...core.recordings.readers.limits import MAX_LABELS
from ...core.target.record_only import RECORD_ONLY_LABEL

Phase = Literal["relax", "squeeze", "rest", "hold"]
"""The first two are the signal check."""
_MAX_SECONDS = 3600
_MIN_LABELLED_SECONDS = 0.25
_MAX_REPETITIONS = 1000


@dataclass(frozen=True)
class Prompt:
    """What the wearer must do now."""

    phase: Phase
    gesture: str
    """The one to hold, or in a rest the one that comes next. Empty if there is none."""
    seconds_left: int
    take: int
    """The number of this repetition over all gestures, from 1. It is 0 in the signal check."""
    takes: int
    """How many repetitions there are in all."""


@dataclass(frozen=True)
class SessionPlan:
    """The arguments of `record` that plan a session, checked. Times are in seconds."""

    gestures: Sequence[str] | None
    repetitions: int
    take: float
    rest: float
    trim: float
    rest_label: str | None

    def __post_init__(self) -> None:
        if not 1 <= self.repetitions <= _MAX_REPETITIONS:
            raise UsageError(f"--repetitions must be 1 to {_MAX_REPETITIONS}, not {self.repetitions}.")
        if not 0 <= self.trim <= _MAX_SECONDS:
            raise UsageError(f"--trim must be 0 to {_MAX_SECONDS} seconds, not {self.trim:g}.")
        min_seconds = 2 * self.trim + _MIN_LABELLED_SECONDS
        for flag, seconds in (("--duration", self.take), ("--rest", self.rest)):
            if not min_seconds <= seconds <= _MAX_SECONDS:
                raise UsageError(
                    f"{flag} must be {min_seconds:g} to {_MAX_SECONDS} seconds, not {seconds:g}: --trim "
                    f"takes {self.trim:g} off each end."
                )
        if self.gestures is not None:
            names = [name.strip() for name in self.gestures]
            if isinstance(self.gestures, str) or not all(names) or len(set(names)) < len(names):
                raise UsageError("--gestures takes a list of different names, such as fist,open,pinch.")
            if len(names) >= MAX_LABELS:
                raise UsageError(f"A model has at most {MAX_LABELS} classes. Give fewer --gestures.")
            require_one_line("--gestures", *names)
        require_one_line("--rest-label", self.rest_label or "")

    def gesture_order(self, board_labels: Sequence[str]) -> tuple[list[str], str]:
        """The gesture of each repetition, and the label of the rests between them."""
        if self.gestures is None and board_labels[0] == RECORD_ONLY_LABEL:
            raise UsageError("The board has no model to name the gestures. Give --gestures fist,open,pinch.")
        names = [name.strip() for name in (board_labels if self.gestures is None else self.gestures)]
        usual = "rest" if self.gestures is not None or "rest" in names else ""
        rest_label = usual if self.rest_label is None else self.rest_label.strip()
        if not (active := [name for name in names if name != rest_label]):
            raise UsageError("Rest is recorded between gestures. Give other --gestures, such as fist,open.")
        return active * self.repetitions, rest_label


def require_one_line(flag: str, *texts: str) -> None:
    for text in texts:
        if "\0" in text or len(f".{text}.".splitlines()) > 1:
            raise UsageError(f"{flag} cannot hold a line break, as in {text!r}. Give a name of one line.")
