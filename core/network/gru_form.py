"""A GRU as standard 16-bit operators, unrolled: TFLite Micro has no GRU, but it runs these."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .flatbuffer import Operator, Tensor

GATE_SCALE = 2.0**-11
STATE_SCALE = 2.0**-14
_ACTIVATION_SCALE = 2.0**-15
_OPTIONS = {"ADD": "AddOptions", "SUB": "SubOptions", "MUL": "MulOptions"}

Matrices = Sequence[Sequence[Tensor]]
"""Weights and biases for the update gate, the reset gate and the candidate."""


def unroll_gru(
    in_tensor: Tensor, from_input: Matrices, from_state: Matrices, out_tensor: Tensor
) -> list[Operator]:
    """From int8 [1, steps, channels] to int8 [1, steps, units]. The reader folds exactly this back."""
    _, steps, units = out_tensor.shape
    operators: list[Operator] = []

    def int16(shape: tuple[int, ...], scale: float, data: Any = None) -> Tensor:
        return Tensor(shape, [scale], [0], "INT16", data)

    def emit(name: str, scale: float, *inputs: Tensor) -> Tensor:
        output = int16(inputs[0].shape, scale)
        options = {"potScaleInt16": False} if name in ("ADD", "SUB") else {}
        operators.append(Operator(name, inputs, [output], options, _OPTIONS.get(name, "")))
        return output

    def project(values: Tensor, matrix: Sequence[Tensor]) -> Tensor:
        output = int16((*values.shape[:-1], units), GATE_SCALE)
        options = {"keepNumDims": True}
        operators.append(
            Operator("FULLY_CONNECTED", [values, *matrix], [output], options, "FullyConnectedOptions")
        )
        return output

    def by_step(series: Tensor) -> list[Tensor]:
        rows = [int16((1, units), GATE_SCALE) for _ in range(steps)]
        operators.append(Operator("UNPACK", [series], rows, {"num": steps, "axis": 1}, "UnpackOptions"))
        return rows

    def activate(name: str, left: Tensor, right: Tensor) -> Tensor:
        return emit(name, _ACTIVATION_SCALE, emit("ADD", GATE_SCALE, left, right))

    centred = emit("QUANTIZE", in_tensor.scale, in_tensor)
    projected = [by_step(project(centred, matrix)) for matrix in from_input]
    states = [int16((1, units), STATE_SCALE, np.zeros((1, units), np.int64))]
    for input_terms in zip(*projected, strict=True):
        state_terms = [project(states[-1], matrix) for matrix in from_state]
        update, reset = (activate("LOGISTIC", input_terms[gate], state_terms[gate]) for gate in (0, 1))
        gated = emit("MUL", GATE_SCALE, reset, state_terms[2])
        candidate = emit("QUANTIZE", STATE_SCALE, activate("TANH", input_terms[2], gated))
        kept = emit("MUL", STATE_SCALE, update, emit("SUB", STATE_SCALE, states[-1], candidate))
        states.append(emit("ADD", STATE_SCALE, candidate, kept))
    series = int16(out_tensor.shape, STATE_SCALE)
    operators.append(Operator("PACK", states[1:], [series], {"valuesCount": steps, "axis": 1}, "PackOptions"))
    return [*operators, Operator("QUANTIZE", [series], [out_tensor])]
