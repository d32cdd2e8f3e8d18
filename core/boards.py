"""Boards: a folder with a `board.toml`, and the C of its chip family."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

from .errors import ArmletError, unknown
from .output import PathLike

PACKAGE = Path(__file__).parent.parent
CPUS = ("cortex-m4", "cortex-m0plus")
FORMAT_VERSION = 1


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


def boards() -> list[Board]:
    """The boards that come with Armlet."""
    return [_read(path) for path in sorted(PACKAGE.glob("boards/*/board.toml"))]


def find_board(name: PathLike) -> Board:
    """A board by its name, or by the path of a folder that holds a `board.toml`."""
    known = {board.name: board for board in boards()}
    if isinstance(name, str) and name in known:
        return known[name]
    if (Path(name) / "board.toml").is_file():
        return _read(Path(name).resolve() / "board.toml")
    raise unknown("board", str(name), known)


def family_folder(family: str) -> Path:
    return PACKAGE / "boards" / "families" / family


def _read(path: Path) -> Board:
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        if table.pop("version") > FORMAT_VERSION:
            raise ArmletError(f"{path} is in a newer format than this Armlet reads. Upgrade Armlet.")
        board = Board(name=path.parent.name, **table)
        if min(board.flash, board.ram) <= 0 or min(board.flash_origin, board.ram_origin) < 0:
            raise ValueError("sizes must be positive")
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise ArmletError(
            f"{path} does not describe a board ({error}). Compare it with docs/firmware.md."
        ) from error
    families = sorted(folder.name for folder in family_folder("").iterdir())
    for kind, value, choices in (("cpu", board.cpu, CPUS), ("family", board.family, families)):
        if value not in choices:
            raise unknown(f"{kind} in {path}:", str(value), choices)
    return board
