"""Repairing the scales that the TFLite converter gets wrong where an LSTM's output is concatenated."""

import numpy as np

from .flatbuffer import MALFORMED, damaged, operator_code
from .schema import Record, enum_codes, enum_names, read_model, write_model

_QUANTISED_AS_INPUT = {
    **dict.fromkeys(("REVERSE_V2", "STRIDED_SLICE", "SLICE", "RESHAPE", "TRANSPOSE"), 0),
    "UNIDIRECTIONAL_SEQUENCE_LSTM": 18,  # The hidden state.
}
"""Operators that do not requantise, and the input whose scale and zero point their output really has."""


def repair_scales(tflite: bytes) -> bytes:
    """Add a QUANTIZE after each operator whose output is labelled with the wrong scale or zero point.

    The TFLite converter gives a concatenation's scale to the tensors that feed it. But an LSTM writes
    values in its state's scale, and a reverse in its input's, so a Bidirectional layer comes out wrong
    in every runtime.

    Args:
        tflite: The content of an int8 .tflite file, as `TFLiteConverter.convert` returns it.

    Returns:
        The repaired file, or the same bytes if it needs no repair.
    """
    try:
        return _repair(tflite)
    except MALFORMED as error:
        raise damaged("an operator lacks a tensor or a scale") from error


def _repair(tflite: bytes) -> bytes:
    model = read_model(tflite)
    graph, codes = model["subgraphs"][0], model["operatorCodes"]
    tensors = graph["tensors"]
    operators = []
    for operator in graph["operators"]:
        operators.append(operator)
        name = enum_names("BuiltinOperator").get(codes[operator["opcodeIndex"]]["builtinCode"])
        if name not in _QUANTISED_AS_INPUT:
            continue
        true = tensors[operator["inputs"][_QUANTISED_AS_INPUT[name]]]
        labelled = tensors[operator["outputs"][0]]
        is_int8 = labelled["type"] == enum_codes("TensorType")["INT8"]
        if is_int8 and _quantisation(true) != _quantisation(labelled):
            between = Record("Tensor", **labelled)
            between.update(quantization=true["quantization"], name=(labelled["name"] or b"") + b"/unscaled")
            index = np.array([len(tensors)], np.int32)
            tensors.append(between)
            operators.append(
                Record("Operator", opcodeIndex=len(codes), inputs=index, outputs=operator["outputs"])
            )
            operator["outputs"] = index
    if len(operators) == len(graph["operators"]):
        return tflite
    graph["operators"] = operators
    codes.append(operator_code("QUANTIZE"))
    return write_model(model)


def _quantisation(tensor: Record) -> tuple[float, int]:
    return tensor["quantization"]["scale"][0], tensor["quantization"]["zeroPoint"][0]
