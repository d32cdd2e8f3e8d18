"""A signal seen window by window, with the sums that features share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array
from ..timing import Timing

T = TypeVar("T")


@dataclass(frozen=True)
class Format:
    """What is known of a signal before any sample is seen. Every accumulator's width follows from it."""

    timing: Timing
    bits: int
    count: float = 1.0
    """The size of one converter count, in the signal's own units."""

    @property
    def window(self) -> int:
        return self.timing.window

    def peak(self, order: int = 0) -> int:
        """A bound on the size of the signal's difference of this order."""
        return 1 << self.bits - 1 + order


class Windows:
    """Results have a row for each channel and a column for each window."""

    def __init__(self, signal: Array, form: Format) -> None:
        self.form = form
        self._signal = np.ascontiguousarray(signal.T, np.result_type(signal, np.int64))
        self._cache: dict[Any, Any] = {}

    def shared(self, key: Any, compute: Callable[[], T]) -> T:
        """Compute once what several features use."""
        if key not in self._cache:
            self._cache[key] = compute()
        return self._cache[key]

    def difference(self, order: int) -> Array:
        """The whole signal (order 0), its steps (1) or the steps of those (2)."""
        if order == 0:
            return self._signal
        return self.shared(("difference", order), lambda: np.diff(self.difference(order - 1)))

    def view(self, values: Array) -> Array:
        """Cut per-sample values into windows. Values that span several samples are fewer in each."""
        length = self.form.window - (self._signal.shape[1] - values.shape[1])
        return sliding_window_view(values, length, axis=1)[:, :: self.form.timing.hop]

    def sum(self, values: Array) -> Array:
        return self.view(values).sum(2)

    def products(self, order: int) -> Array:
        """Sums of products, indexed by channel, channel and window."""

        def compute() -> Array:
            # Doubles hold these sums exactly, and reach BLAS.
            windows = self.view(self.difference(order).astype(np.float64)).transpose(1, 0, 2)
            return (windows @ windows.transpose(0, 2, 1)).transpose(1, 2, 0).astype(self._signal.dtype)

        return self.shared(("products", order), compute)
