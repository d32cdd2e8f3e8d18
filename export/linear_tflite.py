"""A linear model as an int8 TFLite file, written with no TensorFlow."""

from typing import Any

import flatbuffers
import numpy as np

from ..core.arrays import Array
from ..core.classifiers import Linear

_SCHEMA_VERSION = 3


def linear_tflite(linear: Linear, one: float) -> bytes:
    """One fully connected layer with the very weights and biases of the C, then a softmax."""
    from ai_edge_litert import schema_py_generated

    schema: Any = schema_py_generated
    buffers, tensors = [schema.BufferT()], []

    def tensor(
        name: str, shape: tuple[int, ...], scale: float, zero_point: int = 0, data: Array | None = None
    ) -> int:
        entry = schema.TensorT()
        entry.name, entry.shape, entry.type = name, list(shape), schema.TensorType.INT8
        entry.quantization = schema.QuantizationParametersT()
        entry.quantization.scale, entry.quantization.zeroPoint = [scale], [zero_point]
        if data is not None:
            entry.buffer = len(buffers)
            entry.type = schema.TensorType.INT32 if data.itemsize == 4 else schema.TensorType.INT8
            buffers.append(schema.BufferT())
            buffers[-1].data = np.frombuffer(data.tobytes(), np.uint8)
        tensors.append(entry)
        return len(tensors) - 1

    classes, inputs = linear.weights.shape
    lowest, highest = min(linear.score_range[0], 0), max(linear.score_range[1], 0)
    step = max(highest - lowest, 256) / 255
    features = tensor("features", (1, inputs), 1 / one)
    weights = tensor("weights", (classes, inputs), linear.score_unit * one, data=linear.weights)
    biases = tensor("biases", (classes,), linear.score_unit, data=linear.biases.astype("<i4"))
    scores = tensor("scores", (1, classes), step * linear.score_unit, -128 - round(lowest / step))
    probabilities = tensor("probabilities", (1, classes), 1 / 256, -128)

    graph, model = schema.SubGraphT(), schema.ModelT()
    graph.tensors, graph.inputs, graph.outputs, graph.operators = tensors, [features], [probabilities], []
    model.version, model.description, model.operatorCodes = _SCHEMA_VERSION, "Armlet linear model", []
    model.subgraphs, model.buffers = [graph], buffers

    def operator(name: str, version: int, options: str, sources: list[int], target: int) -> Any:
        code, entry = schema.OperatorCodeT(), schema.OperatorT()
        code.builtinCode = code.deprecatedBuiltinCode = getattr(schema.BuiltinOperator, name)
        code.version = version
        entry.opcodeIndex, entry.inputs, entry.outputs = len(model.operatorCodes), sources, [target]
        entry.builtinOptionsType = getattr(schema.BuiltinOptions, options)
        entry.builtinOptions = getattr(schema, options + "T")()
        model.operatorCodes.append(code)
        graph.operators.append(entry)
        return entry.builtinOptions

    operator("FULLY_CONNECTED", 4, "FullyConnectedOptions", [features, weights, biases], scores)
    operator("SOFTMAX", 2, "SoftmaxOptions", [scores], probabilities).beta = 1.0
    builder = flatbuffers.Builder()
    builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
    return bytes(builder.Output())
