"""The command `repetitions`."""

from dataclasses import dataclass

import numpy as np

from ..core.errors import DataError
from ..core.output import PathLike
from ..core.recordings.plotting import check_plot_name
from ..core.recordings.readers import Data, read
from .envelope import HIGHPASS
from .plots import draw_repetitions, save
from .repetition_finder import Repetition, RepetitionFinder, long_enough


@dataclass(frozen=True)
class Repetitions:
    """The result of `repetitions`."""

    repetitions: list[Repetition]
    maximum: float | None
    """The peak of the maximum grip, if one was given."""
    artefact_seconds: float
    """How long motion artefacts lasted, in all."""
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
    """Find the repeated movements in one recording, with no count or spacing given.

    Args:
        file: One recording.
        mvc: The wearer's maximum grip, by which the peaks are normalised.
        method: The envelope that peaks are read from: "smooth", or "peak" for a spline through the maxima.
        highpass: The cut-off in Hz below which motion artefacts lie, or 0 for no filter.
        separation: For "peak", the milliseconds between the maxima. By default, half a movement.
        plot: A picture file to draw the envelope and the repetitions in.
        rate: The sample rate in Hz, where the file does not give it.

    Returns:
        Each repetition's times and peak.
    """
    finder = RepetitionFinder(method, highpass, separation)
    if plot:
        check_plot_name(plot)
    dataset = read(file, rate)
    maximum = None
    if (files := len({recording.source for recording in dataset.recordings})) > 1:
        raise DataError(f"That is {files} files. Give one, or use 'armlet aperture' for a whole study.")
    if mvc:
        grips = read(mvc, rate, usual_rate=dataset.rate)
        maximum = finder.maximum(list(grips.recordings), grips.rate or dataset.known_rate(), dataset.channels)
    rate = dataset.known_rate()
    trials = [finder.find(recording, rate, maximum) for recording in long_enough(dataset.recordings, rate)]
    found = [repetition for trial in trials for repetition in trial.repetitions]
    artefacts = sum(float(np.sum(trial.envelope.is_artefact)) / trial.envelope.rate for trial in trials)
    notes = list(dataset.notes)
    if not found:
        notes.append("Nothing rises above the noise. Look at the signal with --plot.")
    if plot:
        save(lambda figure: draw_repetitions(figure, trials), plot)
    return Repetitions(found, maximum, round(artefacts, 2), notes)
