"""Writes what the tf-keras converter makes of each kind of network: python keras_networks.py FOLDER"""

import sys
from pathlib import Path

import numpy as np

from armlet.core.network.gru import gru_tflite, keras_layers
from armlet.train.networks.keras_tools import load_keras


def to_int8_tflite(tf, network, inputs, one):
    """By TensorFlow's own converter, as a user's network would come."""
    rows = inputs[:: -(-len(inputs) // 1000)].copy()
    rows[0, 0], rows[-1, -1] = -128, 127  # Pins the input's scale to 1/one and its zero point to 0.
    converter = tf.lite.TFLiteConverter.from_keras_model(network)
    converter.optimizations = [tf.lite.Optimize.DEFAULT]
    converter.representative_dataset = lambda: ([row[None].astype(np.float32) / one] for row in rows)
    converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8]
    converter.inference_input_type = converter.inference_output_type = tf.int8
    return bytes(converter.convert())


def chain(x, *layers):
    for layer in layers:
        x = layer(x)
    return x


def dense(k, x):
    hidden = (k.Dense(9 + n, name) for n, name in enumerate(("relu", "elu", "sigmoid", "tanh", "relu6")))
    return chain(
        x, k.Flatten(), *hidden, k.BatchNormalization(), k.LeakyReLU(), k.ReLU(0.5), k.Rescaling(2, -0.5)
    )


def conv1d(k, x):
    return chain(
        x,
        k.Conv1D(7, 4, padding="same", activation="relu"),
        k.BatchNormalization(),
        k.Conv1D(6, 3, padding="same", dilation_rate=2),
        k.Conv1D(5, 3, strides=2, activation="elu"),
        k.MaxPool1D(2),
        k.SeparableConv1D(6, 3, padding="same", depth_multiplier=2),
        k.AveragePooling1D(3, 2, "same"),
        k.GlobalMaxPool1D(),
    )


def causal(k, x):
    x = k.Conv1D(16, 3, padding="causal", activation="relu")(x)
    for rate in (2, 4):
        x = k.Add()([x, k.Conv1D(16, 3, padding="causal", dilation_rate=rate, activation="relu")(x)])
    return k.GlobalAveragePooling1D()(x)


def conv2d(k, x):
    return chain(
        x,
        k.Reshape((*x.shape[1:], 1)),
        k.Conv2D(5, 3, padding="same"),
        k.BatchNormalization(),
        k.ReLU(),
        k.MaxPool2D(2),
        k.SeparableConv2D(6, (3, 2), strides=2, padding="same", activation="relu"),
        k.AveragePooling2D((2, 1)),
        k.GlobalAveragePooling2D(),
    )


def cnn_lstm(k, x):
    return chain(
        x, k.Conv1D(6, 3, activation="relu"), k.MaxPool1D(), k.LSTM(7, return_sequences=True), k.Flatten()
    )


def branches(k, x):
    both = k.Bidirectional(k.LSTM(3))(x[:, :, 3:])
    turned = chain(x[:, ::2, :3], k.Permute((2, 1)), k.Dense(3), k.Flatten())
    gated = k.Multiply()([k.Dense(6, "sigmoid")(x[:, -1]), both])
    return k.Concatenate()([both, turned, gated])


def gru(k, x):
    return chain(x, k.GRU(9, return_sequences=True), k.Dropout(0.1), k.GRU(6), k.Dense(7, "relu"))


def with_random_bias(weights, random):
    """Keras starts biases at zero, which would hide a mistake in adding them."""
    offsets = random.uniform(0, 0.3, weights.shape)
    return weights + offsets if weights.ndim == 1 else weights


def main(folder):
    """Beside each file go the float network's outputs for `windows.npy`."""
    tf, keras = load_keras(0)
    random = np.random.default_rng(0)
    windows = random.normal(0, 40, (30, 40, 8)).round().clip(-128, 127)
    np.save(folder / "windows.npy", windows)
    for body in (dense, conv1d, causal, conv2d, cnn_lstm, branches, gru):
        window = keras.Input((40, 8), batch_size=1)
        network = keras.Model(window, keras.layers.Dense(5, "softmax")(body(keras.layers, window)))
        network.set_weights([with_random_bias(w, random) for w in network.get_weights()])
        if body is gru:
            network.set_weights([w + random.normal(0, 0.2, w.shape) for w in network.get_weights()])
            tflite = gru_tflite(keras_layers(network), windows, 1 / 64)
        else:
            tflite = to_int8_tflite(tf, network, windows, 64.0)
        (folder / f"{body.__name__}.tflite").write_bytes(tflite)
        np.save(folder / f"{body.__name__}.npy", network.predict(windows / 64, batch_size=1, verbose=0))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
