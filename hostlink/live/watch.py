"""All that the monitor knows of a board at one moment."""

import time
from dataclasses import asdict, dataclass

from ...core.dsp.fixed_point import ONE
from ...core.model.model import Model
from ...core.model.postprocessing import NO_CLASS
from .agreement import ParityChecker, require_model
from .following import Event, Follower, Outage, require_signal
from .run import Decided, Frames, Run, Tally
from .scope import Scope, is_dead


@dataclass(frozen=True)
class LiveDecision:
    """The counters are totals since the monitor first connected."""

    sample: int
    time: float
    """Seconds since the board's pipeline started, by the sample index."""
    label: str
    """Empty where the board decided on no class."""
    confidence: float
    lost: int
    """Decisions that did not reach the host."""
    dropped: int
    """Samples that the board had no room for."""
    bad_frames: int
    resets: int
    effort: float | None = None
    """From 0 to 1, if the model gives it."""
    agrees: bool | None = None
    """Whether the host decides the same. None with no model, or while samples are missing."""
    has_signal: bool = True
    """False if an electrode is off or the signal is flat, so that the label means nothing."""
    rate: float | None = None
    """The true sample rate, by the host's clock."""
    load: float | None = None
    """The share of the time for which the board's CPU is awake."""
    late: int = 0
    """Decisions that took the board longer than a hop."""
    lost_samples: int = 0
    """Of those that the host asked for, the ones that did not reach it."""
    reconnects: int = 0


class Watch:
    """`run` and `scope` are there from the first event on."""

    run: Run
    scope: Scope

    def __init__(self, follower: Follower, model: Model | None) -> None:
        self.model, self.totals, self._follower = model, follower.totals, follower
        self.latest: LiveDecision | None = None
        self.outage = ""
        self.verdicts: dict[bool | None, int] = {True: 0, False: 0, None: 0}
        self._referee: ParityChecker | None = None
        self._decided_at = 0.0

    @property
    def lifetime(self) -> float:
        """For how many seconds a decision stands if no other follows."""
        return 0.5 + 2 * self.run.greeting.hop / self.run.greeting.rate

    @property
    def current(self) -> LiveDecision | None:
        return self.latest if time.monotonic() - self._decided_at < self.lifetime else None

    def take(self, event: Event) -> LiveDecision | None:
        match event:
            case Frames():
                self.scope.add(event.values)
                if self._referee:
                    self._referee.hear(event)
            case Decided():
                self.latest, self._decided_at = self._judged(event), time.monotonic()
                return self.latest
            case Tally() if self._referee:
                self._referee.settle(event)
                if event.lost_samples:
                    self._follower.restart()  # Only a fresh start brings the two back in step.
            case Run():
                self._begin(event)
            case Outage():
                self.latest, self.outage = None, event.cause
        return None

    def _begin(self, run: Run) -> None:
        if self.model:
            require_model(run.greeting, self.model)
            require_signal(run, "--model")
            self._referee = ParityChecker(self.model)
        self.run, self.scope = run, Scope(run.greeting.channels, run.greeting.rate)
        self.latest, self.outage = None, ""

    def _judged(self, decided: Decided) -> LiveDecision:
        run, agrees = self.run, self._referee.judge(decided) if self._referee else None
        self.verdicts[agrees] += 1
        return LiveDecision(
            sample=decided.sample,
            time=decided.sample / run.greeting.rate,
            label="" if decided.class_index == NO_CLASS else run.greeting.labels[decided.class_index],
            confidence=decided.confidence / ONE,
            effort=None if decided.effort is None else decided.effort / ONE,
            agrees=agrees,
            has_signal=not (is_dead(run.health) or self.scope.is_flat()),
            rate=run.clock.rate,
            load=run.load,
            **asdict(self.totals),
        )
