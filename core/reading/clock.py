"""What a time column says: the rate, and where the recording breaks off."""

import numpy as np

from ..arrays import Floats, Ints
from ..errors import ArmletError
from .table import Table

UNITS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6}
_SLOWEST_RATE = 20.0
_GAP_SECONDS = 0.25
"""Hosts stamp samples in bunches, so only a pause this long is taken for a break."""


def require_forward(table: Table, time: Floats, new_take: Ints) -> None:
    """Time may start again only at a row that begins a new take."""
    backwards = np.setdiff1d(np.flatnonzero(np.diff(time) < 0) + 1, new_take)
    if len(backwards):
        row = int(backwards[0])
        raise table.error(
            table.line_of(row),
            f"time runs backwards, from {time[row - 1]:g} to {time[row]:g}. "
            "Sort the rows, or put each take in a file of its own.",
        )


def measure(table: Table, time: Floats, unit: float | None) -> tuple[float | None, Ints]:
    """The rate, and the rows that follow a break. With no unit, the one that suits EMG is taken."""
    steps = np.diff(time)
    if not len(steps):
        return None, np.array([], int)
    if not (steps > 0).any():
        raise ArmletError(f"The time column of {table.name} never advances. Remove it and give --rate.")
    forward = steps[steps >= 0]
    longest_usual = float(np.quantile(forward[forward > 0], 0.9, method="lower"))
    if unit is None:
        period = forward[forward <= 4 * longest_usual].mean()
        unit = next((u for u in (1.0, 1e-3, 1e-6) if period * u <= 1.01 / _SLOWEST_RATE), 1e-9)
    is_break = (steps < 0) | (steps > max(_GAP_SECONDS / unit, 4 * longest_usual))
    rate = 1 / (steps[~is_break].mean() * unit)
    return float(f"{rate:.4g}"), np.flatnonzero(is_break) + 1
