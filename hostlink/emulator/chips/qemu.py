"""QEMU's STM32, which has a core, interrupts and serial ports, and no converter to speak of."""

import contextlib
import select
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from ....core.errors import ArmletError
from ..serial_link import LONGEST_SLEEP
from .peripherals import SimulatedPeripherals

QEMU = "qemu-system-arm"


class Qemu:
    def __init__(self, image: Path, peripherals: SimulatedPeripherals) -> None:
        if not shutil.which(QEMU):
            raise ArmletError(f"{QEMU} is not on the PATH. Install QEMU, or give --emulator unicorn.")
        self._image, self._bench, self._is_stopped = image, peripherals, False

    def run(self) -> str | None:
        board = self._bench.board
        with socket.create_server(("127.0.0.1", 0)) as listener, tempfile.TemporaryFile() as errors:
            serial = ["-serial", "null"] * (board.serial.tx.upper() == "PA2")
            serial += ["-serial", f"tcp:127.0.0.1:{listener.getsockname()[1]},nodelay=on"]
            command = [QEMU, "-machine", board.qemu, "-display", "none", "-monitor", "none", *serial]
            command += ["-kernel", self._image.name]
            with subprocess.Popen(
                command, cwd=self._image.parent, stdin=subprocess.DEVNULL, stderr=errors
            ) as qemu:
                try:
                    with contextlib.suppress(OSError):
                        self._bridge(listener, qemu)
                finally:
                    qemu.kill()
            errors.seek(0)
            return (
                None
                if self._is_stopped
                else f"QEMU stopped: {errors.read(300).decode(errors='replace').strip()}"
            )

    def _bridge(self, listener: socket.socket, qemu: "subprocess.Popen[bytes]") -> None:
        line = self._bench.line
        while not select.select([listener], [], [], LONGEST_SLEEP)[0]:
            if self._is_stopped or qemu.poll() is not None:
                return
        with listener.accept()[0] as chip:
            chip.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while not self._is_stopped:
                line.serve(LONGEST_SLEEP, chip)
                chip.sendall(line.take(1 << 16))
                if select.select([chip], [], [], 0)[0]:
                    if not (data := chip.recv(1 << 16)):
                        return
                    line.unsent += data

    def stop(self) -> None:
        self._is_stopped = True
