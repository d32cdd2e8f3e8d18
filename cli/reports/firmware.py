"""What the commands that turn a model into code print."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

from . import Report, table

if TYPE_CHECKING:
    from ...core.target.boards import Board
    from ...core.target.build_folder import Build


def boards(found: list[Board]) -> Report:
    rows = [[b.name, b.description, f"{b.flash // 1024} kB", f"{b.ram // 1024} kB"] for b in found]
    return Report(
        {"boards": [asdict(board) for board in found]}, table([["board", "", "flash", "RAM"], *rows])
    )


def build(result: Build) -> Report:
    board = result.board
    line = (
        f"Built for {board.name} with {result.compiler}: flash {result.flash} of {board.flash} bytes, "
        f"RAM {result.ram} of {board.ram} (stack {result.stack})."
    )
    return Report(asdict(result) | {"board": board.name}, [line])
