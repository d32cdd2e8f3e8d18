"""The command `detect`."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from ..core.errors import ArmletError
from ..core.model.event_file import check_log_name, entry_of, parse_time, write_entries
from ..core.model.folder import load_model
from ..core.model.model import read_for
from ..core.output import PathLike
from ..core.recordings.readers import Data


@dataclass(frozen=True)
class Detected:
    time: float
    """Seconds from the file's first sample to the start."""
    duration: float
    peak: float
    label: str


@dataclass(frozen=True)
class Detections:
    events: list[Detected]
    notes: list[str]


def detect(
    model: PathLike,
    file: Data,
    output: PathLike | None = None,
    *,
    start: str | None = None,
    rate: float | None = None,
) -> Detections:
    """The events or activities that a board would log for one file.

    `output` is a log for `report`, and needs `start`: when the recording began, as in 2025-03-01T09:00.
    """
    began = parse_time(start or "")
    if (output or start) and not (began and 1900 < began.year < 9000):
        raise ArmletError("A log needs the time of the first sample. Give it as in --start 2025-03-01T09:00.")
    if output:
        check_log_name(output)
    loaded = load_model(model)
    if not loaded.has_events:
        raise ArmletError(
            f"{model} finds no events. Train with --event or --find-activities, or use 'armlet predict'."
        )
    dataset, rate = read_for(loaded.pipeline, file, rate), loaded.pipeline.timing.rate
    if len({recording.source for recording in dataset.recordings}) > 1:
        raise ArmletError("That is several files, and each has its own clock. Give one at a time.")
    entries = []
    for recording in dataset.recordings:
        for event in loaded.play(loaded.pipeline.scale.frames(recording.samples))[1]:
            at = recording.start + event.start
            time = (began or datetime.min) + timedelta(seconds=at / rate)
            entries.append(entry_of(event._replace(start=at), time, rate, loaded.labels))
    if output:
        write_entries(output, entries)
    notes = [*dataset.notes] + ["Times count samples, so they leave the file's gaps out."] * (
        len(dataset.recordings) > 1
    )
    return Detections([Detected(e.sample / rate, e.duration, e.peak, e.label) for e in entries], notes)
