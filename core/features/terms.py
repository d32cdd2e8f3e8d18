"""Per-sample quantities whose sums over a window make up the time-domain features."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .windows import Format, Windows


@dataclass(frozen=True)
class Term(ABC):
    """One definition serves floats and integers alike, since nothing here rounds."""

    order: int
    """It is taken of the signal (0), of its steps (1), or of the steps of those (2)."""

    @property
    def reach(self) -> int:
        """How many earlier samples each value needs. A window holds that many fewer values."""
        return self.order

    @abstractmethod
    def values(self, windows: Windows) -> Array: ...

    @abstractmethod
    def peak(self, form: Format) -> int: ...

    def length(self, form: Format) -> int:
        return form.window - self.reach

    def bound(self, form: Format) -> int:
        return self.length(form) * self.peak(form)

    def total(self, windows: Windows) -> Array:
        return windows.shared(self, lambda: windows.sum(self.values(windows)))


@dataclass(frozen=True)
class Magnitude(Term):
    def values(self, windows: Windows) -> Array:
        return np.abs(windows.difference(self.order))

    def peak(self, form: Format) -> int:
        return form.peak(self.order)


@dataclass(frozen=True)
class Square(Term):
    def values(self, windows: Windows) -> Array:
        return np.square(windows.difference(self.order))

    def peak(self, form: Format) -> int:
        return form.peak(self.order) ** 2


@dataclass(frozen=True)
class SignChange(Term):
    """Neighbours of strictly opposite sign: zero is neither sign."""

    @property
    def reach(self) -> int:
        return self.order + 1

    def values(self, windows: Windows) -> Array:
        stream = windows.difference(self.order)
        return stream[:, 1:] * stream[:, :-1] < 0

    def peak(self, form: Format) -> int:
        return 1
