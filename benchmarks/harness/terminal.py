"""Running `armlet` in a pseudo-terminal. It needs the package pyte, and Linux or macOS."""

import contextlib
import os
import select
import signal
import subprocess
import sys
import time
from collections.abc import Callable

_TIMEOUT_SECONDS = 120


def restore_ctrl_c() -> None:
    """As `preexec_fn`. A shell's background job ignores SIGINT, and its children would inherit that."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


class Terminal:
    """A command in a pseudo-terminal, and the screen that a terminal would make of its output."""

    def __init__(self, *arguments: object, columns: int = 100, rows: int = 30, **environment: str) -> None:
        import termios

        import pyte

        self.keyboard, far = os.openpty()
        termios.tcsetwinsize(far, (rows, columns))
        self.screen = pyte.Screen(columns, rows)
        self.output = b""
        self._stream = pyte.ByteStream(self.screen)
        inherited = {key: value for key, value in os.environ.items() if key not in ("COLUMNS", "LINES")}
        self.process = subprocess.Popen(
            [sys.executable, "-m", "armlet", *map(str, arguments)],
            stdin=far,
            stdout=far,
            stderr=far,
            env=inherited | {"TERM": "xterm-256color", "PYTHONIOENCODING": "utf-8"} | environment,
            preexec_fn=restore_ctrl_c,
        )
        os.close(far)

    def text(self) -> str:
        with contextlib.suppress(OSError):  # Linux raises it once the command has ended.
            for _ in range(16):
                is_ready = select.select([self.keyboard], [], [], 0.01)[0]
                if not is_ready or not (data := os.read(self.keyboard, 1 << 16)):
                    break
                self.output += data
                self._stream.feed(data)
        return "\n".join(self.screen.display)

    def showing(self, condition: Callable[[str], object]) -> str:
        """Waits for a screen of which the condition holds, and returns it."""
        deadline = time.monotonic() + _TIMEOUT_SECONDS
        while not condition(screen := self.text()):
            assert time.monotonic() < deadline, screen
            time.sleep(0.01)
        return screen

    def status(self) -> int:
        """Waits for the command to end, and returns its exit status."""
        self.showing(lambda _: self.process.poll() is not None)
        self.text()
        return self.process.returncode

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        os.close(self.keyboard)
