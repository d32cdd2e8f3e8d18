"""What a wearer is asked to do in a recording session."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ...core.errors import ArmletError
from ...core.recordings.readers.limits import MAX_LABELS
from ...core.target.record_only import RECORD_ONLY_LABEL

Phase = Literal["relax", "squeeze", "rest", "hold"]
"""The first two are the signal check."""
_LONGEST_SECONDS = 3600
_SHORTEST_LABELLED_SECONDS = 0.25
_MOST_REPETITIONS = 1000


@dataclass(frozen=True)
class Prompt:
    phase: Phase
    gesture: str
    """The one to hold, or in a rest the one that comes next. Empty if there is none."""
    seconds_left: int
    take: int
    """From 1. 0 in the signal check."""
    takes: int


@dataclass(frozen=True)
class Routine:
    """Making one refuses what cannot work. Times are seconds."""

    gestures: Sequence[str] | None
    repetitions: int
    take: float
    rest: float
    trim: float
    rest_label: str | None

    def __post_init__(self) -> None:
        if not 1 <= self.repetitions <= _MOST_REPETITIONS:
            raise ArmletError(f"--repetitions must be 1 to {_MOST_REPETITIONS}, not {self.repetitions}.")
        if not 0 <= self.trim <= _LONGEST_SECONDS:
            raise ArmletError(f"--trim must be 0 to {_LONGEST_SECONDS} seconds, not {self.trim:g}.")
        least = 2 * self.trim + _SHORTEST_LABELLED_SECONDS
        for flag, seconds in (("--take", self.take), ("--rest", self.rest)):
            if not least <= seconds <= _LONGEST_SECONDS:
                raise ArmletError(
                    f"{flag} must be {least:g} to {_LONGEST_SECONDS} seconds, not {seconds:g}: --trim takes "
                    f"{self.trim:g} off each end."
                )
        if self.gestures is not None:
            names = [name.strip() for name in self.gestures]
            if isinstance(self.gestures, str) or not all(names) or len(set(names)) < len(names):
                raise ArmletError("--gestures takes a list of different names, such as fist,open,pinch.")
            if len(names) >= MAX_LABELS:
                raise ArmletError(f"A model has at most {MAX_LABELS} classes. Give fewer --gestures.")
            require_one_line("--gestures", *names)
        require_one_line("--rest-label", self.rest_label or "")

    def takes(self, board_labels: Sequence[str]) -> tuple[list[str], str]:
        """The gesture of each take, and the label of the rests between them."""
        if self.gestures is None and board_labels[0] == RECORD_ONLY_LABEL:
            raise ArmletError("The board has no model to name the gestures. Give --gestures fist,open,pinch.")
        names = [name.strip() for name in (board_labels if self.gestures is None else self.gestures)]
        usual = "rest" if self.gestures is not None or "rest" in names else ""
        rest_label = usual if self.rest_label is None else self.rest_label.strip()
        if not (active := [name for name in names if name != rest_label]):
            raise ArmletError("Rest is recorded between the takes. Give other --gestures, such as fist,open.")
        return active * self.repetitions, rest_label


def require_one_line(flag: str, *texts: str) -> None:
    for text in texts:
        if "\0" in text or len(f".{text}.".splitlines()) > 1:
            raise ArmletError(f"{flag} cannot hold a line break, as in {text!r}. Give a name of one line.")
