"""Running a build's own image in an emulator, behind a port."""

import shutil
import struct
import threading
import time
from pathlib import Path
from typing import Protocol, Self

import numpy as np
import unicorn

from ...core.errors import ArmletError, unknown
from ...core.model.folder import load_model
from ...core.model.model import read_for
from ...core.output import PathLike
from ...core.recordings.readers import Data
from ...core.recordings.simulation import simulate
from ...core.target.adcs import CountMapping
from ...core.target.boards import Board
from ...core.target.build_folder import BIN, UF2, load_build
from .chips.nrf52840 import Nrf52840
from .chips.peripherals import SimulatedPeripherals
from .chips.qemu import QEMU, Qemu
from .chips.rp2040js import Rp2040js
from .chips.stm32f4 import Stm32f4
from .machine import Machine
from .serial_link import LONGEST_SLEEP, SerialLink

_MODELLED = {"stm32f4": Stm32f4, "nrf52840": Nrf52840}


class Runner(Protocol):
    def run(self) -> str | None:
        """From reset until `stop`. Returns the fault, if the firmware crashed."""
        ...

    def stop(self) -> None: ...


class Emulator:
    """A running board. Close it, or use it in a `with` block."""

    def __init__(
        self, name: str, machine: Runner, line: SerialLink, peripherals: SimulatedPeripherals | None
    ) -> None:
        self.name, self.port = name, line.port
        self.fault: str | None = None
        """Why the firmware crashed, if it did."""
        self.machine, self._line, self.peripherals = machine, line, peripherals
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self) -> None:
        try:
            self.fault = self.machine.run()
        finally:
            self._line.close()

    def wait(self) -> None:
        """Block until the firmware crashes."""
        while self._thread.is_alive():
            time.sleep(0.2)

    def close(self) -> None:
        while self._thread.is_alive():
            self.machine.stop()
            self._thread.join(LONGEST_SLEEP)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def emulate(
    build: PathLike, play: Data | None = None, speed: float = 1.0, emulator: str = "auto"
) -> Emulator:
    """Run a build's flash image. Its converter plays `play`, or simulated EMG, `speed` times as fast.

    `emulator` is unicorn, qemu or rp2040js. By default it is one written by others, where there is one.
    """
    if not 0 < speed < np.inf:
        raise ArmletError(f"--speed must be above 0, not {speed:g}.")
    manifest, folder = load_build(build)
    board, pipeline = manifest.board, load_model(folder).pipeline
    name = _choose(board, emulator, bool(play))
    if play:
        frames = np.vstack([pipeline.scale.frames(r.samples) for r in read_for(pipeline, play).recordings])
    else:
        frames = simulate(pipeline.channels, pipeline.timing.rate, repetitions=2).samples
    image, line = folder / (UF2 if name == "rp2040js" else BIN), SerialLink()
    try:
        if board.is_emulated:
            return Emulator(name, Machine(board, image.read_bytes(), line, frames, speed), line, None)
        counts = CountMapping.of(board, pipeline).counts(frames)
        peripherals = SimulatedPeripherals(board, counts, pipeline.timing.rate, line, speed)
        return Emulator(name, _runner(name, image, peripherals), line, peripherals)
    except (OSError, struct.error, unicorn.UcError) as error:
        line.close()
        raise ArmletError(f"{image} is missing or damaged ({error}). Run 'armlet build' again.") from error
    except ArmletError:
        line.close()
        raise


def _choose(board: Board, wanted: str, plays: bool) -> str:
    possible = ["rp2040js"] if board.family == "rp2040" else ["unicorn"] + ["qemu"] * bool(board.qemu)
    if wanted == "auto":
        is_plain = board.converter.kind == "adc" and not (board.accelerometer or plays)
        return "qemu" if board.qemu and is_plain and shutil.which(QEMU) else possible[0]
    if wanted not in possible:
        raise unknown(f"emulator for {board.name}:", wanted, possible)
    if wanted == "qemu" and plays:
        raise ArmletError("QEMU's converter cannot play a recording. Give --emulator unicorn.")
    return wanted


def _runner(name: str, image: Path, peripherals: SimulatedPeripherals) -> Runner:
    flash = image.read_bytes()
    if name == "unicorn":
        return _MODELLED[peripherals.board.family](flash, peripherals)
    return Qemu(image, peripherals) if name == "qemu" else Rp2040js(image, peripherals)
