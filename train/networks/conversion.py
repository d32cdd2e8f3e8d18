"""Post-training quantisation: from a Keras network to an int8 TFLite file."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from ...core.arrays import Floats
from ...core.network.flatbuffer import Tensor
from ...core.network.writer import Quantisation, Writer

T = TypeVar("T")
_ACTIVATIONS = {"relu": "RELU", "elu": "ELU", "sigmoid": "LOGISTIC", "tanh": "TANH"}
_SURVEYED_VALUES = 1 << 23
_SURVEYED_WINDOWS = (16, 1000)
_CLIPPED = 1e-4
"""The share of a layer's values that may saturate at each end, so that one artefact costs no resolution."""


def walk(network: Any, given: T, apply: Callable[[Any, Any], T]) -> dict[str, T]:
    """Each layer's result by its name, the output last. `apply` gives one from a layer and its inputs."""
    results = {network.layers[0].name: given}
    for layer in network.layers[1:]:
        inputs = [results[tensor.node.layer.name] for tensor in layer.inbound_nodes[0].keras_inputs]
        results[layer.name] = apply(layer, inputs if len(inputs) > 1 else inputs[0])
    return results


def activation_ranges(network: Any, windows: Floats) -> dict[str, Quantisation]:
    """Each layer's scale and zero point, from its range on a representative sample of these windows."""
    size = sum(np.prod(layer.output.shape[1:]) for layer in network.layers)
    count = np.clip(_SURVEYED_VALUES // size, *_SURVEYED_WINDOWS)
    chosen = windows[:: -(-len(windows) // count)].reshape(-1, *network.input_shape[1:])
    results = walk(network, chosen, lambda layer, values: layer(values))
    return {
        name: Quantisation.spanning(*np.quantile(values, [_CLIPPED, 1 - _CLIPPED]).tolist())
        for name, values in results.items()
    }


def convert(
    network: Any, one: float, wanted: Mapping[str, Quantisation]
) -> tuple[bytes, dict[str, Quantisation]]:
    """The file, which ends in a softmax, and each layer's scale and zero point in it.

    Its input is exactly the normaliser's output, in which `one` stands for 1.0.
    """
    writer = Writer((1, *network.input_shape[1:]), Quantisation(1 / one, 0))
    tensors = walk(
        network, writer.input, lambda layer, given: _write(writer, layer, given, wanted[layer.name])
    )
    output = writer.softmax(tensors[network.layers[-1].name])
    return writer.tflite(output), {name: Quantisation.of(tensor) for name, tensor in tensors.items()}


def _write(writer: Writer, layer: Any, given: Any, quantisation: Quantisation) -> Tensor:
    config, weights = layer.get_config(), layer.get_weights()
    shape = (1, *layer.output_shape[1:])
    relu = config.get("activation") == "relu"
    match type(layer).__name__:
        case "Dense":
            result = writer.dense(given, weights[0], weights[1], quantisation, relu)
        case "Conv1D" | "Conv2D":
            kernel = weights[0].reshape(_pair(config["kernel_size"]) + weights[0].shape[-2:])
            output = quantisation.tensor(_image(shape))
            down, across = _pair(config["dilation_rate"])
            result = writer.convolution(
                writer.reshape(given, _image(given.shape)), kernel, weights[1], output, relu,
                padding=int(config["padding"] == "valid"), strideH=1, strideW=1,
                dilationHFactor=down, dilationWFactor=across,
            )  # fmt: skip
        case "AveragePooling1D" | "AveragePooling2D":
            result = writer.average_pool(
                writer.reshape(given, _image(given.shape)), *_pair(config["pool_size"])
            )
        case "GlobalAveragePooling1D":
            result = writer.mean(given, quantisation)
        case "Activation":
            result = writer.activation(given, _ACTIVATIONS[config["activation"]], quantisation)
        case "LeakyReLU":
            result = writer.leaky_relu(given, float(config["alpha"]), quantisation)
        case "LSTM" | "GRU" as kind:
            series = writer.reverse(given) if config["go_backwards"] else given
            result = (
                writer.lstm(series, *weights)
                if kind == "LSTM"
                else writer.gru(series, *weights, quantisation=quantisation)
            )
            if not config["return_sequences"]:
                result = writer.rows(result, given.shape[1] - 1, 1)
        case "Cropping1D":
            result = writer.rows(given, config["cropping"][0], shape[1])
        case "Concatenate":
            result = writer.concatenate(given, quantisation)
        case "Reshape" | "Flatten" | "Dropout":
            result = given
        case other:
            raise TypeError(f"{other} has no int8 form")
    return writer.reshape(result, shape)


def _pair(sizes: tuple[int, ...]) -> tuple[int, int]:
    """A series is an image that is one position wide."""
    return sizes[0], sizes[1] if len(sizes) > 1 else 1


def _image(shape: tuple[int, ...]) -> tuple[int, ...]:
    return 1, *_pair(shape[1:-1]), shape[-1]
