"""Named arrays, as NumPy's and MATLAB's files hold them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import IO

import numpy as np

from ...arrays import Array
from ...errors import DataError, UsageError, unknown
from .columns import by_name
from .headings import TIME, WORDS, key, kind_of
from .limits import MAX_CHANNELS, MAX_COLUMNS
from .plan import Plan
from .request import Request
from .sources import open_archive, parsed_as
from .table import ArrayTable, Table

_EMG_NAMES = ("emg", "semg", "rawemg", "emgdata")
_SAMPLE_NAMES = ("samples", "signals", "signal", "data", "x")
_MIN_SIZE = 8
"""A smaller array is not taken for the samples."""


def numpy_tables(file: IO[bytes], request: Request) -> Iterator[tuple[Table, Plan]]:
    path = request.source.path
    if file.read(2) == b"PK":
        open_archive(file, path)  # For its limits on size.
    file.seek(0)
    with parsed_as("NumPy arrays", path):
        try:
            loaded = np.load(file, allow_pickle=False)
            arrays = {"samples": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
        except ValueError as error:
            if "pickle" not in str(error):
                raise
            raise DataError(
                f"{path} is not plain arrays. Armlet loads no Python objects, since they can run code. "
                "Save arrays of numbers or of text, "
                "as in np.savez(path, emg=samples, labels=names, rate=200)."
            ) from error
    yield from tables_of({n: a for n, a in arrays.items() if isinstance(a, np.ndarray)}, "numpy", request)


def tables_of(arrays: Mapping[str, Array], layout: str, request: Request) -> Iterator[tuple[Table, Plan]]:
    """One array is the samples, or trials of them. Others give a value for each sample, trial or file."""
    path = request.source.path
    main = _samples_name(arrays, request)
    others = {name: array.squeeze() for name, array in arrays.items() if name != main}
    samples = arrays[main]
    if samples.ndim > 2:
        samples = np.atleast_1d(samples.squeeze())
    if not 1 <= samples.ndim <= 3 or not samples.size or (samples.dtype.names and samples.ndim > 1):
        raise DataError(f"{path} has an array of shape {samples.shape}. Save it as samples by channels.")
    if samples.ndim < 3:
        yield _table(str(path), main, samples, others, layout, request)
        return
    request.diagnostics.about(
        path, f"the array of shape {samples.shape} was read as {len(samples)} trials.", "trials"
    )
    for index, trial in enumerate(samples):
        own = {n: a[index] if a.ndim and len(a) == len(samples) else a for n, a in others.items()}
        yield _table(str(path / str(index + 1)), main, trial, own, layout, request)


def _samples_name(arrays: Mapping[str, Array], request: Request) -> str:
    path, wanted = request.source.path, request.settings.sheet
    if wanted and len(arrays) > 1:
        if wanted not in arrays:
            raise UsageError(f"{path}: {unknown('--sheet', wanted, arrays)}")
        return wanted
    names = {key(name): name for name in arrays}
    if known := [names[name] for name in (*_EMG_NAMES, *_SAMPLE_NAMES) if name in names]:
        return known[0]
    large = [name for name, array in arrays.items() if array.size >= _MIN_SIZE and not _role(name)]
    if len(large) != 1:
        raise DataError(
            f"{path} has no array named emg. Name the one with the samples with --sheet: "
            f"it has {', '.join(arrays) or 'none'}."
        )
    return large[0]


def _role(name: str) -> str | None:
    name = "label" if key(name) == "y" else key(name)
    for role, names in WORDS.items():
        if name in names or name[:-1] in names:  # The second allows a plural.
            return role
    if TIME.fullmatch(name):
        return "time"
    return "rate" if kind_of(name) == "rate" else None


def _table(
    name: str, main: str, samples: Array, others: Mapping[str, Array], layout: str, request: Request
) -> tuple[Table, Plan]:
    if samples.dtype.names:
        titles = [field for field in samples.dtype.names if samples[field].ndim == 1]
        columns = [samples[field] for field in titles]
    else:
        columns = _columns(name, samples.reshape(len(samples), -1), request)
        titles = [f"emg{n + 1}" if key(main) in _EMG_NAMES else "" for n in range(len(columns))]
    fixed = {}
    for title, array in others.items():
        role = _role(title)
        if array.shape == (len(columns[0]),):
            titles.append(role if role and role not in ("time", "rate", *titles) else title)
            columns.append(array)
        elif role == "rate" and array.size == 1 and array.dtype.kind in "iuf":
            fixed[role] = float(array)
        elif role in WORDS and array.size == 1:
            fixed[role] = f"{array.item():.10g}" if array.dtype.kind == "f" else str(array.astype(str))
        elif role:
            raise DataError(
                f"{name} has {len(columns[0])} samples, but its {title} has the shape {array.shape}. "
                "Give one value for each sample, or one for all."
            )
    table = ArrayTable(name, titles if any(titles) else [], columns, request)
    return table, replace(by_name(table), layout=layout, **fixed)


def _columns(name: str, samples: Array, request: Request) -> list[Array]:
    """Time runs along the longer side."""
    if samples.shape[1] > len(samples) and samples.shape[1] > MAX_CHANNELS:
        request.diagnostics.about(name, "the array is wider than long, so each row was taken as a channel.")
        samples = samples.T
    return list(samples.T[: MAX_COLUMNS + 1])
