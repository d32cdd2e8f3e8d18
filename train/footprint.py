"""Adding a model's flash, RAM and cost on a board to the figures of its training."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ..core.dsp.segments import SegmentedPipeline
from ..core.errors import ArmletError
from ..core.model.model import Model
from ..core.recordings.recording import Dataset
from ..core.target.boards import Board
from ..core.target.footprint import Footprint
from .evaluation.outcome import Training


@dataclass(frozen=True)
class Target:
    """The board and compiler that models are measured for."""

    board: Board
    compiler: str
    measure: Callable[[Model, Dataset, Board, str], Footprint]
    """Compiles and emulates, which `train` cannot do itself. It is pickled for a search's workers."""

    def footprint(self, model: Model, dataset: Dataset) -> Footprint:
        return self.measure(model, dataset, self.board, self.compiler)


def with_footprint(
    figures: Training, model: Model, dataset: Dataset, target: Target, *, suggest_search: bool = True
) -> Training:
    """The figures with size and cost. If the compiler fails they get a note, so the model is not lost."""
    if isinstance(model.pipeline, SegmentedPipeline) and model.pipeline.is_host_only:
        note = "These features need a whole trial at once, so the model runs on the host only."
        return replace(figures, notes=[*figures.notes, note])
    try:
        used = target.footprint(model, dataset)
    except ArmletError as error:
        return replace(figures, notes=[*figures.notes, f"Size and cost were not measured: {error}"])
    board = target.board
    notes = list(figures.notes)
    if used.flash > board.flash or used.ram > board.ram:
        advice = " 'armlet search --max-flash' finds one that does." if suggest_search else ""
        notes.append(f"The model does not fit {board.name}.{advice}")
    return replace(figures, board=board.name, flash=used.flash, ram=used.ram, cost=used.cost, notes=notes)
