"""Guiding a wearer through gestures, and writing the labelled recording as it goes."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.dsp.scaling import InputScale
from ...core.errors import ArmletError
from ...core.model.folder import load_model
from ...core.output import PathLike
from ...core.recordings.recording import channel_name
from ...core.target import protocol
from ...core.target.record_only import RECORD_ONLY_LABEL
from .agreement import require_model
from .display import RATE_TOLERANCE, Display, View
from .feed import Feed, Restarted
from .following import Follower
from .growing_file import GrowingFile, require_new
from .routine import Phase, Prompt, Routine, require_one_line
from .run import Frames
from .scope import is_dead
from .signal_check import SignalCheck, check_signal
from .watch import Watch

_CHECK_SECONDS = 3
_PATIENCE_SECONDS = 30
_MOST_LOST = 0.01
_TRIES = 3


@dataclass(frozen=True)
class Recorded:
    passed: bool
    """False if the signal check failed, and nothing was written."""
    channels: int
    rate: float
    true_rate: float | None
    labels: list[str]
    takes: int
    redone: int
    samples: int
    missing_samples: int
    """Of the takes that were kept. The time column shows where."""
    check: SignalCheck
    notes: list[str]


def record(
    output: PathLike,
    gestures: Sequence[str] | None = None,
    port: str | None = None,
    baud: int = protocol.BAUD,
    *,
    repetitions: int = 4,
    take: float = 3.0,
    rest: float = 3.0,
    trim: float = 0.5,
    rest_label: str | None = None,
    subject: str = "unnamed",
    session: str | None = None,
    model: PathLike | None = None,
    force: bool = False,
    prompt: Callable[[Prompt], None] = lambda prompt: None,
    wants_redo: Callable[[], bool] = lambda: False,
    view: View | None = None,
) -> Recorded:
    """Check the signal, then ask for each gesture in turn, and write the new CSV file `output`.

    The gestures are by default those of the board's model, and `model` gives the values its units.
    `prompt` is told each second what the wearer must do. When `wants_redo` returns True, the take being
    held, or in a rest the last one, is struck out and asked for again.
    `view` gets the traces and the notes so far, ten times a second.
    """
    path, routine = Path(output), Routine(gestures, repetitions, take, rest, trim, rest_label)
    origin = subject, time.strftime("%Y-%m-%d %H:%M") if session is None else session
    require_one_line("--subject or --session", *origin)
    require_new(path)
    loaded, notes = None if model is None else load_model(model), list[str]()
    follower = Follower(port, baud, wants_signal=True, patience=_PATIENCE_SECONDS)
    with contextlib.closing(follower.events()) as events:
        watch = Watch(follower, None)
        feed = Feed(events, watch, Display(watch, [view] if view else [], notes))
        greeting, (takes, rest_label) = feed.greeting, routine.takes(feed.greeting.labels)
        scale = InputScale((1.0,) * greeting.channels, (0.0,) * greeting.channels)
        if loaded:
            require_model(greeting, loaded, or_as_built=True)
            scale = loaded.pipeline.scale
        elif greeting.labels[0] != RECORD_ONLY_LABEL:
            notes.append(
                "Values are counts of the model's input. For the units it was trained on, give --model."
            )
        guide = _Guide(feed, watch, routine, takes, rest_label, prompt, wants_redo, notes)
        opening = guide.relax_and_squeeze()
        frames = np.concatenate([part.values for part in opening])
        check = check_signal(frames, greeting.rate, scale, watch.run.health)
        notes += check.notes
        if passed := check.passed or force:
            with contextlib.closing(GrowingFile(path, greeting.rate, scale, origin, opening)) as file:
                guide.lead(file, check)
    true_rate = watch.run.clock.rate
    if true_rate and abs(true_rate / greeting.rate - 1) > RATE_TOLERANCE:
        notes.append(
            f"By this computer's clock the board sampled at {true_rate:.4g} Hz, not {greeting.rate:g}."
        )
    return Recorded(
        passed=passed,
        channels=greeting.channels,
        rate=greeting.rate,
        true_rate=true_rate,
        labels=[label for label in dict.fromkeys([rest_label, *takes]) if label],
        takes=len(takes) * passed,
        redone=guide.redone,
        samples=len(frames) * passed + sum(part.samples for part in guide.parts),
        missing_samples=sum(part.missing for part in guide.parts),
        check=check,
        notes=notes,
    )


class _Redo(Exception):
    def __init__(self, cause: str = "", back: int = 0) -> None:
        """With no cause, it was asked for."""
        self.cause, self.back = cause, back


@dataclass
class _Part:
    """A rest and the take that follows it. The last has only the rest."""

    mark: int
    samples: int = 0
    missing: int = 0


@dataclass
class _Guide:
    """Every prompt is timed by the sample index, so labels keep their place however the packets bunch."""

    feed: Feed
    watch: Watch
    routine: Routine
    takes: list[str]
    rest_label: str
    prompt: Callable[[Prompt], None]
    wants_redo: Callable[[], bool]
    notes: list[str]

    def __post_init__(self) -> None:
        self.parts, self.redone = list[_Part](), 0

    def relax_and_squeeze(self) -> list[Frames]:
        for _ in range(_TRIES):
            with contextlib.suppress(Restarted):
                parts = [*self._ask("relax", _CHECK_SECONDS), *self._ask("squeeze", _CHECK_SECONDS)]
                if sum(len(part.values) for part in parts) >= self._count(_CHECK_SECONDS):
                    return parts
        raise ArmletError("The board keeps resetting, or most samples are lost. Check its supply and cable.")

    def lead(self, file: GrowingFile, check: SignalCheck) -> None:
        failures = 0
        while len(self.parts) <= len(self.takes):
            self.parts.append(_Part(file.mark()))
            try:
                self._take(file, check)
                failures = 0
            except _Redo as redo:
                index = len(self.parts) - 1 - redo.back
                file.cut(self.parts[index].mark)
                del self.parts[index:]
                name = f"take {index + 1} ({self.takes[index]})" if self.takes[index:] else "the last rest"
                failures, self.redone = failures + bool(redo.cause), self.redone + 1
                if failures == _TRIES:
                    raise ArmletError(
                        f"Gave up on {name} after {_TRIES} tries: {redo.cause}. The file holds the takes "
                        "before it. Check the electrodes and the cable, and record the others to a new file."
                    ) from None
                self.notes.append(f"Redoing {name}: {redo.cause or 'as asked'}.")

    def _take(self, file: GrowingFile, check: SignalCheck) -> None:
        self._write(file, "rest", self.routine.rest, self.rest_label)
        if len(self.parts) > len(self.takes):
            return
        moved = self._write(file, "hold", self.routine.take, self.takes[len(self.parts) - 1])
        part = self.parts[-1]
        if part.missing > _MOST_LOST * (part.samples + part.missing):
            raise _Redo(f"{part.missing} samples were lost")
        still = [name for name, found in check.problems.items() if name not in moved and "flat" not in found]
        if still or (check.passed and is_dead(self.watch.run.health)):
            raise _Redo(f"{', '.join(still) or 'an electrode'} gave no signal")

    def _write(self, file: GrowingFile, phase: Phase, seconds: float, label: str) -> set[str]:
        """Returns the channels that were not flat while there was a label."""
        part, start, count = self.parts[-1], self.feed.position, self._count(seconds)
        labelled = range(
            start + self._count(self.routine.trim), start + count - self._count(self.routine.trim)
        )
        moved, level = np.zeros(self.feed.greeting.channels, bool), None
        part.missing += count
        try:
            for frames in self._ask(phase, seconds):
                file.add(frames, label, labelled)
                part.samples, part.missing = (
                    part.samples + len(frames.values),
                    part.missing - len(frames.values),
                )
                if frames.first in labelled:
                    level = frames.values[0] if level is None else level
                    moved |= (frames.values != level).any(0)
                if self.wants_redo() and (phase == "hold" or len(self.parts) > 1):
                    raise _Redo(back=phase == "rest")
        except Restarted:
            raise _Redo("the board was reset or unplugged") from None
        return set(map(channel_name, np.flatnonzero(moved).tolist()))

    def _ask(self, phase: Phase, seconds: float) -> Iterator[Frames]:
        take, stop = len(self.parts), self.feed.position + self._count(seconds)
        gesture = "".join(self.takes[take - 1 : take])
        for left in range(math.ceil(seconds), 0, -1):
            self.prompt(Prompt(phase, gesture, left, min(take, len(self.takes)), len(self.takes)))
            yield from self.feed.until(stop - self._count(left - 1))

    def _count(self, seconds: float) -> int:
        return round(seconds * self.feed.greeting.rate)
