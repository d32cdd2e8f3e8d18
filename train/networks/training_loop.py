"""The training loop of a Keras network: plain, or quantisation-aware."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import UsageError
from ...core.network.writer import Quantisation
from ..learners.base import TrainingSet
from .augmentation import Augmenter
from .conversion import walk
from .hyperparameters import OPTIMISERS, Hyperparameters

_ROUNDS = 20
_CHECKED = 1000
_LABEL_SMOOTHING = 0.02
"""Label smoothing. It keeps the logits small, so that 8 bits resolve them."""
_MAX_GRADIENT_NORM = 3.0
_VALUES_AT_ONCE = 1 << 23
_GATES = {"LSTM": 4, "GRU": 3}


class TrainingLoop:
    def __init__(self, tf: Any, keras: Any, network: Any) -> None:
        """The network gives logits."""
        self._tf, self._keras, self.network = tf, keras, network
        self._forward = tf.function(network, input_signature=[tf.TensorSpec(network.input_shape)])

    def log_probabilities(self, values: Floats) -> Floats:
        widest = max(math.prod(layer.output.shape[1:]) for layer in self.network.layers)
        batches = np.array_split(self._shaped(values), 1 + len(values) * widest // _VALUES_AT_ONCE)
        return np.vstack([self._tf.nn.log_softmax(self._forward(batch)).numpy() for batch in batches])

    def fit(
        self,
        training_set: TrainingSet,
        options: Hyperparameters,
        validation: TrainingSet | None = None,
        rounding: Mapping[str, Quantisation] | None = None,
    ) -> list[tuple[int, float]]:
        """Returns the steps taken and the accuracy on the training set, round by round.

        With `validation`, it stops early and goes back to the best round. With `rounding`, weights are
        rounded to int8 on the way forward, and each layer's values to those units.
        """
        augmenter = Augmenter(training_set, options, np.random.default_rng(training_set.seed))
        step = self._step(options, rounding)
        targets = np.eye(len(training_set.priors), dtype=np.float32)
        ends = sorted({math.ceil(options.steps * (n + 1) / _ROUNDS) for n in range(_ROUNDS)})
        history, losses = [], []
        best = None
        for start, end in zip([0, *ends], ends, strict=False):
            training_set.progress(
                "Training for int8" if rounding else "Training the network", start, options.steps
            )
            batches = augmenter.draw((end - start) * options.batch).reshape(end - start, -1)
            for drawn in batches:
                step(self._shaped(augmenter.varied(drawn)), targets[training_set.classes[drawn]])
            seen = batches.ravel()[:_CHECKED]
            scores = self.log_probabilities(training_set.inputs[seen] / training_set.one)
            if not np.isfinite(scores).all():
                raise UsageError(
                    f"The training diverged. Give a learning_rate below {options.learning_rate:g}."
                )
            history.append((end, float(np.mean(scores.argmax(1) == training_set.classes[seen]))))
            if validation:
                losses.append(self._loss(validation))
                waited = len(losses) - 1 - np.argmin(losses)
                if not waited:
                    best = self.network.get_weights()
                if waited >= options.patience:
                    break
        if best:
            self.network.set_weights(best)
            training_set.notes.append(
                f"Early stopping kept the weights of step {ends[np.argmin(losses)]}, "
                f"after {history[-1][0]} of {options.steps} steps."
            )
        return history

    def _shaped(self, values: Floats) -> Floats:
        return values.astype(np.float32).reshape(-1, *self.network.input_shape[1:])

    def _loss(self, training_set: TrainingSet) -> float:
        scores = self.log_probabilities(training_set.inputs / training_set.one)
        weights = training_set.priors / np.maximum(
            np.bincount(training_set.classes, minlength=len(training_set.priors)), 1
        )
        return -float(scores[np.arange(len(scores)), training_set.classes] @ weights[training_set.classes])

    def _step(self, options: Hyperparameters, rounding: Mapping[str, Quantisation] | None) -> Any:
        tf, keras, network = self._tf, self._keras, self.network
        schedule = keras.optimizers.schedules.CosineDecay(options.learning_rate, options.steps)
        optimiser = getattr(keras.optimizers.legacy, OPTIMISERS[options.optimiser])(options.learning_rate)
        variables = network.trainable_variables
        loss_of = keras.losses.categorical_crossentropy
        kernels = [
            (weights, _GATES.get(type(layer).__name__) or weights.shape[-1])
            for layer in network.layers
            for weights in layer.weights
            if "kernel" in weights.name
        ]

        def apply(layer: Any, given: Any) -> Any:
            values = layer(given, training=True)
            if not rounding or isinstance(layer, keras.layers.Dropout):
                return values
            scale, zero_point = rounding[layer.name]
            ends = ((end - zero_point) * scale for end in (-128, 127))
            return tf.quantization.fake_quant_with_min_max_args(values, *ends)

        def step(values: Any, targets: Any) -> None:
            # Straight-through estimator: the gradient at the rounded weights moves the exact ones.
            exact = [(weights, tf.identity(weights), scales) for weights, scales in kernels if rounding]
            for weights, value, scales in exact:
                weights.assign(_rounded(tf, value, scales))
            with tf.GradientTape() as tape:
                *_, logits = walk(network, values, apply).values()
                loss = tf.reduce_mean(
                    loss_of(targets, logits, from_logits=True, label_smoothing=_LABEL_SMOOTHING)
                )
                loss += 2 * options.l2 * tf.add_n([tf.nn.l2_loss(weights) for weights, _ in kernels])
            gradients, _ = tf.clip_by_global_norm(tape.gradient(loss, variables), _MAX_GRADIENT_NORM)
            with tf.control_dependencies(gradients):
                for weights, value, _ in exact:
                    weights.assign(value)
            optimiser.learning_rate.assign(schedule(optimiser.iterations))
            optimiser.apply_gradients(zip(gradients, variables, strict=True))

        return tf.function(step)


def _rounded(tf: Any, weights: Any, scales: int) -> Any:
    """To int8, with so many scales along the last axis."""
    parts = tf.reshape(weights, (-1, scales, weights.shape[-1] // scales))
    step = tf.reduce_max(tf.abs(parts), (0, 2), keepdims=True) / 127 + 1e-20
    return tf.reshape(tf.round(parts / step) * step, weights.shape)
