"""A linear model as an int8 TFLite file, written with no TensorFlow."""

from ...core.model.classifiers import Linear
from ...core.network.flatbuffer import Operator, Subgraph, Tensor, pack


def linear_tflite(linear: Linear, one: float) -> bytes:
    """One fully connected layer with the very weights and biases of the C, then a softmax."""
    classes, inputs = linear.weights.shape
    low, high = min(linear.score_range[0], 0), max(linear.score_range[1], 0)
    step = max(high - low, 256) / 255
    features = Tensor((1, inputs), [1 / one], [0])
    weights = Tensor((classes, inputs), [linear.score_unit * one], [0], data=linear.weights)
    biases = Tensor((classes,), [linear.score_unit], [0], "INT32", linear.biases)
    scores = Tensor((1, classes), [step * linear.score_unit], [-128 - round(low / step)])
    probabilities = Tensor((1, classes), [1 / 256], [-128])
    operators = [
        Operator("FULLY_CONNECTED", [features, weights, biases], [scores], {}, "FullyConnectedOptions"),
        Operator("SOFTMAX", [scores], [probabilities], {"beta": 1.0}, "SoftmaxOptions"),
    ]
    return pack(Subgraph(operators, [features], [probabilities]))
