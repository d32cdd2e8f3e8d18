"""The plots of the rehabilitation measures. Each `draw_` function fills a matplotlib figure."""

import base64
import io
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array, Floats
from ..core.output import PathLike, staged_file
from ..core.recordings.plotting import plain_figure
from ..core.text import for_terminal
from .envelope import Envelope
from .ground_truth import GroundTruth
from .repetition_finder import Trial

Drawing = Callable[[Any], None]
MAIN, OTHER = "#2a74c9", "#c9702a"
_INCH = 25.4
_PANELS_PER_ROW = 3


def save(draw: Drawing, path: PathLike) -> None:
    with plain_figure() as figure, staged_file(path) as staging:
        draw(figure)
        figure.savefig(staging, format=Path(path).suffix[1:].lower(), dpi=110)


def embedded(draw: Drawing) -> str:
    """For the `src` of an image, so that a page is one file."""
    with plain_figure() as figure, io.BytesIO() as picture:
        draw(figure)
        figure.savefig(picture, format="png", dpi=110)
        return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()


def draw_repetitions(figure: Any, trials: Sequence[Trial]) -> None:
    figure.set_size_inches(12, 4)
    panel = figure.subplots()
    found = [repetition for trial in trials for repetition in trial.repetitions]
    top = 1.5 * max(max(trial.measured.max(), trial.envelope.level.max()) for trial in trials) or 1
    for number, trial in enumerate(trials):
        times = trial.origin + trial.envelope.times
        hidden = "_" if number else ""  # The legend leaves out a label that begins so.
        panel.plot(times, trial.envelope.rms, color="0.75", lw=0.6, label=hidden + "RMS across channels")
        panel.plot(times, trial.measured, color=MAIN, label=hidden + "envelope")
        moving = trial.envelope.is_artefact
        panel.fill_between(times, 0, 0.03 * top, where=moving, color="0.2", label=hidden + "motion artefact")
    for number, each in enumerate(found, 1):
        panel.axvspan(each.start, each.end, color=MAIN, alpha=0.08, lw=0)
        panel.annotate(number, (each.time, each.peak), (0, 7), textcoords="offset points", ha="center")
    panel.plot([each.time for each in found], [each.peak for each in found], "o", color=OTHER, label="peak")
    panel.set(ylim=(0, top), xlabel="seconds", ylabel="in the file's units")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)


def draw_boxes(figure: Any, panels: Mapping[str, Sequence[Floats]], labels: Sequence[str], unit: str) -> None:
    """A panel for each title, with a box for each label."""
    across = min(_PANELS_PER_ROW, len(panels))
    down = -(-len(panels) // across)
    figure.set_size_inches(9, max(4, 2.5 * down))
    for number, (title, values) in enumerate(panels.items(), 1):
        panel = figure.add_subplot(down, across, number, title=for_terminal(title)[:40])
        panel.boxplot(
            values, tick_labels=[for_terminal(label)[:12] for label in labels], medianprops={"color": OTHER}
        )
    figure.supxlabel("object")
    figure.supylabel(unit)


def draw_bars(figure: Any, names: Sequence[str], counts: Sequence[float], across: str, up: str) -> None:
    figure.set_size_inches(9, 3)
    panel = figure.subplots()
    step = -(-len(names) * max(2, *map(len, names)) // 70)
    panel.bar(range(len(counts)), counts, color=MAIN)
    panel.set_xticks(range(0, len(names), step), names[::step])
    panel.yaxis.get_major_locator().set_params(integer=True)
    panel.set(xlabel=across, ylabel=up)


def draw_calendar(figure: Any, days: Sequence[str], counts: Array) -> None:
    """A row for each day, and a column for each hour."""
    figure.set_size_inches(9, min(9, 1.4 + 0.3 * len(days)))
    panel = figure.subplots()
    step = -(-len(days) // 30)
    cells = panel.imshow(counts, cmap="Blues", aspect="auto", vmin=0, extent=(0, 24, len(days) - 0.5, -0.5))
    panel.set_yticks(range(0, len(days), step), days[::step])
    panel.set(xticks=range(0, 25, 2), xlabel="hour of the day")
    figure.colorbar(cells, label="events")


def draw_alignment(figure: Any, truth: GroundTruth, envelope: Envelope | None) -> None:
    figure.set_size_inches(12, 4)
    panel = figure.subplots()
    panel.plot(truth.times, truth.apertures, color=MAIN)
    panel.set_xlabel("seconds")
    panel.set_ylabel("aperture, mm", color=MAIN)
    if envelope:
        emg = panel.twinx()
        emg.plot(envelope.times, envelope.level, color=OTHER, lw=0.8)
        emg.set_ylabel("EMG envelope", color=OTHER)


def draw_marker_sheet(figure: Any, images: Sequence[Array], side: float, ruler: float) -> None:
    """In millimetres. Each image has a border of a quarter of its side."""
    width = ruler + 60
    height = 90.0
    left = 30.0
    figure.set_layout_engine("none")
    figure.set_size_inches(width / _INCH, height / _INCH)
    panel = figure.add_axes((0, 0, 1, 1))
    places = [(left, 65), (left + 30, 65), (left, 30), (left + ruler, 30)]
    for image, (x, y) in zip(images, places, strict=True):
        box = np.array([x, x, y, y]) + 0.75 * side * np.array([-1, 1, -1, 1])
        panel.imshow(image, cmap="gray", extent=box, interpolation="none")
        panel.plot(box[[0, 1, 1, 0, 0]], box[[2, 2, 3, 3, 2]], color="0.7", lw=0.4)
    panel.text(left + 45, 65, "Thumb and forefinger: cut on the lines.", va="center", size=9)
    words = f"The ruler: keep it in one piece.\nPrint so that the centres are {ruler:g} mm apart."
    panel.text(left + ruler / 2, 30, words, ha="center", va="center", size=9)
    panel.set(xlim=(0, width), ylim=(0, height))
    panel.set_axis_off()
