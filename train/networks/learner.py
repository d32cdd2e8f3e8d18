"""What all networks share: presets, training, and the way to int8."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from ...core.errors import DataError, UsageError
from ...core.model.classifiers import Network
from ...core.network.flatbuffer import MOST_VALUES
from ..evaluation.splits import inner_splits
from ..learners.base import Learner, Learnt, TrainingSet, choice
from ..learners.keras_tools import load_keras
from .conversion import convert, survey
from .hyperparameters import Hyperparameters, check_layer_sizes
from .model_builder import ModelBuilder
from .training_loop import TrainingLoop
from .weights import restore_weights

_COMPARED = 2000
_TOLERATED_LOSS = 0.005
_AWARE_STEPS, _AWARE_RATE = 0.2, 0.1
"""Of the training's own, for the part that is aware of rounding."""


@dataclass(frozen=True)
class NetworkLearner(Hyperparameters, Learner):
    takes: ClassVar[str] = "raw"

    def __post_init__(self) -> None:
        check_layer_sizes(self)

    @property
    def is_network(self) -> bool:
        return True

    @property
    def features(self) -> str:
        return self.takes

    @abstractmethod
    def body(self, builder: ModelBuilder) -> Any:
        """All but the last layer. It is flat."""

    def learn(self, training_set: TrainingSet) -> Learnt:
        return self.learn_from(None, training_set)

    def learn_from(self, start: Network | None, training_set: TrainingSet) -> Learnt:
        """`start` is a network that this learner made, or None for random weights."""
        training_set.progress("Loading TensorFlow", 0, 0)
        tf, keras = load_keras(training_set.seed)
        builder = ModelBuilder(tf, keras, training_set.examples.pipeline.columns)
        try:
            network = keras.Model(
                builder.input, keras.layers.Dense(len(training_set.priors))(self.body(builder))
            )
            if network.count_params() > MOST_VALUES:
                raise UsageError(
                    f"The network has {network.count_params()} weights, and Armlet takes {MOST_VALUES}. "
                    "Give smaller layers, or a shorter --window."
                )
            if start:
                restore_weights(network, start.tflite)
            descent = TrainingLoop(tf, keras, network)
            taught, validation = self._parts(training_set)
            history = descent.fit(taught, self, validation)
            return Learnt(self._quantised(descent, taught), descent.log_probabilities, history)
        except (tf.errors.ResourceExhaustedError, MemoryError) as error:
            raise UsageError(
                "This computer has too little memory for the network. Give smaller layers or batches."
            ) from error

    def _parts(self, training_set: TrainingSet) -> tuple[TrainingSet, TrainingSet | None]:
        """To train on, and to stop by."""
        if not self.patience:
            return training_set, None
        for split in inner_splits(training_set.examples, training_set.split):
            return replace(training_set.take(split.train), notes=training_set.notes), training_set.take(
                split.test
            )
        raise DataError("There are too few windows to stop early by. Record more, or give patience=0.")

    def _quantised(self, descent: TrainingLoop, training_set: TrainingSet) -> Network:
        """The float network is left as it is, so that its accuracy shows what int8 costs."""
        training_set.progress("Converting to int8", 0, 0)
        network, compared = descent.network, training_set.thinned(_COMPARED)
        tflite, units = convert(
            network,
            training_set.one,
            survey(network, (training_set.inputs / training_set.one).astype(np.float32)),
        )
        plain = Network(tflite)
        if self.qat == "off":
            return plain

        def accuracy(scores: Any) -> float:
            return float(np.mean(scores.argmax(1) == compared.classes))

        real = accuracy(descent.log_probabilities(compared.inputs / training_set.one))
        before = accuracy(plain.scores(compared.inputs))
        if self.qat == "auto" and real - before <= _TOLERATED_LOSS:
            return plain
        weights, steps = network.get_weights(), max(1, round(self.steps * _AWARE_STEPS))
        descent.fit(
            training_set,
            replace(self, steps=steps, learning_rate=self.learning_rate * _AWARE_RATE),
            None,
            units,
        )
        aware = Network(convert(network, training_set.one, units)[0])
        network.set_weights(weights)
        after = accuracy(aware.scores(compared.inputs))
        is_kept = self.qat == "on" or after > before
        training_set.notes.append(
            f"Quantisation-aware training took the int8 accuracy on training windows from {before:.2%} to "
            f"{after:.2%}, against {real:.2%} in float{'' if is_kept else ', and so was undone'}."
        )
        return aware if is_kept else plain


@dataclass(frozen=True)
class PaperNetwork(NetworkLearner):
    """The defaults are the small preset."""

    paper: ClassVar[dict[str, Any]]
    """What size=paper changes."""
    size: str = choice("small", choices=("small", "paper"))

    @classmethod
    def configured(cls, options: dict[str, Any]) -> Self:
        return cls(**(cls.paper if options.get("size") == "paper" else {}) | options)

    @classmethod
    def description(cls) -> str:
        preset = ",".join(f"{name}={value}" for name, value in cls.paper.items())
        return f"{super().description()} size=paper is {preset}."
