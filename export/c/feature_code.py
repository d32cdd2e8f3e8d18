"""Each feature as a C expression, with the running sums and local values that it needs."""

from dataclasses import dataclass
from functools import singledispatch

from ...core.dsp.features.amplitude import Logarithm, Root, Sum, log2_divisor
from ...core.dsp.features.autoregression import Autoregression
from ...core.dsp.features.base import Feature
from ...core.dsp.features.correlation import Autocorrelation
from ...core.dsp.features.hjorth import Hjorth
from ...core.dsp.features.ranks import CrossingsThroughZero, LargeSteps, Quartile, Range
from ...core.dsp.features.raw import RawSample
from ...core.dsp.features.spectral import (
    SAMPLES_SQUARED,
    AmplitudeStatistic,
    Band,
    LogPower,
    MeanFrequency,
    MedianFrequency,
    Power,
    PowerQuartile,
)
from ...core.dsp.features.terms import Lagged, Scatter, Signed, Square, Term
from ...core.dsp.features.totals import Total
from ...core.dsp.features.windows import Format
from .running_sums import RunningSum


@dataclass(frozen=True)
class Local:
    """A value that several features may share. It is worked out once for each channel."""

    name: str
    statements: str
    needs: "tuple[RunningSum | Local, ...]" = ()


@dataclass(frozen=True)
class Code:
    text: str
    needs: tuple[RunningSum | Local, ...]
    width: int = 32

    def __str__(self) -> str:
        return self.text


SIGNAL = Local("signal", "")
"""The hop's conditioned samples, which the accumulating loop then leaves in `samples`."""
WINDOW = Local("x", "", (SIGNAL,))
"""The window's samples, which the channel's template gathers."""
RING = Local(
    "ring",
    "uint32_t newest = channel->newest + 1 < ARMLET_RING ? channel->newest + 1 : 0;\n"
    "channel->newest = newest;\nARMLET_UNROLL_MORE\n"
    "for (int i = 0; i < ARMLET_HOP; i++) channel->ring[newest][i] = samples[i];",
    (SIGNAL,),
)
"""The hops that a window reaches into, for raw samples. Unlike in WINDOW, none is ever moved."""
POWER = Local(
    "power",
    "int32_t power[SPECTRUM_BINS];\nint exponent = power_spectrum(x, length, power);\n(void)exponent;",
    (WINDOW,),
)
_AMPLITUDE = Local("amplitude", "int32_t amplitude[SPECTRUM_BINS];\namplitudes(power, amplitude);", (POWER,))
_QUARTILES = {1: "FIRST_QUARTILE", 2: "MEDIAN", 3: "THIRD_QUARTILE"}


def _local(name: str, kind: str, value: Code) -> Code:
    return Code(name, (Local(name, f"{kind} {name} = {value};", value.needs),), value.width)


def _explained(number: int, meaning: str) -> str:
    return f"{number} /* {meaning} */"


def _fraction_bits(feature: Sum | Power | AmplitudeStatistic, form: Format) -> str:
    return _explained(feature.fraction_bits(form), "fraction bits")


def _divisor(total: Total, form: Format) -> str:
    """What turns the total into a mean. For a whole gesture it may depend on the length."""
    is_constant = total.divisor(form.window) == total.divisor(form.window + 1)
    if is_constant:
        return _explained(total.divisor(form.window), "divisor")
    if not form.timing.whole:
        return _explained(
            total.divisor(form.window), "terms squared" if isinstance(total, Scatter) else "terms"
        )
    values = f"(length - {total.reach}) /* terms */" if total.reach else "length"
    return f"{values} * {values}" if isinstance(total, Scatter) else values


def _log2_divisor(total: Total, form: Format) -> str:
    if form.timing.whole:
        return f"log2_32((uint32_t)({_divisor(total, form)}))"
    return _explained(log2_divisor(total, form.window, form), f"log2({total.divisor(form.window)}), Q15")


def _noise_floor(total: Total, form: Format) -> str:
    """The total of a signal of a quarter count, which keeps a logarithm finite."""
    if form.timing.whole:
        quarter, count = 4**total.degree, int(form.count**total.degree)
        floor = f"(uint64_t)(({_divisor(total, form)} + {quarter - 1}) / {quarter}) * {count}"
        return f"{floor} /* noise floor of 1/4 count */"
    return _explained(int(total.silence(form.window, form)), "noise floor")


def _quartile(values: Local, count: str, quarters: int, rectified: bool) -> Code:
    """Four times the quartile. Quartile 0 is the minimum, and 4 the maximum."""
    arguments = f"{values.name}, {count}, {str(rectified).lower()}"
    if quarters % 4 == 0:
        return Code(f"QUARTERS * (int64_t){'max_of' if quarters else 'min_of'}({arguments})", (values,), 64)
    name = f"rectified_{values.name}_quartiles" if rectified else f"{values.name}_quartiles"
    local = Local(name, f"int64_t {name}[QUARTILES];\nquartiles({arguments}, {name});", (values,))
    return Code(f"{name}[{_QUARTILES[quarters]}]", (local,), 64)


def _total(total: Total, form: Format) -> Code:
    match total:
        case Term():
            running = RunningSum(total, form)
            cast = f"(int{running.width}_t)" if isinstance(total, Signed | Lagged) else ""
            return Code(cast + running.name, (running,), running.width)
        case Scatter(term=term):
            squares, plain = _total(Square(term.order), form), _total(term, form)
            text = f"(uint64_t){_divisor(term, form)} * {squares} - (uint64_t)((int64_t){plain} * {plain})"
            name = f"scatter_of_{RunningSum(term, form).name}"
            return _local(name, "uint64_t", Code(text, squares.needs + plain.needs, 64))
        case Quartile():
            return _quartile(WINDOW, "length", total.quarters, total.rectified)
        case Range():
            return Code("(max_of(x, length, false) - min_of(x, length, false))", (WINDOW,))
    function = {CrossingsThroughZero: "crossings_through_zero", LargeSteps: "large_differences"}[type(total)]
    return Code(f"{function}(x, length)", (WINDOW,))


def _log2_floored(total: Total, form: Format) -> Code:
    value = _total(total, form)
    text = f"log2_{value.width}((uint{value.width}_t)({value} + {_noise_floor(total, form)}))"
    code = Code(text, value.needs, value.width)
    return _local(f"log2_{value}", "int32_t", code) if isinstance(total, Square) else code


def norm_code(energy: Square, form: Format) -> Code:
    logarithm = _log2_floored(energy, form)
    return _local(
        f"norm_{RunningSum(energy, form).stream}", "norm", Code(f"norm_of({logarithm})", logarithm.needs)
    )


@singledispatch
def feature_code(feature: Feature, form: Format) -> Code:
    raise TypeError(f"{feature.name} has no generated code")


@feature_code.register
def _sum(feature: Sum, form: Format) -> Code:
    total, bits = _total(feature.total, form), feature.fraction_bits(form)
    if feature.divides(form):
        arguments = f"(int64_t){total}, {_divisor(feature.total, form)}, {_fraction_bits(feature, form)}"
        return Code(f"signed_quotient({arguments})", total.needs)
    shift = f" >> {_explained(-bits, 'to fit 31 bits')}" if bits else ""
    return Code(f"(int32_t)({total}{shift})", total.needs)


@feature_code.register
def _root(feature: Root, form: Format) -> Code:
    total, bits = _total(feature.total, form), 2 * feature.fraction_bits(form)
    if reciprocal := feature.reciprocal(form):
        multiplier, shift = reciprocal
        meaning = f"1/{feature.total.divisor(form.window)}, Q{shift + bits}"
        mean = f"{total} * UINT64_C({multiplier}) /* {meaning} */ >> {_explained(shift, f'to Q{bits}')}"
    else:
        mean = f"quotient({total}, {_divisor(feature.total, form)}, {_explained(bits, 'fraction bits')})"
    return Code(f"square_root((uint32_t)({mean}))", total.needs)


@feature_code.register
def _logarithm(feature: Logarithm, form: Format) -> Code:
    logarithm = _log2_floored(feature.total, form)
    if not feature.mean:
        return logarithm
    return Code(f"{logarithm} - {_log2_divisor(feature.total, form)}", logarithm.needs)


@feature_code.register
def _autocorrelation(feature: Autocorrelation, form: Format) -> Code:
    products, norm = RunningSum(feature.lagged, form), norm_code(feature.energy, form)
    return Code(f"correlation_{products.width}({products.name}, {norm}, {norm})", (products, *norm.needs))


@feature_code.register
def _hjorth(feature: Hjorth, form: Format) -> Code:
    totals = [_total(scatter, form) for scatter, _ in feature.factors]
    logarithms = [
        f"{_explained(power, 'exponent')} * (log2_64({total}) - {_log2_divisor(scatter, form)})"
        for total, (scatter, power) in zip(totals, feature.factors, strict=True)
    ]
    root = f"exp2_q22(({' + '.join(logarithms)}) >> {_explained(1, 'square root')})"
    text = f"{' && '.join(map(str, totals))} ? {root} : 0"
    return Code(text, tuple(need for total in totals for need in total.needs))


@feature_code.register
def _autoregression(feature: Autoregression, form: Format) -> Code:
    name = feature.name.rpartition("_")[0]
    lags = range(feature.order + 1)
    if feature.rectified:
        sums = [Code(f"rectified_products(x, length, {lag} /* lag */)", (WINDOW,)) for lag in lags]
    else:
        sums = [_total(Lagged(0, lag) if lag else Square(0), form) for lag in lags]
    statements = (
        f"int64_t {name}_lags[] = {{{', '.join(f'(int64_t){total}' for total in sums)}}};\n"
        f"int32_t {name}[{len(lags)}]; /* 1, then the coefficients, in Q26 */\n"
        f"yule_walker({name}_lags, {_explained(feature.order, 'order')}, {name});"
    )
    needs = tuple(need for total in sums for need in total.needs)
    return Code(f"{name}[{feature.index}]", (Local(name, statements, needs),))


@feature_code.register
def _raw(feature: RawSample, form: Format) -> Code:
    back, at = divmod(feature.index % form.window - form.window, form.timing.hop)
    if back == -1:
        return Code(f"samples[{at}]", (SIGNAL,))
    age = -1 - back
    slot = f"newest >= {age} ? newest - {age} : newest + (ARMLET_RING - {age})"
    statement = f"const int16_t *back{age} = channel->ring[{slot}]; /* The hop {age} before the newest. */"
    older = Local(f"back{age}", statement, (RING,))
    return Code(f"{older.name}[{at}]", (older,))


def _spectrum_part(feature: Power, form: Format) -> Code:
    """The quartile or the band sum of the power spectrum that the feature is made from."""
    if isinstance(feature, PowerQuartile):
        quartile = _quartile(POWER, "SPECTRUM_BINS", feature.quarters, False)
        return Code(f"(uint32_t)({quartile} >> 2 /* from quarters */)", quartile.needs)
    assert isinstance(feature, Band)
    bins = feature.bins(form)
    return Code(f"sum_of(power + {bins.start} /* first bin */, {len(bins)} /* bins */)", (POWER,))


@feature_code.register
def _power(feature: Power, form: Format) -> Code:
    part, divisor = _spectrum_part(feature, form), _divisor(SAMPLES_SQUARED, form)
    return Code(f"quotient({part}, {divisor}, exponent + {_fraction_bits(feature, form)})", part.needs)


@feature_code.register
def _log_power(feature: LogPower, form: Format) -> Code:
    part = _spectrum_part(feature.power, form)
    logarithm = f"log2_of_power({part}, exponent, {_noise_floor(SAMPLES_SQUARED, form)})"
    text = f"{logarithm} - {_log2_divisor(SAMPLES_SQUARED, form)}"
    if offset := feature.offset(form):
        text += f" - {_explained(offset, 'log2 of the number of bins, Q15')}"
    return Code(text, part.needs)


@feature_code.register
def _mean_frequency(feature: MeanFrequency, form: Format) -> Code:
    return Code("mean_bin(power)", (POWER,))


@feature_code.register
def _median_frequency(feature: MedianFrequency, form: Format) -> Code:
    return Code("median_bin(power)", (POWER,))


@feature_code.register
def _amplitude_statistic(feature: AmplitudeStatistic, form: Format) -> Code:
    if feature.kind == "wamp":
        return Code("is_empty(power) ? 0 : large_differences(amplitude, SPECTRUM_BINS)", (_AMPLITUDE,))
    total, need = {
        "wl": ("waveform_length(amplitude, SPECTRUM_BINS)", _AMPLITUDE),
        "var": ("sum_of_squared_deviations(amplitude)", _AMPLITUDE),
        "std": ("(uint32_t)square_root(sum_of_squared_deviations(amplitude))", _AMPLITUDE),
        "rms": ("(uint32_t)square_root(sum_of(power, SPECTRUM_BINS))", POWER),
    }[feature.kind]
    divisor, exponent = ("length * length", "exponent") if feature.degree == 2 else ("length", "exponent / 2")
    return Code(f"quotient({total}, {divisor}, {exponent} + {_fraction_bits(feature, form)})", (need,))
