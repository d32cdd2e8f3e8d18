"""The daily-activities paper's 31 features, of equal parts of a whole trial and of its spectrum.

They need every sample of a trial whose length is not known beforehand, so only the host computes them.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Floats, Ints
from .base import Feature
from .ranks import QUARTERS
from .windows import Format, Windows

PAPER_SET = "daily-activities"
_DEGREES = {
    **{"trial_mean": 1, "trial_var": 2, "trial_mav": 1, "trial_iemg": 1, "trial_ssi": 2, "trial_rms": 1},
    **{"trial_wl": 1, "trial_zc": 0, "trial_wamp": 0, "trial_std": 1},
    **{f"trial_{name}": 1 for name in QUARTERS},
    **{"trial_ar_constant": 1, "trial_ar_1": 0, "trial_ar_2": 0},
    **{"fft_mnp": 2, "fft_ttp": 2, "fft_ssi": 2, "fft_rms": 1, "fft_var": 2, "fft_wl": 1, "fft_wamp": 0},
    **{f"fft_{name}": 2 for name in ("std", *QUARTERS)},
}
"""The power of the signal's gain that each grows with."""
TRIAL_FEATURES = tuple(_DEGREES)
_BOUND = 2**31 - 1


@dataclass(frozen=True)
class TrialStatistic(Feature):
    """Its results have a column for each segment. The integer is the definition, rounded."""

    segments: int
    exponent: int = 0

    def real(self, windows: Windows) -> Floats:
        return windows.shared("trial", lambda: _statistics(windows.difference(0), self.segments))[self.name]

    def integer(self, windows: Windows) -> Ints:
        steps = self.real(windows) / self.step(windows.form)
        return np.rint(np.clip(steps, -_BOUND, _BOUND)).astype(np.int64)

    def step(self, form: Format) -> float:
        return 2.0**self.exponent

    def bound(self, form: Format) -> int:
        return _BOUND

    def tolerance(self, windows: Windows) -> float:
        return self.step(windows.form)

    def growth(self, typical: float, form: Format) -> float:
        return _DEGREES[self.name] * typical


class _Parts:
    """Values cut into equal parts. Results have a row for each channel and a column for each part."""

    def __init__(self, values: Floats, count: int) -> None:
        edges = np.arange(count + 1) * values.shape[1] // count
        self.lengths = np.diff(edges)
        places = np.arange(self.lengths.max())
        self._is_inside = places < self.lengths[:, None]
        self.values = values[:, np.minimum(edges[:-1, None] + places, values.shape[1] - 1)]
        self.values = np.where(self._is_inside, self.values, 0)

    def sum(self, values: Array) -> Floats:
        """Values that span several samples are fewer, and count only if all lie in the part."""
        counts = self._is_inside[:, self._is_inside.shape[1] - values.shape[2] :]
        return np.where(counts, values, 0).sum(2, dtype=np.float64)

    def mean(self, values: Array) -> Floats:
        return self.sum(values) / self.lengths

    def centred(self, values: Floats) -> Floats:
        return values - self.mean(values)[..., None]

    def spread(self, prefix: str, values: Floats) -> dict[str, Floats]:
        """The standard deviation, and the quartiles with both extremes."""
        ordered = np.sort(np.where(self._is_inside, values, np.inf))
        parts = np.arange(len(self.lengths))
        found = {f"{prefix}_std": np.sqrt(self.mean(self.centred(values) ** 2))}
        for name, quarters in QUARTERS.items():
            index, share = np.divmod(quarters * (self.lengths - 1), 4)
            below = ordered[:, parts, index]
            above = ordered[:, parts, np.where(share > 0, index + 1, index)]
            found[f"{prefix}_{name}"] = below + (above - below) * share / 4
        return found

    def steps(self, prefix: str, whole: Floats) -> dict[str, Floats]:
        """WAMP's threshold is the channel's mean step over the whole."""
        steps = np.abs(np.diff(self.values))
        usual = np.abs(np.diff(whole)).sum(1) / max(1, whole.shape[1] - 1)
        return {f"{prefix}_wl": self.sum(steps), f"{prefix}_wamp": self.sum(steps > usual[:, None, None])}


def _statistics(signal: Array, segments: int) -> dict[str, Floats]:
    signal = signal.astype(np.float64)
    amplitude = np.abs(np.fft.rfft(signal))[:, : signal.shape[1] // 2] / np.sqrt(signal.shape[1])
    time, bins = _Parts(signal, segments), _Parts(amplitude, segments)
    x = time.values
    rectified = np.abs(time.values)
    power = bins.values**2
    energy, total = time.sum(x**2), bins.sum(power)
    return {
        "trial_mean": time.mean(x),
        "trial_var": energy / time.lengths,
        "trial_mav": time.mean(rectified),
        "trial_iemg": time.sum(rectified),
        "trial_ssi": energy,
        "trial_rms": np.sqrt(energy / time.lengths),
        "trial_zc": time.sum(x[..., 1:] * x[..., :-1] < 0),
        **time.steps("trial", signal),
        **time.spread("trial", rectified),
        **_autoregression(time, rectified),
        "fft_mnp": total / bins.lengths,
        "fft_ttp": total,
        "fft_ssi": total,
        "fft_rms": np.sqrt(total / bins.lengths),
        "fft_var": bins.mean(bins.centred(bins.values) ** 2),
        **bins.steps("fft", amplitude),
        **bins.spread("fft", power),
    }


def _autoregression(parts: _Parts, values: Floats) -> dict[str, Floats]:
    """x[t] = constant + ar_1 x[t-1] + ar_2 x[t-2], by Yule-Walker about the mean."""
    x = parts.centred(values)
    energy = parts.sum(x**2)
    energy = np.where(energy > 1e-18 * parts.sum(values**2), energy, np.inf)
    first, second = (parts.sum(x[..., lag:] * x[..., :-lag]) / energy for lag in (1, 2))
    near, far = first * (1 - second) / (1 - first**2), (second - first**2) / (1 - first**2)
    return {"trial_ar_constant": parts.mean(values) * (1 - near - far), "trial_ar_1": near, "trial_ar_2": far}
