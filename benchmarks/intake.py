"""The host's CPU and memory while it receives 16 channels at 2 kHz: python benchmarks/intake.py [MINUTES]

Each command runs in a process of its own, which is read in Linux's /proc. The signal is simulated EMG. For
CPU, an emulated board sends it through a pseudo-terminal, which pyserial drives as it does a real port. For
memory, the firmware built for this computer sends MINUTES of it (60) at full speed.
"""

import contextlib
import json
import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
import tty
import urllib.request
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from harness.loopback import COUNTER_WRAP, address_of, as_bytes, in_a_thread, proxy, pump
from harness.native_board import native_board, native_firmware
from harness.process_usage import cpu_seconds, resident_megabytes
from harness.terminal import Terminal

from armlet import api
from armlet.core.recordings.recording import Dataset
from armlet.core.recordings.simulation import simulate
from armlet.core.target import protocol
from armlet.hostlink.link.frames import Decoder

CHANNELS, RATE, SECONDS = 16, 2000, 15
ARMLET = [sys.executable, "-m", "armlet"]


def keep_reading(read: Callable[[], bytes], done: threading.Event) -> None:
    while not done.is_set() and read():
        pass


def share_of_a_core(board: str, arguments: list[object], is_piped: bool) -> float:
    """CPU time for each second of samples, so that an emulator that lags cannot flatter it."""
    decoder = Decoder()
    reached = 0
    near, far = os.openpty()
    tty.setraw(far)

    def count(data: bytes) -> bytes:
        nonlocal reached
        reached = max([reached, *(packet.fields.get("first", 0) for packet in decoder.feed(data))])
        return data

    with contextlib.ExitStack() as stack:
        link = stack.enter_context(socket.create_connection(address_of(board)))
        stack.enter_context(in_a_thread(lambda done: pump(near, link.fileno(), bytes, count, done)))
        arguments = [*arguments, "--port", os.ttyname(far)]
        if is_piped:
            process = subprocess.Popen(
                [*ARMLET, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            drains = []
        else:
            terminal = stack.enter_context(contextlib.closing(Terminal(*arguments, columns=120, rows=45)))
            process = terminal.process
            drains = [lambda: os.read(terminal.keyboard, 1 << 16)]
        stack.callback(process.wait)
        stack.callback(process.kill)
        if "--web" in arguments:
            url = terminal.showing(lambda text: "http://" in text).partition("http://")[2].split()[0]
            drains.append(stack.enter_context(urllib.request.urlopen(f"http://{url}events")).readline)
        for drain in drains:
            stack.enter_context(in_a_thread(partial(keep_reading, drain)))
        marks = []
        for second in (8, 8 + SECONDS):
            while reached < second * RATE and process.poll() is None:
                time.sleep(0.02)
            marks.append((cpu_seconds(process.pid), reached / RATE))
    (cpu_before, signal_before), (cpu_after, signal_after) = marks
    return (cpu_after - cpu_before) / (signal_after - signal_before)


class IndexWrapper:
    """A filter that feigns so many dropped samples at first that the index wraps halfway through the run."""

    def __init__(self, samples: int) -> None:
        self.decoder = Decoder()
        self.jumps = [(COUNTER_WRAP - samples // 2) // 3] * 3
        self.skipped = 0

    def __call__(self, data: bytes) -> bytes:
        result = []
        for packet in self.decoder.feed(data):
            if packet.message is protocol.STATUS and packet.fields["next"] and self.jumps:
                self.skipped += self.jumps.pop()
            moved = packet.fields.keys() & {"first", "sample", "next", "dropped"}
            fields = packet.fields | {
                name: (packet.fields[name] + self.skipped) % COUNTER_WRAP for name in moved
            }
            result.append(as_bytes(replace(packet, fields=fields)))
        return b"".join(result)


def memory(model: Path, frames: Path, minutes: float) -> None:
    count = round(20 * 60 * minutes)
    verdicts = {True: 0, False: 0, None: 0}
    program = native_firmware(model, model.parent, flags=["-O2"])
    with (
        native_board(program, signal=frames) as board,
        proxy(board, to_host=IndexWrapper(round(60 * minutes * RATE))) as port,
        subprocess.Popen(
            [*ARMLET, "monitor", "--port", port, "--model", model, "--web"], stdout=subprocess.PIPE
        ) as process,
    ):
        for number, line in zip(range(1, count + 1), process.stdout, strict=False):
            decision = json.loads(line)
            verdicts[decision["agrees"]] += 1
            if number % (count // 6) == 0:
                megabytes = resident_megabytes(process.pid)
                print(f"{number / 1200:.0f} min, sample {decision['sample']}: {megabytes:.1f} MB", flush=True)
        process.kill()
    print(f"agreed {verdicts[True]}, differed {verdicts[False]}, unchecked {verdicts[None]}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        model = folder / "model"
        signal = simulate(CHANNELS, RATE, repetitions=4, seconds=1)
        api.train(Dataset((signal,), RATE), model, api.Settings(report=False))
        api.build(model, folder / "build")
        cases = {
            "`monitor --model`, piped": (["monitor", "--model", model], True),
            "`monitor`, in a terminal": (["monitor"], False),
            "`monitor --model --web`, in a terminal": (["monitor", "--model", model, "--web"], False),
            "`record`, in a terminal": (["record", "-o", folder / "recording.csv"], False),
        }
        for title, case in cases.items():
            with api.emulate(folder / "build") as emulator:
                print(f"| {title} | {share_of_a_core(emulator.port, *case):.1%} |", flush=True)
        signal.samples.astype("<i2").tofile(folder / "frames")
        memory(model, folder / "frames", float(sys.argv[1]) if sys.argv[1:] else 60)
