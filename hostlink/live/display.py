"""What the terminal and the page show, so that the two agree."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ...core.recordings.recording import channel_name
from .scope import examine
from .watch import Watch

RATE_TOLERANCE = 0.02
"""A true rate that is further off is pointed out."""
WAITING = "Waiting for a decision."
_FRAME_SECONDS = 0.1
_EXAMINING_SECONDS = 1.0
_BOARD_WORDS = {"hum": "mains hum"}


@dataclass(frozen=True)
class Channel:
    name: str
    rms: float | None
    """In the recordings' units if there is a model, and else in counts."""
    problems: list[str]
    lows: list[int]
    highs: list[int]
    """The trace's outline, in hundredths of its height. Empty if the board sends no samples."""


@dataclass(frozen=True)
class Snapshot:
    board: str
    labels: tuple[str, ...]
    label: str
    confidence: float
    effort: float | None
    trouble: str
    """Why there is no gesture to act on, if there is none."""
    channels: list[Channel]
    figures: dict[str, str]
    alarms: list[str]
    """The names of the figures that need a look."""
    notes: list[str]


View = Callable[[Snapshot], None]


class Display:
    def __init__(self, watch: Watch, views: Sequence[View], notes: Sequence[str]) -> None:
        self._watch, self._views, self._notes = watch, views, notes
        self._shown_at = self._examined_at = -float("inf")
        self._label, self._findings = "", list[tuple[float, list[str]]]()

    def refresh(self) -> None:
        """Ten times a second, and sooner for a new gesture, since a game is waiting."""
        now, label = time.monotonic(), self._watch.latest.label if self._watch.latest else ""
        if not self._views or now - self._shown_at < _FRAME_SECONDS / (1 if label == self._label else 3):
            return
        self._shown_at, self._label = now, label
        snapshot = self._snapshot(now)
        for view in self._views:
            view(snapshot)

    def _snapshot(self, now: float) -> Snapshot:
        watch, greeting, decision = self._watch, self._watch.run.greeting, self._watch.current
        if watch.outage:
            trouble = f"Reconnecting. {watch.outage}"
        elif not decision:
            trouble = WAITING
        else:
            trouble = "" if decision.has_signal else "No signal. Check the electrodes."
        notes = [*self._notes, *(watch.run.health.problems if watch.run.health else ())]
        if "signal" not in greeting.abilities:
            notes.append("This firmware does not send its samples, so there are no traces.")
        shown = (decision.label, decision.confidence, decision.effort) if decision else ("", 0.0, None)
        return Snapshot(
            greeting.board, greeting.labels, *shown, trouble, self._channels(now), *self._figures(), notes
        )

    def _channels(self, now: float) -> list[Channel]:
        run, scope, model = self._watch.run, self._watch.scope, self._watch.model
        count, rate = run.greeting.channels, run.greeting.rate
        if now - self._examined_at >= _EXAMINING_SECONDS or len(self._findings) != count:
            frames, self._examined_at = scope.frames(), now
            self._findings = examine(frames, rate) if len(frames) >= max(8, rate / 2) else []
        outlines = scope.outlines() if "signal" in run.greeting.abilities else None
        channels = list[Channel]()
        for index, name in enumerate(map(channel_name, range(count))):
            rms, found = self._findings[index] if self._findings else (None, [])
            own = run.health.channels.get(name, []) if run.health else []
            # In so short a stretch, the onset of any contraction looks like an artefact.
            problems = {*found, *(_BOARD_WORDS.get(word, word) for word in own)} - {"huge artefacts"}
            size = rms * model.pipeline.scale.unit[index] if rms and model else rms
            lows, highs = (edge[index].tolist() for edge in outlines) if outlines else ([], [])
            channels.append(Channel(name, size, sorted(problems), lows, highs))
        return channels

    def _figures(self) -> tuple[dict[str, str], list[str]]:
        run, totals, verdicts = self._watch.run, self._watch.totals, self._watch.verdicts
        rate, nominal, latency = run.clock.rate, run.greeting.rate, run.longest_latency
        figures = {
            "true rate": f"{rate:.1f}/{nominal:g} Hz" if rate else "-",
            "CPU load": "-" if run.load is None else f"{run.load:.1%}",
            "longest latency": "-" if latency is None else f"{1000 * latency:.1f} ms",
        }
        if self._watch.model:
            figures["host agrees"] = f"{verdicts[True]} of {verdicts[True] + verdicts[False]}"
        counters = {"unchecked": verdicts[None]} if self._watch.model else {}
        counters |= {
            "late decisions": totals.late,
            "lost decisions": totals.lost,
            "lost samples": totals.lost_samples,
            "dropped samples": totals.dropped,
            "bad frames": totals.bad_frames,
            "resets": totals.resets,
            "reconnects": totals.reconnects,
        }
        alarms = [name for name, count in counters.items() if count]
        alarms += ["host agrees"] * bool(verdicts[False])
        alarms += ["true rate"] * bool(rate and abs(rate / nominal - 1) > RATE_TOLERANCE)
        return figures | {name: str(count) for name, count in counters.items()}, alarms
