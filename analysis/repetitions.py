"""The command `repetitions`."""

from dataclasses import dataclass

import numpy as np

from ..core.errors import DataError
from ..core.output import PathLike
from ..core.recordings.plotting import check_plot_name
from ..core.recordings.readers import Data, read
from .envelope import HIGHPASS
from .plots import draw_repetitions, save
from .repetition_finder import Method, Repetition, long_enough


@dataclass(frozen=True)
class Repetitions:
    repetitions: list[Repetition]
    maximum: float | None
    """The peak of the maximum grip."""
    artefact_seconds: float
    notes: list[str]


def repetitions(
    file: Data,
    *,
    mvc: Data | None = None,
    method: str = "smooth",
    highpass: float = HIGHPASS,
    separation: float | None = None,
    plot: PathLike | None = None,
    rate: float | None = None,
) -> Repetitions:
    """Find repeated movements in one file, with no count or spacing given.

    `mvc` is the wearer's maximum grip. `method` "peak" is a spline through the maxima of the RMS.
    """
    how = Method(method, highpass, separation)
    if plot:
        check_plot_name(plot)
    dataset, maximum = read(file, rate), None
    if (files := len({recording.source for recording in dataset.recordings})) > 1:
        raise DataError(f"That is {files} files. Give one, or use 'armlet aperture' for a whole study.")
    if mvc:
        grips = read(mvc, rate, usual_rate=dataset.rate)
        maximum = how.maximum(list(grips.recordings), grips.rate or dataset.known_rate(), dataset.channels)
    rate = dataset.known_rate()
    takes = [how.find(recording, rate, maximum) for recording in long_enough(dataset.recordings, rate)]
    found = [repetition for take in takes for repetition in take.repetitions]
    artefacts = sum(float(np.sum(take.envelope.is_artefact)) / take.envelope.rate for take in takes)
    notes = list(dataset.notes)
    if not found:
        notes.append("Nothing rises above the noise. Look at the signal with --plot.")
    if plot:
        save(lambda figure: draw_repetitions(figure, takes), plot)
    return Repetitions(found, maximum, round(artefacts, 2), notes)
