"""Reading the fused LSTM, and folding an unrolled GRU back into one layer."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..errors import ModelError
from .arithmetic import Factor
from .draft import (
    CONVERT_TO_INT8,
    Draft,
    UnsupportedError,
    biases_of,
    check_headroom,
    check_int8,
    check_scales,
    require,
    single_factor,
    weights_of,
)
from .flatbuffer import Operator, Tensor
from .gru_form import GATE_SCALE, STATE_SCALE, unroll_gru
from .recurrent import Gru, Lstm, Projection

_TANH = 4
_LSTM_GATE_SCALE = 2.0**-12
_CELL_POWERS = range(-20, 1)


def _projection(given: Tensor, kernel: Tensor, bias: Tensor | None, units: int, scale: float) -> Projection:
    weights, biases = weights_of(kernel), biases_of(bias, units)
    require(weights.shape == (units, given.shape[-1]))
    if len(kernel.scales) > 1:
        raise UnsupportedError("a scale for each unit")
    factor = single_factor(given, kernel, scale)
    largest = 255 if given.type == "INT8" else round(1 / STATE_SCALE)
    check_headroom(int((largest * np.abs(weights).sum(1) + np.abs(biases)).max()), factor)
    return Projection(weights, biases, factor)


def _lstm(draft: Draft, operator: Operator) -> None:
    inputs, result, options = operator.inputs, operator.outputs[0], operator.options
    given, hidden, cell = inputs[0], inputs[18], inputs[19]
    source, target = draft.source(given), draft.target(result)
    if any((*inputs[9:12], *inputs[16:18], *inputs[20:])) or not all((*inputs[1:9], *inputs[12:16])):
        raise UnsupportedError("peepholes, a projection, layer normalisation or a missing gate")
    if options["fusedActivationFunction"] != _TANH:
        raise UnsupportedError("an activation other than tanh")
    batch, steps = given.shape[1::-1] if options["timeMajor"] else given.shape[:2]
    if batch != 1:
        raise UnsupportedError(f"a batch of {batch}")
    check_int8(hidden)
    check_scales(cell)
    units, power = hidden.size, round(math.log2(cell.scale))
    require(len(given.shape) == 3 and result.size == steps * units)
    if cell.type != "INT16" or power not in _CELL_POWERS:
        raise UnsupportedError("a cell state that is not int16 of a usual scale")
    update_factor, output_factor = (Factor.of(2.0**-30 / state.scale) for state in (cell, hidden))
    check_headroom(32767**2, output_factor)
    clip = int(min(options["cellClip"] / cell.scale, 32767))
    layer = Lstm(
        (source,),
        target,
        steps,
        given.zero_point,
        tuple(_projection(given, inputs[1 + n], inputs[12 + n], units, _LSTM_GATE_SCALE) for n in range(4)),
        tuple(_projection(hidden, kernel, None, units, _LSTM_GATE_SCALE) for kernel in inputs[5:9]),
        output_factor,
        hidden.zero_point,
        keeps_sequence=True,
        update_factor=update_factor,
        cell_power=power,
        cell_range=(-clip, clip) if options["cellClip"] > 0 else (-32768, 32767),
    )
    draft.layers.append(layer)


def starts_gru(operator: Operator) -> bool:
    return operator.name == "QUANTIZE" and operator.outputs[0].type == "INT16"


def read_gru(draft: Draft, first: Operator) -> None:
    """Takes the weights from where the form has them, writes the form anew, and compares."""
    given = first.inputs[0]
    source = draft.source(given)
    body = list(itertools.takewhile(lambda operator: operator.outputs[0].type == "INT16", draft.pending))
    found = [first, *(draft.pending.popleft() for _ in range(min(len(body) + 1, len(draft.pending))))]
    products = [operator for operator in found if operator.name == "FULLY_CONNECTED"][:6]
    matrices, result = [operator.inputs[1:] for operator in products], found[-1].outputs[0]
    could_be = len(matrices) == 6 and len(result.shape) == 3 and given.shape[:-1] == (1, result.shape[1])
    if not could_be or not _are_alike(found, unroll_gru(given, matrices[:3], matrices[3:], result)):
        raise ModelError(
            f"The network has int16 tensors that are not those of Armlet's GRU. {CONVERT_TO_INT8}"
        )
    _, steps, units = result.shape
    target, state = draft.target(result), products[3].inputs[0]
    from_input, from_state = (
        tuple(_projection(values, kernel, bias, units, GATE_SCALE) for kernel, bias in part)
        for values, part in ((given, matrices[:3]), (state, matrices[3:]))
    )
    factor = Factor.of(STATE_SCALE / result.scale)
    check_headroom(round(1 / STATE_SCALE), factor)
    draft.layers.append(
        Gru(
            (source,),
            target,
            steps,
            given.zero_point,
            from_input,
            from_state,
            factor,
            result.zero_point,
            True,
        )
    )


def _are_alike(found: Sequence[Operator], expected: Sequence[Operator]) -> bool:
    def outline(operators: Sequence[Operator]) -> list[object]:
        numbers: dict[Tensor, int] = {}
        wiring = [
            (
                operator.name,
                [
                    operator.options.get(name, 0)
                    for name in ("axis", "fusedActivationFunction", "weightsFormat")
                ],
                [numbers.setdefault(t, len(numbers)) for t in (*operator.inputs, *operator.outputs)],
            )
            for operator in operators
        ]
        units = [(t.type, t.shape, *t.scales, *t.zero_points) for t in numbers]
        return [wiring, units, [t.data is not None and t.data.tobytes() for t in numbers]]

    return outline(found) == outline(expected)


READERS = {"UNIDIRECTIONAL_SEQUENCE_LSTM": _lstm}
