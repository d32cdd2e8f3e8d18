"""The programs that write a chip's flash: how to call each, and what its error messages mean."""

import importlib.util
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import ClassVar

from ...core.errors import BuildError, DependencyError, FlashError, how_to_install
from ...core.target.boards import Board
from ...core.target.build_folder import BIN, HEX
from ..link.ports import likely_ports

_TIMEOUT_SECONDS = 180
NO_PROBE = "No debug probe was found. Plug it in with a cable that carries data."
_NO_ACCESS = "You may not use the device. On Linux, install {name}'s udev rules and plug it in again."
_NO_CHIP = "The probe cannot reach the chip. Check the board's supply, and the SWDIO, SWCLK and GND wires."
_BUSY = "Another program holds the device. Close the debugger or IDE."
_LOCKED = "The chip is read-protected. Erase it wholly with its vendor's tool, which deletes what it holds."


class Tool:
    name: ClassVar[str]
    install: ClassVar[str]
    absent: ClassVar[str] = NO_PROBE
    known_errors: ClassVar[dict[str, str]]
    """The first pattern that is found in its output gives the advice."""

    def program(self) -> list[str] | None:
        """How to start it, if it is installed."""
        path = shutil.which(self.name)
        return [path] if path else None

    def attached(self, board: Board | None) -> list[str] | None:
        """The serial numbers of the devices that it would choose among, or None if that cannot be told."""
        raise NotImplementedError

    def arguments(self, board: Board, serial: str | None) -> list[str]:
        """File names are relative to its working folder, so no path has to be quoted."""
        raise NotImplementedError

    def write(self, board: Board, serial: str | None, folder: Path) -> None:
        """It runs in a folder with only the images, since the tools run any scripts they find there."""
        with tempfile.TemporaryDirectory() as scratch:
            for name in (BIN, HEX):
                shutil.copyfile(folder / name, Path(scratch, name))
            status, output = self._call(self.arguments(board, serial), scratch)
        if not status or self._has_written(output):
            return
        advice = (text for sign, text in self.known_errors.items() if re.search(sign, output, re.IGNORECASE))
        cause = next(advice, "Plug the board in again, or try another --method.")
        last = " | ".join(line.strip() for line in output.strip().splitlines()[-4:])
        raise FlashError(f"{self.name} failed. {cause.format(name=self.name, board=board)} It said: {last}")

    def _has_written(self, output: str) -> bool:
        """Whether the image was written in spite of a failing exit status."""
        return False

    def _call(self, arguments: list[str], folder: str | None = None) -> tuple[int, str]:
        if not (program := self.program()):
            raise DependencyError(f"{self.name} is not installed. {self.install}")
        try:
            done = subprocess.run(
                program + arguments,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                timeout=_TIMEOUT_SECONDS,
            )
        except subprocess.TimeoutExpired as error:
            raise FlashError(f"{self.name} hung. Plug the board in again, and flash again.") from error
        return done.returncode, done.stdout.decode(errors="replace")


class Pyocd(Tool):
    name, install = "pyocd", how_to_install("flash")
    known_errors: ClassVar = {
        "Target type .* not recognized": "It lacks this chip. Run: pyocd pack install {board.flashing.pyocd}",
        "Access denied": _NO_ACCESS,
        "Resource busy": _BUSY,
        "No connected debug probe": NO_PROBE,
        "APPROTECT|is locked": _LOCKED,
        "No ACK|IDCODE|communication failure|No cores": _NO_CHIP,
    }

    def program(self) -> list[str] | None:
        return [sys.executable, "-P", "-m", "pyocd"] if importlib.util.find_spec("pyocd") else None

    def attached(self, board: Board | None) -> list[str] | None:
        output = self._call(["json", "--probes", "--no-config"])[1]
        try:
            listing = json.JSONDecoder().raw_decode(output, output.index("{"))[0]
            return [probe["unique_id"] for probe in listing["boards"]]
        except (ValueError, KeyError):
            return None

    def arguments(self, board: Board, serial: str | None) -> list[str]:
        chosen = ["--uid", serial] if serial else []
        options = ["--no-wait", "--no-config", "-O", "auto_unlock=false"]  # Unlocking erases the chip.
        return ["flash", "--target", board.flashing.pyocd, *chosen, *options, HEX]


class Openocd(Tool):
    name, install = "openocd", "Install OpenOCD 0.12 or later, and put it on the PATH."
    known_errors: ClassVar = {
        "LIBUSB_ERROR_ACCESS": _NO_ACCESS,
        "LIBUSB_ERROR_BUSY|claim interface failed": _BUSY,
        "Can't find .*cfg|invalid (sub)?command": "It lacks this probe or chip. " + install,
        "open failed|No J-Link device|unable to find a matching|No device matches": NO_PROBE,
        "protected|AP lock": _LOCKED,
        "init mode failed|cannot read IDR|voltage may be too low|multidrop|Could not find MEM-AP": _NO_CHIP,
        "Verify Failed": "The flash reads back wrongly. Check the supply, and that --board was this chip.",
    }

    def attached(self, board: Board | None) -> list[str] | None:
        """It lists nothing, and takes the first probe. One on a board shares its serial port's number."""
        if not (board and board.serial.usb and board.serial.tx):  # It has no probe of its own.
            return None
        return sorted({port.serial for port in likely_ports(board)}) or None

    def arguments(self, board: Board, serial: str | None) -> list[str]:
        scripts = board.flashing.openocd
        if len(scripts) != 2 or not all(
            re.fullmatch(r"(interface|target)(/[\w+-]+)+\.cfg", s) for s in scripts
        ):
            raise BuildError(f"{board.name} needs flashing.openocd: an interface/ and a target/ script.")
        interface, target = scripts
        settings = [] if "stlink" in interface else ["transport select swd"]
        settings.append("adapter speed 2000")
        if serial:
            settings.append(f"adapter serial {serial}")
        commands = [word for setting in settings for word in ("-c", setting)]
        return ["-f", interface, *commands, "-f", target, "-c", f"program {HEX} verify reset exit"]


class DfuUtil(Tool):
    name, install = "dfu-util", "Install it, and put it on the PATH."
    absent = "No board is in its boot loader. Hold BOOT0, tap reset, and let go."
    known_errors: ClassVar = {
        "Cannot open DFU device|LIBUSB_ERROR_ACCESS": _NO_ACCESS + " On Windows, give it the WinUSB driver.",
        "No DFU capable": absent,
        "is not writeable|can not be erased": "The chip has less flash than --board says, or is protected.",
    }
    _DEVICE = ("--device", "0483:df11", "--alt", "0")

    def attached(self, board: Board | None) -> list[str] | None:
        output = self._call([*self._DEVICE, "--list"])[1]
        return (
            None
            if "Cannot open" in output
            else re.findall(r'^Found DFU:.*serial="(.*)"', output, re.MULTILINE)
        )

    def arguments(self, board: Board, serial: str | None) -> list[str]:
        chosen = ["--serial", serial] if serial else []
        return [
            *self._DEVICE,
            *chosen,
            "--dfuse-address",
            f"{board.flash_origin:#010x}:leave",
            "--download",
            BIN,
        ]

    def _has_written(self, output: str) -> bool:
        """A chip that has left its boot loader no longer answers the last request."""
        return "File downloaded successfully" in output


TOOLS = {tool.name: tool for tool in (Pyocd(), Openocd(), DfuUtil())}
