"""Holding out whole stretches of signal, so that no test window shares a sample with a training one."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, Ints
from ..core.errors import ArmletError
from .examples import Examples

EVERY = 4
"""One part in this many is held out, counting back from the last."""
BLOCKS = 8
_FAIR_SHARE = (0.08, 0.65)


@dataclass(frozen=True)
class Split:
    """`train` and `test` mark examples. Those in neither would overlap both."""

    name: str
    description: str
    train: Array
    test: Array


def split(examples: Examples, by: str) -> Split:
    return _by_origin(examples, by) if by in ("file", "session", "subject") else _by_class(examples, by)


def require_usable(examples: Examples, chosen: Split) -> None:
    advice = (
        "Record for longer, or give --test."
        if "block" in chosen.name
        else "Try --split block, or give --test."
    )
    for code, label in enumerate(examples.labels):
        if not chosen.train[examples.classes == code].any():
            raise ArmletError(
                f"The split by {chosen.name} leaves no window of {label!r} to train on. {advice}"
            )
    if not chosen.test.any():
        raise ArmletError(f"The split by {chosen.name} leaves no window to test on. {advice}")


def _held_out(parts: Ints) -> Array:
    distinct, rank = np.unique(parts, return_inverse=True)
    return (len(distinct) - 1 - rank) % EVERY == 0


def _by_class(examples: Examples, by: str) -> Split:
    """By repetition or by block. `auto` takes blocks only for classes whose repetitions will not do."""
    test, in_blocks = np.zeros(len(examples), bool), []
    for code, label in enumerate(examples.labels):
        members = np.flatnonzero(examples.classes == code)
        held = _held_out(examples.stretches[members])
        if by == "block" or (by == "auto" and not _FAIR_SHARE[0] <= held.mean() <= _FAIR_SHARE[1]):
            held = _held_out(np.arange(len(members)) * BLOCKS // len(members))
            in_blocks.append(label)
        test[members] = held
    repetitions = "the last repetition of each class and every fourth before it"
    blocks = f"every fourth of {BLOCKS} blocks in time"
    if len(in_blocks) == len(examples.labels):
        name, description = "block", f"{blocks} of each class"
    elif in_blocks:
        name, description = "repetition and block", f"{repetitions}; of {', '.join(in_blocks)}, {blocks}"
    else:
        name, description = "repetition", repetitions
    return Split(name, description, ~_overlapping(examples, test), test)


def _overlapping(examples: Examples, chosen: Array) -> Array:
    """The chosen windows, and all that share a sample with one."""
    timing, overlaps = examples.pipeline.timing, chosen.copy()
    for gap in range(1, -(-timing.window // timing.hop)):
        near = examples.stretches[gap:] == examples.stretches[:-gap]
        overlaps[gap:] |= near & chosen[:-gap]
        overlaps[:-gap] |= near & chosen[gap:]
    return overlaps


def _by_origin(examples: Examples, by: str) -> Split:
    names = [
        getattr(recording, "source" if by == "file" else by) for recording in examples.dataset.recordings
    ]
    number = {name: index for index, name in enumerate(dict.fromkeys(names))}
    origins = np.array([number[name] for name in names])[examples.recordings]
    if len(np.unique(origins)) < 2:
        advice = "Use --split auto." if by == "file" else f"Add a {by} column, or use --split auto."
        raise ArmletError(f"--split {by} needs two {by}s or more. {advice}")
    # Files often hold one class each, so each kind of file is counted on its own.
    kinds: dict[bytes, list[int]] = {}
    for origin in np.unique(origins):
        classes = np.unique(examples.classes[origins == origin])
        kinds.setdefault(classes.tobytes() if by == "file" and len(classes) == 1 else b"", []).append(origin)
    test = np.isin(origins, [origin for kind in kinds.values() for origin in kind[::-EVERY]])
    return Split(by, f"the last {by} and every fourth before it", ~test, test)
