"""Ground truth: the aperture that a video shows, on a recording's clock."""

from dataclasses import dataclass
from pathlib import Path, PurePath

import numpy as np

from ..core.arrays import Floats
from ..core.errors import DataError
from ..core.output import PathLike
from ..core.recordings.recording import Recording
from ..core.recordings.small_table import read_rows
from .envelope import Envelope

COLUMNS = ("time", "aperture")


@dataclass(frozen=True)
class GroundTruth:
    times: Floats
    apertures: Floats
    """In millimetres; NaN where a marker was hidden."""

    def at(self, times: Floats) -> Floats:
        return np.interp(times, self.times, self.apertures, left=np.nan, right=np.nan)

    def widest(self, start: float, end: float) -> float:
        seen = self.apertures[(self.times >= start) & (self.times <= end) & ~np.isnan(self.apertures)]
        return float(seen.max()) if len(seen) else np.nan


@dataclass(frozen=True)
class GroundTruthFolder:
    """A folder with a table for each recording: SUBJECT/NAME.csv, or NAME.csv."""

    folder: PathLike

    def of(self, recording: Recording) -> GroundTruth:
        name = PurePath(recording.source).stem + ".csv"
        places = [Path(self.folder, PurePath(recording.subject).name, name), Path(self.folder, name)]
        if not (path := next(filter(Path.is_file, places), None)):
            raise DataError(
                f"--truth has no {places[0]} for {recording.source}. Write it with 'armlet video --emg'."
            )
        rows = read_rows(path, COLUMNS)
        times = np.array([row.number("time") for row in rows])
        if len(rows) < 2 or np.diff(times).min() <= 0:
            raise DataError(f"{path} needs two rows or more, with rising times. Check it.")
        return GroundTruth(times, np.array([row.number("aperture", np.nan) for row in rows]))


def best_shift(truth: GroundTruth, envelope: Envelope) -> tuple[float, float]:
    """What to add to the video's times so that the hand opens as the EMG rises, and their correlation then.

    The sum of products is not divided by the overlap, so a slip by one repetition scores less.
    """
    from scipy import signal

    seen = ~np.isnan(truth.apertures)
    times = np.arange(truth.times[0], truth.times[-1], 1 / envelope.rate)
    opening = np.interp(times, truth.times[seen], truth.apertures[seen])
    level = envelope.level
    if len(times) < 2 or not (opening.std() and level.std()):
        raise DataError("The video or the EMG shows no movement to align by. Give --shift.")
    sums = signal.correlate(level - level.mean(), opening - opening.mean())
    lag = int(signal.correlation_lags(len(level), len(opening))[sums.argmax()])
    shared = np.arange(max(0, -lag), min(len(opening), len(level) - lag))
    with np.errstate(invalid="ignore", divide="ignore"):
        correlation = np.nan_to_num(np.corrcoef(opening[shared], level[shared + lag])[0, 1])
    return float(envelope.times[0] + lag / envelope.rate - times[0]), float(correlation)
