"""A signal seen window by window, with the sums that features share."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Array
from ..timing import Timing

T = TypeVar("T")
_TIE = 1e-6
"""A threshold this near to a whole number of counts was meant to be that number."""


@dataclass(frozen=True)
class Format:
    """A signal's fixed-point format and its windows. Every accumulator's width follows from it."""

    timing: Timing
    bits: int
    count: float = 1.0
    """The size of one ADC count, in the signal's own units."""
    unit: float = 1.0
    """The size of the signal's unit, in those that thresholds are given in."""

    @property
    def window(self) -> int:
        """The number of samples. For whole gestures, the maximum."""
        return self.timing.window

    def peak(self, order: int = 0) -> int:
        """A bound on the size of the signal's difference of this order."""
        return 1 << self.bits - 1 + order

    def at_least(self, threshold: float, degree: int = 1) -> float:
        """What a value must exceed to reach the threshold."""
        return threshold / self.unit**degree - _TIE * self.count**degree

    def above(self, threshold: float) -> float:
        """What a value must exceed to pass the threshold."""
        return threshold / self.unit + _TIE * self.count


class Windows:
    """Results have a row for each channel and a column for each window."""

    def __init__(self, signal: Array, form: Format) -> None:
        self.form = form
        self.length = min(len(signal), form.window)
        """Less than the format's window only for a whole gesture."""
        self._is_single = len(signal) == self.length
        """As in a live stream, where cutting into windows would be most of the work."""
        self._signal = np.ascontiguousarray(signal.T, np.result_type(signal, np.int64))
        self._cache: dict[Any, Any] = {}

    @property
    def is_real(self) -> bool:
        return self._signal.dtype.kind == "f"

    def shared(self, key: Any, compute: Callable[[], T]) -> T:
        """Compute once what several features use."""
        if key not in self._cache:
            self._cache[key] = compute()
        return self._cache[key]

    def difference(self, order: int) -> Array:
        """The whole signal (order 0), its first difference (1) or its second difference (2)."""
        if order == 0:
            return self._signal
        return self.shared(("difference", order), lambda: np.diff(self.difference(order - 1)))

    def samples(self, rectified: bool = False) -> Array:
        """Indexed by channel, window and sample."""
        return self.view(np.abs(self._signal) if rectified else self._signal)

    def view(self, values: Array) -> Array:
        """Cut per-sample values into windows. Values that span several samples are fewer in each."""
        if self._is_single:
            return values[:, None]
        return sliding_window_view(values, self._span(values), axis=1)[:, :: self.form.timing.hop]

    def sum(self, values: Array) -> Array:
        """Blocks that overlapping windows have in common are added up once."""
        span = self._span(values)
        hop = self.form.timing.hop
        dtype = np.result_type(values, np.int64)
        whole_hops = span // hop
        if whole_hops < 2 or hop < 4 or self._is_single:
            return np.einsum("cws->cw", self.view(values), dtype=dtype)
        count = (values.shape[1] - span) // hop + 1
        blocks = values[:, : (count + whole_hops - 1) * hop].reshape(len(values), -1, hop)
        sums = np.einsum("cbs->cb", blocks, dtype=dtype)
        rest = np.einsum("cws->cw", self.view(values)[..., whole_hops * hop :], dtype=dtype)
        for first in range(whole_hops):
            rest += sums[:, first : first + count]
        return rest

    def products(self, order: int) -> Array:
        """Sums of products, indexed by channel, channel and window."""

        def compute() -> Array:
            # Doubles hold these sums exactly, and reach BLAS.
            windows = self.view(self.difference(order).astype(np.float64)).transpose(1, 0, 2)
            return (windows @ windows.transpose(0, 2, 1)).transpose(1, 2, 0).astype(self._signal.dtype)

        return self.shared(("products", order), compute)

    def _span(self, values: Array) -> int:
        return self.length - (self._signal.shape[1] - values.shape[1])


def whole_limit(limit: float) -> int:
    """The same limit for integers, which the device compares with."""
    return math.floor(min(limit, 2.0**40))
