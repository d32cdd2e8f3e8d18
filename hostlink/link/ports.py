"""The computer's serial ports: which may be a board's, and opening one."""

import errno
import os
from collections.abc import Collection
from dataclasses import dataclass

import serial
from serial.tools import list_ports

from ...core.errors import LinkError
from ...core.target.boards import Board, Serial, boards

ADAPTERS = ("0403:6001", "0403:6014", "0403:6015", "067b:2303", "10c4:ea60", "1a86:55d4", "1a86:7523")
"""The USB ids of FTDI, Prolific, Silicon Labs and WCH serial adapters."""
_MICROPYTHON = ("2e8a:0005", "f055:9800")
PERMISSION_ADVICE = "permission denied. On Linux, join the group 'dialout' and log in again."


@dataclass(frozen=True)
class Port:
    device: str
    usb: str
    """VID:PID"""
    serial: str
    description: str


def usb_ports() -> list[Port]:
    return [
        Port(found.device, f"{found.vid:04x}:{found.pid:04x}", found.serial_number or "", found.description)
        for found in sorted(list_ports.comports())
        if found.vid is not None and found.pid is not None
    ]


def devices_named(port: str) -> list[str]:
    """The devices with this USB serial number, or else `port` itself."""
    return [found.device for found in usb_ports() if found.serial == port] or [port]


def likely_ports(board: Board | None = None) -> list[Port]:
    """Those with this board's USB ids, or any board's. No other is written to unless the user names it."""
    ids: Collection[str]
    if board:
        ids = [text.lower() for text in board.serial.usb] or ADAPTERS
    else:
        ids = {*ADAPTERS, *_MICROPYTHON, *(text for known in boards() for text in known.serial.usb)}
    return [port for port in usb_ports() if port.usb in ids]


def _control_lines_for(device: str) -> Serial:
    """On an adapter, DTR and RTS are often wired to reset and boot. A USB device sends only with DTR set."""
    is_same = (port for port in usb_ports() if os.path.realpath(port.device) == os.path.realpath(device))
    usb = next((port.usb for port in is_same), "")
    known = (board.serial for board in boards() if usb in board.serial.usb) if usb else ()
    return next(iter(known), Serial(dtr=usb not in ADAPTERS))


def open_port(device: str, baud: int, control_lines: Serial | None = None) -> serial.SerialBase:
    """`control_lines` gives DTR and RTS. They are set before the port opens, so that they never pulse."""
    try:
        port = serial.serial_for_url(device, baud, exclusive=True, do_not_open=True)
        control_lines = control_lines or _control_lines_for(device)
        port.dtr, port.rts = control_lines.dtr, control_lines.rts
        port.open()
    except (OSError, ValueError, TypeError, OverflowError) as error:
        raise LinkError(f"Cannot open {device}: {_cause(error)}") from error
    return port


def _cause(error: Exception) -> str:
    code, text = getattr(error, "errno", None), str(error)
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:  # Windows says so of a busy port.
        return "another program holds it. Close that serial monitor."
    if code == errno.EACCES:
        return PERMISSION_ADVICE
    if code == errno.ENOENT or "FileNotFoundError" in text:
        return "there is no such port. Plug the board in, and list the ports with 'armlet doctor'."
    if "refused" in text:
        return "nothing listens there. Start 'armlet emulate BUILD' and use the port that it prints."
    return f"{text}. A port looks like COM4, /dev/ttyACM0 or socket://127.0.0.1:5000."
