"""Holding out whole stretches of signal, so that no test window shares a sample with a training one."""

import contextlib
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array, Ints
from ...core.errors import ArmletError, DataError, UsageError, unknown
from ...core.options import names_in
from ...core.settings import Settings
from ..examples import Examples

EVERY = 4
"""With no folds, one part in this many is held out, counting back from the last."""
BLOCKS = 8
RANDOM_EVERY = 5
"""The papers hold out a fifth."""
ORIGINS = ("file", "session", "subject")
_FAIR_SHARE = (0.08, 0.65)
"""The range in which a class's held-out share must lie, for `auto` to split it by repetition."""


@dataclass(frozen=True)
class Split:
    """`train` and `test` mark examples. Those in neither would overlap both."""

    name: str
    description: str
    train: Array
    test: Array


def splits(examples: Examples, settings: Settings) -> list[Split]:
    """One, or one for each fold."""
    by, folds = settings.split, settings.folds
    if settings.hold_out is not None:
        if by not in ("session", "subject") or folds:
            raise UsageError(
                "--hold-out names sessions or subjects. Give --split session or subject, and no --folds."
            )
        found = [_by_name(examples, by, names_in(settings.hold_out))]
    elif by == "random":
        found = _at_random(examples, folds, settings.seed)
    elif examples.are_events and by not in ORIGINS:
        found = _by_episode(examples, by, folds)
    elif by in ORIGINS:
        found = _by_origin(examples, by, folds)
    else:
        found = _by_class(examples, by, folds)
    for split in found:
        _require_usable(examples, split, folds)
    return found


def inner_splits(examples: Examples, by: str, folds: int | None = None) -> list[Split]:
    """Folds for inner cross-validation: by the outer split's rule if possible. Empty if none is."""
    tries = [(by, count) for count in (folds, folds and 2)] if by in ORIGINS else []
    for how, count in (*tries, ("auto", folds), ("auto", None)):
        with contextlib.suppress(ArmletError):
            return splits(examples, Settings(split=how, folds=count))
    return []


def _require_usable(examples: Examples, chosen: Split, folds: int | None) -> None:
    advice = "Record for longer" if "block" in chosen.name else "Try --split block"
    advice += ", or give fewer --folds." if folds else ", or give --test."
    for code, label in enumerate(examples.labels):
        if not chosen.train[examples.classes == code].any():
            raise DataError(f"The split by {chosen.name} leaves no window of {label!r} to train on. {advice}")
    if not chosen.test.any():
        raise DataError(f"The split by {chosen.name} leaves no window to test on. {advice}")


def _from_last(parts: Ints) -> Ints:
    """The rank of each part, where the last is 0."""
    distinct, rank = np.unique(parts, return_inverse=True)
    return len(distinct) - 1 - rank


def _tests(ranks: Ints, folds: int | None, every: int = EVERY) -> list[Array]:
    return [ranks % (folds or every) == fold for fold in range(folds or 1)]


def _by_class(examples: Examples, by: str, folds: int | None) -> list[Split]:
    """By repetition or by block. `auto` takes blocks only for classes whose repetitions will not do."""
    ranks = np.zeros(len(examples), int)
    count = folds or BLOCKS
    in_blocks = []
    for code, label in enumerate(examples.labels):
        members = np.flatnonzero(examples.classes == code)
        own = _from_last(examples.stretches[members])
        shares = [test.mean() for test in _tests(own, folds)]
        is_fair = min(shares) >= _FAIR_SHARE[0] * EVERY / (folds or EVERY) and max(shares) <= _FAIR_SHARE[1]
        if by == "block" or (by == "auto" and not is_fair):
            own = _from_last(np.arange(len(members)) * count // len(members))
            in_blocks.append(label)
        ranks[members] = own
    repetitions = "the last repetition of each class and every fourth before it"
    blocks = f"every fourth of {BLOCKS} blocks in time"
    if folds:
        repetitions = f"each of {folds} folds of repetitions"
        blocks = f"each of {folds} blocks in time"
    if len(in_blocks) == len(examples.labels):
        name, description = "block", f"{blocks} of each class"
    elif in_blocks:
        name, description = "repetition and block", f"{repetitions}; of {', '.join(in_blocks)}, {blocks}"
    else:
        name, description = "repetition", repetitions
    return [Split(name, description, ~overlapping(examples, test), test) for test in _tests(ranks, folds)]


def _by_episode(examples: Examples, by: str, folds: int | None) -> list[Split]:
    """Each event goes whole to one side, with what lies around it. Recordings with none go in blocks."""
    ranks = np.zeros(len(examples), int)
    count = folds or BLOCKS
    has_event = np.isin(examples.stretches, examples.stretches[examples.classes > 0])
    events = _from_last(examples.stretches[has_event])
    if by == "repetition":
        name, parts = "repetition", "events"
        ranks[has_event] = events
    else:
        name, parts = "block", "blocks in time, cut between events"
        ranks[has_event] = events * min(count, events.max() + 1) // (events.max() + 1)
    others = int(np.sum(~has_event))
    ranks[~has_event] = np.arange(others)[::-1] * count // max(1, others)
    description = f"each of {folds} folds of {parts}" if folds else f"every fourth of the {parts}"
    return [Split(name, description, ~overlapping(examples, test), test) for test in _tests(ranks, folds)]


def overlapping(examples: Examples, chosen: Array) -> Array:
    """The chosen windows, and all that share a sample with one."""
    timing = examples.pipeline.timing
    overlaps = chosen.copy()
    if timing.whole:
        return overlaps
    origins = examples.recordings
    for gap in range(1, -(-timing.window // timing.hop)):
        near = origins[gap:] == origins[:-gap]
        near &= (examples.positions[gap:] - examples.positions[:-gap]) * timing.hop < timing.window
        overlaps[gap:] |= near & chosen[:-gap]
        overlaps[:-gap] |= near & chosen[gap:]
    return overlaps


def _at_random(examples: Examples, folds: int | None, seed: int) -> list[Split]:
    order = np.lexsort((np.random.default_rng(seed).random(len(examples)), examples.classes))
    description = f"each of {folds} folds of windows" if folds else "a fifth of the windows"
    tests = _tests(np.argsort(order), folds, RANDOM_EVERY)
    return [Split("random", f"{description}, drawn at random", ~test, test) for test in tests]


def _by_name(examples: Examples, by: str, names: list[str]) -> Split:
    origins = examples.origins(by)
    if missing := [name for name in names if name not in origins]:
        raise unknown(by, missing[0], dict.fromkeys(origins.tolist()))
    test = np.isin(origins, names)
    return Split(by, f"{by} {', '.join(names)}", ~test, test)


def _by_origin(examples: Examples, by: str, folds: int | None) -> list[Split]:
    names = examples.origins(by)
    members = [names == name for name in dict.fromkeys(names.tolist())]
    if len(members) < (folds or 2):
        if len(members) > 1:
            advice = f"There are {len(members)}: give fewer --folds."
        elif by == "file":
            advice = "Use --split auto."
        else:
            advice = f"Add a {by} column, or use --split auto."
        raise DataError(f"--split {by} needs {folds or 'two'} {by}s or more. {advice}")
    # Files often hold one class each, so each kind of file is counted on its own.
    ranks = np.zeros(len(examples), int)
    later: dict[bytes, int] = {}
    for own in reversed(members):
        classes = np.unique(examples.classes[own])
        kind = classes.tobytes() if by == "file" and len(classes) == 1 else b""
        ranks[own] = later[kind] = later.get(kind, -1) + 1
    description = f"each of {folds} folds of {by}s" if folds else f"the last {by} and every fourth before it"
    return [Split(by, description, ~test, test) for test in _tests(ranks, folds)]
