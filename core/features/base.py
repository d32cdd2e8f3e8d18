"""What every feature offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from ..arrays import Floats, Ints
from .windows import Format, Windows


@dataclass(frozen=True)
class Feature(ABC):
    """A number for each window and channel, or for each window and pair of channels."""

    name: str
    pairwise: ClassVar[bool] = False

    @abstractmethod
    def real(self, windows: Windows) -> Floats:
        """The definition."""

    @abstractmethod
    def integer(self, windows: Windows) -> Ints:
        """The reference: what the device computes, to the bit."""

    @abstractmethod
    def step(self, form: Format) -> float:
        """The real value that one unit of the integer stands for."""

    @abstractmethod
    def bound(self, form: Format) -> int:
        """No input makes the integer larger than this in size. It is below 2**31."""

    @abstractmethod
    def tolerance(self, form: Format) -> float:
        """How far the integer, times its step, can be from the definition on the same signal."""
