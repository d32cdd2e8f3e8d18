"""The interface of a feature: its definition in floating point, and its integer reference."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from ...arrays import Floats, Ints
from ...errors import UsageError
from .windows import Format, Windows


@dataclass(frozen=True)
class Feature(ABC):
    """A number for each window and channel, or for each window and pair of channels."""

    name: str
    pairwise: ClassVar[bool] = False

    @abstractmethod
    def real(self, windows: Windows) -> Floats:
        """The definition, in floating point."""

    @abstractmethod
    def integer(self, windows: Windows) -> Ints:
        """The reference: what the device computes, to the bit."""

    @abstractmethod
    def step(self, form: Format) -> float:
        """The real value of the integer's least significant bit."""

    @abstractmethod
    def bound(self, form: Format) -> int:
        """A bound on the integer's magnitude for any input. It is below 2**31."""

    @abstractmethod
    def tolerance(self, windows: Windows) -> Floats | float:
        """How far the integer, times its step, can be from the definition on these real windows."""

    def tuples(self, channels: Sequence[int]) -> list[tuple[int, ...]]:
        """The channels of each of its columns."""
        return [(channel,) for channel in channels]

    def growth(self, typical: float, form: Format) -> float:
        """The integer's derivative with respect to ln(gain of the signal), at a typical value."""
        return 0.0

    def require(self, form: Format) -> None:
        """Refuse a window or a rate at which the feature has no meaning."""
        self._require_samples(1, form)

    def _require_samples(self, minimum: int, form: Format) -> None:
        if form.window < minimum:
            raise UsageError(
                f"The window is {form.window} samples at {form.timing.rate:g} Hz, and {self.name} needs "
                f"{minimum}. Give a --window of {1000 * minimum / form.timing.rate:g} ms or more."
            )
