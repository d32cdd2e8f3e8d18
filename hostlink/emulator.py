"""An emulated board behind a loopback socket, which pyserial opens like any port."""

import select
import socket
import struct
import threading
import time
from typing import Self

import numpy as np
import unicorn

from ..core.arrays import Ints
from ..core.build_folder import BIN, load_build
from ..core.errors import ArmletError
from ..core.model import read_for
from ..core.model_folder import load_model
from ..core.output import PathLike
from ..core.reading import Data
from ..core.simulate import simulate
from .machine import Machine

_LONGEST_SLEEP = 0.05


class Wiring:
    """A serial line to one host at a time, and a converter that plays frames in a loop.

    The converter waits for the core, so a busy computer stretches time and drops nothing.
    """

    def __init__(self, frames: Ints, speed: float) -> None:
        self.listener = socket.create_server(("127.0.0.1", 0))
        self._host: socket.socket | None = None
        self._received, self._unsent = b"", bytearray()
        self._frames, self._speed = frames.astype("<i2"), speed
        self._next, self._due, self._period = 0, np.inf, 0.0

    def transmit(self, data: bytes) -> None:
        self._unsent += data

    def receive(self, room: int) -> bytes:
        data, self._received = self._received[:room], self._received[room:]
        return data

    def restart_converter(self, rate: float) -> None:
        self._period = 1 / (rate * self._speed)
        self._next, self._due = 0, time.monotonic() + self._period

    def wait(self) -> bytes:
        try:
            self._serve(min(max(0.0, self._due - time.monotonic()), _LONGEST_SLEEP))
        except OSError:
            self.hang_up()
        now = time.monotonic()
        if now < self._due:
            return b""
        self._due = max(self._due, now - _LONGEST_SLEEP) + self._period
        self._next += 1
        return self._frames[(self._next - 1) % len(self._frames)].tobytes()

    def _serve(self, seconds: float) -> None:
        unsent, self._unsent = self._unsent, bytearray()
        if self._host and unsent:
            self._host.sendall(unsent)
        if not select.select([self._host or self.listener], [], [], seconds)[0]:
            return
        if self._host is None:
            self._host = self.listener.accept()[0]
            self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._host.settimeout(5)
        elif data := self._host.recv(1 << 16):
            self._received += data
        else:
            self.hang_up()

    def hang_up(self) -> None:
        if self._host:
            self._host.close()
        self._host = None


class Emulator:
    """A running board. Close it, or use it in a `with` block."""

    def __init__(self, machine: Machine, wiring: Wiring) -> None:
        self.port = f"socket://127.0.0.1:{wiring.listener.getsockname()[1]}"
        self.fault: str | None = None
        """Why the firmware crashed, if it did."""
        self.machine, self._wiring = machine, wiring
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self) -> None:
        try:
            self.fault = self.machine.run()
        finally:
            self._wiring.hang_up()
            self._wiring.listener.close()

    def wait(self) -> None:
        """Block until the firmware crashes."""
        while self._thread.is_alive():
            time.sleep(0.2)

    def close(self) -> None:
        while self._thread.is_alive():
            self.machine.stop()
            self._thread.join(_LONGEST_SLEEP)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def emulate(build: PathLike, play: Data | None = None, speed: float = 1.0) -> Emulator:
    """Run a build's flash image. Its converter plays `play`, or simulated EMG, `speed` times as fast."""
    if not 0 < speed < np.inf:
        raise ArmletError(f"--speed must be above 0, not {speed:g}.")
    manifest, folder = load_build(build)
    pipeline = load_model(folder).pipeline
    if play:
        frames = np.vstack([pipeline.scale.frames(r.samples) for r in read_for(pipeline, play).recordings])
    else:
        frames = simulate(pipeline.channels, pipeline.timing.rate, repetitions=2).samples
    wiring = Wiring(frames, speed)
    try:
        return Emulator(Machine(manifest.board, (folder / BIN).read_bytes(), wiring), wiring)
    except (OSError, struct.error, unicorn.UcError) as error:
        wiring.listener.close()
        raise ArmletError(
            f"{folder / BIN} is missing or damaged ({error}). Run 'armlet build' again."
        ) from error
