"""MVC normalisation: gains that bring each channel's maximum voluntary contraction to the same level."""

from dataclasses import replace

import numpy as np

from ..errors import DataError
from ..recordings.recording import Dataset, channel_name
from .conditioning import GAIN_BITS, MVC_LEVEL
from .pipeline import Pipeline, require_match
from .timing import Timing

_HELD_SECONDS = 0.5
_MIN_RMS_COUNTS = 0.5


def mvc_gains(pipeline: Pipeline, contraction: Dataset) -> tuple[int, ...]:
    """The level is the largest RMS over half a second, after the pipeline's own filters."""
    require_match(pipeline, contraction)
    emg = pipeline.groups[0]
    rate = pipeline.timing.rate
    conditioning = replace(emg.conditioning, shift=0, gains=())
    timing = Timing.from_milliseconds(rate, 200, 50) if pipeline.timing.whole else pipeline.timing
    levels = np.zeros(len(emg.channels))
    for recording in contraction.recordings:
        signal = conditioning.real(pipeline.scale.counts(recording.samples)[:, list(emg.channels)], timing)
        held = min(len(signal), max(1, round(_HELD_SECONDS * rate)))
        energy = np.cumsum(np.pad(signal**2, [(1, 0), (0, 0)]), axis=0)
        levels = np.maximum(levels, np.sqrt((energy[held:] - energy[:-held]).max(0) / held))
    if levels.min() < _MIN_RMS_COUNTS:
        raise DataError(
            f"{channel_name(emg.channels[levels.argmin()])} is silent in {contraction.recordings[0].source}, "
            "so it shows no maximum contraction. Check the electrode and the units, and record it again."
        )
    return tuple(np.rint(MVC_LEVEL * 2**GAIN_BITS / levels).astype(int).tolist())


def gains_by_wearer(pipeline: Pipeline, dataset: Dataset, contraction: Dataset) -> dict[str, tuple[int, ...]]:
    """Each wearer's own gains if the contractions are of several wearers, or else the same for all."""
    contractions, wearers = contraction.by_wearer(), dataset.by_wearer()
    if len(contractions) == 1:
        return dict.fromkeys(wearers, mvc_gains(pipeline, contraction))
    if missing := [name for name in wearers if name not in contractions]:
        raise DataError(f"--mvc has no recording of the wearer {missing[0]!r}. Add one with that subject.")
    return {name: mvc_gains(pipeline, contractions[name]) for name in wearers}
