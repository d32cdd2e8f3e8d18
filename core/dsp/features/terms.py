"""Per-sample quantities, of which the device keeps running sums."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from .totals import Total
from .windows import Format, Windows


@dataclass(frozen=True)
class Term(Total):
    order: int
    """It is of the signal (0), of its first difference (1) or of its second difference (2)."""

    @property
    def reach(self) -> int:
        return self.order

    @abstractmethod
    def values(self, windows: Windows) -> Array: ...

    def compute(self, windows: Windows) -> Array:
        return windows.sum(self.values(windows))

    def peak(self, form: Format) -> int:
        return form.peak(self.order) ** self.degree


@dataclass(frozen=True)
class Signed(Term):
    def values(self, windows: Windows) -> Array:
        return windows.difference(self.order)


@dataclass(frozen=True)
class Magnitude(Term):
    def values(self, windows: Windows) -> Array:
        return np.abs(windows.difference(self.order))


@dataclass(frozen=True)
class Square(Term):
    degree = 2

    def values(self, windows: Windows) -> Array:
        return np.square(windows.difference(self.order))


@dataclass(frozen=True)
class Lagged(Term):
    """Each sample times the one `lag` before it."""

    degree = 2
    lag: int

    @property
    def reach(self) -> int:
        return self.lag

    def values(self, windows: Windows) -> Array:
        signal = windows.difference(0)
        return signal[:, self.lag :] * signal[:, : -self.lag]


@dataclass(frozen=True)
class Count(Term):
    """How often something happens. The threshold is in the units of the recordings."""

    degree = 0
    threshold: float = 0.0

    @abstractmethod
    def limit(self, form: Format) -> float:
        """What the compared quantity must exceed, in the signal's units."""


@dataclass(frozen=True)
class SignChange(Count):
    """Neighbours of strictly opposite sign: zero is neither sign.

    As Hudgins has it, the signal must jump by the threshold, and of two steps one must reach it.
    """

    @property
    def reach(self) -> int:
        return self.order + 1

    def limit(self, form: Format) -> float:
        return form.at_least(self.threshold)

    def values(self, windows: Windows) -> Array:
        stream = windows.difference(self.order)
        now, before = stream[:, 1:], stream[:, :-1]
        changes = now * before < 0
        if not self.threshold:
            return changes
        size = np.maximum(np.abs(now), np.abs(before)) if self.order else np.abs(now - before)
        return changes & (size > self.limit(windows.form))


@dataclass(frozen=True)
class Turn(Count):
    """LibEMG's slope sign change: minus the neighbours' product reaches the threshold, so 0 counts flats."""

    @property
    def reach(self) -> int:
        return self.order + 1

    def limit(self, form: Format) -> float:
        return form.at_least(self.threshold, 2)

    def values(self, windows: Windows) -> Array:
        stream = windows.difference(self.order)
        return -stream[:, 1:] * stream[:, :-1] > self.limit(windows.form)


@dataclass(frozen=True)
class Excess(Count):
    """Values whose magnitude exceeds the threshold, as Willison's amplitude counts them."""

    def limit(self, form: Format) -> float:
        return form.above(self.threshold)

    def values(self, windows: Windows) -> Array:
        return np.abs(windows.difference(self.order)) > self.limit(windows.form)


@dataclass(frozen=True)
class Scatter(Total):
    """The variance of a term about its mean, times the square of the number of values."""

    degree = 2
    term: Signed | Magnitude

    @property
    def reach(self) -> int:
        return self.term.reach

    def divisor(self, samples: int) -> int:
        return self.term.divisor(samples) ** 2

    def peak(self, form: Format) -> int:
        return self.term.peak(form) ** 2

    def compute(self, windows: Windows) -> Array:
        count = self.term.divisor(windows.length)
        if windows.is_real:  # The difference of two large sums would lose a float's digits.
            values = windows.view(self.term.values(windows))
            return (values - values[..., :1]).var(2) * count**2
        return count * Square(self.term.order).total(windows) - self.term.total(windows) ** 2
