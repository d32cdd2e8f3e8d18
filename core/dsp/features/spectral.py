"""Features of the spectrum."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Floats, Ints
from ...errors import UsageError
from ..fixed_point import ONE, floor_sqrt, log2_q15, quotient
from .amplitude import log2_divisor
from .base import Feature
from .fourier import fft_size, integer_spectrum, real_power
from .ranks import QUARTERS, four_times_quartile, large_steps
from .terms import Scatter, Signed, Square
from .windows import Format, Windows

SAMPLES_SQUARED = Scatter(Signed(0))
"""Its divisor is the square of the number of samples, as that of the power is."""
FREQUENCY_BITS = 16
LEAKAGE = 64
"""A spectrum that adds up to less than this has all its energy in the bin that is left out."""


def full_power(windows: Windows) -> Floats:
    """The power of all bins, mirrored ones too. The FFT's errors are in proportion to it."""
    return Square(0).total(windows) * fft_size(windows.form) / windows.length**2


def _padding_bits(form: Format) -> int:
    """log2 of how much zero padding can add to the total power. A short whole gesture may saturate."""
    return 4 if form.timing.whole else (-(-fft_size(form) // form.window) - 1).bit_length()


def _is_empty(windows: Windows) -> Array:
    return real_power(windows).sum(2) <= 1e-7 * full_power(windows)


@dataclass(frozen=True)
class Power(Feature):
    """A quantity of the power spectrum."""

    @abstractmethod
    def take(self, power: Array, form: Format) -> Array:
        """The quantity, times `parts`, from the bins."""

    def parts(self, form: Format) -> int:
        return 1

    def fraction_bits(self, form: Format) -> int:
        return 30 - 2 * (form.bits - 1) - _padding_bits(form)

    def real(self, windows: Windows) -> Floats:
        form = windows.form
        return self.take(real_power(windows), form) / self.parts(form)

    def integer(self, windows: Windows) -> Ints:
        spectrum = integer_spectrum(windows)
        form = windows.form
        taken = self.take(spectrum.power, form)
        return quotient(taken, windows.length**2, spectrum.exponent + self.fraction_bits(form))

    def step(self, form: Format) -> float:
        return 2.0 ** -self.fraction_bits(form) / self.parts(form)

    def bound(self, form: Format) -> int:
        return 2**31 - 1

    def tolerance(self, windows: Windows) -> Floats:
        return 2e-4 * full_power(windows) + self.step(windows.form)

    def growth(self, typical: float, form: Format) -> float:
        return 2 * typical


@dataclass(frozen=True)
class Band(Power):
    """The sum or the mean of the bins from `low` up to, but not including, `high`."""

    low: float = 0.0
    high: float = math.inf
    share: bool = False
    """The edges are shares of half the rate, not Hz."""
    mean: bool = False

    def bins(self, form: Format) -> range:
        count = fft_size(form) // 2
        each = count if self.share else 2 * count / form.timing.rate
        return range(*(math.ceil(min(edge * each - 1e-9, count)) for edge in (self.low, self.high)))

    def take(self, power: Array, form: Format) -> Array:
        return power[..., self.bins(form).start : self.bins(form).stop].sum(2)

    def parts(self, form: Format) -> int:
        return len(self.bins(form)) if self.mean else 1

    def require(self, form: Format) -> None:
        rate = form.timing.rate
        if not self.bins(form):
            raise UsageError(
                f"{self.name} holds no bin of the spectrum, which has one every {rate / fft_size(form):g} Hz "
                f"below {rate / 2:g} Hz. Widen or lower the band, or lengthen the --window."
            )


@dataclass(frozen=True)
class PowerQuartile(Power):
    quarters: int

    def take(self, power: Array, form: Format) -> Array:
        total = four_times_quartile(np.sort(power), self.quarters)
        return total / 4 if power.dtype.kind == "f" else total >> 2


@dataclass(frozen=True)
class LogPower(Feature):
    """ln of a power, with the floor of a quarter count. The integer is a log2 in Q15."""

    power: Power

    def offset(self, form: Format) -> int:
        return round(math.log2(self.power.parts(form)) * ONE)

    def real(self, windows: Windows) -> Floats:
        return np.log(self.power.real(windows) + self._floor(windows))

    def _floor(self, windows: Windows) -> float:
        silence = SAMPLES_SQUARED.silence(windows.length, windows.form)
        return silence / windows.length**2 / self.power.parts(windows.form)

    def integer(self, windows: Windows) -> Ints:
        spectrum = integer_spectrum(windows)
        form = windows.form
        lower = np.minimum(spectrum.exponent, 0)
        total = self.power.take(spectrum.power, form) << spectrum.exponent - lower
        floored = total + (int(SAMPLES_SQUARED.silence(windows.length, form)) << -lower)
        divisor = log2_divisor(SAMPLES_SQUARED, windows.length, form) + self.offset(form)
        return log2_q15(floored) + lower * ONE - divisor

    def step(self, form: Format) -> float:
        return math.log(2) / ONE

    def bound(self, form: Format) -> int:
        return 64 * ONE

    def tolerance(self, windows: Windows) -> Floats:
        power = self.power.real(windows)
        floor = self._floor(windows)
        error = 2e-4 * full_power(windows) / self.power.parts(windows.form)
        return 4e-4 + np.log1p(error / (np.maximum(power - error, 0) + floor))

    def growth(self, typical: float, form: Format) -> float:
        return 2 * ONE / math.log(2)

    def require(self, form: Format) -> None:
        self.power.require(form)


@dataclass(frozen=True)
class MeanFrequency(Feature):
    """In Hz, and 0 with no power. The integer is in bins, in Q16."""

    def real(self, windows: Windows) -> Floats:
        power = real_power(windows)
        is_empty = _is_empty(windows)
        centre = power @ np.arange(power.shape[2]) / np.where(is_empty, np.inf, power.sum(2))
        return centre * _bin_width(windows.form)

    def integer(self, windows: Windows) -> Ints:
        power = integer_spectrum(windows).power
        total, moment = power.sum(2), power @ np.arange(power.shape[2])
        return quotient(np.where(total >= LEAKAGE, moment, 0), np.maximum(total, 1), FREQUENCY_BITS)

    def step(self, form: Format) -> float:
        return _bin_width(form) / 2**FREQUENCY_BITS

    def bound(self, form: Format) -> int:
        return fft_size(form) // 2 << FREQUENCY_BITS

    def tolerance(self, windows: Windows) -> Floats:
        total = np.maximum(real_power(windows).sum(2), 1e-30)
        return 1e-4 * windows.form.timing.rate * full_power(windows) / total


@dataclass(frozen=True)
class MedianFrequency(Feature):
    """The first bin at which more than half the power has been passed, in Hz; 0 with no power."""

    def real(self, windows: Windows) -> Floats:
        power = real_power(windows)
        return np.where(_is_empty(windows), 0, _bin_past(power, power.sum(2) / 2)) * _bin_width(windows.form)

    def integer(self, windows: Windows) -> Ints:
        power = integer_spectrum(windows).power
        return np.where(power.sum(2) >= LEAKAGE, _bin_past(power, power.sum(2) >> 1), 0)

    def step(self, form: Format) -> float:
        return _bin_width(form)

    def bound(self, form: Format) -> int:
        return fft_size(form) // 2

    def tolerance(self, windows: Windows) -> Floats:
        """0, unless a slight change of the power would move the median."""
        power = real_power(windows)
        slack = 2e-4 * full_power(windows)
        highest, lowest = (_bin_past(power, power.sum(2) / 2 + change) for change in (slack, -slack))
        return (highest - lowest) * _bin_width(windows.form)


def _bin_width(form: Format) -> float:
    return form.timing.rate / fft_size(form)


def _bin_past(power: Array, amount: Array) -> Ints:
    return (power.cumsum(2) <= amount[..., None]).sum(2)


@dataclass(frozen=True)
class AmplitudeStatistic(Feature):
    """Of abs(FFT / samples), bin by bin: `wl`, `wamp`, `var`, `std` or `rms`."""

    kind: str

    @property
    def degree(self) -> int:
        return {"wamp": 0, "var": 2}.get(self.kind, 1)

    def headroom(self, form: Format) -> int:
        """log2 of the quantity's maximum, in units of the signal's full scale."""
        steps = (fft_size(form).bit_length() + 1) // 2 if self.kind == "wl" else 0
        return steps + _padding_bits(form)

    def fraction_bits(self, form: Format) -> int:
        return 30 - self.degree * (form.bits - 1) - self.headroom(form) if self.degree else 0

    def real(self, windows: Windows) -> Floats:
        amplitude = np.sqrt(real_power(windows))
        match self.kind:
            case "wl":
                return np.abs(np.diff(amplitude)).sum(2)
            case "wamp":
                return np.where(_is_empty(windows), 0, large_steps(amplitude))
            case "rms":
                return np.sqrt(real_power(windows).mean(2))
        return amplitude.var(2) if self.kind == "var" else amplitude.std(2)

    def integer(self, windows: Windows) -> Ints:
        spectrum = integer_spectrum(windows)
        amplitude = floor_sqrt(spectrum.power)
        bins = spectrum.power.shape[2]
        scatter = np.maximum(bins * (amplitude**2).sum(2) - amplitude.sum(2) ** 2, 0) // bins
        match self.kind:
            case "wamp":
                return np.where(spectrum.power.sum(2) >= LEAKAGE, large_steps(amplitude), 0)
            case "wl":
                total = np.abs(np.diff(amplitude)).sum(2)
            case "var":
                total = scatter
            case _:
                total = floor_sqrt(scatter if self.kind == "std" else spectrum.power.sum(2))
        bits = spectrum.exponent * self.degree // 2 + self.fraction_bits(windows.form)
        return quotient(total, windows.length**self.degree, bits)

    def step(self, form: Format) -> float:
        bins = 1 if self.kind in ("wl", "wamp") else (fft_size(form) // 2) ** (self.degree / 2)
        return 2.0 ** -self.fraction_bits(form) / bins

    def bound(self, form: Format) -> int:
        return 2**31 - 1 if self.degree else fft_size(form) // 2

    def tolerance(self, windows: Windows) -> Floats:
        """What follows if each bin's amplitude is off by 2e-4 of the root of the full power."""
        error = 2e-4 * np.sqrt(full_power(windows))
        amplitude = np.sqrt(real_power(windows))
        if self.kind == "wamp":
            steps = np.abs(np.diff(amplitude))
            return (np.abs(steps - steps.mean(2, keepdims=True)) <= 4 * error[..., None]).sum(2)
        factor = {"wl": 2 * amplitude.shape[2], "var": 2 * amplitude.std(2) + error}.get(self.kind, 1)
        return factor * error + self.step(windows.form)

    def growth(self, typical: float, form: Format) -> float:
        return self.degree * typical


SPECTRAL: tuple[Feature, ...] = (
    MeanFrequency("mnf"),
    MedianFrequency("mdf"),
    Band("ttp"),
    Band("mnp", mean=True),
    *(PowerQuartile(f"power_{name}", quarters) for name, quarters in QUARTERS.items()),
    *(AmplitudeStatistic(f"spectrum_{kind}", kind) for kind in ("rms", "var", "std", "wl", "wamp")),
)
