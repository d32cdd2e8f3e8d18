"""The fixed-point arithmetic that TFLite Micro's reference kernels are defined by."""

import math

import numpy as np

from ..arrays import Ints
from ..fixed import saturate

Q31 = 1 << 31


def quantise_multiplier(value: float) -> tuple[int, int]:
    """A Q31 mantissa and a power of two."""
    mantissa, exponent = math.frexp(value)
    multiplier = math.floor(mantissa * Q31 + 0.5)
    if multiplier == Q31:
        multiplier, exponent = multiplier // 2, exponent + 1
    return (multiplier, exponent) if exponent >= -31 else (0, 0)


def multiply_q31(a: Ints, b: Ints | int) -> Ints:
    """Halves round up."""
    return (a * b + (1 << 30)) >> 31


def round_shift(value: Ints, shift: Ints | int) -> Ints:
    """Halves round away from zero."""
    return np.sign(value) * ((np.abs(value) + (1 << shift >> 1)) >> shift)


def rescale(value: Ints, multiplier: Ints | int, exponent: Ints | int) -> Ints:
    """value * multiplier * 2**(exponent - 31), rounded twice as TFLite Micro rounds it."""
    return round_shift(multiply_q31(value << np.maximum(exponent, 0), multiplier), np.maximum(-exponent, 0))


def exp_negative(value: Ints) -> Ints:
    """exp of Q26 values of zero or less, in Q31: a series about -1/8, then a factor for each bit."""
    quarter = 1 << 24
    near = (value & (quarter - 1)) - quarter
    x = (near << 5) + (1 << 28)
    x2 = multiply_q31(x, x)
    cubic = round_shift(multiply_q31(x2, x2), 2) + multiply_q31(x2, x)
    series = x + round_shift(multiply_q31(cubic, round(Q31 / 3)) + x2, 1)
    centre = round(math.exp(-1 / 8) * Q31)
    result = centre + multiply_q31(series, centre)
    for bit in range(7):
        factor = round(math.exp(-(2.0**bit) / 4) * Q31)
        result = np.where((near - value) & (quarter << bit), multiply_q31(result, factor), result)
    return np.where(value == 0, Q31 - 1, result)


def reciprocal(fraction: Ints) -> Ints:
    """1 / (1 + fraction), both in Q31, by three Newton steps in Q29."""
    half = (fraction + Q31) >> 1
    estimate = round(48 / 17 * 2**29) + multiply_q31(half, round(-32 / 17 * 2**29))
    for _ in range(3):
        estimate = estimate + (multiply_q31(estimate, (1 << 29) - multiply_q31(half, estimate)) << 2)
    return saturate(estimate << 1, 32)
