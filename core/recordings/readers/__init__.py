"""Reading DATA: the plain format, devices' and data sets' layouts, and any other table."""

import statistics
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...errors import ArmletError
from ...settings import Settings
from ..recording import Dataset, Gaps, Recording, same_rate
from .assembly import Piece
from .diagnostics import ReadDiagnostics
from .request import Data, Files, described
from .stream import pieces_of, with_rate

__all__ = ["Data", "Files", "Piece", "ReadDiagnostics", "described", "read", "read_pieces"]


def read(
    data: Data,
    rate: float | None = None,
    *,
    usual_rate: float | None = None,
    usual_channels: int | None = None,
) -> Dataset:
    """Read recordings. `Files(paths, Settings(...))` as `data` says how, where they do not show it.

    `rate` is what the user says the rate is; files that say otherwise are refused. `usual_rate`
    is a model's, and only sets the grid for layouts that need one. If `usual_channels` are the EMG
    and the accelerometer together, that is read too.
    """
    if isinstance(data, Dataset):
        return replace(data, rate=Settings(rate=rate).rate or data.rate)
    diagnostics = ReadDiagnostics()
    recordings = _joined(read_pieces(data, diagnostics, rate, usual_rate, usual_channels))
    rate = _common_rate(recordings, diagnostics)
    notes = (*diagnostics.notes, *_lookalike_labels(recordings))
    gaps = Gaps(*(diagnostics.totals[name] for name in ("breaks", "dropouts", "missing samples")))
    return Dataset(tuple(recordings), rate, notes, diagnostics.columns, gaps)


def read_pieces(
    data: Data,
    diagnostics: ReadDiagnostics,
    rate: float | None,
    usual_rate: float | None,
    usual_channels: int | None,
) -> Iterator[Piece]:
    """The same a piece at a time. The notes gather in `diagnostics`."""
    data = described(data, Settings())
    if isinstance(data, Files):
        return pieces_of(with_rate(data, rate), diagnostics, usual_rate, usual_channels)
    for note in data.notes:
        diagnostics.note(note)
    return (Piece(replace(recording, rate=rate or data.rate), False) for recording in data.recordings)


def _joined(pieces: Iterable[Piece]) -> list[Recording]:
    """A bytearray grows in place, so a long recording is never in memory twice."""
    runs: list[tuple[Recording, bytearray, bytearray]] = []
    rates: dict[str, float | None] = {}
    for recording, continues in pieces:
        first, samples, codes = runs.pop() if continues else (recording, bytearray(), bytearray())
        samples += np.ascontiguousarray(recording.samples, np.float64).data
        codes += np.ascontiguousarray(recording.label_codes, np.int32).data
        shape = np.empty((0, recording.samples.shape[1]))
        runs.append((replace(recording, samples=shape, label_codes=shape, start=first.start), samples, codes))
        rates[recording.source] = recording.rate
    return [
        replace(
            recording,
            samples=np.frombuffer(samples).reshape(-1, recording.samples.shape[1]),
            label_codes=np.frombuffer(codes, np.int32),
            rate=rates[recording.source],
        )
        for recording, samples, codes in runs
    ]


def _lookalike_labels(recordings: list[Recording]) -> list[str]:
    spellings: dict[str, list[str]] = {}
    for label in dict.fromkeys(label for recording in recordings for label in recording.label_names):
        plain = unicodedata.normalize("NFKC", label).casefold().removesuffix(".0").rstrip(".")
        spellings.setdefault(plain, []).append(label)
    return [
        f"The labels {' and '.join(map(repr, alike))} are two classes. If they are one, spell them alike."
        for alike in spellings.values()
        if len(alike) > 1
    ]


def _common_rate(recordings: list[Recording], diagnostics: ReadDiagnostics) -> float | None:
    timed = {recording.source: recording.rate for recording in recordings if recording.rate}
    if not timed:
        return None
    rate = statistics.median_low(timed.values())
    for source in dict.fromkeys(recording.source for recording in recordings):
        if source not in timed:
            diagnostics.about(source, f"the rate is not given, and was taken to be the others' {rate:g} Hz.")
        elif not same_rate(timed[source], rate):
            raise ArmletError(
                f"{source} gives {timed[source]:g} Hz, but other files are at {rate:g} Hz. "
                f"Give recordings of one rate together, or convert them with --resample {rate:g}."
            )
    return rate
