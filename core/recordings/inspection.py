"""Looking at recordings before there is a model."""

from collections import Counter
from dataclasses import dataclass

from ..arguments import checked
from ..output import PathLike
from ..settings import Settings
from ..text import natural_order
from .plotting import check_plot_name
from .plotting import plot as draw
from .quality import ChannelQuality, channel_quality, is_envelope, repeated_rows
from .readers import Data, read
from .recording import ColumnUse, Gaps

_NOTED_REPEATS = 0.2


@dataclass(frozen=True)
class Inspection:
    """What `inspect` found.

    Attributes:
        layouts: Which readers took the files.
        samples: Of one channel, in all the recordings.
        stretches_by_label: How many unbroken runs each label has.
        unlabelled: The samples with no label.
        quality: An entry for each channel.
        unit: Of the EMG; empty if the files do not say.
        columns: What each column was taken to be.
        repeated_rows: Those that equal the row before.
    """

    files: int
    layouts: list[str]
    channels: int
    samples: int
    rate: float | None
    labels: list[str]
    samples_by_label: dict[str, int]
    stretches_by_label: dict[str, int]
    unlabelled: int
    subjects: list[str]
    sessions: list[str]
    quality: list[ChannelQuality]
    notes: list[str]
    unit: str
    columns: list[ColumnUse]
    gaps: Gaps
    repeated_rows: int


@checked
def inspect(
    data: Data, rate: float | None = None, *, settings: Settings | None = None, plot: PathLike | None = None
) -> Inspection:
    """Say what recordings hold, and how good the signal on each channel is.

    Args:
        data: The recordings.
        rate: Samples a second, where the files do not say.
        settings: The reading options.
        plot: A .png, .svg or .pdf file to draw the signals and their spectra in.

    Returns:
        The counts, the labels and each channel's quality.
    """
    if plot:
        check_plot_name(plot)
    dataset = read(data, rate, settings=settings)
    recordings, labels = dataset.recordings, dataset.labels
    samples, stretches = Counter[str](), Counter[str]()
    for recording in recordings:
        for label, start, stop in recording.stretches():
            samples[label] += stop - start
            stretches[label] += 1
    total = sum(len(recording.samples) for recording in recordings)
    quality = channel_quality(dataset)
    notes, repeated = list(dataset.notes), repeated_rows(dataset)
    for problem in dict.fromkeys(problem for channel in quality for problem in channel.problems):
        notes.append(f"{', '.join(c.name for c in quality if problem in c.problems)}: {problem}.")
    # One or two quiet channels repeat by chance, and the UCI layout has its own note.
    is_held = repeated > _NOTED_REPEATS * total and dataset.channels > 2 and recordings[0].layout != "uci"
    if is_held and dataset.rate:
        notes.append(
            f"{repeated / total:.0%} of the rows repeat the one before, so the true rate may be about "
            f"{dataset.rate * (1 - repeated / total):.0f} Hz."
        )
    if is_envelope([recording.samples for recording in recordings], dataset.rate or 200):
        notes.append("The signal looks like an envelope, not raw EMG. Training will keep its level.")
    if dataset.rate is None:
        notes.append("The files do not give their rate. Training needs --rate.")
    if plot:
        draw(dataset, plot)
    return Inspection(
        files=len({recording.source for recording in recordings}),
        layouts=sorted({recording.layout for recording in recordings}),
        channels=dataset.channels,
        samples=total,
        rate=dataset.rate,
        labels=list(labels),
        samples_by_label={label: samples[label] for label in labels},
        stretches_by_label={label: stretches[label] for label in labels},
        unlabelled=total - samples.total(),
        subjects=sorted({recording.subject for recording in recordings} - {""}, key=natural_order),
        sessions=sorted({recording.session for recording in recordings} - {""}, key=natural_order),
        quality=quality,
        notes=notes,
        unit=recordings[0].unit,
        columns=list(dataset.columns),
        gaps=dataset.gaps,
        repeated_rows=repeated,
    )
