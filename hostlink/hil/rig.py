"""A rig file: several boards to test. docs/rig.md describes it."""

from dataclasses import dataclass, replace
from pathlib import Path

from ...core.errors import ArmletError
from ...core.output import PathLike
from ...core.tables import from_table, read_versioned
from ...core.target import protocol
from ...core.target.boards import Serial

FORMAT_VERSION = 1


@dataclass(frozen=True)
class DeviceUnderTest:
    """Where one board is."""

    name: str = ""
    serial: str | None = None
    port: str | None = None
    firmware: str | None = None
    emulator: str = "auto"
    baud: int = protocol.BAUD
    dtr: bool | None = None
    rts: bool | None = None

    @property
    def lines(self) -> Serial | None:
        """None leaves them to the port's USB id."""
        return None if self.dtr is self.rts is None else Serial(dtr=bool(self.dtr), rts=bool(self.rts))


@dataclass(frozen=True)
class _Rig:
    board: tuple[DeviceUnderTest, ...]


def load_rig(path: PathLike) -> list[DeviceUnderTest]:
    path, seats = Path(path), dict[str, DeviceUnderTest]()
    try:
        for number, seat in enumerate(from_table(_Rig, read_versioned(path, FORMAT_VERSION)).board, 1):
            places = [place for place in (seat.serial, seat.port, seat.firmware) if place]
            if len(places) != 1:
                raise ValueError(f"board {number} needs one of serial, port and firmware")
            name = seat.name or places[0]
            if name in seats or (
                not seat.firmware and places[0] in (s.serial or s.port for s in seats.values())
            ):
                raise ValueError(f"{name} is there twice")
            seats[name] = replace(
                seat, name=name, firmware=seat.firmware and str(path.parent / seat.firmware)
            )
        if not seats:
            raise ValueError("it names no board")
    except (OSError, ValueError) as error:
        raise ArmletError(f"{path} does not describe a rig: {error}. See docs/rig.md.") from error
    return list(seats.values())
