"""Reading, checking and writing the tensors and operators of a .tflite file."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import ModelError
from ..text import for_terminal
from .schema import IDENTIFIER, Record, enum_codes, enum_names, read_model, write_model

_SCHEMA_VERSION = 3
MAX_VALUES = 1 << 26
"""The maximum size of a tensor."""
_LAST_BYTE_CODE = 127
"""Old runtimes read an operator's code from one byte, which has this value for all later operators."""
_STORED = {"INT8": "i1", "INT16": "<i2", "INT32": "<i4", "INT64": "<i8"}
MALFORMED = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, struct.error)
"""The exceptions that damaged offsets, counts and fields cause."""


@dataclass(frozen=True, eq=False)
class Tensor:
    shape: tuple[int, ...]
    scales: Sequence[float] = ()
    zero_points: Sequence[int] = ()
    type: str = "INT8"
    data: Array | None = None
    scale_axis: int = 0
    is_variable: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def scale(self) -> float:
        return self.scales[0]

    @property
    def zero_point(self) -> int:
        return self.zero_points[0]


@dataclass(frozen=True, eq=False)
class Operator:
    name: str
    inputs: Sequence[Any]
    """Tensors, with None for an optional one that is left out."""
    outputs: Sequence[Tensor]
    options: dict[str, Any] = field(default_factory=dict)
    """By the schema's field names."""
    options_table: str = ""
    intermediates: Sequence[Tensor] = ()

    def optional_input(self, position: int) -> Tensor | None:
        return self.inputs[position] if position < len(self.inputs) else None


@dataclass(frozen=True)
class Subgraph:
    operators: Sequence[Operator]
    inputs: Sequence[Tensor]
    outputs: Sequence[Tensor]


def damaged(what: str) -> ModelError:
    return ModelError(f"The TFLite file is damaged: {what}. Copy it or convert the network again.")


def unpack(tflite: bytes) -> Subgraph:
    if tflite[4:8] != IDENTIFIER:
        raise ModelError(
            "This is not a TFLite file: it lacks the identifier TFL3. "
            "Convert the network with tf.lite.TFLiteConverter, and give the file that it writes."
        )
    try:
        return _unpack(tflite)
    except MALFORMED as error:
        raise damaged("it is cut short, or its tables do not fit together") from error


def _listed(vector: Array | None) -> list[Any]:
    return [] if vector is None else vector.tolist()


def _unpack(tflite: bytes) -> Subgraph:
    model = read_model(tflite)
    graph = model["subgraphs"][0]
    # A dict, so that a negative index is an error.
    tensors = {
        index: _unpack_tensor(entry, model["buffers"][entry["buffer"]], tflite)
        for index, entry in enumerate(graph["tensors"])
    }

    def tensors_at(indices: Array | None) -> list[Tensor]:
        return [tensors[index] for index in _listed(indices)]

    def operator(entry: Record) -> Operator:
        name = _operator_name(model["operatorCodes"][entry["opcodeIndex"]])
        inputs = [None if index == -1 else tensors[index] for index in _listed(entry["inputs"])]
        return Operator(name, inputs, tensors_at(entry["outputs"]), dict(entry["builtinOptions"] or {}))

    operators = [operator(entry) for entry in graph["operators"] or []]
    return Subgraph(operators, tensors_at(graph["inputs"]), tensors_at(graph["outputs"]))


def _operator_name(code: Record) -> str:
    number = max(code["builtinCode"], code["deprecatedBuiltinCode"])
    name = enum_names("BuiltinOperator").get(number, f"operator number {number}")
    if name == "CUSTOM":
        return f"the custom operator {for_terminal(code['customCode'].decode(errors='replace'))}"
    return name


def _unpack_tensor(entry: Record, buffer: Record, tflite: bytes) -> Tensor:
    shape = tuple(_listed(entry["shape"]))
    if min(shape, default=0) < 0 or math.prod(shape) > MAX_VALUES:
        raise damaged(f"a tensor has the shape {list(shape)}")
    if entry["sparsity"]:
        raise ModelError("The network has sparse weights. Convert it without EXPERIMENTAL_SPARSITY.")
    kind = enum_names("TensorType").get(entry["type"], f"type {entry['type']}")
    # A large model keeps its constants behind the flatbuffer.
    raw = tflite[buffer["offset"] :][: buffer["size"]] if buffer["data"] is None else buffer["data"].tobytes()
    data = None
    if raw and kind in _STORED:
        data = np.frombuffer(raw, _STORED[kind]).reshape(shape).astype(np.int64)
    quantisation = entry["quantization"] or {}
    scales, zero_points = _listed(quantisation.get("scale")), _listed(quantisation.get("zeroPoint"))
    axis = quantisation.get("quantizedDimension", 0)
    return Tensor(shape, scales, zero_points, kind, data, axis, entry["isVariable"])


def pack(graph: Subgraph) -> bytes:
    touched = (t for o in graph.operators for t in (*o.inputs, *o.outputs, *o.intermediates))
    used = [*graph.inputs, *(tensor for tensor in touched if tensor is not None)]
    numbers = {tensor: number for number, tensor in enumerate(dict.fromkeys(used))}
    names = list(dict.fromkeys(operator.name for operator in graph.operators))
    buffers = [Record("Buffer")]

    def indices(tensors: Sequence[Tensor | None]) -> Array:
        return np.array([-1 if tensor is None else numbers[tensor] for tensor in tensors], np.int32)

    def pack_operator(operator: Operator) -> Record:
        entry = Record("Operator", opcodeIndex=names.index(operator.name))
        entry.update(inputs=indices(operator.inputs), outputs=indices(operator.outputs))
        if operator.intermediates:
            entry["intermediates"] = indices(operator.intermediates)
        if operator.options_table:
            entry["builtinOptionsType"] = enum_codes("BuiltinOptions")[operator.options_table]
            entry["builtinOptions"] = _pack_options(operator)
        return entry

    subgraph = Record(
        "SubGraph",
        tensors=[_pack_tensor(tensor, buffers) for tensor in numbers],
        inputs=indices(graph.inputs),
        outputs=indices(graph.outputs),
        operators=[pack_operator(operator) for operator in graph.operators],
    )
    model = Record(
        "Model",
        version=_SCHEMA_VERSION,
        operatorCodes=[operator_code(name) for name in names],
        subgraphs=[subgraph],
        description="Armlet",
        buffers=buffers,
    )
    return write_model(model)


def operator_code(name: str) -> Record:
    code = enum_codes("BuiltinOperator")[name]
    return Record("OperatorCode", deprecatedBuiltinCode=min(code, _LAST_BYTE_CODE), builtinCode=code)


def _pack_tensor(tensor: Tensor, buffers: list[Record]) -> Record:
    """A constant's values are appended to `buffers`."""
    entry = Record(
        "Tensor",
        shape=np.array(tensor.shape, np.int32),
        type=enum_codes("TensorType")[tensor.type],
        isVariable=tensor.is_variable,
    )
    if len(tensor.scales):
        entry["quantization"] = Record(
            "QuantizationParameters",
            scale=np.array(tensor.scales, np.float32),
            zeroPoint=np.array(tensor.zero_points, np.int64),
            quantizedDimension=tensor.scale_axis,
        )
    if tensor.data is not None:
        entry["buffer"] = len(buffers)
        content = tensor.data.astype(_STORED[tensor.type]).tobytes()
        buffers.append(Record("Buffer", data=np.frombuffer(content, np.uint8)))
    return entry


def _pack_options(operator: Operator) -> Record:
    """Lists among the options are shapes or axes, which the schema stores as int32."""
    options = Record(operator.options_table)
    for name, value in operator.options.items():
        options[name] = np.array(value, np.int32) if isinstance(value, list | tuple) else value
    return options
