"""A small feed-forward network, trained in Keras and converted to int8 TFLite."""

import numpy as np

from ..core.classifiers import Network
from .keras_tools import load_keras, to_int8_tflite
from .learner import Learnt, Lesson

HIDDEN = (32, 16)
_BATCH = 128
_STEPS = 4000
"""A fixed length on a cosine schedule: little data is no reason to stop early, nor much to go on."""
_ROUNDS = 20
_INPUT_NOISE = 0.5
"""In standard deviations. Overlapping windows are few independent examples, and are soon memorised."""


def learn_mlp(lesson: Lesson) -> Learnt:
    lesson.progress("Loading TensorFlow", 0, 0)
    tf, keras = load_keras(lesson.seed)
    classes, count = lesson.examples.classes, len(lesson.examples.labels)
    standard = (lesson.inputs / lesson.one).astype(np.float32)
    network = keras.Sequential(
        [
            keras.Input(standard.shape[1:]),
            *(
                keras.layers.Dense(units, "relu", kernel_regularizer=keras.regularizers.L2(1e-4))
                for units in HIDDEN
            ),
            keras.layers.Dense(count, "softmax"),
        ]
    )
    network.compile(
        keras.optimizers.Adam(keras.optimizers.schedules.CosineDecay(3e-3, _STEPS)),
        # Smoothing keeps the logits small, so that 8 bits resolve them.
        keras.losses.CategoricalCrossentropy(label_smoothing=0.02),
        steps_per_execution=_STEPS // _ROUNDS,
    )
    random = np.random.default_rng(lesson.seed)
    equal_classes = 1 / (count * np.bincount(classes)[classes])
    for done in range(_ROUNDS):
        lesson.progress("Training the network", done, _ROUNDS)
        drawn = random.choice(len(classes), _BATCH * _STEPS // _ROUNDS, p=equal_classes)
        noisy = standard[drawn] + _INPUT_NOISE * random.standard_normal(standard[drawn].shape, np.float32)
        network.fit(noisy, np.eye(count, dtype=np.float32)[classes[drawn]], _BATCH, verbose=0, shuffle=False)
    lesson.progress("Converting to int8", 0, 0)
    tflite = to_int8_tflite(tf, network, lesson.inputs, lesson.one)
    return Learnt(Network(tflite), lambda inputs: network(inputs.astype(np.float32)).numpy())
