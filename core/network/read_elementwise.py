"""Reading activations, which all become tables, and sums, products and the softmax."""

import math
from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Ints
from ..dsp.fixed_point import saturate
from .arithmetic import (
    Factor,
    exp_negative,
    logistic_q31,
    multiply_q31,
    rescale,
    round_away,
    round_shift,
    tanh_q31,
)
from .draft import Draft, UnsupportedError, check_headroom, check_int8, clamp_of, quantise, require
from .flatbuffer import Operator, Tensor
from .graph import leading_rows
from .layers import ADD_HEADROOM, Add, Multiply, Operand, Softmax, Table, positions

_EVERY = np.arange(-128, 128)
_MOST_CLASSES = 4095
"""The sum of the exponentials has 12 bits before the point."""
_single = np.float32


def _add_table(draft: Draft, given: Tensor, result: Tensor, entries: Ints) -> None:
    require(given.size == result.size)
    source, entries, rows = draft.source(given), saturate(entries, 8), leading_rows(result.shape)
    if np.array_equal(entries, _EVERY):
        draft.alias(result, source)
    else:
        draft.layers.append(Table((source,), draft.target(result), rows, result.size // rows, entries))


def _requantised(given: Tensor, result: Tensor, ratio: float) -> Ints:
    factor = Factor.of(abs(ratio))
    signed = int(math.copysign(factor.multiplier, ratio))
    return rescale(_EVERY - given.zero_point, signed, factor.exponent) + result.zero_point


def _relu(given: Tensor, result: Tensor, slope: float = 0) -> Ints:
    above, below = (
        _requantised(given, result, float(_single(given.scale) * _single(gain) / _single(result.scale)))
        for gain in (1, slope)
    )
    return np.where(given.zero_point <= _EVERY, above, below)


def _elu(given: Tensor, result: Tensor) -> Ints:
    real = _real(given)
    curved = np.where(real < 0, np.exp(real.astype(np.float64)).astype(_single) - _single(1), real)
    return round_away(curved * (_single(1) / _single(result.scale))) + result.zero_point


def _squashed(given: Tensor, curve: Callable[[Ints], Ints], bits: int, zero_point: int) -> Ints:
    centred, factor = _EVERY - given.zero_point, Factor.of(given.scale * 2**27)
    radius = math.floor(15 * 2.0 ** (27 - factor.exponent))
    inside = round_shift(curve(rescale(centred, *factor)), 31 - bits) + zero_point
    return np.select([centred <= -radius, centred >= radius], [-128, 127], inside)


def _real(given: Tensor) -> Floats:
    return ((_EVERY - given.zero_point) * given.scale).astype(_single)


_TABLES: dict[str, Callable[[Tensor, Tensor, Operator], Ints]] = {
    "RELU": lambda given, result, _: _relu(given, result),
    "LEAKY_RELU": lambda given, result, operator: _relu(given, result, operator.options["alpha"]),
    "RELU6": lambda given, *_: np.clip(_EVERY, *quantise(np.array([0, 6]), given)),
    "ELU": lambda given, result, _: _elu(given, result),
    "LOGISTIC": lambda given, *_: _squashed(given, logistic_q31, 8, -128),
    "TANH": lambda given, *_: _squashed(given, tanh_q31, 7, 0),
    "QUANTIZE": lambda given, result, _: _requantised(given, result, given.scale / result.scale),
}


def _activation(draft: Draft, operator: Operator) -> None:
    """The converter leaves an ELU in floating point, between DEQUANTIZE and QUANTIZE: one table too."""
    given, result = operator.inputs[0], operator.outputs[0]
    if given in draft.floats and operator.name == "ELU":
        origin, real = draft.floats[given]
        draft.floats[result] = origin, np.where(real < 0, np.expm1(real.astype(np.float64)), real)
    elif given in draft.floats and operator.name == "QUANTIZE":
        origin, real = draft.floats[given]
        check_int8(result)
        _add_table(draft, origin, result, quantise(real, result))
    else:
        check_int8(given)
        check_int8(result)
        _add_table(draft, given, result, _TABLES[operator.name](given, result, operator))


def _dequantise(draft: Draft, operator: Operator) -> None:
    given = operator.inputs[0]
    check_int8(given)
    draft.floats[operator.outputs[0]] = given, _real(given)


def _softmax(draft: Draft, operator: Operator) -> None:
    given, result = operator.inputs[0], operator.outputs[0]
    source, target, classes = draft.source(given), draft.target(result), given.shape[-1]
    require(given.size == result.size)
    gain = operator.options["beta"] * given.scale * 2**26
    if classes > _MOST_CLASSES or not gain > 1:
        raise UnsupportedError(f"over {_MOST_CLASSES} classes, or inputs that are all but equal")
    multiplier, exponent = Factor.of(min(gain, 2**31 - 1))
    distances = np.arange(min(255, 31 << 26 >> exponent) + 1)
    exponentials = np.trim_zeros(exp_negative(multiply_q31(-distances << exponent, multiplier)), "b")
    draft.layers.append(Softmax((source,), target, given.size // classes, classes, exponentials))


def _limit(draft: Draft, operator: Operator) -> None:
    """A ReLU with a ceiling of its own."""
    given, limit = sorted(operator.inputs, key=lambda tensor: tensor.data is not None)
    for tensor in (given, limit):
        check_int8(tensor)
    if limit.data is None or limit.size > 1:
        raise UnsupportedError("a limit that is not one constant")
    choose = np.minimum if operator.name == "MINIMUM" else np.maximum
    _add_table(draft, given, operator.outputs[0], choose(_EVERY, limit.data.item()))


def _binary(draft: Draft, operator: Operator) -> None:
    (left, right), result = operator.inputs, operator.outputs[0]
    sources = [draft.source(left), draft.source(right)]
    require(math.prod(np.broadcast_shapes(left.shape, right.shape)) == result.size)
    width = min(left.size, right.size)
    if width == result.size or result.size % width:
        width = result.size // leading_rows(result.shape)
    operands = []
    for side, given in enumerate((left, right)):
        taken = np.broadcast_to(positions(given.shape), result.shape)
        repeats = given.size == width and (taken.reshape(-1, width) == np.arange(width)).all()
        sources[side] = sources[side] if repeats else draft.view(sources[side], taken)
        operands.append(Operand(given.zero_point, 0 if repeats else width))
    common = tuple(sources), draft.target(result), result.size // width, width, tuple(operands)
    if operator.name == "MUL":
        factor = Factor.of(left.scale * right.scale / result.scale)
        check_headroom(255 * 255, factor)
        draft.layers.append(Multiply(*common, factor, clamp_of(operator)))
        return
    # TFLite Micro divides in float64 for a sum, and in float32 for a difference.
    precision, sign = (np.float64, 1) if operator.name == "ADD" else (_single, -1)
    unit = 2 * max(left.scale, right.scale)
    ratios = (left.scale / unit, right.scale / unit, unit / (2**ADD_HEADROOM * result.scale))
    *terms, factor = (Factor.of(float(precision(ratio))) for ratio in ratios)
    check_headroom(255 << ADD_HEADROOM, factor)
    draft.layers.append(Add(*common, factor, clamp_of(operator), tuple(terms), sign))


READERS = {
    **dict.fromkeys(_TABLES, _activation),
    "DEQUANTIZE": _dequantise,
    "SOFTMAX": _softmax,
    **dict.fromkeys(("MINIMUM", "MAXIMUM"), _limit),
    **dict.fromkeys(("ADD", "SUB", "MUL"), _binary),
}
