"""TFLite files with random weights: layer by layer, or whole graphs of odd sizes from a seed."""

import math

import numpy as np

from armlet.core.network.flatbuffer import Operator, Subgraph, Tensor, pack
from armlet.core.network.gru_form import STATE_SCALE, unroll_gru

SAME, VALID = 0, 1
RELU = 1
ACTIVATIONS = ("RELU", "RELU6", "LEAKY_RELU", "ELU", "LOGISTIC", "TANH", "QUANTIZE")


def numbers(*values):
    data = np.array(values)
    return Tensor(data.shape, type="INT32", data=data)


class Network:
    """Each method adds a layer and returns its output. What is not given is drawn from the seed."""

    def __init__(self, shape, seed=0):
        self.random, self.operators = np.random.default_rng(seed), []
        self.input = self.tensor(shape, 0.03)

    def tflite(self, output):
        return pack(Subgraph(self.operators, [self.input], [output]))

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def between(self, lowest, highest):
        return int(self.random.integers(lowest, highest + 1))

    def scale(self, about):
        return float(np.float32(about * self.random.uniform(0.7, 1.4)))

    def tensor(self, shape, scale, **more):
        return Tensor(tuple(shape), [self.scale(scale)], [self.between(-60, 40)], **more)

    def add(self, name, inputs, output, table="", **options):
        self.operators.append(Operator(name, inputs, [output], options, table and table + "Options"))
        return output

    def moved(self, name, inputs, shape, table="", **options):
        return self.add(
            name, inputs, Tensor(tuple(shape), inputs[0].scales, inputs[0].zero_points), table, **options
        )

    def matrix(self, scale, shape, axis=0, per_channel=False, size=None):
        """Weights and biases that leave values about as large as they were."""
        count = shape[axis]
        size = size or 1 / (60 * math.sqrt(math.prod(shape) / count))
        scales = [self.scale(size) for _ in range(count if per_channel else 1)]
        zeros, products = [0] * len(scales), [scale * each for each in scales]
        biases = self.random.normal(0, 0.3 / scale / size, count).round()
        return (
            Tensor(shape, scales, zeros, data=self.random.integers(-128, 128, shape), scale_axis=axis),
            Tensor((count,), products, zeros, "INT32", biases),
        )

    def fused(self, activation):
        return {"fusedActivationFunction": self.pick(0, 0, 0, 1, 2, 3) if activation is None else activation}

    def dense(self, x, units, per_channel=True, activation=None, scale=0.03):
        matrix = self.matrix(x.scale, (units, x.shape[-1]), 0, per_channel)
        output = self.tensor((*x.shape[:-1], units), scale)
        return self.add(
            "FULLY_CONNECTED",
            [x, *matrix],
            output,
            "FullyConnected",
            keepNumDims=True,
            **self.fused(activation),
        )

    def slide(self, x, taps, strides, dilations, padding):
        extents = [(n - 1) * gap + 1 for n, gap in zip(taps, dilations, strict=True)]
        padding = padding if all(np.less_equal(extents, x.shape[1:3])) else SAME
        room = np.array(x.shape[1:3]) - (0 if padding == SAME else np.array(extents) - 1)
        shape = (x.shape[0], *(-(-room // strides)).tolist())
        return shape, {"padding": padding, "strideH": strides[0], "strideW": strides[1]}

    def convolution(self, x, outputs, taps, strides=(1, 1), dilations=(1, 1), padding=VALID, activation=None):
        """With `outputs` below zero, a depthwise one with that many outputs for each channel."""
        shape, options = self.slide(x, taps, strides, dilations, padding)
        options |= {"dilationHFactor": dilations[0], "dilationWFactor": dilations[1]} | self.fused(activation)
        if outputs > 0:
            matrix = self.matrix(x.scale, (outputs, *taps, x.shape[3]), 0, True)
            return self.add(
                "CONV_2D", [x, *matrix], self.tensor((*shape, outputs), 0.03), "Conv2D", **options
            )
        matrix = self.matrix(x.scale, (1, *taps, -outputs * x.shape[3]), 3, True)
        output = self.tensor((*shape, -outputs * x.shape[3]), 0.03)
        return self.add(
            "DEPTHWISE_CONV_2D", [x, *matrix], output, "DepthwiseConv2D", depthMultiplier=-outputs, **options
        )

    def causal(self, x, outputs, taps, dilation=1):
        padded = self.pad(x, [(0, 0), ((taps - 1) * dilation, 0), (0, 0), (0, 0)])
        return self.convolution(padded, outputs, (taps, 1), dilations=(dilation, 1), activation=RELU)

    def pool(self, x, name, taps, strides, padding=VALID, activation=0):
        shape, options = self.slide(x, taps, strides, (1, 1), padding)
        options |= {"filterHeight": taps[0], "filterWidth": taps[1]} | self.fused(activation)
        return self.moved(name + "_POOL_2D", [x], (*shape, x.shape[3]), "Pool2D", **options)

    def reduce(self, x, name, *axes):
        shape = [1 if axis in axes else length for axis, length in enumerate(x.shape)]
        if name == "REDUCE_MAX":
            return self.moved(name, [x, numbers(*axes)], shape, "Reducer", keepDims=True)
        output = self.tensor(shape, x.scale * (x.size / math.prod(shape) if name == "SUM" else 0.7))
        return self.add(name, [x, numbers(*axes)], output, "Reducer", keepDims=True)

    def activation(self, x, name):
        fixed = {
            "LOGISTIC": ([1 / 256], [-128]),
            "TANH": ([1 / 128], [0]),
            "RELU6": (x.scales, x.zero_points),
        }
        output = Tensor(x.shape, *fixed[name]) if name in fixed else self.tensor(x.shape, x.scale)
        if name == "LEAKY_RELU":
            return self.add(name, [x], output, "LeakyRelu", alpha=self.random.uniform(-0.2, 0.5))
        return self.add(name, [x], output)

    def float_elu(self, x):
        real = self.add("DEQUANTIZE", [x], Tensor(x.shape, type="FLOAT32"))
        curved = self.add("ELU", [real], Tensor(x.shape, type="FLOAT32"))
        return self.add("QUANTIZE", [curved], self.tensor(x.shape, x.scale))

    def softmax(self, x):
        return self.add(
            "SOFTMAX", [x], Tensor(x.shape, [1 / 256], [-128]), "Softmax", beta=self.pick(1.0, 0.5, 4.0)
        )

    def binary(self, name, a, b, activation=None):
        scale = a.scale * b.scale * 60 if name == "MUL" else a.scale + b.scale
        output = self.tensor(np.broadcast_shapes(a.shape, b.shape), scale)
        return self.add(name, [a, b], output, name.title(), **self.fused(activation))

    def constant(self, shape):
        return self.tensor(shape, 0.02, data=self.random.integers(-128, 128, shape))

    def reshape(self, x, shape, like=None):
        """It may also give the same bytes another tensor's scale."""
        like = like or x
        return self.add("RESHAPE", [x, numbers(*shape)], Tensor(tuple(shape), like.scales, like.zero_points))

    def pad(self, x, margins):
        return self.moved("PAD", [x, numbers(*margins)], (x.shape + np.sum(margins, 1)).tolist())

    def cut(self, x, axis, start, end, step=1):
        spans = np.array(
            [(start, end, step) if n == axis else (0, size, 1) for n, size in enumerate(x.shape)]
        )
        shape = [len(range(*span)) for span in spans]
        return self.moved("STRIDED_SLICE", [x, *(numbers(*part) for part in spans.T)], shape, "StridedSlice")

    def join(self, parts, axis):
        parts = [self.reshape(part, part.shape, parts[0]) for part in parts]
        shape = np.concatenate([np.empty(part.shape) for part in parts], axis).shape
        return self.moved("CONCATENATION", parts, shape, "Concatenation", axis=axis)

    def lstm(self, x, units):
        given = [self.matrix(x.scale, (units, x.shape[2]), size=self.pick(0.002, 0.01)) for _ in range(4)]
        recalled = [self.matrix(1 / 128, (units, units))[0] for _ in range(4)]
        hidden = self.tensor((1, units), 1 / 150, is_variable=True)
        cell = Tensor((1, units), [2.0 ** self.between(-15, -9)], [0], "INT16", is_variable=True)
        weights, biases = zip(*given, strict=True)
        inputs = [x, *weights, *recalled, *[None] * 3, *biases, None, None, hidden, cell, *[None] * 4]
        output = Tensor((*x.shape[:2], units), hidden.scales, hidden.zero_points)
        options = {"fusedActivationFunction": 4, "cellClip": self.pick(0.0, 0.8, 10.0)}
        return self.add(
            "UNIDIRECTIONAL_SEQUENCE_LSTM", inputs, output, "UnidirectionalSequenceLSTM", **options
        )

    def gru(self, x, units):
        given = [self.matrix(x.scale, (units, x.shape[2]), size=self.pick(0.002, 0.02)) for _ in range(3)]
        recalled = [self.matrix(STATE_SCALE, (units, units), size=self.pick(0.005, 0.05)) for _ in range(3)]
        output = self.tensor((*x.shape[:2], units), 1 / 128)
        self.operators += unroll_gru(x, given, recalled, output)
        return output


def _geometry(net):
    """Taps, strides, dilations and padding."""
    return *((net.between(1, most), net.between(1, most)) for most in (4, 2, 3)), net.pick(SAME, VALID)


def _convolution(net, x):
    if net.pick(True, False, False):
        x = net.pad(x, [(0, 0), *net.random.integers(0, 4, (2, 2)), (0, 0)])
    return net.convolution(x, net.between(1, 13), *_geometry(net))


def _depthwise(net, x):
    return net.convolution(x, net.pick(-1, -1, -2, -3), *_geometry(net))


def _pool(net, x):
    taps, strides, _, padding = _geometry(net)
    return net.pool(x, net.pick("MAX", "AVERAGE"), taps, strides, padding, None)


def _dense(net, x):
    x = net.reshape(x, (1, 1, 1, x.size)) if net.pick(True, False) else x
    return net.dense(x, net.between(1, 23), net.pick(True, False), scale=net.pick(0.03, 0.03, 0.03, 1e-4))


def _reduce(net, x):
    return net.reduce(
        x, net.pick("MEAN", "MEAN", "SUM", "REDUCE_MAX"), *net.pick([1], [2], [3], [1, 2], [1, 3])
    )


def _activation(net, x):
    return net.float_elu(x) if not net.between(0, 7) else net.activation(x, net.pick(*ACTIVATIONS))


def _binary(net, x):
    shape = [net.pick(1, length) for length in x.shape]
    other = net.pick(net.constant(shape), net.activation(x, "TANH"), net.reduce(x, "MEAN", net.between(1, 3)))
    return net.binary(net.pick("ADD", "SUB", "MUL"), *net.pick((x, other), (other, x)))


def _turn(net, x):
    if net.pick(True, False):
        return net.moved("REVERSE_V2", [x, numbers(net.between(1, 3))], x.shape)
    order = net.random.permutation(4) if net.pick(True, False, False) else [0, *1 + net.random.permutation(3)]
    return net.moved("TRANSPOSE", [x, numbers(*order)], [x.shape[axis] for axis in order])


def _rejoin(net, x):
    axis = net.between(1, 3)
    length, start = x.shape[axis], net.between(0, x.shape[axis] - 1)
    backwards = [net.cut(x, axis, length - 1, 0, -2)] if length > 1 else []
    return net.join([net.cut(x, axis, start, length, net.between(1, 2)), x, *backwards], axis)


def _split(net, x):
    axis = net.between(1, 3)
    name, count = net.pick("SPLIT", "UNPACK"), x.shape[axis]
    shape = (*x.shape[:axis], *[1] * (name == "SPLIT"), *x.shape[axis + 1 :])
    parts = [Tensor(shape, x.scales, x.zero_points) for _ in range(count)]
    if name == "SPLIT":
        net.operators.append(Operator(name, [numbers(axis), x], parts, {"numSplits": count}, "SplitOptions"))
        return parts[count // 2]
    net.operators.append(Operator(name, [x], parts, {"num": count, "axis": axis}, "UnpackOptions"))
    return net.moved("PACK", [parts[-1], parts[0]], (*shape, 2), "Pack", valuesCount=2, axis=3)


def _pad(net, x):
    return net.pad(x, [(0, 0), *net.random.integers(0, 3, (3, 2))])


def _recurrent(kind):
    def layer(net, x):
        series = kind(net, net.reshape(x, (1, x.shape[1], x.size // x.shape[1])), net.between(1, 11))
        steps = series.shape[1]
        series = net.cut(series, 1, steps - 1, steps) if net.pick(True, False, False) else series
        return net.reshape(series, (*series.shape[:2], 1, series.shape[2]))

    return layer


LAYERS = (
    *(_convolution, _activation, _depthwise, _binary, _pool, _turn, _dense, _recurrent(Network.lstm)),
    *(_rejoin, _convolution, _reduce, _pad, _recurrent(Network.gru), _split, Network.softmax),
)


def random_graph(seed, count=5):
    """Branches and chains, with the end of each in the output. Three seeds in a row cover LAYERS."""
    sizes = np.random.default_rng([seed, 1])
    shape = (1, int(sizes.integers(3, 14)), int(sizes.choice([1, 1, 2, 3, 5])), int(sizes.integers(1, 13)))
    net = Network(shape, seed)
    ends, x = [], net.input
    for number in range(count * seed, count * seed + count):
        x = LAYERS[number % len(LAYERS)](net, x)
        if not 30 < x.size < 1000 or net.pick(True, False, False):
            ends.append(x)
            x = net.pick(net.input, *(end for end in ends if 30 < end.size < 1000))
    return net.tflite(net.join([net.reshape(end, (1, end.size)) for end in [*ends, x]], 1))


def long_vector_graph():
    """Lengths on both sides of where the kernels stop unrolling, and where a dense layer goes in parts."""
    net = Network((1, 131, 1, 4))
    flat = net.reshape(net.input, (1, 524))
    ends = [net.dense(net.cut(flat, 1, 0, count), 5) for count in (64, 65, 97, 256, 257, 524)]
    ends += [net.convolution(net.input, 3, (taps, 1), (40, 1), padding=SAME) for taps in (8, 9, 13)]
    return net.tflite(net.join([net.reshape(end, (1, end.size)) for end in ends], 1))


def extreme_graph():
    """Windows too large for 16-bit sums, factors above one and near zero, and biases near 2**31."""
    net = Network((1, 20, 15, 5))
    small = net.cut(net.cut(net.input, 1, 0, 3), 2, 0, 2)
    ends = [net.pool(net.input, "AVERAGE", taps, (7, 5), SAME) for taps in ((13, 14), (12, 15))]
    ends += [net.reduce(net.input, "MEAN", 1, 2), net.convolution(small, -1, (2, 2), padding=SAME)]
    ends += [net.dense(small, 6, activation=0, scale=scale) for scale in (1e-9, 3e-4)]
    scales = [1e-8, 2e-8, 3e-8, 1e-20]
    weights = Tensor((4, 5), scales, [0] * 4, data=net.random.integers(-128, 128, (4, 5)))
    biases = np.array([2_100_000_000, -2_100_000_000, 1 << 30, 1 << 30])
    matrix = [weights, Tensor((4,), [small.scale * scale for scale in scales], [0] * 4, "INT32", biases)]
    ends += [net.add("FULLY_CONNECTED", [small, *matrix], net.tensor((6, 4), 0.03), "FullyConnected")]
    ends += [net.softmax(net.reshape(net.cut(net.input, 1, 0, 4), (1, 300)))]
    return net.tflite(net.join([net.reshape(end, (1, end.size)) for end in ends], 1))


def rare_operator_graph():
    net = Network((1, 6, 1, 5))
    x = net.moved("SQUEEZE", [net.input], (6, 5), "Squeeze")
    x = net.moved("EXPAND_DIMS", [x, numbers(0)], (1, 6, 5))
    fill = Tensor((1,), x.scales, x.zero_points, data=np.array([77]))
    x = net.moved("PADV2", [x, numbers((0, 0), (1, 2), (0, 1)), fill], (1, 9, 6))
    parts = [Tensor((1, count, 6), x.scales, x.zero_points) for count in (2, 7)]
    net.operators.append(
        Operator("SPLIT_V", [x, numbers(2, 7), numbers(1)], parts, {"numSplits": 2}, "SplitVOptions")
    )
    return net.tflite(net.moved("SLICE", [parts[1], numbers(0, 2, 1), numbers(1, 4, -1)], (1, 4, 5)))


def activation_graph(seed):
    """Every table, of an input that has room for all 256 values."""
    net = Network((1, 256), seed)
    x = net.reshape(net.input, (1, 256), net.tensor((), 10 ** net.random.uniform(-2.5, 0)))
    ends = [*(net.activation(x, name) for name in ACTIVATIONS), net.float_elu(x)]
    ends += [
        net.binary(net.pick("ADD", "SUB", "MUL"), *net.pick((x, net.constant(())), (net.constant((1,)), x)))
    ]
    limit = Tensor((), x.scales, x.zero_points, data=np.array(net.between(-100, 100)))
    return net.tflite(net.join([*ends, net.moved(net.pick("MINIMUM", "MAXIMUM"), [x, limit], x.shape)], 1))


def random_series_graph(seed):
    """Layers that are the same at every time, on 40 rows."""
    net = Network((1, 40, 1, 3 + seed % 6), seed)
    x = net.input
    layers = (
        lambda x: net.causal(x, net.between(2, 9), net.between(2, 3), net.between(1, 2)),
        lambda x: net.convolution(x, net.pick(-1, -2, 5), (3, 1), padding=net.pick(SAME, VALID)),
        lambda x: net.binary("ADD", x, net.causal(x, x.shape[3], 2)),
        lambda x: net.pool(
            x, net.pick("MAX", "AVERAGE"), (net.between(2, 3), 1), (2, 1), net.pick(SAME, VALID)
        ),
        lambda x: net.binary(
            "MUL", net.activation(x, "ELU"), net.constant(net.pick(x.shape[3:], x.shape[1:]))
        ),
        lambda x: net.join([net.dense(x, 3), net.cut(x, 3, 1, x.shape[3])], 3),
        lambda x: net.join([x, net.softmax(x)], 3),
    )
    for number in range(4 * seed, 4 * seed + 4):
        x = layers[number % len(layers)](x)
    if seed % 3 == 2:
        x = net.cut(x, 1, x.shape[1] - net.pick(3, 8), x.shape[1] - net.pick(0, 0, 2) * (seed % 2))
    return net.tflite(x)


def causal_cnn(dilations=(1, 2, 4), takes_last_step=False):
    net = Network((1, 40, 1, 8))
    x = net.input
    for dilation in dilations:
        x = net.causal(x, 16, 3, dilation)
    x = net.cut(x, 1, 39, 40) if takes_last_step else net.reduce(x, "MEAN", 1)
    return net.tflite(net.softmax(net.dense(x, 6, activation=0)))
