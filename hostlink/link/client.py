"""A conversation with a board, over anything that pyserial opens."""

import contextlib
import secrets
import time
from collections import deque
from collections.abc import Callable, Collection, Generator
from dataclasses import dataclass
from typing import Any

import serial

from ...core.errors import ArmletError
from ...core.target import protocol
from ...core.target.boards import Serial
from .frames import Decoder, Packet, encode
from .ports import open_port

_PATIENCE_SECONDS = 5.0
_RESEND_SECONDS = 0.25
_BAUDS = (115200, 921600, 460800, 230400, 1_000_000, 57600)


class LinkLost(ArmletError):
    """The board stopped answering, or the port went away."""


class PortGone(LinkLost):
    """It may come back, as when a cable is plugged in again."""


@dataclass(frozen=True)
class DeviceInfo:
    board: str
    model_hash: str
    labels: tuple[str, ...]
    channels: int
    rate: float
    most_frames: int
    window: int = 0
    hop: int = 0
    abilities: tuple[str, ...] = ()
    """What it can send beyond decisions: health, load, signal."""
    built_hash: str = ""
    """Of the model that was flashed. `model_hash` differs once the board has been calibrated."""
    tuning_layout: str = ""
    """Empty where it can keep no calibration."""


class Client:
    def __init__(self, port: serial.SerialBase, patience: float | None = None) -> None:
        self.patience = patience or _PATIENCE_SECONDS
        self._port, self._packets = port, deque[Packet]()
        self.decoder, self.resent = Decoder(), 0
        self._has_heard = self._garbage = False

    def send(self, frame: bytes) -> None:
        with self._watch():
            self._port.write(frame)

    @property
    def has_backlog(self) -> bool:
        return bool(self._packets)

    def receive(self, seconds: float) -> Packet | None:
        """The next packet, or None once the line has been quiet for a while and `seconds` have passed."""
        deadline = time.monotonic() + seconds
        while not self._packets:
            with self._watch():
                data = self._port.read(1) + self._read_waiting()
            self._packets.extend(self.decoder.feed(data))
            self._has_heard |= bool(self._packets)
            self._garbage = not self._packets and (self._garbage or bool(data))
            if not self._packets and time.monotonic() > deadline + (self.patience if data else 0):
                return None
        return self._packets.popleft()

    def _read_waiting(self) -> bytes:
        port: Any = self._port
        if not port.port.startswith("socket://"):
            return port.read(port.in_waiting)
        port.timeout = 0  # pyserial's sockets cannot say how many bytes are waiting.
        data = port.read(1 << 16)
        port.timeout = _RESEND_SECONDS
        return data

    def request(self, frame: bytes, is_answer: Callable[[Packet], bool]) -> Packet:
        """Send until the answer comes. Every request is safe to repeat."""
        deadline = time.monotonic() + self.patience
        self.send(frame)
        while True:
            resend_at = time.monotonic() + _RESEND_SECONDS
            while packet := self.receive(resend_at - time.monotonic()):
                if is_answer(packet):
                    return packet
                if time.monotonic() > resend_at:
                    break
            if time.monotonic() > deadline:
                raise self.silence()
            self.resent += 1
            self.send(frame)

    def silence(self) -> LinkLost:
        cause = (
            "Bytes come that are no frames, so it uses another --baud or runs other firmware."
            if self._garbage
            else "Check that the board is powered, runs Armlet firmware and uses this --baud, and that no "
            "other program is talking to it."
        )
        return LinkLost(f"No answer on {self._port.port} for {self.patience:g} s. {cause}")

    def _hello(self) -> Packet:
        return self.request(encode(protocol.HELLO), lambda packet: packet.message is protocol.GREETING)

    def _answering_baud(self) -> int | None:
        given, patience = self._port.baudrate, self.patience
        try:
            self.patience = _RESEND_SECONDS
            for baud in (baud for baud in _BAUDS if baud != given and "://" not in str(self._port.port)):
                with contextlib.suppress(LinkLost, OSError, ValueError):
                    self._port.baudrate = baud
                    self._hello()
                    return baud
            return None
        finally:
            self.patience = patience

    def greet(self) -> DeviceInfo:
        try:
            packet = self._hello()
        except LinkLost as error:
            if self._has_heard or isinstance(error, PortGone) or not (baud := self._answering_baud()):
                raise
            raise ArmletError(
                f"The board on {self._port.port} answers at another speed. Give --baud {baud}."
            ) from error
        fields = packet.fields
        texts = [text.decode(errors="replace") for text in packet.tail.split(b"\0")]
        if fields["version"] != protocol.VERSION or len(texts) < 2 + fields["classes"]:
            raise ArmletError(
                f"The board speaks protocol {fields['version']}, and this Armlet speaks {protocol.VERSION}. "
                "Upgrade Armlet, or build the firmware again."
            )
        labels, rate = tuple(texts[2 : 2 + fields["classes"]]), fields["rate_millihertz"] / 1000
        abilities, built_hash, layout, *_ = *texts[2 + fields["classes"] :], "", "", ""
        sizes = fields["channels"], rate, fields["most_frames"], fields["window"], fields["hop"]
        return DeviceInfo(
            texts[0], texts[1], labels, *sizes, tuple(abilities.split()), built_hash or texts[1], layout
        )

    def start(self, *, replay: bool, detail: bool, extras: Collection[str] = ()) -> int:
        """Reset the board's pipeline. Returns the run's id, which tells its packets from stale ones."""
        run = 1 + secrets.randbelow(2**32 - 1)
        bits = sum(1 << protocol.EXTRAS.index(name) for name in extras)
        frame = encode(protocol.START, bytes([bits]) if bits else b"", run=run, replay=replay, detail=detail)
        self.request(frame, lambda packet: packet.message is protocol.STATUS and packet.fields["run"] == run)
        return run

    @contextlib.contextmanager
    def _watch(self) -> Generator[None]:
        try:
            yield
        except serial.SerialTimeoutException as error:
            raise self.silence() from error
        except OSError as error:
            raise PortGone(
                f"{self._port.port} went away ({error}). Check the cable, or the emulator."
            ) from error


@contextlib.contextmanager
def connect(
    port: str, baud: int = protocol.BAUD, lines: Serial | None = None, patience: float | None = None
) -> Generator[Client]:
    """Open a port. On leaving, the board goes back to deciding from its converter, in silence."""
    with open_port(port, baud, lines) as opened:
        opened.timeout, opened.write_timeout = _RESEND_SECONDS, _PATIENCE_SECONDS
        client = Client(opened, patience)
        try:
            yield client
        finally:
            with contextlib.suppress(LinkLost):
                client.send(encode(protocol.STOP))
