"""Reading the operators that move values and change none."""

from collections.abc import Callable

import numpy as np

from ..arrays import Ints
from .flatbuffer import Operator
from .graph_builder import GraphBuilder, Padded, UnsupportedError, check_int8, constant, require
from .layers import Piece, positions

RESHAPES = ("RESHAPE", "SQUEEZE", "EXPAND_DIMS")
"""Their other inputs do not matter: the output's shape is in the file."""


def _numbers(operator: Operator, position: int) -> list[int]:
    return constant(operator.inputs[position]).ravel().tolist()


def _slice(whole: Ints, operator: Operator) -> list[Ints]:
    spans = zip(_numbers(operator, 1), _numbers(operator, 2), strict=True)
    return [whole[tuple(slice(start, None if size < 0 else start + size) for start, size in spans)]]


def _strided_slice(whole: Ints, operator: Operator) -> list[Ints]:
    options = operator.options
    slices = []
    if options["ellipsisMask"] or options["newAxisMask"] or options["offset"]:
        raise UnsupportedError("an ellipsis, a new axis or an offset")
    for axis, (start, end, step) in enumerate(zip(*(_numbers(operator, n) for n in (1, 2, 3)), strict=True)):
        open_start, open_end, shrinks = (
            options[f"{m}Mask"] >> axis & 1 for m in ("begin", "end", "shrinkAxis")
        )
        start = None if open_start else start
        if shrinks:
            slices.append(slice(start, (start or 0) + 1 or None))
        else:
            slices.append(slice(start, None if open_end else end, step))
    return [whole[tuple(slices)]]


def _split(whole: Ints, operator: Operator) -> list[Ints]:
    if operator.name == "UNPACK":
        return np.split(whole, len(operator.outputs), operator.options["axis"])
    (axis,) = _numbers(operator, 0 if operator.name == "SPLIT" else 2)
    return np.split(whole, np.cumsum([part.shape[axis] for part in operator.outputs])[:-1], axis)


_VIEWS: dict[str, Callable[[Ints, Operator], list[Ints]]] = {
    **dict.fromkeys(RESHAPES, lambda whole, _: [whole]),
    "TRANSPOSE": lambda whole, operator: [whole.transpose(_numbers(operator, 1))],
    "REVERSE_V2": lambda whole, operator: [np.flip(whole, tuple(_numbers(operator, 1)))],
    "SLICE": _slice,
    "STRIDED_SLICE": _strided_slice,
    **dict.fromkeys(("SPLIT", "SPLIT_V", "UNPACK"), _split),
}


def _view(builder: GraphBuilder, operator: Operator) -> None:
    in_tensor = operator.inputs[1 if operator.name == "SPLIT" else 0]
    source = builder.source(in_tensor)
    views = _VIEWS[operator.name](positions(in_tensor.shape), operator)
    for out_tensor, taken in zip(operator.outputs, views, strict=True):
        builder.alias(out_tensor, builder.view(source, taken))


def _join(builder: GraphBuilder, operator: Operator) -> None:
    out_tensor, axis = operator.outputs[0], operator.options["axis"]
    sources = [builder.source(tensor) for tensor in operator.inputs]
    parts = [positions(tensor.shape) for tensor in operator.inputs]
    check_int8(out_tensor)
    if operator.name == "PACK":
        parts = [np.expand_dims(part, axis) for part in parts]
    elif operator.options["fusedActivationFunction"]:
        raise UnsupportedError("a fused activation")
    elif any((t.scale, t.zero_point) != (out_tensor.scale, out_tensor.zero_point) for t in operator.inputs):
        raise UnsupportedError("inputs whose scales differ")
    places = np.split(positions(out_tensor.shape), np.cumsum([part.shape[axis] for part in parts])[:-1], axis)
    builder.alias(out_tensor, builder.join(sources, out_tensor.shape, map(Piece, parts, places)))


def _pad(builder: GraphBuilder, operator: Operator) -> None:
    in_tensor, out_tensor = operator.inputs[0], operator.outputs[0]
    value = operator.optional_input(2)
    source = builder.source(in_tensor)
    margins = constant(operator.inputs[1])
    check_int8(out_tensor)
    require(margins.min() >= 0 and tuple(in_tensor.shape + margins.sum(1)) == out_tensor.shape)
    fill = out_tensor.zero_point
    if value is not None:
        check_int8(value)
        fill = constant(value).item()
    inside = tuple(
        slice(before, before + n) for before, n in zip(margins[:, 0], in_tensor.shape, strict=True)
    )
    piece = Piece(positions(in_tensor.shape), positions(out_tensor.shape)[inside])
    target = builder.join([source], out_tensor.shape, [piece], fill)
    builder.alias(out_tensor, target)
    builder.padded[target] = Padded(source, out_tensor.shape, margins, fill)


READERS = {
    **dict.fromkeys(_VIEWS, _view),
    **dict.fromkeys(("CONCATENATION", "PACK"), _join),
    **dict.fromkeys(("PAD", "PADV2"), _pad),
}
