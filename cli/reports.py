"""Each result as figures for programs and as lines for people."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..api.chain import Run
    from ..core.boards import Board
    from ..core.build_folder import Build
    from ..core.inspection import Inspection
    from ..hostlink.verification import Verification
    from ..train.metrics import Evaluation
    from ..train.training import Training


@dataclass(frozen=True)
class Report:
    figures: dict[str, Any]
    lines: list[str]


def _table(rows: Sequence[Sequence[Any]]) -> list[str]:
    cells = [[str(cell) for cell in row] for row in rows]
    first, *others = (max(map(len, column)) for column in zip(*cells, strict=True))
    return ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], others)]) for row in cells]


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.2%}"


def inspection(found: Inspection) -> Report:
    length = f" at {found.rate:g} Hz, {found.samples / found.rate:.1f} s" if found.rate else ""
    lines = [
        f"Files: {found.files} ({', '.join(found.layouts)}). "
        f"{found.channels} channels, {found.samples} samples{length}."
    ]
    lines += [
        f"{kind}: {', '.join(names)}"
        for kind, names in (("Subjects", found.subjects), ("Sessions", found.sessions))
        if names
    ]
    labels = [
        [label, found.samples_by_label[label], found.stretches_by_label[label]] for label in found.labels
    ]
    labels += [["(unlabelled)", found.unlabelled, ""]] * bool(found.unlabelled)
    channels = [
        [
            c.name,
            *(f"{value:.4g}" for value in (c.offset, c.rms, c.lowest, c.highest)),
            _percent(c.clipped),
            _percent(c.hum),
        ]
        for c in found.quality
    ]
    lines += ["", *_table([["label", "samples", "stretches"], *labels])]
    lines += ["", *_table([["channel", "offset", "rms", "lowest", "highest", "clipped", "hum"], *channels])]
    return Report(asdict(found), lines)


def _classes(result: Evaluation) -> list[str]:
    scores = [[c.label, c.windows, _percent(c.precision), _percent(c.recall)] for c in result.classes]
    confusion = [[label, *row] for label, row in zip(result.labels, result.confusion, strict=True)]
    return [
        *("", *_table([["class", "windows", "precision", "recall"], *scores])),
        *("", "Confusion matrix", *_table([["true \\ decided", *result.labels], *confusion])),
    ]


def evaluation(result: Evaluation) -> Report:
    return Report(
        asdict(result),
        [f"Accuracy: {result.accuracy:.2%} integer, on {result.windows} windows", *_classes(result)],
    )


def training(result: Training) -> Report:
    lines = [
        f"Trained {result.model} on {result.training_windows} windows of {result.inputs} features.",
        f"Split: {result.split}. Held out {result.windows} windows: {result.held_out}.",
        f"Accuracy: {result.accuracy:.2%} integer, {result.float_accuracy:.2%} float",
    ]
    return Report(asdict(result), lines + _classes(result))


def boards(found: list[Board]) -> Report:
    rows = [[b.name, b.description, f"{b.flash // 1024} kB", f"{b.ram // 1024} kB"] for b in found]
    return Report(
        {"boards": [asdict(board) for board in found]}, _table([["board", "", "flash", "RAM"], *rows])
    )


def build(result: Build) -> Report:
    board = result.board
    line = (
        f"Built for {board.name} with {result.compiler}: flash {result.flash} of {board.flash} bytes, "
        f"RAM {result.ram} of {board.ram} (stack {result.stack})."
    )
    return Report(asdict(result) | {"board": board.name}, [line])


def verification(result: Verification) -> Report:
    lines = list(result.problems)
    if first := result.first_mismatch:
        lines.append(
            f"First mismatch: window {first.window} (sample {first.sample} of {first.source}), "
            f"stage {first.stage}, "
            f"{first.item}: the reference has {first.expected} and the board {first.received}."
        )
    if result.resent or result.bad_frames:
        lines.append(
            f"The link resent {result.resent} messages and discarded {result.bad_frames} bad frames."
        )
    lines.append(
        f"{'Verified' if result.passed else 'FAILED'} on {result.board or result.port}: "
        "features, scores and decision of "
        f"{result.decisions} windows compared, {result.mismatches} mismatches, {result.lost} lost."
    )
    return Report(asdict(result), lines)


def run(result: Run, output: Path | None) -> Report:
    trained, built, verified = (
        training(result.training),
        build(result.build),
        verification(result.verification),
    )
    lines = ["This EMG is simulated: its accuracy says nothing about people.", ""] * result.simulated
    lines += [*trained.lines, "", *built.lines, *verified.lines, "The board was emulated."]
    if output:
        lines.append(f"Wrote {output / 'model'}, {output / 'c'} and {output / 'firmware'}.")
    return Report(verified.figures | trained.figures | built.figures | {"simulated": result.simulated}, lines)
