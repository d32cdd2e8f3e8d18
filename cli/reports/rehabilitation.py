"""What the commands for rehabilitation print."""

from __future__ import annotations

from dataclasses import asdict, astuple
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.text import in_brief
from . import Report, percent, table

if TYPE_CHECKING:
    from ...analysis.aperture.study import Aperture
    from ...analysis.event_detection import Detections
    from ...analysis.event_report import Summary
    from ...analysis.repetitions import Repetitions
    from ...analysis.video import Video
    from ...hostlink.link.event_log import Log

_TITLES = {
    "wearers": "Spearman's rho of peak against aperture",
    "normality": "Normality, by Shapiro and Wilk",
    "friedman": "Friedman's test",
    "wilcoxon": "Wilcoxon's tests, corrected by Bonferroni",
    "regression": "Mean absolute error of each wearer's model on held-out repetitions",
}


def _figures(rows: list[Any]) -> list[str]:
    return table([[*map(in_brief, row)] for row in rows])


def detections(result: Detections) -> Report:
    rows = [[f"{e.time:.2f}", f"{e.duration:.2f}", e.peak, e.label] for e in result.events]
    lines = _figures([["start, s", "seconds", "peak", "label"], *rows]) if rows else []
    return Report(asdict(result), [*lines, f"Found {len(rows)}."])


def log(result: Log, output: Path) -> Report:
    counted = f"The board has counted {result.total} in {result.seconds:.0f} s."
    return Report(asdict(result), [f"Added {result.events} events to {output}. {counted}"])


def summary(result: Summary, output: Path) -> Report:
    rows = [("day", "events", "seconds"), *(astuple(day)[:3] for day in result.days)]
    return Report(asdict(result), [*_figures(rows), f"Wrote {output}."])


def repetitions(result: Repetitions) -> Report:
    rows: list[list[Any]] = [["", "time, s", "from", "to", "peak", "of maximum"]]
    rows += [
        [number, *(f"{time:.2f}" for time in (r.time, r.start, r.end)), r.peak, percent(r.normalised)]
        for number, r in enumerate(result.repetitions, 1)
    ]
    if not result.maximum:
        rows = [row[:-1] for row in rows]
    lines = _figures(rows) if result.repetitions else []
    found = f"Found {len(result.repetitions)} repetitions."
    if result.artefact_seconds:
        found += f" Motion artefacts were bridged for {result.artefact_seconds:g} s."
    return Report(asdict(result), [*lines, found])


def aperture(result: Aperture, output: Path) -> Report:
    lines = []
    for name, rows in result.tables().items():
        unit = f", in {result.unit or 'steps of the labels'}" if name == "regression" else ""
        lines += [_TITLES[name] + unit, *_figures(rows), ""]
    return Report(asdict(result), [*lines, f"Report: {output / 'report.html'}"])


def video(result: Video, output: Path) -> Report:
    lines = [
        f"Measured {result.measured} of {result.frames} frames, at "
        f"{result.millimetres_a_pixel:.3f} mm a pixel: {result.narrowest:.1f} to {result.widest:.1f} mm."
    ]
    if result.correlation is not None:
        lines.append(
            f"Aligned with the EMG by {result.shift:+.2f} s, with a correlation of {result.correlation:.2f}."
        )
    return Report(asdict(result), [*lines, f"Wrote {output}."])
