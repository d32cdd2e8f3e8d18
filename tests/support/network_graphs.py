"""TFLite files that reach the corners of the kernels. The builder is in benchmarks/harness."""

import numpy as np
from harness.network_builder import ACTIVATIONS, SAME, Network, numbers

from armlet.core.network.flatbuffer import Operator, Tensor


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
