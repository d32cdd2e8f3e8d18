"""EDF and BDF files, with their annotations as labels."""

from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np

from ...errors import DataError
from .columns import column_named, columns_named
from .events import Event, Events
from .headings import key, kind_of
from .plan import Plan
from .request import Request
from .sources import parsed_as
from .table import ArrayTable, Table

_KIND = "EDF or BDF"
_NOT_LABELS = ("recording starts", "recording ends")


def edf_tables(file: IO[bytes], request: Request) -> Iterator[tuple[Table, Plan]]:
    import edfio

    path, settings = request.source.path, request.settings
    content = file.read()
    read = edfio.read_bdf if content[:1] == b"\xff" else edfio.read_edf
    with parsed_as(_KIND, path) as warnings:
        edf = read(content, header_encoding="latin-1")
        if not edf.is_continuous:
            raise DataError(f"{path} has pauses between its records (EDF+D). Export each part on its own.")
        signals = edf.signals
        titles = [signal.label.strip() for signal in signals]
        rates = [signal.sampling_frequency for signal in signals]
        names = ArrayTable(str(path), titles, [np.zeros(0)] * len(titles), request)
        channels = columns_named(names, settings.columns) if settings.columns else _emg(names, rates)
        axes = tuple(n for n, title in enumerate(titles) if kind_of(key(title)) == "accelerometer")
        given = (getattr(settings, f"{role}_column") for role in ("label", "subject", "session", "time"))
        named = [column_named(names, name, "its use") for name in given if name and name.lower() != "none"]
        used = {*channels, *axes, *named}
        rate = max(rates[channel] for channel in channels)
        if slower := [titles[channel] for channel in channels if rates[channel] != rate]:
            raise DataError(
                f"{path} has {slower[0]} at another rate than {rate:g} Hz. "
                "Choose signals of one rate with --columns."
            )
        length = len(signals[channels[0]].digital)
        columns = [
            _at_length(signal.data, length) if n in used else np.zeros(0) for n, signal in enumerate(signals)
        ]
        units = tuple(signals[channel].physical_dimension.replace("Â", "") for channel in channels)
        events = _events(edf.annotations, request)
    for warning in warnings:
        request.diagnostics.about(path, f"{str(warning.message).rstrip('.')}.")
    plan = Plan(channels, axes, layout="edf", are_named=True, units=units, events=events, rate=rate)
    yield ArrayTable(str(path), titles, columns, request), plan


def _emg(names: Table, rates: Sequence[float]) -> tuple[int, ...]:
    if marked := tuple(n for n, name in enumerate(names.header) if "emg" in name):
        return marked
    unknown = [n for n, name in enumerate(names.header) if not kind_of(name)]
    fastest = tuple(n for n in unknown if rates[n] == max(rates[other] for other in unknown))
    if not fastest:
        raise DataError(
            f"{names.name} has no signal that may be EMG. Name one with --columns: {names.titles}."
        )
    taken = ", ".join(map(names.title, fastest))
    text = f"no signal is marked as EMG, so these were taken: {taken}. To choose, give --columns."
    names.request.diagnostics.about(names.name, text)
    return fastest


def _at_length(values: Any, length: int) -> Any:
    """A slower signal holds each value until its next."""
    return values if len(values) == length else values[np.arange(length) * len(values) // length]


def _events(annotations: Sequence[Any], request: Request) -> Events | None:
    """If some have a duration, those that have none are remarks. Otherwise each lasts until the next."""
    annotations = [a for a in annotations if a.text.lower() not in _NOT_LABELS]
    lasting = [Event(a.onset, a.onset + a.duration, a.text) for a in annotations if a.duration]
    if lasting and len(lasting) < len(annotations):
        remark = next(a.text for a in annotations if not a.duration)
        text = f"annotations with no duration, such as {remark!r}, are not labels."
        request.diagnostics.about(request.source.path, text, "remarks")
    events = lasting or [Event(a.onset, None, a.text) for a in annotations]
    return Events("its annotations", events) if events else None
