"""What a model takes of a board."""

from dataclasses import dataclass

from ..core.dsp.segments import TrialTiming
from ..core.model.model import Model
from ..core.recordings.recording import Dataset
from ..core.target.boards import Board
from ..export.build.firmware import link_firmware
from ..hostlink.emulator.activity_cost import activity_costs
from ..hostlink.emulator.meter import Meter, decision_cost


@dataclass(frozen=True)
class Footprint:
    """Flash and RAM are those of the whole firmware, as `build` reports them."""

    board: str
    flash: int
    ram: int
    cost: int


def footprint(model: Model, dataset: Dataset, board: Board, compiler: str) -> Footprint:
    """The cost is counted on the middle of the longest recording."""
    image, samples = (
        link_firmware(model, board, compiler),
        max((r.samples for r in dataset.recordings), key=len),
    )
    timing = model.pipeline.timing
    frames = model.pipeline.scale.frames(samples[len(samples) // 2 :][: timing.window + 8 * timing.hop])
    meter = Meter(board, image.flash, image.functions)
    if isinstance(timing, TrialTiming):
        cost = round(sum(activity_costs(meter, timing, model.pipeline.channels).values()))
    else:
        cost = decision_cost(meter, timing, frames)
    return Footprint(board.name, len(image.flash), image.ram, cost)
