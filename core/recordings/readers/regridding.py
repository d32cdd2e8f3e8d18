"""Tables whose rows are not samples, presented as ones whose rows are."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints
from .columns import by_name
from .named_layouts import MYO_CHANNELS, MYO_RATE
from .plan import Plan
from .table import Block, Table

UCI_RATE = 200.0
_UCI_HEADER = {"time", "class", *(f"channel{n}" for n in range(1, 9))}
_LONGEST_HOLD_MS = 60_000
_NOTED_HOLD_MS = 250


class Myo4(Table):
    """A row is 8 consecutive samples of 8 channels, then the label."""

    _SAMPLES, _CHANNELS = 8, len(MYO_CHANNELS)
    plan = Plan("myo4", MYO_CHANNELS, label=_CHANNELS, has_numbered_labels=True, usual_rates=(MYO_RATE,))

    @classmethod
    def fits(cls, table: Table) -> bool:
        """A Myo's values are bytes, which tells it from most grids of 64 electrodes."""
        width = cls._SAMPLES * cls._CHANNELS + 1
        if table.titles or table.width != width or table.request.settings.columns:
            return False
        columns = [table.glimpse(column) for column in (0, width // 2, width - 2, width - 1)]
        return all(not isinstance(c, str) and np.isin(c, range(-128, 128)).all() for c in columns)

    def __init__(self, rows: Table) -> None:
        channels = [f"columns {n + 1}, {n + 9}, ..., {n + 57}" for n in MYO_CHANNELS]
        super().__init__(rows.name, [*channels, "column 65"], self._CHANNELS + 1, rows.request)
        self._rows = rows

    def glimpse(self, column: int) -> Floats | str:
        return self._rows.glimpse(column if column < self._CHANNELS else self._rows.width - 1)

    def blocks(self, numeric: Sequence[int], textual: Sequence[int]) -> Iterator[Block]:
        for block in self._rows.blocks(range(self._rows.width), []):
            labels, lines = (np.repeat(each, self._SAMPLES) for each in (block.numbers[:, -1], block.lines))
            rows = np.column_stack([block.numbers[:, :-1].reshape(-1, self._CHANNELS), labels])
            skipped = np.kron(block.skipped, [self._SAMPLES] + [0] * (self._SAMPLES - 1))
            yield Block(rows[:, numeric], [rows[:, column] for column in textual], lines, skipped)


class Uci(Table):
    """Time is in uneven milliseconds, and each sample is repeated until the next arrives."""

    @staticmethod
    def fits(table: Table) -> bool:
        header, settings = set(table.header), table.request.settings
        is_usual = header >= _UCI_HEADER or header - {""} | {"class"} == _UCI_HEADER
        return is_usual and not (settings.time_column or settings.time_unit or "channel9" in header)

    def __init__(self, rows: Table) -> None:
        super().__init__(rows.name, rows.titles, rows.width, rows.request)
        self._rows, self._time = rows, rows.header.index("time")
        self._rate = self.request.settings.rate or self.request.usual_rate or UCI_RATE
        label = self.header.index("class") if "class" in self.header else None
        plan = replace(by_name(self, "uci"), label=label, counter=None, is_regridded=True, rate=self._rate)
        self.plan = replace(plan, has_numbered_labels=True, unlabelled=("0",), units=("V",))
        path = self.request.source.full_path
        if series := re.match(r"(\d+)_raw_data", path.name):
            self.plan = replace(self.plan, subject=path.parent.name, session=series[1])

    def glimpse(self, column: int) -> Floats | str:
        return self._rows.glimpse(column)

    def blocks(self, numeric: Sequence[int], textual: Sequence[int]) -> Iterator[Block]:
        """Each point of the grid takes the last row at or before it."""
        held, first, done, ends_on_grid = None, 0.0, 0, False
        for block in self._rows.blocks([*numeric, self._time], textual):
            first = first if held else block.numbers[0, -1]
            block = _joined(held, block) if held else block
            block = block.take(self._forward(block))
            self._count(block, [n for n, column in enumerate(numeric) if column in self.plan.channels])
            time, held = block.numbers[:, -1], block.take(slice(-1, None))
            grid = (
                first + np.arange(done, int((time[-1] - first) * self._rate / 1000) + 1) * 1000 / self._rate
            )
            # The next block may have more rows of the last time.
            grid, ends_on_grid = grid[grid < time[-1]], (grid >= time[-1]).any()
            done += len(grid)
            if len(grid):
                yield _without_time(block.take(time.searchsorted(grid, "right") - 1))
        if held and ends_on_grid:
            yield _without_time(held)

    def _forward(self, block: Block) -> Ints:
        """The rows whose time is sound."""
        time = block.numbers[:, -1]
        if (time % 1).any():
            row = int((time % 1 != 0).argmax())
            raise self.error(
                block.lines[row],
                f"time is {time[row]:g}, and the UCI layout has whole milliseconds. Save it with no "
                "thousands separators, or give --time-unit if it is another layout.",
            )
        steps, is_late = np.diff(time), time < np.maximum.accumulate(time)
        if steps.max(initial=0) > _LONGEST_HOLD_MS:
            row = int(steps.argmax()) + 1
            raise self.error(
                block.lines[row],
                f"time jumps to {time[row]:g} ms. Correct the row, "
                "or give --time-unit ms to take rows as samples.",
            )
        if is_late.any():
            row = int(is_late.argmax())
            cause = f"time runs backwards, from {time[row - 1]:g} to {time[row]:g}"
            self.bad_row(block.lines[row], cause, "Sort the rows, put each take in a file", is_late.sum())
        for row in np.flatnonzero(steps > _NOTED_HOLD_MS):
            text = f"there is no row for {steps[row]:g} ms, and the one before is held."
            self.request.diagnostics.about(self.place(block.lines[row + 1]), text, "held")
        return np.flatnonzero(~is_late)

    def _count(self, block: Block, channels: list[int]) -> None:
        diagnostics, totals = self.request.diagnostics, self.request.diagnostics.totals
        totals["uci rows"] += len(block.numbers) - 1
        totals["uci changes"] += int(np.diff(block.numbers[:, channels], axis=0).any(1).sum())
        totals["uci ms"] += int(np.ptp(block.numbers[:, -1]))
        diagnostics.note(
            f"UCI layout: {1 - totals['uci changes'] / max(1, totals['uci rows']):.0%} of the rows repeat "
            "the "
            "one before, so the true rate is about "
            f"{1000 * totals['uci changes'] / max(1, totals['uci ms']):.0f} "
            f"Hz. They were put on an even grid of {self._rate:g} Hz. Class 0 is unlabelled.",
            "uci",
        )


def _joined(first: Block, second: Block) -> Block:
    return Block(
        np.vstack([first.numbers, second.numbers]),
        [np.concatenate(pair) for pair in zip(first.words, second.words, strict=True)],
        np.concatenate([first.lines, second.lines]),
        np.concatenate([first.skipped, second.skipped]),
    )


def _without_time(block: Block) -> Block:
    """The grid fills what was skipped."""
    return replace(block, numbers=block.numbers[:, :-1], skipped=0 * block.skipped)
