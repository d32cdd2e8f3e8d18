"""From the bytes of a .tflite file to a graph."""

import math
from typing import Any

import numpy as np

from ..arrays import Ints
from ..errors import ArmletError
from .arithmetic import exp_negative, multiply_q31, quantise_multiplier
from .graph import Graph, Layer
from .layers import Dense, Softmax


def read_graph(tflite: bytes) -> Graph:
    from ai_edge_litert import schema_py_generated as schema

    model: Any = schema.ModelT.InitFromPackedBuf(tflite)
    graph = model.subgraphs[0]
    names = {code: name for name, code in vars(schema.BuiltinOperator).items() if name.isupper()}
    layers: list[Layer] = []
    for operator in graph.operators:
        code = model.operatorCodes[operator.opcodeIndex]
        name = names[max(code.builtinCode, code.deprecatedBuiltinCode)]
        if name not in _READERS:
            raise ArmletError(f"The network uses {name}. The supported operators are {', '.join(_READERS)}.")
        layers.append(_READERS[name](model, operator))
    computed = [int(graph.inputs[0]), *(layer.target for layer in layers)]
    sizes = {index: math.prod(graph.tensors[index].shape.tolist()) for index in computed}
    return Graph(tuple(layers), sizes, computed[0], int(graph.outputs[0]))


def _constant(model: Any, index: int, kind: str) -> Ints:
    tensor = model.subgraphs[0].tensors[index]
    return model.buffers[tensor.buffer].data.view(kind).reshape(tensor.shape).astype(np.int64)


def _dense(model: Any, operator: Any) -> Dense:
    tensors = model.subgraphs[0].tensors
    source, kernel, bias = (*map(int, operator.inputs), -1)[:3]
    target = int(operator.outputs[0])
    given, learnt, result = (tensors[index].quantization for index in (source, kernel, target))
    weights = _constant(model, kernel, "i1")
    biases = _constant(model, bias, "<i4") if bias >= 0 else np.zeros(len(weights), np.int64)
    # TFLite Micro multiplies a single scale in float32, and per-channel scales in float64.
    precision = np.float32 if len(learnt.scale) == 1 else np.float64
    products = np.broadcast_to(learnt.scale.astype(precision) * given.scale[0], len(weights))
    multipliers, exponents = np.array(
        [quantise_multiplier(float(p) / float(result.scale[0])) for p in products]
    ).T
    zero_point = int(result.zeroPoint[0])
    is_relu = bool(operator.builtinOptions and operator.builtinOptions.fusedActivationFunction)
    biases = biases - int(given.zeroPoint[0]) * weights.sum(1)
    return Dense(
        source,
        target,
        weights,
        biases,
        multipliers,
        exponents,
        zero_point,
        zero_point if is_relu else -128,
        127,
    )


def _softmax(model: Any, operator: Any) -> Softmax:
    source, target = int(operator.inputs[0]), int(operator.outputs[0])
    scale = float(model.subgraphs[0].tensors[source].quantization.scale[0])
    multiplier, exponent = quantise_multiplier(min(operator.builtinOptions.beta * scale * 2**26, 2**31 - 1))
    distances = np.arange(min(255, 31 << 26 >> exponent) + 1)
    return Softmax(
        source, target, np.trim_zeros(exp_negative(multiply_q31(-distances << exponent, multiplier)), "b")
    )


_READERS = {"FULLY_CONNECTED": _dense, "SOFTMAX": _softmax}
