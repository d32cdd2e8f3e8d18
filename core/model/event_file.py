"""The file of logged events: CSV, with a row for each."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ..dsp.mean_mav import MEAN_MAV_BITS
from ..errors import UsageError
from ..output import PathLike, staged_file
from ..recordings.small_table import Row, read_rows, write_rows
from .events import Event

VERSION = 1
_COLUMNS = ("time", "duration", "peak", "label", "lost", "sample", "version")


@dataclass(frozen=True)
class Entry:
    """One logged event."""

    time: datetime
    """Of the start, as the wearer's clock showed it."""
    duration: float
    """Seconds."""
    peak: float
    """The highest mean MAV of a window, in the frames' counts."""
    label: str
    lost: int = 0
    """Events just before this one that the board counted and had no room for."""
    sample: int = 0
    """The index of the first sample, on the board's clock or in the file."""


def entry_of(event: Event, time: datetime, rate: float, labels: Sequence[str]) -> Entry:
    label = labels[event.class_index] if event.class_index < len(labels) else "unknown"
    peak = round(event.peak / 2**MEAN_MAV_BITS, 2)
    return Entry(time, round(event.duration / rate, 3), peak, label, sample=event.start)


def parse_time(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text.strip())
    except ValueError:
        return None


def check_log_name(path: PathLike) -> None:
    if Path(path).suffix.lower() != ".csv":
        raise UsageError(f"Events are written as CSV. Give -o a name that ends in .csv, not {path}.")


def write_entries(path: PathLike, entries: Iterable[Entry]) -> None:
    rows = (
        (e.time.isoformat(timespec="milliseconds"), e.duration, e.peak, e.label, e.lost, e.sample, VERSION)
        for e in entries
    )
    with staged_file(path) as staging:
        write_rows(staging, _COLUMNS, rows)


def read_entries(path: Path) -> list[Entry]:
    return [_entry(row) for row in read_rows(path, _COLUMNS[:3])]


def _entry(row: Row) -> Entry:
    if (version := row.number("version", VERSION)) > VERSION:
        raise row.error(f"it is of version {version:g}, and this Armlet reads {VERSION}. Upgrade Armlet.")
    if not (time := parse_time(row.text("time"))):
        raise row.error(f"{row.text('time')[:40]!r} is not a time such as 2025-03-01T14:30:00. Correct it.")
    duration, peak, lost = row.number("duration"), row.number("peak"), row.number("lost", 0)
    if min(duration, peak, lost) < 0:
        raise row.error("a value is below 0. Correct it.")
    return Entry(time, duration, peak, row.text("label") or "event", int(lost), int(row.number("sample", 0)))
