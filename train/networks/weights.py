"""Reading a network's weights back from its int8 file, so that a model folder needs no float copy."""

from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import ModelError
from ...core.network.flatbuffer import unpack

_WEIGHTED = ("FULLY_CONNECTED", "CONV_2D", "UNIDIRECTIONAL_SEQUENCE_LSTM")


def restore_weights(network: Any, tflite: bytes) -> None:
    """`network` has the layers from which the file was written."""
    operators = (operator for operator in unpack(tflite).operators if operator.name in _WEIGHTED)
    constants = dict.fromkeys(t for o in operators for t in o.inputs[1:] if t and t.data is not None)
    stored = [np.asarray(t.data).reshape(t.shape[0], -1).T * t.scales for t in constants]

    def taken(count: int) -> list[Floats]:
        return [stored.pop(0) for _ in range(count)]

    try:
        for layer in (layer for layer in network.layers if layer.weights):
            match type(layer).__name__:
                case "LSTM":
                    values = [np.hstack(taken(4)) for _ in range(3)]
                case "GRU":
                    from_input, recurrent = taken(6), taken(6)
                    biases = np.hstack(from_input[1::2] + recurrent[1::2])
                    values = [np.hstack(from_input[::2]), np.hstack(recurrent[::2]), biases]
                case _:
                    values = taken(2)
            layer.set_weights([v.reshape(w.shape) for v, w in zip(values, layer.weights, strict=True)])
        if stored:
            raise ValueError("weights are left over")
    except (IndexError, ValueError) as error:
        raise ModelError(
            "The model's layers are not those that its --model setting gives in this Armlet. Train it again."
        ) from error
