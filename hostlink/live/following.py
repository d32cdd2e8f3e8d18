"""Staying with a board through resets and unpluggings."""

import time
from collections.abc import Generator, Iterable
from dataclasses import dataclass

import numpy as np

from ...core.errors import ArmletError
from ...core.target import protocol
from ..link.client import Client, connect
from ..link.discovery import find_port
from .run import Decided, Frames, Run, Tally, Totals

_SILENT_SECONDS = 5.0
"""A board sends its status every second, however rarely it decides."""
_RETRY_SECONDS = 0.25
_GATHER_SECONDS = 0.02
"""A fast board sends a thousand packets a second. Waking and working for each would cost most of the CPU."""


@dataclass(frozen=True)
class Outage:
    """Comes at each failed attempt to reach the board again."""

    cause: str


Event = Run | Frames | Decided | Tally | Outage | None
"""A `Run` is a fresh start of the board's pipeline. None lets a view move on while the line is quiet."""


class Follower:
    """`patience` is for how many seconds it tries to get a board back. The first contact must succeed."""

    def __init__(self, port: str | None, baud: int, *, wants_signal: bool, patience: float) -> None:
        self.totals = Totals()
        self._port, self._baud, self._wants_signal, self._patience = port, baud, wants_signal, patience
        self._heard_at: float | None = None
        self._is_out = self._must_restart = False

    def restart(self) -> None:
        self._must_restart = True

    def events(self) -> Generator[Event]:
        while True:
            try:
                with connect(find_port(self._port, self._baud), self._baud) as client:
                    earlier = self.totals.bad_frames
                    while True:
                        for event in _gathered(self._run(client)):
                            self.totals.bad_frames = earlier + client.decoder.bad_frames
                            yield event
            except ArmletError as error:
                if self._heard_at is None or time.monotonic() - self._heard_at >= self._patience:
                    raise
                self._is_out, cause = True, str(error)
            yield Outage(cause)
            time.sleep(_RETRY_SECONDS)

    def _run(self, client: Client) -> Generator[Event]:
        greeting = client.greet()
        wanted = {"signal": self._wants_signal and "signal" in greeting.abilities}
        wanted["vitals"] = "load" in greeting.abilities
        identity = client.start(replay=False, detail=False, extras=list(filter(wanted.get, wanted)))
        self.totals.reconnects += self._is_out
        self._is_out = self._must_restart = False
        yield (run := Run(greeting, identity, self.totals, wanted["signal"]))
        deadline = time.monotonic() + _SILENT_SECONDS
        while not self._must_restart:
            if not client.has_backlog and run.lull > _GATHER_SECONDS / 4:  # No decision is kept waiting.
                time.sleep(min(_GATHER_SECONDS, 0.8 * run.lull))
            packet, now = client.receive(0), time.monotonic()
            if packet and packet.message is protocol.GREETING:
                self.totals.resets += 1
                return
            if packet and packet.fields.get("run", identity) == identity:
                self._heard_at, deadline = now, now + _SILENT_SECONDS
                yield run.take(packet, now)
            elif now > deadline:
                raise client.silence()
            else:
                yield None


def _gathered(events: Iterable[Event]) -> Generator[Event]:
    """The same events in the same order, with consecutive frames joined."""
    parts, most = list[Frames](), 0.0
    for event in events:
        if parts and not (
            isinstance(event, Frames) and event.first == parts[-1].stop < parts[0].first + most
        ):
            yield Frames(parts[0].first, np.concatenate([part.values for part in parts]))
            parts = []
        if isinstance(event, Run):
            most = _GATHER_SECONDS * event.greeting.rate
        if isinstance(event, Frames) and (parts or len(event.values) < most):
            parts.append(event)
        else:
            yield event


def require_signal(run: Run, purpose: str) -> None:
    if "signal" not in run.greeting.abilities:
        raise ArmletError(
            f"This {run.greeting.board} firmware does not send its samples, which {purpose} needs. Build it "
            "again with 'armlet build', at a --baud that carries them. MicroPython firmware never sends them."
        )
