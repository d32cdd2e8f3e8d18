"""A HIL rig file: several boards to test. docs/rig.md describes it."""

from dataclasses import dataclass, replace
from pathlib import Path

from ...core.errors import UsageError
from ...core.output import PathLike
from ...core.tables import from_table, read_versioned
from ...core.target import protocol
from ...core.target.boards import Serial

FORMAT_VERSION = 1


@dataclass(frozen=True)
class DeviceUnderTest:
    """How to reach one board: by its USB serial number, its port, or an emulator of the build `firmware`."""

    name: str = ""
    serial: str | None = None
    port: str | None = None
    firmware: str | None = None
    emulator: str = "auto"
    baud: int = protocol.BAUD
    dtr: bool | None = None
    rts: bool | None = None

    @property
    def control_lines(self) -> Serial | None:
        """The levels of DTR and RTS. None leaves them to the port's USB id."""
        return None if self.dtr is self.rts is None else Serial(dtr=bool(self.dtr), rts=bool(self.rts))


@dataclass(frozen=True)
class _Rig:
    board: tuple[DeviceUnderTest, ...]


def load_rig(path: PathLike) -> list[DeviceUnderTest]:
    path = Path(path)
    devices: dict[str, DeviceUnderTest] = {}
    try:
        for number, device in enumerate(
            from_table(_Rig, read_versioned(path, FORMAT_VERSION, UsageError)).board, 1
        ):
            places = [place for place in (device.serial, device.port, device.firmware) if place]
            if len(places) != 1:
                raise ValueError(f"board {number} needs one of serial, port and firmware")
            name = device.name or places[0]
            places_in_use = [other.serial or other.port for other in devices.values()]
            if name in devices or (not device.firmware and places[0] in places_in_use):
                raise ValueError(f"{name} is there twice")
            devices[name] = replace(
                device, name=name, firmware=device.firmware and str(path.parent / device.firmware)
            )
        if not devices:
            raise ValueError("it names no board")
    except (OSError, ValueError) as error:
        raise UsageError(f"{path} does not describe a HIL rig: {error}. See docs/rig.md.") from error
    return list(devices.values())
