"""A model's flash, RAM and cost on a board."""

from ..core.model.model import Model
from ..core.recordings.recording import Dataset
from ..core.target.boards import Board
from ..core.target.footprint import Footprint
from ..export.build.firmware import link_firmware
from ..export.build.profile import footprint_of
from ..hostlink.emulator.decision_cost import stage_costs
from ..hostlink.emulator.meter import Meter


def footprint(model: Model, dataset: Dataset, board: Board, compiler: str) -> Footprint:
    """The totals that `profile` gives for the same recordings."""
    image = link_firmware(model, board, compiler)
    costs = stage_costs(Meter(board.cpu, image.elf), model.pipeline, dataset)
    return footprint_of(image, costs)
