"""The table of file formats. To add one, write its reader and add a row."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import PurePath
from typing import IO

from .decoding import lines_of
from .edf import edf_tables
from .layouts import layout_of
from .matlab import matlab_tables
from .named_layouts import MYO7_NAME, myo7_tables
from .plan import Plan
from .request import Request
from .table import Table
from .text_table import TextTable
from .variables import numpy_tables
from .workbook import workbook_tables


@dataclass(frozen=True)
class FileFormat:
    reader: Callable[[IO[bytes], Request], Iterator[tuple[Table, Plan]]]
    """From the open file to each table in it, with what the file says about its columns."""
    suffixes: tuple[str, ...] = ()
    """In lower case."""
    file_name: re.Pattern[str] | None = None
    """For a format that is known by its files' whole names, since their suffix says too little."""

    def matches(self, path: PurePath) -> bool:
        if self.file_name and self.file_name.fullmatch(path.name):
            return True
        return path.suffix.lower() in self.suffixes


def _text_tables(file: IO[bytes], request: Request) -> Iterator[tuple[Table, Plan]]:
    path = request.source.path
    yield layout_of(TextTable(str(path), lines_of(file, path, request.settings.encoding), request))


TEXT = FileFormat(_text_tables, (".csv", ".tsv", ".txt", ".log"))
FORMATS = (
    TEXT,
    FileFormat(workbook_tables, (".xlsx", ".xlsm")),
    FileFormat(edf_tables, (".edf", ".bdf")),
    FileFormat(numpy_tables, (".npy", ".npz")),
    FileFormat(matlab_tables, (".mat",)),
    FileFormat(myo7_tables, file_name=MYO7_NAME),
)
"""A file is read by the first that matches it."""


def format_of(path: PurePath) -> FileFormat | None:
    return next((each for each in FORMATS if each.matches(path)), None)


def known_suffixes() -> tuple[str, ...]:
    return tuple(suffix for each in FORMATS for suffix in each.suffixes)
