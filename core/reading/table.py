"""Delimited text as columns of numbers and words, however it was saved."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np

from ..arrays import Floats, Ints
from ..errors import ArmletError
from ..recording import UNLABELLED

_SEPARATORS = ("\t", ";", ",", "|", " ")
_HEAD_LINES = 200
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+")
_LARGEST = 1e30

Words = tuple[Ints, tuple[str, ...]]
"""A text column: each row's index into its distinct values, and those. An empty cell is UNLABELLED."""


class Table:
    """`header` holds the column names in lower case, letters and digits only. It is empty if none."""

    def __init__(self, name: str, text: str, is_heading: Callable[[str], bool], notes: list[str]) -> None:
        self.name, self._text, self._notes = name, text, notes
        self._skip = 0
        self._titles: list[str] = []
        self.header: list[str] = []
        self.separator = max(_SEPARATORS, key=self._plausibility)
        for line, cells in islice(self._lines(self.separator), _HEAD_LINES):
            names = [re.sub(r"[\W_]+", "", cell.lower()) for cell in cells]
            if len(cells) > 1 and _numeric_share(cells) > 0.6:
                self._skip = self._skip if self.header else line - 1
                self.width = max(len(self.header), len(cells))
                return
            if sum(map(is_heading, names)) > sum(map(is_heading, self.header)):
                self.header, self._titles, self._skip = names, cells, line
        self.width = len(self.header)

    def _plausibility(self, separator: str) -> tuple[float, int]:
        """The true separator gives rows of one width, header included, that are mostly numbers."""
        try:
            rows = [cells for _, cells in islice(self._lines(separator), _HEAD_LINES)]
        except ArmletError:
            return 0, 0
        width = int(np.median([len(cells) for cells in rows] or [0]))
        numbers = sum(_number(cell) is not None for cells in rows for cell in cells)
        if width < 2 or not numbers:
            return (0.5 if numbers else 0), width
        # Decimal commas split a row into more numbers than its real separator does.
        return 1 + (separator in "\t;|") + (separator != " "), numbers

    def _lines(self, separator: str) -> Iterator[tuple[int, list[str]]]:
        """The line number and cells of each row that is neither empty nor a comment."""
        reader = csv.reader(_split_lines(self._text), delimiter=separator, skipinitialspace=True)
        try:
            for row in reader:
                cells = [cell.strip() for cell in row]
                while cells and not cells[-1]:
                    cells.pop()
                is_comment = bool(cells) and cells[0].startswith(("#", "%", "//"))
                if cells and not (is_comment and (len(cells) < 2 or _numeric_share(cells[1:]) < 0.5)):
                    yield reader.line_num, cells
                elif is_comment and len(cells) > 1 and not self.header and not self._skip:
                    yield reader.line_num, cells  # NumPy's savetxt writes its header as a comment.
        except csv.Error as error:
            raise self.error(reader.line_num, f"{error}. Look for a quote that is not closed.") from error

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        for line, cells in self._lines(self.separator):
            if line > self._skip and cells != self._titles:
                yield line, cells

    def error(self, line: int, cause: str) -> ArmletError:
        return ArmletError(f"{self.name}, line {line}: {cause}")

    def line_of(self, row: int) -> int:
        return next(islice(self._rows(), row, None))[0]

    def read(self, numeric: Sequence[int], textual: Sequence[int]) -> tuple[Floats, list[Words]]:
        """The given columns. NumPy parses a clean file; anything else goes cell by cell."""
        if next(self._rows(), None) is None:
            raise ArmletError(f"{self.name} has no rows of samples. Record it again, or leave it out.")
        try:
            numbers, words = self._read_clean(numeric, textual)
        except ValueError:
            numbers, words = self._read_untidy(numeric, textual)
        return numbers, [_distinct(column) for column in words]

    def _read_clean(self, numeric: Sequence[int], textual: Sequence[int]) -> tuple[Floats, list[list[str]]]:
        kinds = [(str(index), "f8" if index in numeric else "O") for index in range(self.width)]
        rows = np.loadtxt(
            io.BytesIO(self._text.encode()),
            dtype=kinds,
            delimiter=self.separator,
            comments=None,
            quotechar='"',
            skiprows=self._skip,
            ndmin=1,
            encoding="utf-8",
        )
        numbers = np.column_stack([rows[str(index)] for index in numeric])
        words = [rows[str(index)].tolist() for index in textual]
        has_stray_quotes = any(word.lstrip().startswith('"') for column in words for word in set(column))
        if (
            not np.abs(numbers).max() < _LARGEST
            or has_stray_quotes
            or self.width > (len(self.header) or self.width)
        ):
            raise ValueError("not clean")
        return numbers, words

    def _read_untidy(self, numeric: Sequence[int], textual: Sequence[int]) -> tuple[Floats, list[list[str]]]:
        rows = list(self._rows())
        width, needed = len(self.header) or self.width, max(numeric) + 1
        if len(rows) > 1 and len(rows[-1][1]) < needed:
            self._notes.append(
                f"{self.name}, line {rows.pop()[0]}: the last line is incomplete and was left out."
            )
        self._check_commas(rows, numeric)
        numbers = np.empty((len(rows), len(numeric)))
        for index, (line, cells) in enumerate(rows):
            if len(cells) > width:
                raise self.error(
                    line,
                    f"{len(cells)} cells where {width} are expected. Quote text that holds a separator.",
                )
            cells += [""] * (width - len(cells))
            numbers[index] = [self._cell(line, cells, column) for column in numeric]
        return numbers, [[cells[column] for _, cells in rows] for column in textual]

    def _cell(self, line: int, cells: list[str], column: int) -> float:
        value = _number(cells[column])
        if value is None or not abs(value) < _LARGEST:
            title = self._titles[column] if self.header else f"column {column + 1}"
            found = (
                f"holds {cells[column][:40]!r}, which is not a usable number" if cells[column] else "is empty"
            )
            raise self.error(line, f"{title} {found}. Correct the cell, or remove the row.")
        return value

    def _check_commas(self, rows: list[tuple[int, list[str]]], numeric: Sequence[int]) -> None:
        """Refuse numbers whose comma may be either a decimal mark or a thousands separator."""
        doubtful = None
        for line, cells in rows:
            for cell in (cells[column] for column in numeric if column < len(cells) and "," in cells[column]):
                if not _GROUPED.fullmatch(cell):
                    return
                doubtful = doubtful or (line, cell)
        if doubtful:
            raise self.error(
                doubtful[0],
                f"the comma in {doubtful[1]!r} may be a decimal mark or a thousands separator. "
                "Save the file with decimal points and no thousands separators.",
            )


def _split_lines(text: str) -> Iterator[str]:
    """Lazily, since most callers want only the head of a large file."""
    return (match.group() for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _number(cell: str) -> float | None:
    try:
        return float(cell.replace(",", ".").replace("\u2212", "-").replace("_", "?"))
    except ValueError:
        return None


def _numeric_share(cells: list[str]) -> float:
    filled = [_number(cell) for cell in cells if cell]
    return sum(value is not None and math.isfinite(value) for value in filled) / max(1, len(filled))


def _distinct(column: list[str]) -> Words:
    tidy = {word: unicodedata.normalize("NFC", word.strip()) for word in dict.fromkeys(column)}
    names = tuple(name for name in dict.fromkeys(tidy.values()) if name)
    index = {name: code for code, name in enumerate(names)}
    codes = {word: index.get(name, UNLABELLED) for word, name in tidy.items()}
    return np.fromiter(map(codes.__getitem__, column), np.int32, len(column)), names
