"""Building a graph from TFLite operators, and the checks that all the operators' readers share."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..errors import ModelError
from .arithmetic import Factor, round_away
from .flatbuffer import Operator, Tensor
from .graph import Layer
from .layers import Copy, Piece, positions
from .windowed import Clamp

CONVERT_TO_INT8 = (
    "Convert it with a representative_dataset, supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8], "
    "and inference_input_type = inference_output_type = tf.int8."
)
_ACTIVATION_RANGES = {0: (-np.inf, np.inf), 1: (0, np.inf), 2: (-1, 1), 3: (0, 6)}


class UnsupportedError(Exception):
    """A valid operator in a form that has no kernel. The message completes "The network uses X with"."""


class InconsistentError(Exception):
    """An operator that no TFLite converter would write. The message completes "X has"."""


def require(condition: object, otherwise: str = "tensors whose shapes do not fit together") -> None:
    if not condition:
        raise InconsistentError(otherwise)


def check_scales(tensor: Tensor) -> None:
    is_usable = len(tensor.scales) and all(0 < scale < np.inf for scale in tensor.scales)
    require(is_usable and tensor.size, "a tensor that is empty or has no valid scale")


def check_int8(tensor: Tensor) -> None:
    if tensor.type != "INT8":
        kind = "is a float model" if "FLOAT" in tensor.type else "is not an int8 model"
        raise ModelError(f"The network {kind}: it has {tensor.type.lower()} tensors. {CONVERT_TO_INT8}")
    check_scales(tensor)
    require(-128 <= tensor.zero_point <= 127, "a zero point outside int8")


def constant(tensor: Tensor) -> Ints:
    if tensor.data is None:
        raise UnsupportedError("weights or sizes that are computed while it runs")
    return tensor.data


def weights_of(tensor: Tensor) -> Ints:
    check_int8(tensor)
    if any(tensor.zero_points):
        raise UnsupportedError("weights whose zero point is not 0")
    return constant(tensor)


def biases_of(tensor: Tensor | None, count: int) -> Ints:
    if tensor is None:
        return np.zeros(count, np.int64)
    require(tensor.type == "INT32" and tensor.size == count, "biases of the wrong type or number")
    return constant(tensor).ravel()


def single_factor(source: Tensor, weights: Tensor, target_scale: float) -> Factor:
    """For fully connected weights with one scale, which TFLite Micro multiplies in float32."""
    return Factor.of(float(np.float32(source.scale) * np.float32(weights.scale)) / target_scale)


def check_headroom(largest: int, factor: Factor) -> None:
    if largest << max(factor.exponent, 0) >= 1 << 30:
        raise UnsupportedError("scales or biases that could overflow 32 bits")


def quantise(values: Floats, tensor: Tensor) -> Ints:
    """Divides in float32, as TFLite Micro does."""
    steps = round_away(np.asarray(values, np.float32) / np.float32(tensor.scale))
    return np.clip(steps + tensor.zero_point, -128, 127)


def clamp_of(operator: Operator) -> Clamp:
    activation = operator.options.get("fusedActivationFunction", 0)
    target = operator.outputs[0]
    if activation not in _ACTIVATION_RANGES:
        raise UnsupportedError("a fused activation that is not a kind of ReLU")
    return Clamp(target.zero_point, *quantise(np.array(_ACTIVATION_RANGES[activation]), target).tolist())


class Padded(NamedTuple):
    """What a PAD was made from, so that a convolution can read that instead."""

    source: int
    shape: tuple[int, ...]
    margins: Ints
    fill: int


@dataclass
class GraphBuilder:
    """The operators that are still to be read, and the layers and numbered tensors made so far."""

    pending: deque[Operator]
    layers: list[Layer] = field(default_factory=list)
    sizes: dict[int, int] = field(default_factory=dict)
    constants: dict[int, Ints] = field(default_factory=dict)
    numbers: dict[Tensor, int] = field(default_factory=dict)
    """Tensors that differ only in shape share a number."""
    padded: dict[int, Padded] = field(default_factory=dict)
    floats: dict[Tensor, tuple[Tensor, Floats]] = field(default_factory=dict)
    """Each float tensor, as a function of the 256 values of an int8 tensor."""

    def new(self, size: int) -> int:
        self.sizes[len(self.sizes)] = size
        return len(self.sizes) - 1

    def source(self, tensor: Tensor) -> int:
        """The number of a tensor that a layer reads."""
        check_int8(tensor)
        if tensor not in self.numbers:
            require(tensor.data is not None, "an input that nothing computes")
            self.constants[self.target(tensor)] = constant(tensor).ravel()
        return self.numbers[tensor]

    def target(self, tensor: Tensor) -> int:
        """A new number for a tensor that a layer writes."""
        check_int8(tensor)
        require(tensor not in self.numbers, "an output that was already computed")
        self.numbers[tensor] = self.new(tensor.size)
        return self.numbers[tensor]

    def alias(self, tensor: Tensor, number: int) -> None:
        check_int8(tensor)
        require(tensor.size == self.sizes[number])
        self.numbers[tensor] = number

    def view(self, source: int, taken: Ints) -> int:
        """The tensor of the source's values at the positions `taken`."""
        if np.array_equal(taken.ravel(), np.arange(self.sizes[source])):
            return source
        return self.join([source], taken.shape, [Piece(taken, positions(taken.shape))])

    def join(
        self, sources: Iterable[int], shape: tuple[int, ...], pieces: Iterable[Piece], fill: int | None = None
    ) -> int:
        layer = Copy(tuple(sources), self.new(int(np.prod(shape))), shape, tuple(pieces), fill)
        require(all(piece.taken.shape == piece.placed.shape and piece.taken.size for piece in layer.pieces))
        self.layers.append(layer)
        return layer.target
