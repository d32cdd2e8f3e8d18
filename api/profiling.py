"""The command `profile`."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Ints
from ..core.dsp.pipeline import Pipeline
from ..core.dsp.segments import TrialTiming
from ..core.errors import ArmletError
from ..core.model.folder import load_model
from ..core.model.model import read_for
from ..core.output import PathLike
from ..core.progress import Progress, no_progress
from ..core.recordings.readers import Data
from ..core.target.boards import find_board
from ..core.target.cpus import CPUS
from ..core.target.families import family_of
from ..export.build.firmware import link_firmware
from ..export.build.size_breakdown import CLASSIFIER, STAGES, SizeBreakdown
from ..export.build.toolchain import choose_compiler
from ..export.c.classifier_code import Part
from ..export.network import LayerProfile
from ..hostlink.emulator.activity_cost import activity_costs
from ..hostlink.emulator.meter import Meter, stage_costs

_REST = "shared code, link and stack"


@dataclass(frozen=True)
class Stage:
    name: str
    cost: int
    """Of one decision with its samples, counted in the emulator."""
    hop_share: float
    flash: int
    ram: int
    """A layer's lies within the classifier's, and other layers may use it too."""
    multiply_adds: int | None = None
    """For a layer of a network, on a whole window."""


@dataclass(frozen=True)
class Profile:
    board: str
    compiler: str
    mhz: float
    cost: int
    hop_share: float
    """Of the time between decisions, if a unit of cost takes one cycle."""
    flash: int
    ram: int
    """Flash and RAM are those of the whole firmware, as `build` reports them."""
    fits: bool
    reuses_work: bool
    """Whether a network computes only what is new in each window."""
    stages: list[Stage]
    notes: list[str]


def profile(
    model: PathLike,
    data: Data | None = None,
    board: PathLike = "emu-m4",
    compiler: str = "auto",
    *,
    mhz: float | None = None,
    rate: float | None = None,
    progress: Progress = no_progress,
) -> Profile:
    """Count what each stage and each layer takes of a board, whether or not the model fits it.

    The cost is counted on `data`, or on simulated noise. `mhz` is the core's clock.
    """
    loaded, target, compiler = load_model(model), find_board(board), choose_compiler(compiler)
    usual = CPUS[target.cpu].usual_mhz if target.is_emulated else family_of(target.family).core_mhz
    mhz, timing = usual if mhz is None else mhz, loaded.pipeline.timing
    if not 0 < mhz < math.inf:
        raise ArmletError(f"--mhz must be above 0, not {mhz:g}. Give the core's clock, such as 84.")
    frames, networks = _frames(loaded.pipeline, data, rate), Part.of(loaded).networks
    layers = {_title(part, layer): layer for part in networks for layer in part.profile().layers}
    progress(f"Compiling with {compiler}", 0, 0)
    image = link_firmware(loaded, target, compiler)
    breakdown = SizeBreakdown(image.elf, {layer.function: title for title, layer in layers.items()})
    progress("Counting", 0, 0)
    meter = Meter(target, image.flash, image.functions, breakdown.stage_at)
    is_activity = isinstance(timing, TrialTiming)
    costs = (
        activity_costs(meter, timing, frames.shape[1]) if is_activity else stage_costs(meter, timing, frames)
    )
    cycles = mhz * 1e6 * timing.hop / timing.rate

    def stage(name: str) -> Stage:
        cost, flash = costs.get(name, 0), breakdown.flash[name]
        if layer := layers.get(name):
            sizes = flash + layer.constant_bytes, layer.ram_bytes
            return Stage(name, round(cost), cost / cycles, *sizes, layer.multiply_adds)
        return Stage(name, round(cost), cost / cycles, flash, breakdown.ram[name])

    order = [name for each in STAGES for name in (each, *(layers if each == CLASSIFIER else ()))]
    stages = [each for each in map(stage, order) if each.cost or each.flash or each.ram]
    other_flash = len(image.flash) - sum(each.flash for each in stages)
    stages.append(Stage(_REST, 0, 0.0, other_flash, image.ram - breakdown.ram.total()))

    cost, fits, notes = sum(costs.values()), len(image.flash) <= target.flash and image.ram <= target.ram, []
    if not fits:
        notes.append(
            f"The model does not fit {target.name}, which has {target.flash} bytes of flash and {target.ram} "
            f"of RAM. {loaded.classifier.way_out}"
        )
    if cost > cycles:
        notes.append(
            f"At {mhz:g} MHz a decision takes longer than the hop, so samples would be dropped. "
            "Train with a longer --hop or a smaller --model, or choose a faster board."
        )
    reuses_work = any(part.streams for part in networks)
    sizes = len(image.flash), image.ram
    return Profile(
        target.name, compiler, mhz, round(cost), cost / cycles, *sizes, fits, reuses_work, stages, notes
    )


def _title(part: Part, layer: LayerProfile) -> str:
    member = part.name.partition("_")[2]
    return f"member {member} {layer.name}" if member else layer.name


def _frames(pipeline: Pipeline, data: Data | None, rate: float | None) -> Ints:
    count = pipeline.timing.window + 8 * pipeline.timing.hop
    if data:
        samples = max((recording.samples for recording in read_for(pipeline, data, rate).recordings), key=len)
        return pipeline.scale.frames(samples[len(samples) // 2 :][:count])
    how = pipeline.groups[0].conditioning
    # A tenth of the range that the signal was given.
    noise = np.random.default_rng(0).normal(
        0, 2.0 ** (how.bits + how.shift - 1) / 10, (count, pipeline.channels)
    )
    return np.clip(noise, -32768, 32767).astype(np.int16)
