"""The host's CPU and memory while it takes in 16 channels at 2 kHz: python benchmarks/intake.py [MINUTES]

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
import time
import tty
import urllib.request
from dataclasses import replace
from pathlib import Path

from harness.loopback import COUNTER_WRAP, address_of, as_bytes, in_a_thread, proxy, pump
from harness.native_board import native_board, native_firmware
from harness.terminal import Terminal

from armlet import api
from armlet.core.recordings.recording import Dataset
from armlet.core.recordings.simulation import simulate
from armlet.core.target import protocol
from armlet.hostlink.link.frames import Decoder

CHANNELS, RATE, SECONDS = 16, 2000, 15
MONITOR = [sys.executable, "-m", "armlet", "monitor"]


def cpu_seconds(pid: int) -> float:
    return sum(map(int, Path(f"/proc/{pid}/stat").read_text().split()[13:15])) / os.sysconf("SC_CLK_TCK")


def megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def share_of_a_core(board: str, arguments: list[object], is_piped: bool) -> float:
    """CPU time for each second of samples, so that an emulator that lags cannot flatter it."""
    decoder, reached, (near, far) = Decoder(), [0], os.openpty()
    tty.setraw(far)

    def count(data: bytes) -> bytes:
        reached[0] = max([reached[0], *(packet.fields.get("first", 0) for packet in decoder.feed(data))])
        return data

    with contextlib.ExitStack() as stack:
        line = stack.enter_context(socket.create_connection(address_of(board)))
        stack.enter_context(in_a_thread(lambda done: pump(near, line.fileno(), bytes, count, done)))
        arguments = [*arguments, "--port", os.ttyname(far)]
        if is_piped:
            process = subprocess.Popen(
                [*MONITOR[:-1], *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            drains = []
        else:
            terminal = stack.enter_context(contextlib.closing(Terminal(*arguments, columns=120, rows=45)))
            process, drains = terminal.process, [lambda: os.read(terminal.keyboard, 1 << 16)]
        stack.callback(process.wait)
        stack.callback(process.kill)
        if "--web" in arguments:
            url = terminal.showing(lambda text: "http://" in text).partition("http://")[2].split()[0]
            drains.append(stack.enter_context(urllib.request.urlopen(f"http://{url}events")).readline)
        for drain in drains:
            stack.enter_context(
                in_a_thread(lambda done, drain=drain: all(drain() for _ in iter(done.is_set, True)))
            )
        marks = []
        for second in (8, 8 + SECONDS):
            while reached[0] < second * RATE and process.poll() is None:
                time.sleep(0.02)
            marks.append((cpu_seconds(process.pid), reached[0] / RATE))
    return (marks[1][0] - marks[0][0]) / (marks[1][1] - marks[0][1])


class Ageing:
    """Has the board seem to drop so many samples at first that its index wraps halfway through the run."""

    def __init__(self, samples: int) -> None:
        self.decoder, self.jumps, self.skipped = Decoder(), [(COUNTER_WRAP - samples // 2) // 3] * 3, 0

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
    count, verdicts = round(20 * 60 * minutes), {True: 0, False: 0, None: 0}
    program = native_firmware(model, model.parent, flags=["-O2"])
    with (
        native_board(program, signal=frames) as board,
        proxy(board, to_host=Ageing(round(60 * minutes * RATE))) as port,
        subprocess.Popen(
            [*MONITOR, "--port", port, "--model", model, "--web"], stdout=subprocess.PIPE
        ) as process,
    ):
        for number, line in zip(range(1, count + 1), process.stdout, strict=False):
            decision = json.loads(line)
            verdicts[decision["agrees"]] += 1
            if not number % (count // 6):
                print(
                    f"{number / 1200:.0f} min, sample {decision['sample']}: {megabytes(process.pid):.1f} MB",
                    flush=True,
                )
        process.kill()
    print(f"agreed {verdicts[True]}, differed {verdicts[False]}, unchecked {verdicts[None]}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder, signal = Path(name), simulate(CHANNELS, RATE, repetitions=4, seconds=1)
        api.train(Dataset((signal,), RATE), model := folder / "model", api.Settings(report=False))
        api.build(model, folder / "build")
        cases = {
            "`monitor --model`, piped": (["monitor", "--model", model], True),
            "`monitor`, in a terminal": (["monitor"], False),
            "`monitor --model --web`, in a terminal": (["monitor", "--model", model, "--web"], False),
            "`record`, in a terminal": (["record", "-o", folder / "take.csv"], False),
        }
        for title, case in cases.items():
            with api.emulate(folder / "build") as emulator:
                print(f"| {title} | {share_of_a_core(emulator.port, *case):.1%} |", flush=True)
        signal.samples.astype("<i2").tofile(folder / "frames")
        memory(model, folder / "frames", float((sys.argv[1:] or [60])[0]))
