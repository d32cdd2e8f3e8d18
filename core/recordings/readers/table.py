"""A file of any format as columns, read a block of rows at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...arrays import Array, Floats, Ints
from ...errors import DataError
from .headings import key
from .limits import MAX_COLUMNS
from .numerals import LARGEST
from .request import Request

BLOCK_ROWS = 1 << 15
HEAD_ROWS = 1000


@dataclass(frozen=True)
class Block:
    numbers: Floats
    words: list[Array]
    """A column each, of text or of the numbers that stand for it."""
    lines: Ints
    """Each row's number in the file, from 1."""
    skipped: Ints
    """For each row, how many bad ones were left out just before it."""

    def take(self, rows: Array | slice) -> Self:
        words = [column[rows] for column in self.words]
        return type(self)(self.numbers[rows], words, self.lines[rows], self.skipped[rows])


class Table(ABC):
    row_word = "line"
    preamble: Sequence[str] = ()
    """The lines above the samples, comments included."""
    is_log = False
    """Whether a device's other messages may stand among the samples."""

    def __init__(self, name: str, titles: Sequence[str], width: int, request: Request) -> None:
        if width > MAX_COLUMNS:
            raise DataError(
                f"{name} has more than {MAX_COLUMNS} columns. Save it with a row for each sample."
            )
        self.name = name
        self.titles = list(titles)
        self.width = width
        self.request = request

    @abstractmethod
    def blocks(self, numeric: Sequence[int], textual: Sequence[int]) -> Iterator[Block]:
        """These columns of all the rows. It can be called once."""

    @abstractmethod
    def preview(self, column: int) -> Floats | str:
        """The first values of a numeric column, or one cell of any other."""

    @property
    def header(self) -> list[str]:
        """The keys of the titles. It is empty if there are none."""
        return list(map(key, self.titles))

    def title(self, column: int) -> str:
        return (self.titles[column] if column < len(self.titles) else "") or f"column {column + 1}"

    def place(self, line: int) -> str:
        return f"{self.name}, {self.row_word} {line}"

    def error(self, line: int, cause: str) -> DataError:
        return DataError(f"{self.place(line)}: {cause}")

    def bad_row(self, line: int, cause: str, remedy: str = "Correct it", times: int = 1) -> None:
        """Refuse the file, or note that the row is left out."""
        if not (self.request.settings.skip_bad_rows or self.is_log):
            raise self.error(line, f"{cause}. {remedy}, or give --skip-bad-rows.")
        self.request.diagnostics.about(
            self.place(line), f"{cause}, so the row was left out.", "bad row", times
        )

    def no_rows(self) -> DataError:
        return DataError(f"{self.name} has no rows of samples. Record it again, or leave it out.")


class ArrayTable(Table):
    """Columns that are in memory."""

    row_word = "sample"

    def __init__(self, name: str, titles: Sequence[str], columns: Sequence[Array], request: Request) -> None:
        super().__init__(name, titles, len(columns), request)
        self._columns = columns

    def preview(self, column: int) -> Floats | str:
        values = self._columns[column][:HEAD_ROWS]
        if values.dtype.kind not in "iufb":
            return str(values[0]) if len(values) else ""
        return values[np.isfinite(values)].astype(float)

    def blocks(self, numeric: Sequence[int], textual: Sequence[int]) -> Iterator[Block]:
        if wrong := [column for column in numeric if self._columns[column].dtype.kind not in "iufb"]:
            raise DataError(f"{self.title(wrong[0])} of {self.name} is not real numbers. Check --columns.")
        last = 0
        for start in range(0, len(self._columns[numeric[0]]), BLOCK_ROWS):
            rows = slice(start, start + BLOCK_ROWS)
            with np.errstate(invalid="ignore", over="ignore"):
                numbers = np.column_stack([self._columns[column][rows].astype(float) for column in numeric])
            is_usable = np.abs(numbers) < LARGEST
            if len(bad := np.argwhere(~is_usable)):
                row, column = bad[0]
                cause = f"{self.title(numeric[column])} is {numbers[row, column]:g}"
                self.bad_row(start + row + 1, cause, times=len(np.unique(bad[:, 0])))
            if len(kept := np.flatnonzero(is_usable.all(1))):
                lines = start + kept + 1
                words = [self._columns[column][rows][kept] for column in textual]
                yield Block(numbers[kept], words, lines, np.diff(lines, prepend=last) - 1)
                last = lines[-1]
        if not last:
            raise self.no_rows()
