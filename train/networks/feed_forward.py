"""Networks of dense layers alone."""

from dataclasses import dataclass
from typing import Any, ClassVar

from .hyperparameters import activation, layer_sizes, with_default
from .learner import NetworkLearner, PaperNetwork
from .model_builder import ModelBuilder


@dataclass(frozen=True)
class FeedForward(NetworkLearner):
    hidden: str = layer_sizes("32-16")
    activation: str = activation("relu")

    def body(self, builder: ModelBuilder) -> Any:
        return builder.dense(builder.flat(builder.input), self.hidden, self.activation, self.dropout)


@dataclass(frozen=True)
class Mlp(FeedForward):
    """A small feed-forward network. Every network needs the extra 'nn'."""

    default_features: ClassVar = "default"
    steps: int = with_default("steps", 4000)
    batch: int = with_default("batch", 128)
    learning_rate: float = with_default("learning_rate", 3e-3)
    noise: float = with_default("noise", 0.5)
    """Overlapping windows are few independent examples, and are soon memorised."""


@dataclass(frozen=True)
class GameMlp(FeedForward, PaperNetwork):
    """The feed-forward network of the game-gestures paper, on its features. Its best had no hidden layer."""

    default_features: ClassVar = "game-gestures"
    paper: ClassVar = {"hidden": "none"}
    hidden: str = layer_sizes("8")
    activation: str = activation("elu")
    optimiser: str = with_default("optimiser", "sgd")
    learning_rate: float = with_default("learning_rate", 0.1)
    l2: float = with_default("l2", 1e-3)


@dataclass(frozen=True)
class GestureMlp(FeedForward, PaperNetwork):
    """The network of the whole-gesture-features paper, on its features. The paper adds --whole."""

    default_features: ClassVar = "whole-gesture-features"
    paper: ClassVar = {"hidden": "10-15-20", "learning_rate": 1e-3}
    hidden: str = layer_sizes("10-15")


@dataclass(frozen=True)
class SampleMlp(FeedForward, PaperNetwork):
    """The perceptron of the raw-sample-classifiers paper, on single samples."""

    default_features: ClassVar = "raw-sample-classifiers"
    paper: ClassVar = {"hidden": "800", "learning_rate": 1e-3}
    hidden: str = layer_sizes("64")


@dataclass(frozen=True)
class SampleAnn(SampleMlp):
    """The deep tanh network of the raw-sample-classifiers paper, on single samples."""

    paper: ClassVar = {"hidden": "1050-1050-1050", "learning_rate": 1e-3}
    hidden: str = layer_sizes("32-32-32")
    activation: str = activation("tanh")
    optimiser: str = with_default("optimiser", "nadam")

    def body(self, builder: ModelBuilder) -> Any:
        """With biases of 0, tanh layers are an odd function, and so blind to a sample's magnitude."""
        values = builder.flat(builder.input)
        spread = {"class_name": "RandomNormal", "config": {"stddev": 0.5}}
        return builder.dense(values, self.hidden, self.activation, self.dropout, bias_initializer=spread)
