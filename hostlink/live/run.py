"""What the packets of one live run say, with every loss counted and no counter wrapping."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Ints
from ...core.model.postprocessing import NO_CLASS
from ...core.target import protocol
from ..link.client import DeviceInfo
from ..link.frames import Packet
from ..link.health import Health, health_in
from .clock import SampleClock

_TURN = 2**32


@dataclass
class Totals:
    """Over all runs."""

    lost: int = 0
    dropped: int = 0
    lost_samples: int = 0
    bad_frames: int = 0
    late: int = 0
    resets: int = 0
    reconnects: int = 0


@dataclass(frozen=True)
class Frames:
    first: int
    values: Ints

    @property
    def stop(self) -> int:
        return self.first + len(self.values)


@dataclass(frozen=True)
class Decided:
    number: int
    sample: int
    class_index: int
    confidence: int
    effort: int | None


@dataclass(frozen=True)
class Tally:
    """Comes every second."""

    lost_samples: int
    """Of this run: those that the board's pipeline took and the host did not get."""


def _unwrapped(value: int, near: int) -> int:
    return near + (value - near + _TURN // 2) % _TURN - _TURN // 2


class Run:
    def __init__(self, greeting: DeviceInfo, identity: int, totals: Totals, streams: bool) -> None:
        self.greeting, self.identity, self.clock = greeting, identity, SampleClock(greeting.rate)
        self.health: Health | None = None
        self.load: float | None = None
        """The share of the last second for which the board's CPU was awake."""
        self.longest_latency: float | None = None
        self._totals, self._streams = totals, streams
        self._latest = self._next_frame = self._next_number = self._due = 0
        self._received = self._dropped = self._lost_samples = 0
        self._last_load: dict[str, int] = {}

    @property
    def lull(self) -> float:
        """For how many seconds more only samples are expected."""
        return self._streams * max(0, self._due - self._latest) / self.greeting.rate

    def take(self, packet: Packet, now: float) -> Frames | Decided | Tally | None:
        """None for a packet that came twice, or that only changes what this run knows."""
        match packet.message:
            case protocol.SIGNAL:
                return self._frames(packet, now)
            case protocol.DECISION:
                return self._decided(packet, now)
            case protocol.STATUS:
                return self._tally(packet.fields, now)
            case protocol.LOAD:
                self._measure(packet.fields)
            case protocol.HEALTH:
                self.health = health_in(packet)
        return None

    def _reach(self, sample: int, now: float) -> None:
        if sample > self._latest:
            self._latest = sample
            self.clock.hear(sample, now)

    def _frames(self, packet: Packet, now: float) -> Frames | None:
        first, channels = _unwrapped(packet.fields["first"], self._latest), self.greeting.channels
        count = len(packet.tail) // (2 * channels)
        if first < self._next_frame or not count:
            return None
        self._next_frame, self._received = first + count, self._received + count
        self._reach(first + count - 1, now)
        return Frames(first, np.frombuffer(packet.tail, "<i2", count * channels).reshape(count, channels))

    def _decided(self, packet: Packet, now: float) -> Decided | None:
        fields = packet.fields
        number, code = _unwrapped(fields["number"], self._next_number), fields["class_index"]
        if number < self._next_number or (code >= len(self.greeting.labels) and code != NO_CLASS):
            return None  # One that names no class is counted as lost by the next.
        self._totals.lost += number - self._next_number
        self._next_number, sample = number + 1, _unwrapped(fields["sample"], self._latest)
        self._due = sample + self.greeting.hop
        self._reach(sample, now)
        effort = int.from_bytes(packet.tail[:4], "little") if packet.tail else None
        return Decided(number, sample, code, fields["confidence"], effort)

    def _tally(self, fields: dict[str, int], now: float) -> Tally | None:
        made, dropped = _unwrapped(fields["next"], self._latest), _unwrapped(fields["dropped"], self._dropped)
        if made <= self._latest:
            return None
        self._reach(made - 1, now)
        lost = (made - dropped - self._received) * self._streams
        self._totals.dropped += dropped - self._dropped
        self._totals.lost_samples += lost - self._lost_samples
        self._dropped, self._lost_samples = dropped, lost
        return Tally(lost)

    def _measure(self, fields: dict[str, int]) -> None:
        change = {name: (value - self._last_load.get(name, 0)) % _TURN for name, value in fields.items()}
        if self._last_load and change["clock"]:
            self.load = max(0.0, 1 - change["asleep"] / change["clock"])
        self._totals.late += change["late"]
        self._last_load, self.longest_latency = fields, fields["longest"] / 1e6
