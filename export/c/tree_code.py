"""Trees as branches, which are quickest, or as tables, which stay small and quick to compile."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ...core.arrays import Ints
from ...core.model.classifiers import Trees

MAX_NODES_AS_BRANCHES = 20_000
_NODES_PER_FUNCTION = 1500
"""A compiler's time grows faster than a function's length."""
_BANK = 32
"""A 16-bit Thumb load reaches this many bytes from its pointer, so each bank of inputs has a pointer."""
_BANKS = 3
"""So many pointers fit in argument registers, beside that of the scores."""
_BYTE_OFFSET = 128
"""Trees take their int8 inputs as unsigned bytes."""


@dataclass(frozen=True)
class TreeChunk:
    """The trees of one function."""

    banks: dict[str, int]
    """Its pointers into the inputs, and where each begins."""
    code: str


def tree_chunks(trees: Trees) -> list[TreeChunk]:
    """The trees as branches, or an empty list if they have too many nodes for that."""
    if len(trees.other) > MAX_NODES_AS_BRANCHES:
        return []
    last = int(trees.subjects[trees.other > 0].max(initial=0))
    banks = {f"from{start}": start for start in range(0, min(last + 1, _BANKS * _BANK), _BANK)}
    return [
        TreeChunk(banks, "\n".join(line for root in roots for line in _branches(trees, root)))
        for _, roots in groupby(trees.roots.tolist(), key=lambda root: root // _NODES_PER_FUNCTION)
    ]


def _branches(trees: Trees, root: int) -> Iterator[str]:
    pending: list[tuple[int, int | str]] = [(1, root)]
    while pending:
        depth, node = pending.pop()
        margin = "  " * (depth + 1)
        if isinstance(node, str):
            yield margin + node
        elif not trees.other[node]:
            yield f"{margin}scores[{trees.subjects[node]}] += {trees.values[node]};"
        else:
            start = min(int(trees.subjects[node]) // _BANK, _BANKS - 1) * _BANK
            test = f"{'<=' if trees.is_low_likely[node] else '>'} {int(trees.values[node]) + _BYTE_OFFSET}"
            yield f"{margin}if (ARMLET_LIKELY(from{start}[{trees.subjects[node] - start}] {test})) {{"
            pending += [
                (depth, "}"),
                (depth + 1, int(trees.other[node])),
                (depth, "} else {"),
                (depth + 1, node + 1),
            ]


def tree_tables(trees: Trees) -> dict[str, Ints]:
    """The nodes as the templates' table walk reads them."""
    is_branch = trees.other > 0
    distances = trees.other - np.arange(len(trees.other))
    values = trees.values.astype(np.int64)
    return {
        "roots": trees.roots,
        "jumps": np.where(is_branch, 2 * distances + trees.is_low_likely, 0),
        "indices": trees.subjects,
        "values": np.where(is_branch, values + _BYTE_OFFSET, values),
    }
