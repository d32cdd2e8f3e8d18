"""From a file's units to the int16 frames that a device takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .arrays import Array, Floats, Ints
from .fixed import saturate

_SURVEY_ROWS = 200_000
_INT16 = 32767


@dataclass(frozen=True)
class InputScale:
    """frame = round((value - zero) / unit), channel by channel."""

    unit: tuple[float, ...]
    zero: tuple[float, ...]

    def counts(self, samples: Floats) -> Floats:
        return (samples - np.array(self.zero)) / np.array(self.unit)

    def frames(self, samples: Floats) -> Ints:
        return saturate(np.rint(self.counts(samples)), 16).astype(np.int16)

    @classmethod
    def fit(cls, recordings: Sequence[Floats], keep_zero: bool = False) -> Self:
        """Recover the converter's own counts where the values show them; else fill 14 bits.

        With `keep_zero`, the zero stays at 0, however much of the range an offset then takes.
        """
        values = survey(recordings)
        channels = values.shape[1]
        if np.array_equal(values, np.rint(values)) and values.min() >= -_INT16 - 1 and values.max() <= _INT16:
            return cls((1.0,) * channels, (0.0,) * channels)
        zero = np.zeros(channels) if keep_zero else np.quantile(values, 0.5, axis=0, method="lower")
        swing = robust_peak(values - zero) or float(np.abs(values - zero).max()) or 1.0
        unit = _grid_step(values - zero)
        if unit is None or swing / unit > _INT16:
            unit = swing / 8192
        elif np.abs(values).max() / unit <= _INT16 and _on_grid(zero, unit):
            zero = np.zeros(channels)
        return cls((float(f"{unit:.9g}"),) * channels, tuple(zero.tolist()))


def survey(recordings: Sequence[Array]) -> Array:
    """Rows from all over the recordings, few enough to sort."""
    stride = -(-sum(map(len, recordings)) // _SURVEY_ROWS)
    return np.concatenate([samples[::stride] for samples in recordings])


def robust_peak(values: Array) -> float:
    """The size of the loudest channel, which a few artefacts do not move."""
    return float(np.quantile(np.abs(values), 0.999, axis=0).max())


def _on_grid(values: Floats, step: float) -> bool:
    return bool(np.abs(values / step - np.rint(values / step)).max() < 0.2)


def _grid_step(values: Floats) -> float | None:
    """The step of which all values are multiples, allowing for the digits lost in printing."""
    levels = np.unique(np.abs(values))
    gaps = np.diff(levels)
    gaps = gaps[gaps > levels[-1] * 1e-9]
    if not len(gaps):
        return None
    # Rounding splits one level into near twins, so the smallest gap may not be the step.
    for guess in (float(np.quantile(gaps, share, method="lower")) for share in (0.9, 0.5, 0.0)):
        step = guess
        for reach in 4.0 ** np.arange(1, 9):
            near = levels[levels <= reach * step]
            multiples = np.rint(near / step)
            step = float(near @ multiples / (multiples @ multiples)) if multiples.any() else step
        if _on_grid(levels, step):
            return step
    return None
