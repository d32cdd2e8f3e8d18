"""Writing recordings."""

import csv
from pathlib import Path

from .recording import Recording, channel_name


def write_plain(recording: Recording, path: Path) -> None:
    """Write a recording in the plain format, with a time column if its rate is known."""
    names = (*recording.label_names, "")
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(
            ["time"] * bool(recording.rate) + [*map(channel_name, range(recording.samples.shape[1])), "label"]
        )
        for index, (row, code) in enumerate(zip(recording.samples, recording.label_codes, strict=True)):
            time = [f"{index / recording.rate:.6f}"] if recording.rate else []
            writer.writerow([*time, *(f"{value:.10g}" for value in row), names[code]])
