"""The command `train`."""

from ..core.output import PathLike
from ..core.progress import Progress, no_progress
from ..core.recordings.readers import Data
from ..core.settings import Settings
from ..core.target.boards import find_board
from ..export.build.toolchain import choose_compiler
from ..train.evaluation.outcome import Training
from ..train.experiment import Recordings
from ..train.footprint import Target
from ..train.workflow import train_and_save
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
    """Fit a model, quantise it, score it on held-out windows and write its folder.

    Args:
        data: The labelled recordings.
        output: The model folder to write.
        settings: How to read, filter, window, learn and split. By default, LDA on the default features.
        test: Recordings to score on. With them, all of `data` is trained on.
        board: The name or board.toml of the board that the report's size and cost are for.
        compiler: "gcc", "zig" or "auto", for that size and cost.
        progress: Called with the task, the parts done and their total.

    Returns:
        The scores on the held-out windows, and with `settings.report` the size and cost.
    """
    return train_and_save(data, test, output, settings or Settings(), find_target(board, compiler), progress)


def find_target(board: PathLike, compiler: str) -> Target:
    """Gives `train` the compiler and the emulator, to measure models with."""
    return Target(find_board(board), choose_compiler(compiler), footprint)
