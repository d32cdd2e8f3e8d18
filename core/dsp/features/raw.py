"""Samples as they are."""

from dataclasses import dataclass

from ...arrays import Array
from ...errors import UsageError
from .base import Feature
from .windows import Format, Windows


@dataclass(frozen=True)
class RawSample(Feature):
    """One sample of the window: the first is 0, and the last -1."""

    index: int

    def real(self, windows: Windows) -> Array:
        return windows.shared("samples", windows.samples)[..., self.index]

    def integer(self, windows: Windows) -> Array:
        return self.real(windows)

    def step(self, form: Format) -> float:
        return 1.0

    def bound(self, form: Format) -> int:
        return form.peak()

    def tolerance(self, windows: Windows) -> float:
        return 0.0

    def require(self, form: Format) -> None:
        if form.timing.whole:
            raise UsageError("Whole gestures vary in length, so raw samples cannot be their features.")
        self._require_samples(self.index + 1, form)
