"""Exact quantities of a window, of which the amplitude features are means, roots and logarithms."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from ...arrays import Array
from .windows import Format, Windows


@dataclass(frozen=True)
class Total(ABC):
    """One definition serves floats and integers alike, since nothing here rounds."""

    degree: ClassVar[int] = 1
    """The power of the signal's gain that it grows with."""

    @property
    def reach(self) -> int:
        """How many earlier samples each of its values needs. A window holds that many fewer values."""
        return 0

    @abstractmethod
    def compute(self, windows: Windows) -> Array: ...

    @abstractmethod
    def peak(self, form: Format) -> int:
        """A bound on the total over its divisor."""

    def divisor(self, samples: int) -> int:
        """What turns the total of so many samples into a mean."""
        return samples - self.reach

    def total(self, windows: Windows) -> Array:
        return windows.shared(self, lambda: self.compute(windows))

    def bound(self, form: Format) -> int:
        return self.divisor(form.window) * self.peak(form)

    def silence(self, samples: int, form: Format) -> float:
        """The noise floor: the total of a quarter-count signal, rounded up. It keeps logarithms finite."""
        return -(-self.divisor(samples) // 4**self.degree) * form.count**self.degree
