"""A strided copy as the fewest loops around the longest run of bytes."""

from dataclasses import dataclass
from typing import NamedTuple

from ...core.network.layers import Piece


class _Axis(NamedTuple):
    length: int
    source_stride: int
    target_stride: int


@dataclass(frozen=True)
class Move:
    loops: list[tuple[str, int | str, int | str]]
    """Index, first value and end, from the outermost."""
    source_offset: str
    """What to add to the source's address, in C."""
    target_offset: str
    run: int
    """The bytes of each copy."""


def plan_move(piece: Piece, has_rows: bool) -> Move:
    """With `has_rows`, the outermost loop goes from `row` to `end`."""
    steps = ([stride // view.itemsize for stride in view.strides] for view in piece)
    axes = [axis for axis in map(_Axis, piece.taken.shape, *steps) if axis.length > 1]
    rows = axes[:1] if has_rows else []
    inner: list[_Axis] = []
    for axis in axes[len(rows) :]:
        if inner and inner[-1][1:] == (axis.length * axis.source_stride, axis.length * axis.target_stride):
            axis = axis._replace(length=inner.pop().length * axis.length)
        inner.append(axis)
    run = inner.pop().length if inner and inner[-1][1:] == (1, 1) else 1
    names = [f"i{depth}" for depth in range(len(rows + inner))]
    limits: list[tuple[int | str, int | str]] = [("row", "end") for _ in rows]
    limits += [(0, axis.length) for axis in inner]

    def offset(start: int, strides: list[int]) -> str:
        terms = [f"{n} * {name}" if n != 1 else name for n, name in zip(strides, names, strict=True) if n]
        if start:
            terms.insert(0, str(start))
        return "".join(f" + {term}" for term in terms).replace("+ -", "- ")

    return Move(
        [(name, first, end) for name, (first, end) in zip(names, limits, strict=True)],
        offset(int(piece.taken.flat[0]), [axis.source_stride for axis in rows + inner]),
        offset(int(piece.placed.flat[0]), [axis.target_stride for axis in rows + inner]),
        run,
    )
