"""The command `reproduce`."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

from ..core.errors import ArmletError, unknown
from ..core.model.folder import load_model
from ..core.output import PathLike
from ..core.progress import Progress, no_progress
from ..core.recipes import PublishedRow, published_results, recipes
from ..core.recordings.readers import Data
from ..core.settings import Settings
from ..core.target.boards import Board, find_board
from ..export.build.toolchain import choose_compiler
from ..train.evaluation.outcome import Training
from ..train.experiment import Recordings, read_recordings
from .training import train, with_footprint


@dataclass
class ReproducedRow:
    """Scores are fractions. What was not measured is None, and `remark` says why."""

    name: str
    published: float | None
    float_score: float | None = None
    score: float | None = None
    """These two are under the paper's protocol, in floating point and in integers."""
    honest_score: float | None = None
    honest_split: str | None = None
    flash: int | None = None
    ram: int | None = None
    cost: int | None = None
    remark: str = ""


@dataclass
class Reproduction:
    paper: str
    table: str
    board: str
    is_papers_data: bool = False
    rows: list[ReproducedRow] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def reproduce(
    paper: str,
    data: Data | None = None,
    *,
    rows: Sequence[str] = (),
    board: PathLike = "emu-m4",
    compiler: str = "auto",
    progress: Progress = no_progress,
    **changes: object,
) -> Reproduction:
    """Each row of a paper's results, or those named in `rows`, beside Armlet's own on `data`.

    `changes` are settings that win over the recipe's, for recordings other than the paper's.
    """
    results, target, compiler = published_results(paper), find_board(board), choose_compiler(compiler)
    by_name = {row.name.lower(): row for row in results.rows}
    for name in (name for name in rows if name.lower() not in by_name):
        raise unknown(f"row of {paper}:", name, by_name)
    chosen = [by_name[name.lower()] for name in rows] or results.rows
    recipe = Settings.load(recipes()[paper], report=False, **changes)
    recordings = read_recordings(data, None, recipe) if data else None
    result = Reproduction(paper, results.table, target.name, remarks=list(results.remarks))
    result.is_papers_data = bool(recordings and recordings.data.recordings[0].layout == results.layout)
    if not result.is_papers_data:
        used = "These recordings are others, so the figures do not compare" if data else "Nothing was run"
        result.remarks = [f"The paper's recordings are {results.data}. {used}."]
    trained = cache(lambda settings: _trained(recordings, settings, target, compiler))
    for number, row in enumerate(chosen):
        result.rows.append(own := ReproducedRow(row.name, row.published and round(row.published / 100, 6)))
        if recordings:
            progress(row.name, number, len(chosen))
            settings = replace(recipe, **({"hold_out": None} if "split" in row.changes else {}) | row.changes)
            try:
                _measure(own, row, settings, trained)
            except ArmletError as error:
                own.remark = f"Not run: {error}"
    return result


def _trained(recordings: Recordings | None, settings: Settings, board: Board, compiler: str) -> Training:
    """Its notes are only those on its size."""
    assert recordings
    with tempfile.TemporaryDirectory() as folder:
        figures = replace(train(recordings, folder, settings), notes=[])
        return with_footprint(figures, load_model(folder), recordings.data, board, compiler)


def _measure(
    own: ReproducedRow, row: PublishedRow, settings: Settings, trained: Callable[[Settings], Training]
) -> None:
    figures = trained(settings)
    if row.metric == "f1":  # Its threshold is chosen on the integer scores, so it has no float form.
        honest = trained(replace(settings, split="auto", folds=None))
        own.score, own.honest_score = _f1(figures, row.share), _f1(honest, row.share)
        own.honest_split = honest.split
    else:
        own.float_score, own.score = figures.float_accuracy, figures.accuracy
        own.honest_score = figures.accuracy if figures.honest_accuracy is None else figures.honest_accuracy
        own.honest_split = figures.honest_split or figures.split
    own.flash, own.ram, own.cost = figures.flash, figures.ram, figures.cost
    own.remark = " ".join(note.partition(" 'armlet search")[0] for note in figures.notes)


def _f1(figures: Training, share: float | None) -> float | None:
    found = figures.detection
    assert found
    assert found.windows
    return (
        next((point.f1 for point in found.curve if point.share == share), None) if share else found.windows.f1
    )
