"""Training as a whole: reading, fitting, measuring, and writing the model folder with its report."""

from dataclasses import asdict, replace

from ..core.dsp.segments import SegmentedPipeline
from ..core.errors import ArmletError
from ..core.model.folder import REPORT, is_model_file, save_model
from ..core.model.model import Model
from ..core.output import PathLike, staged_folder
from ..core.progress import Progress, no_progress
from ..core.recordings.readers import Data
from ..core.recordings.recording import Dataset
from ..core.settings import Settings
from ..core.target.boards import Board, find_board
from ..export.build.toolchain import choose_compiler
from ..train.evaluation.outcome import Training
from ..train.evaluation.report import render_report
from ..train.experiment import Recordings, read_recordings
from ..train.training import train_model
from ..train.wearers import train_per_wearer
from .footprint import footprint


def train(
    data: Data | Recordings,
    output: PathLike,
    settings: Settings | None = None,
    *,
    test: Data | None = None,
    board: PathLike = "emu-m4",
    compiler: str = "auto",
    progress: Progress = no_progress,
) -> Training:
    """Fit a model, quantise it, score it on held-out windows and write the model folder `output`.

    With `test`, all of `data` is trained on and `test` is scored. `board` is the one that the report's
    size and cost are for.
    """
    settings, target, compiler = settings or Settings(), find_board(board), choose_compiler(compiler)
    progress("Reading", 0, 0)
    recordings = data if isinstance(data, Recordings) else read_recordings(data, test, settings)
    with staged_folder(output, is_model_file) as staging:
        if settings.per_wearer:
            models, figures = train_per_wearer(recordings, settings, progress)
        else:
            trained = train_model(recordings, settings, progress)
            models, figures = {"": trained.model}, trained.figures
        for folder, model in models.items():
            save_model(model, staging / folder)
        if settings.report:
            progress("Measuring size and cost", 0, 0)
            figures = with_footprint(figures, next(iter(models.values())), recordings.data, target, compiler)
            (staging / REPORT).write_bytes(render_report(figures, settings).encode())
    return figures


def with_footprint(
    figures: Training, model: Model, dataset: Dataset, board: Board, compiler: str
) -> Training:
    """A compiler that fails must not cost the user a trained model."""
    if isinstance(model.pipeline, SegmentedPipeline) and model.pipeline.is_host_only:
        note = "These features need a whole trial at once, so the model runs on the host only."
        return replace(figures, notes=[*figures.notes, note])
    try:
        taken = footprint(model, dataset, board, compiler)
    except ArmletError as error:
        return replace(figures, notes=[*figures.notes, f"Size and cost were not measured: {error}"])
    fits = taken.flash <= board.flash and taken.ram <= board.ram
    notes = [f"The model does not fit {board.name}. 'armlet search --max-flash' finds one that does."] * (
        not fits
    )
    return replace(figures, **asdict(taken), notes=figures.notes + notes)
