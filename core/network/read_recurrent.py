"""Reading the fused LSTM, and folding an unrolled GRU back into one layer."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..errors import ModelError
from .arithmetic import Factor
from .flatbuffer import Operator, Tensor
from .graph_builder import (
    CONVERT_TO_INT8,
    GraphBuilder,
    UnsupportedError,
    biases_of,
    check_headroom,
    check_int8,
    check_scales,
    require,
    single_factor,
    weights_of,
)
from .gru_form import GATE_SCALE, STATE_SCALE, unroll_gru
from .recurrent import Gru, Lstm, Projection

_TANH = 4
_LSTM_GATE_SCALE = 2.0**-12
_CELL_POWERS = range(-20, 1)
_COMPARED_OPTIONS = ("axis", "fusedActivationFunction", "weightsFormat")


def _projection(
    in_tensor: Tensor, kernel: Tensor, bias: Tensor | None, units: int, scale: float
) -> Projection:
    weights, biases = weights_of(kernel), biases_of(bias, units)
    require(weights.shape == (units, in_tensor.shape[-1]))
    if len(kernel.scales) > 1:
        raise UnsupportedError("a scale for each unit")
    factor = single_factor(in_tensor, kernel, scale)
    largest = 255 if in_tensor.type == "INT8" else round(1 / STATE_SCALE)
    check_headroom(int((largest * np.abs(weights).sum(1) + np.abs(biases)).max()), factor)
    return Projection(weights, biases, factor)


def _lstm(builder: GraphBuilder, operator: Operator) -> None:
    inputs, out_tensor, options = operator.inputs, operator.outputs[0], operator.options
    in_tensor, hidden, cell = inputs[0], inputs[18], inputs[19]
    source, target = builder.source(in_tensor), builder.target(out_tensor)
    if any((*inputs[9:12], *inputs[16:18], *inputs[20:])) or not all((*inputs[1:9], *inputs[12:16])):
        raise UnsupportedError("peepholes, a projection, layer normalisation or a missing gate")
    if options["fusedActivationFunction"] != _TANH:
        raise UnsupportedError("an activation other than tanh")
    batch, steps = in_tensor.shape[1::-1] if options["timeMajor"] else in_tensor.shape[:2]
    if batch != 1:
        raise UnsupportedError(f"a batch of {batch}")
    check_int8(hidden)
    check_scales(cell)
    units = hidden.size
    power = round(math.log2(cell.scale))
    require(len(in_tensor.shape) == 3 and out_tensor.size == steps * units)
    if cell.type != "INT16" or power not in _CELL_POWERS:
        raise UnsupportedError("a cell state that is not int16 of a usual scale")
    update_factor, output_factor = (Factor.of(2.0**-30 / state.scale) for state in (cell, hidden))
    check_headroom(32767**2, output_factor)
    clip = int(min(options["cellClip"] / cell.scale, 32767))
    layer = Lstm(
        (source,),
        target,
        steps,
        in_tensor.zero_point,
        tuple(
            _projection(in_tensor, inputs[1 + n], inputs[12 + n], units, _LSTM_GATE_SCALE) for n in range(4)
        ),
        tuple(_projection(hidden, kernel, None, units, _LSTM_GATE_SCALE) for kernel in inputs[5:9]),
        output_factor,
        hidden.zero_point,
        keeps_sequence=True,
        update_factor=update_factor,
        cell_power=power,
        cell_range=(-clip, clip) if options["cellClip"] > 0 else (-32768, 32767),
    )
    builder.layers.append(layer)


def starts_gru(operator: Operator) -> bool:
    return operator.name == "QUANTIZE" and operator.outputs[0].type == "INT16"


def read_gru(builder: GraphBuilder, first: Operator) -> None:
    """Takes the weights from where `unroll_gru` puts them, unrolls a GRU with them, and compares the two."""
    in_tensor = first.inputs[0]
    source = builder.source(in_tensor)
    body = list(itertools.takewhile(lambda operator: operator.outputs[0].type == "INT16", builder.pending))
    found = [first, *(builder.pending.popleft() for _ in range(min(len(body) + 1, len(builder.pending))))]
    products = [operator for operator in found if operator.name == "FULLY_CONNECTED"][:6]
    matrices = [operator.inputs[1:] for operator in products]
    out_tensor = found[-1].outputs[0]
    could_be = (
        len(matrices) == 6 and len(out_tensor.shape) == 3 and in_tensor.shape[:-1] == (1, out_tensor.shape[1])
    )
    if not could_be or _structure(found) != _structure(
        unroll_gru(in_tensor, matrices[:3], matrices[3:], out_tensor)
    ):
        raise ModelError(
            f"The network has int16 tensors that are not those of Armlet's GRU. {CONVERT_TO_INT8}"
        )
    _, steps, units = out_tensor.shape
    target = builder.target(out_tensor)
    state = products[3].inputs[0]
    from_input = tuple(
        _projection(in_tensor, kernel, bias, units, GATE_SCALE) for kernel, bias in matrices[:3]
    )
    from_state = tuple(_projection(state, kernel, bias, units, GATE_SCALE) for kernel, bias in matrices[3:])
    factor = Factor.of(STATE_SCALE / out_tensor.scale)
    check_headroom(round(1 / STATE_SCALE), factor)
    builder.layers.append(
        Gru(
            (source,),
            target,
            steps,
            in_tensor.zero_point,
            from_input,
            from_state,
            factor,
            out_tensor.zero_point,
            keeps_sequence=True,
        )
    )


def _structure(operators: Sequence[Operator]) -> list[object]:
    """All that decides what these operators compute, in a form that can be compared."""
    numbers: dict[Tensor, int] = {}
    wiring = []
    for operator in operators:
        options = [operator.options.get(name, 0) for name in _COMPARED_OPTIONS]
        ends = [numbers.setdefault(tensor, len(numbers)) for tensor in (*operator.inputs, *operator.outputs)]
        wiring.append((operator.name, options, ends))
    formats = [(t.type, t.shape, *t.scales, *t.zero_points) for t in numbers]
    contents = [None if t.data is None else t.data.tobytes() for t in numbers]
    return [wiring, formats, contents]


READERS = {"UNIDIRECTIONAL_SEQUENCE_LSTM": _lstm}
