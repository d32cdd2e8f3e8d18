"""What a verification found."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Mismatch:
    """Where a board differed from the reference. `source` is the recording, and `sample` an index in it."""

    source: str
    window: int
    """Counted from 0 over all that was replayed."""
    sample: int
    stage: str
    """The first that differs: features, scores or decision."""
    item: str
    """The feature, the class of the score, or the part of the decision."""
    expected: int
    received: int | None


@dataclass
class Verification:
    """The result of replaying recordings through a board."""

    board: str = ""
    port: str = ""
    decisions: int = 0
    """How many windows were compared."""
    mismatches: int = 0
    lost: int = 0
    """Windows of DATA for which no decision was compared."""
    resent: int = 0
    """Messages that the host sent again."""
    bad_frames: int = 0
    """Frames from the board that arrived damaged."""
    first_mismatch: Mismatch | None = None
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    passed: bool = False
    emulator: str | None = None
    """The name of the emulator, if `verify` started one."""
    accuracy: float | None = None
    """Of the board's own answers, on the windows that lie within one of the model's labels."""
    labelled: int = 0
    """How many windows `accuracy` is over."""
    latency_ms: float | None = None
    longest_latency_ms: float | None = None
    missed_deadlines: int | None = None
    """These three are by the board's own clock. A decision is due within one hop."""
    restarts: int = 0
    """How often a recording was begun again, after a reset, an unplugging or a stall."""
    name: str = ""
    boards: list["Verification"] = field(default_factory=list)
    """With a HIL rig, each board's own, under its `name`. The counts above are then their sums."""

    @property
    def failures(self) -> list[str]:
        """Each reason why it did not pass, as a sentence."""
        lines = list(self.problems)
        if first := self.first_mismatch:
            lines.append(
                f"First mismatch: window {first.window} (sample {first.sample} of {first.source}), stage "
                f"{first.stage}, {first.item}: the reference has {first.expected} and the board "
                f"{first.received}."
            )
        return lines
