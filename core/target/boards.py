"""Boards: a folder with a `board.toml`, which docs/boards.md describes."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import ArmletError, unknown
from ..output import PathLike
from ..tables import from_table, read_versioned
from .cpus import CPUS
from .protocol import BAUD

PACKAGE = Path(__file__).parents[2]
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Clock:
    crystal_hz: int = 0
    is_driven: bool = False
    """A clock signal comes in, in place of a crystal."""


@dataclass(frozen=True)
class Serial:
    """With no pins, the line is the chip's own USB."""

    tx: str = ""
    rx: str = ""
    baud: int = BAUD
    usb: tuple[str, ...] = ()
    """The ids that its port has on a computer, as VID:PID."""
    dtr: bool = False
    rts: bool = False
    """What the computer sets these lines to."""


@dataclass(frozen=True)
class Adc:
    """A value in the recordings' units is (count - zero) * unit. Each is one number, or one a channel."""

    kind: str = "adc"
    pins: tuple[str, ...] = ()
    select: str = ""
    ready: str = ""
    gain: int = 6
    zero: tuple[float, ...] = (0.0,)
    unit: tuple[float, ...] = (1.0,)


@dataclass(frozen=True)
class Spi:
    clock: str = ""
    mosi: str = ""
    miso: str = ""


@dataclass(frozen=True)
class Accelerometer:
    """Its axes are the model's last three channels."""

    select: str
    range_g: int = 2
    unit: float = 1.0


@dataclass(frozen=True)
class Output:
    """Levels are from 0 to 1: a pin's state, or the duty of its PWM. Classes not named get the safe one."""

    pin: str
    levels: dict[str, float]
    safe: float = 0.0
    pwm: bool = False
    effort: bool = False


@dataclass(frozen=True)
class Flashing:
    methods: tuple[str, ...] = ()
    """The usual one first."""
    pyocd: str = ""
    openocd: tuple[str, ...] = ()
    uf2: str = ""
    """Text in the INFO_UF2.TXT of its boot loader's drive."""


@dataclass(frozen=True)
class Board:
    name: str
    description: str
    family: str
    cpu: str
    flash_origin: int
    flash: int
    ram_origin: int
    ram: int
    clock: Clock = field(default_factory=Clock)
    serial: Serial = field(default_factory=Serial)
    converter: Adc = field(default_factory=Adc)
    spi: Spi = field(default_factory=Spi)
    accelerometer: Accelerometer | None = None
    output: tuple[Output, ...] = ()
    pwm_hz: int = 50
    safe_on: tuple[str, ...] = ("flat", "clipped", "lead-off")
    flashing: Flashing = field(default_factory=Flashing)
    qemu: str = ""
    """The QEMU machine that runs it, if one does."""

    @property
    def is_emulated(self) -> bool:
        """Whether it exists only in the emulator."""
        return self.family == "emulated"


def boards() -> list[Board]:
    """The boards that come with Armlet."""
    return [_read(path) for path in _own_boards().values()]


def find_board(name: PathLike) -> Board:
    """A board by its name, or by the path of a `board.toml` or of the folder that holds one."""
    known = _own_boards()
    if isinstance(name, str) and name in known:
        return _read(known[name])
    for path in (Path(name) / "board.toml", Path(name)):
        if path.is_file():
            return _read(path.resolve())
    raise unknown("board", str(name), known)


def family_folder(family: str) -> Path:
    return PACKAGE / "boards" / "families" / family


def _own_boards() -> dict[str, Path]:
    return {path.parent.name: path for path in sorted(PACKAGE.glob("boards/*/board.toml"))}


def _table(path: Path) -> dict[str, Any]:
    """With `based_on`, that board's keys are the defaults, within each table too."""
    table = read_versioned(path, FORMAT_VERSION)
    if (name := table.pop("based_on", None)) is None:
        return table
    if str(name) not in _own_boards():
        raise unknown(f"board in {path}:", str(name), _own_boards())
    base = _table(_own_boards()[name])
    both = {key: base[key] | own for key, own in table.items() if type(own) is type(base.get(key)) is dict}
    return base | table | both


def _read(path: Path) -> Board:
    try:
        board = from_table(
            Board, _table(path) | {"name": path.parent.name if path.stem == "board" else path.stem}
        )
        if min(board.flash, board.ram) <= 0 or min(board.flash_origin, board.ram_origin) < 0:
            raise ValueError("sizes must be positive")
    except (OSError, ValueError) as error:
        raise ArmletError(f"{path} does not describe a board: {error}. See docs/boards.md.") from error
    families = sorted(folder.name for folder in family_folder("").iterdir())
    for kind, value, choices in (("cpu", board.cpu, CPUS), ("family", board.family, families)):
        if value not in choices:
            raise unknown(f"{kind} in {path}:", value, choices)
    return board
