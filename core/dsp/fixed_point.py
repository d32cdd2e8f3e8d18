"""Fixed-point logarithm, power, root and division, as `armlet_math.h` computes them."""

import numpy as np

from ..arrays import Array, Ints

ONE = 1 << 15
"""1.0 in Q15."""

_KNOTS = np.arange(33) / 32
LOG2_TABLE = np.round(np.log2(1 + _KNOTS) * ONE).astype(np.int64)
EXP2_TABLE = np.round(np.exp2(-_KNOTS) * ONE).astype(np.int64)


def bit_length(value: Ints) -> Ints:
    length = np.frexp(value)[1].astype(np.int64)
    is_rounded_up = (value >> np.maximum(length - 1, 0) == 0) & (length > 0)  # By the conversion to a double.
    return np.where(is_rounded_up, length - 1, length)


def quotient(dividend: Ints, divisor: Ints | int, bits: Ints | int) -> Ints:
    """dividend * 2**bits // divisor, saturated below 2**31. Only `bits` may be negative."""
    whole, remainder = np.divmod(dividend >> np.maximum(-bits, 0), divisor)
    left = np.maximum(bits, 0)
    bits_at_once = min(31, 63 - int(np.max(divisor)).bit_length())
    while np.any(left):
        now = np.minimum(left, bits_at_once)
        digits, remainder = np.divmod(remainder << now, divisor)
        whole = (np.minimum(whole, 1 << 31) << now) + digits
        left = left - now
    return np.minimum(whole, 2**31 - 1)


def log2_q15(value: Ints) -> Ints:
    """log2 of integers from 1 to 2**63, in Q15, within 2.5e-4."""
    exponent = bit_length(value) - 1
    knot, between = np.divmod((value << 62 - exponent >> 46) & 0xFFFF, 1 << 11)
    rise = LOG2_TABLE[knot + 1] - LOG2_TABLE[knot]
    return (exponent << 15) + LOG2_TABLE[knot] + (rise * between >> 11)


def exp2_neg_q15(power: Ints) -> Ints:
    """2**-power for a power of zero or more, both in Q15, within 1.1e-4."""
    knot, between = np.divmod(power & (ONE - 1), 1 << 10)
    fall = EXP2_TABLE[knot] - EXP2_TABLE[knot + 1]
    return (EXP2_TABLE[knot] - (fall * between >> 10)) >> np.minimum(power >> 15, 16)


def floor_sqrt(value: Ints) -> Ints:
    """Exact below 2**52, where a double's root cannot round up to the next integer."""
    return np.sqrt(value).astype(np.int64)


def saturate(value: Array, bits: int) -> Array:
    return np.clip(value, -(1 << bits - 1), (1 << bits - 1) - 1)
