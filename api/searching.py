"""The command `search`."""

from ..core.output import PathLike
from ..core.progress import Progress, no_progress
from ..core.recordings.readers import Data
from ..core.settings import Settings
from ..train.search.runner import Limits, Search, run_search
from ..train.search.space import Alternatives
from .training import find_target


def search(
    data: Data,
    output: PathLike,
    settings: Settings | None = None,
    alternatives: Alternatives | None = None,
    *,
    test: Data | None = None,
    trials: int | None = None,
    max_flash: int | None = None,
    max_ram: int | None = None,
    max_cost: int | None = None,
    board: PathLike = "emu-m4",
    compiler: str = "auto",
    jobs: int | None = None,
    dask: str | None = None,
    progress: Progress = no_progress,
) -> Search:
    """Search the hyperparameters for the most accurate model that fits a board. Run it again to resume.

    Args:
        data: The labelled recordings.
        output: The folder for the best model, its `best.toml` and the journal of finished trials.
        settings: The settings that all candidates share.
        alternatives: The values to try for each setting, such as {"window": [150, 250]}. By default, some
            usual features, windows and models.
        test: Recordings to score the best on. By default, part of `data` is set aside first.
        trials: How many candidates to draw at random. By default, the whole grid.
        max_flash: The limit in bytes for the whole firmware. By default, the board's.
        max_ram: The limit in bytes, with the stack. By default, the board's.
        max_cost: The limit on one decision's cost, as the emulator counts it.
        board: The name or board.toml of the board to measure for.
        compiler: "gcc", "zig" or "auto".
        jobs: How many trials run at once. By default, one on each core.
        dask: The address of a Dask scheduler that is to run the trials.
        progress: Called with the task, the parts done and their total.

    Returns:
        Every candidate's figures, and the best one's score on the test part.
    """
    return run_search(
        data,
        output,
        settings or Settings(),
        alternatives,
        test=test,
        trials=trials,
        limits=Limits(max_flash, max_ram, max_cost),
        target=find_target(board, compiler),
        jobs=jobs,
        dask=dask,
        progress=progress,
    )
